//! Reading the text form of RDF Patch.

use std::ops::Range;

use crate::error::{Result, SyntaxError};
use crate::input::Line;
use crate::rdf::term::{Kind, push_blank_node, xsd};
use crate::store::TermBlock;
use crate::syntax::{Rules, canonical_term};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operation {
    Add,
    Delete,
    Begin,
    Commit,
    Abort,
    /// A header or a prefix, which a store has no place for. It has a number of tokens in this range.
    Other(usize, usize),
}

impl Operation {
    fn of(word: &str) -> Option<Self> {
        Some(match word {
            "A" => Self::Add,
            "D" => Self::Delete,
            "TX" | "TB" => Self::Begin,
            "TC" => Self::Commit,
            "TA" => Self::Abort,
            "H" => Self::Other(2, 2),
            "PA" => Self::Other(2, 3),
            "PD" => Self::Other(1, 2),
            _ => return None,
        })
    }
}

const SPACE: [char; 2] = [' ', '\t'];

/// A row that adds or deletes a statement.
pub(super) struct Change<'c> {
    /// Among the changes of all patches.
    pub(super) number: u64,
    pub(super) adds: bool,
    pub(super) terms: [&'c [u8]; 4],
}

/// Takes the lines of patches in order. A row may take several lines, and a line may hold several rows.
pub(super) struct Rows {
    rules: Rules,
    /// The row that has no `.` yet.
    open: Option<Operation>,
    terms: TermBlock,
    /// The text of a triple term that is not closed yet, and how deep that is.
    nested: String,
    depth: usize,
    scratch: Vec<u8>,
    changes: u64,
    /// The first change of the open transaction, and the error if that never ends.
    transaction: Option<(u64, SyntaxError)>,
    /// The error if the open row never ends.
    unended: Option<SyntaxError>,
    /// The changes of the transactions that were aborted, in order.
    pub(super) aborted: Vec<Range<u64>>,
}

/// The length of the token that `text` starts with, unless its end is missing.
fn token_length(text: &str) -> Option<usize> {
    let word = |text: &str| {
        text[..text.find([' ', '\t', '<', '"', '#', ')']).unwrap_or(text.len())].trim_end_matches('.').len()
    };
    let iri = |text: &str| text.find('>').map(|end| end + 1);
    match text.as_bytes() {
        [b'<', b'<', b'(', ..] | [b')', b'>', b'>', ..] => Some(3),
        [b'<', ..] => iri(text),
        [b'"', ..] => {
            let mut end = 1;
            loop {
                end += memchr::memchr2(b'"', b'\\', text.as_bytes().get(end..)?)? + 1;
                if text.as_bytes()[end - 1] == b'"' {
                    break;
                }
                end += 1;
            }
            let start_of = |rest: &str| text.len() - rest.len();
            let suffix = text[end..].trim_start_matches(SPACE);
            if suffix.starts_with('@') {
                return Some(start_of(suffix.trim_start_matches(|c| !" \t<._#)".contains(c))));
            }
            match suffix.strip_prefix("^^").map(|rest| rest.trim_start_matches(SPACE)) {
                Some(datatype) if datatype.starts_with('<') => Some(start_of(datatype) + iri(datatype)?),
                _ => Some(end),
            }
        }
        [b'.', rest @ ..] if !rest.first().is_some_and(u8::is_ascii_digit) => Some(1),
        _ => Some(word(text).max(1)),
    }
}

/// The datatype of a number or a boolean as Turtle writes it, and Jena's patches too.
fn datatype_of(token: &str) -> Option<&'static str> {
    let unsigned = token.strip_prefix(['+', '-']).unwrap_or(token);
    match token {
        "true" | "false" => Some(xsd!("boolean")),
        _ if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') || token.parse::<f64>().is_err() => None,
        _ if token.contains(['e', 'E']) => Some(xsd!("double")),
        _ if token.contains('.') => Some(xsd!("decimal")),
        _ => Some(xsd!("integer")),
    }
}

impl Rows {
    pub(super) fn new(rules: Rules) -> Self {
        Self {
            rules,
            open: None,
            terms: TermBlock::default(),
            nested: String::new(),
            depth: 0,
            scratch: Vec::new(),
            changes: 0,
            transaction: None,
            unended: None,
            aborted: Vec::new(),
        }
    }

