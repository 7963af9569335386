//! HDT, against the `hdt` crate and files of other writers.

use std::collections::BTreeSet;
use std::path::Path;

use quadmill::{Comparer, Exporter, Isomorphism, Loader, Parser, Store};

use crate::support::manifest::suites;
use crate::support::{Dir, dump, folder_from, open, parse, tell};

/// The triples as HDT spells them, by way of another parser.
fn spelled(store: &Store) -> BTreeSet<[String; 3]> {
    let spell = |term: oxrdf::Term| match term {
        oxrdf::Term::NamedNode(iri) => iri.into_string(),
        oxrdf::Term::Literal(literal) => {
            format!("\"{}\"{}", literal.value(), literal.to_string().rsplit('"').next().unwrap())
        }
        other => other.to_string(),
    };
    let text = dump(store);
    let triples = oxttl::NTriplesParser::new().lenient().for_slice(&text).map(Result::unwrap);
    triples.map(|triple| [triple.subject.into(), triple.predicate.into(), triple.object].map(spell)).collect()
}

/// The crate reads the same graph and finds its terms, and so do we.
fn check(store: &Store, path: &Path) {
    Exporter::new().replace(true).hdt(store, path).unwrap();
    let (hdt, expected) = (hdt::Hdt::read(&std::fs::read(path).unwrap()[..]).unwrap(), spelled(store));
    assert!(hdt.triples_all().map(|triple| triple.map(|term| term.to_string())).collect::<BTreeSet<_>>() == expected);
    let is_unusual = |triple: &&[String; 3]| {
        triple.iter().any(|term| !term.is_ascii() || term.contains(['\n', '\\']) || term.matches('"').count() > 2)
    };
    for [s, p, o] in
        expected.iter().filter(is_unusual).take(3000).chain(expected.iter().step_by(expected.len() / 1000 + 1))
    {
        assert_eq!(hdt.triples_with_pattern(Some(s), Some(p), Some(o)).count(), 1, "{s} {p} {o}");
    }
    assert!(dump(&Loader::default().open(path).unwrap()) == dump(store));
}

#[test]
fn terms_whose_order_differs_and_sections_that_are_empty() {
    let objects = [
        "<x:a>",
        "<x:a/b>",
        "<x:a!>",
        "<X:a>",
        "_:b",
        "<x:é>",
        "\"\"",
        "\"a\"",
        "\"a!\"",
        "\"a\\\"\"@en",
        "\"a\\n\"",
        "\"a\\\\u0000\"",
        "\"aZ\"^^<x:t>",
        "\"🧭\"@ar--rtl",
    ];
    let mut text: String =
        objects.iter().map(|object| format!("<x:a/b> <x:a> {object} .\n_:b <x:p> {object} .\n")).collect();
    text.extend((0..200).map(|number| format!("<x:{}{number}> <x:p> <x:{number}> .\n", "long".repeat(40))));
    for text in [&*text, "<x:s> <x:p> <x:o> .", "<x:s> <x:s> <x:s> ."] {
        check(&open("a.nt", text), &Dir::new().path("a.hdt"));
    }
    let dir = Dir::new();
    dir.write("empty.nt", "");
    assert_eq!(
        dir.shell("quadmill export empty.nt --to hdt -o a.hdt && quadmill info a.hdt --json").exits(0).json()["quads"],
        0
    );
}

#[test]
fn what_hdt_cannot_hold_is_refused_by_name_or_counted() {
    let dir = Dir::new();
    for (line, name) in [
        ("<x:s> <x:p> \"\\u0000\" .", "NUL"),
        ("<x:s> <x:p> <<( <x:s> <x:p> <x:o> )>> .", "triple terms"),
        ("<x:t> <x:q> <x:o> <x:g> .", "named graphs"),
    ] {
        dir.write("a.nq", format!("<x:s> <x:p> <x:o> .\n{line}"));
        dir.run("export a.nq --to hdt -o a.hdt").exits(2).says(name).says("--drop-unsupported");
        assert_eq!(dir.names(), ["a.nq"]);
        assert_eq!(
            dir.run("export a.nq --to hdt -o a.hdt --drop-unsupported --json -q").exits(0).says("dropped 1").json()["dropped"],
            1
        );
        assert_eq!(dir.shell("quadmill dump a.hdt && rm a.hdt").out, "<x:s> <x:p> <x:o> .\n");
    }
    dir.write("a.nq", "<x:s> <x:p> <x:o> .\n<x:s> <x:p> <x:o> <x:g> .\n<x:s> <x:p> <x:g> <x:h> .");
    let counts = dir.run("export a.nq --to hdt -o a.hdt --flatten-graphs --json").exits(0).json();
    assert_eq!([&counts["quads"], &counts["flattened"], &counts["dropped"]], [2, 2, 0]);
}

