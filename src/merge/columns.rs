//! The terms and the quads of a store as columns to walk.

use super::id_map::IdMap;
use super::rename::Rename;
use super::walk::Column;
use crate::error::{Error, Result};
use crate::rdf::term::Kind;
use crate::store::{IdQuad, Store, TermBlock, Unpacker};

/// The terms of a store, renamed.
pub(crate) struct Terms<'s>(pub(crate) &'s Store, pub(crate) Rename);

impl Column for Terms<'_> {
    type Item = [u8];
    type Block = TermBlock;

    fn blocks(&self) -> usize {
        self.0.term_blocks.len()
    }

    fn weight(&self, block: usize) -> usize {
        let entry = &self.0.term_blocks[block];
        entry.text_length + 48 * entry.extent.count
    }

    fn key(&self, block: usize) -> Vec<u8> {
        let mut key = Vec::new();
        self.1.apply(&mut key, &self.0.term_blocks[block].key);
        key
    }

    fn read(&self, block: usize, unpacker: &mut Unpacker, into: &mut TermBlock) -> Result<()> {
        self.0.read_terms(block, unpacker, into)?;
        if self.1 != Rename::Keep
            && [Kind::Triple, Kind::Blank].iter().any(|kind| self.0.blocks_of(*kind).contains(&block))
        {
            for term in std::mem::take(into).iter() {
                into.push_with(|text| self.1.apply(text, term));
            }
            // Renaming keeps the order of well-formed terms only.
            if !into.iter().is_sorted_by(|a, b| a < b) {
                return Err(self.out_of_order());
            }
        }
        Ok(())
    }

    fn out_of_order(&self) -> Error {
        self.0.damaged("its terms are out of order")
    }

    fn len(block: &TermBlock) -> usize {
        block.len()
    }

    #[inline(always)]
    fn get(block: &TermBlock, index: usize) -> &[u8] {
        block.get(index)
    }
}

/// The quads of a store, through a map that is wholly in memory if there is one.
pub(crate) struct Quads<'s>(pub(crate) &'s Store, pub(crate) Option<&'s IdMap>);

impl Column for Quads<'_> {
    type Item = IdQuad;
    type Block = Vec<IdQuad>;

    fn blocks(&self) -> usize {
        self.0.quad_blocks.len()
    }

    fn weight(&self, block: usize) -> usize {
        (size_of::<IdQuad>() + 16) * self.0.quad_blocks[block].extent.count
    }

    fn key(&self, block: usize) -> IdQuad {
        // The index is checked against a block only when that is read.
        let first = self.0.quad_blocks[block].first;
        self.1.map_or(first, |map| first.map(|id| if self.0.ids().contains(&id) { map.get(id) } else { 0 }))
    }

    fn read(&self, block: usize, unpacker: &mut Unpacker, into: &mut Vec<IdQuad>) -> Result<()> {
        self.0.read_quads(block, unpacker, into)?;
        if let Some(map) = self.1 {
            let (mut old, mut new) = (0, 0);
            for [subject, predicate, object, graph] in into {
                if *subject != old {
                    (old, new) = (*subject, map.get(*subject));
                }
                (*subject, *predicate, *object, *graph) = (new, map.get(*predicate), map.get(*object), map.get(*graph));
            }
        }
        Ok(())
    }

    fn out_of_order(&self) -> Error {
        self.0.damaged("its statements are out of order")
    }

    fn len(block: &Vec<IdQuad>) -> usize {
        block.len()
    }

    #[inline(always)]
    fn get(block: &Vec<IdQuad>, index: usize) -> &IdQuad {
        &block[index]
    }
}
