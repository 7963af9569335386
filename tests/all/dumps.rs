//! Real dumps against the counts and digests that pyoxigraph 0.5.13 gives for them.

use std::path::Path;

use quadmill::{Comparer, Input, Isomorphism, Loader, Parser, Store};

use crate::support::{Dir, dump, folder_from, sha256, tell};

const ANSWERS: &[(&str, [u64; 3], &str)] = &[
    ("museum.nt", [2990776, 1973013, 719257], "59b881a739926144a961f9f11df881be78c528762af1db2620bdb2a01d1b5d98"),
    ("links.nt", [1349807, 1280723, 1721476], "575def0ad92b9dfb2f6587046be34cec0c7aac13171eb53864c1197f29f581b5"),
    ("wikidata.nt", [328173, 171844, 68885], "455cc5646823545de91ee737b6a8d87ca2c16de2b93920bd37fa23dc9a57e47a"),
    ("bioschemas.nq", [446593, 446593, 115926], "82453496d9295ba07e1b890231a0f395ef80a8f836f2c190210dc355fc447281"),
    ("nanopubs.trig", [53235, 16444, 5671], "9d91ede4cf02244c81c44c48a21a1f0acca51ac7c74b2d1d15cc75f2ceb01a19"),
];

fn input(data: &Path, name: &str) -> Input<'static> {
    Input::path(data.join(format!("{name}.zst")))
}

#[test]
#[ignore = "needs QUADMILL_DATA"]
fn one_graph_in_several_syntaxes() {
    let data = folder_from("QUADMILL_DATA");
    let (dir, loader) = (Dir::new(), Loader::new(Parser::new().base("http://schema.org/")));
    let stores = ["nt", "ttl", "rdf", "jsonld"].map(|syntax| {
        assert_eq!(
            loader.load([input(&data, &format!("schemaorg.{syntax}"))], dir.path(syntax)).unwrap().info.quads,
            18_061
        );
        dir.read(syntax)
    });
    assert!(stores.iter().all(|store| *store == stores[0]));
    let [turtle, lines] = ["wikidata.ttl", "wikidata.nt"].map(|name| loader.open(input(&data, name)).unwrap());
    assert!(matches!(Comparer::new().iso(&turtle, &lines).unwrap(), Isomorphism::Yes(_)));
    let page = dump(&loader.open(input(&data, "schemaorg-7.html")).unwrap());
    assert!(page.contains(
        "<http://schema.org/Book> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://schema.org/CreativeWork> ."
    ));
}

#[test]
#[ignore = "needs QUADMILL_DATA"]
fn counts_and_digests() {
    let data = folder_from("QUADMILL_DATA");
    for (name, counts, digest) in ANSWERS {
        let dir = Dir::new();
        let loaded = Loader::default().load([input(&data, name)], dir.path("a.qm")).unwrap();
        assert_eq!([loaded.report.statements, loaded.info.quads, loaded.info.terms], *counts, "{name}");
        assert_eq!(sha256(dump(&Store::open(dir.path("a.qm")).unwrap()).as_bytes()), *digest, "{name}");
    }
    tell(&format!("suite dumps: {0} of {0}", ANSWERS.len()));
}
