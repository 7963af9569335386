//! Reading inputs in parallel, with results that do not depend on how they were split.
//!
//! ```text
//! lanes                     workers                      ledger
//! open an input,    chunks  parse a chunk,     outcomes  puts outcomes back in the order of the
//! cut it up        ───────▶ feed the sink     ─────────▶ input: counts lines, reports faults
//! ```

mod excerpt;
mod lane;
mod ledger;
mod parser;
mod progress;
mod relay;
mod statement;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use crossbeam_channel::Receiver;

pub use parser::{Parser, Report};
pub(crate) use progress::{Counts, Progress};
pub use statement::Statement;

use crate::adapters::Position;
use crate::error::{Error, Result};
use crate::input::{Buffers, Chunk, Input, Unchanged};
use crate::syntax::{Batch, Rules, Statements, parse_lines, position};
use crate::sys::{Finally, inputs_at_once};
use ledger::{Entry, Ledger, Outcome, Place};

/// Tells how much of each input the sinks have taken so far, at least.
pub(crate) type Taken<'t> = &'t dyn Fn() -> Vec<Progress>;

/// Takes the statements of every syntax, a chunk at a time and in any order.
pub(crate) trait Sink {
    /// Returns bytes to be written out in the order of the input, if there are any.
    fn accept(&mut self, statements: Statements<'_>, taken: Taken<'_>) -> Result<Vec<u8>>;
}

impl<F: FnMut(Statements<'_>) -> Result<Vec<u8>>> Sink for F {
    fn accept(&mut self, statements: Statements<'_>, _: Taken<'_>) -> Result<Vec<u8>> {
        self(statements)
    }
}

/// Takes the bytes that the sinks return, in the order of the input.
pub(crate) type Output<'o> = &'o mut (dyn FnMut(&[u8]) -> Result<()> + Send);

/// What the chunks of one document share.
struct Document {
    name: String,
    rules: Rules,
    file: Option<Arc<Unchanged>>,
    /// Where its text starts in that of its input.
    start: u64,
    /// The offset in the input's text up to which an earlier reading gave the sinks all statements.
    resumed: u64,
}

struct Task<'a> {
    place: Place,
    document: Arc<Document>,
    chunk: Chunk<'a>,
    /// Where the chunk starts in its document.
    offset: u64,
    kind: Kind,
}

enum Kind {
    Lines,
    Turtle(relay::Leg),
    /// Lines from an adapter, each with its position in the document.
    Adapted(Vec<Position>),
}

/// One reading of a list of inputs.
struct Reading<'a, 'o> {
    parser: &'a Parser,
    inputs: &'a [Input<'a>],
    resumed: &'a [Progress],
    /// The rules of every document, but for what its syntax and its place decide.
    rules: Rules,
    next_input: AtomicUsize,
    buffers: Buffers,
    ledger: Ledger<'o>,
}

impl Reading<'_, '_> {
    fn work(&self, tasks: Receiver<Task<'_>>, sink: &mut dyn Sink) {
        let _stop_on_panic = Finally(|| self.ledger.stop_if_panicking());
        let mut batch = Batch::default();
        for task in tasks {
            let place = task.place;
            if !self.ledger.has_stopped() {
                let outcome = task.perform(&mut batch, sink, &|| self.ledger.progress());
                self.ledger.enter(place, outcome.map_or_else(Entry::Failed, Entry::Chunk));
            }
        }
    }
}

