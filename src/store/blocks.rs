//! Where blocks end, and their encoding, for terms and quads alike.
//!
//! Where they end depends on the content alone, so the same statements give the same bytes.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::bytes::{Packed, Packer};
use super::index;
use super::quad_block::{self, BLOCK_QUADS, IdQuad};
use super::term_block::{self, BLOCK_TEXT, GROUP_TERMS, TermBlock};

/// A block that is ready for the file.
pub(crate) struct Block {
    pub(super) packed: Packed,
    /// For the index.
    pub(super) entry: Vec<u8>,
    /// How many of its quads are in a named graph.
    pub(super) named_quads: u64,
}

/// The buffers of one thread.
#[derive(Default)]
pub(crate) struct Encoder {
    packer: Packer,
    term_streams: [Vec<u8>; 4],
    quad_encoder: quad_block::Encoder,
    /// The quads to encode.
    pub(super) quads: Vec<IdQuad>,
}

impl Encoder {
    /// Takes in the terms of a block from `from` on. It has those before already.
    pub(super) fn add_terms(&mut self, terms: &[&[u8]], from: usize) {
        if from == 0 {
            self.term_streams.iter_mut().for_each(Vec::clear);
        }
        term_block::encode(terms[..from].last().copied().unwrap_or_default(), &terms[from..], &mut self.term_streams);
    }

    /// The block of `terms`, which it has taken in.
    pub(super) fn pack_terms(&mut self, terms: &[&[u8]], level: i32) -> io::Result<Block> {
        let packed = self.packer.pack(self.term_streams.each_ref().map(Vec::as_slice), term_block::TUNINGS, level)?;
        Ok(Block { entry: index::term_entry(&packed, terms), packed, named_quads: 0 })
    }

    pub(super) fn encode_quads(&mut self, level: i32) -> io::Result<Block> {
        let named_quads = self.quads.iter().filter(|quad| quad[3] != 0).count() as u64;
        let streams = self.quad_encoder.encode(&self.quads, named_quads > 0);
        let packed = self.packer.pack(streams, quad_block::TUNINGS, level)?;
        Ok(Block { entry: index::quad_entry(&packed, &self.quads), packed, named_quads })
    }
}

/// The items of the blocks that are not full yet.
#[derive(Default)]
pub(crate) struct Open {
    pub(super) terms: TermBlock,
    pub(super) quads: Vec<IdQuad>,
}

/// The items of a block, where they lie in several lists.
pub(super) type Pieces<L> = Vec<(Arc<L>, Range<usize>)>;

/// Terms or quads in order.
pub(crate) trait List: Clone + Default + Send + Sync {
    const HOLDS_QUADS: bool;

    fn count(&self) -> usize;
    /// Whether most of the memory that it holds is spare.
    fn is_sparse(&self) -> bool;
    /// Where the block ends that has the `open` items and goes on at `from`, if it does in this
    /// list. `before` items of the store come before that place.
    fn end_of_block(&self, from: usize, open: &Pieces<Self>, before: u64) -> Option<usize>;
    fn encode(pieces: &Pieces<Self>, encoder: &mut Encoder, level: i32) -> io::Result<Block>;
    fn join(pieces: &Pieces<Self>) -> Self;
    fn open_one(open: &mut Open) -> &mut Self;
}

fn is_sparse<T>(items: &Vec<T>) -> bool {
    items.len() < items.capacity() / 4
}

fn terms_in(pieces: &Pieces<TermBlock>) -> Vec<&[u8]> {
    let mut terms = Vec::with_capacity(GROUP_TERMS);
    pieces.iter().for_each(|(list, items)| terms.extend(items.clone().map(|index| list.get(index))));
    terms
}

impl List for TermBlock {
    const HOLDS_QUADS: bool = false;

    fn count(&self) -> usize {
        self.len()
    }

    fn is_sparse(&self) -> bool {
        is_sparse(&self.text) || is_sparse(&self.bounds)
    }

