//! Hashing and comparing a term without a call, and without a branch on its length.
//!
//! Nearly every term fits a window of fixed size, in which what follows the term is masked out:
//!
//! ```text
//! window  <http://example.org/mill> <http://example.org/in> "Leiden" .
//! mask    ■■■■■■■■■■■■■■■■■■■■■■■■■···································
//! ```

use crate::scan::{BLOCK, Vector, kept};

pub(super) const WINDOW: usize = 2 * BLOCK;

/// A term, with all that follows it in its buffer.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    onward: &'a [u8],
    length: usize,
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub(super) fn new(onward: &'a [u8], length: usize) -> Self {
        Self { onward, length }
    }

    #[inline(always)]
    pub(super) fn bytes(self) -> &'a [u8] {
        &self.onward[..self.length]
    }

    #[inline(always)]
    pub(super) fn window(self) -> Option<&'a [u8; WINDOW]> {
        self.onward.first_chunk().filter(|_| self.length <= WINDOW)
    }

    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.length
    }
}

#[inline(always)]
fn word(window: &[u8; WINDOW], at: usize) -> u64 {
    u64::from_le_bytes(window[at..at + 8].try_into().expect("8 bytes"))
}

/// Whether the first `length` bytes are the same.
#[inline(always)]
pub(super) fn agree(a: &[u8; WINDOW], b: &[u8; WINDOW], length: usize, vector: impl Vector) -> bool {
    let (a, b) = (a.as_chunks().0, b.as_chunks().0);
    let first = vector.equal(&a[0], &b[0]).trailing_ones() as usize;
    first >= length || first == BLOCK && BLOCK + vector.equal(&a[1], &b[1]).trailing_ones() as usize >= length
}

/// A cheap hash, in its high bits, of the words in which terms mostly differ: the first, two near the end and the last.
#[inline(always)]
pub(super) fn fingerprint(window: &[u8; WINDOW], length: usize) -> u64 {
    let last = length.clamp(8, WINDOW) - 8;
    let words = word(window, 0).wrapping_add(word(window, last))
        ^ word(window, last - last / 4).rotate_left(19)
        ^ word(window, last / 2 + last / 8).rotate_left(41);
    (words ^ words >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// For text after which nothing may be read. It compares six blocks of 16 bytes, of which the last ones overlap.
#[inline(always)]
pub(super) fn same(a: &[u8], b: &[u8]) -> bool {
    use wide::u8x16;
    if a.len() != b.len() || !(16..=96).contains(&a.len()) {
        return a == b;
    }
    let load = |text: &[u8], start: usize| u8x16::new(text[start..start + 16].try_into().expect("16 bytes"));
    let equal = |block: usize| {
        let start = (16 * block).min(a.len() - 16);
        load(a, start).simd_eq(load(b, start))
    };
    (equal(0) & equal(1) & equal(2) & equal(3) & equal(4) & equal(5)).to_bitmask() == 0xFFFF
}

/// The NH hash of UMAC on a window, and ahash on longer terms. The keys are random, so that no input can be made to collide.
pub(super) struct Hasher {
    keys: [[u8; BLOCK]; 2],
    for_long: ahash::RandomState,
}

impl Hasher {
    pub(super) fn new() -> Self {
        let random = ahash::RandomState::new();
        let keys: [u64; WINDOW / 8] = std::array::from_fn(|index| random.hash_one(index));
        Self { keys: bytemuck::cast(keys), for_long: random }
    }

    #[inline(always)]
    pub(super) fn hash(&self, text: Text<'_>, vector: impl Vector) -> u64 {
        match text.window() {
            Some(window) => self.hash_window(window, text.length, vector),
            None => self.hash_unusual(text.bytes(), vector),
        }
    }

    #[inline(always)]
    fn hash_window(&self, window: &[u8; WINDOW], length: usize, vector: impl Vector) -> u64 {
        let sum = vector.sum_of_products(window.as_chunks().0, kept::<WINDOW>(length).as_chunks().0, &self.keys);
        let product = u128::from(sum) * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    }

    #[inline(never)]
    fn hash_unusual(&self, text: &[u8], vector: impl Vector) -> u64 {
        if text.len() > WINDOW {
            return self.for_long.hash_one(text);
        }
        let mut window = [0; WINDOW];
        window[..text.len()].copy_from_slice(text);
        vector.enter(
            #[inline(always)]
            || self.hash_window(&window, text.len(), vector),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::{Kernel, Scanner};

    #[test]
    fn every_byte_of_a_term_counts_and_none_after_it() {
        let hasher = Hasher::new();
        for kernel in Kernel::available() {
            let (vector, mut hashes) = (Scanner::choose(Some(kernel)).unwrap(), std::collections::HashSet::new());
            for length in 0..WINDOW + 20 {
                let text = vec![b'a'; 2 * WINDOW];
                let (term, alone) = (Text::new(&text, length), Text::new(&text[..length], length));
                let hash = hasher.hash(term, vector);
                assert!(hashes.insert(hash) && hasher.hash(alone, Scanner::PORTABLE) == hash);
                assert!(!same(term.bytes(), &text[..length + 1]));
                for at in 0..length + 2 {
                    let mut other = text.clone();
                    other[at] = b'b';
                    let (other, is_same) = (Text::new(&other, length), at >= length);
                    assert_eq!(same(term.bytes(), other.bytes()), is_same);
                    assert!(
                        term.window().zip(other.window()).is_none_or(|(a, b)| agree(a, b, length, vector) == is_same)
                    );
                    let found = hasher.hash(other, vector);
                    assert!(if is_same { found == hash } else { hashes.insert(found) });
                }
            }
        }
    }
}
