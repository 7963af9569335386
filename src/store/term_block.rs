//! A block of the dictionary: each term as what it changes in the one before.
//!
//! ```text
//! before   "2019-03-07"^^<http://www.w3.org/2001/XMLSchema#date>
//! term     "2019-11-20"^^<http://www.w3.org/2001/XMLSchema#date>
//!          |head||mid||------------------ tail ----------------|
//! ```

use super::bytes::{Bytes, Decoded, Tuning, push_varint};
use crate::rdf::term::common_prefix;

/// No block crosses a multiple of this many terms, so groups can be encoded independently.
/// Larger blocks compress a little better; smaller ones make a look-up read less.
pub(super) const GROUP_TERMS: usize = 8192;
/// A block ends with the term that brings its text to this length.
pub(super) const BLOCK_TEXT: usize = 512 << 10;
/// A shorter tail saves less than it costs to state.
const MIN_TAIL: usize = 16;

/// The length of the longest suffix that `a` and `b` share, if it is at least [`MIN_TAIL`].
#[inline]
fn common_tail(a: &[u8], b: &[u8]) -> usize {
    if a.len() < MIN_TAIL || a.last_chunk::<MIN_TAIL>() != b.last_chunk() {
        return 0;
    }
    let words = a.as_rchunks::<8>().1.iter().rev().zip(b.as_rchunks::<8>().1.iter().rev());
    let whole = 8 * words.take_while(|(x, y)| x == y).count();
    let bytes = a[..a.len() - whole].iter().rev().zip(b[..b.len() - whole].iter().rev());
    whole + bytes.take_while(|(x, y)| x == y).count()
}

pub(super) const TUNINGS: [Tuning; 4] = [Tuning::BYTES, Tuning::BYTES, Tuning::BYTES, Tuning::TEXT];

/// Adds `terms` to the streams of a block, after the term `before`.
pub(super) fn encode<'t>(mut before: &'t [u8], terms: &[&'t [u8]], streams: &mut [Vec<u8>; 4]) {
    let [mut heads, mut tails, mut lengths, mut middles] = std::mem::take(streams);
    for term in terms {
        let head = common_prefix(before, term);
        let tail = common_tail(&before[head..], &term[head..]);
        let middle = &term[head..term.len() - tail];
        push_varint(&mut heads, head as u64);
        push_varint(&mut tails, tail as u64);
        push_varint(&mut lengths, middle.len() as u64);
        middles.extend_from_slice(middle);
        before = term;
    }
    *streams = [heads, tails, lengths, middles];
}

/// Most pieces are shorter than this, and a copy of fixed length needs no call and no branch.
const WIDE_COPY: usize = 64;

/// Copies `length` bytes of `text` forward. What lies after them may be overwritten.
#[inline(always)]
fn repeat(text: &mut [u8], from: usize, to: usize, length: usize) {
    if length <= WIDE_COPY && to + WIDE_COPY <= text.len() {
        text.copy_within(from..from + WIDE_COPY, to);
    } else {
        text.copy_within(from..from + length, to);
    }
}

/// Writes the terms back to back into `text`, which they must fill, and `base` plus the end of
/// each into `ends`. Checks that they ascend.
pub(super) fn decode(payload: Bytes<'_>, text: &mut [u8], ends: &mut [u64], base: u64) -> Decoded<()> {
    let [mut heads, mut tails, mut lengths, mut middles] = payload.streams()?;
    let (mut before, mut start) = (0, 0);
    for slot in ends {
        let (head, tail, length) = (heads.size()?, tails.size()?, lengths.size()?);
        let wide = middles.0.first_chunk::<WIDE_COPY>();
        let middle = middles.take(length)?;
        if head.saturating_add(tail) > start - before || head + length + tail > text.len() - start {
            return Err("a term has impossible lengths");
        }
        repeat(text, before, start, head);
        match (wide, text[start + head..].first_chunk_mut()) {
            (Some(wide), Some(room)) if length <= WIDE_COPY => *room = *wide,
            _ => text[start + head..][..length].copy_from_slice(middle),
        }
        if tail > 0 {
            repeat(text, start - tail, start + head + length, tail);
        }
        let end = start + head + length + tail;
        if text[start + head..end].first() <= text[before + head..start].first() {
            return Err("its terms are out of order");
        }
        (before, start, *slot) = (start, end, base + end as u64);
    }
    if start != text.len() {
        return Err("its terms are shorter than stated");
    }
    Bytes::finished(&[heads, tails, lengths, middles])
}

/// Terms back to back.
#[derive(Debug, Clone)]
pub(crate) struct TermBlock {
    pub(crate) text: Vec<u8>,
    /// 0, then the end of each term.
    pub(super) bounds: Vec<u64>,
}

impl Default for TermBlock {
    fn default() -> Self {
        Self { text: Vec::new(), bounds: vec![0] }
    }
}

impl TermBlock {
    pub(crate) fn of(terms: &[&[u8]]) -> Self {
        let mut block = Self::default();
        block.text.reserve_exact(terms.iter().map(|term| term.len()).sum());
        block.bounds.reserve_exact(terms.len());
        terms.iter().for_each(|term| block.push(term));
        block
    }

    pub(crate) fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        self.text.capacity() + 8 * self.bounds.capacity()
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        &self.text[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.bounds.truncate(1);
    }

    /// Adds the term that `write` appends.
    pub(crate) fn push_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.text);
        self.bounds.push(self.text.len() as u64);
    }

    pub(crate) fn push(&mut self, term: &[u8]) {
        self.push_with(|text| text.extend_from_slice(term));
    }

    /// How many terms sort before `term`.
    pub(crate) fn rank(&self, term: &[u8]) -> usize {
        partition_point(self.len(), |index| self.get(index) < term)
    }
}

/// The first index in `0..count` for which `before` is false.
pub(crate) fn partition_point(count: usize, mut before: impl FnMut(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low + (high - low) / 2;
        if before(middle) { low = middle + 1 } else { high = middle }
    }
    low
}
