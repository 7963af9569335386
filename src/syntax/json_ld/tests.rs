//! Random documents, in which arrays count as large from 64 bytes on.

use std::io::Cursor;

use fastrand::Rng;

use crate::syntax::tests::{assert_isomorphic, read, validate};
use crate::{Format, Input, Kernel, Parser};

const CONTEXT: &str = r#""@context": {"@base": "http://b/c/d", "e": "http://e/", "id": "@id", "p": "e:p",
 "ref": {"@id": "e:ref", "@type": "@id"}, "list": {"@id": "e:list", "@container": "@list"},
 "rev": {"@reverse": "e:rev"}, "de": {"@id": "e:de", "@language": "de"}, "nest": "@nest",
 "languages": {"@id": "e:languages", "@container": "@language"}, "json": {"@id": "e:json", "@type": "@json"},
 "graphs": {"@id": "e:graphs", "@container": "@graph"}, "byIndex": {"@id": "e:byIndex", "@container": "@index"},
 "byId": {"@id": "e:byId", "@container": "@id"}, "byType": {"@id": "e:byType", "@container": "@type"},
 "scoped": {"@id": "e:scoped", "@context": {"p": "e:inner"}}, "T": {"@id": "e:T", "@context": {"p": "e:typed"}}}"#;

struct Writer {
    random: Rng,
    /// Whether to write what the oracle gets wrong.
    is_wild: bool,
    has_faults: bool,
    gap: &'static str,
}

impl Writer {
    fn one_of(&mut self, good: &[&str], faulty: &[&str]) -> String {
        let choices = if self.has_faults && !faulty.is_empty() && self.random.usize(..12) == 0 { faulty } else { good };
        (*self.random.choice(choices).unwrap()).to_owned()
    }

    fn array(&mut self, most: usize, mut item: impl FnMut(&mut Self) -> String) -> String {
        let items: Vec<_> = (0..self.random.usize(..=most)).map(|_| item(self)).collect();
        format!("[{}{}]", items.join(&format!(",{}", self.gap)), self.gap)
    }

