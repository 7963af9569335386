//! Puts the outcomes of chunks back in the order of the input.
//!
//! Only here do lines get their numbers and faults their consequences, so the report, and which
//! error comes first, are the same at any thread count.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::Output;
use super::excerpt::Excerpt;
use super::parser::{Parser, Report};
use super::progress::{Counts, Progress, Tracker};
use crate::error::{About, Error, Result, SyntaxError};
use crate::input::Unchanged;
use crate::sys::{lock, unwrap_mutex};

/// The bytes that may wait for their turn, for each thread, before lanes are held back.
const BACKLOG: usize = 1 << 20;

/// The position of an entry: which input, and which step of reading it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) input: usize,
    pub(super) step: u64,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) line_ends: u64,
    /// The characters after the last line end, for a chunk that may end within a line.
    pub(super) last_line: u64,
    pub(super) statements: u64,
    pub(super) repaired: u64,
    pub(super) bytes: u64,
    /// The offset in the input's text before which no statement is left for a later chunk.
    pub(super) end: u64,
    /// With lines counted from the start of the chunk.
    pub(super) errors: Vec<SyntaxError>,
    /// Whether the last error ends the document, so that it cannot be skipped.
    pub(super) refused: bool,
    /// Whether the text after a fault was left unread.
    pub(super) is_cut_short: bool,
    pub(super) output: Vec<u8>,
}

impl Outcome {
    /// Adds the outcome of the text that follows.
    pub(super) fn append(&mut self, mut next: Self) {
        next.errors.iter_mut().for_each(|error| shift(error, [self.line_ends, self.last_line]));
        [self.line_ends, self.last_line] = next.moves([self.line_ends, self.last_line]);
        self.statements += next.statements;
        self.repaired += next.repaired;
        self.end = self.end.max(next.end);
        self.refused |= next.refused;
        self.is_cut_short |= next.is_cut_short;
        self.errors.append(&mut next.errors);
        self.output = if self.output.is_empty() { next.output } else { [&self.output[..], &next.output].concat() };
    }

    /// The lines and characters before the text after this, given those before this.
    fn moves(&self, [lines, characters]: [u64; 2]) -> [u64; 2] {
        [lines + self.line_ends, self.last_line + if self.line_ends == 0 { characters } else { 0 }]
    }
}

/// Counts an error's position from further back, given the lines and characters in between.
fn shift(error: &mut SyntaxError, [lines, characters]: [u64; 2]) {
    error.column += if error.line == 1 { characters } else { 0 };
    error.line += lines;
}

pub(super) enum Entry {
    Chunk(Outcome),
    /// The chunks that follow are only these lines of their document.
    Excerpt(Box<Excerpt>),
    PassedOver(String, &'static str),
    EndOfDocument {
        is_member: bool,
    },
    /// All of an input that an earlier reading has finished.
    Finished(Counts),
    EndOfInput(Option<Arc<Unchanged>>),
    Failed(Error),
}

impl Entry {
    fn track(&self, tracker: &mut Tracker) {
        let counts = &mut tracker.counts;
        match self {
            Self::Chunk(outcome) => {
                tracker.offset = tracker.offset.max(outcome.end);
                tracker.has_notices |= !outcome.errors.is_empty();
                counts.statements += outcome.statements;
                counts.repaired += outcome.repaired;
                counts.bytes += outcome.bytes;
            }
            Self::EndOfDocument { is_member } => {
                counts.documents += 1;
                counts.from_archive |= is_member;
            }
            Self::Finished(finished) => *counts = *finished,
            Self::PassedOver(..) | Self::Failed(_) => tracker.has_notices = true,
            Self::Excerpt(_) | Self::EndOfInput(_) => {}
        }
    }

