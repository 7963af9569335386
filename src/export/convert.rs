//! From one syntax to another, as a stream.

use std::io::{BufWriter, Write};

use oxrdf::{BaseDirection, BlankNode, GraphName, NamedNode, NamedOrBlankNode, Term, Triple};
use oxrdfio::{RdfFormat, RdfSerializer};

use crate::error::{About, Error, Result};
use crate::input::Input;
use crate::rdf::format::Format;
use crate::rdf::term::{Kind, Literal, bare_iri, is_name_char, is_name_start, leaves, push_line, rdf};
use crate::read::{Parser, Report, Statement};
use crate::store::{Dumper, OUTPUT, Store};
use crate::syntax::Statements;
use crate::syntax::xml::is_nc_name;
use crate::sys::piped;

/// Writes RDF in another syntax, statement by statement and in the order of the input.
///
/// What the syntax cannot hold is an error, never dropped.
///
/// ```
/// use quadmill::{Converter, Format, Input, Parser};
///
/// let input = Input::bytes("example.ttl", b"PREFIX e: <x:> e:s e:p 1, 2 .");
/// let mut out = Vec::new();
/// let report = Converter::new(Parser::new(), Format::NTriples).convert([input], &mut out)?;
/// assert_eq!(out.split(|byte| *byte == b'\n').count() - 1, report.statements as usize);
/// # Ok::<(), quadmill::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Converter {
    parser: Parser,
    to: Format,
    flatten_graphs: bool,
}

impl Converter {
    /// Reads as `parser` does, and writes N-Triples, N-Quads, Turtle, TriG, RDF/XML or JSON-LD.
    pub fn new(parser: Parser, to: Format) -> Self {
        Self { parser, to, flatten_graphs: false }
    }

    /// Puts the statements of all graphs into the default graph. Without this, a named graph is
    /// an error in a syntax that has none.
    #[must_use]
    pub fn flatten_graphs(self, flatten_graphs: bool) -> Self {
        Self { flatten_graphs, ..self }
    }

    /// Converts the inputs. `out` needs no buffer.
    pub fn convert<'a>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
        mut out: impl Write + Send,
    ) -> Result<Report> {
        let format = match self.to {
            Format::NTriples | Format::NQuads => return self.to_lines(&self.parser.list(inputs)?, &mut out),
            Format::Turtle => RdfFormat::Turtle,
            Format::TriG => RdfFormat::TriG,
            Format::RdfXml => RdfFormat::RdfXml,
            Format::JsonLd => RdfFormat::JsonLd { profile: oxrdfio::JsonLdProfileSet::empty() },
            other => {
                return Err(Error::Refused(format!(
                    "{} is not written: --to takes nt, nq, ttl, trig, rdfxml or jsonld, and `quadmill export` writes HDT",
                    other.title()
                )));
            }
        };
        let is_xml = self.to == Format::RdfXml;
        let mut writer = RdfSerializer::from_format(format)
            .for_writer(KeepReturns(BufWriter::with_capacity(256 << 10, out), is_xml));
        let report = self.parser.for_each(inputs, |statement| {
            let graph = self.graph(statement.graph.unwrap_or_default().as_bytes())?;
            self.check(statement)?;
            let graph = statement
                .graph
                .filter(|_| !graph.is_empty())
                .map_or(GraphName::DefaultGraph, |name| resource(name, is_xml).into());
            // The writers recurse into triple terms.
            stacker::maybe_grow((64 << 10) + 64 * statement.object.len().min(1 << 20), 80 << 20, || {
                let quad = triple([statement.subject, statement.predicate], object(statement.object, is_xml), is_xml)
                    .in_graph(graph);
                writer.serialize_quad(&quad).map_err(|error| match error.kind() {
                    std::io::ErrorKind::InvalidInput => self.cannot_hold(&error.to_string(), statement),
                    _ => Error::io(OUTPUT, error),
                })
            })
        })?;
        writer.finish().and_then(|mut out| out.flush()).about(OUTPUT)?;
        Ok(report)
    }

    /// Writes what `dumper` selects of a store, and returns how many statements that were.
    pub fn dump(&self, dumper: &Dumper, store: &Store, out: impl Write + Send) -> Result<u64> {
        if self.to == Format::NQuads && !self.flatten_graphs {
            return dumper.dump(store, out);
        }
        let share = self.parser.resources.halved();
        let converter = Self { parser: Parser::for_canonical_text(share.clone().unobserved()), ..self.clone() };
        let produce = |text: &mut (dyn Write + Send)| dumper.clone().resources(share).dump(store, text).map(drop);
        piped(produce, |text| converter.convert([Input::reader(store.name.clone(), text)], out))
            .map(|report| report.statements)
    }

    fn to_lines(&self, inputs: &[Input<'_>], out: &mut (dyn Write + Send)) -> Result<Report> {
        let format = |statements: Statements<'_>| {
            let mut text = Vec::with_capacity(160 * statements.quads.len());
            for [subject, predicate, object, graph] in statements.iter() {
                push_line(&mut text, [subject, predicate, object, self.graph(graph)?]);
            }
            Ok(text)
        };
        let report =
            self.parser.read_in_parallel(inputs, |_| format, Some(&mut |text| out.write_all(text).about(OUTPUT)))?;
        out.flush().about(OUTPUT).map(|()| report)
    }

    /// The graph to write for a statement of `graph`.
    fn graph<'g>(&self, graph: &'g [u8]) -> Result<&'g [u8]> {
        match self.to {
            _ if graph.is_empty() || self.flatten_graphs => Ok(&[]),
            Format::NQuads | Format::TriG | Format::JsonLd => Ok(graph),
            to => Err(Error::Refused(format!(
                "{} cannot hold the named graph {}; write nq, trig or jsonld, or merge all graphs with --flatten-graphs",
                to.title(),
                String::from_utf8_lossy(graph)
            ))),
        }
    }

    fn cannot_hold(&self, what: &str, statement: Statement<'_>) -> Error {
        let shown: String = statement.to_string().chars().take(300).collect();
        Error::Refused(format!("{} cannot hold this statement ({what}):\n  {shown}", self.to.title()))
    }

    /// Refuses what the writer would write so that it reads back as something else, or not at all.
    fn check(&self, statement: Statement<'_>) -> Result<()> {
        let is_xml_char =
            |c: char| !matches!(c, '\0'..='\u{8}' | '\u{B}' | '\u{C}' | '\u{E}'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}');
        let parts = || leaves(statement.object.as_bytes()).map(|leaf| &statement.object[leaf]);
        let innermost = parts().last().unwrap_or_default();
        match self.to {
            Format::RdfXml
                if Literal::of(innermost).is_some_and(|literal| !literal.value().chars().all(is_xml_char)) =>
            {
                Err(self.cannot_hold("XML has no way to write one of its characters", statement))
            }
            Format::RdfXml if !parts().skip(1).step_by(2).chain([statement.predicate]).all(can_name_an_element) => {
                Err(self.cannot_hold("its predicate cannot be the name of an element", statement))
            }
            Format::JsonLd if Kind::of(statement.object.as_bytes()) == Kind::Triple => {
                Err(self.cannot_hold("it has a triple term", statement))
            }
            _ => Ok(()),
        }
    }
}

