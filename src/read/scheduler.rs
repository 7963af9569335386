//! Tells each thread what to do next.
//!
//! Parsing a chunk that waits comes first, the earliest of the input. A thread that finds none
//! becomes a reader. A reader that is ahead of the others parses its own chunks, and one that
//! has to wait parses anyone's. So no thread sleeps while there is work, whatever the inputs are.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex};

use super::divided::Divided;
use super::event::Place;
use super::reorder::ReorderBuffer;
use super::task::Task;
use crate::input::Offer;
use crate::sys::{inputs_at_once, lock, wait};

/// The chunks that may wait for each thread that is free to take them.
const QUEUED: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Both,
    ReadOnly,
    ParseOnly,
}

pub(super) enum Work<'a> {
    Chunk(Task<'a>),
    Input(usize),
    Segment(Arc<Divided<'a>>, u64),
    Search(Arc<Divided<'a>>),
}

struct Shared<'a> {
    divided: Arc<Divided<'a>>,
    readers: usize,
}

#[derive(Default)]
struct State<'a> {
    chunks: BTreeMap<Place, Task<'a>>,
    /// The inputs that may have more segments.
    shared: BTreeMap<usize, Shared<'a>>,
    next_input: usize,
    readers: usize,
    /// The readers that wait, whether or not they parse meanwhile.
    held_back: usize,
    /// The threads that sleep on each condition.
    idle: usize,
    blocked: usize,
}

pub(super) struct Scheduler<'a> {
    state: Mutex<State<'a>>,
    /// For threads that have nothing to do.
    has_work: Condvar,
    /// For readers that are held back.
    has_changed: Condvar,
    inputs: usize,
    /// The threads that parse.
    parsers: usize,
    most_readers: usize,
}

impl<'a> State<'a> {
    /// A segment or a search, from the first input that has one to offer.
    fn offer(&mut self, wanted: impl Fn(&Shared<'a>) -> bool, events: &ReorderBuffer<'_>) -> Option<Work<'a>> {
        let mut work = None;
        self.shared.retain(|input, shared| {
            if work.is_some() || !wanted(shared) {
                return true;
            }
            let has_room = |segment| events.standing(Place { input: *input, segment, step: 0 }).has_room;
            match shared.divided.offer(|segment| shared.readers == 0 || has_room(segment)) {
                Offer::Segment(number) => {
                    shared.readers += 1;
                    work = Some(Work::Segment(shared.divided.clone(), number));
                }
                Offer::Search => work = Some(Work::Search(shared.divided.clone())),
                Offer::NotNow => {}
                Offer::Done => return false,
            }
            true
        });
        work
    }
}

impl<'a> Scheduler<'a> {
    pub(super) fn new(inputs: usize, parsers: usize) -> Self {
        let (has_work, has_changed) = (Condvar::new(), Condvar::new());
        Self { state: Mutex::default(), has_work, has_changed, inputs, parsers, most_readers: inputs_at_once() }
    }

    /// Wakes a thread. If that leaves work behind, it wakes the next.
    fn wake_one(&self, state: &State<'a>) {
        if state.idle > 0 && (!state.chunks.is_empty() || !state.shared.is_empty()) {
            self.has_work.notify_one();
        } else if state.blocked > 0 && !state.chunks.is_empty() {
            self.has_changed.notify_one();
        }
    }

    /// To be called after a change that a thread may be waiting for.
    pub(super) fn wake(&self, has_stopped: bool) {
        self.wake_all(&lock(&self.state), has_stopped);
    }

    fn wake_all(&self, state: &State<'a>, has_stopped: bool) {
        if state.blocked > 0 {
            self.has_changed.notify_all();
        }
        if has_stopped { self.has_work.notify_all() } else { self.wake_one(state) }
    }

