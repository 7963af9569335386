//! The text of a compressed file in order, with later segments decoded ahead into memory.
//!
//! The reading thread decodes every segment that no helper has begun, so a file of one member
//! costs only the search for a second.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, Cursor, Read};
use std::sync::{Condvar, Mutex};
use std::thread::{self, Scope};

use super::framing::Framing;
use super::segments::{Offer, SegmentText, Segments};
use crate::input::codec::Codec;
use crate::input::data::Data;
use crate::input::text::{Tally, fill};
use crate::resources::{Reservation, Resources};
use crate::sys::{Finally, lock, wait};

const PIECE: usize = 256 << 10;
/// What the segment that is being read may hold even when the memory is spent.
const PIECES_OF_CURRENT: usize = 4;

/// A segment that a helper has begun.
#[derive(Default)]
struct Ahead {
    pieces: VecDeque<Vec<u8>>,
    /// Once it has ended: where the next member starts, if there is one.
    end: Option<io::Result<Option<u64>>>,
}

struct State {
    ahead: BTreeMap<u64, Ahead>,
    /// The segment that is being read.
    current: u64,
    /// For all pieces.
    reservation: Reservation,
    helpers: usize,
    has_stopped: bool,
}

struct Shared<'s> {
    segments: Segments<'s>,
    resources: &'s Resources,
    threads: usize,
    state: Mutex<State>,
    changed: Condvar,
}

impl<'s> Shared<'s> {
    fn stop(&self) {
        lock(&self.state).has_stopped = true;
        self.changed.notify_all();
    }

    /// Starts one more helper, if there may be more. Without any, the reading thread does all.
    fn spawn<'t>(&'t self, scope: &'t Scope<'t, '_>) {
        let mut state = lock(&self.state);
        if state.helpers < self.threads {
            state.helpers += usize::from(thread::Builder::new().spawn_scoped(scope, move || self.help(scope)).is_ok());
        }
    }

    fn help<'t>(&'t self, scope: &'t Scope<'t, '_>) {
        let _stop_on_panic = Finally(|| {
            if thread::panicking() {
                self.stop()
            }
        });
        let (reservations, limit) = (&self.resources.reservations, self.resources.decoder_memory());
        let mut state = lock(&self.state);
        while !state.has_stopped {
            let next = self.segments.next_start();
            let memory = next.map_or(0, |start| self.segments.framing.memory(start, 1));
            let reservation = reservations.try_reserve(memory, limit);
            let is_near = |number| reservation.is_some() && number <= state.current + self.threads as u64;
            match if next.is_some() { self.segments.offer(is_near) } else { self.segments.offer_search(is_near) } {
                Offer::Done => return,
                Offer::NotNow => {
                    drop(reservation);
                    state = wait(&self.changed, state);
                    continue;
                }
                Offer::Search => {
                    drop(state);
                    self.segments.search();
                }
                Offer::Segment(number) => {
                    state.ahead.insert(number, Ahead::default());
                    drop(state);
                    self.changed.notify_all();
                    self.spawn(scope);
                    let end = self.decode(number);
                    lock(&self.state).ahead.entry(number).or_default().end = Some(end);
                    self.changed.notify_all();
                }
            }
            state = lock(&self.state);
        }
    }

    fn decode(&self, number: u64) -> io::Result<Option<u64>> {
        let start = self.segments.start(number).expect("it was offered");
        let mut text = self.segments.text(start, 1, &*self.resources.observer)?;
        while text.next.is_none() {
            let mut state = lock(&self.state);
            loop {
                let is_urgent = state.current == number && state.ahead[&number].pieces.len() < PIECES_OF_CURRENT;
                if state.has_stopped {
                    return Err(io::Error::other("stopped"));
                }
                if state
                    .reservation
                    .try_grow(PIECE, if is_urgent { usize::MAX } else { self.resources.decoder_memory() })
                {
                    break;
                }
                state = wait(&self.changed, state);
            }
            drop(state);
            let (mut piece, mut counted) = (vec![0; PIECE], Tally(&mut text, 0));
            let outcome = fill(&mut counted, &mut piece);
            piece.truncate(counted.1 as usize);
            let mut state = lock(&self.state);
            state.ahead.entry(number).or_default().pieces.push_back(piece);
            if state.current == number {
                self.changed.notify_all();
            }
            outcome?;
        }
        Ok(text.next.flatten())
    }
}

