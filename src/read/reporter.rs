//! Takes the events in the order of the input.
//!
//! Only here do lines get their numbers and faults their consequences, so the report, and which
//! error comes first, are the same at any thread count.

use super::clashes::Clashes;
use super::event::{Event, Outcome};
use super::excerpt::Excerpt;
use super::parser::Parser;
use super::report::Report;
use super::sink::Output;
use crate::error::{About, Error, Result, SyntaxError};
use crate::input::{Input, Share};
use crate::syntax::{Remarks, Tallies};

/// What is known of the document at hand.
#[derive(Default)]
struct Current<'a> {
    /// The line ends so far, and the characters after the last.
    passed: [u64; 2],
    has_statements: bool,
    first_error: Option<SyntaxError>,
    /// Why it was not read to its end.
    failure: Option<SyntaxError>,
    has_claimed_base: bool,
    excerpt: Option<Excerpt<'a>>,
    /// Its name, if anything in it was ignored.
    name: Option<String>,
    tallies: Tallies,
}

pub(super) struct Reporter<'a> {
    parser: &'a Parser,
    inputs: &'a [Input<'a>],
    output: Option<Output<'a>>,
    report: Report,
    current: Current<'a>,
    /// The keys are those of all documents, and the doubt is that of the one at hand.
    remarks: Remarks<Box<SyntaxError>>,
    clashes: Clashes,
    /// The first document that has failed, and the name of the last.
    failed: Option<(SyntaxError, String)>,
}

/// The file and the reason of an error that [is the fault of](Error::is_fault_of) a file.
fn as_syntax_error(error: Error, position: [u64; 2]) -> SyntaxError {
    if let Error::Io { file, source } = error {
        return SyntaxError::new(&file, position, source.to_string());
    }
    let message = error.to_string();
    let (file, reason) = message.rsplit_once(": ").unwrap_or(("", &message));
    SyntaxError::new(file, position, reason.to_owned())
}

