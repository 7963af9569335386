//! Dropping and changing statements while they are read.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use quadmill::{Filter, Input, Loader, Parser, Resources, Store};

use crate::support::generate::{bulk, pick, sorted};
use crate::support::{Dir, dump, isomorphic, on_threads, parse};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const IRIS: [&str; 6] = ["<x:a>", "<x:ab>", "<x:a/b>", "<x:b>", "<y:a>", "<y:é>"];

/// Terms without spaces, but for those between the words of a triple term. The default graph is empty.
fn random_quad(random: &mut Rng) -> [String; 4] {
    fn object(random: &mut Rng) -> String {
        match random.usize(..8) {
            0 => format!("<<( {} {} {} )>>", node(random), pick(random, &IRIS), object(random)),
            1 => format!("\"<x:a>_:a@de\"^^{}", pick(random, &IRIS)),
            2..5 => format!("\"x:a@en\"{}", pick(random, &["", "@en", "@en-gb", "@eng", "@de--ltr", "@e"])),
            _ => node(random),
        }
    }
    fn node(random: &mut Rng) -> String {
        if random.usize(..3) == 0 { pick(random, &["_:a", "_:b"]) } else { pick(random, &IRIS) }.to_owned()
    }
    [
        node(random),
        pick(random, &IRIS).to_owned(),
        object(random),
        if random.bool() { node(random) } else { String::new() },
    ]
}

fn line(quad: &[String; 4]) -> String {
    quad.join(" ").trim_end().to_owned() + " ."
}

fn fits(value: &str, term: &str) -> bool {
    match (value, value.strip_suffix('*')) {
        ("default", _) => term.is_empty(),
        ("_:*", _) => term.starts_with("_:"),
        (_, Some(start)) => term.starts_with(&format!("<{start}")),
        (_, None) => term == format!("<{value}>"),
    }
}

#[test]
fn filters_and_rewrites_do_what_a_few_lines_do() {
    type Add = fn(Filter, &str) -> quadmill::Result<Filter>;
    let options: [(Add, usize, bool); 6] = [
        (Filter::keep_subject, 0, true),
        (Filter::drop_subject, 0, false),
        (Filter::keep_predicate, 1, true),
        (Filter::drop_predicate, 1, false),
        (Filter::keep_graph, 3, true),
        (Filter::drop_graph, 3, false),
    ];
    let (mut random, dir, mut sizes) = (Rng::with_seed(186), Dir::new(), BTreeSet::new());
    for _ in 0..300 {
        let mut quads: Vec<_> = (0..60).map(|_| random_quad(&mut random)).collect();
        let (text, mut filter) = (quads.iter().map(line).collect::<Vec<_>>().join("\n"), Filter::new());
        for (add, place, keeps) in options {
            let choices = [
                "x:a",
                "x:a*",
                "x:ab*",
                "x:a/*",
                "y:é",
                "x*",
                "*",
                "_:*",
                "x:none",
                if place == 3 { "default" } else { "x:b" },
            ];
            let values: Vec<_> =
                (0..random.usize(..12).saturating_sub(8)).map(|_| pick(&mut random, &choices)).collect();
            let Some((first, others)) = values.split_first() else { continue };
            let list = dir.write("list", others.join("\n"));
            filter = add(add(filter, first).unwrap(), &format!("@{}", list.display())).unwrap();
            quads.retain(|quad| values.iter().any(|value| fits(value, &quad[place])) == keeps);
        }
        if random.bool() {
            filter = filter.keep_language("EN, de").unwrap();
            quads.retain(|quad| !quad[2].ends_with("\"@eng") && !quad[2].ends_with("\"@e"));
        }
        let mut expected: Vec<_> = quads.iter().map(line).collect();
        if random.bool() {
            filter = filter
                .rewrite("x:a", "x:b")
                .and_then(|f| f.rewrite("x:a/", "z:"))
                .and_then(|f| f.rewrite("x:b", "x:c"))
                .unwrap();
            let rewritten = |line: &String| {
                format!(" {line}")
                    .replace("<x:b>", "<x:c>")
                    .replace("<x:a/", "<z:")
                    .replace(" <x:a", " <x:b")
                    .replace("^<x:a", "^<x:b")
            };
            expected = expected.iter().map(|line| rewritten(line)[1..].to_owned()).collect();
        }
        let parser = on_threads(2).chunk_size(random.usize(1..2000)).filter(filter);
        assert_eq!(parse(&parser, "a.nq", &text).unwrap(), expected);
        let report = parser.validate([Input::bytes("a.nq", text.as_bytes())]).unwrap();
        assert_eq!((report.statements, report.filtered), (expected.len() as u64, 60 - expected.len() as u64));
        sizes.insert(expected.len());
    }
    assert!(sizes.len() > 40);
}

