//! Dumps as they are published: compressed, archived, piped, in other encodings, and dirty.

use fastrand::Rng;
use quadmill::{Error, Input, Loader, Parser};
use serde_json::json;

use crate::support::generate::bulk;
use crate::support::packing::{CODECS, compress, tar, zip};
use crate::support::{Dir, faults, on_threads, parse, project, store_bytes};

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    "\u{FEFF}".encode_utf16().chain(text.encode_utf16()).flat_map(order).collect()
}

#[test]
fn every_form_of_a_document_gives_the_same_store() {
    let text = bulk(&mut Rng::with_seed(20), 12_000, true) + "<x:s> <x:p> \"é🧭\" .\n";
    let (dir, bytes) = (Dir::new(), text.as_bytes());
    let expected = store_bytes(&Parser::new(), "a.nq", bytes);
    let mut forms = vec![
        ("bom.nq".to_owned(), ["\u{FEFF}".as_bytes(), bytes].concat()),
        ("little.nq".to_owned(), utf16(&text, u16::to_le_bytes)),
        ("big.nq.gz".to_owned(), compress("gz", &utf16(&text, u16::to_be_bytes))),
        ("padded.gz".to_owned(), [compress("gz", bytes), vec![0; 700]].concat()),
        ("twice.nq.gz".to_owned(), compress("gz", &compress("xz", bytes))),
        ("one.zip".to_owned(), zip(&[("README", b"About this dump"), ("a.nq", bytes)])),
        ("one.tar.zst".to_owned(), compress("zst", &tar(&[("d/a.nq.bz2", &compress("bz2", bytes))]))),
        ("folder/deep/part-00000".to_owned(), bytes.to_vec()),
    ];
    // Members are cut in the middle of a line, and the name says nothing true.
    forms.extend(CODECS.map(|codec| {
        (format!("{codec}.dat"), bytes.chunks(400_001).flat_map(|piece| compress(codec, piece)).collect())
    }));
    for (name, form) in &forms {
        dir.write(name, form);
        let first = name.split('/').next().unwrap();
        for command in [format!("quadmill load {first}"), format!("cat {name} | quadmill load -")] {
            dir.shell(&format!("{command} -o out.qm --force --threads 3")).exits(0);
            assert!(dir.read("out.qm") == expected, "{command}");
        }
    }
    dir.shell("mkfifo pipe; cat gz.dat > pipe & quadmill load pipe -o out.qm --force").exits(0);
    assert!(dir.read("out.qm") == expected);
}

#[test]
fn a_cut_or_corrupt_archive_is_an_error_even_when_skipping() {
    let text = bulk(&mut Rng::with_seed(21), 40, false);
    let parser = on_threads(2).skip_invalid(true);
    let expected = parse(&parser, "a.nq", &text).unwrap();
    let members = [("a.nq", text.as_bytes()), ("notes", &[b'x'; 600])];
    let mut forms = CODECS.map(|codec| (codec, compress(codec, text.as_bytes()))).to_vec();
    forms.extend([("zip", zip(&members)), ("tar", tar(&members)), ("tgz", compress("gz", &tar(&members)))]);
    for (extension, bytes) in forms {
        let name = format!("a.{extension}");
        assert_eq!(parse(&parser, &name, &bytes).unwrap(), expected);
        // One block of zeros ends a tar archive, and no checksum guards its content or that of lzma.
        let essential = bytes.len() - if extension == "tar" { 512 } else { 0 };
        let guarded = if matches!(extension, "tar" | "lzma") { 0 } else { bytes.len() };
        for length in (0..essential).filter(|length| essential < 2000 || length % 16 == 0) {
            assert!(parse(&parser, &name, &bytes[..length]).is_err(), "{name} cut at {length}");
        }
        for at in 0..guarded {
            let mut changed = bytes.clone();
            changed[at] ^= 0x10;
            // Some bytes, such as a time, do not bear on the content.
            assert!(
                parse(&parser, &name, changed).ok().is_none_or(|lines| lines == expected),
                "{name} changed at {at}"
            );
        }
    }
}

