//! zstd frames. Each block states its length, so the next frame is found by hopping over them (RFC 8878, section 3.1).

use std::io::{self, BufRead};
use std::ops::Range;

use memchr::memmem;
use zstd::stream::raw::{self, DParameter, Operation};

use super::decoder::{MemberDecoder, Search};
use crate::input::codec::ZSTD_WINDOW_LOG;
use crate::input::data::{Data, DataReader};

const MAGIC: [u8; 4] = [0x28, 0xB5, 0x2F, 0xFD];
const MAX_BLOCK: u32 = 128 << 10;
/// A share that starts within this many bytes hops there from the start of the file.
const HOPPED_TO: u64 = if cfg!(test) { 100_000 } else { 256 << 20 };
/// Further on, a magic number is a start if the hops from it go on this far. A frame that is only
/// the content of a block meets the header of the next one before.
const HOPS_ON_TRIAL: u64 = 8 * MAX_BLOCK as u64;
const SEARCH_STEP: usize = 256 << 10;

/// Moves past a frame's header, a block or a skippable frame. Returns false if none stands there.
fn hop(data: &Data<'_>, search: &mut Search) -> io::Result<bool> {
    let length = match (search.frame_has_checksum, &data.read_at(search.at, 8)?[..]) {
        (None, [0x50..=0x5F, 0x2A, 0x4D, 0x18, a, b, c, d]) => 8 + u64::from(u32::from_le_bytes([*a, *b, *c, *d])),
        (None, [a, b, c, d, flags, ..]) if [*a, *b, *c, *d] == MAGIC && flags & 8 == 0 => {
            search.frame_has_checksum = Some(flags & 4 != 0);
            let is_single_segment = u64::from(flags >> 5 & 1);
            let content_size = [is_single_segment, 2, 4, 8][usize::from(flags >> 6)];
            5 + (1 - is_single_segment) + [0, 1, 2, 4][usize::from(flags & 3)] + content_size
        }
        (Some(has_checksum), [a, b, c, ..]) => {
            let header = u32::from_le_bytes([*a, *b, *c, 0]);
            let (is_last, kind, size) = (header & 1 == 1, header >> 1 & 3, header >> 3);
            if kind == 3 || size > MAX_BLOCK {
                return Ok(false);
            }
            if is_last {
                search.frame_has_checksum = None;
            }
            3 + u64::from(if kind == 1 { 1 } else { size }) + if is_last && has_checksum { 4 } else { 0 }
        }
        _ => return Ok(false),
    };
    search.at += length;
    Ok(search.at <= data.len())
}

/// Of the frames, those that are not skippable start segments.
pub(super) fn is_start(data: &Data<'_>, at: u64) -> io::Result<bool> {
    Ok(data.read_at(at, MAGIC.len())? == MAGIC)
}

/// The first start `within`, hopping on from `search`, which is moved past what has none.
pub(super) fn search(data: &Data<'_>, search: &mut Search, within: Range<u64>) -> io::Result<Option<u64>> {
    while search.at < within.end {
        if search.frame_has_checksum.is_none() && search.at >= within.start && is_start(data, search.at)? {
            return Ok(Some(search.at));
        }
        if !hop(data, search)? {
            search.at = u64::MAX;
        }
    }
    Ok(None)
}

fn hops_on(data: &Data<'_>, at: u64) -> io::Result<bool> {
    let mut search = Search::from_start(at);
    while search.at < at + HOPS_ON_TRIAL && (search.at < data.len() || search.frame_has_checksum.is_some()) {
        if !hop(data, &mut search)? {
            return Ok(false);
        }
    }
    Ok(true)
}

pub(super) fn first_start(data: &Data<'_>, within: Range<u64>) -> io::Result<Option<u64>> {
    if within.start <= HOPPED_TO {
        return search(data, &mut Search::from_start(0), within);
    }
    for from in (within.start..within.end.min(data.len())).step_by(SEARCH_STEP) {
        let length = (within.end - from).min(SEARCH_STEP as u64) as usize;
        for found in memmem::find_iter(&data.read_at(from, length + MAGIC.len() - 1)?, &MAGIC) {
            if hops_on(data, from + found as u64)? {
                return Ok(Some(from + found as u64));
            }
        }
    }
    Ok(None)
}

pub(super) struct Decoder<'a> {
    reader: DataReader<'a>,
    decoder: raw::Decoder<'static>,
    has_ended: bool,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(data: &Data<'a>, at: u64) -> io::Result<Self> {
        let mut decoder = raw::Decoder::new()?;
        decoder.set_parameter(DParameter::WindowLogMax(ZSTD_WINDOW_LOG))?;
        Ok(Self { reader: data.reader(at), decoder, has_ended: false })
    }
}

impl MemberDecoder for Decoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended {
            let packed = self.reader.fill_buf()?;
            let (is_at_end, step) = (packed.is_empty(), self.decoder.run_on_buffers(packed, buffer)?);
            self.reader.consume(step.bytes_read);
            self.has_ended = step.remaining == 0;
            if step.bytes_written > 0 {
                return Ok(step.bytes_written);
            }
            if is_at_end && !self.has_ended {
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "incomplete frame"));
            }
        }
        Ok(0)
    }

    fn next_member(&mut self) -> io::Result<Option<u64>> {
        self.has_ended = self.reader.fill_buf()?.is_empty();
        Ok((!self.has_ended).then(|| self.reader.position()))
    }

    fn position(&self) -> u64 {
        self.reader.position()
    }
}
