//! The syntax of an output, with its prefixes.

use super::pen::{Pen, Terms, Used};
use super::prefixes::{Prefix, Prefixes};
use super::{json_ld, turtle, xml};
use crate::error::{Ending, Error, Result};
use crate::rdf::format::Format;
use crate::rdf::term::push_line;
use crate::rdf::well_known::WELL_KNOWN;

#[derive(Debug)]
pub(crate) struct Style {
    format: Format,
    flatten_graphs: bool,
    prefixes: Prefixes,
}

impl Style {
    /// The prefixes are those `given`, then those that the input has `declared`, then the well-known ones.
    pub(crate) fn new(
        format: Format,
        flatten_graphs: bool,
        given: &[Prefix],
        declared: impl FnOnce() -> Vec<Prefix>,
    ) -> Result<Self> {
        let known = || {
            WELL_KNOWN.iter().map(|(name, namespace)| Prefix { name: (*name).into(), namespace: (*namespace).into() })
        };
        let all = || given.iter().cloned().chain(declared()).chain(known());
        let prefixes = match format {
            Format::NTriples | Format::NQuads | Format::JsonLd => Prefixes::default(),
            Format::Turtle | Format::TriG => Prefixes::new(all().filter(turtle::can_declare)),
            Format::RdfXml => Prefixes::new(known().take(1).chain(all()).filter(xml::can_declare)),
            other => {
                return Err(Error::Refused(format!(
                    "{} is not written: --to takes nt, nq, ttl, trig, rdfxml or jsonld, and `quadmill export` writes HDT",
                    other.title()
                )));
            }
        };
        Ok(Self { format, flatten_graphs, prefixes })
    }

    /// Whether each statement is a line that depends on no other.
    #[inline(always)]
    pub(crate) fn is_of_lines(&self) -> bool {
        matches!(self.format, Format::NTriples | Format::NQuads)
    }

    #[inline(always)]
    pub(super) fn keeps_graphs(&self) -> bool {
        matches!(self.format, Format::NQuads | Format::TriG | Format::JsonLd) && !self.flatten_graphs
    }

    /// The statement with the graph that is written for it.
    #[inline(always)]
    pub(crate) fn placed<'t>(&self, terms: Terms<'t>) -> Result<Terms<'t>> {
        let [subject, predicate, object, graph] = terms;
        match graph {
            _ if self.keeps_graphs() => Ok(terms),
            [_, ..] if !self.flatten_graphs => Err(self.has_no_graphs(graph)),
            _ => Ok([subject, predicate, object, &[]]),
        }
    }

    #[cold]
    fn has_no_graphs(&self, graph: &[u8]) -> Error {
        let (syntax, graph) = (self.format.title(), String::from_utf8_lossy(graph));
        Error::refused(format!("{syntax} cannot hold the named graph {graph}"), Ending::NO_GRAPHS)
    }

    /// Writes all that follows the statement `before` up to the end of the `next`. Both are [placed](Self::placed).
    #[inline(always)]
    pub(crate) fn step(&self, pen: &mut Pen, before: Option<Terms<'_>>, next: Option<Terms<'_>>) -> Result<()> {
        let mut written = Ok(());
        match self.format {
            Format::Turtle | Format::TriG => turtle::step(pen, &self.prefixes, before, next),
            Format::RdfXml => written = xml::step(pen, &self.prefixes, before, next),
            Format::JsonLd => written = json_ld::step(pen, before, next),
            _ => next.into_iter().for_each(|terms| push_line(&mut pen.text, terms)),
        }
        written.map_err(|what| self.cannot_hold(what, next.unwrap_or_default()))
    }

    #[cold]
    fn cannot_hold(&self, what: &str, terms: Terms<'_>) -> Error {
        let mut line = Vec::new();
        push_line(&mut line, terms);
        let shown: String = String::from_utf8_lossy(line.trim_ascii_end()).chars().take(300).collect();
        Error::refused_showing(format!("{what}, so {}", self.format.title()), Ending::CANNOT_HOLD, &shown)
    }

    /// What comes before the statements. It declares the prefixes that are `used`, or else all.
    pub(crate) fn header(&self, used: Option<&Used>) -> Vec<u8> {
        let (mut pen, all) = (Pen::default(), self.prefixes.all.iter().enumerate());
        let prefixes = all.filter(|(number, _)| used.is_none_or(|used| used.contains(*number))).map(|found| found.1);
        match self.format {
            Format::Turtle | Format::TriG => turtle::header(&mut pen, prefixes),
            Format::RdfXml => xml::header(&mut pen, prefixes),
            Format::JsonLd => _ = pen.put(json_ld::HEADER),
            _ => {}
        }
        pen.text
    }

    pub(crate) fn footer(&self) -> &'static str {
        match self.format {
            Format::RdfXml => xml::FOOTER,
            Format::JsonLd => json_ld::FOOTER,
            _ => "",
        }
    }
}
