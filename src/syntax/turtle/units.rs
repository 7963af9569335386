//! Directives, statements and graph blocks. Functions are named after the grammar's productions.

use oxiri::Iri;

use super::parser::{Change, Parser};
use super::triples::Subject;
use crate::rdf::format::Format;
use crate::rdf::term::bare_iri;
use crate::syntax::batch::Span;
use crate::syntax::lexer::{Parsed, fault};

const TRANSCLUDES: &[u8] = b"<http://nng.io/transcludes>";

type Unit<'a> = Parsed<(Change<'a>, usize)>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Directive {
    Prefix,
    Base,
    Version,
}

impl<'a> Parser<'a> {
    pub(super) fn nests_graphs(&self) -> bool {
        self.lexer.rules.format == Format::Nng
    }

    /// Whether `word`, in any case, stands at `at` as a whole token and not as a prefix.
    pub(super) fn is_keyword(&self, at: usize, word: &str) -> bool {
        let end = at + word.len();
        self.lexer.text.get(at..end).is_some_and(|found| found.eq_ignore_ascii_case(word.as_bytes()))
            && self.lexer.name_end(at) == end
            && self.lexer.byte(end) != b':'
    }

    /// The directive that starts at `at`, and the place after its keyword.
    pub(super) fn directive_at(&self, at: usize) -> Option<(Directive, usize)> {
        let keywords = [(Directive::Prefix, "prefix"), (Directive::Base, "base"), (Directive::Version, "version")];
        keywords.into_iter().find_map(|(directive, word)| match self.lexer.byte(at) {
            b'@' => {
                let end = at + 1 + word.len();
                (self.lexer.has(at + 1, word.as_bytes()) && !self.lexer.byte(end).is_ascii_alphabetic())
                    .then_some((directive, end))
            }
            first => (first | 0x20 == word.as_bytes()[0] && self.is_keyword(at, word))
                .then_some((directive, at + word.len())),
        })
    }

