//! Making terms.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use super::view::{Direction, Term};
use crate::error::{Error, Result, excerpt};
use crate::rdf::term::push_string;
use crate::scan::Scanner;
use crate::syntax::{Rules, canonical_term};

/// A valid term that owns its canonical text, to which it dereferences. It parses from N-Triples in any spelling.
///
/// ```
/// use quadmill::TermBuf;
///
/// let term = TermBuf::tagged("two\nlines", "en-GB", None)?;
/// assert_eq!(&*term, r#""two\nlines"@en-gb"#);
/// assert_eq!(term, r#""two\u000Alines"@EN-gb"#.parse()?);
/// assert!(TermBuf::iri("not an IRI").is_err());
/// # Ok::<(), quadmill::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TermBuf(String);

fn invalid(what: &str, text: &str) -> Error {
    Error::Refused(format!("{:?} is not {what}", excerpt(text)))
}

impl TermBuf {
    /// An absolute IRI, given without angle brackets.
    pub fn iri(iri: &str) -> Result<Self> {
        // A backslash would be taken for an escape.
        let term = Self::from_str(&format!("<{iri}>")).ok().filter(|term| term.as_term().iri() == Some(iri));
        term.ok_or_else(|| invalid("a valid absolute IRI", iri))
    }

    /// A blank node, by a label that N-Triples allows, without the `_:`.
    pub fn blank(label: &str) -> Result<Self> {
        format!("_:{label}").parse().map_err(|_| invalid("the label of a blank node", label))
    }

    /// A plain string.
    pub fn string(value: &str) -> Self {
        let mut text = Vec::with_capacity(value.len() + 2);
        push_string(&mut text, value);
        Self(String::from_utf8(text).expect("characters make UTF-8"))
    }

    /// A literal with the IRI of a datatype. The value need not be of that type.
    pub fn typed(value: &str, datatype: &str) -> Result<Self> {
        format!("{}^^{}", Self::string(value), Self::iri(datatype)?).parse()
    }

    /// A literal with a language tag, and perhaps a base direction.
    pub fn tagged(value: &str, language: &str, direction: Option<Direction>) -> Result<Self> {
        let direction = direction.map_or(String::new(), |direction| format!("--{}", direction.as_str()));
        let term = Self::from_str(&format!("{}@{language}{direction}", Self::string(value))).ok();
        term.filter(|_| !language.contains("--")).ok_or_else(|| invalid("a language tag", language))
    }

    /// A triple term.
    pub fn triple(subject: &Self, predicate: &Self, object: &Self) -> Result<Self> {
        format!("<<( {subject} {predicate} {object} )>>").parse()
    }

    /// A view of its parts.
    pub fn as_term(&self) -> Term<'_> {
        Term::new(&self.0)
    }
}

impl FromStr for TermBuf {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match canonical_term(text.as_bytes(), &Rules::unlimited(Scanner::PORTABLE), &mut Vec::new()) {
            Ok(term) => Ok(Self(String::from_utf8_lossy(term).into_owned())),
            Err(reason) => Err(invalid(&format!("a term in N-Triples syntax: {reason}"), text)),
        }
    }
}

impl Deref for TermBuf {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl From<TermBuf> for String {
    fn from(term: TermBuf) -> Self {
        term.0
    }
}

impl fmt::Display for TermBuf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
