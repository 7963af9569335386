//! gzip members. Nothing records where they start, so that is told from the bytes around a magic number.
//!
//! A start must decode for a while, to text or to a right checksum, which chance does not give. And
//! it must not lie where gzip holds bytes as they are: in a stored block or in a header, either of
//! which may hold a whole gzip file.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use flate2::bufread::GzDecoder;
use flate2::{Decompress, FlushDecompress, Status};
use memchr::memmem;

use super::decoder::MemberDecoder;
use crate::input::data::{Data, DataReader};
use crate::input::joined::skip_padding;

const MAGIC: [u8; 3] = [0x1F, 0x8B, 8];
/// The most bytes that a stored block or an extra field has, with room for the fields around it.
const REACH: usize = 66 << 10;
/// The compressed bytes that are decoded on trial.
const TRIAL: usize = 2 << 10;
const SEARCH_STEP: usize = 256 << 10;
const TRAILER: u64 = 8;

/// The length of the header that `bytes` start with, if they do. It is beyond them if they end first.
fn header_length(bytes: &[u8]) -> Option<usize> {
    let flags = *bytes.strip_prefix(&MAGIC)?.first().filter(|flags| **flags < 0x20)?;
    let mut length = 10;
    if flags & 4 != 0 {
        length += 2 + bytes.get(10..12).map_or(0, |size| usize::from(u16::from_le_bytes([size[0], size[1]])));
    }
    for _name_or_comment in [8, 16].into_iter().filter(|flag| flags & flag != 0) {
        let rest = bytes.get(length..).unwrap_or_default();
        length += memchr::memchr(0, rest).unwrap_or(rest.len()) + 1;
    }
    Some(length + if flags & 2 != 0 { 2 } else { 0 })
}

fn decodes(data: &Data<'_>, at: u64) -> io::Result<bool> {
    let Some(header) = header_length(&data.read_at(at, TRIAL)?) else { return Ok(false) };
    let packed = data.read_at(at, header + TRIAL)?;
    let (mut decoder, mut text) = (GzDecoder::new(&packed[..]), Vec::new());
    Ok(match decoder.read_to_end(&mut text) {
        Ok(_) => true,
        Err(error) => {
            let controls = text.iter().filter(|byte| matches!(byte, 1..9 | 14..32)).count();
            error.kind() == io::ErrorKind::UnexpectedEof && text.len() >= TRIAL / 2 && controls < text.len() / 32
        }
    })
}

/// Whether a deflate stream can end at `at`.
fn can_end(data: &Data<'_>, at: u64) -> io::Result<bool> {
    let next = data.read_at(at + TRAILER, MAGIC.len())?;
    Ok(at + TRAILER <= data.len() && (next == MAGIC || next.iter().all(|byte| *byte == 0)))
}

/// Whether a deflate stream can go on at `at`, after a stored block.
fn can_go_on(data: &Data<'_>, at: u64) -> io::Result<bool> {
    // A stored block of 32 KiB stands for the text that back references reach into.
    let mut packed = [&[0, 0x00, 0x80, 0xFF, 0x7F][..], &[0; 32 << 10]].concat();
    let history = packed.len() as u64;
    packed.extend(data.read_at(at, TRIAL)?);
    let (mut decoder, mut text) = (Decompress::new(false), vec![0; 64 << 10]);
    while (decoder.total_in() as usize) < packed.len() {
        match decoder.decompress(&packed[decoder.total_in() as usize..], &mut text, FlushDecompress::None) {
            Ok(Status::Ok) => {}
            Ok(Status::BufError) => break,
            Ok(Status::StreamEnd) => return can_end(data, at + decoder.total_in() - history),
            Err(_) => return Ok(false),
        }
    }
    Ok(at < data.len())
}

fn may_be_verbatim(data: &Data<'_>, at: u64) -> io::Result<bool> {
    let start = at.saturating_sub(REACH as u64);
    let before = data.read_at(start, (at - start) as usize)?;
    let reaches_it = |from: usize, length: usize| from + length > before.len();
    let mut headers = memmem::find_iter(&before, &MAGIC);
    if headers.any(|from| header_length(&before[from..]).is_some_and(|length| reaches_it(from, length))) {
        return Ok(true);
    }
    // A stored block starts with zero bits, its length, and the complement of that.
    for (from, header) in before.windows(5).enumerate() {
        if (header[1] ^ header[3]) & (header[2] ^ header[4]) != 0xFF || header[0] >= 0x40 {
            continue;
        }
        let length = header.len() + usize::from(u16::from_le_bytes([header[1], header[2]]));
        let end = start + (from + length) as u64;
        if reaches_it(from, length) && (can_end(data, end)? || can_go_on(data, end)?) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A few true starts fail this test, which only joins two segments.
pub(super) fn is_start(data: &Data<'_>, at: u64) -> io::Result<bool> {
    Ok(decodes(data, at)? && !may_be_verbatim(data, at)?)
}

pub(super) fn first_start(data: &Data<'_>, within: Range<u64>) -> io::Result<Option<u64>> {
    let mut from = within.start;
    // Small members are found without reading far.
    let mut step = TRIAL;
    while from < within.end.min(data.len()) {
        let length = (within.end - from).min(step as u64) as usize;
        for found in memmem::find_iter(&data.read_at(from, length + MAGIC.len() - 1)?, &MAGIC) {
            if is_start(data, from + found as u64)? {
                return Ok(Some(from + found as u64));
            }
        }
        from += length as u64;
        step = SEARCH_STEP.min(4 * step);
    }
    Ok(None)
}

pub(super) struct Decoder<'a>(GzDecoder<DataReader<'a>>);

impl<'a> Decoder<'a> {
    pub(super) fn new(data: &Data<'a>, at: u64) -> Self {
        Self(GzDecoder::new(data.reader(at)))
    }
}

impl MemberDecoder for Decoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }

    fn next_member(&mut self) -> io::Result<Option<u64>> {
        skip_padding(self.0.get_mut())?;
        if self.0.get_mut().fill_buf()?.is_empty() {
            return Ok(None);
        }
        let stand_in = self.0.get_ref().clone();
        let reader = std::mem::replace(self.0.get_mut(), stand_in);
        let start = reader.position();
        self.0.reset(reader);
        Ok(Some(start))
    }

    fn position(&self) -> u64 {
        self.0.get_ref().position()
    }
}
