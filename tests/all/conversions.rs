//! Writing other syntaxes.

use fastrand::Rng;
use quadmill::{Converter, Error, Format, Input, Parser};

use crate::support::generate::{lines, pick};
use crate::support::{Dir, isomorphic, on_threads, parse, project};

const WRITTEN: [Format; 6] =
    [Format::NTriples, Format::NQuads, Format::Turtle, Format::TriG, Format::RdfXml, Format::JsonLd];

/// The statements that the parsers of Oxigraph find.
fn read_with_another(format: Format, text: &[u8]) -> Vec<String> {
    fn lines<S: std::fmt::Display, E: std::fmt::Debug>(statements: impl Iterator<Item = Result<S, E>>) -> Vec<String> {
        statements.map(|statement| format!("{} .", statement.unwrap())).collect()
    }
    match format {
        Format::NTriples => lines(oxttl::NTriplesParser::new().lenient().for_slice(text)),
        Format::NQuads => lines(oxttl::NQuadsParser::new().lenient().for_slice(text)),
        Format::Turtle => lines(oxttl::TurtleParser::new().lenient().for_slice(text)),
        Format::TriG => lines(oxttl::TriGParser::new().lenient().for_slice(text)),
        Format::RdfXml => lines(oxrdfxml::RdfXmlParser::new().lenient().for_slice(text)),
        _ => lines(oxjsonld::JsonLdParser::new().lenient().for_slice(text)),
    }
}

