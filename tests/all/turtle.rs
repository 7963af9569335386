//! Turtle, TriG, Nested Named Graphs and the dialects.

use std::collections::BTreeSet;

use fastrand::Rng;
use quadmill::{Dialect, Input, Loader, Parser};

use crate::support::generate::{blank, iri, literal_suffix, mutate, pick, some, string_content};
use crate::support::{Dir, faults, isomorphic, on_threads, parse};

struct Generator {
    random: Rng,
    one_line: bool,
}

impl Generator {
    fn gap(&mut self) -> &'static str {
        let gaps = [" ", " ", "\t", "\n", "\r\n", "\r", " # e:s e:p \"\"\" .\n", "\n\n"];
        pick(&mut self.random, &gaps[..if self.one_line { 3 } else { 8 }])
    }

    fn join(&mut self, tokens: &[&str]) -> String {
        tokens.iter().map(|token| format!("{token}{}", self.gap())).collect()
    }

    fn iri(&mut self) -> String {
        let random = &mut self.random;
        match random.usize(..5) {
            0 => iri(random),
            1 => format!("<{}>", pick(random, &["", "#f", "rel", "../up", "/root"])),
            _ => format!(
                "{}:{}",
                pick(random, &["", "e", "a", "true.x"]),
                some(random, 3, &["a", "1", "é", ":", "%20", "\\-", "b.c", "_"])
            ),
        }
    }

    fn literal(&mut self) -> String {
        let (content, suffix) = (string_content(&mut self.random), literal_suffix(&mut self.random));
        let trap = if self.one_line { " . e:s e:p e:o . " } else { " .\ne:s e:p 'o' .\n}\n@prefix e: <x:trap> .\n" };
        match self.random.usize(..7) {
            0 => pick(&mut self.random, &["1", "-2.50", "+.5", "1e3", "1.E-2", "true", "false"]).to_owned(),
            1 => format!("'{content}\"'{suffix}"),
            2 => format!("\"\"\"{content}{trap}\"\"x\"\"\"{suffix}"),
            3 => format!("'''{trap}{content}'''^^{}", self.iri()),
            _ => format!("\"{content}\"{suffix}"),
        }
    }

    fn resource(&mut self) -> String {
        match self.random.usize(..8) {
            0 => blank(&mut self.random),
            1 => self.join(&["[", "]"]),
            _ => self.iri(),
        }
    }

    /// A subject that can nest.
    fn node(&mut self, depth: usize) -> String {
        let tokens = match self.random.usize(..if depth < 3 { 12 } else { 1 }) {
            1 => vec!["[".to_owned(), self.properties(depth + 1), "]".to_owned()],
            2 => ["(".to_owned()]
                .into_iter()
                .chain((0..self.random.usize(..3)).map(|_| self.object(depth + 1)))
                .chain([")".to_owned()])
                .collect(),
            3 => vec![
                "<<".to_owned(),
                self.resource(),
                self.iri(),
                self.literal(),
                pick(&mut self.random, &[">>", "~ >>", "~ e:r >>"]).to_owned(),
            ],
            _ => vec![self.resource()],
        };
        self.join(&tokens.iter().map(String::as_str).collect::<Vec<_>>())
    }

    fn object(&mut self, depth: usize) -> String {
        match self.random.usize(..12) {
            0 => format!("<<( {} {} {} )>>", self.resource(), self.iri(), self.literal()),
            1..6 => self.literal(),
            _ => self.node(depth),
        }
    }

    fn properties(&mut self, depth: usize) -> String {
        let mut text = String::new();
        for index in 0..self.random.usize(1..4) {
            let verb = if self.random.usize(..5) == 0 { "a".to_owned() } else { self.iri() };
            let object = self.object(depth);
            text += &match index {
                0 => self.join(&[&verb, &object]),
                _ if self.random.bool() => self.join(&[",", &object]),
                _ => self.join(&[";", &verb, &object]),
            };
            if depth < 2 && self.random.usize(..10) == 0 {
                text +=
                    &format!("{} {{| {} |}} ", pick(&mut self.random, &["", "~ e:r", "~"]), self.properties(depth + 1));
            }
        }
        text
    }

    fn statement(&mut self) -> String {
        format!("{}{}.{}", self.node(0), self.properties(0), self.gap())
    }

    fn document(&mut self, units: usize, graphs: bool) -> String {
        let mut text = "@prefix : <x:/0> . PREFIX e: <x:/1> prefix a: <x:/2> @prefix true.x: <x:/3> . BASE <http://example.org/a/b> ".to_owned();
        for _ in 0..units {
            let number = self.random.usize(..3);
            text += &match self.random.usize(..12) {
                0 => self.join(&["@prefix", "e:", &format!("<n{number}/>"), "."]),
                1 => self.join(&["BASE", &format!("<http://example.org/{number}/c>")]),
                2..5 if graphs => {
                    let name = [String::new(), self.resource(), format!("GRAPH {}", self.iri())][number].clone();
                    let content: String = (0..self.random.usize(..4)).map(|_| self.statement()).collect();
                    self.join(&[&name, "{", &content, "}"])
                }
                _ => self.statement(),
            };
        }
        text
    }
}

