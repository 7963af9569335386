//! xz blocks. The index at the end of each stream lists them, and each is decoded as a stream of its own.

use std::io::{self, BufRead, Cursor, Read};
use std::sync::Arc;

use liblzma::bufread::XzDecoder;

use super::decoder::MemberDecoder;
use crate::input::data::Data;

const MAGIC: &[u8] = b"\xFD7zXZ\0";
/// The length of a stream's header, and of its footer.
const FRAME: u64 = 12;
/// Enough for millions of blocks.
const MAX_INDEX: u64 = 16 << 20;

#[derive(Debug, Clone, Copy)]
pub(super) struct Block {
    pub(super) start: u64,
    unpadded_size: u64,
    text_size: u64,
    /// Those of its stream, which name the checksum.
    flags: [u8; 2],
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    crc32fast::hash(bytes).to_le_bytes()
}

fn header(flags: [u8; 2]) -> Vec<u8> {
    [MAGIC, &flags, &checksum(&flags)].concat()
}

/// The index and the footer of a stream of these blocks.
fn trailer(blocks: &[Block], flags: [u8; 2]) -> Vec<u8> {
    let mut bytes = vec![0];
    let sizes = blocks.iter().flat_map(|block| [block.unpadded_size, block.text_size]);
    for mut number in [blocks.len() as u64].into_iter().chain(sizes) {
        while number > 0x7F {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    bytes.extend(checksum(&bytes));
    let fields = [&(bytes.len() as u32 / 4 - 1).to_le_bytes()[..], &flags].concat();
    [&bytes[..], &checksum(&fields), &fields, b"YZ"].concat()
}

fn number(bytes: &mut &[u8]) -> Option<u64> {
    let digits = bytes.split_off(..=bytes.iter().take(9).position(|byte| *byte < 0x80)?)?;
    Some(digits.iter().rev().fold(0, |number, digit| number << 7 | u64::from(digit & 0x7F)))
}

/// The blocks of the stream that ends at `end`, and where it starts. All that is not a block is checked.
fn stream_before(data: &Data<'_>, end: u64) -> Option<(Vec<Block>, u64)> {
    let footer = data.read_at(end.checked_sub(FRAME)?, FRAME as usize).ok()?;
    let index_length = 4 * (u64::from(u32::from_le_bytes(*footer[4..].first_chunk()?)) + 1);
    let (flags, mut start) = ([footer[8], footer[9]], end.checked_sub(FRAME + index_length)?);
    let found = data.read_at(start, (FRAME + index_length.min(MAX_INDEX)) as usize).ok()?;
    let (mut index, mut blocks) = (&found[1..], Vec::new());
    for _ in 0..number(&mut index)? {
        blocks.push(Block { start: 0, unpadded_size: number(&mut index)?, text_size: number(&mut index)?, flags });
    }
    for block in blocks.iter_mut().rev() {
        start = start.checked_sub(block.unpadded_size.max(1).next_multiple_of(4))?;
        block.start = start;
    }
    start = start.checked_sub(FRAME)?;
    let is_intact = found == trailer(&blocks, flags) && data.read_at(start, FRAME as usize).ok()? == header(flags);
    is_intact.then_some((blocks, start))
}

/// The blocks of all streams, unless something is amiss; decoding from the start will then tell what.
pub(super) fn blocks(data: &Data<'_>) -> Option<Arc<[Block]>> {
    let (mut all, mut end) = (Vec::new(), data.len());
    while end > 0 {
        // Streams may be followed by zeros, four at a time.
        while data.read_at(end.checked_sub(4)?, 4).ok()? == [0; 4] {
            end -= 4;
        }
        let (blocks, start) = stream_before(data, end)?;
        all.extend(blocks.into_iter().rev());
        end = start;
    }
    Some(all.into_iter().rev().collect())
}

pub(super) struct Decoder<'a> {
    data: Data<'a>,
    blocks: Arc<[Block]>,
    next: usize,
    current: Option<(u64, XzDecoder<Box<dyn BufRead + 'a>>)>,
}

impl<'a> Decoder<'a> {
    /// The start of the file is taken for an empty member.
    pub(super) fn new(data: &Data<'a>, blocks: &Arc<[Block]>, at: u64) -> io::Result<Self> {
        let next = blocks.partition_point(|block| block.start < at);
        let mut decoder = Self { data: data.clone(), blocks: blocks.clone(), next, current: None };
        if at > 0 {
            decoder.next_member()?;
        }
        Ok(decoder)
    }
}

impl MemberDecoder for Decoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.current.as_mut().map_or(Ok(0), |(_, decoder)| decoder.read(buffer))
    }

    fn next_member(&mut self) -> io::Result<Option<u64>> {
        self.current = None;
        let Some(block) = self.blocks.get(self.next).copied() else { return Ok(None) };
        self.next += 1;
        let packed = self.data.reader(block.start).take(block.unpadded_size.next_multiple_of(4));
        let stream = Cursor::new(header(block.flags)).chain(packed).chain(Cursor::new(trailer(&[block], block.flags)));
        self.current = Some((block.start, XzDecoder::new(Box::new(stream))));
        Ok(Some(block.start))
    }

    fn position(&self) -> u64 {
        self.current.as_ref().map_or(0, |(start, decoder)| start + decoder.total_in())
    }
}
