//! The blocks of terms that look-ups have used last.

use std::sync::{Arc, Mutex};

use super::term_block::TermBlock;
use crate::sys::lock;

/// A few megabytes.
const CACHED_BLOCKS: usize = 32;

/// The latest is at the end.
#[derive(Default)]
pub(super) struct Cache(Mutex<Vec<(usize, Arc<TermBlock>)>>);

impl Cache {
    pub(super) fn get(&self, block: usize) -> Option<Arc<TermBlock>> {
        let mut cache = lock(&self.0);
        let at = cache.iter().rposition(|entry| entry.0 == block)?;
        cache[at..].rotate_left(1);
        cache.last().map(|entry| entry.1.clone())
    }

    pub(super) fn insert(&self, block: usize, terms: TermBlock) -> Arc<TermBlock> {
        let terms = Arc::new(terms);
        let mut cache = lock(&self.0);
        if cache.len() >= CACHED_BLOCKS {
            cache.remove(0);
        }
        cache.push((block, terms.clone()));
        terms
    }
}