fn oxttl(text: &[u8], graphs: bool) -> Result<Vec<String>, oxttl::TurtleSyntaxError> {
    match graphs {
        true => oxttl::TriGParser::new().for_slice(text).map(|quad| Ok(format!("{} .", quad?))).collect(),
        false => oxttl::TurtleParser::new().for_slice(text).map(|triple| Ok(format!("{} .", triple?))).collect(),
    }
}

#[test]
fn the_same_verdict_and_statements_as_oxttl() {
    let (mut generator, mut verdicts) = (Generator { random: Rng::with_seed(80), one_line: false }, [0, 0]);
    for round in 0..3000 {
        let (graphs, mutated) = (round % 2 == 0, round % 5 > 0);
        let mut text = generator.document(if mutated { 2 } else { 10 }, graphs).into_bytes();
        if mutated {
            mutate(&mut generator.random, &mut text);
        }
        let ours = parse(&Parser::new().strict(true), if graphs { "a.trig" } else { "a.ttl" }, &text);
        assert!(mutated || ours.is_ok(), "{ours:?}");
        verdicts[usize::from(ours.is_ok())] += 1;
        // oxttl needs a base for a relative directive that is never used. One that is used would give other statements.
        let with_base =
            |error| if ours.is_ok() { oxttl(&[b"BASE <x:/unused/> ", &text[..]].concat(), graphs) } else { Err(error) };
        match (&ours, oxttl(&text, graphs).or_else(with_base)) {
            (Ok(ours), Ok(theirs)) if isomorphic(ours, &theirs) => {}
            (Err(_), Err(_)) => {}
            // oxttl does not check comments for UTF-8.
            (Err(error), Ok(_)) if error.to_string().contains("not UTF-8") => {}
            // Nor does it take long strings in triples that are terms.
            (Ok(_), Err(error))
                if error.message().starts_with(['"', '\'']) && error.message().ends_with("quoted triple object") => {}
            (_, theirs) => panic!("{:?}\n{ours:?}\n{theirs:?}", String::from_utf8_lossy(&text)),
        }
    }
    assert!(verdicts.iter().all(|count| *count > 700), "{verdicts:?}");
}

