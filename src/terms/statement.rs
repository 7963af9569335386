//! A statement as callers see it.

use std::fmt;

use super::view::Term;

/// A statement whose terms are canonical N-Triples text, such as `<http://example.org/s>`,
/// `_:b1`, `"chat"@fr` or `<<( _:b1 <http://example.org/p> "o" )>>`.
///
/// It displays as a line of N-Quads without the line end. The methods that are named as its fields give [views](Term) of the terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Statement<'a> {
    /// An IRI or a blank node.
    pub subject: &'a str,
    /// An IRI.
    pub predicate: &'a str,
    /// An IRI, a blank node, a literal or a triple term.
    pub object: &'a str,
    /// An IRI or a blank node; `None` is the default graph.
    pub graph: Option<&'a str>,
}

impl<'a> Statement<'a> {
    /// From the texts of its terms, which are not checked here.
    pub fn new(subject: &'a str, predicate: &'a str, object: &'a str, graph: Option<&'a str>) -> Self {
        Self { subject, predicate, object, graph }
    }

    /// An IRI or a blank node.
    pub fn subject(&self) -> Term<'a> {
        Term::new(self.subject)
    }

    /// An IRI.
    pub fn predicate(&self) -> Term<'a> {
        Term::new(self.predicate)
    }

    /// A term of any kind.
    pub fn object(&self) -> Term<'a> {
        Term::new(self.object)
    }

    /// `None` is the default graph.
    pub fn graph(&self) -> Option<Term<'a>> {
        self.graph.map(Term::new)
    }

    /// Fails only if a mapped file changes between parsing and this check.
    pub(crate) fn from_terms([subject, predicate, object, graph]: [&'a [u8]; 4]) -> Option<Self> {
        let text = |term| simdutf8::basic::from_utf8(term).ok();
        let graph = if graph.is_empty() { None } else { Some(text(graph)?) };
        Some(Self { subject: text(subject)?, predicate: text(predicate)?, object: text(object)?, graph })
    }
}

impl fmt::Display for Statement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut terms = [self.subject, self.predicate, self.object].into_iter().chain(self.graph);
        terms.try_for_each(|term| write!(f, "{term} "))?;
        f.write_str(".")
    }
}

/// A [`Statement`] that owns its text.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct StatementBuf {
    text: Box<str>,
    /// Of the subject, the predicate and the object.
    ends: [usize; 3],
    has_graph: bool,
}

impl StatementBuf {
    /// The texts of its terms.
    pub fn as_statement(&self) -> Statement<'_> {
        let (text, [subject, predicate, object]) = (&*self.text, self.ends);
        let graph = self.has_graph.then(|| &text[object..]);
        Statement::new(&text[..subject], &text[subject..predicate], &text[predicate..object], graph)
    }

    /// An IRI or a blank node.
    pub fn subject(&self) -> Term<'_> {
        self.as_statement().subject()
    }

    /// An IRI.
    pub fn predicate(&self) -> Term<'_> {
        self.as_statement().predicate()
    }

    /// A term of any kind.
    pub fn object(&self) -> Term<'_> {
        self.as_statement().object()
    }

    /// `None` is the default graph.
    pub fn graph(&self) -> Option<Term<'_>> {
        self.as_statement().graph()
    }
}

impl From<Statement<'_>> for StatementBuf {
    fn from(Statement { subject, predicate, object, graph }: Statement<'_>) -> Self {
        let ends = [subject.len(), subject.len() + predicate.len(), subject.len() + predicate.len() + object.len()];
        let text = [subject, predicate, object, graph.unwrap_or_default()].concat().into();
        Self { text, ends, has_graph: graph.is_some() }
    }
}

impl<'a> From<&'a StatementBuf> for Statement<'a> {
    fn from(statement: &'a StatementBuf) -> Self {
        statement.as_statement()
    }
}

impl fmt::Debug for StatementBuf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_statement().fmt(f)
    }
}

impl fmt::Display for StatementBuf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_statement().fmt(f)
    }
}
