//! Looking into the text of a term.

use std::borrow::Cow;
use std::fmt;

use crate::rdf::term::{Kind, Literal, bare_iri};

/// What a term is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum TermKind {
    /// `<http://example.org/>`
    Iri,
    /// `_:b1`
    Blank,
    /// `"chat"@fr`
    Literal,
    /// `<<( _:b1 <http://example.org/p> "o" )>>`
    Triple,
}

/// The base direction of a literal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    /// Left to right.
    Ltr,
    /// Right to left.
    Rtl,
}

impl TermKind {
    /// `iri`, `blank`, `literal` or `triple`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Iri => "iri",
            Self::Blank => "blank",
            Self::Literal => "literal",
            Self::Triple => "triple",
        }
    }
}

impl Direction {
    /// `ltr` or `rtl`.
    pub fn as_str(self) -> &'static str {
        if self == Self::Ltr { "ltr" } else { "rtl" }
    }
}

/// A view of the canonical text of a term, as which it displays. It copies nothing but a value that has escapes.
///
/// ```
/// use quadmill::{Term, TermKind};
///
/// let term = Term::new(r#"<<( _:b1 <x:says> "a \"mill\""@en )>>"#);
/// let [subject, predicate, object] = term.triple().unwrap();
/// assert_eq!((subject.label(), predicate.iri()), (Some("b1"), Some("x:says")));
/// assert_eq!((object.kind(), object.language()), (TermKind::Literal, Some("en")));
/// assert_eq!(object.value().unwrap(), "a \"mill\"");
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term<'a>(&'a str);

impl<'a> Term<'a> {
    /// Views text that a parser or a store has given. It is not checked: other text gives answers without
    /// meaning, but no panic. [`TermBuf`](crate::TermBuf) parses any spelling.
    pub fn new(canonical: &'a str) -> Self {
        Self(canonical)
    }

    /// Its N-Triples text.
    pub fn as_str(self) -> &'a str {
        self.0
    }

    /// What it is.
    pub fn kind(self) -> TermKind {
        match Kind::of(self.0.as_bytes()) {
            Kind::Iri => TermKind::Iri,
            Kind::Blank => TermKind::Blank,
            Kind::Literal => TermKind::Literal,
            Kind::Triple => TermKind::Triple,
        }
    }

    /// Of an IRI: itself, without the angle brackets.
    pub fn iri(self) -> Option<&'a str> {
        (self.kind() == TermKind::Iri).then(|| bare_iri(self.0))
    }

    /// Of a blank node: its label, without the `_:`.
    pub fn label(self) -> Option<&'a str> {
        self.0.strip_prefix("_:")
    }

    /// Of a literal: its lexical form, without quotes and escapes.
    pub fn value(self) -> Option<Cow<'a, str>> {
        Literal::of(self.0).map(|literal| literal.value())
    }

    /// Of a literal: the IRI of its datatype, also where that is `xsd:string`, `rdf:langString` or `rdf:dirLangString`.
    pub fn datatype(self) -> Option<&'a str> {
        Literal::of(self.0).map(|literal| bare_iri(literal.datatype))
    }

    /// Of a literal that has one: its language tag, in lower case.
    pub fn language(self) -> Option<&'a str> {
        Literal::of(self.0)?.language
    }

    /// Of a literal that has one: its base direction.
    pub fn direction(self) -> Option<Direction> {
        Literal::of(self.0)?.direction.map(|name| if name == "rtl" { Direction::Rtl } else { Direction::Ltr })
    }

    /// Of a triple term: its subject, predicate and object.
    pub fn triple(self) -> Option<[Self; 3]> {
        let mut parts = self.0.strip_prefix("<<( ")?.strip_suffix(" )>>")?.splitn(3, ' ').map(Self);
        Some([parts.next()?, parts.next()?, parts.next()?])
    }

    /// The cells of a table of terms: kind, value, datatype, language and direction.
    #[cfg(any(feature = "parquet", feature = "python"))]
    pub(crate) fn cell(self, column: usize) -> Option<Cow<'a, str>> {
        match column {
            0 => Some(self.kind().as_str().into()),
            1 => self.value().or(Some(self.iri().or(self.label()).unwrap_or(self.0).into())),
            2 => self.datatype().map(Cow::from),
            3 => self.language().map(Cow::from),
            _ => self.direction().map(|direction| direction.as_str().into()),
        }
    }
}

impl fmt::Display for Term<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

impl AsRef<str> for Term<'_> {
    fn as_ref(&self) -> &str {
        self.0
    }
}