#[test]
fn any_split_gives_the_sequential_result() {
    for seed in 0..120 {
        let mut generator = Generator { random: Rng::with_seed(seed), one_line: seed % 4 == 3 };
        let name = ["a.ttl", "a.trig", "a.nng"][seed as usize % 3];
        let (mut text, mut random) = (generator.document(60, name != "a.ttl").into_bytes(), generator.random);
        let mut tail = text.split_off(400);
        (0..seed % 5).for_each(|_| mutate(&mut random, &mut tail));
        text.extend(tail);
        let whole = on_threads(1).skip_invalid(true).repair(seed % 2 == 0).chunk_size(1 << 30);
        // A mutation that loses a `}` fails the load.
        let stored = |parser: &Parser| {
            let dir = Dir::new();
            let loaded = Loader::new(parser.clone()).load([Input::bytes(name, &text)], dir.path("a.qm"));
            loaded.map(|_| dir.read("a.qm")).map_err(|error| error.to_string())
        };
        let expected = (stored(&whole), faults(&whole, 1, Input::bytes(name, &text)));
        assert!(expected.0.is_ok() || seed % 5 > 0);
        for size in [2, random.usize(3..60), random.usize(60..2000)] {
            let split = on_threads(4).skip_invalid(true).repair(seed % 2 == 0).chunk_size(size);
            assert_eq!(
                faults(&split, 4, Input::reader(name, std::io::Cursor::new(text.clone()))),
                expected.1,
                "{seed} at {size}"
            );
            assert!(stored(&split) == expected.0, "{seed} at {size}");
        }
    }
}

/// Lines in which `:a` stands for `<x:a>`.
fn expand(lines: &str) -> Vec<String> {
    let word = |word: &str| match word.split_once(':') {
        Some(("", name)) => format!("<x:{name}>"),
        Some(("rdf", name)) => format!("<http://www.w3.org/1999/02/22-rdf-syntax-ns#{name}>"),
        Some(("nng", name)) => format!("<http://nng.io/{name}>"),
        _ => word.to_owned(),
    };
    lines.split(';').map(|line| line.split_whitespace().map(word).collect::<Vec<_>>().join(" ") + " .").collect()
}

#[track_caller]
fn assert_reads(parser: &Parser, name: &str, text: &str, expected: &str) {
    let prefixes =
        "PREFIX : <x:> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX nng: <http://nng.io/>\n";
    let text = if name.ends_with(".nq") { expand(text).join("\n") } else { format!("{prefixes}{text}") };
    for size in [2, 9, 1 << 20] {
        let found = parse(&parser.clone().chunk_size(size), name, &text).unwrap();
        assert!(isomorphic(&found, &expand(expected)), "{found:#?}");
    }
}

#[test]
fn skipping_resumes_at_the_next_statement() {
    let parser = Parser::new().skip_invalid(true);
    for (text, expected) in [
        (":a :p :b , <x y> ; :q :c .\n:d :p :e .", ":d :p :e"),
        (":a u:p \"\"\" .\n:not :a :triple .\n\"\"\" . :d :p :e .", ":d :p :e"),
        (":a :p \"open .\n:d :p :e .", ":d :p :e"),
        (":g { :a :p . :b :p :c . :a :p } :d :p :e .", ":b :p :c :g ; :d :p :e"),
        ("<x y> { :a :p :b . :c :p :d . } :d :p :e .", ":d :p :e"),
        (":a :b :c\n@prefix : <x:n> .\n:d :p :e .", ":nd :np :ne"),
        (":a :b 'c'\n@prefix : <x:n> .\n:d :p :e .", ":nd :np :ne"),
        (":g { :a :b \"x }\n:d :p :e .", ":d :p :e"),
        (":d :p :e . @prefix : <x y> . :a :p :b .", ":d :p :e"),
    ] {
        assert_reads(&parser, "a.trig", text, expected);
    }
    let found = faults(&parser, 1, Input::bytes("a.ttl", "<x:a> <x:p> 1 .\n<x:é> <x:p> 2 ;\n  <x:é> ? .\n".as_bytes()));
    assert_eq!((found[0].line, found[0].column, &*found[0].text), (3, 9, "<x:é> <x:p> 2 ;\n  <x:é> ? ."));
    assert!(parse(&parser, "a.trig", "<x:g> { <x:a> <x:p> 1 .\n").unwrap_err().to_string().contains("'}'"));
}