#[test]
fn each_file_and_member_is_a_document_and_the_others_are_listed() {
    let (dir, line) = (Dir::new(), b"_:k <x:p> \"a\" .\n".as_slice());
    dir.write("in/a.nt", line);
    dir.write("in/sub/b.nt.gz", compress("gz", line));
    dir.write(
        "in/sub/c.tar",
        tar(&[("x.nt", line), ("inner.zip", &zip(&[("y.nt", line), ("LICENSE", b"CC0")])), ("._x.nt", b"\0\x05")]),
    );
    dir.write("in/README.md", "# About\nBase data for the project.\n");
    dir.write("in/.git/d.nt", line);
    std::os::unix::fs::symlink("..", dir.path("in/sub/loop")).unwrap();
    let ran = dir.run("load in -o a.qm --json --list-passed-over").exits(0);
    assert_eq!([&ran.json()["documents"], &ran.json()["quads"]], [4, 4]);
    let listed: Vec<_> = ran.err.lines().filter_map(|line| Some(line.split_once(": passed over")?.0)).collect();
    assert_eq!(
        listed,
        ["in/.git", "in/README.md", "in/sub/loop", "in/sub/c.tar/inner.zip/LICENSE", "in/sub/c.tar/._x.nt"]
    );
    assert_eq!(dir.run("load in -o b.qm --json --shared-blank-nodes").exits(0).json()["quads"], 1);
    dir.write("bad.zip", zip(&[("ok.nt", line), ("d/bad.nt", b"\n<x:s> .\n")]));
    assert!(dir.run("load bad.zip -o c.qm").exits(2).err.starts_with("bad.zip/d/bad.nt:2:7: "));
    dir.write("none.zip", zip(&[("README", b"nothing")]));
    dir.run("load none.zip -o c.qm").exits(2).says("no RDF");
    dir.write("empty/notes.txt", "nothing");
    dir.run("load empty -o c.qm").exits(2).says("no RDF");
}

#[test]
fn thousands_of_dirty_files_give_the_same_report_on_any_threads() {
    let dir = Dir::new();
    for number in 0..2000 {
        let text = format!("_:k <x:p> \"{number}\" .\n{}", if number % 7 == 0 { "<x:s> oops .\n" } else { "" });
        match number % 2 {
            0 => dir.write(&format!("in/{number:04}.nt"), text),
            _ => dir.write(&format!("in/{number:04}.nt.gz"), compress("gz", text.as_bytes())),
        };
    }
    let outcomes = [1, 64].map(|threads| {
        let load = format!(
            "ulimit -n 64; quadmill load in -o a.qm --force --json --skip-invalid --rejects r.jsonl --threads {threads}"
        );
        let report = dir.shell(&load).exits(0).json();
        assert_eq!([&report["quads"], &report["rejected"]], [2000, 286]);
        (dir.read("a.qm"), dir.read("r.jsonl"))
    });
    assert!(outcomes[0] == outcomes[1]);
    let second = outcomes[0].1.split(|byte| *byte == b'\n').nth(1).unwrap();
    let reason = "expected a predicate (an IRI), found 'o'";
    let expected = json!({"file": "in/0007.nt.gz", "line": 2, "column": 7, "reason": reason, "text": "<x:s> oops ."});
    assert_eq!(serde_json::from_slice::<serde_json::Value>(second).unwrap(), expected);
    dir.run("load in -o a.qm --force --skip-invalid --quiet").exits(0).says("286 faults");
}

