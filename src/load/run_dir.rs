//! The directory that holds the runs of one load or merge, and its checkpoint.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::checkpoint::{Checkpoint, Job, cannot_resume};
use crate::error::{About, Result};
use crate::output::{Outputs, WorkDir, create_unfinished, is_stream, with_suffix};
use crate::resources::Resources;
use crate::store::{MAGIC, Role, Store};
use crate::sys::{lock, parent_of, unique_number, unwrap_mutex};

const CHECKPOINT: &str = "checkpoint";

/// It is made when the first file is asked for, and removed when this is dropped.
pub(super) struct RunDir {
    /// Its path without `.runs`.
    stem: PathBuf,
    dir: Mutex<Option<WorkDir>>,
    /// Whether a signal leaves the runs in place.
    is_resumable: bool,
    /// Whether an error does so too.
    keep: bool,
}

impl RunDir {
    /// `OUTPUT.runs`, beside the output or in the directory for temporary files. `job` is that of a load.
    pub(super) fn of(output: &Path, job: Option<&Job<'_>>, resources: &Resources) -> Result<Self> {
        let (job, place) = (job.filter(|job| !job.has_stream()), resources.temp_dir_for(Some(output)));
        if resources.temp_dir.is_some() {
            fs::read_dir(&place).about(place.display())?;
        }
        let name = Path::new(output.file_name().unwrap_or_default());
        let name = match (is_stream(output), job) {
            // Many jobs write to `/dev/stdout`, so that name tells nothing.
            (true, Some(job)) => format!("quadmill-{:08x}", job.checksum()).into(),
            (true, None) => return Ok(Self::anonymous(resources)),
            // Outputs of the same name in different places may share that directory.
            (false, _) if resources.temp_dir.is_some() => {
                let whole = std::path::absolute(output).about(output.display())?;
                with_suffix(name, &format!(".{:08x}", crc32fast::hash(whole.as_os_str().as_encoded_bytes())))
            }
            (false, _) => name.to_owned(),
        };
        Ok(Self { stem: place.join(name), dir: Mutex::default(), is_resumable: job.is_some(), keep: false })
    }

    /// A directory of its own, for work that nothing will resume.
    pub(super) fn anonymous(resources: &Resources) -> Self {
        let stem = resources.temp_dir_for(None).join(format!("quadmill-{:016x}", unique_number()));
        Self { stem, dir: Mutex::default(), is_resumable: false, keep: false }
    }

    /// Whether runs and checkpoints are worth making durable.
    pub(super) fn is_resumable(&self) -> bool {
        self.is_resumable
    }

    /// Removes what a dead process has left.
    pub(super) fn clear(&self) -> Result<()> {
        clear_unmarked(&with_suffix(&self.stem, ".runs"));
        if let Some(mut dir) = WorkDir::abandoned_runs(&self.stem)? {
            dir.keep = false;
        }
        Ok(())
    }

    /// The checkpoint that an earlier load of the same job left, or the start if there is none.
    /// From here on the runs are kept if the load fails.
    pub(super) fn resume(&mut self, job: &Job<'_>) -> Result<Checkpoint> {
        if job.has_stream() {
            return Err(cannot_resume("a stream cannot be checked to be the same as before"));
        }
        self.keep = true;
        let abandoned = WorkDir::abandoned_runs(&self.stem)?;
        let path = match &abandoned {
            Some(dir) => dir.file(CHECKPOINT)?,
            None => unmarked_checkpoint(&with_suffix(&self.stem, ".runs")),
        };
        let bytes = match fs::read(&path) {
            Ok(bytes) if abandoned.is_some() || Checkpoint::counts_chunks(&bytes) => bytes,
            Err(error) if abandoned.is_some() && error.kind() != std::io::ErrorKind::NotFound => {
                return Err(error).about(path.display());
            }
            _ => return Ok(Checkpoint::default()),
        };
        let checkpoint = Checkpoint::decode(&bytes, job)
            .map_err(|why| cannot_resume(format!("the checkpoint {}: {why}", path.display())))?;
        self.dir = Mutex::new(abandoned);
        (0..checkpoint.runs).try_for_each(|number| self.open_run(number)?.check_sections()).map_err(cannot_resume)?;
        Ok(checkpoint)
    }

    fn file(&self, name: &str) -> Result<PathBuf> {
        let mut dir = lock(&self.dir);
        if dir.is_none() {
            dir.insert(WorkDir::for_runs(&self.stem, self.is_resumable)?).keep = self.keep;
        }
        dir.as_ref().expect("made above").file(name)
    }

    /// A new file, in the place of one that a dead process has left half written.
    fn create(&self, name: &str) -> Result<(File, PathBuf)> {
        let path = self.file(name)?;
        let _ = fs::remove_file(&path);
        Ok((create_unfinished(&path).about(path.display())?, path))
    }

    fn open(&self, name: &str) -> Result<Store> {
        let store = Store::open_as(&self.file(name)?, Role::Run);
        // The file is ours only if the directory still is, now that the file is open.
        self.file(name).and(store)
    }

    pub(super) fn create_run(&self, number: usize) -> Result<(File, PathBuf)> {
        self.create(&format!("run-{number}"))
    }

    pub(super) fn open_run(&self, number: usize) -> Result<Store> {
        self.open(&format!("run-{number}"))
    }

    pub(super) fn save(&self, job: &Job<'_>, checkpoint: &Checkpoint) -> Result<()> {
        let ((mut file, new), path) = (self.create("next-checkpoint")?, self.file(CHECKPOINT)?);
        file.write_all(checkpoint.encode(job).as_bytes()).and_then(|()| file.sync_all()).about(path.display())?;
        fs::rename(new, &path).about(path.display())?;
        // Not every file system can sync a directory.
        let _ = File::open(parent_of(&path)).and_then(|dir| dir.sync_all());
        Ok(())
    }

    /// Leaves the runs to `outputs`, so that they can be resumed until the store has its name.
    pub(super) fn hand_to(self, outputs: &Outputs) {
        if let Some(dir) = unwrap_mutex(self.dir) {
            outputs.remove_after_commit(dir);
        }
    }
}

impl crate::merge::Tiers for RunDir {
    fn create_tier(&self, number: usize) -> Result<(File, PathBuf)> {
        self.create(&format!("tier-{number}"))
    }

    fn take_tier(&self, number: usize) -> Result<Store> {
        let name = format!("tier-{number}");
        let store = self.open(&name)?;
        let _ = fs::remove_file(self.file(&name)?);
        Ok(store)
    }
}

fn unmarked_checkpoint(dir: &Path) -> PathBuf {
    dir.join(format!("{CHECKPOINT}.partial"))
}

/// The directory around a checkpoint of the first kind has no marker. Its files are known by their content.
fn clear_unmarked(dir: &Path) {
    let checkpoint = unmarked_checkpoint(dir);
    if !checkpoint.is_file() || !fs::read(&checkpoint).is_ok_and(|bytes| Checkpoint::counts_chunks(&bytes)) {
        return;
    }
    let is_run = |path: &Path| {
        let mut header = [0; 16];
        let is_read = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok();
        is_read && header.starts_with(MAGIC) && header.ends_with(&(Role::Run as u32).to_le_bytes())
    };
    for path in fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path()) {
        if path == checkpoint || path.extension().is_some_and(|extension| extension == "partial") && is_run(&path) {
            let _ = fs::remove_file(path);
        }
    }
    let _ = fs::remove_dir(dir);
}
