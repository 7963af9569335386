//! The blocks of terms that look-ups have used last.

use std::sync::{Arc, Mutex, MutexGuard};

use super::term_block::TermBlock;
use crate::sys::lock;

/// A few megabytes.
const CACHED_BLOCKS: usize = 32;

/// The latest is at the end.
type Blocks = Vec<(usize, Arc<TermBlock>)>;

pub(super) struct Cache {
    blocks: Mutex<Blocks>,
    /// The one that made it.
    process: u32,
}

impl Cache {
    pub(super) fn new() -> Self {
        Self { blocks: Mutex::default(), process: std::process::id() }
    }

    /// A forked child does not wait, since the thread that holds the lock may not exist there.
    fn lock(&self) -> Option<MutexGuard<'_, Blocks>> {
        self.blocks.try_lock().ok().or_else(|| (self.process == std::process::id()).then(|| lock(&self.blocks)))
    }

    pub(super) fn get(&self, block: usize) -> Option<Arc<TermBlock>> {
        let mut cache = self.lock()?;
        let at = cache.iter().rposition(|entry| entry.0 == block)?;
        cache[at..].rotate_left(1);
        cache.last().map(|entry| entry.1.clone())
    }

    pub(super) fn insert(&self, block: usize, terms: TermBlock) -> Arc<TermBlock> {
        let terms = Arc::new(terms);
        let Some(mut cache) = self.lock() else { return terms };
        if cache.len() >= CACHED_BLOCKS {
            cache.remove(0);
        }
        cache.push((block, terms.clone()));
        terms
    }
}
