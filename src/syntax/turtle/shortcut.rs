//! The common prefixed name, read with one mask and no hash table. Most tokens of a dump are such.
//!
//! ```text
//! text   wdt:P31 wd:Q5 ;
//! mask   000100010010011     the first 1 must be a colon, and the second end the name
//! ```

use super::parser::Parser;
use super::recent::WIDE;
use crate::scan::Vector;
use crate::scan::class::NameStop;
use crate::syntax::batch::Span;

impl Parser<'_> {
    /// The name at `at`, if its prefix was used lately and its local part is plain and short.
    #[inline]
    pub(super) fn plain_prefixed_name(&mut self, at: usize) -> Option<(Span, usize)> {
        let near = self.lexer.text.get(at..)?.first_chunk::<{ 2 * WIDE }>()?;
        let stops = self.lexer.vector.mask::<NameStop>(near.first_chunk()?);
        let (colon, end) = (stops.trailing_zeros() as usize, (stops & stops.wrapping_sub(1)).trailing_zeros() as usize);
        if colon > 8
            || near[colon] != b':'
            || near[colon + 1] == b'-'
            || !matches!(near[end], b' ' | b',' | b';' | b'\n')
        {
            return None;
        }
        let key = u64::from_le_bytes(*near.first_chunk()?) & ((1u128 << (8 * colon)) - 1) as u64;
        let (namespace, length) = self.recent.get(key)?;
        let (mark, scratch) = (self.lexer.mark(), &mut *self.lexer.scratch);
        for (bytes, length) in [(namespace, length), (near[colon + 1..].first_chunk()?, end - colon - 1)] {
            scratch.extend_from_slice(bytes);
            scratch.truncate(scratch.len() - WIDE + length);
        }
        scratch.push(b'>');
        Some((self.lexer.since(mark), at + end))
    }
}
