//! The directories in which unfinished files are kept.
//!
//! A name proves nothing, so each holds a marker file, which is there from the moment that the
//! directory has its name. The marker is locked for as long as its process lives. A directory with
//! an unlocked marker is taken over; anything else under the name is left alone, and the next
//! name is tried.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::MutexGuard;

use crate::error::{About, Ending, Error, Result};
use crate::sys::{PerProcess, parent_of, unique_number};

const MARKER: &str = "quadmill.lock";
const MARKER_TEXT: &[u8] = b"Quadmill made this directory, and removes all in it whose name ends in .partial.\n";

/// The directories that a signal clears.
static CLEARED_ON_SIGNAL: PerProcess<PathBuf> = PerProcess::new();

/// Removes every output that this process has begun and not finished, and blocks all that would
/// begin or finish one. For a program that is about to exit on a signal. The finished runs of a
/// load stay, so that it can be resumed.
pub fn discard_pending_files() {
    let dirs = CLEARED_ON_SIGNAL.lock();
    dirs.iter().for_each(|dir| remove(dir));
    std::mem::forget(dirs);
}

/// The same for a process that may yet write others.
#[cfg(feature = "python")]
pub(crate) fn remove_pending_files() {
    CLEARED_ON_SIGNAL.lock().iter().for_each(|dir| remove(dir));
}

/// Makes [`discard_pending_files`] wait until the result is dropped. No [`WorkDir`] may be made
/// or dropped meanwhile.
pub(super) fn hold_signals() -> MutexGuard<'static, impl Sized> {
    CLEARED_ON_SIGNAL.lock()
}

/// Makes a file in a work directory. One that appeared while a signal clears that would keep all of it there.
pub(crate) fn create_unfinished(path: &Path) -> io::Result<File> {
    let _signals = hold_signals();
    File::create_new(path)
}

/// The same for a directory.
pub(super) fn create_unfinished_dir(path: &Path) -> io::Result<()> {
    let _signals = hold_signals();
    fs::create_dir(path)
}

/// `path` with `suffix` added to its name.
pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.components().as_path().as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

fn remove_unfinished(dir: &Path) {
    for entry in fs::read_dir(dir).into_iter().flatten().flatten() {
        if entry.file_name().as_encoded_bytes().ends_with(b".partial") {
            let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
        }
    }
}

/// A directory that holds other files than the marker stays, and stays marked.
fn remove_if_empty(dir: &Path) {
    // Moved aside first, so that no directory without a marker is ever left under the name.
    let aside = unique_sibling(dir);
    if fs::read_dir(dir).is_ok_and(|entries| entries.count() == 1) && fs::rename(dir, &aside).is_ok() {
        // NFS keeps a file that is open in its directory, even when it is removed.
        let marker = unique_sibling(dir);
        let _ = fs::rename(aside.join(MARKER), &marker);
        let _ = fs::remove_dir(aside);
        let _ = fs::remove_file(marker);
    }
}

fn remove(dir: &Path) {
    remove_unfinished(dir);
    remove_if_empty(dir);
}

fn unique_sibling(path: &Path) -> PathBuf {
    parent_of(path).join(format!(".quadmill-{:016x}.partial", unique_number()))
}

pub(crate) fn is_work_dir(dir: &Path) -> bool {
    dir.extension().is_some_and(|extension| extension == "partial" || extension == "runs") && open_marker(dir).is_some()
}

/// The marker of `dir`, if that is a work directory.
fn open_marker(dir: &Path) -> Option<File> {
    fs::symlink_metadata(dir).ok().filter(fs::Metadata::is_dir)?;
    let flags = libc::O_NOFOLLOW | libc::O_NONBLOCK;
    let marker = File::options().read(true).write(true).custom_flags(flags).open(dir.join(MARKER)).ok()?;
    let mut text = Vec::new();
    (&marker).take(2 * MARKER_TEXT.len() as u64).read_to_end(&mut text).ok()?;
    (text == MARKER_TEXT).then_some(marker)
}

fn write_marker(path: &Path) -> io::Result<File> {
    let mut marker = File::create_new(path)?;
    // It fails only on a file system without locks, which is no reason to refuse.
    let _ = marker.try_lock();
    marker.write_all(MARKER_TEXT)?;
    Ok(marker)
}

fn is_marker_of(marker: &File, dir: &Path) -> bool {
    match (marker.metadata(), fs::metadata(dir.join(MARKER))) {
        (Ok(held), Ok(named)) => held.ino() == named.ino(),
        _ => false,
    }
}

/// What stands under a name.
enum Found {
    Nothing,
    Foreign,
    InUse,
    /// A work directory of a process that is dead, with its marker, which is now ours.
    Abandoned(File),
}

fn examine(dir: &Path) -> io::Result<Found> {
    loop {
        let before = match fs::symlink_metadata(dir) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Found::Nothing),
            found => found?,
        };
        let Some(marker) = open_marker(dir) else {
            if fs::symlink_metadata(dir).is_ok_and(|now| now.ino() == before.ino()) {
                return Ok(Found::Foreign);
            }
            continue;
        };
        match marker.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(Found::InUse),
            Ok(()) if is_marker_of(&marker, dir) => return Ok(Found::Abandoned(marker)),
            // Its owner removed it between our open and our lock.
            Ok(()) => {}
            // Without locks nothing tells whether the owner lives. If it does, a new marker makes it fail.
            Err(TryLockError::Error(_)) => {
                let new = dir.join(format!("{:016x}.partial", unique_number()));
                let marker = write_marker(&new)?;
                return fs::rename(new, dir.join(MARKER)).map(|()| Found::Abandoned(marker));
            }
        }
    }
}