/// The algorithm of the note, with a map for each graph.
fn encode(term: &str, graph: &str, nodes: &mut BTreeMap<[String; 2], String>, out: &mut Vec<String>) -> String {
    let Some(inside) = term.strip_prefix("<<( ").and_then(|rest| rest.strip_suffix(" )>>")) else {
        return term.to_owned();
    };
    let [subject, predicate, object] = <[&str; 3]>::try_from(inside.splitn(3, ' ').collect::<Vec<_>>()).unwrap();
    let (object, fresh) = (encode(object, graph, nodes, out), format!("_:t{}", nodes.len()));
    let node = nodes.entry([term, graph].map(str::to_owned)).or_insert(fresh).clone();
    out.push(format!("{node} <{RDF}type> <{RDF}PropositionForm> {graph} ."));
    for (part, term) in [("Subject", subject), ("Predicate", predicate), ("Object", &object)] {
        out.push(format!("{node} <{RDF}propositionForm{part}> {term} {graph} ."));
    }
    node
}

#[test]
fn triple_terms_become_nodes_and_nodes_become_iris() {
    let mut random = Rng::with_seed(187);
    for _ in 0..40 {
        let quads: Vec<_> = (0..200).map(|_| random_quad(&mut random)).collect();
        let original: Vec<_> = quads.iter().map(line).collect();
        let (mut nodes, mut encoded) = (BTreeMap::new(), Vec::new());
        for [subject, predicate, object, graph] in &quads {
            let object = encode(object, graph, &mut nodes, &mut encoded);
            encoded.push(format!("{subject} {predicate} {object} {graph} ."));
        }
        let mut read = |filter| {
            parse(&on_threads(2).chunk_size(random.usize(1..2000)).filter(filter), "a.nq", original.join("\n")).unwrap()
        };
        assert!(isomorphic(&read(Filter::new().triple_terms_as_nodes(true)), &encoded));
        for (encodes, expected) in [(false, &original), (true, &encoded)] {
            let [found, again] =
                [(); 2].map(|()| read(Filter::new().skolemize("genid:").unwrap().triple_terms_as_nodes(encodes)));
            assert!(
                found == again && found.iter().flat_map(|line| line.split(' ')).all(|word| !word.starts_with("_:"))
            );
            let unmasked = |word: &str| {
                word.strip_prefix("<genid:").map_or(word.to_owned(), |rest| format!("_:{}", rest.trim_end_matches('>')))
            };
            let back: Vec<_> =
                found.iter().map(|line| line.split(' ').map(unmasked).collect::<Vec<_>>().join(" ")).collect();
            assert!(isomorphic(&back, expected));
        }
    }
}

#[test]
fn a_load_that_spills_is_filtered_alike() {
    let (text, dir) = (bulk(&mut Rng::with_seed(188), 400_000, true), Dir::new());
    let subjects: BTreeSet<_> = text
        .lines()
        .step_by(9)
        .filter_map(|line| line.split(' ').next())
        .filter(|term| term.starts_with('<'))
        .collect();
    let list = dir.write("list", Vec::from_iter(subjects.iter().copied()).join("\n"));
    let filter = Filter::new()
        .drop_subject(&format!("@{}", list.display()))
        .unwrap()
        .rewrite("http://example.org/g", "x:")
        .unwrap();
    let parser = Parser::new().resources(Resources::new().memory(32 << 20)).filter(filter);
    let loaded = Loader::new(parser).load([Input::bytes("a.nq", text.as_bytes())], dir.path("a.qm")).unwrap();
    let kept: String =
        text.split_inclusive('\n').filter(|line| !subjects.contains(line.split(' ').next().unwrap())).collect();
    assert!(loaded.runs > 1 && loaded.report.filtered as usize == 400_000 - kept.lines().count());
    assert!(dump(&Store::open(dir.path("a.qm")).unwrap()) == sorted(&kept.replace("<http://example.org/g", "<x:")));
}

#[test]
fn skolem_iris_tell_documents_apart_however_those_are_packed() {
    let dir = Dir::new();
    let lines = |value: &str| {
        (0..3000)
            .map(|number| format!("_:b{number} <x:p> \"{}\" .\n", if number == 2999 { value } else { "" }))
            .collect::<String>()
    };
    dir.write("a.nt", lines("a"));
    dir.write("b.nt", lines("b"));
    dir.shell("cp a.nt same.nt; split -l 500 a.nt --filter gzip > a.nt.gz; quadmill load a.nt -o a.qm; quadmill load b.nt -o b.qm").exits(0);
    let subjects = |inputs: &str| {
        let ran = dir
            .shell(&format!("quadmill convert --skolemize https://example.org/.well-known/genid/ {inputs}"))
            .exits(0);
        ran.out.lines().map(|line| line.split(' ').next().unwrap().to_owned()).collect::<BTreeSet<_>>()
    };
    let first = subjects("a.nt");
    assert!(first.len() == 3000 && first.iter().all(|iri| iri.starts_with("<https://example.org/.well-known/genid/")));
    for inputs in ["same.nt", "- < a.nt", "a.nt.gz --threads 1", "a.nt.gz --threads 4"] {
        assert!(subjects(inputs) == first, "{inputs}");
    }
    assert!(subjects("b.nt").is_disjoint(&first) && subjects("a.qm").is_disjoint(&subjects("b.qm")));
    assert_eq!(subjects("a.nt same.nt").len(), 6000);
    assert!(subjects("a.nt --shared-blank-nodes") == subjects("b.nt --shared-blank-nodes"));
}

