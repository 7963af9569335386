//! Dividing a compressed file into segments while it is read.
//!
//! A segment ends at the first start that lies a stride beyond its own, which depends on the file
//! alone. Its decoder finds that place by getting there. An idle thread may search ahead for it,
//! and the decoder then proves the search right.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Mutex;

use super::decoder::{MemberDecoder, Search};
use super::framing::Framing;
use crate::input::codec::{Codec, blame};
use crate::input::data::Data;
use crate::input::salvage::Steady;
use crate::resources::Observer;
use crate::sys::lock;

/// A file is divided into about this many segments, within the bounds below. A short stride repeats
/// the cost of starting a decoder. Checkpoints count segments, so a change here needs a new kind of those.
const SEGMENTS: u64 = 256;
const STRIDE: [u64; 2] = [if cfg!(test) { 100 } else { 16 << 10 }, 1 << 20];
/// What a thread searches before it looks for other work.
const SEARCH_STEP: u64 = 4 << 20;
/// A file that has no start for this long is likely one member, and not worth reading twice.
const LONGEST_SEARCH: u64 = 4 << 30;

/// What an input that is divided has for a thread to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Offer {
    /// To read the segment with this number.
    Segment(u64),
    /// To search for the next.
    Search,
    NotNow,
    Done,
}

struct State {
    starts: Vec<u64>,
    taken: usize,
    /// For the start after the last one, unless a thread is at it or has given up.
    search: Option<Search>,
    is_complete: bool,
}

pub(super) struct Segments<'a> {
    pub(super) framing: Framing<'a>,
    /// No segment starts here or later.
    end: u64,
    stride: u64,
    /// Whether the text before a fault must be the same whoever decodes it.
    pub(super) is_steady: bool,
    state: Mutex<State>,
}

/// Whether a file can be divided at all.
pub(in crate::input) fn has_second_member(codec: Codec, data: &Data<'_>) -> bool {
    Framing::new(codec, data).is_some_and(|framing| matches!(framing.first_start(1..data.len()), Ok(Some(_))))
}

impl<'a> Segments<'a> {
    /// Those that start `within`. The first, if there is one, is the caller's to read.
    pub(super) fn new(framing: Framing<'a>, within: Range<u64>) -> io::Result<Self> {
        let first = framing.first_start(within.clone())?;
        let stride = match framing.codec {
            // Its decoder has threads of its own.
            Codec::Bzip2 => u64::MAX,
            _ => (framing.data.len() / SEGMENTS).clamp(STRIDE[0], STRIDE[1]),
        };
        let state = State {
            starts: Vec::from_iter(first),
            taken: 1,
            search: first.map(Search::from_start),
            is_complete: first.is_none(),
        };
        Ok(Self { framing, end: within.end, stride, is_steady: false, state: Mutex::new(state) })
    }

    pub(super) fn start(&self, number: u64) -> Option<u64> {
        lock(&self.state).starts.get(number as usize).copied()
    }

    /// Of the segment that is offered next, if it is known.
    pub(super) fn next_start(&self) -> Option<u64> {
        let state = lock(&self.state);
        state.starts.get(state.taken).copied()
    }

    /// `admits` tells whether the segment with a number may begin. The search that is offered is the caller's to do.
    pub(super) fn offer(&self, admits: impl Fn(u64) -> bool) -> Offer {
        self.offer_any(true, admits)
    }

    /// The same, but a segment that has just been found is left for the next call.
    pub(super) fn offer_search(&self, admits: impl Fn(u64) -> bool) -> Offer {
        self.offer_any(false, admits)
    }

    fn offer_any(&self, takes_segment: bool, admits: impl Fn(u64) -> bool) -> Offer {
        let mut state = lock(&self.state);
        let next = state.taken;
        match state.starts.last() {
            _ if next >= state.starts.len() && state.is_complete => Offer::Done,
            _ if !admits(next as u64) => Offer::NotNow,
            _ if next < state.starts.len() && !takes_segment => Offer::Search,
            _ if next < state.starts.len() => {
                state.taken += 1;
                Offer::Segment(next as u64)
            }
            Some(last) if state.search.is_some() && last.saturating_add(self.stride) < self.end => Offer::Search,
            _ => Offer::NotNow,
        }
    }

