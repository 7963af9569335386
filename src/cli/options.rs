//! The options that several commands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use quadmill::{Dialect, Error, Format, Input, Loader, Parser, Resources, Result, Store};

use super::console::Console;
use super::embedder;
use super::output::keep_apart;

/// A size such as `256M` or `1.5GiB`. The units are powers of 1024.
pub(super) fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let unit = unit.strip_suffix("IB").or_else(|| unit.strip_suffix('B')).unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power as i32)) as u64),
        _ => Err("expected a size such as 512K, 256M or 4G".to_owned()),
    }
}

/// A URL may hold `=` too, so the last one parts it from the file.
fn parse_context(text: &str) -> Result<(String, PathBuf), String> {
    text.rsplit_once('=').map(|(url, file)| (url.to_owned(), file.into())).ok_or_else(|| "expected URL=FILE".to_owned())
}

/// The syntax, and whether it is N3.
fn parse_format(text: &str) -> Result<(Format, bool)> {
    Ok((text.parse()?, text.eq_ignore_ascii_case("n3")))
}

pub(crate) fn parse_memory(text: &str) -> Result<u64, String> {
    parse_size(text)
        .and_then(|bytes| if bytes < 32 << 20 { Err("the least budget is 32M".to_owned()) } else { Ok(bytes) })
}

#[derive(clap::Args)]
#[command(next_help_heading = "Resources")]
pub(super) struct Machine {
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Bound on the resident size, such as 256M or 8G [default: half of the memory]
    #[arg(long, value_name = "SIZE", value_parser = parse_memory)]
    memory: Option<u64>,
    /// Where temporary files go [default: beside the output]
    #[arg(long, value_name = "DIR")]
    pub(super) temp_dir: Option<PathBuf>,
    /// No progress bar and no summary; errors still show
    #[arg(short, long)]
    pub(super) quiet: bool,
}

