//! Going on after documents that cannot be read to their end.

use fastrand::Rng;
use quadmill::{Input, Parser};
use serde_json::Value;

use crate::support::packing::{compress, tar, zip};
use crate::support::{Dir, on_threads, parse};

const GOOD: &[u8] = b"<x:good> <x:p> <x:o> .\n";

/// The same statements in each syntax, with the lines that they read as.
fn documents(count: usize) -> ([(&'static str, String); 5], Vec<String>) {
    let each = |pattern: &str, between: &str| {
        (0..count).map(|number| pattern.replace('N', &number.to_string())).collect::<Vec<_>>().join(between)
    };
    let (node, rdf) =
        (r#"{"@id": "x:sN", "x:p": {"@value": "N.5", "@type": "x:t"}}"#, "http://www.w3.org/1999/02/22-rdf-syntax-ns#");
    let element = each("<r:Description r:about='x:sN'><e:p r:datatype='x:t'>N.5</e:p></r:Description>", "\n");
    let lines = each("<x:sN> <x:p> \"N.5\"^^<x:t> .", "\n");
    let documents = [
        ("a.nt", lines.clone()),
        ("a.ttl", format!("@prefix : <x:> .\n{}", each(":sN :p 'N.5'^^:t .", " "))),
        ("a.rdf", format!("<r:RDF xmlns:r='{rdf}' xmlns:e='x:'>{element}</r:RDF>")),
        ("a.jsonld", format!(r#"{{"@context": {{}}, "@graph": [{}]}}"#, each(node, ",\n"))),
        ("b.jsonld", format!("[{}]", each(node, ","))),
    ];
    (documents, lines.lines().map(str::to_owned).collect())
}

/// Gives `bytes`, and then fails.
fn failing(name: &str, bytes: &[u8]) -> Input<'static> {
    struct Broken;
    impl std::io::Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("the line went dead"))
        }
    }
    Input::reader(name, std::io::Read::chain(std::io::Cursor::new(bytes.to_vec()), Broken))
}

/// The statements before those of a good document that follows, and the documents that have failed.
fn kept(parser: Parser, input: Input<'_>) -> (Vec<String>, u64) {
    let mut lines = Vec::new();
    let report = parser.keep_going(true).for_each([input, Input::bytes("z.nt", GOOD)], |statement| {
        lines.push(statement.to_string());
        Ok(())
    });
    assert_eq!(lines.pop().unwrap(), "<x:good> <x:p> <x:o> .");
    (lines, report.unwrap().failed_documents)
}

#[test]
fn a_cut_anywhere_keeps_the_whole_statements_before_it() {
    let (documents, lines) = documents(4);
    for (name, text) in documents {
        for length in 0..text.len() {
            let start = &text.as_bytes()[..length];
            let (found, failed) = kept(Parser::new(), failing(name, start));
            let ends = [" .", "</e:p>", "\"}}"].iter().map(|end| text[..length].matches(end).count()).sum::<usize>();
            let whole = ends.saturating_sub(usize::from(name == "a.ttl"));
            assert_eq!((&found[..], failed), (&lines[..whole], 1), "{}", &text[..length]);
            assert_eq!(kept(Parser::new().chunk_size(7), Input::bytes(name, start)).0, found, "{}", &text[..length]);
        }
    }
}

#[test]
fn a_cut_makes_no_statement_that_nobody_wrote() {
    let list = r#"{"@context": {"l": {"@id": "x:p", "@container": "@list"}}, "@id": "x:s", "l": [1, 2"#;
    for (name, start) in [
        ("a.ttl", "<x:s> <x:p> 1."),
        ("a.nt", "<x:s> <x:p> _:a."),
        ("a.html", "<p about='x:s' property='x:p'>half of"),
        ("a.jsonld", r#"{"@context": {}, "@id": "x:s", "x:p": 12"#),
        ("a.jsonld", r#"{"@context": {}, "@id": "x:s", "x:p": {"@value": "a", "#),
        ("a.jsonld", r#"{"@context": {}, "x:p": "a", "#),
        ("a.jsonld", r#"{"@graph": [{"@id": "e:s", "e:p": "a"}], "@cont"#),
        ("a.jsonld", list),
    ] {
        assert_eq!(kept(Parser::new(), failing(name, start.as_bytes())), (Vec::new(), 1), "{start}");
    }
}

#[test]
fn a_damaged_download_gives_the_same_on_any_threads() {
    let (dir, mut random, (documents, lines)) = (Dir::new(), Rng::with_seed(15), documents(30_000));
    for ((name, text), codec) in documents.iter().zip(["gz", "zst", "gz", "zst", "bz2"]).chain([(&documents[0], "xz")])
    {
        let mut packed: Vec<u8> = text.as_bytes().chunks(50_001).flat_map(|piece| compress(codec, piece)).collect();
        let at = random.usize(packed.len() / 2..packed.len() * 3 / 4);
        for is_cut in [false, true] {
            if is_cut {
                packed.truncate(at)
            } else {
                packed[at..at + 40].fill(0xFF)
            }
            let path = dir.write(&format!("{name}.{codec}"), &packed);
            let outcomes = [1, 2, 7].map(|threads| {
                let mut text = Vec::new();
                let parser = on_threads(threads).keep_going(true).chunk_size(threads * 10_000);
                let report =
                    quadmill::Converter::new(parser, quadmill::Format::NQuads).convert([&path], &mut text).unwrap();
                (String::from_utf8(text).unwrap(), report.failed_documents)
            });
            assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{path:?}");
            let found: Vec<_> = outcomes[0].0.lines().collect();
            assert!(outcomes[0].1 == 1 && (13_000..25_000).contains(&found.len()), "{path:?}: {}", found.len());
            assert!(!is_cut || found == lines[..found.len()], "{path:?}");
        }
    }
}

#[test]
fn each_failed_document_is_named_listed_and_counted_once() {
    let (dir, (documents, _)) = (Dir::new(), documents(3));
    let cut = |text: &str| text.as_bytes()[..text.len() - 15].to_vec();
    let gzip = compress("gz", documents[2].1.as_bytes());
    let files = [
        ("1.rdf", cut(&documents[2].1)),
        ("2.jsonld", br#"{"@context": "http://example.org/c", "@id": "x:s"}"#.to_vec()),
        ("3.rdf.gz", gzip[..gzip.len() - 15].to_vec()),
        ("4.nt", b"<html>404</html>".to_vec()),
        ("5.ttl", b"no statement".to_vec()),
        ("6.zip", zip(&[("a.nt", GOOD)])[..40].to_vec()),
        ("7.tar", tar(&[("a.nt", &GOOD.repeat(50))])[..1000].to_vec()),
        ("8.nt", [GOOD, b"oops\n"].concat()),
    ];
    let members: Vec<_> = files.iter().map(|(name, bytes)| (*name, &bytes[..])).collect();
    members.iter().for_each(|(name, bytes)| _ = dir.write(&format!("in/{name}"), bytes));
    dir.write("in.zip", zip(&members));
    dir.write("in.tgz", compress("gz", &tar(&members)));
    for (form, threads) in ["in", "in.zip", "in.tgz"].into_iter().flat_map(|form| [(form, 1), (form, 5)]) {
        dir.run(&format!("load {form} -o b.qm --skip-invalid")).exits(2).says("1.rdf").says("--keep-going");
        let options = format!("{form} --keep-going --threads {threads} --rejects r.jsonl --force --json -q");
        for command in ["load -o a.qm", "validate"] {
            let ran = dir.run(&format!("{command} {options}")).exits(0).says("7 documents").says("3.rdf.gz");
            assert_eq!(ran.json()["failed_documents"], 7);
            let rejects = String::from_utf8(dir.read("r.jsonl")).unwrap();
            let rejects = rejects.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
            let failed: Vec<_> = rejects
                .filter(|reject| reject["failed_document"] == true)
                .map(|reject| reject["file"].clone())
                .collect();
            let expected = ["1.rdf", "2.jsonld", "3.rdf.gz", "4.nt", "5.ttl", "6.zip/a.nt", "7.tar/a.nt"];
            assert_eq!(failed, expected.map(|name| format!("{form}/{name}")));
        }
        assert_eq!(dir.run("info a.qm --json").json()["quads"], 4);
    }
    dir.run("load in/2.jsonld in/4.nt -o c.qm --keep-going").exits(2).says("no statement at all");
    dir.run("validate in/2.jsonld in/4.nt --keep-going").exits(1);
    assert!(!dir.path("c.qm").exists() && !dir.run("load in/4.nt -o c.qm").exits(2).err.contains("--keep-going"));
}

#[test]
fn parts_add_up_to_the_single_load() {
    let (dir, (documents, _)) = (Dir::new(), documents(20_000));
    let packed: Vec<u8> = documents[0].1.as_bytes().chunks(20_000).flat_map(|piece| compress("gz", piece)).collect();
    dir.write("in/a.nt.gz", &packed[..packed.len() / 2]);
    dir.write("in/b.rdf", "");
    let load = "quadmill load in --keep-going --graph-from-path=x:";
    let parts = format!("for i in 1 2 3; do {load} --part $i/3 -o $i.qm || exit; done");
    dir.shell(&format!("{parts}; quadmill merge ?.qm --shared-blank-nodes -o merged.qm && {load} -o whole.qm"))
        .exits(0);
    assert!(dir.read("merged.qm") == dir.read("whole.qm"));
}

#[test]
fn a_missing_context_keeps_the_nodes_before_it() {
    let text =
        r#"{"@graph": [{"@id": "x:s", "x:p": "a"}, {"@context": "http://example.org/c"}, {"@id": "x:s", "x:p": "b"}]}"#;
    assert_eq!(parse(&Parser::new().keep_going(true), "a.jsonld", text).unwrap(), ["<x:s> <x:p> \"a\" ."]);
}

#[test]
fn a_cut_zip_keeps_what_comes_before_the_cut() {
    let (dir, (documents, lines)) = (Dir::new(), documents(20_000));
    let text = documents[0].1.as_bytes();
    // Written to a pipe, each member has its size after its data.
    let mut piped = Vec::new();
    let mut writer = ::zip::ZipWriter::new_stream(&mut piped);
    for name in ["a.nt", "b.nt"] {
        writer.start_file(name, ::zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut writer, text).unwrap();
    }
    writer.finish().unwrap();
    for whole in [zip(&[("a.nt", text), ("b.nt", text)]), piped] {
        for (length, counts) in [(whole.len() - 10, 40_000..40_001), (whole.len() * 3 / 4, 25_000..35_000)] {
            dir.write("cut.zip", &whole[..length]);
            dir.run("validate cut.zip").exits(2).says("truncated");
            let ran = dir.run("convert cut.zip --keep-going").exits(0).says("truncated");
            assert!(counts.contains(&ran.out.lines().count()), "{}", ran.out.lines().count());
            assert!(ran.out.lines().zip(lines.iter().cycle()).all(|(found, line)| found == line));
            assert_eq!(dir.run("validate cut.zip --keep-going --json").json()["failed_documents"], 1);
        }
    }
}
