//! What one thread parses at a time, and how.

use std::ops::Range;
use std::sync::Arc;

use super::contexts::Contexts;
use super::expander::{Arenas, Expander, Failure, Step};
use super::outline::LARGE;
use super::place::{Place, Slot, Target};
use super::tape::{Bounds, skip_space};
use crate::syntax::batch::{Batch, Fault};
use crate::syntax::lexer::unexpected;
use crate::syntax::position::line_end;
use crate::syntax::rules::{Rules, too_deep};
use crate::syntax::stateful::Stop;

/// What the grammar expects next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Next {
    /// One value that is in no array.
    Root,
    Opening,
    FirstItem,
    Item,
    Separator,
    Nothing,
}

/// Some items of an array, or the root of a document.
pub(crate) struct Values {
    /// Without one, they are only checked to be JSON.
    pub(super) slot: Option<Arc<Slot>>,
    pub(super) next: Next,
    /// The arrays and objects around each.
    pub(super) depth: usize,
    /// Whether no other item follows.
    pub(super) are_last: bool,
}

/// What a chunk of a document is.
pub(crate) enum Portion {
    Values(Values),
    /// A part of an object around large arrays. That was expanded as a whole, and these are its results.
    Expanded {
        batch: Box<Batch>,
        has_failed: bool,
    },
    /// Lines that are a document each.
    Records {
        /// Where the first of the input starts.
        first: u64,
        /// Whether the first line is the rest of that of an earlier document.
        starts_in_line: bool,
    },
    /// The content of a `script` element.
    Script,
    /// What is before or after the root.
    Blank,
}

/// The most bytes of a value that is held whole.
pub(super) fn longest(rules: &Rules) -> usize {
    rules.max_line.max(LARGE)
}

/// A fault in the JSON of the value that starts at `start`. Its text ends before any place where a chunk might.
pub(super) fn not_json(text: &[u8], start: usize, fault: Fault) -> Box<Failure> {
    let shown = text[fault.at..].iter().take(40).take_while(|byte| !b",[]{}\r\n".contains(byte)).count();
    let extent = Some(start..text.len().min(fault.at + shown.max(1)));
    Box::new(Failure { fault: Fault { extent, ..fault }, is_fatal: true })
}

fn expected<T>(text: &[u8], at: usize, what: &str) -> Step<T> {
    Err(not_json(text, at, Fault::new(at, unexpected(text, at, what))))
}

impl Portion {
    /// Fills `batch` from `text`, which starts at `offset` of its document, and returns how far it has come.
    /// If the batch is full, it is to be called again with the rest.
    pub(crate) fn parse(
        &mut self,
        text: &[u8],
        offset: u64,
        rules: &Rules,
        contexts: &Contexts,
        batch: &mut Batch,
    ) -> (usize, Stop) {
        batch.clear();
        let (arenas, mut done) = (Arenas::default(), 0);
        let slot = match self {
            Self::Expanded { batch: expanded, has_failed } => {
                *batch = std::mem::take(expanded);
                return (text.len(), if *has_failed { Stop::Failed } else { Stop::Reached });
            }
            Self::Values(values) => values.slot.clone(),
            _ => Some(Arc::new(Slot::outermost(contexts.initial(), &rules.graph, Target::Root))),
        };
        let mut expander = Expander::new(text, offset, rules, contexts, &arenas, batch);
        let place = slot.as_deref().map(|slot| expander.place_of(slot));
        let outcome = match (self, &place) {
            (Self::Values(values), _) => expander.values(values, place.as_ref(), &mut done),
            (Self::Records { first, starts_in_line }, Some(place)) => {
                expander.records(place, *first, std::mem::take(starts_in_line), &mut done)
            }
            (Self::Script, Some(place)) => expander.record(place, 0..text.len()).map(|()| Stop::Reached),
            _ => expander.blank(0..text.len()).map(|()| Stop::Reached),
        };
        batch.faults.sort_by_key(|fault| fault.at);
        match outcome {
            Ok(Stop::BatchIsFull) => (done, Stop::BatchIsFull),
            Ok(stop) => (text.len(), stop),
            Err(failure) => {
                batch.end_with(failure.fault);
                (text.len(), Stop::Failed)
            }
        }
    }
}

impl<'a> Expander<'a> {
    fn skip_space(&self, at: usize) -> usize {
        skip_space(self.lexer.vector, self.tape.text, at)
    }

