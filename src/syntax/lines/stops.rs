//! The commonest IRIs, found in a map of the bytes that end one.
//!
//! A search cannot start before the last has ended. The map is made for many lines at once, so the
//! processor need not wait for its vectors.

use crate::scan::class::IriStop;
use crate::scan::{BLOCK, Vector};
use crate::syntax::batch::Span;

/// The bytes that are mapped at once.
pub(super) const MAPPED: usize = 4 << 10;
/// What one look at the map shows of an IRI, at the least.
const SEEN: usize = 120;
/// As far as the subject, predicate and object of a line can reach.
const LINE: usize = 512;

pub(super) struct Stops<'a> {
    /// Where the map starts in the chunk.
    start: usize,
    /// All that it covers, unless the chunk ends before that.
    text: Option<&'a [u8; MAPPED + LINE]>,
    /// A bit for each byte.
    map: [[u8; 8]; (MAPPED + LINE) / BLOCK],
}

impl<'a> Stops<'a> {
    pub(super) fn new() -> Self {
        Self { start: 0, text: None, map: [[0; 8]; _] }
    }

    /// Makes it cover the line at `at`.
    #[inline(always)]
    pub(super) fn move_to(&mut self, chunk: &'a [u8], at: usize, vector: impl Vector) {
        if at - self.start < MAPPED && self.text.is_some() {
            return;
        }
        (self.start, self.text) = (at, chunk[at..].first_chunk());
        for (bits, block) in self.map.iter_mut().zip(self.text.map_or(&[][..], |text| text.as_chunks().0)) {
            *bits = vector.mask::<IriStop>(block).to_le_bytes();
        }
    }

    /// The IRI at `at`, if it is of HTTP, canonical, not long, and has a space after it.
    #[inline(always)]
    pub(super) fn web_iri(&self, at: usize) -> Option<Span> {
        let inner = at + 1 - self.start;
        let text: &[u8; SEEN + 3] = self.text?.get(inner - 1..)?.first_chunk()?;
        let bits = u128::from_le_bytes(*self.map.as_flattened().get(inner / 8..)?.first_chunk()?) >> (inner % 8);
        let stop = 1 + (bits | 1 << SEEN).trailing_zeros() as usize;
        let is_web = text.starts_with(b"<http:") | text.starts_with(b"<https:");
        (is_web && text[stop..stop + 2] == *b"> ").then_some(Span::new(at, at + stop + 1))
    }
}
