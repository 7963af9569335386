//! Triples, and all that nests in them. Functions are named after the grammar's productions.

use super::parser::Parser;
use crate::rdf::format::Dialect;
use crate::rdf::term::rdf;
use crate::syntax::batch::Span;
use crate::syntax::lexer::{Lexed, OCCURRENCE_OF, Parsed, fault};

/// What may follow a subject.
#[derive(Clone, Copy)]
pub(super) enum Subject {
    /// Predicates, or a graph that it names.
    Plain,
    /// Predicates.
    Collection,
    /// Predicates, or nothing, since it says something by itself.
    Described,
}

const NEEDS_OCCURRENCES: &str =
    "a name before '|' is the draft syntax of December 2023, which --dialect occurrences reads";

impl Parser<'_> {
    pub(super) fn emit(&mut self, subject: Span, predicate: Span, object: Span, at: usize) -> Parsed<()> {
        self.quads.push([subject, predicate, object, self.graph]);
        // Long prefixes and nested terms can make a short statement huge.
        if self.lexer.scratch.len() - self.unit_scratch > self.lexer.rules.max_line.max(1 << 20) {
            return fault(at, "the terms of the statement are too long in all; --max-line raises the limit");
        }
        Ok(())
    }

    fn emit_rdf(&mut self, subject: Span, predicate: &str, object: Span, at: usize) -> Parsed<()> {
        let predicate = self.lexer.write(predicate.as_bytes());
        self.emit(subject, predicate, object, at)
    }

    /// Parses something that nests, on a larger stack if need be.
    fn nested<T>(&mut self, at: usize, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == self.lexer.rules.max_depth {
            return self.lexer.too_deep(at);
        }
        self.depth += 1;
        crate::sys::with_stack(|| parse(self)).inspect(|_| self.depth -= 1)
    }

    fn is_anon(&self, at: usize) -> bool {
        self.lexer.byte(self.skip(at + 1)) == b']'
    }

    pub(super) fn subject(&mut self, at: usize) -> Parsed<(Span, Subject, usize)> {
        let (kind, (subject, end)) = match self.lexer.byte(at) {
            b'(' => (Subject::Collection, self.collection(at)?),
            b'[' if !self.is_anon(at) => (Subject::Described, self.blank_node_property_list(at)?),
            b'<' if self.lexer.byte(at + 1) == b'<' => (Subject::Described, self.reified_triple(at)?),
            _ => (Subject::Plain, self.resource(at, "a subject")?),
        };
        Ok((subject, kind, end))
    }

    pub(super) fn verb(&mut self, at: usize) -> Lexed {
        if self.is_a(at) {
            Ok((self.lexer.write(rdf!("type").as_bytes()), at + 1))
        } else {
            self.iri(at, "a predicate")
        }
    }

    pub(super) fn object(&mut self, at: usize) -> Lexed {
        if self.lexer.rules.is_n3 { self.path(at) } else { self.plain_object(at) }
    }

    #[inline(always)]
    pub(super) fn plain_object(&mut self, at: usize) -> Lexed {
        match self.lexer.byte(at) {
            b'(' => self.collection(at),
            b'[' if !self.is_anon(at) => self.blank_node_property_list(at),
            _ => self.rt_object(at),
        }
    }

    fn rt_object(&mut self, at: usize) -> Lexed {
        match self.lexer.byte(at) {
            b'<' if self.lexer.byte(at + 1) == b'<' && self.lexer.byte(at + 2) != b'(' => self.reified_triple(at),
            _ => self.tt_object(at),
        }
    }

    fn tt_object(&mut self, at: usize) -> Lexed {
        match self.lexer.byte(at) {
            b'"' | b'\'' => self.rdf_literal(at).map(|(literal, end)| (self.lexer.valued(literal, at), end)),
            b'0'..=b'9' | b'+' | b'-' | b'.' => self.numeric_literal(at),
            b'<' if self.lexer.has(at, b"<<(") => self.triple_term(at),
            b't' | b'f' => self.boolean_literal(at).unwrap_or_else(|| self.iri(at, "an object")),
            _ => self.resource(at, "an object"),
        }
    }

    /// Returns the place of the first token after the list.
    pub(super) fn predicate_object_list(&mut self, subject: Span, mut at: usize) -> Parsed<usize> {
        loop {
            at = if self.lexer.rules.is_n3 {
                self.n3_verb_and_objects(subject, at)?
            } else {
                let (predicate, end) = self.verb(at)?;
                self.object_list(subject, predicate, self.skip(end))?
            };
            if self.lexer.byte(at) != b';' {
                return Ok(at);
            }
            while self.lexer.byte(at) == b';' {
                at = self.skip(at + 1);
            }
            if matches!(self.lexer.byte(at), b'.' | b']' | b'}' | b'|') {
                return Ok(at);
            }
        }
    }

    pub(super) fn object_list(&mut self, subject: Span, predicate: Span, mut at: usize) -> Parsed<usize> {
        let names_occurrences =
            self.lexer.rules.dialect == Some(Dialect::Occurrences) && self.lexer.term(predicate) == OCCURRENCE_OF;
        loop {
            if names_occurrences && self.lexer.has(at, b"<<") {
                let (triple, end) =
                    if self.lexer.byte(at + 2) == b'(' { self.triple_term(at)? } else { self.unnamed_triple(at)? };
                self.emit_rdf(subject, rdf!("reifies"), triple, at)?;
                at = self.skip(end);
            } else {
                let (object, end) = self.object(at)?;
                self.emit(subject, predicate, object, at)?;
                at = self.skip(end);
                if matches!(self.lexer.byte(at), b'~' | b'{') {
                    at = self.annotation([subject, predicate, object], at)?;
                }
            }
            if self.lexer.byte(at) != b',' {
                return Ok(at);
            }
            at = self.skip(at + 1);
        }
    }

    fn blank_node_property_list(&mut self, at: usize) -> Lexed {
        let node = self.lexer.fresh_blank_node(b'b', at);
        let end = self.nested(at, |parser| parser.predicate_object_list(node, parser.skip(at + 1)))?;
        Ok((node, self.token(end, "]", "']', ';' or ','")?))
    }

    fn collection(&mut self, start: usize) -> Lexed {
        let (mut head, mut last, mut at) = (None, None, self.skip(start + 1));
        loop {
            let ends = self.lexer.byte(at) == b')';
            let cell =
                if ends { self.lexer.write(rdf!("nil").as_bytes()) } else { self.lexer.fresh_blank_node(b'c', at) };
            if let Some(before) = last.replace(cell) {
                self.emit_rdf(before, rdf!("rest"), cell, at)?;
            }
            let head = *head.get_or_insert(cell);
            if ends {
                return Ok((head, at + 1));
            }
            let (item, end) = self.nested(start, |parser| parser.object(at))?;
            self.emit_rdf(cell, rdf!("first"), item, at)?;
            at = self.skip(end);
        }
    }

    /// The predicate and object after `subject`, as a triple term. Returns the place of the next token.
    fn rest_of_triple(&mut self, subject: Span, at: usize, object: fn(&mut Self, usize) -> Lexed) -> Lexed {
        let (predicate, end) = self.verb(at)?;
        let (object, end) = object(self, self.skip(end))?;
        Ok((self.lexer.triple_term(&[[subject, predicate]], object), self.skip(end)))
    }

    fn triple_term(&mut self, at: usize) -> Lexed {
        let (subject, end) = self.resource(self.skip(at + 3), "a subject")?;
        let (triple, end) =
            self.nested(at, |parser| parser.rest_of_triple(subject, parser.skip(end), Self::tt_object))?;
        Ok((triple, self.token(end, ")>>", "')>>' to close the triple term")?))
    }

    fn rt_subject(&mut self, at: usize) -> Lexed {
        let (subject, end) =
            if self.lexer.has(at, b"<<") { self.reified_triple(at)? } else { self.resource(at, "a subject")? };
        Ok((subject, self.skip(end)))
    }

    /// `<< s p o >>` as the triple itself.
    fn unnamed_triple(&mut self, at: usize) -> Lexed {
        let (triple, end) = self.nested(at, |parser| {
            let (subject, next) = parser.rt_subject(parser.skip(at + 2))?;
            parser.rest_of_triple(subject, next, Self::rt_object)
        })?;
        Ok((triple, self.token(end, ">>", "'>>' to close the triple")?))
    }

    /// Whether the `|` after the name of an occurrence stands at `at`.
    fn is_after_name(&self, at: usize) -> Parsed<bool> {
        match self.lexer.byte(at) == b'|' && self.lexer.byte(at + 1) != b'}' {
            true if self.lexer.rules.dialect != Some(Dialect::Occurrences) => fault(at, NEEDS_OCCURRENCES),
            found => Ok(found),
        }
    }

    fn reified_triple(&mut self, at: usize) -> Lexed {
        if self.lexer.byte(at + 2) == b'(' {
            return fault(at, "a triple term cannot be a subject");
        }
        self.nested(at, |parser| {
            let ((mut subject, mut next), mut name) = (parser.rt_subject(parser.skip(at + 2))?, None);
            if parser.is_after_name(next)? {
                name = Some(subject);
                (subject, next) = parser.rt_subject(parser.skip(next + 1))?;
            }
            let (triple, mut end) = parser.rest_of_triple(subject, next, Self::rt_object)?;
            if name.is_none() && parser.lexer.byte(end) == b'~' {
                (name, end) = parser.reifier(end).map(|(name, end)| (Some(name), end))?;
            }
            let name = name.unwrap_or_else(|| parser.lexer.unnamed_reifier(triple, at));
            parser.emit_rdf(name, rdf!("reifies"), triple, at)?;
            Ok((name, parser.token(end, ">>", "'>>' to close the reified triple")?))
        })
    }

    /// `~` with the name that may follow it. Returns the place of the next token.
    fn reifier(&mut self, at: usize) -> Lexed {
        let next = self.skip(at + 1);
        if matches!(self.lexer.byte(next), b'<' | b'_' | b'[')
            || self.pname_ns(next).is_some()
            || self.lexer.has(next, b"THIS")
        {
            return self.resource(next, "a reifier").map(|(name, end)| (name, self.skip(end)));
        }
        Ok((self.lexer.fresh_blank_node(b'r', at), next))
    }

    /// Any number of reifiers and annotation blocks. Returns the place of the next token.
    fn annotation(&mut self, [subject, predicate, object]: [Span; 3], mut at: usize) -> Parsed<usize> {
        let (triple, mut waiting) = (self.lexer.triple_term(&[[subject, predicate]], object), None);
        loop {
            if self.lexer.byte(at) == b'~' {
                let (name, next) = self.reifier(at)?;
                self.emit_rdf(name, rdf!("reifies"), triple, at)?;
                (waiting, at) = (Some(name), next);
                continue;
            }
            if !self.lexer.has(at, b"{|") {
                return Ok(at);
            }
            let mut next = self.skip(at + 2);
            let first = self.resource(next, "a name").ok().map(|(name, end)| (name, self.skip(end)));
            let named = match first {
                Some((name, bar)) if self.is_after_name(bar)? => {
                    next = self.skip(bar + 1);
                    Some(name)
                }
                // A name that ends the text may yet be followed by a '|'.
                Some((_, end)) if end == self.lexer.text.len() => {
                    return self.lexer.expected(end, "the rest of the annotation");
                }
                _ => None,
            };
            let name = match (named, waiting.take()) {
                (None, Some(name)) => name,
                (named, _) => {
                    let name = named.unwrap_or_else(|| self.lexer.unnamed_reifier(triple, at));
                    self.emit_rdf(name, rdf!("reifies"), triple, at).map(|()| name)?
                }
            };
            if named.is_none() || !self.lexer.has(next, b"|}") {
                next = self.nested(at, |parser| parser.predicate_object_list(name, next))?;
            }
            at = self.skip(self.token(next, "|}", "'|}' to close the annotation")?);
        }
    }
}
