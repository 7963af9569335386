//! What outputs that commit together share.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use super::guard::{Destination, Guard, Protected};
use super::staged::{Staged, publish_all};
use super::work_dir::WorkDir;
use crate::error::Result;
use crate::sys::lock;

/// A destination's entry in the guard, which goes when this is dropped.
#[derive(Debug)]
pub(super) struct Admission {
    guard: Arc<Mutex<Guard>>,
    number: usize,
}

impl Admission {
    /// Begins the output in its work directory.
    pub(super) fn stage(&self, path: PathBuf, replace: bool) -> Result<Staged> {
        let staged = Staged::new(path, replace)?;
        let spared = lock(&self.guard).add_leftovers(self.number, &staged.leftovers);
        spared.map(|()| staged)
    }
}

impl Drop for Admission {
    fn drop(&mut self) {
        lock(&self.guard).release(self.number);
    }
}

#[derive(Debug, Default)]
pub(super) struct Group {
    guard: Arc<Mutex<Guard>>,
    finished: Mutex<Vec<(Staged, Admission)>>,
    /// The runs of loads, which can be resumed until the commit has succeeded.
    runs: Mutex<Vec<WorkDir>>,
}

impl Group {
    pub(super) fn protect(&self, source: Protected) -> Result<()> {
        lock(&self.guard).protect(source)
    }

    pub(super) fn admit(&self, destination: Destination) -> Result<Admission> {
        let number = lock(&self.guard).admit(destination)?;
        Ok(Admission { guard: self.guard.clone(), number })
    }

    /// Takes an output that is whole and synced.
    pub(super) fn add(&self, output: Staged, admission: Admission) {
        lock(&self.finished).push((output, admission));
    }

    pub(super) fn remove_after_commit(&self, runs: WorkDir) {
        lock(&self.runs).push(runs);
    }

    pub(super) fn commit(&self) -> Result<()> {
        let finished = std::mem::take(&mut *lock(&self.finished));
        let mut runs = std::mem::take(&mut *lock(&self.runs));
        publish_all(finished.into_iter().map(|(output, _)| output).collect())?;
        runs.iter_mut().for_each(|runs| runs.keep = false);
        Ok(())
    }
}
