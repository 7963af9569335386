//! A chunk that waits to be parsed, and parsing it.

use std::sync::Arc;

use super::carried::{Carried, Parsed};
use super::clashes::{Claim, names_base};
use super::event::{Outcome, Place, shift};
use super::progress::Position;
use super::sink::{Sink, Taken};
use crate::error::Result;
use crate::filter::Sieve;
use crate::input::{Chunk, Unchanged};
use crate::syntax::whole;
use crate::syntax::{Batch, ICONV_HINT, Remarks, Rules, parse_lines, position};
use crate::sys::Stopwatch;

/// What the chunks of a document share, within one segment.
pub(super) struct Document {
    pub(super) name: String,
    pub(super) rules: Rules,
    pub(super) file: Option<Arc<Unchanged>>,
    /// Whether another document may have the same base.
    pub(super) shares_base: bool,
    /// Where its text starts in that of the segment.
    pub(super) start: u64,
    /// Up to where an earlier reading gave the sinks all statements of the input.
    pub(super) resumed: Position,
}

pub(super) enum Text {
    Lines,
    Carried(Box<dyn Carried>),
    /// Text that was taken out of its document, from this position.
    Embedded(Box<dyn Carried>, whole::Position),
    /// Lines that were made from another syntax, each with its position in the document.
    Adapted(Vec<whole::Position>),
}

pub(super) struct Task<'a> {
    pub(super) place: Place,
    pub(super) document: Arc<Document>,
    pub(super) chunk: Chunk<'a>,
    /// Where the chunk starts in its document.
    pub(super) offset: u64,
    pub(super) text: Text,
}

/// What a thread needs to parse.
pub(super) struct Worker<'s> {
    sink: &'s mut dyn Sink,
    batch: Batch,
}

impl<'s> Worker<'s> {
    pub(super) fn new(sink: &'s mut dyn Sink) -> Self {
        Self { sink, batch: Batch::default() }
    }

    pub(super) fn perform(
        &mut self,
        task: Task<'_>,
        sieve: &Sieve<'_>,
        taken: Taken<'_>,
        serial: &Stopwatch,
    ) -> Result<Outcome> {
        let (Self { sink, batch }, Task { place, document, chunk, offset, mut text }) = (self, task);
        let rules = &document.rules;
        let mut outcome = Outcome { bytes: chunk.len() as u64, ..Outcome::default() };
        let mut deliver = |Parsed { batch, text, consumed, end, has_failed }: Parsed<'_>| {
            // A file that shrank reads as zeros, which must not be reported as the user's mistake.
            if let Some(file) = document.file.as_ref().filter(|_| !batch.faults.is_empty()) {
                file.check()?;
            }
            let filtered = sieve.sift(rules, text, batch)?;
            document.rules.stem.check()?;
            let end = document.start + end;
            // What was taken before is parsed again, which restores the report and the state of the syntax.
            let was_taken = Position { segment: place.segment, offset: end } <= document.resumed;
            let output = if was_taken { Vec::new() } else { sink.accept(batch.statements(text), taken)? };
            outcome.append(Outcome {
                is_cut_short: has_failed && !rules.keeps_going || !rules.recover && !batch.faults.is_empty(),
                base: (rules.base.as_ref())
                    .filter(|base| document.shares_base && names_base(batch.statements(text), base))
                    .map(|base| {
                        Claim { document: document.name.clone(), iri: base.to_string(), is_graph: false }.into()
                    }),
                line_ends: batch.line_ends,
                last_line: position::last_line_characters(&text[..consumed]),
                statements: batch.quads.len() as u64,
                filtered,
                tallies: batch.tallies,
                ignored_in: batch.tallies.has_notices().then(|| document.name.clone()),
                remarks: Remarks {
                    ignored_keys: std::mem::take(&mut batch.remarks.ignored_keys),
                    doubt: position::locate(&document.name, text, batch.remarks.doubt.take()).pop().map(Box::new),
                },
                bytes: 0,
                end,
                errors: position::locate(&document.name, text, batch.faults.drain(..)),
                refused: has_failed,
                is_foreign: false,
                output,
            });
            Ok(())
        };
        if let Text::Carried(link) | Text::Embedded(link, _) = &mut text {
            link.parse(&chunk, offset, &document.rules, batch, serial, &mut deliver)?;
        } else {
            parse_lines(&chunk, offset, &document.rules, batch);
            deliver(Parsed { batch, text: &chunk, consumed: 0, end: offset + chunk.len() as u64, has_failed: false })?;
        }
        match text {
            Text::Lines | Text::Carried(_) => return Ok(outcome),
            Text::Embedded(_, start) => {
                outcome.errors.iter_mut().for_each(|error| shift(error, start.map(|at| at - 1)))
            }
            Text::Adapted(positions) => {
                for error in &mut outcome.errors {
                    [error.line, error.column] = positions[error.line as usize - 1];
                    error.reason = error.reason.replace(ICONV_HINT, "");
                }
            }
        }
        // The text is not that of the input.
        (outcome.line_ends, outcome.last_line, outcome.bytes) = (0, 0, 0);
        Ok(outcome)
    }
}