    /// An input that is begun always has a reader before another is begun. Else every thread might
    /// be held back in a later input, and none be left for the one that they wait for.
    fn to_read(&self, state: &mut State<'a>, events: &ReorderBuffer<'_>) -> Option<Work<'a>> {
        if state.readers == self.most_readers {
            return None;
        }
        let work = match state.offer(|shared| shared.readers == 0, events) {
            Some(work) => work,
            // A new input costs no search.
            None if state.next_input < self.inputs => {
                state.next_input += 1;
                Work::Input(state.next_input - 1)
            }
            None => state.offer(|_| true, events)?,
        };
        state.readers += usize::from(!matches!(work, Work::Search(_)));
        Some(work)
    }

    /// Waits for something to do. After an input or a segment, [`end_reading`](Self::end_reading) must be called.
    pub(super) fn next(&self, role: Role, events: &ReorderBuffer<'_>) -> Option<Work<'a>> {
        let mut state = lock(&self.state);
        while !events.has_stopped() {
            let chunk = if role == Role::ReadOnly { None } else { state.chunks.pop_first() };
            if let Some((_, task)) = chunk {
                if role == Role::ParseOnly {
                    self.has_changed.notify_one()
                } else {
                    self.wake_one(&state)
                }
                return Some(Work::Chunk(task));
            }
            if let Some(work) = if role == Role::ParseOnly { None } else { self.to_read(&mut state, events) } {
                self.wake_one(&state);
                return Some(work);
            }
            if state.readers == 0 && state.next_input == self.inputs && state.shared.is_empty() {
                self.has_work.notify_all();
                break;
            }
            state.idle += 1;
            state = wait(&self.has_work, state);
            state.idle -= 1;
        }
        None
    }

    /// Offers the other segments of an input whose first the caller reads.
    pub(super) fn share(&self, divided: &Arc<Divided<'a>>) {
        let mut state = lock(&self.state);
        state.shared.insert(divided.input, Shared { divided: divided.clone(), readers: 1 });
        self.wake_one(&state);
    }

    pub(super) fn end_reading(&self, input: usize, has_failed: bool) {
        let mut state = lock(&self.state);
        state.readers -= 1;
        match state.shared.get_mut(&input) {
            Some(shared) if !has_failed => shared.readers -= 1,
            _ => _ = state.shared.remove(&input),
        }
        // Its decoder's memory is free.
        self.wake_all(&state, false);
    }

    /// Queues a chunk. If enough wait, its reader does its own oldest ones with `parse`, or else waits.
    pub(super) fn submit(
        &self,
        task: Task<'a>,
        is_head: bool,
        events: &ReorderBuffer<'_>,
        parse: Option<&mut dyn FnMut(Task<'a>)>,
    ) {
        let own = task.place.segment_start()..=task.place;
        let mut state = lock(&self.state);
        state.chunks.insert(task.place, task);
        let Some(parse) = parse else {
            self.wake_one(&state);
            while state.chunks.len() > QUEUED && !events.has_stopped() {
                state.blocked += 1;
                state = wait(&self.has_changed, state);
                state.blocked -= 1;
            }
            return;
        };
        loop {
            // The head keeps chunks ready even for the threads that are reading, which take them as soon as they can.
            let takers = if is_head { 2 * (self.parsers - 1) } else { self.parsers - state.readers + state.held_back };
            let oldest = state.chunks.range(own.clone()).next().map(|(place, _)| *place);
            let task =
                oldest.filter(|_| state.chunks.len() > QUEUED * takers).and_then(|place| state.chunks.remove(&place));
            self.wake_one(&state);
            let Some(task) = task else { return };
            drop(state);
            parse(task);
            state = lock(&self.state);
        }
    }

    /// Holds a reader back until `is_ready` or the reading has stopped. Meanwhile it does chunks with `parse`.
    pub(super) fn hold_back(
        &self,
        is_ready: &mut dyn FnMut() -> bool,
        events: &ReorderBuffer<'_>,
        mut parse: Option<&mut dyn FnMut(Task<'a>)>,
    ) {
        let mut state = lock(&self.state);
        state.held_back += 1;
        while !events.has_stopped() && !is_ready() {
            if let Some(parse) = &mut parse
                && let Some((_, task)) = state.chunks.pop_first()
            {
                self.wake_one(&state);
                drop(state);
                parse(task);
                state = lock(&self.state);
            } else {
                state.blocked += 1;
                state = wait(&self.has_changed, state);
                state.blocked -= 1;
            }
        }
        state.held_back -= 1;
        self.wake_one(&state);
    }
}