/// Makes `dir` with its marker in one step. Returns `None` if another process was first.
fn create(dir: &Path) -> io::Result<Option<File>> {
    let new = unique_sibling(dir);
    DirBuilder::new().mode(0o700).create(&new)?;
    let created = write_marker(&new.join(MARKER)).and_then(|marker| fs::rename(&new, dir).map(|()| marker));
    if created.is_err() {
        let _ = fs::remove_dir_all(&new);
    }
    match created {
        Err(_) if fs::symlink_metadata(dir).is_ok() => Ok(None),
        created => created.map(Some),
    }
}

/// `STEM.EXTENSION`, `STEM.1.EXTENSION`, and so on.
fn name(stem: &Path, extension: &str, number: usize) -> PathBuf {
    with_suffix(stem, &if number == 0 { format!(".{extension}") } else { format!(".{number}.{extension}") })
}

/// A directory that this process alone writes to. It is removed when this is dropped.
#[derive(Debug)]
pub(crate) struct WorkDir {
    path: PathBuf,
    marker: File,
    /// Whether its files stay when it is dropped.
    pub(crate) keep: bool,
}

impl WorkDir {
    /// A directory named after `stem`, with what a dead process may have left in it. Returns `None` if it is `exclusive` and a live
    /// process has one; else that one is passed by. A signal clears it unless it `outlives_signal`.
    fn claim(stem: &Path, extension: &str, exclusive: bool, outlives_signal: bool) -> io::Result<Option<Self>> {
        let mut cleared_on_signal = CLEARED_ON_SIGNAL.lock();
        let mut number = 0;
        loop {
            let path = name(stem, extension, number);
            let marker = match examine(&path)? {
                Found::Nothing => create(&path)?,
                Found::Abandoned(marker) => Some(marker),
                Found::InUse if exclusive => return Ok(None),
                Found::InUse | Found::Foreign => {
                    number += 1;
                    None
                }
            };
            if let Some(marker) = marker {
                if !outlives_signal {
                    cleared_on_signal.push(path.clone());
                }
                return Ok(Some(Self { path, marker, keep: false }));
            }
        }
    }

    /// `OUTPUT.partial`, of which there is one at a time.
    pub(super) fn for_output(output: &Path) -> Result<Self> {
        let claimed = Self::claim(output, "partial", true, false).about(output.display())?;
        claimed.ok_or_else(|| Error::refused(output.display(), Ending::BUSY))
    }

    /// `STEM.runs`, or the next such name that is free.
    pub(crate) fn for_runs(stem: &Path, outlives_signal: bool) -> Result<Self> {
        let claimed = Self::claim(stem, "runs", false, outlives_signal).about(parent_of(stem).display())?;
        let dir = claimed.expect("only an exclusive claim is refused");
        remove_unfinished(&dir.path);
        // The runs are found again only if the marker outlasts a crash of the machine as they do.
        dir.marker.sync_all().about(dir.path.display())?;
        Ok(dir)
    }

    /// The directory of runs that a dead process has left for `stem`, with its files.
    pub(crate) fn abandoned_runs(stem: &Path) -> Result<Option<Self>> {
        for number in 0.. {
            let path = name(stem, "runs", number);
            match examine(&path).about(path.display())? {
                Found::Abandoned(marker) => return Ok(Some(Self { path, marker, keep: true })),
                // What was in the way of the first name may have gone since.
                Found::Nothing if number > 0 => break,
                _ => {}
            }
        }
        Ok(None)
    }

    /// The files in it, and those in its directories.
    pub(super) fn contents(&self) -> Vec<PathBuf> {
        let entries = |dir: &Path| fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
        let unfinished = entries(&self.path).filter(|path| path.extension().is_some_and(|ending| ending == "partial"));
        unfinished.flat_map(|path| entries(&path).chain([path])).collect()
    }

    /// Fails if another process has taken the directory over, as one can where there are no locks.
    pub(crate) fn check(&self) -> Result<()> {
        if is_marker_of(&self.marker, &self.path) {
            return Ok(());
        }
        Err(Error::refused(self.path.display(), Ending::TAKEN_OVER))
    }

    /// The path of the file `NAME.partial` in it.
    pub(crate) fn file(&self, name: &str) -> Result<PathBuf> {
        self.check().map(|()| self.path.join(format!("{name}.partial")))
    }
}

impl Drop for WorkDir {
    fn drop(&mut self) {
        let mut cleared_on_signal = CLEARED_ON_SIGNAL.lock();
        cleared_on_signal.retain(|path| *path != self.path);
        match self.check() {
            Err(_) => {}
            Ok(()) if self.keep => remove_if_empty(&self.path),
            Ok(()) => remove(&self.path),
        }
        // Closing is not enough: a child that another thread is starting shares the open file until its `exec`.
        let _ = self.marker.unlock();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kept_runs_are_found_while_a_child_process_still_has_the_marker_open() {
        let parent = tempfile::tempdir().unwrap();
        let stem = parent.path().join("a.qm");
        let mut dir = WorkDir::for_runs(&stem, true).unwrap();
        dir.keep = true;
        fs::write(dir.file("checkpoint").unwrap(), "").unwrap();
        let _inherited = dir.marker.try_clone().unwrap();
        assert!(WorkDir::abandoned_runs(&stem).unwrap().is_none());
        drop(dir);
        assert!(WorkDir::abandoned_runs(&stem).unwrap().is_some());
    }
}