    fn weight(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Chunk(outcome) => {
                    let weigh = |error: &SyntaxError| size_of::<SyntaxError>() + error.text.len() + error.reason.len();
                    outcome.output.len() + outcome.errors.iter().map(weigh).sum::<usize>()
                }
                // It keeps a mapping alive, and the number of those is limited.
                Self::EndOfInput(_) | Self::Excerpt(_) => BACKLOG / 64,
                _ => 0,
            }
    }
}

/// The entries of an input before its first `step` that is missing.
#[derive(Clone, Default)]
struct Tracked {
    step: u64,
    tracker: Tracker,
    has_ended: bool,
}

#[derive(Default)]
struct Queue {
    /// The first place that is not booked yet.
    next: Place,
    waiting: BTreeMap<Place, Entry>,
    tracked: Vec<Tracked>,
    weight: usize,
    booking: bool,
    stopped: bool,
    error: Option<Error>,
}

impl Queue {
    /// Takes in the entries of `input` that have no gap before them. One that has failed is a gap.
    fn track(&mut self, input: usize) {
        if self.tracked.len() <= input {
            self.tracked.resize(input + 1, Tracked::default());
        }
        let Tracked { step, tracker, has_ended } = &mut self.tracked[input];
        while let Some(entry) = self.waiting.get(&Place { input, step: *step }) {
            if matches!(entry, Entry::Failed(_)) || matches!(entry, Entry::Chunk(outcome) if outcome.is_cut_short) {
                return;
            }
            entry.track(tracker);
            *has_ended = matches!(entry, Entry::EndOfInput(_));
            *step += 1;
        }
    }

    fn progress(&self) -> Vec<Progress> {
        self.tracked.iter().map(|tracked| tracked.tracker.progress(tracked.has_ended)).collect()
    }
}

/// The totals so far.
struct Book<'o> {
    parser: &'o Parser,
    output: Output<'o>,
    report: Report,
    /// Of the current document.
    passed: [u64; 2],
    has_statements: bool,
    first_error: Option<SyntaxError>,
    excerpt: Option<Box<Excerpt>>,
}

pub(super) struct Ledger<'o> {
    queue: Mutex<Queue>,
    moved: Condvar,
    book: Mutex<Book<'o>>,
    backlog: usize,
}

impl<'o> Ledger<'o> {
    pub(super) fn new(parser: &'o Parser, output: Output<'o>) -> Self {
        let (passed, report) = ([parser.counters_start, 0], Report::starting_at(parser.counters_start));
        let book = Book { parser, output, report, passed, has_statements: false, first_error: None, excerpt: None };
        let backlog = BACKLOG * parser.resources.thread_count();
        Self { queue: Mutex::default(), moved: Condvar::new(), book: Mutex::new(book), backlog }
    }

    /// Waits until there is room for an entry at `place`, or, with `in_turn`, until all before it
    /// are booked. Returns false if the reading has stopped. The entry that is due never waits.
    pub(super) fn admit(&self, place: Place, in_turn: bool) -> bool {
        let held =
            |queue: &mut Queue| !queue.stopped && queue.next != place && (in_turn || queue.weight > self.backlog);
        !self.moved.wait_while(lock(&self.queue), held).unwrap_or_else(PoisonError::into_inner).stopped
    }

    pub(super) fn has_stopped(&self) -> bool {
        lock(&self.queue).stopped
    }

    /// How much of each input has reached the sinks.
    pub(super) fn progress(&self) -> Vec<Progress> {
        lock(&self.queue).progress()
    }

    /// Adds an entry, and books all that are due unless another thread is doing so.
    pub(super) fn enter(&self, place: Place, entry: Entry) {
        let mut queue = lock(&self.queue);
        queue.weight += entry.weight();
        queue.waiting.insert(place, entry);
        queue.track(place.input);
        while !queue.booking && !queue.stopped {
            let place = queue.next;
            let Some(entry) = queue.waiting.remove(&place) else { break };
            queue.booking = true;
            drop(queue);
            let weight = entry.weight();
            let next = match entry {
                Entry::EndOfInput(_) => Place { input: place.input + 1, step: 0 },
                _ => Place { step: place.step + 1, ..place },
            };
            let booked = lock(&self.book).book(entry);
            queue = lock(&self.queue);
            (queue.booking, queue.next, queue.weight) = (false, next, queue.weight - weight);
            if let Err(error) = booked {
                queue.stopped = true;
                queue.error.get_or_insert(error);
            }
            self.moved.notify_all();
        }
    }

