//! Look-ups in about the order of the dictionary, by one thread.

use std::ops::Range;

use super::bytes::Unpacker;
use super::reader::Store;
use super::term_block::TermBlock;
use crate::error::Result;

/// Keeps the block that it used last.
pub(crate) struct TermReader<'s> {
    store: &'s Store,
    ids: Range<u64>,
    terms: TermBlock,
    unpacker: Unpacker,
}

impl<'s> TermReader<'s> {
    pub(crate) fn new(store: &'s Store) -> Self {
        Self { store, ids: 0..0, terms: TermBlock::default(), unpacker: Unpacker::default() }
    }

    /// `id` must be that of a term.
    pub(crate) fn term(&mut self, id: u64) -> Result<&[u8]> {
        if !self.ids.contains(&id) {
            let block = self.store.block_of(id);
            self.ids = 0..0;
            self.store.read_terms(block, &mut self.unpacker, &mut self.terms)?;
            self.ids = self.store.ids_of(block);
        }
        Ok(self.terms.get((id - self.ids.start) as usize))
    }

    pub(crate) fn id(&mut self, term: &[u8]) -> Result<Option<u64>> {
        let (all, rank) = (self.store.ids(), self.terms.rank(term));
        if !self.ids.is_empty() {
            if rank < self.terms.len() && self.terms.get(rank) == term {
                return Ok(Some(self.ids.start + rank as u64));
            }
            if (rank > 0 || self.ids.start == all.start) && (rank < self.terms.len() || self.ids.end == all.end) {
                return Ok(None);
            }
        }
        let found = self.store.search(term)?;
        let (Ok(near) | Err(near)) = found;
        if !all.is_empty() {
            self.term(near.min(all.end - 1))?;
        }
        Ok(found.ok())
    }
}
