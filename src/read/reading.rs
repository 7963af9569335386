//! What the threads of one reading share.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use super::event::{Event, Place};
use super::parser::Parser;
use super::paths::FromPath;
use super::progress::Progress;
use super::reorder::ReorderBuffer;
use super::report::Report;
use super::reporter::Reporter;
use super::scheduler::Scheduler;
use super::sink::Output;
use super::task::{Task, Worker};
use crate::error::{Error, Result};
use crate::filter::Sieve;
use crate::input::{Buffers, Input};
use crate::syntax::Rules;
use crate::syntax::json_ld::Contexts;
use crate::sys::cores;

pub(super) struct Reading<'a> {
    pub(super) parser: &'a Parser,
    pub(super) inputs: &'a [Input<'a>],
    pub(super) resumed: &'a [Progress],
    /// The rules of every document, but for what its syntax and its place decide.
    pub(super) rules: Rules,
    sieve: Sieve<'a>,
    pub(super) contexts: Arc<Contexts>,
    pub(super) buffers: Buffers,
    pub(super) scheduler: Scheduler<'a>,
    pub(super) events: ReorderBuffer<'a>,
    takes_turns: bool,
    has_several_roots: bool,
    /// The most nanoseconds that a reader has spent on decoding and cutting one segment.
    pub(super) longest_segment: AtomicU64,
}

impl<'a> Reading<'a> {
    /// `parsers` threads will have a sink.
    pub(super) fn new(
        parser: &'a Parser,
        inputs: &'a [Input<'a>],
        resumed: &'a [Progress],
        parsers: usize,
        output: Option<Output<'a>>,
    ) -> Result<Self> {
        parser.resources.cancel.check()?;
        let rules = parser.rules()?;
        let needs_files = parser.base_from_path.iter().chain(&parser.graph_from_path).any(|from| from.prefix.is_none());
        if let Some(input) = inputs.iter().find(|input| needs_files && input.as_path().is_none()) {
            let help = "give an IRI to start with, as in --base-from-path=IRI";
            return Err(Error::Refused(format!("{}: it is no file, and has no file URL; {help}", input.name)));
        }
        parser.resources.observer.phase("parse", inputs.iter().map(Input::size).sum());
        Ok(Self {
            parser,
            inputs,
            resumed,
            rules,
            sieve: Sieve::new(&parser.filter, &parser.resources),
            contexts: Arc::new(parser.new_contexts()?),
            buffers: Buffers::default(),
            scheduler: Scheduler::new(inputs.len(), parsers),
            events: ReorderBuffer::new(Reporter::new(parser, inputs, output), &parser.resources),
            has_several_roots: inputs
                .windows(2)
                .any(|pair| pair[0].folder().is_none() || pair[0].folder() != pair[1].folder()),
            takes_turns: parsers > cores(),
            longest_segment: AtomicU64::new(0),
        })
    }

    /// Whether two documents can get one IRI from their paths, which takes a prefix and several inputs of the user's.
    pub(super) fn paths_may_meet(&self, from_path: &Option<FromPath>) -> bool {
        self.has_several_roots && from_path.as_ref().is_some_and(|from_path| from_path.prefix.is_some())
    }

    pub(super) fn enter(&self, events: impl IntoIterator<Item = (Place, Event<'a>)>) {
        self.events.enter(events, || self.scheduler.wake(self.events.has_stopped()));
    }

    pub(super) fn event_of(&self, task: Task<'a>, worker: &mut Worker<'_>) -> Event<'a> {
        if let Err(error) = self.parser.resources.cancel.check() {
            self.abort(error);
        }
        let outcome = worker.perform(task, &self.sieve, &|| self.events.progress(), &self.parser.resources.serial);
        outcome.map_or_else(Event::Failed, Event::Chunk)
    }

    pub(super) fn perform(&self, task: Task<'a>, worker: &mut Worker<'_>) {
        if !self.events.has_stopped() {
            self.enter([(task.place, self.event_of(task, worker))]);
            self.end_turn();
        }
    }

    /// To be called after the work of one chunk. If there are more threads than cores, it lets another
    /// run. A thread is then seldom interrupted within a chunk that the others wait for.
    pub(super) fn end_turn(&self) {
        if self.takes_turns {
            std::thread::yield_now();
        }
    }

    /// Stops the reading out of turn.
    pub(super) fn abort(&self, error: Error) {
        self.events.stop(error);
        self.scheduler.wake(true);
    }

    pub(super) fn close(self) -> Result<(Report, Vec<Progress>)> {
        self.parser.resources.serial.add(Duration::from_nanos(self.longest_segment.load(Relaxed)));
        self.events.close().and_then(|closed| self.sieve.check().map(|()| closed))
    }
}
