//! The W3C suite of RDFC-1.0.

use quadmill::{Comparer, Error, HashAlgorithm};

use crate::support::manifest::{Entry, conclude, entries, suites};
use crate::support::open;

fn run(entry: &Entry) -> Result<(), String> {
    let algorithm =
        if entry.get("hashAlgorithm") == Some("SHA384") { HashAlgorithm::Sha384 } else { HashAlgorithm::Sha256 };
    let (store, mut text) = (open("a.nq", std::fs::read(entry.file("action").unwrap()).unwrap()), Vec::new());
    let outcome = Comparer::new().canon(&store, algorithm, &mut text);
    let expected = || std::fs::read(entry.file("result").unwrap()).unwrap();
    let right = match (entry.kind(), &outcome) {
        ("RDFC10NegativeEvalTest", outcome) => matches!(outcome, Err(Error::Undecided { .. })),
        (_, Err(_)) => false,
        ("RDFC10EvalTest", _) => text == expected(),
        ("RDFC10MapTest", Ok(mapping)) => {
            let found: serde_json::Value = mapping.iter().map(|(from, to)| (&from[2..], &to[2..])).collect();
            found == serde_json::from_slice::<serde_json::Value>(&expected()).unwrap()
        }
        (kind, _) => panic!("unknown kind of test: {kind}"),
    };
    if right { Ok(()) } else { Err(format!("{outcome:?}\n{}", String::from_utf8_lossy(&text))) }
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn rdfc_1_0() {
    let suites = suites();
    // Copies of the suite may leave out the four tests that are built to exhaust an implementation.
    let poison = ["test044c", "test045c", "test046c", "test074c"];
    let (poisoned, others): (Vec<_>, Vec<_>) = entries(&suites.join("rdf-canon/tests/manifest.ttl"))
        .into_iter()
        .partition(|entry| poison.contains(&entry.id.as_str()));
    poisoned.iter().filter(|entry| entry.file("action").unwrap().exists()).for_each(|entry| run(entry).unwrap());
    conclude("rdf-canon", others.iter().map(|entry| (entry.id.clone(), run(entry))).collect(), 82, &[]);
}
