//! Random documents, in which elements count as large from 150 bytes on.

use fastrand::Rng;

use crate::syntax::tests::{assert_isomorphic, read};
use crate::{Format, Input, Kernel, Parser};

const NAMESPACES: &str = "xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='http://e/'";
const DOCTYPE: &str = "<!DOCTYPE r:RDF [<!ENTITY n '<e:T><e:p>&t;</e:p></e:T>'><!ENTITY p '<r:li>1</r:li><r:li>2</r:li>'>\n\
    <!ENTITY t 'te&#38;#60;xt'><!-- ]> --><!ATTLIST e:U e:default CDATA 'a'>]>";

struct Writer {
    random: Rng,
    text: String,
    /// Whether to write faults, and what the oracle gets wrong.
    is_wild: bool,
    ids: usize,
}

impl Writer {
    fn one_of(&mut self, tame: &[&str], wild: &[&str]) {
        let choices = if self.is_wild && !wild.is_empty() && self.random.usize(..5) == 0 { wild } else { tame };
        self.text += self.random.choice(choices).unwrap();
    }

    fn gap(&mut self) {
        let wild = [
            "<!--\n</e:T>\n<e:T r:about='x'><e:p>no</e:p></e:T>\n</r:RDF>\n-->",
            "<?x <e:T> ?>",
            "<![CDATA[ ]]>",
            " stray ",
            "\r",
        ];
        self.one_of(&["", "\n", "\n", "\r\n  ", "<!-- <e:T/> -->"], &wild);
    }

    fn element(&mut self, name: &str, attributes: [&[&str]; 2], content: impl FnOnce(&mut Self)) {
        self.text += &format!("<{name}");
        self.one_of(attributes[0], attributes[1]);
        self.one_of(
            &["", "", "", " xml:lang='de'", " xmlns:e='http://other/'"],
            &[" xml:lang='a b'", " xml:base='d/'", " u:x='1'"],
        );
        self.text += ">";
        content(self);
        self.text += &format!("</{name}>");
    }

    fn some(&mut self, most: usize, mut item: impl FnMut(&mut Self)) {
        for _ in 0..self.random.usize(..=most) {
            self.gap();
            item(self);
        }
        self.gap();
    }

    fn node(&mut self, depth: usize) {
        if self.is_wild && self.random.usize(..12) == 0 {
            return self.one_of(&["&n;", "&n;&n;", "<e:U/>", "<r:li/>"], &[]);
        }
        let name = self.random.choice(["r:Description", "e:T"]).unwrap();
        let tame = ["", " r:about='a'", " r:about='http://e/é'", " r:nodeID='n'", " r:about='#b' e:q='v &amp; w'"];
        self.element(name, [&tame, &[" r:resource='a'", " r:about='a b'", " r:ID='twice'"]], |writer| {
            writer.properties(depth)
        });
    }

    fn properties(&mut self, depth: usize) {
        self.some(if depth == 0 { 9 } else { 3 }, |writer| writer.property(depth + 1));
    }

    fn property(&mut self, depth: usize) {
        let name = self.random.choice(["e:p", "e:long-name.of_a", "r:li"]).unwrap();
        self.ids += 1;
        let id = format!(" r:ID='i{}'", self.ids);
        match self.random.usize(..if depth > 3 { 3 } else { 8 }) {
            0 | 1 => self.element(
                name,
                [&["", "", &id, " r:datatype='http://e/d'"], &[" r:about='a'", " r:annotation='a'"]],
                |writer| {
                    let wild = ["<![CDATA[\n</e:p>\n</e:T>\n<e:T>]]>", "a&t;<!-- -->\r\nb", "a<e:T/>", "\u{FFFD}]]"];
                    writer.one_of(&["x", "\"é\\\"", "a &lt; b\nc"], &wild);
                },
            ),
            2 => self.element(name, [&[" r:resource='o'", " r:nodeID='n'", " e:q='v'"], &[" r:nodeID='1'"]], |_| {}),
            3 | 4 => self.element(name, [&["", &id], &[]], |writer| {
                writer.gap();
                writer.node(depth);
                writer.one_of(&["", "\n"], &["<e:T/>"]);
            }),
            5 => self.element(name, [&[" r:parseType='Resource'"], &[]], |writer| writer.properties(depth)),
            6 => self.element(name, [&[" r:parseType='Collection'"], &[]], |writer| {
                writer.some(4, |writer| writer.node(depth))
            }),
            _ if self.is_wild && self.random.usize(..3) == 0 => self.text += "&p;",
            _ if self.is_wild => {
                let kinds =
                    [" r:parseType='Literal'", " r:parseType='Triple' r:version='1.2'", " r:parseType='Triple'"];
                self.element(name, [&kinds, &[]], |writer| writer.node(depth + 2));
            }
            _ => self.text += "<e:p/>",
        }
    }

