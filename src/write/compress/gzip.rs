//! One gzip member, of deflate blocks that each end on a byte.

use std::io::{self, Write};

use flate2::write::DeflateEncoder;

use super::blocks::Codec;

#[derive(Default)]
pub(crate) struct Gzip {
    checksum: crc32fast::Hasher,
    /// Modulo 2^32.
    length: u32,
}

impl Codec for Gzip {
    /// A block starts with an empty window, which at this length costs well under a hundredth.
    const BLOCK_BYTES: usize = 1 << 20;
    const HEADER: &[u8] = &[0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF];
    type Packed = (Vec<u8>, Self);

    fn pack(text: &[u8]) -> io::Result<Self::Packed> {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(text);
        let mut encoder = DeflateEncoder::new(Vec::with_capacity(text.len() / 4), flate2::Compression::default());
        encoder.write_all(text)?;
        Ok((encoder.flush_finish()?, Self { checksum, length: text.len() as u32 }))
    }

    fn join(&mut self, (bytes, block): Self::Packed) -> Vec<u8> {
        self.checksum.combine(&block.checksum);
        self.length = self.length.wrapping_add(block.length);
        bytes
    }

    fn trailer(self) -> Vec<u8> {
        const EMPTY_LAST_BLOCK: &[u8] = &[3, 0];
        [EMPTY_LAST_BLOCK, &self.checksum.finalize().to_le_bytes(), &self.length.to_le_bytes()].concat()
    }
}
