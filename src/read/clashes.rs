//! Noticing that two documents get one base or one graph, where each was likely meant to have its own.

use ahash::AHashMap;

use super::parser::Parser;
use crate::syntax::Statements;

/// Whether a statement has `base` itself as a term, or with a fragment or a query.
pub(super) fn names_base(statements: Statements<'_>, base: &str) -> bool {
    let base = base.split('#').next().unwrap_or(base).as_bytes();
    let is_base = |term: &[u8]| {
        term.len() > base.len() + 1 && b"#>?".contains(&term[base.len() + 1]) && term[1..].starts_with(base)
    };
    statements.iter().flatten().any(is_base)
}

/// An IRI that a document takes for its own.
pub(super) struct Claim {
    pub(super) document: String,
    pub(super) iri: String,
    pub(super) is_graph: bool,
}

/// The first document that has claimed each. It is emptied for good once a warning is given.
pub(super) struct Clashes(Option<AHashMap<(String, bool), String>>);

impl Clashes {
    pub(super) fn new() -> Self {
        Self(Some(AHashMap::new()))
    }

    /// A document makes each claim once.
    pub(super) fn add(&mut self, Claim { document, iri, is_graph }: Claim, parser: &Parser) {
        let Some(first) = self.0.as_mut().and_then(|claims| claims.insert((iri.clone(), is_graph), document.clone()))
        else {
            return;
        };
        let (what, effect) =
            if is_graph { ("graph", "their statements are mixed") } else { ("base", "a <#name> in both is one thing") };
        let help = match is_graph || parser.base_from_path.is_some() {
            true => "give a folder that holds both as the input",
            false => "--base-from-path gives each its own",
        };
        parser
            .resources
            .observer
            .warning(&format!("{first} and {document} have the same {what}, <{iri}>, so {effect}; {help}"));
        self.0 = None;
    }
}
