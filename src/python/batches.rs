//! A store's quads and terms in batches, which threads make ahead of their reader.

use std::sync::Arc;

use crate::error::Result;
use crate::resources::Resources;
use crate::store::{Dumper, IdQuad, Pattern, Store, TermBlock, TermTable, Unpacker};
use crate::sys::Ahead;

/// Their text should stay in the cache until it is read.
const BATCH_QUADS: usize = 8192;

pub(super) type Batches<T> = Ahead<T, ()>;

#[derive(Clone)]
pub(super) struct Source {
    pub(super) store: Arc<Store>,
    pub(super) resources: Resources,
    pub(super) pattern: Pattern,
}

impl Source {
    /// `make` gets quads as numbers in a table of their terms.
    pub(super) fn texts<T: Send + 'static>(self, make: fn(&Store, &[IdQuad], &TermTable) -> Result<T>) -> Batches<T> {
        Ahead::new(move |send| {
            let (pool, fits) = (self.resources.pool()?, |quad: &IdQuad| self.pattern.fits(quad));
            let selection = Dumper::new().pattern(self.pattern).begin(&self.store, &fits);
            self.store.resolve(selection, (&pool, self.resources.workspace()), &mut |quads, terms| {
                let batches: Vec<_> = quads.chunks(BATCH_QUADS).collect();
                pool.ordered(batches.len(), |(): &mut (), index| make(&self.store, batches[index], terms), send)
            })
        })
    }

    pub(super) fn ids<T: Send + 'static>(self, make: fn(&[IdQuad]) -> Result<T>) -> Batches<T> {
        Ahead::new(move |send| {
            let blocks = self.store.blocks_for(self.pattern);
            let batch = |(unpacker, quads): &mut (Unpacker, Vec<IdQuad>), index| {
                self.store.read_quads(blocks.start + index, unpacker, quads)?;
                quads.retain(|quad| self.pattern.fits(quad));
                (!quads.is_empty()).then(|| make(quads)).transpose()
            };
            self.resources.pool()?.ordered(blocks.len(), batch, |batch| batch.map_or(Ok(()), send))
        })
    }

    /// `make` gets terms, after the ID of the first.
    pub(super) fn terms<T: Send + 'static>(self, make: fn(u64, &[&str]) -> Result<T>) -> Batches<T> {
        Ahead::new(move |send| {
            let batch = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
                self.store.read_terms(block, unpacker, terms)?;
                let texts = terms.iter().map(|term| self.store.text(term)).collect::<Result<Vec<_>>>()?;
                make(self.store.ids_of(block).start, &texts)
            };
            self.resources.pool()?.ordered(self.store.term_blocks.len(), batch, send)
        })
    }
}