enum Reading<'s> {
    Own(SegmentText<'s>),
    /// The piece at hand of a helper's segment.
    Helped(Cursor<Vec<u8>>),
    Ended,
}

struct InOrder<'s> {
    shared: &'s Shared<'s>,
    reading: Reading<'s>,
    number: u64,
    /// Set once a search has proved wrong.
    is_alone: bool,
}

impl<'s> InOrder<'s> {
    fn own(&self, start: u64) -> io::Result<SegmentText<'s>> {
        self.shared.segments.text(start, 1, &*self.shared.resources.observer)
    }

    /// What to read once the current segment has ended at `next`.
    fn after(&mut self, next: Option<u64>) -> io::Result<Reading<'s>> {
        let shared = self.shared;
        self.is_alone = self.is_alone || shared.segments.finish(self.number, next).is_err();
        let Some(start) = next else { return Ok(Reading::Ended) };
        if self.is_alone {
            shared.stop();
            return self.own(start).map(|text| Reading::Own(text.without_end()));
        }
        let mut state = lock(&shared.state);
        state.ahead.remove(&self.number);
        self.number += 1;
        state.current = self.number;
        let is_ours = shared.segments.offer(|number| number == self.number) == Offer::Segment(self.number);
        drop(state);
        shared.changed.notify_all();
        if is_ours { self.own(start).map(Reading::Own) } else { Ok(Reading::Helped(Cursor::default())) }
    }

    fn next_piece(&mut self) -> io::Result<Reading<'s>> {
        let mut state = lock(&self.shared.state);
        loop {
            let has_stopped = state.has_stopped;
            let ahead = state.ahead.entry(self.number).or_default();
            if let Some(piece) = ahead.pieces.pop_front() {
                state.reservation.shrink(PIECE);
                self.shared.changed.notify_all();
                return Ok(Reading::Helped(Cursor::new(piece)));
            }
            if let Some(end) = ahead.end.take() {
                drop(state);
                return end.inspect_err(|_| self.shared.stop()).and_then(|next| self.after(next));
            }
            if has_stopped {
                return Err(io::Error::other("a decoding thread has failed"));
            }
            state = wait(&self.shared.changed, state);
        }
    }
}

impl Read for InOrder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            self.reading = match &mut self.reading {
                Reading::Ended => break,
                Reading::Own(text) => match text.read(buffer)? {
                    0 => {
                        let next = text.next.flatten();
                        self.after(next)?
                    }
                    read => return Ok(read),
                },
                Reading::Helped(piece) => match piece.read(buffer)? {
                    0 => self.next_piece()?,
                    read => return Ok(read),
                },
            };
        }
        Ok(0)
    }
}

/// Calls `read` with the text of `data`, which up to `threads` others help to decode. Returns
/// `None`, without calling it, if they cannot. If it `is_steady`, the text before a fault does not depend on the threads.
pub(in crate::input) fn decode_in_order<T>(
    codec: Codec,
    data: &Data<'_>,
    threads: usize,
    is_steady: bool,
    resources: &Resources,
    read: impl FnOnce(Box<dyn Read + '_>) -> T,
) -> Option<T> {
    // The decoder of bzip2 has threads of its own.
    let framing = Framing::new(codec, data).filter(|_| (threads > 1 || is_steady) && codec != Codec::Bzip2)?;
    let mut segments = Segments::new(framing, 0..data.len()).ok()?;
    segments.is_steady = is_steady;
    if segments.offer(|_| true) != Offer::Search {
        return None;
    }
    let reservation = resources.reservations.reserve(0);
    let state = State { ahead: BTreeMap::new(), current: 0, reservation, helpers: 0, has_stopped: false };
    let shared = Shared { segments, resources, threads, state: Mutex::new(state), changed: Condvar::new() };
    let first = shared.segments.text(0, 1, &*resources.observer).ok()?;
    thread::scope(|scope| {
        let _stop = Finally(|| shared.stop());
        shared.spawn(scope);
        Some(read(Box::new(InOrder { shared: &shared, reading: Reading::Own(first), number: 0, is_alone: false })))
    })
}
