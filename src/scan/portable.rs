//! The 128-bit kernel. It compares ranges, because baseline x86-64 has no byte shuffle.

use wide::u8x16;

use super::class::{Class, High};
use super::vector::{BLOCK, Vector};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Portable;

#[inline(always)]
fn within(bytes: u8x16, (first, last): (u8, u8)) -> u8x16 {
    if first == last {
        return bytes.simd_eq(u8x16::splat(first));
    }
    let offset = bytes - u8x16::splat(first);
    offset.min(u8x16::splat(last - first)).simd_eq(offset)
}

impl Vector for Portable {
    #[inline(always)]
    fn mask<C: Class>(self, block: &[u8; BLOCK]) -> u64 {
        let mut mask = 0;
        for (index, bytes) in block.as_chunks::<16>().0.iter().enumerate() {
            let bytes = u8x16::new(*bytes);
            let mut hits = match C::HIGH {
                High::None => u8x16::splat(0),
                High::One(byte) => within(bytes, (byte, byte)),
                High::All => within(bytes, (0x80, 0xFF)),
            };
            for range in C::RANGES {
                hits |= within(bytes, *range);
            }
            mask |= u64::from(hits.to_bitmask()) << (16 * index);
        }
        mask
    }

    #[inline(always)]
    fn equal(self, a: &[u8; BLOCK], b: &[u8; BLOCK]) -> u64 {
        let pairs = a.as_chunks().0.iter().zip(b.as_chunks().0).rev();
        pairs.fold(0, |mask, (a, b)| mask << 16 | u64::from(u8x16::new(*a).simd_eq(u8x16::new(*b)).to_bitmask()))
    }

    #[inline(always)]
    fn sum_of_products(self, blocks: &[[u8; BLOCK]], kept: &[[u8; BLOCK]], keys: &[[u8; BLOCK]; 2]) -> u64 {
        let word =
            |blocks: &[[u8; BLOCK]], index: usize| u64::from_le_bytes(blocks.as_flattened().as_chunks().0[index]);
        let words = (0..2 * BLOCK / 8).map(|index| word(blocks, index) & word(kept, index) ^ word(keys, index));
        words.fold(0, |sum: u64, word| sum.wrapping_add((word & 0xFFFF_FFFF) * (word >> 32)))
    }

    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}
