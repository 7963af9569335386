//! The reorder buffer: it puts events back in the order of the input, for the reporter.
//!
//! The segment whose events are due is the *head*. The head, the rest of its input and all later
//! inputs each have room of their own, so that what is read ahead never holds the head back.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::event::{Event, Place};
use super::progress::{Counts, Position, Progress};
use super::report::Report;
use super::reporter::Reporter;
use crate::error::{Error, Result};
use crate::resources::Resources;
use crate::sys::{Stopwatch, lock, unwrap_mutex};

/// The bytes of each kind of room, for each thread.
const ROOM: usize = 1 << 20;
/// Light events are reported together, to take the lock less often.
const REPORTED_AT_ONCE: usize = 4 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Standing {
    /// Whether all earlier segments are reported.
    pub(super) is_head: bool,
    pub(super) has_room: bool,
}

/// The events of an input up to the first that is missing or has failed.
#[derive(Clone, Default)]
struct Tracker {
    next: Place,
    position: Position,
    counts: Counts,
    has_notices: bool,
    has_ended: bool,
    /// Of all its events that wait.
    weight: usize,
}

impl Tracker {
    fn take_in(&mut self, waiting: &BTreeMap<Place, Event<'_>>) {
        while let Some(event) = waiting.get(&self.next).filter(|_| !self.has_ended) {
            match event {
                Event::Failed(_) => return,
                Event::Chunk(outcome) if outcome.is_cut_short => return,
                Event::Chunk(outcome) => {
                    self.position = self.position.max(Position { segment: self.next.segment, offset: outcome.end });
                    self.has_notices |= !outcome.errors.is_empty() || outcome.ignored_in.is_some();
                }
                Event::PassedOver(..) | Event::Unreadable { .. } => self.has_notices = true,
                Event::EndOfInput(_) => self.has_ended = true,
                _ => {}
            }
            self.counts += event.counts();
            self.next = event.after(self.next);
        }
    }

    fn progress(&self) -> Progress {
        Progress { position: self.position, finished: (self.has_ended && !self.has_notices).then_some(self.counts) }
    }
}

#[derive(Default)]
struct Queue<'a> {
    /// The first place that is not reported yet.
    due: Place,
    waiting: BTreeMap<Place, Event<'a>>,
    /// For each input that has begun.
    trackers: Vec<Tracker>,
    /// Of the events that wait, by the first place of their segment and in all.
    weights: BTreeMap<Place, usize>,
    weight: usize,
    is_reporting: bool,
    error: Option<Error>,
}

/// Some events of the head, in order.
struct Due<'a> {
    events: Vec<Event<'a>>,
    weight: usize,
    /// The place after them.
    next: Place,
}

impl<'a> Queue<'a> {
    fn add(&mut self, place: Place, event: Event<'a>) {
        while self.trackers.len() <= place.input {
            let next = Place { input: self.trackers.len(), ..Place::default() };
            self.trackers.push(Tracker { next, ..Tracker::default() });
        }
        let weight = event.weight();
        self.waiting.insert(place, event);
        self.trackers[place.input].take_in(&self.waiting);
        self.trackers[place.input].weight += weight;
        *self.weights.entry(place.segment_start()).or_default() += weight;
        self.weight += weight;
    }

    /// They keep their room until they are [passed](Self::pass).
    fn take_due(&mut self) -> Option<Due<'a>> {
        let mut due = Due { events: Vec::new(), weight: 0, next: self.due };
        while let Some(event) = self.waiting.remove(&due.next) {
            due.weight += event.weight();
            due.next = event.after(due.next);
            due.events.push(event);
            if due.next.step == 0 || due.weight >= REPORTED_AT_ONCE {
                break;
            }
        }
        (!due.events.is_empty()).then_some(due)
    }

    fn pass(&mut self, due: &Due<'_>) {
        let passed = std::mem::replace(&mut self.due, due.next);
        self.trackers[passed.input].weight -= due.weight;
        self.weight -= due.weight;
        match self.weights.get_mut(&passed.segment_start()) {
            Some(left) if due.next.step > 0 => *left -= due.weight,
            _ => _ = self.weights.remove(&passed.segment_start()),
        }
    }

    fn head_weight(&self) -> usize {
        self.weights.get(&self.due.segment_start()).copied().unwrap_or(0)
    }

    fn progress(&self) -> Vec<Progress> {
        self.trackers.iter().map(Tracker::progress).collect()
    }
}

