//! The canonical Huffman codes of a block.

use super::bits::Bits;
use super::format::Fault;

const MAX_LENGTH: usize = 20;
const MAX_SYMBOLS: usize = 258;
const FAST_BITS: usize = 10;

pub(super) struct Code {
    /// `symbol << 5 | length` by the coming bits, or zero where the code is longer than [`FAST_BITS`].
    fast: [u16; 1 << FAST_BITS],
    /// By length, where its codes end when padded to [`MAX_LENGTH`] bits.
    limit: [u32; MAX_LENGTH + 1],
    /// By length, where its symbols begin in `sorted`.
    first: [u16; MAX_LENGTH + 1],
    sorted: [u16; MAX_SYMBOLS],
}

impl Code {
    /// Reads the delta-coded lengths of `symbols` symbols.
    pub(super) fn read(bits: &mut Bits, symbols: usize) -> Result<Self, Fault> {
        let mut lengths = [0; MAX_SYMBOLS];
        let mut length = bits.take(5) as u8;
        for slot in &mut lengths[..symbols] {
            loop {
                if !(1..=MAX_LENGTH as u8).contains(&length) {
                    return Err(Fault::Corrupt("a Huffman code length is out of range"));
                }
                if bits.take(1) == 0 {
                    break;
                }
                length = if bits.take(1) == 0 { length + 1 } else { length - 1 };
            }
            *slot = length;
        }
        Ok(Self::new(&lengths[..symbols]))
    }

    fn new(lengths: &[u8]) -> Self {
        let mut code = Self { fast: [0; _], limit: [0; _], first: [0; _], sorted: [0; _] };
        // Impossible lengths are an error only if the block uses them, so they give a code that matches nothing.
        if lengths.iter().map(|&length| (1u32 << MAX_LENGTH) >> length).sum::<u32>() > 1 << MAX_LENGTH {
            return code;
        }
        let (mut next, mut rank) = (0, 0);
        for length in 1..=MAX_LENGTH {
            code.first[length] = rank;
            for (symbol, _) in (0..).zip(lengths).filter(|&(_, &own)| usize::from(own) == length) {
                code.sorted[usize::from(rank)] = symbol;
                rank += 1;
                let end = next + (1 << (MAX_LENGTH - length));
                if length <= FAST_BITS {
                    let shift = MAX_LENGTH - FAST_BITS;
                    code.fast[next >> shift..end >> shift].fill(symbol << 5 | length as u16);
                }
                next = end;
            }
            code.limit[length] = next as u32;
        }
        code
    }

    #[inline(always)]
    pub(super) fn decode(&self, bits: &mut Bits) -> Result<usize, Fault> {
        let word = bits.peek();
        let mut entry = self.fast[(word >> (64 - FAST_BITS)) as usize];
        if entry == 0 {
            entry = self.long_entry(word).ok_or(Fault::Corrupt("a Huffman code is invalid"))?;
        }
        bits.consume(u32::from(entry & 31));
        Ok(usize::from(entry >> 5))
    }

    #[cold]
    fn long_entry(&self, word: u64) -> Option<u16> {
        let padded = (word >> (64 - MAX_LENGTH)) as u32;
        let length = (FAST_BITS + 1..=MAX_LENGTH).find(|&length| padded < self.limit[length])?;
        let offset = (padded - self.limit[length - 1]) >> (MAX_LENGTH - length);
        Some(self.sorted[usize::from(self.first[length]) + offset as usize] << 5 | length as u16)
    }
}