#[test]
fn damaged_hdt_is_an_error() {
    let (dir, parser) = (Dir::new(), Parser::new().skip_invalid(true));
    Exporter::new()
        .hdt(&open("a.nt", "<x:s> <x:p> \"a\" .\n<x:s> <x:q> <x:s> .\n_:b <x:p> <x:o> ."), dir.path("a.hdt"))
        .unwrap();
    let bytes = dir.read("a.hdt");
    let expected = parse(&parser, "a.hdt", &bytes).unwrap();
    for at in 0..bytes.len() {
        assert!(parse(&parser, "a.hdt", &bytes[..at]).is_err(), "cut at {at}");
        let mut changed = bytes.clone();
        changed[at] ^= 0x04;
        // Nothing guards the RDF header, and nothing is taken from it.
        assert!(parse(&parser, "a.hdt", changed).ok().is_none_or(|lines| lines == expected), "changed at {at}");
    }
}

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn files_of_other_writers() {
    let suites = suites();
    let read = |name: &str| {
        Loader::new(Parser::new().base("http://example.org/")).open(suites.join("hdt").join(name)).unwrap()
    };
    for name in ["hdt-node/test", "ldf-server/test", "ldf-server/test-blank"] {
        let outcome = Comparer::new().iso(&read(&format!("{name}.hdt")), &read(&format!("{name}.ttl"))).unwrap();
        assert!(matches!(outcome, Isomorphism::Yes(_)), "{name}: {outcome:?}");
    }
    let theirs = hdt::Hdt::read(&std::fs::read(suites.join("hdt/hdt-rs/snikmeta.hdt")).unwrap()[..]).unwrap();
    assert_eq!(
        spelled(&read("hdt-rs/snikmeta.hdt")),
        theirs.triples_all().map(|triple| triple.map(|term| term.to_string())).collect()
    );
    tell("suite hdt: 4 of 4");
}

#[test]
#[ignore = "needs QUADMILL_DATA"]
fn real_dumps() {
    let data = folder_from("QUADMILL_DATA");
    for name in ["wikidata.nt.zst", "schemaorg.nt.zst", "links.nt.zst", "museum.nt.zst"] {
        check(&Loader::default().open(data.join(name)).unwrap(), &Dir::new().path("a.hdt"));
    }
    tell("suite hdt-dumps: 4 of 4");
}

#[test]
fn the_header_has_the_size_of_the_text() {
    let (dir, text) = (Dir::new(), "<x:s> <x:p> \"a\\n\"@en .\n<x:s> <x:p> <x:s> .\n_:b <x:s> <x:p> .\n");
    Exporter::new().hdt(&open("a.nt", text), dir.path("a.hdt")).unwrap();
    let expected = format!("_:statistics <http://purl.org/HDT/hdt#originalSize> \"{}\" .", text.len());
    assert!(String::from_utf8_lossy(&dir.read("a.hdt")).contains(&expected));
}

#[test]
fn a_term_that_is_not_utf8_spoils_only_its_statement() {
    let bytes = std::fs::read(crate::support::project("tests/cases/published/surrogates.hdt")).unwrap();
    assert!(parse(&Parser::new(), "a.hdt", &bytes).unwrap_err().to_string().contains("--repair"));
    assert_eq!(
        parse(&Parser::new().skip_invalid(true), "a.hdt", &bytes).unwrap(),
        ["<http://e/s> <http://e/p> \"ok\" ."]
    );
}
