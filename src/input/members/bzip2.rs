//! bzip2 blocks, which start at any bit. A block's place is the byte that holds its first bit.

use std::io;
use std::ops::Range;

use super::decoder::MemberDecoder;
use crate::input::bzip2::{self, MAGIC_REACH, likely_blocks};
use crate::input::data::{Data, DataReader};

const SEARCH_STEP: usize = 256 << 10;

pub(super) struct Decoder<'a> {
    data: Data<'a>,
    start: u64,
    decoder: bzip2::Decoder<DataReader<'a>>,
}

impl<'a> Decoder<'a> {
    /// The start of the file is taken for an empty member.
    pub(super) fn new(data: &Data<'a>, at: u64, threads: usize) -> io::Result<Self> {
        if at == 0 {
            return Ok(Self { data: data.clone(), start: 0, decoder: bzip2::Decoder::new(data.reader(0), threads) });
        }
        let bit = likely_blocks(&data.read_at(at, 1 + MAGIC_REACH)?).first().copied();
        let mut decoder = bzip2::Decoder::at_block(data.reader(at), bit.ok_or(io::ErrorKind::InvalidData)?, threads);
        decoder.next_block()?.ok_or(io::ErrorKind::InvalidData)?;
        Ok(Self { data: data.clone(), start: at, decoder })
    }
}

impl MemberDecoder for Decoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        Ok(self.decoder.read_block(buffer))
    }

    fn next_member(&mut self) -> io::Result<Option<u64>> {
        let blame_place = |error: io::Error| match self.start {
            0 => error,
            start => io::Error::new(error.kind(), format!("{error}, counting from byte {start}")),
        };
        let next = self.decoder.next_block().map_err(blame_place)?;
        if let Some((bit, crc)) = self.decoder.unchecked_end.take() {
            check_stream(&self.data, 8 * self.start + bit, crc)?;
        }
        Ok(next.map(|bit| self.start + bit / 8))
    }

    fn position(&self) -> u64 {
        self.start + self.decoder.position() / 8
    }
}

/// Goes back from the bit `end` to the header of its stream. Returns the place of that, and the CRCs that the blocks state, combined.
fn combine_crcs(data: &Data<'_>, end: u64) -> io::Result<(u64, u32)> {
    let (mut combined, mut later_blocks, mut until) = (0, 0, end.div_ceil(8));
    while until > 0 {
        let from = until.saturating_sub(SEARCH_STEP as u64);
        let found = likely_blocks(&data.read_at(from, (until - from) as usize + MAGIC_REACH)?);
        for bit in found.into_iter().rev().map(|bit| 8 * from + bit).filter(|bit| *bit < end) {
            // Four bytes that may be the header, six of magic, and five that hold the CRC.
            let Some(at) = (bit / 8).checked_sub(4) else { continue };
            let Ok(near) = <[u8; 16]>::try_from(data.read_at(at, 16)?) else { continue };
            combined ^= ((u128::from_be_bytes(near) >> (16 - bit % 8)) as u32).rotate_left(later_blocks);
            later_blocks = (later_blocks + 1) % 32;
            if bit % 8 == 0 && near.starts_with(b"BZh") {
                return Ok((at, combined));
            }
        }
        until = from;
    }
    Ok((0, combined))
}

/// Only the combined CRC tells that a whole block is missing. Each block's own is checked by the share that decodes it.
fn check_stream(data: &Data<'_>, end: u64, stated: u32) -> io::Result<()> {
    let (start, combined) = combine_crcs(data, end)?;
    if combined == stated {
        return Ok(());
    }
    // A magic number may have stood there by chance, and only decoding tells.
    let mut decoder = bzip2::Decoder::new(data.reader(start), 1);
    while decoder.next_block()?.is_some_and(|bit| 8 * start + bit < end) {}
    Ok(())
}

/// A start is a magic number from which a block decodes with a right checksum.
pub(super) fn first_start(data: &Data<'_>, within: Range<u64>) -> io::Result<Option<u64>> {
    for from in (within.start..within.end.min(data.len())).step_by(SEARCH_STEP) {
        let length = (within.end - from).min(SEARCH_STEP as u64) as usize;
        for at in likely_blocks(&data.read_at(from, length + MAGIC_REACH)?).into_iter().map(|bit| from + bit / 8) {
            match Decoder::new(data, at, 1) {
                Ok(_) => return Ok(Some(at)),
                Err(error) if error.raw_os_error().is_some() => return Err(error),
                Err(_) => {}
            }
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    /// Reads on from the last block that starts before the last 100 bytes.
    fn read_from_last_block(packed: &[u8]) -> io::Result<()> {
        let last = likely_blocks(&packed[..packed.len() - 100]).pop().unwrap() / 8;
        let mut decoder = Decoder::new(&Data::Slice(packed), last, 1)?;
        while decoder.next_member()?.is_some() {}
        Ok(())
    }

    #[test]
    fn a_stream_that_is_entered_late_has_its_combined_crc_checked() {
        let mut random = fastrand::Rng::with_seed(1);
        let (text, mut stream): (Vec<_>, _) = ((0..750_000).map(|_| random.u8(..)).collect(), Vec::new());
        ::bzip2::read::BzEncoder::new(&text[..], ::bzip2::Compression::fast()).read_to_end(&mut stream).unwrap();
        let mut packed = stream.repeat(2);
        let last = likely_blocks(&packed).pop().unwrap();
        let mut decoder = bzip2::Decoder::at_block(&packed[last as usize / 8..], last % 8, 1);
        while decoder.next_block().unwrap().is_some() {}
        let (end, stated) = decoder.unchecked_end.unwrap();
        assert_eq!(combine_crcs(&Data::Slice(&packed), last / 8 * 8 + end).unwrap(), (stream.len() as u64, stated));
        read_from_last_block(&packed).unwrap();
        packed[2 * stream.len() - 2] ^= 1;
        assert!(read_from_last_block(&packed).unwrap_err().to_string().contains("combined CRC"));
    }
}
