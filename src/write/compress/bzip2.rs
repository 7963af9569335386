//! One bzip2 stream, spliced bit by bit from streams of one block each.

use std::io::{self, Write};

use bzip2::write::BzEncoder;

use super::blocks::Codec;

const END_MAGIC: u128 = 0x1772_4538_5090;
/// The magic number and the checksum.
const END_BITS: usize = 48 + 32;

#[derive(Default)]
pub(crate) struct Bzip2 {
    checksum: u32,
    /// The bits that do not fill a byte yet, at its top, and how many they are.
    open: (u8, usize),
}

pub(crate) struct Block {
    stream: Vec<u8>,
    /// From the end of the header.
    bits: usize,
    checksum: u32,
}

impl Bzip2 {
    /// The whole bytes that the first `bits` of `bytes` make.
    fn shifted(&mut self, bytes: &[u8], bits: usize) -> Vec<u8> {
        let (mut carry, held) = self.open;
        let shift = |byte: &u8| {
            let [high, low] = (u16::from(*byte) << (8 - held)).to_be_bytes();
            std::mem::replace(&mut carry, low) | high
        };
        let mut out: Vec<_> = bytes[..bits.div_ceil(8)].iter().chain([&0]).map(shift).collect();
        let (whole, left) = ((held + bits) / 8, (held + bits) % 8);
        self.open = (out[whole] & !(0xFF >> left), left);
        out.truncate(whole);
        out
    }
}

impl Codec for Bzip2 {
    /// A block holds 899,981 bytes after a first step that may turn four into five.
    const BLOCK_BYTES: usize = 719_000;
    const HEADER: &[u8] = b"BZh9";
    type Packed = Block;

    fn pack(text: &[u8]) -> io::Result<Block> {
        let mut encoder = BzEncoder::new(Vec::new(), bzip2::Compression::best());
        encoder.write_all(text)?;
        let stream = encoder.finish()?;
        let tail = stream.last_chunk().map_or(0, |tail| u128::from_be_bytes(*tail));
        let padding = (0..8).find(|padding| tail >> (padding + 32) & 0xFFFF_FFFF_FFFF == END_MAGIC);
        let padding = padding.ok_or_else(|| io::Error::other("the bzip2 encoder has left a stream without its end"))?;
        let bits = 8 * (stream.len() - Self::HEADER.len()) - END_BITS - padding;
        Ok(Block { stream, bits, checksum: (tail >> padding) as u32 })
    }

    fn join(&mut self, block: Block) -> Vec<u8> {
        self.checksum = self.checksum.rotate_left(1) ^ block.checksum;
        self.shifted(&block.stream[Self::HEADER.len()..], block.bits)
    }

    fn trailer(mut self) -> Vec<u8> {
        let end = (END_MAGIC << 32 | u128::from(self.checksum)) << (128 - END_BITS);
        self.shifted(&end.to_be_bytes(), END_BITS + 7)
    }
}
