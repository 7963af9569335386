//! What is to be kept, dropped and changed.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use twox_hash::XxHash3_128;

use super::term_set::TermSet;
use super::values::{Value, each_value};
use crate::error::{Error, Result};
use crate::rdf::term::bare_iri;
use crate::resources::Resources;
use crate::syntax::absolute_iri;

/// The places of a statement that values can name.
const SUBJECT: usize = 0;
const PREDICATE: usize = 1;
const GRAPH: usize = 3;

/// A condition on one term of a statement.
#[derive(Clone)]
pub(super) struct Test {
    pub(super) place: usize,
    /// Whether the term must be in the set, or must not.
    pub(super) keeps: bool,
    pub(super) set: Arc<TermSet>,
}

/// Which statements a [`Parser`](crate::Parser) hands on, and what it changes in them.
///
/// A statement stays if it fits one value of each kind of `keep`, and no value of a `drop`. That is
/// decided on the IRIs as they are written. Then IRIs are rewritten, triple terms become nodes, and
/// blank nodes become IRIs.
///
/// A *value* is an IRI, the start of one followed by `*`, or `@` and the path of a file that has
/// one of those on each line. `_:*` is every blank node, and `default` the default graph. A file is
/// read at once, and held in memory.
///
/// ```
/// use quadmill::{Filter, Input, Parser};
///
/// let text = br#"PREFIX e: <http://old.example/> e:s e:name "mill"@en-GB, "moulin"@fr ; e:built 1743 ."#;
/// let filter = Filter::new()
///     .keep_predicate("http://old.example/name")?
///     .keep_language("en")?
///     .rewrite("http://old.example/", "x:")?;
/// let report = Parser::new().filter(filter).for_each([Input::bytes("example.ttl", text)], |statement| {
///     assert_eq!(statement.to_string(), r#"<x:s> <x:name> "mill"@en-gb ."#);
///     Ok(())
/// })?;
/// assert_eq!((report.statements, report.filtered), (1, 2));
/// # Ok::<(), quadmill::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Filter {
    pub(super) tests: Vec<Test>,
    /// In lower case.
    pub(super) languages: Vec<String>,
    /// Old and new starts of IRIs, the longest old one first.
    pub(super) rewrites: Vec<[String; 2]>,
    pub(super) skolem_start: Option<String>,
    pub(crate) triple_terms_as_nodes: bool,
    pub(crate) files: Vec<PathBuf>,
    pub(super) doubts: Vec<String>,
    /// Of all values.
    digest: u128,
}

impl fmt::Debug for Filter {
    /// It differs for any two that may give different statements.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places: Vec<_> = self.tests.iter().map(|test| (test.place, test.keeps)).collect();
        let changes = (&self.rewrites, &self.skolem_start, self.triple_terms_as_nodes);
        f.debug_tuple("Filter").field(&places).field(&self.digest).field(&self.languages).field(&changes).finish()
    }
}

impl Filter {
    /// Keeps all as it is.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps only the statements whose subject fits this value or another that is kept.
    pub fn keep_subject(self, value: &str) -> Result<Self> {
        self.test("--keep-subject", SUBJECT, true, value)
    }

    /// Drops the statements whose subject fits this value.
    pub fn drop_subject(self, value: &str) -> Result<Self> {
        self.test("--drop-subject", SUBJECT, false, value)
    }

    /// Keeps only the statements whose predicate fits this value or another that is kept.
    pub fn keep_predicate(self, value: &str) -> Result<Self> {
        self.test("--keep-predicate", PREDICATE, true, value)
    }

    /// Drops the statements whose predicate fits this value.
    pub fn drop_predicate(self, value: &str) -> Result<Self> {
        self.test("--drop-predicate", PREDICATE, false, value)
    }

    /// Keeps only the statements whose graph fits this value or another that is kept.
    pub fn keep_graph(self, value: &str) -> Result<Self> {
        self.test("--keep-graph", GRAPH, true, value)
    }

    /// Drops the statements whose graph fits this value.
    pub fn drop_graph(self, value: &str) -> Result<Self> {
        self.test("--drop-graph", GRAPH, false, value)
    }

    fn test(mut self, option: &str, place: usize, keeps: bool, value: &str) -> Result<Self> {
        let index = self.tests.iter().position(|test| (test.place, test.keeps) == (place, keeps));
        let mut test =
            index.map_or_else(|| Test { place, keeps, set: Arc::default() }, |index| self.tests.remove(index));
        let (set, has_doubts) = (Arc::make_mut(&mut test.set), !self.doubts.is_empty());
        let (mut doubt, mut digest) = (None, self.digest);
        let mut add = |text: &str| {
            let value = if text == "default" && place == GRAPH { Value::Term(Vec::new()) } else { Value::parse(text)? };
            // A label may have got a prefix for its document.
            if matches!(&value, Value::Term(text) | Value::Start(text) if text.starts_with(b"_") && text.len() > 2) {
                return Err("a blank node has no name outside its document; _:* stands for all".to_owned());
            }
            set.insert(&value);
            doubt = doubt.take().or_else(|| Value::doubt(text).filter(|_| !has_doubts));
            digest = digest
                .wrapping_add(XxHash3_128::oneshot_with_seed(2 * place as u64 + u64::from(keeps), text.as_bytes()));
            Ok(())
        };
        match value.strip_prefix('@').map(Path::new) {
            None => add(value).map_err(|reason| Error::Refused(format!("{option}: {reason}")))?,
            Some(path) => {
                each_value(path, &Resources::new(), |text| Ok(add(text)))?;
                self.files.push(path.to_owned());
            }
        }
        self.doubts.extend(doubt);
        self.tests.push(test);
        // The predicate is the cheapest to test, and drops most.
        self.tests.sort_by_key(|test| (test.place != PREDICATE, test.place, test.keeps));
        Ok(Self { digest, ..self })
    }

