//! Unnamed nodes of different documents never meet, and written labels always do where they are shared.

use quadmill::{Input, Parser};

use crate::support::{Dir, parse};

/// Two documents that differ only in the last value, far behind an unnamed node that they share.
fn twins(extension: &str) -> [String; 2] {
    let licence = "All rights are reserved. ".repeat(30_000);
    ["1", "2"].map(|value| match extension {
        "ttl" => format!("# {licence}\n[] <x:p> 0 .\n# {licence}\n<x:s> <x:p> {value} .\n"),
        "nq" => format!("# {licence}\n[] <x:p> \"0\" .\n# {licence}\n<x:s> <x:p> \"{value}\" .\n"),
        "jsonld" => format!("[{0}{{\"x:p\": 0}},{0}{{\"@id\": \"x:s\", \"x:p\": {value}}}]", " ".repeat(40_000)),
        "html" => format!("<html><p typeof='x:T'></p><!-- {licence} --><p about='x:s' property='x:p'>{value}</p>"),
        _ => format!(
            "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:x='x:'><!-- {licence} -->\
             <r:Description x:p='0'/><r:Description r:about='x:s' x:p='{value}'/></r:RDF>"
        ),
    })
}

#[test]
fn unnamed_nodes_of_different_documents_never_meet() {
    for extension in ["ttl", "nq", "rdf", "jsonld", "html"] {
        let dir = Dir::new();
        for (folder, text) in ["a", "b"].iter().zip(twins(extension)) {
            dir.write(&format!("{folder}/doc.{extension}"), text);
        }
        let union = "--shared-blank-nodes --dialect occurrences --force --json -o all.qm";
        for each in [
            "cp $d/doc.* $d.$x; ln -sf $d.$x $d.in.$x",
            "quadmill load $d $o -o $d.in.qm",
            "quadmill load - $o --format $x -o $d.in.qm < $d/doc.$x",
            "gzip < $d/doc.$x | quadmill load /dev/stdin $o --format $x -o $d.in.qm",
            "tar czf $d.tgz $d && quadmill load $d.tgz $o -o $d.in.qm",
            "quadmill convert $d $o -o $d.in.nq",
        ] {
            let setup = format!("x={extension}; o='--dialect occurrences'; rm -f *.in.*");
            dir.shell(&format!("{setup}; for d in a b; do {each} || exit; done")).exits(0);
            for command in ["merge", "load"] {
                let quads = dir.shell(&format!("quadmill {command} *.in.* {union}")).exits(0).json()["quads"].clone();
                assert_eq!(quads, 4, "{extension}: {each}: {command}");
            }
        }
        for command in ["merge", "load"] {
            assert_eq!(dir.run(&format!("{command} a.{extension} a.{extension} {union}")).exits(0).json()["quads"], 3);
        }
    }
}

#[test]
fn a_document_has_the_same_labels_however_it_comes() {
    let (dir, [text, _]) = (Dir::new(), twins("ttl"));
    dir.write("a.ttl", &text);
    dir.write("marked.ttl", format!("\u{FEFF}{text}"));
    dir.shell("gzip -k a.ttl && tar cf a.tar a.ttl").exits(0);
    let expected = parse(&Parser::new(), "a.ttl", &text).unwrap().join("\n") + "\n";
    for input in ["a.ttl", "marked.ttl", "a.ttl.gz", "- < a.ttl", "<(cat marked.ttl)"] {
        assert_eq!(dir.shell(&format!("quadmill convert --format ttl {input}")).exits(0).out, expected, "{input}");
    }
    assert_eq!(dir.shell("quadmill dump a.tar").exits(0).out, dir.run("dump a.ttl").exits(0).out);
    let based = |base: &str| parse(&Parser::new().base(base), "a.ttl", "[] <p> 1 .").unwrap().remove(0);
    assert_ne!(based("x:/a/").split(' ').next(), based("x:/b/").split(' ').next());
}

#[test]
fn many_unnamed_nodes_get_the_same_labels_on_every_run() {
    let xml = format!(
        "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:nodeID='x:'>{}</r:RDF>",
        "<r:Description nodeID:p='v'/>".repeat(1000)
    );
    for (name, text) in [("a.rdf", xml), ("a.jsonld", format!("[{}]", [r#"{"x:p": "v"}"#; 1000].join(",")))] {
        let lines = parse(&Parser::new(), name, &text).unwrap();
        assert_eq!(lines.iter().collect::<std::collections::HashSet<_>>().len(), 1000);
        assert_eq!(parse(&Parser::new(), name, &text).unwrap(), lines);
    }
}

#[test]
fn a_written_label_is_never_taken_for_a_generated_one() {
    for label in ["c0ffee00c0ffee00c0ffee00c0ffee00", "abcdef0123456789abcdef01234", "qm-hex-61", "a"] {
        let xml = format!(
            "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:x='x:'>\
             <r:Description r:nodeID = '&#{};{}' x:nodeID='v'><x:p r:parseType='Resource'/></r:Description></r:RDF>",
            label.as_bytes()[0],
            &label[1..]
        );
        let json = format!(r#"{{"@context": {{"b": "_:"}}, "@id": "b:{label}", "x:nodeID": "v", "x:p": {{}}}}"#);
        let inputs = [Input::bytes("a.rdf", xml.as_bytes()), Input::bytes("a.jsonld", json.as_bytes())];
        let (mut subjects, mut objects) = (Vec::new(), Vec::new());
        let note = |statement: quadmill::Statement<'_>| {
            subjects.push(statement.subject.to_owned());
            objects.push(statement.object.to_owned());
            Ok(())
        };
        Parser::new().shared_blank_nodes(true).for_each(inputs, note).unwrap();
        objects.sort();
        objects.dedup();
        assert_eq!(subjects, vec![format!("_:{label}"); 4]);
        assert!(objects.len() == 3 && objects[0] == "\"v\"", "{objects:?}");
    }
    let odd = |text: &str| parse(&Parser::new(), "a.jsonld", text).unwrap().remove(0);
    assert_eq!(odd(r#"{"@id": "_:a:b", "x:p": "1"}"#), odd(r#"[{"@id": "_:a:b", "x:p": "1"}]"#));
}