impl Task<'_> {
    fn perform(self, batch: &mut Batch, sink: &mut dyn Sink, taken: Taken<'_>) -> Result<Outcome> {
        let Self { document, chunk, offset, kind, .. } = self;
        let mut outcome = Outcome { bytes: chunk.len() as u64, ..Outcome::default() };
        let mut deliver = |batch: &mut Batch, text: &[u8], consumed: usize, end: u64, failed: bool| {
            // A file that shrank reads as zeros, which must not be reported as the user's mistake.
            if let Some(file) = document.file.as_ref().filter(|_| !batch.faults.is_empty()) {
                file.check()?;
            }
            document.rules.stem.check()?;
            let end = document.start + end;
            // What was taken before is parsed again, which restores the report and the state of the syntax.
            let output = if end <= document.resumed { Vec::new() } else { sink.accept(batch.statements(text), taken)? };
            outcome.append(Outcome {
                is_cut_short: failed || !document.rules.recover && !batch.faults.is_empty(),
                line_ends: batch.line_ends,
                last_line: position::last_line_characters(&text[..consumed]),
                statements: batch.quads.len() as u64,
                repaired: batch.repaired,
                bytes: 0,
                end,
                errors: position::locate(&document.name, text, batch.faults.drain(..)),
                refused: failed,
                output,
            });
            Ok(())
        };
        let positions = match kind {
            Kind::Turtle(leg) => {
                return leg.run(&chunk, offset, &document.rules, batch, &mut deliver).map(|()| outcome);
            }
            Kind::Lines => None,
            Kind::Adapted(positions) => Some(positions),
        };
        parse_lines(&chunk, offset, &document.rules, batch);
        deliver(batch, &chunk, 0, offset + chunk.len() as u64, false)?;
        if let Some(positions) = positions {
            outcome.errors.iter_mut().for_each(|error| [error.line, error.column] = positions[error.line as usize - 1]);
            (outcome.line_ends, outcome.bytes) = (0, 0);
        }
        Ok(outcome)
    }
}

impl Parser {
    /// Reads `inputs` into sinks: `first` on this thread, and each of `others` on its own.
    /// With no others, chunks reach the sink in the order of the input.
    pub(crate) fn read(
        &self,
        inputs: &[Input<'_>],
        resumed: &[Progress],
        first: &mut dyn Sink,
        others: Vec<impl Sink + Send>,
        output: Output<'_>,
    ) -> Result<(Report, Vec<Progress>)> {
        let observer = &*self.resources.observer;
        let reading = Reading {
            parser: self,
            inputs,
            resumed,
            rules: self.rules()?,
            next_input: AtomicUsize::new(0),
            buffers: Buffers::default(),
            ledger: Ledger::new(self, output),
        };
        observer.phase("parse", inputs.iter().map(Input::size).sum());
        let workers = others.len() + 1;
        let (sender, tasks) = crossbeam_channel::bounded(workers);
        std::thread::scope(|scope| {
            let reading = &reading;
            let started = |thread: std::io::Result<_>| {
                thread.map(drop).unwrap_or_else(|cause| reading.ledger.abort(Error::no_threads(cause)))
            };
            for mut sink in others {
                let tasks = tasks.clone();
                started(std::thread::Builder::new().spawn_scoped(scope, move || reading.work(tasks, &mut sink)));
            }
            for _ in 0..workers.min(inputs.len()).min(inputs_at_once()) {
                let sender = sender.clone();
                started(std::thread::Builder::new().spawn_scoped(scope, move || lane::run(reading, &sender)));
            }
            drop(sender);
            reading.work(tasks, first);
        });
        reading.ledger.close()
    }

    /// Reads `inputs` on all threads, each into its own sink.
    pub(crate) fn read_in_parallel<S: Sink + Send>(
        &self,
        inputs: &[Input<'_>],
        sink: impl Fn(usize) -> S,
        output: Output<'_>,
    ) -> Result<Report> {
        self.resume_in_parallel(inputs, &[], sink, output).map(|(report, _)| report)
    }

    /// The same, but the sinks get only what lies beyond `resumed`, and perhaps a little before.
    pub(crate) fn resume_in_parallel<S: Sink + Send>(
        &self,
        inputs: &[Input<'_>],
        resumed: &[Progress],
        sink: impl Fn(usize) -> S,
        output: Output<'_>,
    ) -> Result<(Report, Vec<Progress>)> {
        self.read(inputs, resumed, &mut sink(0), (1..self.resources.thread_count()).map(&sink).collect(), output)
    }
}