    /// Searches a little further, unless another thread does. Returns whether it found a start.
    pub(super) fn search(&self) -> bool {
        let mut state = lock(&self.state);
        let (Some(mut search), Some(last)) = (state.search.take(), state.starts.last().copied()) else { return false };
        drop(state);
        let from = last.saturating_add(self.stride);
        let until = from.max(search.at).saturating_add(SEARCH_STEP).min(self.end);
        let found = self.framing.search(&mut search, from..until);
        let mut state = lock(&self.state);
        match found {
            // The decoder was there first.
            _ if state.is_complete || state.starts.last() != Some(&last) => {}
            Ok(Some(start)) => {
                state.starts.push(start);
                state.search = Some(Search::from_start(start));
                return true;
            }
            Ok(None) if search.at < self.end.min(last + LONGEST_SEARCH) => state.search = Some(search),
            // An error is the decoder's to report, in its place.
            _ => {}
        }
        false
    }

    /// Notes that a segment has ended where the member `next` starts, or with the file. Returns
    /// whether it is the last, and fails if a search has taken something within it for a start.
    pub(super) fn finish(&self, number: u64, next: Option<u64>) -> io::Result<bool> {
        let ours = next.filter(|next| *next < self.end);
        let mut state = lock(&self.state);
        let mut guessed = state.starts.get(number as usize + 1).copied();
        match (guessed, ours) {
            (None, Some(start)) => {
                state.starts.push(start);
                state.search = Some(Search::from_start(start));
                return Ok(false);
            }
            (Some(_), _) if guessed == ours => return Ok(false),
            (Some(_), _) => {}
            (None, None) => {
                state.is_complete = true;
                drop(state);
                // This is how the share after ours finds its start.
                guessed = self.framing.first_start(self.end..next.map_or(self.framing.data.len(), |next| next + 1))?;
                if guessed == next {
                    return Ok(true);
                }
            }
        }
        let (at, codec) = (guessed.or(next).unwrap_or(0), self.framing.codec.name());
        let reason =
            format!("the {codec} data near byte {at} reads in two ways; pipe it in, so that it is read from its start");
        Err(io::Error::new(io::ErrorKind::InvalidData, reason))
    }

    /// The text of the segment that starts at `start`. Its bytes count as progress.
    pub(super) fn text<'s>(
        &'s self,
        start: u64,
        threads: usize,
        observer: &'s dyn Observer,
    ) -> io::Result<SegmentText<'s>> {
        let decoder = self.framing.decoder(start, threads).map_err(|error| blame(self.framing.codec.name(), error))?;
        let ends_from = start.saturating_add(self.stride).min(self.end);
        let steady = self.is_steady.then(Steady::new);
        Ok(SegmentText { framing: &self.framing, decoder, steady, ends_from, counted: start, observer, next: None })
    }
}

pub(super) struct SegmentText<'s> {
    framing: &'s Framing<'s>,
    decoder: Box<dyn MemberDecoder + 's>,
    steady: Option<Steady>,
    ends_from: u64,
    counted: u64,
    observer: &'s dyn Observer,
    /// Once it has ended: where the next member starts, if there is one.
    pub(super) next: Option<Option<u64>>,
}

impl SegmentText<'_> {
    /// Makes it go on to the end of the file.
    pub(super) fn without_end(self) -> Self {
        Self { ends_from: u64::MAX, ..self }
    }

    fn read_own(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.next.is_none() && !buffer.is_empty() {
            let read = match &mut self.steady {
                Some(steady) => steady.read(buffer, |piece| self.decoder.read(piece))?,
                None => self.decoder.read(buffer)?,
            };
            let position = self.decoder.position().max(self.counted);
            self.observer.advance(position - std::mem::replace(&mut self.counted, position));
            if read > 0 {
                return Ok(read);
            }
            match self.decoder.next_member()? {
                Some(start) if start < self.ends_from || !self.framing.is_start(start)? => {}
                next => self.next = Some(next),
            }
        }
        Ok(0)
    }

    /// Reads what follows the segment, once that has ended.
    pub(super) fn read_beyond(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut read = || loop {
            let read = if self.next == Some(None) { return Ok(0) } else { self.decoder.read(buffer)? };
            if read > 0 || self.decoder.next_member()?.is_none() {
                return Ok(read);
            }
        };
        read().map_err(|error| blame(self.framing.codec.name(), error))
    }
}

impl Read for SegmentText<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_own(buffer).map_err(|error| blame(self.framing.codec.name(), error))
    }
}
