//! What an operation may use of the machine, and who hears of its progress.

mod observer;
mod reservations;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub use observer::Observer;
pub(crate) use reservations::Reservation;

use crate::error::{Error, Result};
use crate::output::{Outputs, Protected, is_stream};
use crate::sys::{self, Cancel, Pool, Stopwatch};
use observer::Deaf;
use reservations::Reservations;

/// The least budget: below it the program's own code and buffers would not fit.
const MIN_MEMORY: usize = 32 << 20;
/// Code, stacks and the allocator's slack, which no stage accounts for.
const OVERHEAD: usize = 14 << 20;
/// What one thread holds in chunks, tables and compressor state.
const THREAD_MEMORY: usize = 6 << 20;

/// Threads, memory and temporary space for an operation. None of them changes a result.
///
/// ```
/// let resources = quadmill::Resources::new().threads(2).memory(256 << 20);
/// let loader = quadmill::Loader::new(quadmill::Parser::new().resources(resources));
/// ```
#[derive(Clone)]
pub struct Resources {
    threads: usize,
    memory: usize,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) observer: Arc<dyn Observer>,
    pub(crate) reservations: Reservations,
    outputs: Option<Outputs>,
    pub(crate) cancel: Cancel,
    /// Adds up the steps that only one thread at a time can do.
    pub(crate) serial: Stopwatch,
    /// Overrides the memory for data, so that tests reach the paths for large inputs.
    pub(crate) workspace_override: Option<usize>,
}

impl Resources {
    /// All cores, and half of the memory that the machine or its cgroup allows.
    pub fn new() -> Self {
        Self {
            threads: sys::cores(),
            memory: (sys::memory_limit() / 2).max(MIN_MEMORY),
            temp_dir: None,
            observer: Arc::new(Deaf),
            reservations: Reservations::default(),
            outputs: None,
            cancel: Cancel::default(),
            serial: Stopwatch::default(),
            workspace_override: None,
        }
    }

    /// Works on this many threads, or on fewer where the memory budget cannot feed them all.
    /// 0 stands for all cores.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = if threads == 0 { sys::cores() } else { threads };
        self
    }

    /// Bounds the resident size, mapped pages included. At least 32 MiB are used.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = usize::try_from(bytes).unwrap_or(usize::MAX).max(MIN_MEMORY);
        self
    }

    /// Puts temporary files here. By default they go beside the output, or, when there is no
    /// output file, into the system's temporary directory.
    #[must_use]
    pub fn temp_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(dir.into());
        self
    }

    /// Reports progress and dropped statements to `observer`.
    #[must_use]
    pub fn observer(mut self, observer: Arc<dyn Observer>) -> Self {
        self.observer = observer;
        self
    }

    /// Leaves the output of an operation with `outputs`, until those are committed, and keeps
    /// them from the files that it reads. By default an operation commits its own output.
    #[must_use]
    pub fn outputs(mut self, outputs: &Outputs) -> Self {
        self.outputs = Some(outputs.clone());
        self
    }

    /// Ends the operation with [`Error::Cancelled`] soon after `flag` is set, and leaves no output.
    /// A read or a write that blocks is not interrupted.
    #[must_use]
    pub fn cancelled_by(mut self, flag: Arc<AtomicBool>) -> Self {
        self.cancel = Cancel(Some(flag));
        self
    }

    /// Tells the caller's outputs, if there are any, of files that are about to be read.
    pub(crate) fn protect(&self, sources: impl IntoIterator<Item = Protected>) -> Result<()> {
        self.outputs.as_ref().map_or(Ok(()), |outputs| outputs.protect_all(sources))
    }

    /// Calls `write` with resources that have outputs, and with those. If they are not the
    /// caller's, they are then committed.
    pub(crate) fn writing<T>(&self, write: impl FnOnce(&Self, &Outputs) -> Result<T>) -> Result<T> {
        if let Some(outputs) = &self.outputs {
            return write(self, outputs).and_then(|written| self.cancel.check().map(|()| written));
        }
        let outputs = Outputs::new();
        let written = write(&self.clone().outputs(&outputs), &outputs)?;
        self.cancel.check()?;
        outputs.commit().map(|()| written)
    }

    /// The threads to run: their buffers may take up to 40% of the budget.
    pub(crate) fn thread_count(&self) -> usize {
        self.threads.min(self.memory / 5 * 2 / THREAD_MEMORY).max(1)
    }

    /// The bytes left for data once the program and its threads are paid for.
    pub(crate) fn workspace(&self) -> usize {
        let fixed = OVERHEAD + self.thread_count() * THREAD_MEMORY;
        self.workspace_override.unwrap_or(self.memory.saturating_sub(fixed))
    }

    /// What all decoders together may reserve of that.
    pub(crate) fn decoder_memory(&self) -> usize {
        self.workspace() / 4
    }

    /// The threads that one more decoder may use.
    pub(crate) fn threads_per_decoder(&self) -> usize {
        self.thread_count().div_ceil(self.reservations.count() + 1)
    }

    /// For a step whose progress would garble that of the whole.
    pub(crate) fn unobserved(self) -> Self {
        self.observer(Arc::new(Deaf))
    }

    /// For an operation that needs `bytes` beside its workspace.
    pub(crate) fn less(self, bytes: usize) -> Self {
        Self { memory: self.memory - bytes, ..self }
    }

    /// For an operation that runs while `bytes` are held elsewhere.
    pub(crate) fn beside(&self, bytes: usize) -> Self {
        Self { memory: self.memory.saturating_sub(bytes).max(OVERHEAD + THREAD_MEMORY + (2 << 20)), ..self.clone() }
    }

    /// Whether each half of the memory is enough for an operation.
    pub(crate) fn can_be_halved(&self) -> bool {
        self.memory >= 4 * MIN_MEMORY
    }

    /// For each of two operations that run at once.
    pub(crate) fn halved(&self) -> Self {
        self.beside(self.memory / 2)
    }

    pub(crate) fn pool(&self) -> Result<Pool> {
        let pool = Pool::new(self.thread_count(), self.serial.clone()).map_err(Error::no_threads)?;
        Ok(pool.cancelled_by(self.cancel.clone()))
    }

    /// Where temporary files go for an operation that writes `output`.
    pub(crate) fn temp_dir_for(&self, output: Option<&Path>) -> PathBuf {
        match (&self.temp_dir, output) {
            (Some(dir), _) => dir.clone(),
            (None, Some(output)) if !is_stream(output) => sys::parent_of(output).to_owned(),
            _ => std::env::temp_dir(),
        }
    }
}

impl Default for Resources {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Resources {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resources")
            .field("threads", &self.threads)
            .field("memory", &self.memory)
            .field("temp_dir", &self.temp_dir)
            .finish_non_exhaustive()
    }
}