    pub(super) fn line(&mut self, line: Line<'_>, mut visit: impl FnMut(Change<'_>) -> Result<()>) -> Result<()> {
        let mut at = 0;
        loop {
            let rest = line.text[at..].trim_start_matches(SPACE);
            if rest.is_empty() || rest.starts_with('#') {
                break;
            }
            let start = line.text.len() - rest.len();
            let fault = |reason: String| line.fault(start, reason);
            let length = token_length(rest).ok_or_else(|| fault("the line ends within this term".to_owned()))?;
            // Only the name of a header or a prefix, on the line of its row, may be such a word.
            let may_be_name = self.terms.len() == 0 && at > 0;
            let starts_row = |token| !may_be_name && Operation::of(token).is_some();
            match (self.open, &rest[..length]) {
                (None, word) => self.begin(word, &fault).map_err(fault)?,
                (Some(operation), ".") if self.depth == 0 => {
                    if let Some(change) = self.end(operation).map_err(fault)? {
                        visit(change)?;
                    }
                }
                (Some(Operation::Add | Operation::Delete), token) => self.token(token).map_err(fault)?,
                (Some(Operation::Other(_, most)), token) if self.terms.len() < most && !starts_row(token) => {
                    self.terms.push(b"");
                }
                (Some(_), _) => return Err(fault("expected '.' to end the row".to_owned()).into()),
            }
            at = start + length;
        }
        if at > 0 {
            self.unended = self.open.map(|_| line.fault(at, "the patch ends within a row, which needs its '.'"));
        }
        Ok(())
    }

    /// To be called after the last line of each patch.
    pub(super) fn end_of_patch(&mut self) -> Result<()> {
        let error = self.unended.take().or(self.transaction.take().map(|(_, error)| error));
        error.map_or(Ok(()), |error| Err(error.into()))
    }

    fn begin(&mut self, word: &str, fault: &dyn Fn(String) -> SyntaxError) -> Result<(), String> {
        let operation = Operation::of(word)
            .ok_or("expected a row of RDF Patch, which starts with A, D, TX, TC, TA, PA, PD or H")?;
        match (operation, self.transaction.as_ref().map(|open| open.0)) {
            (Operation::Begin, Some(_)) => return Err("a transaction begins within another".to_owned()),
            (Operation::Begin, None) => {
                self.transaction = Some((
                    self.changes,
                    fault("this transaction has no TC or TA, so the patch may be cut short".to_owned()),
                ));
            }
            (Operation::Commit | Operation::Abort, None) => return Err("no transaction is open".to_owned()),
            (Operation::Commit | Operation::Abort, Some(first)) => {
                self.aborted
                    .extend((operation == Operation::Abort && first < self.changes).then_some(first..self.changes));
                self.transaction = None;
            }
            _ => {}
        }
        self.open = Some(operation);
        self.terms.clear();
        Ok(())
    }

    fn token(&mut self, token: &str) -> Result<(), String> {
        let spelled = match token.strip_prefix("<_:").and_then(|label| label.strip_suffix('>')) {
            Some(label) => {
                let mut node = Vec::new();
                push_blank_node(&mut node, label.as_bytes());
                String::from_utf8(node).ok()
            }
            None => datatype_of(token).map(|datatype| format!("\"{token}\"^^{datatype}")),
        };
        let mut text = spelled.as_deref().unwrap_or(token);
        if self.depth > 0 || token == "<<(" {
            if self.depth == 0 {
                self.nested.clear();
            }
            self.depth = self.depth + usize::from(token == "<<(") - usize::from(token == ")>>");
            self.nested.extend([text, " "]);
            match self.depth {
                0 => text = self.nested.trim_end(),
                _ if token == "." => return Err("expected ')>>' to close the triple term".to_owned()),
                _ => return Ok(()),
            }
        }
        let term = canonical_term(text.as_bytes(), &self.rules, &mut self.scratch)?;
        match (self.terms.len(), Kind::of(term)) {
            (2, _) | (0 | 1 | 3, Kind::Iri) | (0 | 3, Kind::Blank) => {
                self.terms.push(term);
                Ok(())
            }
            (0, _) => Err("expected a subject (an IRI or a blank node)".to_owned()),
            (1, _) => Err("expected a predicate (an IRI)".to_owned()),
            _ => Err("expected '.' to end the row".to_owned()),
        }
    }

    fn end(&mut self, operation: Operation) -> Result<Option<Change<'_>>, String> {
        self.open = None;
        match operation {
            Operation::Add | Operation::Delete if self.terms.len() >= 3 => {
                let terms =
                    [0, 1, 2, 3].map(|place| if place < self.terms.len() { self.terms.get(place) } else { &[] });
                self.changes += 1;
                Ok(Some(Change { number: self.changes - 1, adds: operation == Operation::Add, terms }))
            }
            Operation::Add | Operation::Delete => {
                Err("a statement needs a subject, a predicate and an object".to_owned())
            }
            Operation::Other(least, _) if self.terms.len() < least => Err("the row ends too early".to_owned()),
            _ => Ok(None),
        }
    }
}
