//! An output file while it is written.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::access;
use super::group::{Admission, Group};
use super::guard::{Destination, Holds};
use super::staged::{Staged, refuse_existing};
use super::target::{Target, duplicate, refuse_dash};
use super::work_dir::create_unfinished;
use crate::error::{About, Result};

/// How a file gets its name.
#[derive(Debug)]
enum Placing {
    /// It is a stream, and has it already.
    InPlace {
        _admission: Admission,
    },
    /// With the directory around it.
    InDirectory,
    Alone(Staged, Admission),
}

/// A file that is written inside a directory `NAME.partial`, synced, and only then renamed to `NAME`.
///
/// Dropping it without [`commit`](Self::commit) removes it and leaves an existing `NAME` alone.
/// A file that is replaced passes on its owner and permissions. A device, a FIFO or an open
/// descriptor, such as `/dev/stderr`, is written in place.
#[derive(Debug)]
pub struct PendingFile {
    file: File,
    path: PathBuf,
    placing: Placing,
    group: Arc<Group>,
    /// Whether no [`Outputs`](crate::Outputs) will commit the group.
    commits_group: bool,
    unsynced: usize,
}

impl PendingFile {
    /// Begins the file. Unless `replace` is set, an existing file is an error.
    ///
    /// [`Outputs::create`](crate::Outputs::create) also checks that it is not an input.
    pub fn create(path: impl AsRef<Path>, replace: bool) -> Result<Self> {
        let file = Self::in_group(&Arc::default(), path.as_ref(), replace, Holds::Other)?;
        Ok(Self { commits_group: true, ..file })
    }

    pub(super) fn in_group(group: &Arc<Group>, name: &Path, replace: bool, content: Holds) -> Result<Self> {
        refuse_dash(name)?;
        let stream = match Target::of(name).about(name.display())? {
            Target::Descriptor(number) => duplicate(number),
            Target::Special => File::options().append(true).open(name),
            Target::Named(path) if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Target::Named(path) => {
                let admission = group.admit(Destination::named(name, &path, content))?;
                if !replace {
                    refuse_existing(name)?;
                }
                let staged = admission.stage(path.clone(), replace)?;
                let file = create_unfinished(&staged.temporary()?).about(name.display())?;
                return Ok(Self::new(file, path, Placing::Alone(staged, admission), group));
            }
        };
        let file = stream.about(name.display())?;
        let placing = Placing::InPlace { _admission: group.admit(Destination::in_place(name, file.metadata()))? };
        Ok(Self::new(file, name.to_owned(), placing, group))
    }

    /// A file in a directory that is itself unfinished, and in which it will be known as `path`.
    pub(super) fn in_directory(group: &Arc<Group>, temporary: &Path, path: PathBuf) -> Result<Self> {
        Ok(Self::new(create_unfinished(temporary).about(path.display())?, path, Placing::InDirectory, group))
    }

    fn new(file: File, path: PathBuf, placing: Placing, group: &Arc<Group>) -> Self {
        Self { file, path, placing, group: group.clone(), commits_group: false, unsynced: 0 }
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Syncs the file and gives it its name. One of some [`Outputs`](crate::Outputs) gets its
    /// name when those are committed.
    pub fn commit(self) -> Result<()> {
        match self.placing {
            Placing::InPlace { .. } => Ok(()),
            Placing::InDirectory => self.file.sync_all().about(self.path.display()),
            Placing::Alone(staged, admission) => {
                access::inherit(&staged.path, &self.file);
                self.file.sync_all().about(self.path.display())?;
                drop(self.file);
                self.group.add(staged, admission);
                if self.commits_group { self.group.commit() } else { Ok(()) }
            }
        }
    }

    /// Starts writing to the disk now, so that the final sync finds little left to do.
    fn start_writeback(&self) {
        #[cfg(target_os = "linux")]
        // SAFETY: the call takes no pointer, and the descriptor is open.
        unsafe {
            libc::sync_file_range(std::os::fd::AsRawFd::as_raw_fd(&self.file), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
        }
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const WRITEBACK_STEP: usize = 4 << 20;
        if let Placing::Alone(staged, _) = &mut self.placing {
            staged.remove_leftovers();
        }
        let written = self.file.write(bytes)?;
        self.unsynced += written;
        if self.unsynced >= WRITEBACK_STEP && !matches!(self.placing, Placing::InPlace { .. }) {
            self.unsynced = 0;
            self.start_writeback();
        }
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
