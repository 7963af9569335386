//! The ways to consume statements, and the threads that each starts.

use std::thread::{self, Scope};

use super::parser::Parser;
use super::progress::Progress;
use super::reader::Reader;
use super::reading::Reading;
use super::report::Report;
use super::scheduler::{Role, Work};
use super::sink::{Output, Sink};
use super::task::Worker;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::syntax::Statements;
use crate::sys::Finally;
use crate::terms::Statement;

impl Parser {
    /// Calls `visit` with each statement, on this thread and in the order of the input.
    ///
    /// A term that is canonical as it stands is a slice of the input, not a copy. An error from
    /// `visit` ends the reading and is returned.
    pub fn for_each<'a>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
        mut visit: impl FnMut(Statement<'_>) -> Result<()>,
    ) -> Result<Report> {
        self.for_each_chunk(inputs, &mut |statements: Statements<'_>| visit_each(statements, &mut visit))
    }

    /// Feeds `sink` on this thread and in the order of the input.
    pub(super) fn for_each_chunk<'a>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
        sink: &mut dyn Sink,
    ) -> Result<Report> {
        let inputs = self.list(inputs)?;
        let reading = Reading::new(self, &inputs, &[], 1, None)?;
        // Another thread reads ahead. With one reader and one sink, chunks keep their order.
        std::thread::scope(|scope| {
            spawn(scope, &reading, || work(&reading, Role::ReadOnly, None));
            work(&reading, Role::ParseOnly, Some(sink));
        });
        reading.close().map(|(report, _)| report)
    }

    /// Calls `visit` with each statement, on all threads and in no particular order.
    /// Statements that stand after a fault may have been visited when the error is returned.
    pub fn par_for_each<'a>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
        visit: impl Fn(Statement<'_>) -> Result<()> + Sync,
    ) -> Result<Report> {
        let sink = |_| |statements: Statements<'_>| visit_each(statements, &visit);
        self.read_in_parallel(&self.list(inputs)?, sink, None)
    }

    /// Parses the inputs to their end, on all threads, and tells the
    /// [observer](crate::Resources::observer) of every fault. They are valid if none is `rejected`.
    ///
    /// ```
    /// use quadmill::{Input, Parser};
    ///
    /// let text = b"<x:s> <x:p> <x:o> .\n<x:s> <x:p> <two words> .\n";
    /// let report = Parser::new().validate([Input::bytes("example.nt", text)])?;
    /// assert_eq!((report.statements, report.rejected), (1, 1));
    /// # Ok::<(), quadmill::Error>(())
    /// ```
    pub fn validate<'a>(&self, inputs: impl IntoIterator<Item = impl Into<Input<'a>>>) -> Result<Report> {
        let mut parser = self.clone();
        parser.list_all = true;
        parser.read_in_parallel(&self.list(inputs)?, |_| |_: Statements<'_>| Ok(Vec::new()), None)
    }

    /// Reads `inputs` on all threads, each into its own sink.
    pub(crate) fn read_in_parallel<S: Sink + Send>(
        &self,
        inputs: &[Input<'_>],
        sink: impl Fn(usize) -> S,
        output: Option<Output<'_>>,
    ) -> Result<Report> {
        self.resume_in_parallel(inputs, &[], sink, output).map(|(report, _)| report)
    }

    /// The same, but the sinks get only what lies beyond `resumed`, and perhaps a little before.
    pub(crate) fn resume_in_parallel<S: Sink + Send>(
        &self,
        inputs: &[Input<'_>],
        resumed: &[Progress],
        sink: impl Fn(usize) -> S,
        output: Option<Output<'_>>,
    ) -> Result<(Report, Vec<Progress>)> {
        let threads = self.resources.thread_count();
        let reading = Reading::new(self, inputs, resumed, threads, output.map(|output| output as Output<'_>))?;
        thread::scope(|scope| {
            let reading = &reading;
            for mut sink in (1..threads).map(&sink) {
                spawn(scope, reading, move || work(reading, Role::Both, Some(&mut sink)));
            }
            work(reading, Role::Both, Some(&mut sink(0)));
        });
        reading.close()
    }
}

fn spawn<'s>(scope: &'s Scope<'s, '_>, reading: &Reading<'_>, thread: impl FnOnce() + Send + 's) {
    if let Err(cause) = thread::Builder::new().spawn_scoped(scope, thread) {
        reading.abort(Error::no_threads(cause));
    }
}

/// Does what the scheduler hands out, until nothing is left.
fn work(reading: &Reading<'_>, role: Role, sink: Option<&mut dyn Sink>) {
    // The other threads must end, so that a panic surfaces and does not become a hang.
    let _stop_on_panic = Finally(|| {
        if thread::panicking() {
            reading.abort(Error::Refused("a thread panicked".to_owned()));
        }
    });
    let mut worker = sink.map(Worker::new);
    while let Some(work) = reading.scheduler.next(role, &reading.events) {
        match work {
            Work::Chunk(task) => reading.perform(task, worker.as_mut().expect("its role is to parse")),
            Work::Search(divided) => divided.search(),
            Work::Input(input) => Reader::new(reading, worker.as_mut(), input, 0).run(Reader::input),
            Work::Segment(divided, number) => {
                Reader::new(reading, worker.as_mut(), divided.input, number).run(|reader| reader.segment(&divided));
            }
        }
    }
}

pub(super) fn visit_each(
    statements: Statements<'_>,
    mut visit: impl FnMut(Statement<'_>) -> Result<()>,
) -> Result<Vec<u8>> {
    let changed = || Error::Refused("an input changed while it was being read".to_owned());
    statements.iter().try_for_each(|terms| visit(Statement::from_terms(terms).ok_or_else(changed)?))?;
    Ok(Vec::new())
}
