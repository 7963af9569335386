//! JSON-LD as it is published: remote contexts, records, scripts and large documents.

use quadmill::{Input, Parser};

use crate::support::{Dir, faults, on_threads, parse};

#[test]
fn a_remote_context_comes_from_a_file() {
    let dir = Dir::new();
    dir.write("a.jsonld", r#"{"@context": "http://example.org/ctx?v=1", "@id": "x:s", "p": "a"}"#);
    dir.write("ctx.json", r#"{"@context": {"p": "x:p"}}"#);
    dir.run("convert a.jsonld").exits(2).says("--context http://example.org/ctx?v=1=FILE");
    dir.run("convert a.jsonld --context http://example.org/ctx?v=1=missing.json").exits(2).says("missing.json");
    assert_eq!(
        dir.run("convert a.jsonld --context http://example.org/ctx?v=1=ctx.json").exits(0).out,
        "<x:s> <x:p> \"a\" .\n"
    );
}

#[test]
fn keys_that_no_context_maps_say_nothing() {
    let (dir, text) =
        (Dir::new(), r#"{"@context": {"p": "x:p"}, "@id": "x:s", "p": ["a", IRI], "note": {"@id": "x:b", "p": "b"}}"#);
    for parser in [Parser::new(), Parser::new().base("http://example.org/"), Parser::new().skip_invalid(true)] {
        assert_eq!(parse(&parser, "a.jsonld", text.replace(", IRI", "")).unwrap(), ["<x:s> <x:p> \"a\" ."]);
    }
    dir.write("a.jsonld", text.replace("IRI", r#"{"@id": "x:two words"}"#));
    assert_eq!(dir.run("convert a.jsonld -q").exits(0).says("1 of its statements").out, "<x:s> <x:p> \"a\" .\n");
}

#[test]
fn ignored_keys_are_counted_and_a_few_are_named() {
    let dir = Dir::new();
    let keys: String = (0..50).map(|number| format!(r#", "key{number}": 1, "key0": 2"#)).collect();
    dir.write("a.jsonld", format!(r#"{{"@context": {{"off": null}}, "@id": "x:s", "x:p": "a", "off": 1{keys}}}"#));
    let ran = dir.run("load a.jsonld -o a.qm --json").exits(0).says("100 keys").says("\"key0\", \"key1\"");
    assert_eq!(ran.json()["ignored_keys"], 100);
    assert!(!ran.err.contains("key49") && !ran.err.contains("\"off\""), "{ran:?}");
}

const CONTEXT: &str = r#"{"@context": {"p": "x:p"}}"#;

fn using(context: &str) -> String {
    format!(r#"{{"@context": "{context}", "@id": "x:s", "p": "a"}}"#)
}

#[test]
fn a_folder_has_the_contexts_as_wget_saves_them() {
    for (saved, urls) in [
        ("example.org/a/b.jsonld", &["http://example.org/a/b.jsonld", "https://EXAMPLE.org/a/b.jsonld#c"][..]),
        ("example.org/a", &["http://example.org/a", "https://example.org/a/", "http://example.org/a#"]),
        ("example.org/a/index.html", &["http://example.org/a/", "https://example.org/a"]),
        ("example.org:8080/a b?v=1", &["http://example.org:8080/a%20b?v=1"]),
        ("schema.org/docs/jsonldcontext.jsonld", &["http://schema.org", "https://schema.org/"]),
    ] {
        let dir = Dir::new();
        dir.write(&format!("c/{saved}"), CONTEXT);
        for url in urls {
            dir.write("a.jsonld", using(url));
            assert_eq!(dir.run("convert a.jsonld --contexts c").exits(0).out, "<x:s> <x:p> \"a\" .\n", "{url}");
        }
    }
}

#[test]
fn a_saved_context_may_name_others_and_a_given_file_comes_first() {
    let dir = Dir::new();
    dir.write("a.jsonld", using("https://example.org/a/outer"));
    dir.write("c/example.org/a/outer", r#"{"@context": ["../inner"]}"#);
    dir.write("c/example.org/inner", CONTEXT);
    dir.write("other.json", CONTEXT.replace("x:p", "x:q"));
    assert_eq!(dir.run("convert a.jsonld --contexts c").exits(0).out, "<x:s> <x:p> \"a\" .\n");
    let given = dir.run("convert a.jsonld --contexts c --context https://example.org/inner=other.json");
    assert_eq!(given.exits(0).out, "<x:s> <x:q> \"a\" .\n");
}

#[test]
fn no_url_reaches_outside_the_folder() {
    let dir = Dir::new();
    let outside = dir.write("outside", CONTEXT);
    dir.write("c/example.org/inside", CONTEXT);
    std::os::unix::fs::symlink(&outside, dir.path("c/example.org/link")).unwrap();
    let absolute = outside.display();
    for url in [
        "http://example.org/../../outside",
        "http://example.org/%2e%2e/%2e%2e/outside",
        "http://example.org/..%2f..%2foutside",
        "http://../outside",
        "http://example.org/link",
        "../outside",
        &format!("file://{absolute}"),
        &format!("http://example.org/{absolute}"),
    ] {
        dir.write("a.jsonld", using(url));
        dir.run("convert a.jsonld --contexts c").exits(2).says("is never fetched");
    }
}

#[test]
fn a_missing_context_comes_with_its_command_and_none_is_overwritten() {
    let dir = Dir::new();
    dir.write("a.jsonld", using("https://example.org/a;b#c"));
    let command = "--header='Accept: application/ld+json' 'https://example.org/a;b'`";
    dir.run("convert a.jsonld").exits(2).says("a.jsonld:1:14:").says(&format!("`wget -x -P contexts {command}"));
    dir.run("convert a.jsonld --contexts c --skip-invalid").exits(2).says(&format!("`wget -x -P c {command}"));
    dir.write("c/example.org/a;b", CONTEXT);
    dir.run("convert a.jsonld --contexts c -o c/example.org/a;b --force").exits(2);
    assert_eq!(dir.read("c/example.org/a;b"), CONTEXT.as_bytes());
}

#[test]
fn each_line_is_a_document() {
    let dir = Dir::new();
    let good = r#"{"@id": "_:a", "x:p": {"x:q": 1}}"#;
    for name in ["a.ndjson", "a.jsonl", "a.json", "a.jsonld", "a"] {
        dir.write(name, [good, "", r#"{"@id": "_:a", "x:p": [1, "#, good, r#"{"x:p": 1, "@id": 2}"#].join("\r\n"));
        dir.run(&format!("load {name} -o a.qm --force")).exits(2).says(&format!("{name}:3:"));
        let apart = dir.run(&format!("load {name} -o a.qm --force --skip-invalid --json")).exits(0).json();
        assert_eq!(["quads", "rejected", "documents"].map(|key| apart[key].as_u64()), [4, 2, 4].map(Some));
        let blank_nodes = |options: &str| {
            dir.run(&format!("load {name} -o a.qm --force --skip-invalid {options}")).exits(0);
            dir.run("stats a.qm --json").json()["blank_nodes"].clone()
        };
        assert_eq!([blank_nodes(""), blank_nodes("--shared-blank-nodes")], [4, 3]);
    }
}

#[test]
fn scripts_are_read_beside_rdfa() {
    let page = r##"<!DOCTYPE html><html><head><base href="http://example.org/a">
<script type="application/json">{"@id": "x:no", "x:p": 1}</script>
<script type="application/ld+json">{"@id": "#s", "x:p": "a &amp; <b>"}</script>
  <script type="Application/LD+JSON; charset=utf-8">{"@id": oops}</script>
<script type="application/ld+json">
  [{"@id": "x:t",
    "x:p": nul}]</script>
</head><body><p about="x:u" property="x:p">c</p></body></html>"##;
    let found = faults(&Parser::new(), 2, Input::bytes("a.html", page.as_bytes()));
    assert_eq!(found.iter().map(|fault| [fault.line, fault.column]).collect::<Vec<_>>(), [[4, 61], [7, 12]]);
    assert_eq!(
        parse(&Parser::new().skip_invalid(true), "a.html", page).unwrap(),
        ["<x:u> <x:p> \"c\" .", "<http://example.org/a#s> <x:p> \"a &amp; <b>\" ."]
    );
}

fn object_of(value: &str) -> String {
    let lines = parse(&Parser::new(), "a.jsonld", format!(r#"{{"@id": "x:s", "x:p": {value}}}"#)).unwrap();
    let object = lines[0].strip_prefix("<x:s> <x:p> ").unwrap().strip_suffix(" .").unwrap();
    object.replace("http://www.w3.org/2001/XMLSchema#", "").replace("http://www.w3.org/1999/02/22-rdf-syntax-ns#", "")
}

#[test]
fn numbers_are_spelt_as_specified() {
    for (value, expected) in [
        ("5.0", r#""5"^^<integer>"#),
        ("-0", r#""0"^^<integer>"#),
        ("1e20", r#""100000000000000000000"^^<integer>"#),
        ("1e21", r#""1.0E21"^^<double>"#),
        ("5.30", r#""5.3E0"^^<double>"#),
        ("-0.00012", r#""-1.2E-4"^^<double>"#),
        (r#"{"@value": 7, "@type": "http://www.w3.org/2001/XMLSchema#double"}"#, r#""7.0E0"^^<double>"#),
        (r#"{"@value": 1.5, "@type": "http://www.w3.org/2001/XMLSchema#integer"}"#, r#""1.5E0"^^<integer>"#),
    ] {
        assert_eq!(object_of(value), expected);
    }
}

#[test]
fn json_literals_are_spelt_as_in_rfc_8785() {
    for (value, expected) in [
        ("[1E30, 4.50, 2e-3, 1e-7, -0.0, 1e20]", "[1e+30,4.5,0.002,1e-7,0,100000000000000000000]"),
        // By UTF-16 code units, a surrogate pair comes before U+FB33.
        (r#"{"\ufb33": 1, "\ud83d\ude00": 2, "a": {}}"#, "{\\\"a\\\":{},\\\"\u{1F600}\\\":2,\\\"\u{FB33}\\\":1}"),
        (r#""\u000F\/\u000a""#, r#"\"\\u000f/\\n\""#),
    ] {
        let literal = object_of(&format!(r#"{{"@value": {value}, "@type": "@json"}}"#));
        assert_eq!(literal, format!("\"{expected}\"^^<JSON>"));
    }
}

const NODES: usize = 40_000;

/// Items of an array that is read in pieces.
fn nodes() -> String {
    let node = |number| format!(r#"{{"@id": "x:s{number}", "p": "], [{{\"{number}", "q": {{"@id": "x:o"}}}}"#);
    (0..NODES).map(node).collect::<Vec<_>>().join(",\n")
}

#[test]
fn a_large_document_means_the_same_in_any_order_of_keys_and_from_any_source() {
    let (dir, graph) = (Dir::new(), format!("\"@graph\": [{}]", nodes()));
    let [context, comment, id] = [r#""@context": {"p": "x:p", "q": "x:q"}"#, r#""_comment": "c""#, r#""@id": "x:g""#];
    for (keys, name) in [
        ([context, &graph, comment], ""),
        ([comment, &graph, context], ""),
        ([context, &graph, id], " <x:g>"),
        ([&graph, id, context], " <x:g>"),
    ] {
        let lines = |n| format!("<x:s{n}> <x:p> \"], [{{\\\"{n}\"{name} .\n<x:s{n}> <x:q> <x:o>{name} .\n");
        dir.write("expected.nq", (0..NODES).map(lines).collect::<String>());
        dir.write("a.jsonld", format!("{{{}}}", keys.join(", ")));
        for source in ["quadmill convert a.jsonld", "cat a.jsonld | quadmill convert -"] {
            dir.shell(&format!("{source} --threads 3 | cmp - expected.nq")).exits(0);
        }
    }
}

#[test]
fn the_first_error_of_a_large_document_is_the_same_at_any_thread_count() {
    let nodes = nodes().replace("\"x:s9000\"", "9000").replace("\"x:s30000\",", "\"x:s30000\"");
    let text = format!(r#"{{"@context": {{"@vocab": "x:"}}, "@graph": [{nodes}]}}"#);
    for threads in [1, 2, 7] {
        let error = |parser: Parser| parse(&parser, "a.jsonld", &text).unwrap_err().to_string();
        assert_eq!(error(on_threads(threads)), error(on_threads(1)));
        assert!(error(on_threads(threads)).starts_with("a.jsonld:9001:9: invalid @id value"));
        assert!(error(on_threads(threads).skip_invalid(true)).starts_with("a.jsonld:30001:20: expected ',' or '}'"));
    }
}

#[test]
fn a_reference_with_a_host_loses_its_dot_segments() {
    let parser = Parser::new().base("http://example.org/");
    for (name, text) in
        [("a.jsonld", r#"{"@id": "//h/a/../../b", "x:p": "c"}"#), ("a.ttl", "<//h/a/../../b> <x:p> 'c' .")]
    {
        assert_eq!(parse(&parser, name, text).unwrap(), ["<http://h/b> <x:p> \"c\" ."]);
    }
}

#[test]
fn odd_documents_lose_nothing() {
    let script = r#"<script type="application/ld+json">{"@id": "type", "x:p": "a"}</script>"#;
    for (name, text) in [
        ("a.jsonld", r#"{"@context": {"type": "@type"}, "@id": "type", "x:p": "a"}"#),
        ("a.jsonld", r#"{"@graph": [{"@id": "type", "x:p": "a"}], "my note: b": "c"}"#),
        ("a.jsonl", "{\"@context\": {\"p\": \"x:p\"}, \"@graph\": [\n{\"@id\": \"type\", \"p\": \"a\"}\n]}"),
        ("a.html", &format!("<html><body><noscript>{script}</noscript>")),
    ] {
        assert_eq!(parse(&Parser::new().base("x:/"), name, text).unwrap(), ["<x:/type> <x:p> \"a\" ."], "{text}");
    }
}