    /// Stops the reading out of turn.
    pub(super) fn abort(&self, error: Error) {
        let mut queue = lock(&self.queue);
        queue.stopped = true;
        queue.error.get_or_insert(error);
        self.moved.notify_all();
    }

    /// Lets the other threads end, so that a panic surfaces and does not become a hang.
    pub(super) fn stop_if_panicking(&self) {
        if std::thread::panicking() {
            self.abort(Error::Refused("a thread panicked".to_owned()));
        }
    }

    pub(super) fn close(self) -> Result<(Report, Vec<Progress>)> {
        let queue = unwrap_mutex(self.queue);
        let progress = queue.progress();
        queue.error.map_or(Ok((unwrap_mutex(self.book).report, progress)), Err)
    }
}

impl Book<'_> {
    fn book(&mut self, entry: Entry) -> Result<()> {
        match entry {
            Entry::Chunk(outcome) => self.chunk(outcome),
            Entry::Excerpt(excerpt) => {
                self.excerpt = Some(excerpt);
                Ok(())
            }
            Entry::PassedOver(name, reason) => {
                self.parser.resources.observer.passed_over(&name, reason);
                Ok(())
            }
            Entry::EndOfDocument { is_member } => {
                self.report.from_archive |= is_member;
                self.report.documents += 1;
                self.passed = [self.parser.counters_start, 0];
                let (first_error, excerpt) = (self.first_error.take(), self.excerpt.take());
                let has_others =
                    || first_error.is_some() && excerpt.is_some_and(|excerpt| excerpt.document_has_statement());
                match (std::mem::take(&mut self.has_statements) || has_others(), first_error) {
                    (false, Some(_)) if self.parser.list_all => {
                        self.report.unusable += 1;
                        Ok(())
                    }
                    (false, Some(mut error)) => {
                        error.reason += " (the input has no valid statement at all, so it is not skipped)";
                        Err(error.into())
                    }
                    _ => Ok(()),
                }
            }
            Entry::Finished(counts) => {
                self.report.statements += counts.statements;
                self.report.repaired += counts.repaired;
                self.report.bytes += counts.bytes;
                self.report.documents += counts.documents;
                self.report.from_archive |= counts.from_archive;
                Ok(())
            }
            Entry::EndOfInput(file) => file.map_or(Ok(()), |file| file.check()),
            Entry::Failed(error) => Err(error),
        }
    }

    fn chunk(&mut self, outcome: Outcome) -> Result<()> {
        if self.first_error.is_none() && !outcome.errors.is_empty() {
            self.passed[0] += self.excerpt.as_ref().map_or(0, |excerpt| excerpt.lines_before());
        }
        let (before, last) = (self.passed, outcome.errors.len());
        self.passed = outcome.moves(before);
        for (number, mut error) in (1..).zip(outcome.errors) {
            shift(&mut error, before);
            if !self.parser.list_all && (outcome.refused && number == last || !self.parser.skip_invalid) {
                return Err(error.into());
            }
            self.parser.resources.observer.rejected(&error).about("the list of rejects")?;
            if error.is_ill_typed {
                self.report.ill_typed += 1;
                continue;
            }
            self.report.rejected += 1;
            self.first_error.get_or_insert(error);
        }
        self.has_statements = !outcome.refused && (self.has_statements || outcome.statements > 0);
        self.report.statements += outcome.statements;
        self.report.repaired += outcome.repaired;
        self.report.bytes += outcome.bytes;
        if outcome.output.is_empty() { Ok(()) } else { (self.output)(&outcome.output) }
    }
}