#[test]
fn generated_labels_meet_no_written_one_and_none_of_another_document() {
    let head = format!("# {}\n<x:s> <x:p> [] .\n", "-".repeat(20_000));
    let label = parse(&Parser::new(), "a.ttl", &head).unwrap()[0].split(' ').nth(2).unwrap().to_owned();
    let lines =
        parse(&Parser::new(), "a.ttl", format!("{head}<x:s> <x:p> {label}, {} .", label.replace("-b", "--b"))).unwrap();
    assert!(
        !lines[0].contains(&label) && lines[1].contains(&label) && BTreeSet::from_iter(&lines).len() == 3,
        "{lines:?}"
    );
    let (dir, loader) = (Dir::new(), Loader::new(Parser::new().shared_blank_nodes(true)).replace(true));
    let inputs =
        |second: &'static str| [Input::bytes("a.ttl", b"_:k <x:p> [] . #1"), Input::bytes("b.ttl", second.as_bytes())];
    assert_eq!(loader.load(inputs("_:k <x:p> [] . #1"), dir.path("a.qm")).unwrap().info.terms, 4);
    assert_eq!(loader.merge(inputs("_:k <x:p> [] . #2"), dir.path("a.qm")).unwrap().terms, 4);
}

#[test]
fn limits() {
    for (open, close) in [
        ("[ <x:p> ", " ]"),
        ("( ", " )"),
        ("<<( <x:s> <x:p> ", " )>>"),
        ("<< <x:s> <x:p> ", " >>"),
        ("1 {| <x:p> ", " |}"),
    ] {
        let nested = |depth: usize| format!("<x:s> <x:p> {}1{} .", open.repeat(depth), close.repeat(depth));
        assert!(parse(&Parser::new(), "a.ttl", nested(1000)).is_ok());
        assert!(parse(&Parser::new(), "a.ttl", nested(1001)).unwrap_err().to_string().contains("--max-depth"));
    }
    let deep = format!("<x:s> <x:p> {}1{} .", "[ <x:p> ".repeat(100_000), " ]".repeat(100_000));
    assert_eq!(parse(&Parser::new().max_depth(100_000), "a.ttl", deep).unwrap().len(), 100_001);
    let endless = Input::reader("a.ttl", std::io::Read::chain(&b"<x:s> <x:p> '''"[..], std::io::repeat(b' ')));
    assert!(Loader::new(Parser::new().max_line(4 << 20)).open(endless).unwrap_err().to_string().contains("--max-line"));
    // Far more text than one batch holds, from a single chunk.
    let swelling = format!("PREFIX : <x:{}>\n{}bad", "n".repeat(30_000), ":a :b :c .\n".repeat(1000));
    assert_eq!(on_threads(2).validate([Input::bytes("a.ttl", swelling.as_bytes())]).unwrap().statements, 1000);
    assert!(parse(&Parser::new(), "a.ttl", swelling).unwrap_err().to_string().starts_with("a.ttl:1002:1:"));
}

#[test]
fn nested_named_graphs() {
    for (text, expected) in [
        (":Y { :a :b :c } :says :d .", ":a :b :c :Y ; :Y :says :d"),
        (":Y { :a :b :c } :s :p :o . :Z { } :Y { :d :e :f }", ":a :b :c :Y ; :s :p :o ; :d :e :f :Y"),
        (
            "[] { :a :b :c } [] { :a :b :c } nng:domain :x , :y ; a :T .",
            ":a :b :c _:g ; :a :b :c _:h ; _:h nng:domain :x ; _:h nng:domain :y ; _:h rdf:type :T",
        ),
        (
            ":X { :a :b :c . :Y { [] { THIS :p :o } :q THIS } :says :d . :e :f :g }",
            ":a :b :c :X ; :X nng:transcludes :Y :X ; :Y nng:transcludes _:n :Y ; _:n :p :o _:n ; _:n :q :Y :Y ; :Y :says :d :X ; :e :f :g :X",
        ),
    ] {
        assert_reads(&Parser::new(), "a.nng", text, expected);
    }
    assert!(parse(&Parser::new(), "a.trig", "<x:a> { <x:b> { } }").unwrap_err().to_string().contains("--format nng"));
    for bad in ["THIS <x:p> 1 .", "<x:a> { <x:b> { }", "<x:a> { } <x:p> 1 ; <x:q> ."] {
        assert!(parse(&Parser::new(), "a.nng", bad).is_err(), "{bad}");
    }
}

