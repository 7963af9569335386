//! What comes of reading an input, step by step.

use std::sync::Arc;

use super::clashes::Claim;
use super::excerpt::Excerpt;
use super::progress::Counts;
use crate::error::{Error, SyntaxError};
use crate::input::Unchanged;
use crate::syntax::{Remarks, Tallies};

/// What an event weighs if it keeps a file open or mapped, since the number of those is limited.
const OPEN_FILE: usize = 16 << 10;

/// Where an event stands in the order of the input.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) input: usize,
    pub(super) segment: u64,
    pub(super) step: u64,
}

impl Place {
    /// The first place of its segment.
    pub(super) fn segment_start(self) -> Self {
        Self { step: 0, ..self }
    }
}

/// What came of a chunk.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) line_ends: u64,
    /// The characters after the last line end, for a chunk that may end within a line.
    pub(super) last_line: u64,
    pub(super) statements: u64,
    pub(super) filtered: u64,
    pub(super) tallies: Tallies,
    /// The name of the document, if anything in it was ignored.
    pub(super) ignored_in: Option<String>,
    pub(super) remarks: Remarks<Box<SyntaxError>>,
    /// Set if a statement names a base that another document may have too.
    pub(super) base: Option<Box<Claim>>,
    pub(super) bytes: u64,
    /// The offset in the segment's text before which no statement is left for a later chunk.
    pub(super) end: u64,
    /// With lines counted from the start of the chunk.
    pub(super) errors: Vec<SyntaxError>,
    /// Whether the last error ends the document, so that it cannot be skipped.
    pub(super) refused: bool,
    /// Whether nothing of the document is in its syntax.
    pub(super) is_foreign: bool,
    /// Whether the text after a fault was left unread.
    pub(super) is_cut_short: bool,
    pub(super) output: Vec<u8>,
}

impl Outcome {
    /// Adds the outcome of the text that follows.
    pub(super) fn append(&mut self, mut next: Self) {
        next.shift([self.line_ends, self.last_line]);
        [self.line_ends, self.last_line] = next.moves([self.line_ends, self.last_line]);
        self.statements += next.statements;
        self.filtered += next.filtered;
        self.tallies += next.tallies;
        self.ignored_in = self.ignored_in.take().or(next.ignored_in);
        self.remarks.append(next.remarks);
        self.base = self.base.take().or(next.base);
        self.end = self.end.max(next.end);
        self.refused |= next.refused;
        self.is_cut_short |= next.is_cut_short;
        self.errors.append(&mut next.errors);
        self.output = if self.output.is_empty() { next.output } else { [&self.output[..], &next.output].concat() };
    }

    /// Counts the positions of its errors from further back.
    pub(super) fn shift(&mut self, before: [u64; 2]) {
        self.errors.iter_mut().chain(self.remarks.doubt.as_deref_mut()).for_each(|error| shift(error, before));
    }

    /// The lines and characters before the text after this, given those before this.
    pub(super) fn moves(&self, [lines, characters]: [u64; 2]) -> [u64; 2] {
        [lines + self.line_ends, self.last_line + if self.line_ends == 0 { characters } else { 0 }]
    }
}

/// Counts an error's position from further back, given the lines and characters in between.
pub(super) fn shift(error: &mut SyntaxError, [lines, characters]: [u64; 2]) {
    error.column += if error.line == 1 { characters } else { 0 };
    error.line += lines;
}

pub(super) enum Event<'a> {
    Chunk(Outcome),
    /// The chunks that follow are only some lines of their document.
    Excerpt(Excerpt<'a>),
    PassedOver(String, &'static str),
    /// The document gets a graph that another may get too.
    Graph(Claim),
    /// A file cannot be read on, and the reading goes on with the next. If it is a document, its end follows.
    Unreadable {
        error: Error,
        is_document: bool,
    },
    EndOfDocument {
        is_member: bool,
    },
    /// All of an input that an earlier reading has finished.
    Finished(Counts),
    /// Of any segment but the last.
    EndOfSegment,
    EndOfInput(Option<Arc<Unchanged>>),
    Failed(Error),
}

impl Event<'_> {
    /// The place of the event after this one.
    pub(super) fn after(&self, place: Place) -> Place {
        match self {
            Self::EndOfInput(_) => Place { input: place.input + 1, segment: 0, step: 0 },
            Self::EndOfSegment => Place { segment: place.segment + 1, step: 0, ..place },
            _ => Place { step: place.step + 1, ..place },
        }
    }

    /// What it adds to the totals.
    pub(super) fn counts(&self) -> Counts {
        match self {
            Self::Chunk(Outcome {
                statements, filtered, tallies: Tallies { repaired, records, .. }, bytes, ..
            }) => Counts {
                statements: *statements,
                filtered: *filtered,
                repaired: *repaired,
                bytes: *bytes,
                documents: *records,
                members: 0,
            },
            Self::EndOfDocument { is_member } => {
                Counts { documents: 1, members: (*is_member).into(), ..Counts::default() }
            }
            Self::Finished(counts) => *counts,
            _ => Counts::default(),
        }
    }

    /// About the bytes that it takes while it waits.
    pub(super) fn weight(&self) -> usize {
        let weigh = |error: &SyntaxError| size_of::<SyntaxError>() + error.text.len() + error.reason.len();
        let held = match self {
            Self::Chunk(outcome) => outcome.output.capacity() + outcome.errors.iter().map(weigh).sum::<usize>(),
            Self::Excerpt(_) => OPEN_FILE,
            Self::EndOfInput(Some(file)) if file.is_mapped() => OPEN_FILE,
            _ => 0,
        };
        size_of::<Self>() + held
    }
}
