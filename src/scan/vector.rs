//! The operations of a kernel, and the search that is built on them.

use super::class::Class;

pub(crate) const BLOCK: usize = 64;

/// `length` bytes of ones and then zeros, for up to two blocks.
#[inline(always)]
pub(crate) fn kept<const N: usize>(length: usize) -> &'static [u8; N] {
    static EDGE: [[u8; 2 * BLOCK]; 2] = [[0xFF; 2 * BLOCK], [0; 2 * BLOCK]];
    EDGE.as_flattened()[2 * BLOCK - length..].first_chunk().expect("at most two blocks")
}

/// What a kernel provides, and the search that is built on it.
pub(crate) trait Vector: Copy {
    /// Bit `i` is set if `block[i]` is in class `C`.
    fn mask<C: Class>(self, block: &[u8; BLOCK]) -> u64;

    /// Bit `i` is set if `a[i]` is `b[i]`.
    fn equal(self, a: &[u8; BLOCK], b: &[u8; BLOCK]) -> u64;

    /// Takes `blocks & kept ^ keys` as 32-bit words, and adds up the product of each pair.
    fn sum_of_products(self, blocks: &[[u8; BLOCK]], kept: &[[u8; BLOCK]], keys: &[[u8; BLOCK]; 2]) -> u64;

    /// Calls `work` in a function that is compiled for this kernel's instructions. Only code that
    /// is inlined into it gains, hence the `#[inline(always)]` on everything that searches.
    fn enter<R>(self, work: impl FnOnce() -> R) -> R;

    /// The mask of the 64 bytes from `at`. Places past the end of `text` count as in the class.
    #[inline(always)]
    fn mask_at<C: Class>(self, text: &[u8], at: usize) -> u64 {
        match text.get(at..at + BLOCK) {
            Some(block) => self.mask::<C>(block.try_into().expect("a whole block")),
            None => mask_of_tail::<Self, C>(self, text.get(at..).unwrap_or_default()),
        }
    }

    /// The first place from `at` on that holds a byte of class `C`, or the end of `text`.
    #[inline(always)]
    fn find<C: Class>(self, text: &[u8], mut at: usize) -> usize {
        loop {
            let mask = self.mask_at::<C>(text, at);
            if mask != 0 {
                return at + mask.trailing_zeros() as usize;
            }
            at += BLOCK;
        }
    }
}

/// A mapping can end on a page boundary, so the last bytes are copied, never read past.
#[cold]
#[inline(never)]
fn mask_of_tail<V: Vector, C: Class>(vector: V, tail: &[u8]) -> u64 {
    let mut block = [0; BLOCK];
    block[..tail.len()].copy_from_slice(tail);
    vector.enter(
        #[inline(always)]
        || vector.mask::<C>(&block) | u64::MAX << tail.len(),
    )
}
