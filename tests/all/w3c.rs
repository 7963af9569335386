//! The W3C suites of RDF 1.1 and 1.2, in the strict mode.

use std::path::Path;

use quadmill::{Comparer, Error, Kernel, Loader, Parser};

use crate::support::manifest::{Entry, conclude, entries, suites};
use crate::support::{isomorphic, parse};

fn read(parser: &Parser, entry: &Entry) -> quadmill::Result<Vec<String>> {
    let path = entry.file("action").unwrap();
    // The line formats have no base.
    let has_base = !entry.kind().starts_with("TestN");
    let parser = &if has_base { parser.clone().base(entry.base("action")) } else { parser.clone() };
    parse(parser, path.to_str().unwrap(), std::fs::read(&path).unwrap())
}

fn run(parser: &Parser, entry: &Entry) -> Result<(), String> {
    match (entry.kind(), read(parser, entry)) {
        (kind, Err(Error::Syntax(_))) if kind.ends_with("NegativeSyntax") => Ok(()),
        (_, Err(error)) => Err(error.to_string()),
        (kind, Ok(lines)) if kind.ends_with("NegativeSyntax") => Err(format!("accepted as {lines:?}")),
        (kind, Ok(_)) if kind.ends_with("PositiveSyntax") => Ok(()),
        (kind, Ok(lines)) if kind.ends_with("PositiveC14N") => {
            let found: String = lines.iter().map(|line| format!("{line}\n")).collect();
            let expected = std::fs::read_to_string(entry.file("result").unwrap()).unwrap();
            if found == expected { Ok(()) } else { Err(format!("{found:?} is not {expected:?}")) }
        }
        (kind, Ok(lines)) if kind.ends_with("Eval") => {
            let expected =
                parse(&Parser::new(), "a.nq", std::fs::read(entry.file("result").unwrap()).unwrap()).unwrap();
            if isomorphic(&lines, &expected) { Ok(()) } else { Err(format!("{lines:?} is not {expected:?}")) }
        }
        (kind, _) => panic!("unknown kind of test: {kind}"),
    }
}

fn both_versions(suites: &Path, folder: &str) -> Vec<Entry> {
    let manifest = |version| suites.join(format!("rdf-tests/rdf/{version}/{folder}/manifest.ttl"));
    ["rdf11", "rdf12"].into_iter().flat_map(|version| entries(&manifest(version))).collect()
}

fn on_each_kernel(name: &str, folder: &str, expected: usize) {
    let suites = suites();
    let check = |entry: &Entry| {
        Kernel::available().into_iter().try_for_each(|kernel| {
            [2, 31, 1 << 20].into_iter().try_for_each(|chunk_size| {
                let parser = Parser::new().strict(true).kernel(kernel).chunk_size(chunk_size);
                run(&parser, entry).map_err(|reason| format!("{kernel}, chunks of {chunk_size}: {reason}"))
            })
        })
    };
    conclude(
        name,
        both_versions(&suites, folder).iter().map(|entry| (entry.id.clone(), check(entry))).collect(),
        expected,
        &[],
    );
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn n_triples() {
    on_each_kernel("n-triples", "rdf-n-triples", 140);
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn n_quads() {
    on_each_kernel("n-quads", "rdf-n-quads", 155);
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn turtle() {
    on_each_kernel("turtle", "rdf-turtle", 416);
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn trig() {
    on_each_kernel("trig", "rdf-trig", 416);
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn rdf_xml() {
    on_each_kernel("rdf-xml", "rdf-xml", 197);
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn simple_entailment() {
    let suites = suites();
    let manifests = ["rdf11/rdf-mt", "rdf12/rdf-semantics"]
        .map(|folder| suites.join(format!("rdf-tests/rdf/{folder}/manifest.ttl")));
    let check = |entry: Entry| {
        // A test that recognises a datatype compares its literals by value.
        let by_value = entry.get("recognizedDatatypes").is_some_and(|list| !list.ends_with("#nil"));
        let open = |role| {
            Loader::new(Parser::new().strict(true).canonical_values(by_value).base(entry.base(role)))
                .open(entry.file(role).unwrap())
                .unwrap()
        };
        let entailed = Comparer::new().entails(&open("action"), &open("result")).unwrap();
        let expected = ["NegativeEntailmentTest", "PositiveEntailmentTest"][usize::from(entailed)];
        (entry.id.clone(), if entry.kind() == expected { Ok(()) } else { Err(format!("entailed: {entailed}")) })
    };
    let simple = manifests
        .iter()
        .flat_map(|manifest| entries(manifest))
        .filter(|entry| entry.get("entailmentRegime") == Some("simple"));
    conclude("entailment", simple.map(check).collect(), 24, &[]);
}