    /// Drops the statements whose object has a language tag, unless that fits this range or another
    /// that is kept. `en` fits `en` and `en-gb`, in any case. Several may be given with commas between.
    pub fn keep_language(mut self, ranges: &str) -> Result<Self> {
        for range in ranges.split(',').map(str::trim) {
            let is_subtag =
                |subtag: &str| !subtag.is_empty() && subtag.bytes().all(|byte| byte.is_ascii_alphanumeric());
            if !range.split('-').all(is_subtag) {
                return Err(Error::Refused(format!(
                    "--keep-language: expected a tag such as en or pt-BR, and found {range:?}"
                )));
            }
            self.languages.push(range.to_ascii_lowercase());
        }
        Ok(self)
    }

    /// Gives each IRI that starts with `old` the start `new`, also as a datatype and inside a triple
    /// term. An IRI is rewritten once, by the longest `old` that fits.
    pub fn rewrite(mut self, old: &str, new: &str) -> Result<Self> {
        let refused = |reason| Error::Refused(format!("--rewrite: {reason}"));
        if old.ends_with('*') {
            return Err(refused(format!("{old} is the start of IRIs already, and takes no *")));
        }
        let old = match Value::parse(&format!("{}*", bare_iri(old))) {
            Ok(Value::Start(start)) if start.starts_with(b"<") && start.len() > 1 => {
                String::from_utf8_lossy(&start[1..]).into_owned()
            }
            _ => return Err(refused(format!("no absolute IRI starts with {old:?}"))),
        };
        let new = absolute_iri(new).map_err(refused)?;
        if self.rewrites.iter().any(|known| known[0] == old && known[1] != new) {
            return Err(refused(format!("{old} is given two new starts")));
        }
        self.rewrites.push([old, new]);
        self.rewrites.sort_by_key(|[old, _]| std::cmp::Reverse(old.len()));
        Ok(self)
    }

    /// Turns each blank node into an IRI of `start`, a digest of its document, and its label. With
    /// [shared blank nodes](crate::Parser::shared_blank_nodes) there is no digest.
    pub fn skolemize(self, start: &str) -> Result<Self> {
        let start = absolute_iri(start).map_err(|reason| Error::Refused(format!("--skolemize: {reason}")))?;
        if start.split_once("://").is_some_and(|(_, rest)| !rest.contains(['/', '?', '#'])) {
            return Err(Error::Refused(format!(
                "--skolemize: the labels would join the host; try {start}/.well-known/genid/"
            )));
        }
        Ok(Self { skolem_start: Some(start), ..self })
    }

    /// Replaces each triple term by a blank node of the type `rdf:PropositionForm`, which is the basic
    /// encoding of the W3C's note RDF 1.2 Interoperability. Inputs that have such nodes beside triple terms are an error.
    #[must_use]
    pub fn triple_terms_as_nodes(self, triple_terms_as_nodes: bool) -> Self {
        Self { triple_terms_as_nodes, ..self }
    }

    pub(crate) fn skolemizes(&self) -> bool {
        self.skolem_start.is_some()
    }

    pub(super) fn changes_terms(&self) -> bool {
        !self.rewrites.is_empty() || self.skolemizes() || self.triple_terms_as_nodes
    }

    pub(crate) fn keeps_all(&self) -> bool {
        self.tests.is_empty() && self.languages.is_empty() && !self.changes_terms()
    }

    /// The memory that its values take.
    pub(crate) fn bytes(&self) -> usize {
        self.tests.iter().map(|test| test.set.bytes()).sum()
    }

    /// Whether `term` is the IRI `wanted`, with its brackets, once it is rewritten.
    pub(super) fn becomes(&self, term: &[u8], wanted: &[u8]) -> bool {
        let [b'<', iri @ .., b'>'] = term else { return false };
        match self.rewrite_of(iri) {
            Some([old, new]) => wanted[1..].strip_prefix(new.as_bytes()) == Some(&term[1 + old.len()..]),
            None => term == wanted,
        }
    }

    /// The start that an IRI loses, and the one that it gets.
    #[inline]
    pub(crate) fn rewrite_of(&self, iri: &[u8]) -> Option<&[String; 2]> {
        self.rewrites.iter().find(|[old, _]| iri.starts_with(old.as_bytes()))
    }
}
