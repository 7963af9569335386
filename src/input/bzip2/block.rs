//! Decodes one block, knowing nothing of the stream around it.

use std::hint::select_unpredictable;

use super::bits::Bits;
use super::bwt::Inverter;
use super::column::Column;
use super::format::Fault;
use super::huffman::Code;
use super::runs::Text;

/// Room for `MAX_LEN` codes of 20 bits and the tables.
pub(super) const MAX_COMPRESSED: usize = 2_300_000;
const GROUP_LEN: usize = 50;

/// A block whose CRC has been checked.
pub(super) struct Block {
    pub(super) text: Text,
    pub(super) crc: u32,
    /// The compressed size, from the first bit of the magic number.
    pub(super) bits: u64,
}

/// Buffers kept from block to block.
#[derive(Default)]
pub(super) struct Workspace {
    column: Column,
    inverter: Inverter,
}

impl Workspace {
    /// Decodes the block whose magic number starts `skip` bits into `bytes`. The magic is the caller's to check.
    pub(super) fn decode(&mut self, bytes: &[u8], skip: u32) -> Result<Block, Fault> {
        let mut bits = Bits::new(bytes, skip);
        let parsed = Header::read(&mut bits).and_then(|header| self.read_column(&mut bits, &header).map(|()| header));
        if bits.overrun() {
            return Err(Fault::Truncated);
        }
        let header = parsed?;
        if header.origin >= self.column.len() {
            return Err(Fault::Corrupt("a block's origin lies outside it"));
        }
        let mut bytes = self.inverter.invert(self.column.link(), header.origin);
        if header.is_randomised {
            super::randomised::restore(&mut bytes);
        }
        let text = Text::new(bytes);
        if text.crc() != header.crc {
            return Err(Fault::Corrupt("a block's CRC does not match"));
        }
        Ok(Block { text, crc: header.crc, bits: bits.position() as u64 - u64::from(skip) })
    }

    /// Undoes the Huffman, zero-run and move-to-front stages.
    fn read_column(&mut self, source: &mut Bits, header: &Header) -> Result<(), Fault> {
        let mut recent = header.alphabet;
        let mut digit = 0;
        self.column.clear();
        for &selector in &header.selectors {
            let code = &header.codes[usize::from(selector)];
            // A copy can live in registers.
            let mut bits = *source;
            for _ in 0..GROUP_LEN {
                let symbol = code.decode(&mut bits).inspect_err(|_| *source = bits)?;
                if symbol == header.end_symbol {
                    *source = bits;
                    return Ok(());
                }
                // Symbols 0 and 1 are digits of a repeat count. Writing each digit's share of the run at once lets
                // them take the same path as the other symbols, with no branch to mispredict.
                let run = select_unpredictable(symbol < 2, (symbol + 1) << digit, 1);
                digit = select_unpredictable(symbol < 2, digit + 1, 0);
                let byte = move_to_front(&mut recent, symbol.saturating_sub(1) as u8);
                self.column.push(byte, run, symbol >= 2).inspect_err(|_| *source = bits)?;
            }
            *source = bits;
            if bits.overrun() {
                return Err(Fault::Truncated);
            }
        }
        Err(Fault::Corrupt("a block has too few selectors"))
    }
}

/// By index, the bytes of the list's head that moving that index to the front changes.
static MOVED: [u128; 16] = {
    let mut masks = [0; 16];
    let mut index = 0;
    while index < 16 {
        masks[index] = u128::MAX >> (120 - 8 * index);
        index += 1;
    }
    masks
};

#[inline(always)]
fn move_to_front(list: &mut [u8; 256], index: u8) -> u8 {
    let index = usize::from(index);
    let byte = list[index];
    if let (Some(moved), Some(head)) = (MOVED.get(index), list.first_chunk_mut()) {
        let old = u128::from_le_bytes(*head);
        *head = ((old << 8 | u128::from(byte)) & moved | old & !moved).to_le_bytes();
    } else {
        list.copy_within(..index, 1);
        list[0] = byte;
    }
    byte
}

struct Header {
    crc: u32,
    is_randomised: bool,
    /// The row that holds the unrotated text.
    origin: usize,
    /// The bytes in use, ascending.
    alphabet: [u8; 256],
    end_symbol: usize,
    /// Which code each group of symbols uses.
    selectors: Vec<u8>,
    codes: Vec<Code>,
}

impl Header {
    fn read(bits: &mut Bits) -> Result<Self, Fault> {
        bits.take(48);
        let crc = bits.take(32) as u32;
        let is_randomised = bits.take(1) == 1;
        let origin = bits.take(24) as usize;

        let (mut alphabet, mut used) = ([0; 256], 0);
        for high in members(bits.take(16)) {
            for low in members(bits.take(16)) {
                alphabet[used] = high << 4 | low;
                used += 1;
            }
        }
        let (code_count, selector_count) = (bits.take(3) as usize, bits.take(15) as usize);
        if used == 0 || !(2..=6).contains(&code_count) {
            return Err(Fault::Corrupt("a block header is invalid"));
        }

        let mut recent = std::array::from_fn(|i| i as u8);
        let mut selectors = Vec::with_capacity(selector_count);
        for _ in 0..selector_count {
            let index = bits.peek().leading_ones();
            if index as usize >= code_count {
                return Err(Fault::Corrupt("a selector is out of range"));
            }
            bits.consume(index + 1);
            selectors.push(move_to_front(&mut recent, index as u8));
        }
        let codes = (0..code_count).map(|_| Code::read(bits, used + 2)).collect::<Result<_, _>>()?;
        Ok(Self { crc, is_randomised, origin, alphabet, end_symbol: used + 1, selectors, codes })
    }
}

/// The set bits of a 16-bit map, numbered from the top.
fn members(map: u64) -> impl Iterator<Item = u8> {
    (0..16).filter(move |bit| map & (0x8000 >> bit) != 0)
}
