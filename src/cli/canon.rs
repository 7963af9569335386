//! `quadmill canon`

use std::path::PathBuf;

use quadmill::{Error, HashAlgorithm, Result};

use super::answer::Answer;
use super::compare::{Comparing, MappingFile};
use super::output::TextOutput;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Algorithm {
    #[value(alias = "sha-256")]
    Sha256,
    #[value(alias = "sha-384")]
    Sha384,
}

/// Print the canonical N-Quads of W3C RDFC-1.0
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill canon dump.nt --hash")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    a: PathBuf,
    /// Print only the digest of the canonical N-Quads
    #[arg(long)]
    hash: bool,
    /// The hash function, for the labelling and for --hash
    #[arg(long, value_name = "NAME", default_value = "sha256", ignore_case = true)]
    algorithm: Algorithm,
    /// Write each blank node and its canonical one to this file, with a tab between
    #[arg(long, value_name = "FILE", conflicts_with = "hash")]
    mapping: Option<PathBuf>,
    #[command(flatten)]
    output: TextOutput,
    #[command(flatten)]
    comparing: Comparing,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = args.comparing.console();
    let file = MappingFile::create(args.mapping.as_ref(), args.output.force, &console)?;
    let algorithm = match args.algorithm {
        Algorithm::Sha256 => HashAlgorithm::Sha256,
        Algorithm::Sha384 => HashAlgorithm::Sha384,
    };
    let mapping =
        args.output.write(args.comparing.opening.machine.resources(&console), &console, |resources, out| {
            let (comparer, [store]) = args.comparing.begin([&args.a], args.output.force, &console)?;
            let comparer = comparer.resources(resources);
            if args.output.is_terminal() {
                console.hide_progress();
            }
            match args.hash {
                false => comparer.canon(&store, algorithm, out),
                true => {
                    let line = comparer.canon_hash(&store, algorithm)? + "\n";
                    out.write_all(line.as_bytes()).map(|()| Vec::new()).map_err(|error| Error::io("the output", error))
                }
            }
        })?;
    if let Some(mapping) = mapping {
        file.write(|pair| mapping.iter().try_for_each(|(from, to)| pair(from, to)))?;
        console.finish()?;
    }
    Ok(Answer::Yes)
}
