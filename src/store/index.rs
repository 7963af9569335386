//! The indexes: where each block lies, and what it starts with.

use super::bytes::{Bytes, Decoded, Packed, can_hold, push_varint};
use super::layout::Section;
use super::quad_block::{BLOCK_QUADS, IdQuad};
use super::term_block::{BLOCK_TEXT, GROUP_TERMS};

/// The most of a block's first term that the index holds. Where that does not settle a search,
/// the block itself is read.
pub(crate) const KEY_LENGTH: usize = 128;

/// A block's bytes and items.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent {
    pub(super) offset: u64,
    pub(crate) length: u64,
    pub(super) payload_length: u64,
    pub(super) checksum: u32,
    /// How many items the blocks before it hold.
    pub(crate) before: u64,
    pub(crate) count: usize,
}

#[derive(Debug)]
pub(crate) struct TermEntry {
    pub(crate) extent: Extent,
    /// The length of its terms, added up.
    pub(crate) text_length: usize,
    pub(crate) key: Box<[u8]>,
}

#[derive(Debug)]
pub(crate) struct QuadEntry {
    pub(crate) extent: Extent,
    pub(crate) first: IdQuad,
}

fn push_extent(index: &mut Vec<u8>, block: &Packed, count: usize) {
    for value in [count as u64, block.bytes.len() as u64, block.payload_length] {
        push_varint(index, value);
    }
    index.extend(crc32fast::hash(&block.bytes).to_le_bytes());
}

pub(super) fn term_entry(block: &Packed, terms: &[&[u8]]) -> Vec<u8> {
    let (mut entry, key) = (Vec::new(), &terms[0][..terms[0].len().min(KEY_LENGTH)]);
    push_extent(&mut entry, block, terms.len());
    push_varint(&mut entry, terms.iter().map(|term| term.len() as u64).sum());
    push_varint(&mut entry, key.len() as u64);
    entry.extend_from_slice(key);
    entry
}

pub(super) fn quad_entry(block: &Packed, quads: &[IdQuad]) -> Vec<u8> {
    let mut entry = Vec::new();
    push_extent(&mut entry, block, quads.len());
    quads[0].iter().for_each(|id| push_varint(&mut entry, *id));
    entry
}

/// Reads entries until the index ends, and checks that they add up to `blocks` and `items`.
fn parse<T>(
    payload: Bytes<'_>,
    (blocks, items): (&Section, u64),
    max_count: usize,
    mut rest_of_entry: impl FnMut(Extent, &mut Bytes<'_>) -> Decoded<T>,
) -> Decoded<Vec<T>> {
    let [mut index] = payload.streams()?;
    let (mut entries, mut used, mut before) = (Vec::new(), 0, 0);
    while !index.0.is_empty() {
        let (count, length, payload_length) = (index.size()?, index.varint()?, index.varint()?);
        let fits = (1..=blocks.length - used).contains(&length) && can_hold(length, payload_length);
        if !fits || !(1..=max_count).contains(&count) || count as u64 > payload_length {
            return Err("it states an impossible block");
        }
        let extent =
            Extent { offset: blocks.offset + used, length, payload_length, checksum: index.u32()?, before, count };
        entries.push(rest_of_entry(extent, &mut index)?);
        (used, before) = (used + length, before + count as u64);
    }
    if (used, before) == (blocks.length, items) { Ok(entries) } else { Err("it does not match the footer") }
}

pub(super) fn parse_terms(payload: Bytes<'_>, blocks: &Section, terms: u64) -> Decoded<Vec<TermEntry>> {
    let entries = parse(payload, (blocks, terms), GROUP_TERMS, |extent, index| {
        let (text_length, key_length) = (index.size()?, index.size()?);
        // All terms but the last are under the limit, and the last can share no more than those have.
        if text_length as u64 > extent.payload_length + 2 * BLOCK_TEXT as u64 || key_length > KEY_LENGTH {
            return Err("it states an impossible block");
        }
        Ok(TermEntry { extent, text_length, key: index.take(key_length)?.into() })
    })?;
    if entries.is_sorted_by_key(|entry| &entry.key) { Ok(entries) } else { Err("it is out of order") }
}

pub(super) fn parse_quads(payload: Bytes<'_>, blocks: &Section, quads: u64) -> Decoded<Vec<QuadEntry>> {
    let entries = parse(payload, (blocks, quads), BLOCK_QUADS, |extent, index| {
        Ok(QuadEntry { extent, first: [index.varint()?, index.varint()?, index.varint()?, index.varint()?] })
    })?;
    if entries.is_sorted_by(|a, b| a.first < b.first) { Ok(entries) } else { Err("it is out of order") }
}