impl Machine {
    pub(super) fn thread_count(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    pub(super) fn resources(&self, console: &Arc<Console>) -> Resources {
        let mut resources =
            Resources::new().threads(self.thread_count()).observer(console.clone()).outputs(&console.outputs);
        if let Some(embedder) = &console.embedder {
            resources = resources.cancelled_by(embedder.cancel_flag());
        }
        if let Some(memory) = self.memory {
            resources = resources.memory(memory);
        }
        if let Some(dir) = &self.temp_dir {
            resources = resources.temp_dir(dir);
        }
        resources
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading RDF")]
pub(super) struct Reading {
    /// The syntax: nt, nq, ttl, n3, trig, rdfxml, trix, jsonld, rdfa, nng or hdt [default: by the name, else by the content]
    #[arg(long, value_name = "SYNTAX", value_parser = parse_format)]
    format: Option<(Format, bool)>,
    /// Also read an earlier form of statements about statements: rdf-star or occurrences
    #[arg(long, value_name = "NAME")]
    dialect: Option<Dialect>,
    /// Read the JSON-LD context at URL from FILE; may be repeated
    #[arg(long, value_name = "URL=FILE", value_parser = parse_context)]
    context: Vec<(String, PathBuf)>,
    /// Find the other JSON-LD contexts under DIR/HOST/PATH, as `wget -x` saves them
    #[arg(long, value_name = "DIR")]
    contexts: Option<PathBuf>,
    /// Read JSON-LD by the rules of version 1.0, and not 1.1
    #[arg(long = "json-ld-1.0")]
    json_ld_1_0: bool,
    /// Resolve relative IRIs against this one
    #[arg(long, value_name = "IRI")]
    base: Option<String>,
    /// Give each document a base of its own: IRI and its path within the input, or else its file URL
    #[arg(long, value_name = "IRI", require_equals = true, conflicts_with = "base")]
    base_from_path: Option<Option<String>>,
    /// Also demand RFC 3987 of IRIs and BCP 47 of language tags
    #[arg(long)]
    strict: bool,
    /// Drop bad statements, count them and list them
    #[arg(long)]
    skip_invalid: bool,
    /// Skip bad statements, and go on after a document that cannot be read to its end
    #[arg(long)]
    keep_going: bool,
    /// Name each file of a folder or archive that is not read, and why
    #[arg(long)]
    list_passed_over: bool,
    /// Write the bad statements and documents to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    pub(super) rejects: Option<PathBuf>,
    /// Mend the faults that have one clear meaning, and count them
    #[arg(long)]
    repair: bool,
    /// Rewrite well-typed literals to their XSD canonical form; no value changes
    #[arg(long)]
    canonical_values: bool,
    /// The inputs are pieces of one document: equal labels are the same blank node
    #[arg(long)]
    shared_blank_nodes: bool,
    /// Refuse terms that are nested deeper [default: 1000]
    #[arg(long, value_name = "N")]
    max_depth: Option<usize>,
    /// Refuse lines, statements of Turtle, nodes of JSON-LD, and tags and literals of XML that are longer [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_line: Option<u64>,
    /// Refuse XML whose entities, and JSON-LD whose contexts, add more than this many times its length [default: 100]
    #[arg(long, value_name = "N")]
    max_expansion: Option<u64>,
}

/// Applies an option that may be absent to a builder.
pub(super) fn with<B, T>(builder: B, option: Option<T>, apply: impl FnOnce(B, T) -> B) -> B {
    match option {
        Some(value) => apply(builder, value),
        None => builder,
    }
}

impl Reading {
    pub(super) fn skips_invalid(&self) -> bool {
        self.skip_invalid || self.keep_going
    }

    /// The parser. Begins the list of rejects, which `force` allows to replace a file.
    pub(super) fn parser(&self, force: bool, machine: &Machine, console: &Arc<Console>) -> Result<Parser> {
        if let Some(path) = &self.rejects {
            console.keep_rejects(path, force)?;
        }
        if self.list_passed_over {
            console.list_passed_over();
        }
        let parser = Parser::new().resources(machine.resources(console)).strict(self.strict).repair(self.repair);
        let parser = parser.skip_invalid(self.skip_invalid).shared_blank_nodes(self.shared_blank_nodes);
        let parser =
            with(parser.keep_going(self.keep_going), self.format, |parser, (format, n3)| parser.format(format).n3(n3));
        let parser = with(parser, self.base_from_path.as_ref().map(Option::as_deref), Parser::base_from_path);
        let parser = with(parser, self.base.as_ref(), Parser::base);
        let parser = with(parser, self.dialect, Parser::dialect)
            .json_ld_1_0(self.json_ld_1_0)
            .canonical_values(self.canonical_values);
        let parser = self.context.iter().fold(parser, |parser, (url, file)| parser.context(url, file));
        let parser = with(parser, self.contexts.as_ref(), Parser::contexts);
        let parser = with(parser, self.max_expansion, Parser::max_expansion);
        let parser = with(parser, self.max_depth, Parser::max_depth);
        Ok(with(parser, self.max_line, Parser::max_line))
    }
}

/// The options of a command that takes stores, and loads on the way those that are RDF.
#[derive(clap::Args)]
pub(super) struct Opening {
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    pub(super) machine: Machine,
}

impl Opening {
    pub(super) fn keep_apart<'p>(&'p self, stores: impl IntoIterator<Item = &'p PathBuf>, json: bool) -> Result<()> {
        keep_apart(stores, self.reading.rejects.as_deref(), json, self.machine.quiet)
    }

    pub(super) fn parser(&self, force: bool, console: &Arc<Console>) -> Result<Parser> {
        self.reading.parser(force, &self.machine, console)
    }

    pub(super) fn open<const N: usize>(
        &self,
        paths: [&PathBuf; N],
        force: bool,
        console: &Arc<Console>,
    ) -> Result<[Store; N]> {
        read_stdin_once(paths)?;
        Self::open_with(&Loader::new(self.parser(force, console)?), paths, console)
    }

    pub(super) fn open_with<const N: usize>(
        loader: &Loader,
        paths: [&PathBuf; N],
        console: &Console,
    ) -> Result<[Store; N]> {
        let stores = paths.iter().map(|path| loader.open(input(path))).collect::<Result<Vec<_>>>()?;
        for (path, _) in paths.iter().zip(&stores).filter(|(_, store)| store.info().parts.is_some()) {
            console.note(format!("{}: this is only a part of a load", path.display()));
        }
        Ok(stores.try_into().expect("one for each path"))
    }
}

/// The inputs of a command that reads any number of them.
#[derive(clap::Args)]
pub(super) struct Inputs {
    /// RDF files, compressed or not, archives and directories; - is standard input
    #[arg(required = true, value_name = "INPUT")]
    pub(super) paths: Vec<PathBuf>,
    /// Put the statements of the default graph into this named graph
    #[arg(long, value_name = "IRI", help_heading = "Reading RDF")]
    graph: Option<String>,
    /// Give each document a graph of its own: IRI and its path within the input, or else its file URL
    #[arg(long, value_name = "IRI", require_equals = true, conflicts_with = "graph", help_heading = "Reading RDF")]
    graph_from_path: Option<Option<String>>,
}

pub(super) fn read_stdin_once<'p>(paths: impl IntoIterator<Item = &'p PathBuf>) -> Result<()> {
    if paths.into_iter().filter(|path| ["-", "/dev/stdin"].map(Path::new).contains(&path.as_path())).count() > 1 {
        return Err(Error::Refused("standard input can be read only once".to_owned()));
    }
    Ok(())
}

pub(super) fn input(path: &Path) -> Input<'static> {
    let own = embedder::current().and_then(|embedder| embedder.input(path));
    own.unwrap_or_else(|| if path == Path::new("-") { Input::stdin() } else { Input::path(path) })
}

impl Inputs {
    pub(super) fn iter(&self) -> impl Iterator<Item = Input<'static>> {
        self.paths.iter().map(|path| input(path))
    }

    pub(super) fn apply(&self, parser: Parser) -> Parser {
        let parser = with(parser, self.graph_from_path.as_ref().map(Option::as_deref), Parser::graph_from_path);
        with(parser, self.graph.as_ref(), Parser::graph)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes() {
        for (text, bytes) in [("100", 100), ("256M", 256 << 20), ("1.5GiB", 3 << 29), ("2 kb", 2048)] {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "M", "-1G", "0", "1X", "NaN", "1e3"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