#[test]
fn repairs_give_the_meant_terms_and_are_counted() {
    let parser = Parser::new().repair(true);
    for (written, meant) in [
        ("<x:two words{|}>", "<x:two%20words%7B%7C%7D>"),
        ("<x:\\u0020a\\b>", "<x:%20a%5Cb>"),
        ("\"a\"@pt_BR", "\"a\"@pt-br"),
        ("\"\\uD83E\\uDDED\"", "\"🧭\""),
        ("\"a\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>", "\"a\""),
    ] {
        let text = format!("<x:s> <x:p> {written} .\n<x:s> <x:p> {meant} .\n");
        let lines = parse(&parser, "a.nt", &text).unwrap();
        assert_eq!(lines, vec![format!("<x:s> <x:p> {meant} ."); 2]);
        assert_eq!(parser.validate([Input::bytes("a.nt", text.as_bytes())]).unwrap().repaired, 1);
    }
    // A missing '>' must not swallow the next term, which would leave a triple that nobody wrote.
    assert!(parse(&parser, "a.nq", "<x:s <x:p> <x:o> <x:g> .").is_err());
}

#[test]
fn base_and_graph() {
    let parser = Parser::new().base("http://example.org/a/b").graph("http://example.org/g");
    let lines = parse(&parser, "a.nq", "<> <../p> \"1\"^^<#t> .\n<x:s> <x:p> <//h/o> <g> .").unwrap();
    let expected = [
        "<http://example.org/a/b> <http://example.org/p> \"1\"^^<http://example.org/a/b#t> <http://example.org/g> .",
        "<x:s> <x:p> <http://h/o> <http://example.org/a/g> .",
    ];
    assert_eq!(lines, expected);
    assert!(parse(&Parser::new().graph("two words"), "a.nt", "").is_err());
}

#[test]
fn content_of_another_kind_is_named_and_never_skipped() {
    let parser = Parser::new().skip_invalid(true);
    for (content, name) in [
        (b"# note\nPREFIX e: <x:>\n<x:s> <x:p> <x:o> .\n".to_vec(), "Turtle"),
        (b"\n<HTML>\n<body>404</body>".to_vec(), "HTML"),
        (b"<?xml version=\"1.0\"?><Error>AccessDenied</Error>".to_vec(), "XML"),
        (b"{\"error\": 429}".to_vec(), "JSON"),
        (utf16("<x:s> <x:p> <x:o> .", u16::to_le_bytes)[2..].to_vec(), "UTF-16"),
        (b"only\nbad lines".to_vec(), "no valid statement"),
        (b"Rar!\x1A\x07\0".to_vec(), "RAR archive"),
        (b"version https://git-lfs.github.com/spec/v1\n".to_vec(), "Git LFS"),
        (b"Prefix: : <x:>\nOntology: <x:o>".to_vec(), "Manchester"),
        (b"@prefix : <x:> .\n{ ?a :p :o } => { ?a :q :o } .\n".to_vec(), "N3 rules"),
        (b"\x7FELF\x02\x01\x01\0\xB5".to_vec(), "binary data"),
    ] {
        let error = parse(&parser, "a.nt", content).unwrap_err();
        assert!(matches!(error, Error::Syntax(_)) && error.to_string().contains(name), "{error}");
    }
    // Half a surrogate pair is a fault of its line, not a replacement character.
    let mut text = utf16("<x:s> <x:p> \"a\" .\n<x:s> <x:p> \"b\" .\n", u16::to_le_bytes);
    text[2 * 32 + 1] = 0xD8;
    let found = faults(&Parser::new(), 1, Input::bytes("a.nt", &text));
    assert_eq!(found.iter().map(|fault| (fault.line, fault.column)).collect::<Vec<_>>(), [(2, 14)]);
}

#[test]
fn an_endless_line_is_refused_at_the_limit() {
    let endless = Input::reader("a.nt", std::io::repeat(b'<'));
    let error = Loader::new(Parser::new().max_line(1 << 20)).open(endless).unwrap_err().to_string();
    assert!(error.starts_with("a.nt:1:1: ") && error.contains("--max-line"), "{error}");
}