#[test]
fn the_commands_count_what_they_filter_and_refuse_what_makes_no_sense() {
    let dir = Dir::new();
    dir.write("a.nt", "<x:s> <x:p> \"1\"^^<x:t> .\n<x:s> <x:q> <<( _:z <x:p> <x:o> )>> .\nbad\n_:z <x:q> <x:o> .\n");
    dir.write("list", "x:p\n\n  two words\n");
    dir.write("form.nt", "_:f <y:type> <y:PropositionForm> .\n");
    let all = "a.nt --skip-invalid";
    for command in ["load -o a.qm", "convert -o a.nq"] {
        let json =
            dir.run(&format!("{command} {all} --json --keep-predicate x:none")).exits(0).says("3 filtered").json();
        assert_eq!([&json["statements"], &json["filtered"], &json["rejected"]], [0, 3, 1]);
    }
    dir.run(&format!("convert {all} --keep-predicate rdfs:label")).exits(0).says("rdf-schema#label");
    let ran =
        dir.run(&format!("convert {all} --drop-predicate x:q --rewrite x:t http://www.w3.org/2001/XMLSchema#string"));
    assert_eq!(ran.out, "<x:s> <x:p> \"1\" .\n");
    dir.shell("tar cf a.tar a.nt && quadmill load a.tar --skip-invalid --triple-terms-as nodes -o t.qm && quadmill verify t.qm").exits(0);
    for (options, message) in [
        ("--keep-predicate @list", "list:3:3"),
        ("--keep-predicate @missing", "missing"),
        ("--drop-graph relative", "--drop-graph"),
        ("--keep-subject _:z", "_:*"),
        ("--keep-language en_GB", "--keep-language"),
        ("--rewrite x: relative", "--rewrite"),
        ("--rewrite x: y: --rewrite x: z:", "two"),
        (&format!("--rewrite x:t {RDF}langString"), "language tag"),
        ("--keep-subject @- --drop-graph @-", "only once"),
        ("- --keep-subject @-", "only once"),
        ("--keep-subject @a.tar", "archive"),
        ("--rewrite x:* y:*", "no *"),
        ("--skolemize http://example.org", "host"),
        ("--skolemize relative", "--skolemize"),
        ("t.qm --triple-terms-as nodes", "PropositionForm"),
        (&format!("form.nt --rewrite y: {RDF} --triple-terms-as nodes"), "PropositionForm"),
    ] {
        dir.run(&format!("convert {all} {options} -o out.nq")).exits(2).says(message);
    }
    dir.write("list", "x:p\n");
    dir.run(&format!("convert {all} --keep-predicate @list -o list --force")).exits(2).says("both an input");
    assert!(!dir.path("out.nq").exists());
}

#[test]
fn strict_also_checks_the_iris_that_a_filter_makes() {
    let dir = Dir::new();
    for (object, options) in [
        ("<y:a#b>", "--rewrite y: http://example.org/#"),
        ("\"1\"^^<y:a#b>", "--rewrite y: http://example.org/#"),
        ("<<( <x:s> <x:p> <y:%41> )>>", "--rewrite y:% z:%%"),
        ("_:z", "--skolemize x:%zz"),
        ("<<( <x:s> <x:p> <x:o> )>>", "--triple-terms-as nodes --skolemize x:%zz"),
    ] {
        dir.write("a.nt", format!("<x:s> <x:p> {object} .\n"));
        dir.run(&format!("convert a.nt {options}")).exits(0);
        dir.run(&format!("load a.nt --strict {options} -o a.qm")).exits(2).says(" gives <").says("RFC 3987");
        assert_eq!(dir.names(), ["a.nt"]);
        dir.run("convert a.nt --strict --rewrite y: http://example.org/ --triple-terms-as nodes").exits(0);
        dir.run("convert a.nt --strict --skolemize x:a --triple-terms-as nodes").exits(0);
    }
}

#[test]
fn parts_with_other_filters_do_not_merge() {
    let dir = Dir::new();
    dir.write("a.nq", bulk(&mut Rng::with_seed(189), 2000, true));
    let options = "--skolemize x: --drop-predicate http://example.org/p1*";
    dir.run(&format!("load a.nq {options} -o whole.qm")).exits(0);
    for (part, options, name) in
        [(1, options, "1.qm"), (2, options, "2.qm"), (2, "--skolemize x: --drop-predicate x:p", "other.qm")]
    {
        dir.run(&format!("load a.nq --part {part}/2 {options} -o {name}")).exits(0);
    }
    dir.run("merge --shared-blank-nodes 1.qm other.qm -o both.qm").exits(2);
    dir.run("merge --shared-blank-nodes 1.qm 2.qm -o both.qm").exits(0);
    assert!(dir.read("both.qm") == dir.read("whole.qm"));
}
