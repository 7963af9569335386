//! The AVX2 and AVX-512 kernels. Both look a byte up by its two nibbles:
//!
//! ```text
//! byte            0x3E (`>`)
//! row    = BY_LOW_NIBBLE[0xE]     0010_1011    a shuffle gives 0 for bytes from 0x80 up
//! column = BY_HIGH_NIBBLE[0x3]    0000_1000    never 0
//! row & column                    0000_1000    not 0: the byte is in the class
//! ```

use std::arch::x86_64::*;

use bytemuck::cast;

use super::class::{Class, High};
use super::vector::{BLOCK, Vector};

const BY_HIGH_NIBBLE: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 1, 1, 1, 1, 1, 1, 1];

fn has_bit_instructions() -> bool {
    is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2")
}

/// Exists only on a processor with AVX2 and BMI.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2") && has_bit_instructions()).then_some(Self(()))
    }

    #[inline(always)]
    fn half<C: Class>(self, half: &[u8; 32]) -> u64 {
        // SAFETY: `self` proves AVX2, and each load reads exactly the array that it is given.
        unsafe {
            let bytes = _mm256_loadu_si256(half.as_ptr().cast());
            let rows = _mm256_broadcastsi128_si256(_mm_loadu_si128(C::BY_LOW_NIBBLE.as_ptr().cast()));
            let columns = _mm256_broadcastsi128_si256(_mm_loadu_si128(BY_HIGH_NIBBLE.as_ptr().cast()));
            let high_nibbles = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(15));
            let column = _mm256_shuffle_epi8(columns, high_nibbles);
            let ascii = _mm256_cmpeq_epi8(_mm256_and_si256(_mm256_shuffle_epi8(rows, bytes), column), column);
            let hits = match C::HIGH {
                High::None => ascii,
                High::One(byte) => _mm256_or_si256(ascii, _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8))),
                High::All => _mm256_or_si256(ascii, bytes),
            };
            u64::from(_mm256_movemask_epi8(hits) as u32)
        }
    }
}

impl Vector for Avx2 {
    #[inline(always)]
    fn mask<C: Class>(self, block: &[u8; BLOCK]) -> u64 {
        let halves = block.as_chunks::<32>().0;
        self.half::<C>(&halves[0]) | self.half::<C>(&halves[1]) << 32
    }

    #[inline(always)]
    fn equal(self, a: &[u8; BLOCK], b: &[u8; BLOCK]) -> u64 {
        let (a, b): ([__m256i; 2], [__m256i; 2]) = (cast(*a), cast(*b));
        // SAFETY: `self` proves AVX2.
        let (low, high) = unsafe {
            (_mm256_movemask_epi8(_mm256_cmpeq_epi8(a[0], b[0])), _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[1], b[1])))
        };
        u64::from(low as u32) | u64::from(high as u32) << 32
    }

    #[inline(always)]
    fn sum_of_products(self, blocks: &[[u8; BLOCK]], kept: &[[u8; BLOCK]], keys: &[[u8; BLOCK]; 2]) -> u64 {
        let load = |blocks: &[[u8; BLOCK]], index: usize| {
            cast::<[u8; 32], __m256i>(blocks.as_flattened().as_chunks().0[index])
        };
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut sums = _mm256_setzero_si256();
            for index in 0..4 {
                let words =
                    _mm256_xor_si256(_mm256_and_si256(load(blocks, index), load(kept, index)), load(keys, index));
                sums = _mm256_add_epi64(sums, _mm256_mul_epu32(words, _mm256_srli_epi64::<32>(words)));
            }
            let sums = _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
            _mm_cvtsi128_si64(_mm_add_epi64(sums, _mm_unpackhi_epi64(sums, sums))) as u64
        }
    }

    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves these features.
        unsafe { enabled(work) }
    }
}

/// Exists only on a processor with AVX-512BW and BMI.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let vectors = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw");
        (vectors && has_bit_instructions()).then_some(Self(()))
    }
}

impl Vector for Avx512 {
    #[inline(always)]
    fn mask<C: Class>(self, block: &[u8; BLOCK]) -> u64 {
        // SAFETY: `self` proves AVX-512BW, and each load reads exactly the array that it is given.
        unsafe {
            let bytes = _mm512_loadu_si512(block.as_ptr().cast());
            let rows = _mm512_broadcast_i32x4(_mm_loadu_si128(C::BY_LOW_NIBBLE.as_ptr().cast()));
            let columns = _mm512_broadcast_i32x4(_mm_loadu_si128(BY_HIGH_NIBBLE.as_ptr().cast()));
            let high_nibbles = _mm512_and_si512(_mm512_srli_epi16::<4>(bytes), _mm512_set1_epi8(15));
            let column = _mm512_shuffle_epi8(columns, high_nibbles);
            let ascii = _mm512_test_epi8_mask(_mm512_shuffle_epi8(rows, bytes), column);
            match C::HIGH {
                High::None => ascii,
                High::One(byte) => ascii | _mm512_cmpeq_epi8_mask(bytes, _mm512_set1_epi8(byte as i8)),
                High::All => ascii | _mm512_movepi8_mask(bytes),
            }
        }
    }

    #[inline(always)]
    fn equal(self, a: &[u8; BLOCK], b: &[u8; BLOCK]) -> u64 {
        // SAFETY: `self` proves AVX-512BW, and each load reads exactly the array that it is given.
        unsafe { _mm512_cmpeq_epi8_mask(_mm512_loadu_si512(a.as_ptr().cast()), _mm512_loadu_si512(b.as_ptr().cast())) }
    }

    #[inline(always)]
    fn sum_of_products(self, blocks: &[[u8; BLOCK]], kept: &[[u8; BLOCK]], keys: &[[u8; BLOCK]; 2]) -> u64 {
        // SAFETY: as in `equal`.
        unsafe {
            let mut sums = _mm512_setzero_si512();
            for index in 0..2 {
                let bytes = _mm512_loadu_si512(blocks[index].as_ptr().cast());
                let bytes = _mm512_and_si512(bytes, _mm512_loadu_si512(kept[index].as_ptr().cast()));
                let words = _mm512_xor_si512(bytes, _mm512_loadu_si512(keys[index].as_ptr().cast()));
                sums = _mm512_add_epi64(sums, _mm512_mul_epu32(words, _mm512_srli_epi64::<32>(words)));
            }
            _mm512_reduce_add_epi64(sums) as u64
        }
    }

    #[inline(always)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,bmi1,bmi2")]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves these features.
        unsafe { enabled(work) }
    }
}
