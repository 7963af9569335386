//! The segments of a compressed file of lines, each as whole lines.
//!
//! A member may end anywhere. So each segment but the file's first leaves out all up to its first
//! line end, and each reads on into the next up to that same place.

use std::io::{self, Read};

use super::framing::Framing;
use super::segments::{Offer, SegmentText, Segments};
use crate::input::codec::Codec;
use crate::input::data::Data;
use crate::input::source::Share;
use crate::input::text::{Content, peek, to_utf8};
use crate::rdf::format::Format;
use crate::resources::Resources;
use crate::syntax::position::LineEnd;

/// Enough for most lines, and little to decode twice.
const STEP_BEYOND: usize = 1 << 10;

struct Lines<'s> {
    text: SegmentText<'s>,
    /// The first line end of this segment.
    first: LineEnd,
    /// The first line end after it.
    last: LineEnd,
}

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.last != LineEnd::Passed && !buffer.is_empty() {
            let mut end = self.text.read(buffer)?;
            // If no line ends in it, the segment before has read through it.
            if end == 0 && self.first != LineEnd::Sought {
                let step = buffer.len().min(STEP_BEYOND);
                let read = self.text.read_beyond(&mut buffer[..step])?;
                end = self.last.pass(&buffer[..read]);
            }
            if end == 0 {
                self.last = LineEnd::Passed;
            }
            let start = self.first.pass(&buffer[..end]);
            if start < end {
                if start > 0 {
                    buffer.copy_within(start..end, 0);
                }
                return Ok(end - start);
            }
        }
        Ok(0)
    }
}

pub(crate) struct LineSegments<'a> {
    segments: Segments<'a>,
    pub(crate) format: Format,
}

impl<'a> LineSegments<'a> {
    /// Those of a share of the file. The first is the caller's to read.
    pub(in crate::input) fn new(
        codec: Codec,
        data: &Data<'a>,
        format: Format,
        share: &Share,
    ) -> io::Result<Option<Self>> {
        let within = if let Share::Lines(bytes) = share { bytes.clone() } else { 0..data.len() };
        Framing::new(codec, data)
            .map(|framing| Ok(Self { segments: Segments::new(framing, within)?, format }))
            .transpose()
    }

    /// Where a segment starts in the file. A share may have none at all.
    pub(crate) fn start(&self, number: u64) -> Option<u64> {
        self.segments.start(number)
    }

    pub(crate) fn offer(&self, admits: impl Fn(u64) -> bool) -> Offer {
        self.segments.offer(admits)
    }

    /// Returns whether it found a segment.
    pub(crate) fn search(&self) -> bool {
        self.segments.search()
    }

    /// The threads and the memory for decoding the segment that starts at `start`.
    pub(crate) fn needs(&self, start: u64, resources: &Resources) -> (usize, usize) {
        let threads = self.segments.framing.codec.threads(resources.threads_per_decoder(), resources.decoder_memory());
        (threads, self.segments.framing.memory(start, threads))
    }

    /// Has `read` read the lines of a segment to their end. Returns whether the segment is the last.
    pub(crate) fn read<E>(
        &self,
        number: u64,
        threads: usize,
        resources: &Resources,
        read: impl FnOnce(Content<'a, '_>) -> Result<(), E>,
    ) -> io::Result<Result<bool, E>> {
        let Some(start) = self.start(number) else { return Ok(Ok(true)) };
        let text = self.segments.text(start, threads, &*resources.observer)?;
        let first = if start == 0 { LineEnd::Passed } else { LineEnd::Sought };
        let mut lines = Lines { text, first, last: LineEnd::Sought };
        let mut content = Content::Stream(Box::new(&mut lines));
        if start == 0 {
            content = peek(content).and_then(|(head, content)| to_utf8(head, content))?.1;
        }
        if let Err(error) = read(content) {
            return Ok(Err(error));
        }
        self.segments.finish(number, lines.text.next.expect("it was read to its end")).map(Ok)
    }

    /// All lines of the file, also those outside the share.
    pub(crate) fn whole(&self) -> io::Result<Content<'a, 'a>> {
        let Framing { codec, data, .. } = &self.segments.framing;
        let (head, content) = peek(Content::Stream(codec.decode(Box::new(data.reader(0)), 1)?))?;
        to_utf8(head, content).map(|(_, content)| content)
    }
}
