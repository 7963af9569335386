//! The lexer's own data, and the small steps that every kind of term takes.

use std::borrow::Cow;

use oxiri::Iri;

use crate::rdf::term::rdf;
use crate::scan::Vector;
use crate::syntax::batch::{Fault, Span};
use crate::syntax::rules::Rules;
use crate::syntax::utf8::char_at;

pub(in crate::syntax) const OCCURRENCE_OF: &[u8] = rdf!("occurrenceOf").as_bytes();

/// Boxed, so that the fast paths return little.
pub(in crate::syntax) type Parsed<T> = Result<T, Box<Fault>>;
/// A term and the place after it.
pub(in crate::syntax) type Lexed = Parsed<(Span, usize)>;

pub(in crate::syntax) struct Lexer<'a, V> {
    pub(in crate::syntax) vector: V,
    pub(in crate::syntax) text: &'a [u8],
    pub(in crate::syntax) scratch: &'a mut Vec<u8>,
    pub(in crate::syntax) rules: &'a Rules,
    pub(in crate::syntax) base: Option<Iri<String>>,
    /// Set when a relative IRI is met.
    pub(in crate::syntax) used_base: bool,
    /// Where the text starts in its document.
    pub(in crate::syntax) offset: u64,
    /// What goes before every blank node label: the document's scope, and that of its record.
    pub(super) scope: Cow<'a, [u8]>,
    /// Those of the statement at hand.
    pub(in crate::syntax) ill_typed: Vec<Fault>,
    /// Set by every repair; the parser clears it between statements.
    pub(in crate::syntax) repaired: bool,
}

#[cold]
pub(in crate::syntax) fn fault<T>(at: usize, reason: impl Into<String>) -> Parsed<T> {
    Err(Box::new(Fault::new(at, reason)))
}

/// A character as a message names it.
pub(in crate::syntax) fn describe(c: char) -> String {
    match c {
        ' ' => "a space".to_owned(),
        '\n' | '\r' => "the end of the line".to_owned(),
        '\u{1B}' => "an escape character, as in the colour codes of a terminal".to_owned(),
        '!'..='~' => format!("'{c}'"),
        _ => format!("U+{:04X}", u32::from(c)),
    }
}

/// The reason of a fault where `what` does not stand at `at`.
pub(in crate::syntax) fn unexpected(text: &[u8], at: usize, what: &str) -> String {
    let found = char_at(text, at).map_or_else(|| "the end of the input".to_owned(), describe);
    format!("expected {what}, found {found}")
}

impl<'a, V: Vector> Lexer<'a, V> {
    pub(in crate::syntax) fn new(vector: V, text: &'a [u8], scratch: &'a mut Vec<u8>, rules: &'a Rules) -> Self {
        Self {
            vector,
            text,
            scratch,
            rules,
            base: rules.base.clone(),
            used_base: false,
            offset: 0,
            scope: Cow::Borrowed(&rules.scope),
            ill_typed: Vec::new(),
            repaired: false,
        }
    }

    /// The byte at `at`. Past the end it is a line feed, which ends every token.
    #[inline(always)]
    pub(in crate::syntax) fn byte(&self, at: usize) -> u8 {
        self.text.get(at).copied().unwrap_or(b'\n')
    }

    #[inline(always)]
    pub(in crate::syntax) fn has(&self, at: usize, token: &[u8]) -> bool {
        self.text.get(at..at + token.len()) == Some(token)
    }

    pub(in crate::syntax) fn char_at(&self, at: usize) -> Option<char> {
        char_at(self.text, at)
    }

    /// Skips spaces and tabs.
    #[inline(always)]
    pub(in crate::syntax) fn skip_spaces(&self, mut at: usize) -> usize {
        if self.byte(at) == b' ' {
            at += 1;
        }
        while matches!(self.byte(at), b' ' | b'\t') {
            at += 1;
        }
        at
    }

    #[cold]
    pub(in crate::syntax) fn expected<T>(&self, at: usize, what: &str) -> Parsed<T> {
        fault(at, unexpected(self.text, at, what))
    }

    #[cold]
    pub(in crate::syntax) fn too_deep<T>(&self, at: usize) -> Parsed<T> {
        fault(at, crate::syntax::rules::too_deep(self.rules.max_depth))
    }