pub(super) struct ReorderBuffer<'a> {
    queue: Mutex<Queue<'a>>,
    reporter: Mutex<Reporter<'a>>,
    has_stopped: AtomicBool,
    room: usize,
    /// For the later segments of the head's input.
    room_in_input: usize,
    serial: &'a Stopwatch,
}

impl<'a> ReorderBuffer<'a> {
    pub(super) fn new(reporter: Reporter<'a>, resources: &'a Resources) -> Self {
        let room = ROOM * resources.thread_count();
        Self {
            queue: Mutex::default(),
            has_stopped: AtomicBool::new(false),
            room,
            // A segment can be decoded ahead only as far as its output can wait.
            room_in_input: if reporter.has_output() { room.max(resources.workspace() / 4) } else { room },
            reporter: Mutex::new(reporter),
            serial: &resources.serial,
        }
    }

    /// Whether one more event of the segment of `place` may be set going.
    pub(super) fn standing(&self, place: Place) -> Standing {
        let queue = lock(&self.queue);
        let is_head = place.segment_start() == queue.due.segment_start();
        let of_input = queue.trackers.get(queue.due.input).map_or(0, |tracker| tracker.weight);
        let has_room = if is_head {
            queue.head_weight() <= self.room
        } else if place.input == queue.due.input {
            of_input - queue.head_weight() <= self.room_in_input
        } else {
            queue.weight - of_input <= self.room
        };
        Standing { is_head, has_room }
    }

    pub(super) fn has_stopped(&self) -> bool {
        self.has_stopped.load(SeqCst)
    }

    /// How much of each input has reached the sinks.
    pub(super) fn progress(&self) -> Vec<Progress> {
        lock(&self.queue).progress()
    }

    /// Adds events, and reports all that are due unless another thread is doing so. Calls
    /// `on_change` when a standing may have improved or the reading has stopped.
    pub(super) fn enter(&self, events: impl IntoIterator<Item = (Place, Event<'a>)>, on_change: impl Fn()) {
        let mut queue = lock(&self.queue);
        events.into_iter().for_each(|(place, event)| queue.add(place, event));
        if std::mem::replace(&mut queue.is_reporting, true) {
            return;
        }
        while !self.has_stopped() {
            let Some(mut due) = queue.take_due() else { break };
            drop(queue);
            let reported = self.serial.time(|| {
                let mut reporter = lock(&self.reporter);
                due.events.drain(..).try_for_each(|event| reporter.report(event))
            });
            if let Err(error) = reported {
                self.stop(error);
                return on_change();
            }
            queue = lock(&self.queue);
            let was_full = queue.head_weight() > self.room;
            queue.pass(&due);
            if due.next.step == 0 || was_full && queue.head_weight() <= self.room {
                drop(queue);
                on_change();
                queue = lock(&self.queue);
            }
        }
        queue.is_reporting = false;
    }

    /// Ends the reading. The first error counts.
    pub(super) fn stop(&self, error: Error) {
        lock(&self.queue).error.get_or_insert(error);
        self.has_stopped.store(true, SeqCst);
    }

    pub(super) fn close(self) -> Result<(Report, Vec<Progress>)> {
        let queue = unwrap_mutex(self.queue);
        let progress = queue.progress();
        queue.error.map_or_else(|| Ok((unwrap_mutex(self.reporter).into_report()?, progress)), Err)
    }
}