/// Whether a predicate ends in an XML name, and is none that RDF/XML keeps for its own syntax.
fn can_name_an_element(predicate: &str) -> bool {
    const RESERVED: [&str; 14] = [
        "RDF",
        "ID",
        "about",
        "parseType",
        "resource",
        "nodeID",
        "datatype",
        "Description",
        "li",
        "aboutEach",
        "aboutEachPrefix",
        "bagID",
        "version",
        "annotation",
    ];
    let iri = bare_iri(predicate);
    let ending = &iri[iri.trim_end_matches(|c| is_name_char(c) || c == '.').len()..];
    ending.contains(|c| is_name_start(c) || c == '_')
        && !iri
            .strip_prefix(bare_iri(rdf!("")))
            .is_some_and(|name| RESERVED.contains(&name) || !is_nc_name(name.as_bytes()))
}

/// An XML name for a blank node. Labels that need a `_` before them get one, and so do those that have one.
fn xml_label(label: &str) -> String {
    format!("{}{label}", if label.starts_with(is_name_start) { "" } else { "_" })
}

/// Writes each carriage return as a reference, since XML reads a raw one as a line feed.
struct KeepReturns<W>(W, bool);

impl<W: Write> Write for KeepReturns<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        match memchr::memchr(b'\r', bytes).filter(|_| self.1) {
            Some(0) => self.0.write_all(b"&#13;").map(|()| 1),
            found => self.0.write(&bytes[..found.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.0.flush()
    }
}

fn iri(term: &str) -> NamedNode {
    NamedNode::new_unchecked(bare_iri(term))
}

fn resource(term: &str, is_xml: bool) -> NamedOrBlankNode {
    term.strip_prefix("_:").map_or_else(
        || iri(term).into(),
        |label| BlankNode::new_unchecked(if is_xml { xml_label(label) } else { label.to_owned() }).into(),
    )
}

fn triple([subject, predicate]: [&str; 2], object: Term, is_xml: bool) -> Triple {
    Triple::new(resource(subject, is_xml), iri(predicate), object)
}

fn object(term: &str, is_xml: bool) -> Term {
    let mut parts: Vec<_> = leaves(term.as_bytes()).map(|leaf| &term[leaf]).collect();
    let last = parts.pop().unwrap_or_default();
    let innermost = match Literal::of(last).map(|literal| (literal.value(), literal)) {
        None => resource(last, is_xml).into(),
        Some((value, Literal { language: None, datatype, .. })) => {
            oxrdf::Literal::new_typed_literal(value, iri(datatype)).into()
        }
        Some((value, Literal { language: Some(tag), direction: None, .. })) => {
            oxrdf::Literal::new_language_tagged_literal_unchecked(value, tag).into()
        }
        Some((value, Literal { language: Some(tag), direction, .. })) => {
            let direction = if direction == Some("rtl") { BaseDirection::Rtl } else { BaseDirection::Ltr };
            oxrdf::Literal::new_directional_language_tagged_literal_unchecked(value, tag, direction).into()
        }
    };
    parts.as_chunks().0.iter().rev().fold(innermost, |inner, head| triple(*head, inner, is_xml).into())
}
