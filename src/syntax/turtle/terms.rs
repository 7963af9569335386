//! The tokens of Turtle that the line formats lack: prefixed names, more strings, and bare values.

use super::parser::Parser;
use crate::rdf::format::Format;
use crate::rdf::term::{is_name_char, is_name_start, xsd};
use crate::scan::Vector;
use crate::scan::class::{NameStop, TurtleStringStop};
use crate::syntax::batch::Span;
use crate::syntax::lexer::iri::NEEDS_BASE;
use crate::syntax::lexer::{Lexed, Parsed, fault};

impl Parser<'_> {
    /// The place after `token`, which must stand at `at`.
    pub(super) fn token(&self, at: usize, token: &str, what: &str) -> Parsed<usize> {
        if self.lexer.has(at, token.as_bytes()) { Ok(at + token.len()) } else { self.lexer.expected(at, what) }
    }

    /// That of a directive, which needs no base until it is used.
    pub(super) fn declared_iri(&mut self, at: usize) -> Parsed<(Option<Span>, usize)> {
        if self.lexer.byte(at) != b'<' || self.lexer.byte(at + 1) == b'<' {
            return self.lexer.expected(at, "an IRI");
        }
        self.lexer.iriref_if_resolvable(at)
    }

    /// The place of the colon, if a PNAME_NS starts at `at`.
    pub(super) fn pname_ns(&self, at: usize) -> Option<usize> {
        let colon = match self.lexer.byte(at) {
            b':' => at,
            b'a'..=b'z' | b'A'..=b'Z' => self.lexer.name_end(at),
            _ => self.lexer.char_at(at).filter(|c| is_name_start(*c)).map(|_| self.lexer.name_end(at))?,
        };
        (self.lexer.byte(colon) == b':').then_some(colon)
    }

    /// An IRI in either form. `what` is what the error says was expected.
    pub(super) fn iri(&mut self, at: usize, what: &str) -> Lexed {
        if self.lexer.byte(at) == b'<' && self.lexer.byte(at + 1) != b'<' {
            return self.lexer.iriref(at);
        }
        if let Some((iri, end)) = self.plain_prefixed_name(at) {
            return self.lexer.check_rfc_3987(iri, at).map(|()| (iri, end));
        }
        match self.pname_ns(at) {
            Some(colon) => self.prefixed_name(at, colon),
            None => self.lexer.expected(at, what),
        }
    }

    fn prefixed_name(&mut self, start: usize, colon: usize) -> Lexed {
        let (text, mark) = (self.lexer.text, self.lexer.mark());
        let prefix = &text[start..colon];
        let binding = self.prefixes.entry(prefix).or_insert_with(|| {
            let binding = self.state.binding(prefix);
            self.ending.assumed.push((prefix.into(), binding.clone()));
            binding
        });
        let Some(namespace) = binding else {
            return fault(start, format!("the prefix {}: is not declared", String::from_utf8_lossy(prefix)));
        };
        if namespace.is_empty() {
            return fault(start, NEEDS_BASE);
        }
        self.recent.set(prefix, namespace);
        self.lexer.write(namespace);
        let end = self.pn_local(colon + 1)?;
        self.lexer.scratch.push(b'>');
        let iri = self.lexer.since(mark);
        self.lexer.check_rfc_3987(iri, start)?;
        Ok((iri, end))
    }

    /// Writes the PN_LOCAL at `start`, which may be empty, and returns its end.
    fn pn_local(&mut self, start: usize) -> Parsed<usize> {
        let lexer = &mut self.lexer;
        if !lexer.starts_label(start) && !matches!(lexer.byte(start), b':' | b'%' | b'\\') {
            return Ok(start);
        }
        // Full stops count only if more of the name follows them.
        let (mut at, mut end) = (start, start);
        loop {
            let stop = lexer.vector.find::<NameStop>(lexer.text, at);
            at = match lexer.byte(stop) {
                _ if stop > at => stop,
                b'.' => {
                    at += 1;
                    continue;
                }
                b':' => stop + 1,
                b'%' if lexer.byte(stop + 1).is_ascii_hexdigit() && lexer.byte(stop + 2).is_ascii_hexdigit() => {
                    stop + 3
                }
                b'%' => return fault(stop, "'%' must be followed by two hexadecimal digits"),
                b'\\' if b"_~.-!$&'()*+,;=/?#@%".contains(&lexer.byte(stop + 1)) => {
                    lexer.copy(Span::new(end, stop));
                    end = stop + 1;
                    stop + 2
                }
                b'\\' => return fault(stop, "this is not an escape of a prefixed name"),
                ..0x80 => return Ok(end),
                _ => match lexer.char_at(stop).filter(|c| is_name_char(*c)) {
                    Some(c) => stop + c.len_utf8(),
                    None => return Ok(end),
                },
            };
            lexer.copy(Span::new(end, at));
            end = at;
            if matches!(lexer.byte(at), b' ' | b',' | b'\n') {
                return Ok(end);
            }
        }
    }

    pub(super) fn is_long_quote(&self, at: usize) -> bool {
        self.lexer.has(at, &[self.lexer.byte(at); 3])
    }

    /// A string in any of the four kinds of quotes.
    pub(super) fn string(&mut self, start: usize) -> Lexed {
        let (quote, long) = (self.lexer.byte(start), self.is_long_quote(start));
        let lexer = &mut self.lexer;
        if quote == b'"' && !long {
            return lexer.string_literal_quote(start);
        }
        let closing = &[quote; 3][..if long { 3 } else { 1 }];
        let (mark, mut at) = (lexer.write(b"\"").start, start + closing.len());
        loop {
            let stop = lexer.vector.find::<TurtleStringStop>(lexer.text, at);
            lexer.copy(Span::new(at, stop));
            if lexer.has(stop, closing) {
                lexer.write(b"\"");
                return Ok((lexer.since(mark), stop + closing.len()));
            }
            if stop == lexer.text.len() || !long && matches!(lexer.byte(stop), b'\n' | b'\r') {
                return lexer.expected(stop, "a quote to close the string");
            }
            at = lexer.string_char(stop)?;
        }
    }

    pub(super) fn rdf_literal(&mut self, at: usize) -> Lexed {
        let (string, end) = self.string(at)?;
        let at = self.skip(end);
        match self.lexer.byte(at) {
            b'@' => self.lexer.lang_dir(string, at),
            b'^' if self.lexer.byte(at + 1) == b'^' => {
                let start = self.skip(at + 2);
                let (datatype, end) = self.iri(start, "a datatype (an IRI)")?;
                Ok((self.lexer.typed(string, datatype, start)?, end))
            }
            _ => Ok((string, end)),
        }
    }

    /// The text from `start` to `end` as a literal of `datatype`.
    fn bare_value(&mut self, start: usize, end: usize, datatype: &str) -> Lexed {
        let mark = self.lexer.mark();
        for part in [b"\"", &self.lexer.text[start..end], b"\"^^", datatype.as_bytes()] {
            self.lexer.write(part);
        }
        Ok((self.lexer.valued(self.lexer.since(mark), start), end))
    }

    pub(super) fn numeric_literal(&mut self, start: usize) -> Lexed {
        let byte = |at: usize| self.lexer.byte(at);
        let digits = |at: usize| (at..).find(|at| !byte(*at).is_ascii_digit()).unwrap_or(at);
        let unsigned = |at: usize| at + usize::from(matches!(byte(at), b'+' | b'-'));
        let exponent = |at: usize| {
            (byte(at) | 0x20 == b'e' && byte(unsigned(at + 1)).is_ascii_digit()).then(|| digits(unsigned(at + 1)))
        };
        let whole = digits(unsigned(start));
        let fraction = if byte(whole) == b'.' { digits(whole + 1) } else { whole };
        let (end, datatype) = match exponent(fraction) {
            _ if whole == unsigned(start) && fraction <= whole + 1 => return self.lexer.expected(start, "an object"),
            Some(end) => (end, xsd!("double")),
            None if fraction > whole + 1 => (fraction, xsd!("decimal")),
            None => (whole, xsd!("integer")),
        };
        self.bare_value(start, end, datatype)
    }

    #[inline(always)]
    pub(super) fn is_word(&self, at: usize, word: &str) -> bool {
        self.lexer.has(at, word.as_bytes())
            && self.pname_ns(at).is_none()
            && !self.lexer.char_at(at + word.len()).is_some_and(is_name_char)
    }

    #[inline]
    pub(super) fn is_a(&self, at: usize) -> bool {
        self.is_word(at, "a")
    }

    pub(super) fn boolean_literal(&mut self, at: usize) -> Option<Lexed> {
        let word = ["true", "false"].into_iter().find(|word| self.is_word(at, word))?;
        Some(self.bare_value(at, at + word.len(), xsd!("boolean")))
    }

    /// An IRI, a blank node label, `[]`, or `THIS`.
    pub(super) fn resource(&mut self, at: usize, what: &str) -> Lexed {
        match self.lexer.byte(at) {
            b'_' => self.lexer.blank_node_label(at),
            b'[' => Ok((
                self.lexer.fresh_blank_node(b'b', at),
                self.token(self.skip(at + 1), "]", "']', since no list of properties may stand here")?,
            )),
            b'T' if self.lexer.rules.format == Format::Nng && self.is_word(at, "THIS") => match self.graph {
                Span::NONE => fault(at, "THIS stands for the current graph, and the default graph has no name"),
                graph => Ok((graph, at + "THIS".len())),
            },
            _ => self.iri(at, what),
        }
    }
}