impl<'a> Reporter<'a> {
    pub(super) fn new(parser: &'a Parser, inputs: &'a [Input<'a>], output: Option<Output<'a>>) -> Self {
        let (report, current, remarks) =
            (Report::starting_at(parser.counters_start), Current::default(), Remarks::default());
        Self { parser, inputs, output, report, current, remarks, clashes: Clashes::new(), failed: None }
    }

    pub(super) fn has_output(&self) -> bool {
        self.output.is_some()
    }

    pub(super) fn into_report(mut self) -> Result<Report> {
        if self.report.ignored_keys > 0 {
            self.parser.resources.observer.ignored_keys(self.report.ignored_keys, &self.remarks.ignored_keys);
        }
        // Another part of a load may have statements.
        let is_all = self.inputs.iter().all(|input| input.share == Share::Whole);
        match self
            .failed
            .filter(|_| is_all && self.report.statements + self.report.filtered == self.parser.counters_start)
        {
            Some(_) if self.parser.list_all => self.report.unusable = self.report.failed_documents,
            Some((mut first, _)) => {
                first.reason += " (no statement at all could be read, so there is nothing to go on with)";
                return Err(first.into());
            }
            None => {}
        }
        Ok(self.report)
    }

    /// Counts and lists a document that has failed. A second error of the same file adds nothing.
    fn fail(&mut self, error: SyntaxError, is_document: bool) -> Result<()> {
        let error = SyntaxError { ends_document: true, ..error };
        let last = &mut self.failed.get_or_insert_with(|| (error.clone(), String::new())).1;
        let name = if is_document { error.file.clone() } else { String::new() };
        if std::mem::replace(last, name) == error.file && !is_document {
            return Ok(());
        }
        self.report.failed_documents += 1;
        self.parser.resources.observer.rejected(&error).about("the list of rejects")
    }

    /// Whether there is more to read than the document at hand.
    fn has_other_documents(&self, error: &SyntaxError) -> bool {
        !matches!(self.inputs, [only] if only.name == error.file)
    }

    pub(super) fn report(&mut self, event: Event<'a>) -> Result<()> {
        let counts = event.counts();
        self.report.statements += counts.statements;
        self.report.filtered += counts.filtered;
        self.report.repaired += counts.repaired;
        self.report.bytes += counts.bytes;
        self.report.documents += counts.documents;
        self.report.members += counts.members;
        match event {
            Event::Chunk(outcome) => self.chunk(outcome)?,
            Event::Excerpt(excerpt) => self.current.excerpt = Some(excerpt),
            Event::PassedOver(name, reason) => self.parser.resources.observer.passed_over(&name, reason),
            Event::Graph(claim) => self.clashes.add(claim, self.parser),
            // It is the cause of any fault that the early end has brought about.
            Event::Unreadable { error, is_document: true } => {
                let position =
                    self.current.failure.take().map_or(self.current.passed.map(|at| at + 1), |at| [at.line, at.column]);
                self.current.failure = Some(as_syntax_error(error, position));
            }
            Event::Unreadable { error, is_document: false } => self.fail(as_syntax_error(error, [1, 1]), false)?,
            Event::EndOfDocument { .. } => self.end_document()?,
            Event::EndOfInput(Some(file)) => file.check()?,
            Event::Failed(error) => return Err(error),
            Event::Finished(_) | Event::EndOfSegment | Event::EndOfInput(None) => {}
        }
        Ok(())
    }

    fn end_document(&mut self) -> Result<()> {
        let Current { has_statements, first_error, failure, excerpt, name, tallies, .. } =
            std::mem::take(&mut self.current);
        if let Some(error) = self.remarks.doubt.take().filter(|_| tallies.ignored_keys == 0) {
            return Err((*error).into());
        }
        for (count, things, reason) in [
            (tallies.ignored, "elements", "rdf:parseType=\"Triple\" is ignored unless rdf:version=\"1.2\" is in force"),
            (tallies.dropped, "statements", "JSON-LD drops those with an ill-formed IRI or language tag"),
        ] {
            if let Some(name) = name.as_ref().filter(|_| count > 0) {
                self.parser.resources.observer.left_out(name, count, things, reason);
            }
        }
        if let Some(failure) = failure {
            return self.fail(failure, true);
        }
        let Some(mut error) = first_error.filter(|_| !has_statements) else { return Ok(()) };
        if excerpt.is_some_and(|excerpt| excerpt.document_has_statement()) {
            return Ok(());
        }
        if self.parser.keep_going {
            let reason = format!("it has no valid statement at all; the first fault: {}", error.reason);
            return self.fail(SyntaxError::new(&error.file, [error.line, error.column], reason), true);
        }
        if self.parser.list_all {
            self.report.unusable += 1;
            return Ok(());
        }
        error.reason += " (the input has no valid statement at all, so it is not skipped)";
        error.has_hint = self.has_other_documents(&error);
        Err(error.into())
    }

    fn chunk(&mut self, mut outcome: Outcome) -> Result<()> {
        if let Some(claim) = outcome.base.take().filter(|_| !self.current.has_claimed_base) {
            self.current.has_claimed_base = true;
            self.clashes.add(*claim, self.parser);
        }
        let has_others = outcome.errors.first().is_some_and(|error| self.has_other_documents(error));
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
            let ends_document = outcome.refused && number == last;
            if ends_document && parser.keep_going {
                current.failure.get_or_insert(error);
                continue;
            }
            if !parser.list_all && (ends_document || !parser.wishes().skips_invalid) {
                error.has_hint = ends_document && (has_others || !outcome.is_foreign);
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
        current.has_statements =
            !outcome.refused && (current.has_statements || outcome.statements + outcome.filtered > 0);
        match &mut self.output {
            Some(output) if !outcome.output.is_empty() => output(&outcome.output),
            _ => Ok(()),
        }
    }
}
