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
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}
