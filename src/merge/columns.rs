//! The terms and the quads of a store as columns to walk.

use rayon::prelude::*;

use super::id_map::IdMap;
use super::rename::Rename;
use crate::error::{Error, Result};
use crate::rdf::term::{Kind, common_prefix};
use crate::store::{IdQuad, KEY_LENGTH, Store, TermBlock, Unpacker};

/// A longer key is worth reading two more blocks to shorten it.
const LONG_KEY: usize = 1024;

/// What is known of the first item of a block without reading that.
pub(crate) struct Key<Item: ?Sized + ToOwned> {
    pub(super) first: Item::Owned,
    /// If not, the item only starts with it.
    pub(super) is_whole: bool,
}

/// Ascending items in blocks, none of which is empty.
pub(crate) trait Column: Sync {
    type Item: ?Sized + Ord + Sync + ToOwned<Owned: Send + Sync>;
    type Block: Default + Send + Sync;

    /// One for each block. It is called within the pool.
    fn keys(&self) -> Result<Vec<Key<Self::Item>>>;
    /// The bytes that a block takes while it is merged.
    fn weight(&self, block: usize) -> usize;
    fn read(&self, block: usize, unpacker: &mut Unpacker, into: &mut Self::Block) -> Result<()>;
    fn out_of_order(&self) -> Error;
    fn len(block: &Self::Block) -> usize;
    fn get(block: &Self::Block, index: usize) -> &Self::Item;
    fn starts_with(item: &Self::Item, start: &Self::Item) -> bool;
}

/// The terms of a store, renamed.
pub(crate) struct Terms<'s>(pub(crate) &'s Store, pub(crate) Rename);

impl Terms<'_> {
    /// The index has only the start of a long term. The block is read for the rest if that start
    /// does not tell it from its neighbours, or cannot be renamed.
    fn key(&self, block: usize, unpacker: &mut Unpacker, terms: &mut TermBlock) -> Result<Key<[u8]>> {
        let (entries, mut first) = (&self.0.term_blocks, Vec::new());
        let start = &entries[block].key;
        let is_shared = || {
            [block.wrapping_sub(1), block + 1]
                .iter()
                .any(|at| entries.get(*at).is_some_and(|other| other.key == *start))
        };
        let is_renamed = self.1 != Rename::Keep && matches!(Kind::of(start), Kind::Triple | Kind::Blank);
        if start.len() < KEY_LENGTH {
            if is_renamed { self.1.apply(&mut first, start) } else { first.extend_from_slice(start) }
        } else if is_renamed || is_shared() {
            self.read(block, unpacker, terms)?;
            first.extend_from_slice(terms.get(0));
            if first.len() > LONG_KEY {
                return self.shortened(first, block, unpacker, terms);
            }
        } else {
            return Ok(Key { first: start.to_vec(), is_whole: false });
        }
        Ok(Key { first, is_whole: true })
    }

    /// As much of a block's first term as tells it from those of the blocks beside it.
    fn shortened(
        &self,
        first: Vec<u8>,
        block: usize,
        unpacker: &mut Unpacker,
        terms: &mut TermBlock,
    ) -> Result<Key<[u8]>> {
        let mut length = KEY_LENGTH;
        for other in [block.wrapping_sub(1), block + 1].into_iter().filter(|at| *at < self.0.term_blocks.len()) {
            self.read(other, unpacker, terms)?;
            length = length.max(common_prefix(&first, terms.get(0)) + 1);
        }
        Ok(Key { first: first[..length.min(first.len())].to_vec(), is_whole: length >= first.len() })
    }
}

impl Column for Terms<'_> {
    type Item = [u8];
    type Block = TermBlock;

    fn keys(&self) -> Result<Vec<Key<[u8]>>> {
        let key = |(unpacker, terms): &mut (Unpacker, TermBlock), block| self.key(block, unpacker, terms);
        (0..self.0.term_blocks.len()).into_par_iter().map_init(Default::default, key).collect()
    }

    fn weight(&self, block: usize) -> usize {
        let entry = &self.0.term_blocks[block];
        entry.text_length + 24 * entry.extent.count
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

    fn starts_with(item: &[u8], start: &[u8]) -> bool {
        item.starts_with(start)
    }
}

/// The quads of a store, through a map that is wholly in memory if there is one.
pub(crate) struct Quads<'s>(pub(crate) &'s Store, pub(crate) Option<&'s IdMap>);

impl Quads<'_> {
    /// The blocks that may hold these subjects.
    pub(crate) fn blocks_of(&self, subjects: std::ops::Range<u64>) -> Result<std::ops::Range<usize>> {
        let keys = self.keys()?;
        let starting_before = |subject: u64| keys.partition_point(|key| key.first[0] < subject);
        Ok(starting_before(subjects.start).saturating_sub(1)..starting_before(subjects.end))
    }

    /// Calls `visit` with each of `blocks` and the ordinal of its first quad, on all threads.
    pub(crate) fn each_block(
        &self,
        blocks: std::ops::Range<usize>,
        pool: &crate::sys::Pool,
        visit: impl Fn(u64, &[IdQuad]) -> Result<()> + Sync,
    ) -> Result<()> {
        let read = |(unpacker, quads): &mut (Unpacker, Vec<IdQuad>), block| {
            self.read(block, unpacker, quads)?;
            visit(self.0.quad_blocks[block].extent.before, quads)
        };
        pool.ordered(blocks.len(), |buffers, index| read(buffers, blocks.start + index), Ok)
    }
}

impl Column for Quads<'_> {
    type Item = IdQuad;
    type Block = Vec<IdQuad>;

    fn keys(&self) -> Result<Vec<Key<IdQuad>>> {
        let key = |first: IdQuad| match self.1 {
            None => Ok(first),
            Some(map) if first.iter().all(|id| *id == 0 || self.0.ids().contains(id)) => {
                Ok(first.map(|id| map.get(id)))
            }
            Some(_) => Err(self.0.damaged("its index uses an ID that no term has")),
        };
        self.0.quad_blocks.iter().map(|entry| Ok(Key { first: key(entry.first)?, is_whole: true })).collect()
    }

    fn weight(&self, block: usize) -> usize {
        size_of::<IdQuad>() * self.0.quad_blocks[block].extent.count
    }

    fn read(&self, block: usize, unpacker: &mut Unpacker, into: &mut Vec<IdQuad>) -> Result<()> {
        self.0.read_quads(block, unpacker, into)?;
        if let Some(map) = self.1 {
            // Each an old ID and its new one.
            let (mut subjects, mut predicates, mut graphs) = ([0; 2], [[0; 2]; 256], [0; 2]);
            let remap = |id: &mut u64, last: &mut [u64; 2]| {
                if *id != last[0] {
                    *last = [*id, map.get(*id)];
                }
                *id = last[1];
            };
            for [subject, predicate, object, graph] in into {
                remap(subject, &mut subjects);
                remap(predicate, &mut predicates[*predicate as usize % 256]);
                remap(graph, &mut graphs);
                *object = map.get(*object);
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

    fn starts_with(item: &IdQuad, start: &IdQuad) -> bool {
        item == start
    }
}