    fn blank(&self, within: Range<usize>) -> Step {
        match self.skip_space(within.start) {
            at if at < within.end => expected(self.tape.text, at, "the end of the document"),
            _ => Ok(()),
        }
    }

    /// Reads and expands the value at `start`, and returns its end.
    pub(super) fn read(&mut self, place: Option<&Place<'a>>, start: usize, bounds: Bounds<'_>) -> Step<usize> {
        let text = self.tape.text;
        if bounds.depth == 0 && !matches!(text.get(start), Some(b'{' | b'[')) {
            return expected(text, start, "the '{' or '[' that JSON-LD starts with");
        }
        let end = match self.tape.read(start, bounds) {
            Ok(end) => end,
            Err(fault) => {
                let is_kept =
                    self.lexer.rules.keeps_going && !self.reads_records && bounds.depth == 0 && fault.at > start;
                place.filter(|_| is_kept && text[start] == b'{').map_or(Ok(()), |place| self.salvage(place))?;
                return Err(not_json(text, start, *fault));
            }
        };
        place.map_or(Ok(()), |place| self.expand(place)).map(|()| end).map_err(|mut failure| {
            failure.fault.extent = Some(start..end);
            failure
        })
    }

    fn values(&mut self, values: &mut Values, place: Option<&Place<'a>>, at: &mut usize) -> Step<Stop> {
        let (text, rules) = (self.tape.text, self.lexer.rules);
        let bounds = Bounds { end: text.len(), depth: values.depth, longest: longest(rules), holes: &[] };
        loop {
            *at = self.skip_space(*at);
            (values.next, *at) = match (values.next, text.get(*at)) {
                (Next::Nothing, _) => return self.blank(*at..text.len()).map(|()| Stop::Reached),
                (Next::FirstItem | Next::Item, None) if !values.are_last => return Ok(Stop::Reached),
                (Next::Opening, _) if values.depth > rules.max_depth => {
                    return Err(not_json(text, *at, Fault::new(*at, too_deep(rules.max_depth))));
                }
                (Next::Opening, _) => (Next::FirstItem, *at + 1),
                (Next::FirstItem | Next::Separator, Some(b']')) => (Next::Nothing, *at + 1),
                (Next::Separator, Some(b',')) => (Next::Item, *at + 1),
                (Next::Separator, None) if !values.are_last => {
                    return Err(not_json(text, *at, Fault::new(*at, "expected ',' before the next item")));
                }
                (Next::Separator, _) => return expected(text, *at, "',' or ']'"),
                (Next::Root, _) => (Next::Nothing, self.read(place, *at, bounds)?),
                (Next::FirstItem | Next::Item, _) => (Next::Separator, self.read(place, *at, bounds)?),
            };
            if self.is_full() {
                return Ok(Stop::BatchIsFull);
            }
        }
    }

    fn records(&mut self, place: &Place<'a>, first: u64, starts_in_line: bool, at: &mut usize) -> Step<Stop> {
        let text = self.tape.text;
        if starts_in_line {
            self.blank(0..line_end(text, 0))?;
        }
        loop {
            let start = self.skip_space(*at);
            if start == text.len() {
                return Ok(Stop::Reached);
            }
            let offset = Some(self.lexer.offset + start as u64).filter(|offset| *offset > first);
            self.lexer.enter_record(offset);
            self.tallies.records += u64::from(offset.is_some());
            *at = line_end(text, start);
            self.record(place, start..*at)?;
            if self.is_full() {
                return Ok(Stop::BatchIsFull);
            }
        }
    }

    /// Reads a whole document. Where bad statements are skipped, an error drops it.
    fn record(&mut self, place: &Place<'a>, within: Range<usize>) -> Step {
        let (rules, mark) = (self.lexer.rules, self.mark());
        let bounds = Bounds { end: within.end, depth: 0, longest: usize::MAX, holes: &[] };
        self.reads_records = true;
        let outcome = match within.len() > rules.max_line {
            true => Err(Box::new(rules.overlong(within.start)).into()),
            false => self.read(Some(place), self.skip_space(within.start), bounds),
        };
        let Err(mut failure) = outcome.and_then(|end| self.blank(end..within.end)) else { return Ok(()) };
        self.roll_back(mark);
        failure.fault.extent = Some(within);
        if !rules.recover {
            return Err(failure);
        }
        self.faults.push(failure.fault);
        Ok(())
    }
}