#[test]
fn what_other_tools_pack_is_read_from_a_file_and_a_pipe() {
    let (dir, folder) = (Dir::new(), project("tests/fixtures/packed"));
    dir.write("expected.nt", (0..300).map(|n| format!("<x:s{n}> <x:p> \"{}\" .\n", n * n)).collect::<String>());
    let names = "a.nt.br legacy.nt.lz4 linked.nt.lz4 lzma.zip spanned.zip encrypted-notes.zip labelled.tgz \
                 sparse-0.0.tgz sparse-0.1.tgz sparse-1.0.tgz";
    for name in names.split(' ') {
        dir.write(name, std::fs::read(folder.join(name)).unwrap());
        for command in [format!("quadmill convert {name}"), format!("cat {name} | quadmill convert -")] {
            dir.shell(&format!("{command} | cmp - expected.nt")).exits(0);
        }
    }
    dir.shell("gzip -d labelled.tgz && quadmill convert labelled.tar | cmp - expected.nt").exits(0);
    dir.shell("cat a.nt.br a.nt.br > b.nt.br; quadmill convert b.nt.br | cmp - <(cat expected.nt expected.nt)")
        .exits(0);
    let (brotli, parser) = (dir.read("a.nt.br"), Parser::new().skip_invalid(true));
    (0..brotli.len()).for_each(|length| assert!(parse(&parser, "a.nt.br", &brotli[..length]).is_err(), "{length}"));
    let error = parse(&parser, "a.zip", std::fs::read(folder.join("encrypted.zip")).unwrap()).unwrap_err();
    assert!(error.to_string().starts_with("a.zip/a.nt: it is encrypted"), "{error}");
}

#[test]
fn a_hint_is_given_only_if_following_it_works() {
    let (dir, good) = (Dir::new(), "<x:s> <x:p> <x:o> .\n");
    for (name, text, hint) in [
        ("a.nq", "<x:s> <x:p> (NULL) <x:g> .", None),
        ("a.nt", "<x:s> <x:p> (NULL) .", None),
        ("a.nt", "<x:s> undeclared:p <x:o> .", None),
        ("a.nt", "<x:s> a <x:o> .", Some("ttl")),
        ("a.nt", "<x:s> <x:p> <x:o> ;\n<x:q> 1 .", Some("ttl")),
        ("a.ttl", "<x:g> { <x:s> <x:p> <x:o> }", Some("trig")),
        ("a.ttl", "{ <x:s> <x:p> <x:o> } => { <x:s> <x:q> <x:o> } .", None),
        ("a.jsonld", "<x:g> { <x:s> a <x:o> }", Some("trig")),
        ("a.rdf", "\0\x01\u{80}", None),
    ] {
        dir.write(name, format!("{}{text}\n", if name == "a.rdf" { "" } else { good }));
        let ran = dir.run(&format!("convert {name}")).exits(2);
        assert_eq!(ran.err.split_once("--format ").and_then(|(_, rest)| rest.split(' ').next()), hint, "{ran:?}");
        assert!(!ran.err.contains("iconv"), "{ran:?}");
        hint.into_iter().for_each(|format| _ = dir.run(&format!("convert {name} --format {format}")).exits(0));
    }
}

#[test]
fn a_guess_refuses_no_valid_file_and_overrides_no_format() {
    let parser = Parser::new().base("x:/");
    for (name, text) in [
        ("a.ttl", "<html> <body> <p> ."),
        ("a", "<x:s> <x:p> <x:o> .\n<x:s> a <x:o> ."),
        ("a.rdf", "@prefix : <x:> . :s :p :o ."),
        ("a.rdf", "<?xml version='1.0'?><e:T xmlns:e='x:'><e:p>&lt;html></e:p><!-- <html> --></e:T>"),
        ("a.nt", "# <?xml\n<x:s> <x:p> \"\0 xmlns\" ."),
    ] {
        assert!(!parse(&parser, name, text).unwrap().is_empty(), "{text}");
    }
    let insisting = Parser::new().format(quadmill::Format::NTriples).skip_invalid(true);
    assert_eq!(parse(&insisting, "a", "<html>\n<x:s> <x:p> <x:o> .\n").unwrap().len(), 1);
}
