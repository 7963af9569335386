//! Takes the events in the order of the input.
//!
//! Only here do lines get their numbers and faults their consequences, so the report, and which
//! error comes first, are the same at any thread count.

use super::event::{Event, Outcome};
use super::excerpt::Excerpt;
use super::parser::Parser;
use super::report::Report;
use super::sink::Output;
use crate::error::{About, Result, SyntaxError};
use crate::syntax::{Remarks, Tallies};

/// What is known of the document at hand.
#[derive(Default)]
struct Current<'a> {
    /// The line ends so far, and the characters after the last.
    passed: [u64; 2],
    has_statements: bool,
    first_error: Option<SyntaxError>,
    excerpt: Option<Excerpt<'a>>,
    /// Its name, if anything in it was ignored.
    name: Option<String>,
    tallies: Tallies,
}

pub(super) struct Reporter<'a> {
    parser: &'a Parser,
    output: Option<Output<'a>>,
    report: Report,
    current: Current<'a>,
    /// The keys are those of all documents, and the doubt is that of the one at hand.
    remarks: Remarks<Box<SyntaxError>>,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(parser: &'a Parser, output: Option<Output<'a>>) -> Self {
        let report = Report::starting_at(parser.counters_start);
        Self { parser, output, report, current: Current::default(), remarks: Remarks::default() }
    }

    pub(super) fn has_output(&self) -> bool {
        self.output.is_some()
    }

    pub(super) fn into_report(self) -> Report {
        if self.report.ignored_keys > 0 {
            self.parser.resources.observer.ignored_keys(self.report.ignored_keys, &self.remarks.ignored_keys);
        }
        self.report
    }

    pub(super) fn report(&mut self, event: Event<'a>) -> Result<()> {
        let counts = event.counts();
        self.report.statements += counts.statements;
        self.report.repaired += counts.repaired;
        self.report.bytes += counts.bytes;
        self.report.documents += counts.documents;
        self.report.members += counts.members;
        match event {
            Event::Chunk(outcome) => self.chunk(outcome)?,
            Event::Excerpt(excerpt) => self.current.excerpt = Some(excerpt),
            Event::PassedOver(name, reason) => self.parser.resources.observer.passed_over(&name, reason),
            Event::EndOfDocument { .. } => self.end_document()?,
            Event::EndOfInput(Some(file)) => file.check()?,
            Event::Failed(error) => return Err(error),
            Event::Finished(_) | Event::EndOfSegment | Event::EndOfInput(None) => {}
        }
        Ok(())
    }

    fn end_document(&mut self) -> Result<()> {
        let Current { has_statements, first_error, excerpt, name, tallies, .. } = std::mem::take(&mut self.current);
        if let Some(error) = self.remarks.doubt.take().filter(|_| tallies.ignored_keys == 0) {
            return Err((*error).into());
        }
        for (count, things, reason) in [
            (tallies.ignored, "elements", "rdf:parseType=\"Triple\" is ignored unless rdf:version=\"1.2\" is in force"),
            (tallies.dropped, "statements", "JSON-LD drops those with an ill-formed IRI or language tag"),
        ] {
            if let Some(name) = name.as_ref().filter(|_| count > 0) {
                self.parser.resources.observer.passed_over(&format!("{name} ({count} of its {things})"), reason);
            }
        }
        let Some(mut error) = first_error.filter(|_| !has_statements) else { return Ok(()) };
        if excerpt.is_some_and(|excerpt| excerpt.document_has_statement()) {
            return Ok(());
        }
        if self.parser.list_all {
            self.report.unusable += 1;
            return Ok(());
        }
        error.reason += " (the input has no valid statement at all, so it is not skipped)";
        Err(error.into())
    }

    fn chunk(&mut self, mut outcome: Outcome) -> Result<()> {
        let Self { parser, current, report, .. } = self;
        let (before, last) = (current.passed, outcome.errors.len());
        current.passed = outcome.moves(before);
        outcome.shift(before);
        current.name = current.name.take().or(outcome.ignored_in);
        current.tallies += outcome.tallies;
        report.ignored_keys += outcome.tallies.ignored_keys;
        self.remarks.append(outcome.remarks);
        for (number, mut error) in (1..).zip(outcome.errors) {
            error.line += parser.counters_start;
            if let Some(excerpt) = &mut current.excerpt {
                excerpt.place(&mut error);
            }
            if !parser.list_all && (outcome.refused && number == last || !parser.skip_invalid) {
                return Err(error.into());
            }
            parser.resources.observer.rejected(&error).about("the list of rejects")?;
            if error.is_ill_typed {
                report.ill_typed += 1;
                continue;
            }
            report.rejected += 1;
            current.first_error.get_or_insert(error);
        }
        current.has_statements = !outcome.refused && (current.has_statements || outcome.statements > 0);
        match &mut self.output {
            Some(output) if !outcome.output.is_empty() => output(&outcome.output),
            _ => Ok(()),
        }
    }
}
