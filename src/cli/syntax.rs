//! The syntax that a command writes.

use std::path::Path;

use quadmill::{Converter, Format, Observer, Parser, Result};

use super::console::Console;
use super::output::{TextOutput, is_packed, without_compression};

/// An IRI may hold `=` too, so the first one parts it from the name.
fn parse_prefix(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, iri)| (name.to_owned(), iri.to_owned())).ok_or("expected NAME=IRI")
}

#[derive(clap::Args)]
pub(super) struct Writing {
    /// Put the statements of all graphs into the default graph
    #[arg(long)]
    flatten_graphs: bool,
    /// Use this prefix in Turtle, TriG and RDF/XML, beside the input's and well-known ones; may be repeated
    #[arg(long, value_name = "NAME=IRI", value_parser = parse_prefix)]
    prefix: Vec<(String, String)>,
}

impl Writing {
    pub(super) fn converter(&self, parser: Parser, to: Format) -> Result<Converter> {
        let converter = Converter::new(parser, to).flatten_graphs(self.flatten_graphs);
        self.prefix.iter().try_fold(converter, |converter, (name, iri)| converter.prefix(name, iri))
    }
}

/// The destination and syntax of a command that writes RDF.
#[derive(clap::Args)]
pub(super) struct RdfOutput {
    #[command(flatten)]
    pub(super) text: TextOutput,
    /// The syntax to write: nt, nq, ttl, trig, rdfxml or jsonld [default: by the output's name, else nq]
    #[arg(long, value_name = "SYNTAX")]
    to: Option<Format>,
    #[command(flatten)]
    writing: Writing,
}

impl RdfOutput {
    pub(super) fn converter(&self, parser: Parser, console: &Console) -> Result<Converter> {
        let path = self.text.path().unwrap_or(Path::new(""));
        let to = self.to.or_else(|| Format::from_path(path)).unwrap_or(Format::NQuads);
        let unpacked = without_compression(path);
        let is_unknown = self.to.is_none() && Format::from_path(path).is_none();
        // Any output has had a warning for the name of an archive.
        if let Some(extension) = unpacked.extension().filter(|_| is_unknown && !is_packed(&unpacked)) {
            let (path, extension) = (path.display(), extension.display());
            console.warning(&format!(
                "{path}: no syntax is written as .{extension}, so it holds N-Quads; --to names another"
            ));
        }
        self.writing.converter(parser, to)
    }
}
