//! What a grammar knows of each open element.

use oxiri::Iri;

use super::entities::Expansion;
use super::namespaces::is_plain;
use crate::syntax::batch::{Span, Tallies};
use crate::syntax::lexer::iri::resolve;

/// A statement that waits for its object. `T` is how terms are held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Link<T> {
    pub(super) subject: T,
    pub(super) predicate: T,
    /// From `rdf:ID`.
    pub(super) reification: Option<T>,
    /// From `rdf:annotation` or `rdf:annotationNodeID`.
    pub(super) reifier: Option<T>,
}

/// What the content of an element is to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role<T> {
    /// Any XML, with `rdf:RDF` elements in it.
    Wrapper,
    /// Node elements.
    Rdf,
    /// Property elements, of which so many were `rdf:li`.
    Node { subject: T, items: u64 },
    /// One node element. The link is gone once that has begun.
    Object(Option<Link<T>>),
    /// Node elements, with the last cell of their list.
    Collection(Link<T>, Option<T>),
    /// A node element that makes one statement, which becomes a triple term.
    Triple(Link<T>),
    /// Graphs.
    TriX,
    /// Triples, and before those perhaps a name.
    Graph { name: Option<T>, has_triples: bool },
    /// It has a fault, which is still to get the element's text.
    Dropped,
    /// Anything that is well-formed, to no effect.
    Skipped,
}

impl<T> Role<T> {
    /// For an element that is committed, and whose fault so is complete.
    pub(super) fn map<'r, U>(&'r self, mut term: impl FnMut(&'r T) -> U) -> Role<U> {
        let mut link = |link: &'r Link<T>| Link {
            subject: term(&link.subject),
            predicate: term(&link.predicate),
            reification: link.reification.as_ref().map(&mut term),
            reifier: link.reifier.as_ref().map(&mut term),
        };
        match self {
            Self::Wrapper => Role::Wrapper,
            Self::Rdf => Role::Rdf,
            Self::Node { subject, items } => Role::Node { subject: term(subject), items: *items },
            Self::Object(waiting) => Role::Object(waiting.as_ref().map(link)),
            Self::Collection(waiting, last) => Role::Collection(link(waiting), last.as_ref().map(term)),
            Self::Triple(waiting) => Role::Triple(link(waiting)),
            Self::TriX => Role::TriX,
            Self::Graph { name, has_triples } => {
                Role::Graph { name: name.as_ref().map(term), has_triples: *has_triples }
            }
            Self::Dropped | Self::Skipped => Role::Skipped,
        }
    }
}

/// A base IRI, with what most references are simply put after, where that is plain.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Base {
    pub(super) iri: Iri<String>,
    /// For a fragment.
    pub(super) document: Option<String>,
    /// For a relative path without dot segments.
    pub(super) directory: Option<String>,
}

impl Base {
    pub(super) fn new(iri: Iri<String>) -> Self {
        let document = iri.as_str().split('#').next().map(str::to_owned);
        let directory = resolve(&iri, "x", false).ok().and_then(|iri| Some(iri.as_str().strip_suffix('x')?.to_owned()));
        let [document, directory] = [document, directory].map(|start| start.filter(|start| is_plain(start.as_bytes())));
        Self { iri, document, directory }
    }
}

/// What an element passes on to those in it, as far as it is no text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Mode {
    /// With its `--`.
    pub(super) direction: &'static str,
    pub(super) is_rdf_1_2: bool,
    /// Where the record starts in the input, unless it is the first.
    pub(super) record: Option<u64>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Inherited<'a> {
    pub(super) base: Option<&'a Base>,
    pub(super) language: &'a [u8],
    pub(super) mode: Mode,
}

/// A place between two tokens, with all that is needed to undo what came after.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub(super) at: usize,
    pub(super) depth: usize,
    /// Of the innermost element there.
    pub(super) role: Role<Span>,
    pub(super) quads: usize,
    /// About the bytes that the parse has made so far.
    pub(super) weight: usize,
    pub(super) faults: usize,
    pub(super) ids: usize,
    pub(super) tallies: Tallies,
    pub(super) expansion: Expansion,
    pub(super) has_record: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub(super) role: Role<Span>,
    pub(super) inherited: Inherited<'a>,
    /// Whether a term of its role was repaired.
    pub(super) is_repaired: bool,
    /// Where its start tag stands in the input.
    pub(super) offset: u64,
    /// Before that tag. It counts only while the element is not committed.
    pub(super) start: Mark,
}
