//! An active context, and the IRI expansion that it defines.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ahash::AHashMap;
use oxiri::Iri;
use serde_json::Value;

use super::keyword::{Keyword, Keywords, looks_like_keyword};
use super::strings::Text;
use crate::syntax::lexer::iri::has_scheme;

/// Stands in for the base of a document that has none. An IRI that is made from it is a fault.
pub(super) const NO_BASE: &str = "x-no-base://quadmill/";
pub(super) const NO_BASE_SCHEME: &[u8] = b"x-no-base:";

/// A number that nothing else has, by which a cache knows a context.
pub(super) fn new_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

/// An IRI, the start of one, or a blank node identifier.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Name {
    bytes: Arc<[u8]>,
    is_bare: bool,
}

impl Name {
    pub(super) fn new(bytes: &[u8]) -> Self {
        Self { bytes: bytes.into(), is_bare: Text::new(bytes).is_bare }
    }

    #[inline]
    pub(super) fn text(&self) -> Text<'_> {
        Text { bytes: &self.bytes, is_bare: self.is_bare }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) enum Mapping {
    #[default]
    Null,
    Keyword(Keyword),
    Iri(Name),
}

/// A type mapping.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) enum Coercion {
    #[default]
    Unset,
    None,
    Id,
    Vocab,
    Json,
    Datatype(Name),
}

/// The context within a term definition.
#[derive(Debug, Clone)]
pub(super) struct Scoped {
    pub(super) id: u64,
    pub(super) local: Arc<Value>,
    /// That of the remote context that it stands in.
    pub(super) url: Option<Arc<str>>,
}

impl PartialEq for Scoped {
    fn eq(&self, other: &Self) -> bool {
        self.local == other.local
    }
}

/// A base direction as it follows a language tag: `--ltr`, `--rtl` or nothing.
pub(super) type Direction = &'static str;

pub(super) fn direction_of(name: &[u8]) -> Option<Direction> {
    ["--ltr", "--rtl"].into_iter().find(|direction| direction.as_bytes()[2..] == *name)
}

/// A term definition.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Term {
    pub(super) mapping: Mapping,
    pub(super) coercion: Coercion,
    pub(super) container: Keywords,
    pub(super) is_prefix: bool,
    pub(super) is_protected: bool,
    pub(super) is_reverse: bool,
    /// Empty if it is set to null.
    pub(super) language: Option<Box<str>>,
    pub(super) direction: Option<Direction>,
    pub(super) index: Option<Box<str>>,
    pub(super) nest: Option<Box<str>>,
    pub(super) scoped: Option<Scoped>,
}

impl Term {
    pub(super) fn is_json(&self) -> bool {
        self.coercion == Coercion::Json
    }

    /// Whether an object as its value is a map, whose keys are no properties.
    pub(super) fn is_map(&self) -> bool {
        self.container.has_any([Keyword::Id, Keyword::Index, Keyword::Language, Keyword::Type])
    }
}

/// Term definitions over those of an outer context, so that a small context on top of a large one costs little.
#[derive(Debug, Clone, Default)]
pub(super) struct Terms {
    /// `None` hides an outer definition.
    pub(super) own: AHashMap<Arc<[u8]>, Option<Arc<Term>>>,
    pub(super) outer: Option<Arc<Terms>>,
}