#[test]
fn rdf_star() {
    let parser = Parser::new().dialect(Dialect::RdfStar);
    let expected = "_:r rdf:reifies <<( :s :p :o )>> ; _:r :a :b ; _:q rdf:reifies <<( _:r :c :d )>> ; :e :f _:q";
    assert_reads(&parser, "a.ttl", "<< :s :p :o >> :a :b . :e :f << << :s :p :o >> :c :d >> .", expected);
    assert_reads(&parser, "a.nq", "<< :s :p :o >> :a :b ; :e :f << << :s :p :o >> :c :d >>", expected);
    assert_reads(&parser, "a.nq", "<< :s :p :o >> :a :b :g", "_:r rdf:reifies <<( :s :p :o )>> :g ; _:r :a :b :g");
    assert_reads(
        &parser,
        "a.ttl",
        ":s :p :o {| :a :b |} . << :s :p :o >> :c :d .",
        ":s :p :o ; _:r rdf:reifies <<( :s :p :o )>> ; _:r :a :b ; _:r :c :d",
    );
    assert!(
        parse(&Parser::new(), "a.nt", &expand("<< :s :p :o >> :a :b")[0])
            .unwrap_err()
            .to_string()
            .contains("--dialect rdf-star")
    );
}

#[test]
fn occurrences() {
    let parser = Parser::new().dialect(Dialect::Occurrences);
    let named = ":n rdf:reifies <<( :s :p :o )>>";
    for name in ["a.ttl", "a.nq"] {
        let end = if name == "a.ttl" { " ." } else { "" };
        for (text, expected) in [
            ("<< :n | :s :p :o >>", named),
            (":n rdf:occurrenceOf << :s :p :o >>", named),
            (
                "<< :n | :s :p :o >> :a << [] | :s :p :o >>",
                &format!("{named} ; _:r rdf:reifies <<( :s :p :o )>> ; :n :a _:r"),
            ),
        ] {
            assert_reads(&parser, name, &format!("{text}{end}"), expected);
        }
    }
    let two = ":s :p :o {| :n | :a :b |} {| [] | :c :d |} .";
    assert_reads(
        &parser,
        "a.ttl",
        two,
        &format!(":s :p :o ; {named} ; :n :a :b ; _:r rdf:reifies <<( :s :p :o )>> ; _:r :c :d"),
    );
    for (name, text) in [
        ("a.ttl", "<< <x:n> | <x:s> <x:p> 1 >> ."),
        ("a.ttl", "<x:s> <x:p> 1 {| [] | a <x:T> |} ."),
        ("a.nt", &expand(":n rdf:occurrenceOf << :s :p :o >>")[0]),
    ] {
        assert!(parse(&Parser::new(), name, text).unwrap_err().to_string().contains("--dialect occurrences"), "{text}");
    }
    let (dir, text) = (Dir::new(), b"<x:s> <x:p> 1 {| _:n | <x:a> 2 |} .");
    let merged = Loader::new(parser)
        .merge([Input::bytes("a.ttl", text), Input::bytes("b.ttl", text)], dir.path("a.qm"))
        .unwrap();
    assert_eq!(merged.quads, 5);
}

#[test]
fn the_dot_segments_of_a_base_go_when_a_path_is_merged_with_it() {
    let lines = parse(&Parser::new().base("http://a/b/../c/./d?q"), "a.ttl", "<g> <#f> <../h> .").unwrap();
    assert_eq!(lines, ["<http://a/c/g> <http://a/b/../c/./d?q#f> <http://a/h> ."]);
}
