//! JSON-LD and RDFa: their suites, and what holds for them as for RDF/XML.

use std::path::{Path, PathBuf};

use quadmill::{Error, Format, Input, Parser};
use serde_json::Value;

use crate::support::manifest::{conclude, suites};
use crate::support::{faults, isomorphic, parse};

fn read(parser: &Parser, path: &Path) -> quadmill::Result<Vec<String>> {
    parse(parser, path.to_str().unwrap(), std::fs::read(path).unwrap())
}

fn same(found: quadmill::Result<Vec<String>>, expected: quadmill::Result<Vec<String>>) -> Result<(), String> {
    match (found, expected) {
        (Ok(found), Ok(expected)) if isomorphic(&found, &expected) => Ok(()),
        other => Err(format!("{other:?}")),
    }
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// `docs/syntaxes.md` gives the reasons.
const JSON_LD_EXCEPTIONS: &[&str] =
    &["t0118", "te075", "te077", "tdi02", "tdi04", "tdi05", "tdi06", "tdi09", "tdi10", "tdi11", "tdi12"];

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn json_ld_to_rdf() {
    let suites = suites();
    let folder = suites.join("json-ld-api/tests");
    let manifest: Value =
        serde_json::from_slice(&std::fs::read(folder.join("toRdf-manifest.jsonld")).unwrap()).unwrap();
    let url = |path: &Path| {
        format!("{}{}", manifest["baseIri"].as_str().unwrap(), path.strip_prefix(&folder).unwrap().display())
    };
    let parser = files(&folder)
        .iter()
        .fold(Parser::new().strict(true).format(Format::JsonLd), |parser, path| parser.context(url(path), path));
    let run = |test: &Value| {
        let file = |key: &str| folder.join(test[key].as_str().unwrap());
        let parser = parser.clone().base(test["option"]["base"].as_str().map_or(url(&file("input")), str::to_owned));
        let parser = parser
            .json_ld_1_0(["processingMode", "specVersion"].iter().any(|key| test["option"][key] == "json-ld-1.0"));
        match (test["@type"][0].as_str().unwrap(), read(&parser, &file("input"))) {
            ("jld:PositiveEvaluationTest", found) => same(found, read(&Parser::new(), &file("expect"))),
            ("jld:PositiveSyntaxTest", Ok(_)) => Ok(()),
            ("jld:NegativeEvaluationTest", Err(Error::Syntax(error)))
                if error.reason.starts_with(test["expectErrorCode"].as_str().unwrap()) =>
            {
                Ok(())
            }
            (_, found) => Err(format!("{found:?}")),
        }
    };
    let outcomes = manifest["sequence"]
        .as_array()
        .unwrap()
        .iter()
        .map(|test| (test["@id"].as_str().unwrap()[1..].to_owned(), run(test)));
    conclude("json-ld", outcomes.collect(), 467, JSON_LD_EXCEPTIONS);
}

/// `docs/syntaxes.md` gives the reasons.
const RDFA_EXCEPTIONS: &[&str] = &["xhtml1/0180", "xhtml1/0295", "xhtml1/0319"];

#[test]
#[ignore = "needs QUADMILL_SUITES"]
fn rdfa() {
    let suites = suites();
    let manifest: Value = serde_json::from_slice(&std::fs::read(suites.join("rdfa/manifest.jsonld")).unwrap()).unwrap();
    let mut outcomes = Vec::new();
    for (host, extension) in [("html5", "html"), ("xhtml1", "xhtml")] {
        let lists = |test: &Value, key: &str, value: &str| test[key].as_array().unwrap().contains(&value.into());
        for test in manifest["@graph"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|test| lists(test, "versions", "rdfa1.1") && lists(test, "hostLanguages", host))
        {
            let id = format!("{host}/{}", test["num"].as_str().unwrap());
            let parser = Parser::new()
                .strict(true)
                .base(format!("http://rdfa.info/test-suite/test-cases/rdfa1.1/{id}.{extension}"));
            let [found, expected] = [extension, "ttl"]
                .map(|extension| read(&parser, &suites.join(format!("rdfa/test-cases/rdfa1.1/{id}.{extension}"))));
            outcomes.push((id, same(found, expected)));
        }
    }
    conclude("rdfa", outcomes, 351, RDFA_EXCEPTIONS);
}

pub(crate) fn rdf_xml(prolog: &str, body: &str) -> String {
    format!(
        "{prolog}<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='x:'>\n<r:Description r:about='x:s'>\n{body}\n</r:Description></r:RDF>"
    )
}

pub(crate) fn error(parser: &Parser, name: &str, text: impl AsRef<[u8]>) -> String {
    parse(parser, name, text).unwrap_err().to_string()
}

#[test]
fn a_cut_document_is_an_error_even_when_skipping() {
    let json = r#"{"@id": "x:s", "x:p": ["a", "b"]}"#;
    let xhtml = "<?xml version='1.0'?><html><p about='x:s' property='x:p'>a</p></html>";
    for (name, text) in [("a.rdf", &*rdf_xml("", "<e:p>a</e:p><e:p>b</e:p>")), ("a.jsonld", json), ("a.xhtml", xhtml)] {
        assert!(parse(&Parser::new(), name, text).is_ok());
        for length in 23..text.len() {
            assert!(parse(&Parser::new().skip_invalid(true), name, &text[..length]).is_err(), "{}", &text[..length]);
        }
    }
}

#[test]
fn bad_terms_have_a_line_can_be_skipped_or_repaired_and_stay_terms() {
    let xml = rdf_xml("", "<e:p>a</e:p>\n<e:p r:resource='x:o&gt; .&#10;&lt;x:a'/>\n<e:p xml:lang='pt_BR'>b</e:p>");
    let json = "[{\"@id\": \"x:s\", \"x:p\": \"a\"},\n\n\n{\"@id\": \"x:s\", \"x:p\": {\"@id\": \"x:o> .\\n<x:a\"}},\n{\"@id\": \"x:s\", \"x:p\": {\"@value\": \"b\", \"@language\": \"pt_BR\"}}]";
    let html = "<!DOCTYPE html>\n<body about=x:s>\n<p property=x:p>a</p>\n<a rel=x:p href='x:o> .&#10;<x:a'></a>\n<p property=x:p lang=pt_BR>b</p>";
    for (name, text) in [("a.rdf", &*xml), ("a.jsonld", json), ("a.html", html)] {
        let lines: Vec<_> =
            faults(&Parser::new(), 2, Input::bytes(name, text.as_bytes())).iter().map(|fault| fault.line).collect();
        assert_eq!(lines, [4, 5], "{name}");
        assert_eq!(parse(&Parser::new().skip_invalid(true), name, text).unwrap(), ["<x:s> <x:p> \"a\" ."]);
        let repaired = parse(&Parser::new().repair(true), name, text).unwrap();
        assert_eq!(repaired[1..], ["<x:s> <x:p> <x:o%3E%20.%0A%3Cx:a> .", "<x:s> <x:p> \"b\"@pt-br ."]);
    }
}

#[test]
fn unnamed_nodes_get_the_same_labels_every_time() {
    let xml = rdf_xml("", "<e:p r:parseType='Resource'/><e:p r:nodeID='b0'/><e:p r:parseType='Resource'/>");
    let json = r#"{"@id": "x:s", "x:p": [{}, {"@id": "_:b0"}, {"@id": "_:not a label"}]}"#;
    for (name, text) in [("a.rdf", &*xml), ("a.jsonld", json)] {
        let lines = parse(&Parser::new(), name, text).unwrap();
        assert_eq!(lines, parse(&Parser::new(), name, text).unwrap());
        assert!(lines[1] == "<x:s> <x:p> _:b0 ." && lines[0] != lines[2] && lines[0] != lines[1], "{lines:?}");
    }
}

#[test]
fn nesting_is_limited() {
    let xml = |depth: usize| rdf_xml("", &("<e:p r:parseType='Resource'>".repeat(depth) + &"</e:p>".repeat(depth)));
    let json = |depth: usize| "{\"x:p\": ".repeat(depth) + "1" + &"}".repeat(depth);
    let html = |depth: usize| "<html><body about=x:s>".to_owned() + &"<div rel=x:p typeof=x:T>".repeat(depth);
    for (name, text) in [("a.rdf", &xml as &dyn Fn(usize) -> String), ("a.jsonld", &json), ("a.html", &html)] {
        assert!(parse(&Parser::new(), name, text(900)).unwrap().len() >= 900);
        assert!(error(&Parser::new(), name, text(100_000)).contains("--max-depth"), "{name}");
    }
}

#[test]
fn an_html_literal_is_html_also_in_xhtml() {
    let body =
        "<div about='x:s' property='x:p' datatype='rdf:HTML'><!--c--><img alt='\"&amp;'/>&lt;&nbsp;<i></i></div>";
    for (name, prolog) in [("a.html", ""), ("a.xhtml", "<?xml version='1.0'?>")] {
        let lines = parse(&Parser::new(), name, format!("{prolog}<html><body>{body}</body></html>")).unwrap();
        assert!(lines[0].contains(r#" "<!--c--><img alt=\"&quot;&amp;\">&lt;&nbsp;<i></i>"^^"#), "{lines:?}");
    }
}
