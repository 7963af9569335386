//! `quadmill split`

use std::path::PathBuf;

use quadmill::{Compression, Error, Format, Observer, Parser, Result, Split, Splitter};
use serde_json::json;

use super::answer::Answer;
use super::console::{Console, counted};
use super::options::{Opening, parse_size, with};
use super::output::print;
use super::syntax::Writing;

/// A syntax, and perhaps a compression after a dot.
fn parse_ending(text: &str) -> Result<(Format, Option<Compression>)> {
    match text.trim_start_matches('.').split_once('.') {
        Some((syntax, compression)) => Ok((syntax.parse()?, Some(compression.parse()?))),
        None => Ok((text.trim_start_matches('.').parse()?, None)),
    }
}

/// Cut a store into files of one size, for a triple store to load at once
///
/// Statements that share a blank node go to one file. The files are part-00000.nq and so on.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill split dump.qm --files 16 --compress gz -o parts")]
#[command(group = clap::ArgGroup::new("goal").required(true))]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    store: PathBuf,
    /// The directory to write into
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Write so many files
    #[arg(long, value_name = "N", group = "goal")]
    files: Option<u64>,
    /// Write files of at most this size before compression, such as 500M
    #[arg(long, value_name = "SIZE", value_parser = parse_size, group = "goal")]
    size: Option<u64>,
    /// The syntax to write: nt, nq, ttl, trig, rdfxml or jsonld; ttl.gz names the compression too
    #[arg(long, value_name = "SYNTAX", value_parser = parse_ending, default_value = "nq")]
    to: (Format, Option<Compression>),
    /// Compress each file: gz, bz2, xz or zst
    #[arg(long, value_name = "NAME", alias = "compression")]
    compress: Option<Compression>,
    #[command(flatten)]
    writing: Writing,
    /// Replace all the files of an earlier split in the directory
    #[arg(long)]
    force: bool,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    opening: Opening,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    if args.compress.zip(args.to.1).is_some_and(|(one, other)| one != other) {
        return Err(Error::Refused("--to and --compress name two compressions".to_owned()));
    }
    let console = Console::start(args.opening.machine.quiet);
    let converter =
        args.writing.converter(Parser::new().resources(args.opening.machine.resources(&console)), args.to.0)?;
    let splitter = match args.size {
        Some(bytes) => Splitter::into_size(converter, bytes),
        None => Splitter::into_files(converter, args.files.unwrap_or(1)),
    };
    let splitter = with(splitter.replace(args.force), args.compress.or(args.to.1), Splitter::compression);
    let [store] = args.opening.open([&args.store], args.force, &console)?;
    let Split { files, statements, oversized, .. } = splitter.split(&store, &args.output)?;
    console.finish()?;
    let written = counted(files.len() as u64, "file");
    if oversized > 0 {
        let oversized = counted(oversized, "file");
        console.warning(&format!(
            "--size is exceeded by {oversized}, since a statement or a structure of blank nodes cannot be cut"
        ));
    }
    if args.files.is_some_and(|wanted| wanted > files.len() as u64) {
        console.warning(&format!("the statements and structures of blank nodes fill only {written}"));
    }
    console.note(format!("wrote {}: {} in {written}", args.output.display(), counted(statements, "statement")));
    console.summarise_time(None);
    if args.json {
        print(json!({"quads": statements, "files": files.len(), "oversized": oversized}))?;
    }
    Ok(Answer::Yes)
}