impl Terms {
    fn layers(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |terms| terms.outer.as_deref())
    }

    #[inline]
    pub(super) fn get(&self, name: &[u8]) -> Option<&Arc<Term>> {
        self.layers().find_map(|terms| terms.own.get(name))?.as_ref()
    }

    pub(super) fn has_protected(&self) -> bool {
        let mut names = self.layers().flat_map(|terms| terms.own.keys());
        names.any(|name| self.get(name).is_some_and(|term| term.is_protected))
    }

    /// Takes in outer layers until the next is more than twice as large, which keeps their number small.
    pub(super) fn compact(&mut self) {
        while let Some(outer) = self.outer.take_if(|outer| outer.own.len() <= 2 * self.own.len()) {
            outer.own.iter().for_each(|(name, term)| _ = self.own.entry(name.clone()).or_insert_with(|| term.clone()));
            self.outer.clone_from(&outer.outer);
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) enum Base {
    /// That of whichever document uses the context.
    #[default]
    Document,
    Null,
    Iri(Arc<Iri<String>>),
}

#[derive(Debug, Clone, Default)]
pub(super) struct Context {
    pub(super) id: u64,
    pub(super) terms: Arc<Terms>,
    pub(super) base: Base,
    pub(super) vocabulary: Option<Name>,
    pub(super) language: Option<Arc<str>>,
    pub(super) direction: Direction,
    /// Where a new node goes back to, if this one does not propagate.
    pub(super) previous: Option<Arc<Context>>,
    /// False only if no term has a context.
    pub(super) has_scoped: bool,
}

/// Whether a string is expanded as a key or type is, or as an identifier.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Against {
    Vocabulary,
    Base,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Expanded<'a> {
    Null,
    Keyword(Keyword),
    /// An IRI or a blank node identifier, in two parts. The first is not empty.
    Joined([Text<'a>; 2]),
    /// Nothing in the context applies to it.
    Relative(Text<'a>),
}

/// The prefix of what may be a compact IRI.
#[inline]
pub(super) fn prefix_of(value: &[u8]) -> Option<&[u8]> {
    value.iter().position(|byte| *byte == b':').filter(|colon| *colon > 0).map(|colon| &value[..colon])
}

/// Whether what follows its prefix makes it an IRI or a blank node identifier as it stands.
#[inline]
pub(super) fn is_absolute(value: &[u8], prefix: &[u8]) -> bool {
    prefix == b"_" || value[prefix.len()..].starts_with(b"://")
}

impl Context {
    #[inline]
    pub(super) fn term(&self, name: &[u8]) -> Option<&Term> {
        self.terms.get(name).map(|term| &**term)
    }

    /// The IRI Expansion algorithm but for the base, and the definition of `value` if it is a term.
    #[inline]
    pub(super) fn expand<'a>(&'a self, value: Text<'a>, against: Against) -> (Expanded<'a>, Option<&'a Term>) {
        if value.bytes.first() == Some(&b'@') {
            match Keyword::of(value.bytes) {
                Some(keyword) => return (Expanded::Keyword(keyword), None),
                None if looks_like_keyword(value.bytes) => return (Expanded::Null, None),
                None => {}
            }
        }
        let prefix = prefix_of(value.bytes);
        // To the letter an identifier may be the alias of a keyword, and a node named `type` would be lost.
        let term = if against == Against::Base { None } else { self.term(value.bytes) };
        let expanded = match term.map(|term| &term.mapping) {
            Some(Mapping::Keyword(keyword)) => Expanded::Keyword(*keyword),
            Some(Mapping::Null) => Expanded::Null,
            Some(Mapping::Iri(iri)) => Expanded::Joined([iri.text(), Text::EMPTY]),
            None => self.expand_undefined(value, prefix, against),
        };
        (expanded, term)
    }

    #[inline]
    fn expand_undefined<'a>(&'a self, value: Text<'a>, prefix: Option<&[u8]>, against: Against) -> Expanded<'a> {
        if let Some(prefix) = prefix {
            if is_absolute(value.bytes, prefix) {
                return Expanded::Joined([value, Text::EMPTY]);
            }
            if let Some(Term { mapping: Mapping::Iri(start), is_prefix: true, .. }) = self.term(prefix) {
                return Expanded::Joined([start.text(), value.after(prefix.len() + 1)]);
            }
            if has_scheme(value.bytes) {
                return Expanded::Joined([value, Text::EMPTY]);
            }
        }
        match &self.vocabulary {
            Some(vocabulary) if against == Against::Vocabulary => Expanded::Joined([vocabulary.text(), value]),
            _ => Expanded::Relative(value),
        }
    }
}
