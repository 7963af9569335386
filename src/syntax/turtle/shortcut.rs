//! The common prefixed name, read with one mask and no hash table. Most tokens of a dump are such.
//!
//! ```text
//! text   wdt:P31 wd:Q5 ;
//! mask   000100010010011     the first 1 must be a colon, and the second end the name
//! ```

use super::Turtle;
use crate::scan::Vector;
use crate::scan::class::NameStop;
use crate::syntax::batch::Span;

/// Copies of this fixed length need no call and no branch.
const WIDE: usize = 64;
const SLOTS: usize = 256;

/// Some prefixes of up to eight bytes, each with its namespace. A slot is empty if its length is 0.
pub(super) struct RecentPrefixes(Vec<(u64, usize, [u8; WIDE])>);

/// A prefix holds no NUL, so padding keeps it apart from all others.
fn key_of(prefix: &[u8]) -> Option<u64> {
    (prefix.len() <= 8).then(|| prefix.iter().rev().fold(0, |key, byte| key << 8 | u64::from(*byte)))
}

fn slot_of(key: u64) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize
}

impl RecentPrefixes {
    pub(super) fn new() -> Self {
        Self(vec![(0, 0, [0; WIDE]); SLOTS])
    }

    /// Notes what `prefix` stands for; an empty namespace makes it unknown again.
    pub(super) fn set(&mut self, prefix: &[u8], namespace: &[u8]) {
        let Some(key) = key_of(prefix) else { return };
        let (slot, namespace) = (&mut self.0[slot_of(key)], if namespace.len() <= WIDE { namespace } else { &[] });
        (slot.0, slot.1) = (key, namespace.len());
        slot.2[..namespace.len()].copy_from_slice(namespace);
    }
}

impl Turtle<'_> {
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
        let (_, length, namespace) = self.recent.0.get(slot_of(key)).filter(|slot| slot.0 == key && slot.1 > 0)?;
        let (mark, scratch) = (self.lexer.mark(), &mut *self.lexer.scratch);
        for (bytes, length) in [(namespace, *length), (near[colon + 1..].first_chunk()?, end - colon - 1)] {
            scratch.extend_from_slice(bytes);
            scratch.truncate(scratch.len() - WIDE + length);
        }
        scratch.push(b'>');
        Some((self.lexer.since(mark), at + end))
    }
}
