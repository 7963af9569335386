//! Giving finished outputs their names: all of them, or none.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::set::exchange;
use super::work_dir::{WorkDir, hold_signals};
use crate::error::{About, Ending, Error, Result};
use crate::sys::{parent_of, unique_number};

/// Where the files go that a set replaces, in its temporary directory.
const OLD_SET: &str = "previous";

fn exists(path: &Path) -> Error {
    Error::refused(path.display(), Ending::EXISTS)
}

pub(super) fn refuse_existing(path: &Path) -> Result<()> {
    fs::symlink_metadata(path).map_or(Ok(()), |_| Err(exists(path)))
}

/// A file or directory that is written in the work directory of its name.
#[derive(Debug)]
pub(super) struct Staged {
    dir: WorkDir,
    /// The name that it will have.
    pub(super) path: PathBuf,
    replace: bool,
    name: String,
    /// Set if it is a directory whose files go beside `path`, in place of all there that this accepts.
    pub(super) set: Option<fn(&str) -> bool>,
    /// What a dead process has left. A user may name it as an input, so it stays until writing begins.
    pub(super) leftovers: Vec<PathBuf>,
}

impl Staged {
    pub(super) fn new(path: PathBuf, replace: bool) -> Result<Self> {
        let (dir, name) = (WorkDir::for_output(&path)?, format!("output-{:016x}", unique_number()));
        Ok(Self { leftovers: dir.contents(), dir, path, replace, name, set: None })
    }

    pub(super) fn remove_leftovers(&mut self) {
        for path in self.leftovers.drain(..) {
            let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir(&path));
        }
    }

    pub(super) fn temporary(&self) -> Result<PathBuf> {
        self.dir.file(&self.name)
    }

    /// Keeps the file that is about to be replaced under a second name, if there is one.
    fn back_up(&self) -> Result<Option<PathBuf>> {
        if !self.replace || !self.path.exists() || self.set.is_some() {
            return Ok(None);
        }
        let backup = self.dir.file("previous")?;
        // Not every file system has links.
        fs::hard_link(&self.path, &backup)
            .or_else(|_| fs::copy(&self.path, &backup).map(drop))
            .about(self.path.display())?;
        Ok(Some(backup))
    }

    fn publish(&self) -> Result<()> {
        let temporary = self.temporary()?;
        if let Some(is_member) = self.set {
            let dir = parent_of(&self.path);
            return exchange(&temporary, dir, &temporary.join(OLD_SET), is_member).about(dir.display());
        }
        if !self.replace {
            // Unlike a rename, a link never replaces a file that has appeared meanwhile.
            match fs::hard_link(&temporary, &self.path) {
                Ok(()) => return Ok(()),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Err(exists(&self.path)),
                Err(_) => refuse_existing(&self.path)?,
            }
        }
        fs::rename(temporary, &self.path).about(self.path.display())
    }

    fn withdraw(&self, backup: Option<&Path>) -> Result<()> {
        if let Some(is_member) = self.set {
            let (temporary, dir) = (self.temporary()?, parent_of(&self.path));
            return exchange(&temporary.join(OLD_SET), dir, &temporary, is_member).about(dir.display());
        }
        match backup {
            Some(backup) => fs::rename(backup, &self.path),
            None => fs::rename(&self.path, self.dir.file("withdrawn")?),
        }
        .about(self.path.display())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        self.dir.keep = !self.leftovers.is_empty();
        if let Ok(temporary) = self.temporary() {
            let _ = fs::remove_file(&temporary).or_else(|_| fs::remove_dir_all(&temporary));
        }
    }
}

/// If one cannot get its name, the files that the others have replaced are put back.
pub(super) fn publish_all(mut outputs: Vec<Staged>) -> Result<()> {
    outputs.iter_mut().for_each(Staged::remove_leftovers);
    // The last needs no backup, so it is the one whose copy would cost most.
    outputs.sort_by_cached_key(|output| output.path.metadata().map_or(0, |old| old.len()));
    let all_but_last = &outputs[..outputs.len().saturating_sub(1)];
    let backups = all_but_last.iter().map(Staged::back_up).collect::<Result<Vec<_>>>()?;
    let signals = hold_signals();
    for (done, output) in outputs.iter().enumerate() {
        if let Err(error) = output.publish() {
            for (output, backup) in outputs.iter().zip(&backups).take(done) {
                // The first error is the one to report, and a new file that stays is whole.
                let _ = output.withdraw(backup.as_deref());
            }
            return Err(error);
        }
    }
    drop(signals);
    for output in &outputs {
        // Makes the new name durable. Not every file system can sync a directory.
        let _ = File::open(parent_of(&output.path)).and_then(|dir| dir.sync_all());
    }
    Ok(())
}
