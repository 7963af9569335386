//! bzip2 blocks, which start at any bit. A block's place is the byte that holds its first bit.

use std::io;
use std::ops::Range;

use super::decoder::MemberDecoder;
use crate::input::bzip2::{self, MAGIC_REACH, likely_blocks};
use crate::input::data::{Data, DataReader};

const SEARCH_STEP: usize = 256 << 10;

pub(super) struct Decoder<'a> {
    start: u64,
    decoder: bzip2::Decoder<DataReader<'a>>,
}

impl<'a> Decoder<'a> {
    /// The start of the file is taken for an empty member.
    pub(super) fn new(data: &Data<'a>, at: u64, threads: usize) -> io::Result<Self> {
        if at == 0 {
            return Ok(Self { start: 0, decoder: bzip2::Decoder::new(data.reader(0), threads) });
        }
        let bit = likely_blocks(&data.read_at(at, 1 + MAGIC_REACH)?).first().copied();
        let mut decoder = bzip2::Decoder::at_block(data.reader(at), bit.ok_or(io::ErrorKind::InvalidData)?, threads);
        decoder.next_block()?.ok_or(io::ErrorKind::InvalidData)?;
        Ok(Self { start: at, decoder })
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
        Ok(self.decoder.next_block().map_err(blame_place)?.map(|bit| self.start + bit / 8))
    }

    fn position(&self) -> u64 {
        self.start + self.decoder.position() / 8
    }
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