    pub(super) fn unit(&mut self, at: usize) -> Unit<'a> {
        let in_graph = !self.graphs.is_empty();
        if let Some((directive, after)) = self.directive_at(at) {
            return if in_graph {
                fault(at, "a directive cannot stand inside a graph")
            } else {
                self.directive(directive, at, after)
            };
        }
        match self.lexer.byte(at) {
            b'}' if in_graph => return self.close_graph(at + 1),
            b'{' => return self.wrapped_graph(Span::NONE, at),
            b'g' | b'G' if self.is_keyword(at, "graph") => {
                let start = self.skip(at + "graph".len());
                return match self.subject(start)? {
                    (name, Subject::Plain, end) => self.wrapped_graph(name, self.skip(end)),
                    _ => self.lexer.expected(start, "a graph name"),
                };
            }
            _ => {}
        }
        let (subject, kind, end) = if self.lexer.rules.is_n3 { self.n3_subject(at)? } else { self.subject(at)? };
        let next = self.skip(end);
        let end = match (kind, self.lexer.byte(next)) {
            (Subject::Plain, b'{') => return self.wrapped_graph(subject, next),
            (Subject::Described, b'.' | b'}') => next,
            _ => self.predicate_object_list(subject, next)?,
        };
        Ok((Change::None, self.end_of_statement(end, in_graph)?))
    }

    /// The last statement of a graph needs no full stop.
    fn end_of_statement(&self, at: usize, in_graph: bool) -> Parsed<usize> {
        match self.lexer.byte(at) {
            b'.' => Ok(at + 1),
            b'}' if in_graph => Ok(at),
            _ => self.lexer.expected(at, "'.', ';' or ','"),
        }
    }

    fn directive(&mut self, directive: Directive, start: usize, after: usize) -> Unit<'a> {
        let at = self.skip(after);
        let (change, mut end) = match directive {
            Directive::Prefix => {
                let colon = self.pname_ns(at).map_or_else(|| self.lexer.expected(at, "a prefix with its ':'"), Ok)?;
                let (iri, end) = self.declared_iri(self.skip(colon + 1))?;
                let namespace = iri.map_or(&[][..], |iri| self.lexer.term(Span::new(iri.start, iri.end - 1)));
                (Change::Prefix(&self.lexer.text[at..colon], Some(namespace.into())), end)
            }
            Directive::Base => {
                let (iri, end) = self.declared_iri(at)?;
                let base = iri.map(|iri| bare_iri(&String::from_utf8_lossy(self.lexer.term(iri))).to_owned());
                (Change::Base(base.map(Iri::parse_unchecked)), end)
            }
            Directive::Version if matches!(self.lexer.byte(at), b'"' | b'\'') && !self.is_long_quote(at) => {
                (Change::Version, self.string(at)?.1)
            }
            Directive::Version => return self.lexer.expected(at, "a version in single or double quotes"),
        };
        if self.lexer.byte(start) == b'@' {
            end = self.token(self.skip(end), ".", "'.' to end the directive")?;
        }
        Ok((change, end))
    }

    /// The `{` of a graph. Its content comes as units of their own.
    fn wrapped_graph(&mut self, name: Span, at: usize) -> Unit<'a> {
        let end = self.token(at, "{", "'{' to open the graph")?;
        if self.lexer.rules.format == Format::Turtle {
            return fault(at, "Turtle has no graphs; --format trig reads TriG");
        }
        match self.graphs.last() {
            None => {}
            Some(_) if !self.nests_graphs() => {
                return fault(at, "graphs do not nest in TriG; --format nng reads Nested Named Graphs");
            }
            Some(_) if name == Span::NONE => return fault(at, "a nested graph needs a name, or []"),
            Some(_) if self.graphs.len() >= self.lexer.rules.max_depth => return self.lexer.too_deep(at),
            Some(parent) if parent.is_empty() => {}
            Some(_) => {
                let link = self.lexer.write(TRANSCLUDES);
                self.emit(self.graph, link, name, at)?;
            }
        }
        Ok((Change::Open(name), end))
    }

    /// What follows a `}`. In Nested Named Graphs that may describe the graph, in the one around it.
    fn close_graph(&mut self, end: usize) -> Unit<'a> {
        if !self.nests_graphs() {
            return Ok((Change::Close, end));
        }
        let (at, inner, before) = (self.skip(end), self.graph, self.quads.len());
        let name = self.graphs.pop().unwrap_or_default();
        self.enter_graph();
        let described = self.graph_description(&name, at);
        self.graphs.push(name);
        self.graph = inner;
        match described {
            // The graph ends all the same, and what follows it is then refused as a statement.
            Err(fault) if fault.at < self.lexer.text.len() || self.last => {
                self.quads.truncate(before);
                Ok((Change::Close, end))
            }
            described => Ok((Change::Close, described?.unwrap_or(end))),
        }
    }

    fn graph_description(&mut self, name: &[u8], at: usize) -> Parsed<Option<usize>> {
        // Two terms before the punctuation describe the graph; three are the next statement.
        let (before, repaired) = (self.quads.len(), self.lexer.repaired);
        let after_two = self.verb(at).and_then(|(_, end)| self.object(self.skip(end))).map(|(_, end)| self.skip(end));
        self.quads.truncate(before);
        self.lexer.ill_typed.clear();
        (self.depth, self.lexer.repaired) = (0, repaired);
        let reached = after_two.as_ref().map_or_else(|fault| fault.at, |next| *next);
        if reached + 1 >= self.lexer.text.len() && !self.last {
            return fault(self.lexer.text.len(), "more text is needed to tell");
        }
        let describes = after_two.is_ok()
            && match self.lexer.byte(reached) {
                b'.' => !self.lexer.byte(reached + 1).is_ascii_digit(),
                next => matches!(next, b';' | b',' | b'}' | b'~') || self.lexer.has(reached, b"{|"),
            };
        if self.lexer.byte(at) == b'.' {
            return Ok(Some(at + 1));
        }
        if !describes || name.is_empty() {
            return Ok(None);
        }
        let subject = self.lexer.write(name);
        let end = self.predicate_object_list(subject, at)?;
        self.end_of_statement(end, !self.graphs.is_empty()).map(Some)
    }
}
