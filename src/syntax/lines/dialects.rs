//! The two earlier forms of statements about statements, in the line formats.

use crate::rdf::format::Dialect;
use crate::rdf::term::rdf;
use crate::scan::Scanner;
use crate::syntax::batch::Span;
use crate::syntax::lexer::{Lexed, Lexer, OCCURRENCE_OF, Parsed, fault};

/// One line, and the `rdf:reifies` statements that it implies, whose graph is not known until its end.
pub(super) struct DialectLine<'l, 'a> {
    pub(super) lexer: &'l mut Lexer<'a, Scanner>,
    pub(super) triples: Vec<[Span; 3]>,
}

impl DialectLine<'_, '_> {
    /// All of a statement up to its graph name or its full stop.
    pub(super) fn statement(&mut self, start: usize) -> Parsed<usize> {
        let (subject, at) = self.subject(start, 0)?;
        if self.lexer.has(start, b"<<") && self.is_alone(at) {
            return Ok(at);
        }
        let (predicate, at) = self.lexer.predicate(at)?;
        let at = self.lexer.skip_spaces(at);
        if self.names_occurrences() && self.lexer.term(predicate) == OCCURRENCE_OF && self.lexer.has(at, b"<<") {
            let (triple, end) = match self.lexer.byte(at + 2) {
                b'(' => self.lexer.object(at)?,
                _ => self.subject(at + 2, 1).and_then(|(inner, next)| self.rest_of_triple(inner, next, 1))?,
            };
            self.reify(subject, triple);
            return Ok(end);
        }
        let (object, end) = self.object(at, 0)?;
        self.triples.push([subject, predicate, object]);
        Ok(end)
    }

    /// Whether an occurrence stands as a statement by itself: only a graph name may follow it.
    fn is_alone(&mut self, at: usize) -> bool {
        let after_graph = self.lexer.subject(at).map_or(at, |(_, end)| self.lexer.skip_spaces(end));
        self.names_occurrences() && self.lexer.byte(after_graph) == b'.'
    }

    fn names_occurrences(&self) -> bool {
        self.lexer.rules.dialect == Some(Dialect::Occurrences)
    }

    fn reify(&mut self, name: Span, triple: Span) {
        let reifies = self.lexer.write(rdf!("reifies").as_bytes());
        self.triples.push([name, reifies, triple]);
    }

    /// Returns the place of the next token.
    fn subject(&mut self, at: usize, depth: usize) -> Lexed {
        let at = self.lexer.skip_spaces(at);
        let (subject, end) = match self.lexer.byte(at) {
            b'[' if self.names_occurrences() && self.lexer.byte(self.lexer.skip_spaces(at + 1)) == b']' => {
                (self.lexer.fresh_blank_node(b'b', at), self.lexer.skip_spaces(at + 1) + 1)
            }
            _ if self.is_quoted(at) => self.quoted_triple(at, depth)?,
            _ => self.lexer.subject(at)?,
        };
        Ok((subject, self.lexer.skip_spaces(end)))
    }

    fn object(&mut self, at: usize, depth: usize) -> Lexed {
        if self.is_quoted(at) { self.quoted_triple(at, depth) } else { self.lexer.object(at) }
    }

    fn is_quoted(&self, at: usize) -> bool {
        self.lexer.has(at, b"<<") && self.lexer.byte(at + 2) != b'('
    }

    /// From the predicate to the `>>`, as a triple term.
    fn rest_of_triple(&mut self, subject: Span, at: usize, depth: usize) -> Lexed {
        let (predicate, end) = self.lexer.predicate(at)?;
        let (object, end) = self.object(self.lexer.skip_spaces(end), depth)?;
        let end = self.lexer.skip_spaces(end);
        if !self.lexer.has(end, b">>") {
            return self.lexer.expected(end, "'>>' to close the triple");
        }
        Ok((self.lexer.triple_term(&[[subject, predicate]], object), end + 2))
    }

    /// `<< s p o >>` or `<< name | s p o >>`, as its reifier.
    fn quoted_triple(&mut self, at: usize, depth: usize) -> Lexed {
        if depth >= self.lexer.rules.max_depth {
            return self.lexer.too_deep(at);
        }
        crate::sys::with_stack(|| {
            let ((mut subject, mut next), mut name) = (self.subject(at + 2, depth + 1)?, None);
            if self.lexer.byte(next) == b'|' {
                if !self.names_occurrences() {
                    return fault(next, "a name before '|' needs --dialect occurrences");
                }
                name = Some(subject);
                (subject, next) = self.subject(next + 1, depth + 1)?;
            }
            let (triple, end) = self.rest_of_triple(subject, next, depth + 1)?;
            let name = name.unwrap_or_else(|| self.lexer.unnamed_reifier(triple, at));
            self.reify(name, triple);
            Ok((name, end))
        })
    }
}
