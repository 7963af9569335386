//! Reading some of a store's quads, in large batches and on all threads.

use std::ops::Range;

use rayon::prelude::*;

use super::bytes::Unpacker;
use super::quad_block::{BLOCK_QUADS, IdQuad};
use super::reader::Store;
use crate::error::Result;
use crate::sys::{Pages, Pool, split_by_lengths};

/// Some quads of a store.
#[derive(Clone)]
pub(crate) struct Selection<'s> {
    pub(crate) store: &'s Store,
    pub(crate) blocks: Range<usize>,
    pub(crate) keep: Option<&'s (dyn Fn(&IdQuad) -> bool + Sync)>,
}

impl Selection<'_> {
    /// Whether they are as many as `store` has.
    pub(crate) fn is_all_of(&self, store: &Store) -> bool {
        self.keep.is_none() && self.len() == store.totals.quads
    }

    /// The quads in the blocks, kept or not.
    pub(crate) fn len(&self) -> u64 {
        self.store.quad_blocks[self.blocks.clone()].iter().map(|entry| entry.extent.count as u64).sum()
    }

    /// Calls `visit` with the quads in order, about so many bytes of them at a time.
    pub(crate) fn each_batch(
        mut self,
        pool: &Pool,
        bytes: usize,
        mut visit: impl FnMut(&mut [IdQuad]) -> Result<()>,
    ) -> Result<()> {
        let mut batch = Self::batch((bytes / size_of::<IdQuad>()).min(self.blocks.len() * BLOCK_QUADS))?;
        while !self.blocks.is_empty() {
            pool.cancel.check()?;
            let filled = self.fill(&mut batch, pool)?;
            visit(&mut batch[..filled])?;
        }
        Ok(())
    }

    /// Room for about so many quads, and for a block at least.
    fn batch(quads: usize) -> Result<Pages<IdQuad>> {
        Pages::zeroed(quads.max(BLOCK_QUADS))
    }

    /// Takes blocks from the front into `batch`, until no further one is sure to fit. Returns how many quads it kept.
    fn fill(&mut self, batch: &mut [IdQuad], pool: &Pool) -> Result<usize> {
        let Self { store, blocks, keep } = self;
        let mut filled = 0;
        loop {
            // A filter keeps few of many, so its rounds stay small enough to be cached.
            let most = keep.map_or(usize::MAX, |_| 4 * pool.current_num_threads());
            let round = blocks.start..blocks.start + blocks.len().min((batch.len() - filled) / BLOCK_QUADS).min(most);
            if round.is_empty() {
                return Ok(filled);
            }
            blocks.start = round.end;
            let counts = || store.quad_blocks[round.clone()].iter().map(|entry| entry.extent.count);
            let slots = split_by_lengths(&mut batch[filled..], counts());
            let kept: Vec<usize> = pool.install(|| {
                let decode = |unpacker: &mut Unpacker, (quads, block): (&mut [IdQuad], usize)| {
                    store.read_quads_into(block, unpacker, quads)?;
                    Ok(keep.map_or(quads.len(), |keep| retain(quads, keep)))
                };
                slots.into_par_iter().zip(round.clone()).map_init(Unpacker::default, decode).collect::<Result<_>>()
            })?;
            let mut from = filled;
            for (count, kept) in counts().zip(kept) {
                if from != filled {
                    batch.copy_within(from..from + kept, filled);
                }
                (from, filled) = (from + count, filled + kept);
            }
        }
    }
}

/// Moves the quads that `keep` accepts to the front, and counts them.
fn retain(quads: &mut [IdQuad], keep: &dyn Fn(&IdQuad) -> bool) -> usize {
    let mut kept = 0;
    for index in 0..quads.len() {
        quads[kept] = quads[index];
        kept += usize::from(keep(&quads[kept]));
    }
    kept
}