fn converted(converter: &Converter, name: &str, text: &str) -> String {
    let mut out = Vec::new();
    converter.convert([Input::bytes(name, text.as_bytes())], &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn the_text_is_the_same_wherever_the_input_is_cut() {
    let mut random = Rng::with_seed(71);
    for (count, format) in [300, 30_000].into_iter().flat_map(|count| WRITTEN[2..].iter().map(move |to| (count, *to))) {
        // Few subjects and predicates, so that statements join in every way.
        let line = |_| {
            let graph = if matches!(format, Format::TriG | Format::JsonLd) {
                pick(&mut random, &["", "", "<x:g>", "_:g"])
            } else {
                ""
            };
            let predicate = pick(&mut random, &["<x:p>", "<x:q>", "<http://xmlns.com/foaf/0.1/name>"]);
            format!(
                "{} {predicate} \"{:080}\" {graph} .",
                pick(&mut random, &["<x:s>", "<x:s>", "_:a"]),
                random.u32(..)
            )
        };
        let original: Vec<_> = (0..count).map(line).collect();
        let [whole, cut] = [on_threads(1).chunk_size(1 << 30), on_threads(3).chunk_size(count)]
            .map(|parser| converted(&Converter::new(parser, format), "a.nq", &original.join("\n")));
        assert!(whole == cut, "{format}");
        assert!(isomorphic(&read_with_another(format, whole.as_bytes()), &original), "{format}");
        assert_eq!(whole.contains("XMLSchema"), count > 300 && format != Format::JsonLd, "{format}");
    }
}

#[test]
fn prefixes_are_those_given_then_the_inputs_then_well_known_ones() {
    let dir = Dir::new();
    let text = "PREFIX e: <x:e/> PREFIX f: <x:f/> PREFIX go: <x:f/GO_> PREFIX unused: <x:u/>
        e:s a <http://www.w3.org/2002/07/owl#Class> ; e:p f:1, go:1, <x:e/a.>, <x:e/-a>, <x:e/a/b>, e:, 01, -1, true .";
    dir.write("a.ttl", text);
    let expected = "@prefix mine: <x:e/> .\n@prefix f: <x:f/> .\n@prefix go: <x:f/GO_> .\n\
        @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n@prefix owl: <http://www.w3.org/2002/07/owl#> .\n\n\
        mine:s a owl:Class ;\n    mine:p f:1, go:1, <x:e/a.>, <x:e/-a>, <x:e/a/b>, mine:, \"01\"^^xsd:integer, -1, true .\n";
    for input in ["a.ttl", "- < a.ttl", "<(gzip < a.ttl)"] {
        let ran = dir.shell(&format!("quadmill convert --to ttl --prefix mine=x:e/ {input}")).exits(0);
        assert_eq!(ran.out, expected.replace(", ", ",\n        "));
    }
    assert!(dir.run("dump a.ttl --to ttl").out.contains("go:1"));
    assert!(dir.run("convert a.ttl --to ttl --rewrite x:f/ y:").out.contains("@prefix go: <y:GO_> ."));
    assert!(dir.run("convert a.ttl --to rdfxml").out.contains("<e:p rdf:resource=\"x:f/1\"/>"));
    for prefix in ["1a=x:", "a=relative", "a", "a=x:1 --prefix a=x:2"] {
        dir.run(&format!("convert a.ttl --to ttl --prefix {prefix}")).exits(2).says("--prefix");
    }
}

#[test]
fn a_name_that_promises_what_is_not_written_gets_a_warning() {
    let dir = Dir::new();
    dir.write("a.nt", "<x:s> <x:p> <x:o> .\n");
    for (options, extension) in [
        ("b.nt.zip", ".zip"),
        ("b.nt.lz4 --to nt", ".lz4"),
        ("b.tar.gz", ".tar"),
        ("b.owl", ".owl"),
        ("b.xml.gz", ".xml"),
    ] {
        let ran =
            dir.run(&format!("convert a.nt -q -o {options}")).exits(0).says("warning").says(&format!(" {extension}"));
        assert_eq!(ran.err.lines().count(), 1);
    }
    for options in ["c.nt.GZ", "c", "c.owl --to rdfxml", "c.v1.ttl"] {
        assert_eq!(dir.run(&format!("convert a.nt -q -o {options}")).exits(0).err, "");
    }
}

#[test]
fn what_is_written_reads_back_the_same_or_is_refused() {
    let mut random = Rng::with_seed(70);
    let odd = [
        "\" \"",
        "\"\\r\\n\"",
        "\"a\\tb \"",
        "\"]]>&amp;<\"",
        "\"01\"^^<http://www.w3.org/2001/XMLSchema#integer>",
        "<x:a/../b>",
        "\"\"^^<x:t>",
        "<http://schema.org/\u{B7}a>",
        "<<( _:0a <x:a/b> <<( <x:s> <http://schema.org/c> \"\"@en--rtl )>> )>>",
        "_:0a",
        "\"{\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON>",
        "\"<a\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral>",
    ];
    let names = ["type", "li", "about", "Description", "_1"]
        .map(|name| format!("<http://www.w3.org/1999/02/22-rdf-syntax-ns#{name}>"));
    for format in WRITTEN {
        let mut texts: Vec<_> =
            (0..300).map(|round| lines(&mut random, 1 + round % 2, round % 3 == 0).join("\n")).collect();
        texts.extend(odd.map(|object| format!("_:0a <http://example.org/p> {object} .")));
        texts.extend(
            names.iter().flat_map(|name| [format!("<x:s> {name} \"a\" ."), format!("<x:s> {} {name} .", names[0])]),
        );
        for iri in
            ["<http://example.org/3002>", "<http://example.org/größe>", "<http://www.w3.org/2000/xmlns/a>", "<x:a&b>"]
        {
            texts.extend([format!("<x:s> {} {iri} .", names[0]), format!("<x:s> {iri} {iri} .")]);
        }
        let mut written = 0;
        for text in texts {
            let mut out = Vec::new();
            match Converter::new(Parser::new(), format).convert([Input::bytes("a.nq", text.as_bytes())], &mut out) {
                Err(Error::Refused(reason)) => assert!(reason.contains("cannot hold"), "{reason}"),
                outcome => {
                    outcome.unwrap();
                    let (back, original) = (
                        parse(&Parser::new().format(format), "out", &out),
                        parse(&Parser::new(), "a.nq", &text).unwrap(),
                    );
                    assert!(
                        back.as_ref().is_ok_and(|back| isomorphic(back, &original)),
                        "{text}\n{}\n{back:?}",
                        String::from_utf8_lossy(&out)
                    );
                    let foreign = read_with_another(format, &out);
                    assert!(isomorphic(&foreign, &original), "{text}\n{}\n{foreign:?}", String::from_utf8_lossy(&out));
                    written += 1;
                }
            }
        }
        assert!(written > 40, "{format}: {written}");
    }
}

#[test]
fn the_name_tells_the_syntax_and_the_compression() {
    let dir = Dir::new();
    std::fs::copy(project("datasets/sample.nq"), dir.path("a.nq")).unwrap();
    dir.run("load a.nq -o a.qm").exits(0);
    for (name, start) in [
        ("b.trig.gz", &b"\x1F\x8B"[..]),
        ("b.jsonld.zst", b"\x28\xB5"),
        ("b.nq.bz2", b"BZh"),
        ("b.nq.xz", b"\xFD7z"),
        ("b.jsonld", b"["),
    ] {
        for command in ["convert a.nq", "convert a.qm", "dump a.qm"] {
            dir.run(&format!("{command} -o {name} --force")).exits(0);
            assert!(dir.read(name).starts_with(start), "{name}");
            dir.run(&format!("iso a.qm {name}")).exits(0);
        }
    }
    assert!(dir.run("convert a.nq").out.starts_with("<http://example.org/mill/de-valk>"));
}

#[test]
fn named_graphs_are_never_dropped_in_silence() {
    let dir = Dir::new();
    dir.write("a.nq", "<x:s> <http://example.org/p> <x:o> <x:g> .\n");
    for (command, syntax) in [("convert", "nt"), ("convert", "ttl"), ("dump", "nt"), ("dump", "rdfxml")] {
        dir.run(&format!("{command} a.nq --to {syntax} -o out")).exits(2).says("<x:g>").says("--flatten-graphs");
        assert_eq!(dir.names(), ["a.nq"]);
        let flat =
            dir.shell(&format!("quadmill {command} a.nq --to {syntax} --flatten-graphs | quadmill dump -")).exits(0);
        assert_eq!(flat.out, "<x:s> <http://example.org/p> <x:o> .\n");
    }
    dir.run("convert a.nq --to rdfa").exits(2).says("--to");
}
