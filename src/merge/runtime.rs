//! The threads, memory and temporary space of an operation on stores.

use std::fs::File;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use crate::error::{About, Result};
use crate::resources::{Observer, Resources};
use crate::store::{RUN_LEVEL, Role, Store, Writer};
use crate::sys::Pool;

pub(crate) struct Runtime<'w> {
    pub(crate) pool: &'w Pool,
    pub(crate) workspace: usize,
    pub(crate) temp_dir: PathBuf,
    pub(crate) observer: &'w dyn Observer,
    /// The bytes that its spools have in memory.
    pub(super) spooled: Arc<AtomicUsize>,
}

impl<'w> Runtime<'w> {
    pub(crate) fn new(resources: &'w Resources, pool: &'w Pool, output: Option<&std::path::Path>) -> Self {
        Self {
            pool,
            workspace: resources.workspace(),
            temp_dir: resources.temp_dir_for(output),
            observer: &*resources.observer,
            spooled: Arc::default(),
        }
    }

    /// For the work that goes on while `bytes` are held.
    pub(crate) fn beside(self, bytes: usize) -> Self {
        Self { workspace: self.workspace.saturating_sub(bytes).max(self.workspace / 4), ..self }
    }

    /// The workspace for each thread.
    pub(crate) fn thread_share(&self) -> usize {
        self.workspace / self.pool.current_num_threads()
    }

    /// The bytes that all threads work on at one time: enough to keep the threads busy, and still mostly in cache.
    pub(crate) fn batch_bytes(&self) -> usize {
        (self.workspace / 4).min(self.pool.current_num_threads() * (12 << 20))
    }

    /// A file without a name, which nothing can leave behind.
    pub(crate) fn temp_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.temp_dir).about(self.temp_dir.display())
    }

    /// A temporary store with what `write` puts into it.
    pub(crate) fn temp_store(&self, write: impl FnOnce(&mut Writer<'_, &File>) -> Result<()>) -> Result<Store> {
        let (file, name) = (self.temp_file()?, format!("a temporary file in {}", self.temp_dir.display()));
        let mut writer = Writer::new(&file, &name, Role::Run, RUN_LEVEL, self.pool)?;
        write(&mut writer)?;
        writer.finish()?;
        Store::from_file(file, name, Role::Run)
    }

    /// A temporary store of quads alone, which use `ids`.
    pub(crate) fn temp_quads(
        &self,
        ids: Range<u64>,
        write: impl FnOnce(&mut Writer<'_, &File>) -> Result<()>,
    ) -> Result<Store> {
        let mut store = self.temp_store(write)?;
        store.quad_ids = ids;
        Ok(store)
    }
}
