//! The manifests of the W3C suites, read with another parser than ours.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use oxrdf::Term;

use super::{folder_from, tell};

pub(crate) fn suites() -> PathBuf {
    folder_from("QUADMILL_SUITES")
}

/// One test: its properties by their local names, with IRIs and literals as plain text.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) id: String,
    properties: HashMap<String, String>,
    folder: PathBuf,
    assumed_base: String,
}

const HERE: &str = "http://manifest.invalid/";

impl Entry {
    pub(crate) fn get(&self, property: &str) -> Option<&str> {
        self.properties.get(property).map(String::as_str)
    }

    pub(crate) fn kind(&self) -> &str {
        local_name(self.get("type").unwrap())
    }

    pub(crate) fn file(&self, property: &str) -> Option<PathBuf> {
        Some(self.folder.join(self.get(property)?.strip_prefix(HERE)?))
    }

    /// The IRI at which a file of the test is published.
    pub(crate) fn base(&self, property: &str) -> String {
        self.get(property).unwrap().replace(HERE, &self.assumed_base)
    }
}

fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/']).next().unwrap()
}

/// The tests that a manifest lists, with those of the manifests that it includes.
pub(crate) fn entries(manifest: &Path) -> Vec<Entry> {
    let plain = |term: Term| match term {
        Term::NamedNode(node) => node.into_string(),
        Term::Literal(literal) => literal.value().to_owned(),
        other => other.to_string(),
    };
    let mut nodes: HashMap<String, HashMap<String, String>> = HashMap::new();
    let parser = oxttl::TurtleParser::new().lenient().with_base_iri(format!("{HERE}manifest.ttl")).unwrap();
    for triple in parser.for_slice(&std::fs::read(manifest).unwrap()) {
        let triple = triple.unwrap();
        let property = local_name(triple.predicate.as_str()).to_owned();
        nodes.entry(plain(triple.subject.into())).or_default().insert(property, plain(triple.object));
    }
    let root = nodes.values().find(|node| node.get("type").is_some_and(|kind| kind.ends_with("#Manifest"))).unwrap();
    let list = |property: &str| {
        let cells =
            std::iter::successors(root.get(property).and_then(|cell| nodes.get(cell)), |cell| nodes.get(&cell["rest"]));
        cells.map(|cell| cell["first"].clone())
    };
    let folder = manifest.parent().unwrap();
    let own = list("entries").map(|id| Entry {
        properties: nodes[&id].clone(),
        id: local_name(&id).to_owned(),
        folder: folder.to_owned(),
        assumed_base: root.get("assumedTestBase").map_or(HERE, String::as_str).to_owned(),
    });
    // Those of RDF 1.2 include those of 1.1, which lie outside the folder and are run by themselves.
    let included = list("include").map(|iri| folder.join(iri.strip_prefix(HERE).unwrap())).filter(|path| path.exists());
    own.chain(included.flat_map(|path| entries(&path))).collect()
}

/// Checks that `expected` tests ran and that exactly the `exceptions` failed, and reports that.
pub(crate) fn conclude(suite: &str, outcomes: Vec<(String, Result<(), String>)>, expected: usize, exceptions: &[&str]) {
    let surprises: Vec<_> =
        outcomes.iter().filter(|(id, outcome)| outcome.is_ok() == exceptions.contains(&id.as_str())).collect();
    assert!(surprises.is_empty(), "{suite}: {} surprises: {surprises:#?}", surprises.len());
    assert_eq!(outcomes.len(), expected, "{suite}");
    let passed = outcomes.iter().filter(|(_, outcome)| outcome.is_ok()).count();
    tell(&format!("suite {suite}: {passed} of {expected}"));
}