    #[inline(always)]
    pub(in crate::syntax) fn term(&self, span: Span) -> &[u8] {
        span.of(self.text, self.scratch)
    }

    /// Where the next byte that is written to the scratch space will lie.
    #[inline(always)]
    pub(in crate::syntax) fn mark(&self) -> usize {
        self.text.len() + self.scratch.len()
    }

    /// All that was written since `mark`.
    #[inline(always)]
    pub(in crate::syntax) fn since(&self, mark: usize) -> Span {
        Span::new(mark, self.mark())
    }

    /// Forgets all that was written since `mark`.
    pub(in crate::syntax) fn rewind(&mut self, mark: usize) {
        self.scratch.truncate(mark - self.text.len());
    }

    /// Writes `bytes` to the scratch space.
    #[inline]
    pub(in crate::syntax) fn write(&mut self, bytes: &[u8]) -> Span {
        let mark = self.mark();
        self.scratch.extend_from_slice(bytes);
        self.since(mark)
    }

    /// Writes a copy of `span` to the scratch space.
    #[inline]
    pub(in crate::syntax) fn copy(&mut self, span: Span) {
        match span.start.checked_sub(self.text.len()) {
            None => self.scratch.extend_from_slice(&self.text[span.start..span.end]),
            Some(start) => self.scratch.extend_from_within(start..start + span.len()),
        }
    }

    /// Makes `span` the last thing in the scratch space, ready to be extended, and returns its start.
    #[inline]
    pub(in crate::syntax) fn reopen(&mut self, span: Span) -> usize {
        let mark = self.mark();
        if span.start >= self.text.len() && span.end == mark {
            return span.start;
        }
        self.copy(span);
        mark
    }

    /// The triple term with the subjects and predicates in `heads`, outermost first, around `object`.
    pub(in crate::syntax) fn triple_term(&mut self, heads: &[[Span; 2]], object: Span) -> Span {
        let mark = self.mark();
        for head in heads {
            self.write(b"<<( ");
            for part in head {
                self.copy(*part);
                self.scratch.push(b' ');
            }
        }
        self.copy(object);
        heads.iter().for_each(|_| self.scratch.extend_from_slice(b" )>>"));
        self.since(mark)
    }

    /// `written`, the last thing in the scratch space, or else `source` if that reads the same.
    pub(in crate::syntax) fn prefer_source(&mut self, written: Span, source: Span) -> Span {
        if self.term(written) != self.term(source) {
            return written;
        }
        self.rewind(written.start);
        source
    }

    /// UCHAR: `\uXXXX` or `\UXXXXXXXX`.
    pub(super) fn uchar(&mut self, at: usize) -> Parsed<(char, usize)> {
        let Some((code, end)) = self.code_point(at) else {
            let (letter, digits) = if self.byte(at + 1) == b'u' { ('u', 4) } else { ('U', 8) };
            return fault(at, format!("\\{letter} must be followed by {digits} hexadecimal digits"));
        };
        if let Some(c) = char::from_u32(code) {
            return Ok((c, end));
        }
        match (code, self.code_point(end)) {
            (0xD800..0xDC00, Some((low @ 0xDC00..0xE000, end))) if self.rules.repair => {
                self.repaired = true;
                let c = char::from_u32(0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00));
                Ok((c.expect("a surrogate pair is a character"), end))
            }
            (0xD800..0xDC00, Some((0xDC00..0xE000, _))) => {
                fault(at, "a character is escaped as a UTF-16 surrogate pair; --repair joins the halves")
            }
            (0xD800..0xE000, _) => fault(at, format!("U+{code:04X} is half of a surrogate pair, not a character")),
            _ => fault(at, format!("U+{code:04X} is beyond the last character of Unicode")),
        }
    }

    pub(super) fn code_point(&self, at: usize) -> Option<(u32, usize)> {
        let end = match self.text.get(at..at + 2)? {
            b"\\u" => at + 6,
            b"\\U" => at + 10,
            _ => return None,
        };
        let digits = self.text.get(at + 2..end)?;
        let code = digits.iter().try_fold(0, |code, digit| Some(code << 4 | char::from(*digit).to_digit(16)?))?;
        Some((code, end))
    }
}