    fn end_of_block(&self, from: usize, open: &Pieces<Self>, before: u64) -> Option<usize> {
        let text: u64 = open.iter().map(|(list, items)| list.bounds[items.end] - list.bounds[items.start]).sum();
        let full_at = self.bounds[from] + BLOCK_TEXT as u64 - text;
        let end_of_group = from + GROUP_TERMS - (before % GROUP_TERMS as u64) as usize;
        Some(self.bounds.partition_point(|bound| *bound < full_at).min(end_of_group)).filter(|end| *end <= self.len())
    }

    fn encode(pieces: &Pieces<Self>, encoder: &mut Encoder, level: i32) -> io::Result<Block> {
        let terms = terms_in(pieces);
        encoder.add_terms(&terms, 0);
        encoder.pack_terms(&terms, level)
    }

    fn join(pieces: &Pieces<Self>) -> Self {
        Self::of(&terms_in(pieces))
    }

    fn open_one(open: &mut Open) -> &mut Self {
        &mut open.terms
    }
}

impl List for Vec<IdQuad> {
    const HOLDS_QUADS: bool = true;

    fn count(&self) -> usize {
        self.len()
    }

    fn is_sparse(&self) -> bool {
        is_sparse(self)
    }

    fn end_of_block(&self, from: usize, _: &Pieces<Self>, before: u64) -> Option<usize> {
        Some(from + BLOCK_QUADS - (before % BLOCK_QUADS as u64) as usize).filter(|end| *end <= self.len())
    }

    fn encode(pieces: &Pieces<Self>, encoder: &mut Encoder, level: i32) -> io::Result<Block> {
        encoder.quads.clear();
        pieces.iter().for_each(|(list, items)| encoder.quads.extend_from_slice(&list[items.clone()]));
        encoder.encode_quads(level)
    }

    fn join(pieces: &Pieces<Self>) -> Self {
        pieces.iter().flat_map(|(list, items)| &list[items.clone()]).copied().collect()
    }

    fn open_one(open: &mut Open) -> &mut Self {
        &mut open.quads
    }
}

/// Cuts list after list into blocks, without touching their items.
pub(super) struct BlockCutter<L> {
    pub(super) open: Pieces<L>,
    /// The items of the store so far, the open ones included.
    pub(super) total: u64,
}

impl<L: List> BlockCutter<L> {
    /// The blocks that `list` fills.
    pub(super) fn add(&mut self, list: L) -> Vec<Pieces<L>> {
        // Thousands of lists may wait for one block. Shrinking them in place would leave holes that no later list fits.
        let list = if list.is_sparse() { list.clone() } else { list };
        let (list, mut blocks, mut from) = (Arc::new(list), Vec::new(), 0);
        while from < list.count() {
            let end_of_block = list.end_of_block(from, &self.open, self.total);
            let end = end_of_block.unwrap_or(list.count());
            self.open.push((list.clone(), from..end));
            self.total += (end - from) as u64;
            blocks.extend(end_of_block.map(|_| std::mem::take(&mut self.open)));
            from = end;
        }
        blocks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_that_wait_for_their_block_hold_no_more_than_their_items() {
        let mut quads = BlockCutter { open: Pieces::new(), total: 0 };
        let mut terms = BlockCutter { open: Pieces::new(), total: 0 };
        for number in 1..=100 {
            let mut few = Vec::with_capacity(BLOCK_QUADS);
            few.push([number; 4]);
            assert!(quads.add(few).is_empty());
            let mut few = TermBlock::default();
            few.text.reserve(BLOCK_TEXT);
            few.push(format!("<x:{number:03}>").as_bytes());
            assert!(terms.add(few).is_empty());
        }
        assert_eq!(quads.open.iter().map(|(list, _)| list.capacity()).sum::<usize>(), 100);
        assert_eq!(terms.open.iter().map(|(list, _)| list.text.capacity()).sum::<usize>(), 700);
    }
}