    fn rdf(&mut self) {
        self.text += &format!("<r:RDF {NAMESPACES} xml:base='http://b/c/d'>");
        self.some(6, |writer| writer.node(0));
        self.text += "</r:RDF>";
    }

    fn trix(&mut self) {
        self.text += "<TriX xmlns='http://www.w3.org/2004/03/trix/trix-1/'>";
        self.some(4, |writer| {
            writer.one_of(&["<graph>", "<graph><uri>x:g</uri>", "<graph>\n<id>g</id>"], &["<graph><uri>a b</uri>"]);
            writer.some(5, |writer| {
                writer.text += "<triple><id>s</id>\n<uri>x:p</uri>";
                let nested = "<triple><uri>x:s</uri><uri>x:p</uri><id>o</id></triple>";
                writer.one_of(
                    &["<plainLiteral>a</plainLiteral>", "<uri>x:o</uri>", nested],
                    &["", "<uri><uri/></uri>", "<id/><id/>"],
                );
                writer.text += "\n</triple>";
            });
            writer.text += "</graph>";
        });
        self.text += "</TriX>";
    }

    /// One document or several, in any of their layouts.
    fn input(&mut self) -> Format {
        let layout = self.random.usize(..6);
        for _ in 0..if layout < 2 { 1 } else { self.random.usize(1..4) } {
            self.one_of(&["", "<?xml version='1.0'?>\n", "http://e/1\n", "12\t"], &[]);
            self.text += DOCTYPE;
            match layout {
                2 => {
                    self.text += "<list>";
                    self.some(2, |writer| writer.element("record", [&[""], &[]], Self::rdf));
                    self.text += "</list>";
                }
                3 => self
                    .element("e:T", [&[&format!(" {NAMESPACES} r:about='x:s'")], &[]], |writer| writer.properties(0)),
                4 => self.trix(),
                _ => self.rdf(),
            }
            self.text += "\n";
        }
        if layout == 4 { Format::TriX } else { Format::RdfXml }
    }
}

#[test]
fn any_split_gives_the_result_of_a_sequential_parse() {
    let (mut random, mut statements, mut faults) = (Rng::with_seed(13), 0, 0);
    for round in 0..1200 {
        let mut writer = Writer { random: random.fork(), text: String::new(), is_wild: round % 8 > 0, ids: 0 };
        let (format, mut text) = (writer.input(), writer.text.into_bytes());
        if round % 5 == 0 {
            let at = random.usize(..text.len());
            let end = if random.usize(..4) == 0 { text.len() } else { at + 1 };
            text.splice(at..end, random.choice([b'<', b'&', b'"', 0xFF, 1]).filter(|_| random.bool()));
        }
        let parser = Parser::new().format(format).base("x:/").skip_invalid(round % 7 > 0);
        let parser =
            parser.strict(round % 3 == 0).repair(round % 4 == 0).max_line(if round % 50 == 0 { 250 } else { 1 << 20 });
        let whole = read(&parser, 1, Input::bytes("a", &text));
        statements += whole.0.as_ref().map_or(0, |(_, report)| report.statements);
        faults += whole.1.len();
        for size in [random.usize(2..30), random.usize(30..300), random.usize(300..2000)] {
            let parser = parser.clone().chunk_size(size).kernel(random.choice(Kernel::available()).unwrap());
            let story = format!("round {round}, chunks of {size}: {}", String::from_utf8_lossy(&text));
            assert_eq!(read(&parser, random.usize(1..6), Input::bytes("a", &text)), whole, "{story}");
        }
    }
    assert!(statements > 10_000 && faults > 3_000, "{statements} {faults}");
}

#[test]
fn valid_documents_read_as_another_parser_reads_them() {
    let mut random = Rng::with_seed(14);
    for _ in 0..60 {
        let mut writer = Writer { random: random.fork(), text: String::new(), is_wild: false, ids: 0 };
        writer.rdf();
        let triples = oxrdfxml::RdfXmlParser::new().for_reader(writer.text.as_bytes());
        let expected: String = triples.map(|triple| format!("{} .\n", triple.unwrap())).collect();
        assert_isomorphic("a.rdf", &writer.text, &expected);
    }
}