    fn scalar(&mut self) -> String {
        let good =
            [r#""x""#, r#""],\"[{""#, r#""\\""#, r#""é\/\u00e9\ud83e\udded\n""#, "12", "true", "null", r#"": ""#];
        self.one_of(&good, &[r#""\ud800""#, "1e999"])
    }

    fn value(&mut self, depth: usize) -> String {
        match self.random.usize(..if depth > 2 { 3 } else { 8 }) {
            0 | 1 => self.scalar(),
            2 => self.one_of(
                &[r#"{"@value": "v", "@language": "en"}"#, r#"{"@type": "e:d", "@value": "1"}"#, r#"{"id": "_:n"}"#],
                &[r#"{"@value": "v", "@language": "a b"}"#, r#"{"@value": {}}"#, r#"{"@id": "e:a b"}"#],
            ),
            3 => format!(r#"{{"@list": {}}}"#, self.array(4, |writer| writer.node(depth + 2))),
            4 if self.is_wild => format!(r#"{{"@set": {}}}"#, self.values(depth + 1)),
            5 if self.is_wild => self.values(depth + 1),
            _ => self.node(depth + 1),
        }
    }

    fn values(&mut self, depth: usize) -> String {
        self.array(5, |writer| writer.value(depth))
    }

    fn nodes(&mut self, depth: usize) -> String {
        self.array(if depth < 3 { 4 } else { 0 }, |writer| writer.node(depth + 1))
    }

    fn entry(&mut self, number: usize, depth: usize) -> String {
        match number {
            0 => self
                .one_of(&[r#""@id": "e:s""#, r#""id": "../r""#, r#""@id": "_:n""#], &[r#""@id": 1"#, r#""id": "e:<""#]),
            1 => self.one_of(
                &[r#""@type": "e:U""#, r#""@type": ["e:U", "http://e/a/type/with/a/very/long/name", "_:a-blank-one"]"#],
                &[r#""@type": {}"#],
            ),
            2 => format!(r#""p": {}"#, self.values(depth)),
            3 => format!(r#""e:q": {}"#, self.value(depth)),
            4 => format!(r#""de": {}"#, self.array(9, Self::scalar)),
            5 => format!(
                r#""ref": {}"#,
                self.array(9, |writer| writer.one_of(&[r#""e:o""#, r##""#relative""##], &[r#""e:|""#]))
            ),
            6 => format!(r#""rev": {}"#, self.nodes(depth)),
            7 => format!(r#""list": {}"#, self.nodes(depth)),
            8 => format!(r#""@graph": {}"#, self.nodes(depth)),
            9 => format!(r#""byIndex": {{"a": {}, "b": {}}}"#, self.values(depth), self.nodes(depth)),
            10 => format!(r#""scoped": {}"#, self.nodes(depth)),
            11 => format!(r#""unmapped": {}"#, self.values(depth)),
            12 => format!(r#""graphs": {}"#, self.values(depth)),
            13 => format!(r#""json": {}"#, self.values(depth + 1)),
            14 => {
                format!(r#""languages": {{"en": {}}}"#, self.array(20, |writer| writer.one_of(&[r#""word""#], &["1"])))
            }
            15 => format!(r#""byId": {{"e:i": {}}}, "byType": {{"T": {}}}"#, self.nodes(depth), self.nodes(depth)),
            16 => format!(r#""nest": [{{"p": {}}}], "@included": {}"#, self.values(depth), self.nodes(depth)),
            17 => format!(r#""@reverse": {{"p": {}}}"#, self.nodes(depth)),
            18 => r#""@type": "T""#.to_owned(),
            _ if depth == 0 => r#""@index": "i""#.to_owned(),
            _ => self.one_of(
                &[r#""@context": [{"p": "e:other"}, {"@language": "fr"}, {"q": "e:q"}, {"r": "e:r"}]"#],
                &[r#""@context": {"p": 1}"#],
            ),
        }
    }

    fn object(&mut self, mut entries: Vec<String>, depth: usize) -> String {
        let mut numbers: Vec<_> =
            (0..if self.is_wild { 20 } else { 11 }).filter(|number| depth > 0 || *number != 8).collect();
        self.random.shuffle(&mut numbers);
        numbers.truncate(self.random.usize(..4));
        entries.extend(numbers.into_iter().map(|number| self.entry(number, depth)));
        self.random.shuffle(&mut entries);
        format!("{{{}{}}}", self.gap, entries.join(&format!(",{}", self.gap)))
    }

    fn node(&mut self, depth: usize) -> String {
        self.object(Vec::new(), depth.max(1))
    }

    fn document(&mut self) -> String {
        let top = |writer: &mut Self| {
            let graph = format!(r#""@graph": {}"#, writer.nodes(0));
            writer.object(vec![CONTEXT.replace('\n', writer.gap), graph], 0)
        };
        if self.random.bool() { top(self) } else { self.array(3, top) }
    }
}

fn writer(random: &mut Rng, is_wild: bool, has_faults: bool) -> Writer {
    Writer { random: random.fork(), is_wild, has_faults, gap: random.choice(["", " ", "\n", "\r\n\t  "]).unwrap() }
}

fn damage(text: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..text.len());
    let end = if random.usize(..4) == 0 { text.len() } else { at + random.usize(..2) };
    text.splice(at..end, random.choice(*b"\"\\,:[]{}0\xFF\n").filter(|_| random.usize(..4) > 0));
}

#[test]
fn any_split_gives_the_same_result_from_a_file_and_a_stream() {
    let (mut random, mut statements, mut faults) = (Rng::with_seed(14), 0, 0);
    for round in 0..700 {
        let mut writer = writer(&mut random, true, round % 8 > 0);
        let mut text = (writer.gap.to_owned() + &writer.document() + writer.gap).into_bytes();
        if round % 6 == 0 {
            writer.gap = " ";
            text = (0..4).map(|_| writer.document() + "\n").collect::<String>().into_bytes();
        }
        if round % 5 == 0 {
            damage(&mut text, &mut random);
        }
        let parser = Parser::new().format(Format::JsonLd).skip_invalid(round % 7 > 1).strict(round % 3 == 0);
        let parser = parser.repair(round % 4 == 0).max_depth(if round % 30 == 1 { 5 } else { 1000 });
        let whole = read(&parser, 1, Input::bytes("a", &text));
        let listed = validate(&parser, 1, Input::bytes("a", &text));
        statements += whole.0.as_ref().map_or(0, |(_, report)| report.statements);
        faults += listed.0.rejected;
        for size in [random.usize(1..17), random.usize(17..2000)] {
            let parser = parser.clone().chunk_size(size).kernel(random.choice(Kernel::available()).unwrap());
            let story = format!("round {round}, chunks of {size}: {}", String::from_utf8_lossy(&text));
            let input = |is_stream| {
                if is_stream { Input::reader("a", Cursor::new(text.clone())) } else { Input::bytes("a", &text) }
            };
            assert_eq!(read(&parser, random.usize(1..6), input(random.bool())), whole, "{story}");
            assert_eq!(validate(&parser, random.usize(1..6), input(random.bool())), listed, "{story}");
        }
    }
    assert!(statements > 10_000 && faults > 500, "{statements} {faults}");
}

/// A line of a file that is named so is held whole.
#[test]
fn a_document_says_in_pieces_what_it_says_as_a_whole() {
    let (mut random, mut statements) = (Rng::with_seed(15), 0);
    for round in 0..500 {
        let text = Writer { gap: " ", ..writer(&mut random, true, false) }.document();
        let parser = Parser::new().chunk_size(random.usize(1..40));
        let parser = if round % 2 == 0 { parser.graph("x:g") } else { parser };
        let [in_pieces, whole] = ["a.jsonld", "a.ndjson"].map(|name| {
            let (lines, report) = read(&parser, 2, Input::bytes(name, text.as_bytes())).0.unwrap();
            let mut lines: Vec<_> = lines.lines().map(str::to_owned).collect();
            lines.sort();
            (lines, report)
        });
        assert_eq!(in_pieces, whole, "{text}");
        statements += whole.1.statements;
    }
    assert!(statements > 10_000, "{statements}");
}

#[test]
fn valid_documents_read_as_another_parser_reads_them() {
    let mut random = Rng::with_seed(16);
    for _ in 0..80 {
        let text = format!("[{}]", writer(&mut random, false, false).document());
        let quads = oxjsonld::JsonLdParser::new().for_slice(&text);
        assert_isomorphic("a.jsonld", &text, &quads.map(|quad| format!("{} .\n", quad.unwrap())).collect::<String>());
    }
}

#[test]
fn only_json_is_accepted() {
    let (mut random, mut verdicts) = (Rng::with_seed(17), [0; 2]);
    for _ in 0..3000 {
        let mut value = writer(&mut random, true, false).values(1).into_bytes();
        damage(&mut value, &mut random);
        let text = [&b"{\"ignored\":\n"[..], &value, b"}"].concat();
        let is_json = serde_json::from_str::<&serde_json::value::RawValue>(&String::from_utf8_lossy(&text)).is_ok();
        let outcome = read(&Parser::new().chunk_size(random.usize(1..20)), 1, Input::bytes("a.jsonld", &text)).0;
        assert_eq!(outcome.is_ok(), is_json, "{}: {outcome:?}", String::from_utf8_lossy(&text));
        verdicts[usize::from(is_json)] += 1;
    }
    assert!(verdicts.iter().all(|count| *count > 300), "{verdicts:?}");
}
