//! `quadmill iso`

use std::path::PathBuf;

use quadmill::{Difference, Result};
use serde_json::json;

use super::answer::Answer;
use super::compare::{Comparing, MappingFile};
use super::console::{counted, printable};
use super::output::print;

/// Decide whether two datasets are the same up to blank node labels
///
/// Exits with 1 if they are not, and shows a statement that differs.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill iso old.qm new.nt.gz")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    a: PathBuf,
    /// Another
    b: PathBuf,
    /// Write each blank node of A and its image in B to this file, with a tab between
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    comparing: Comparing,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = args.comparing.console();
    let file = MappingFile::create(args.mapping.as_ref(), args.force, &console)?;
    let (comparer, [a, b]) = args.comparing.begin([&args.a, &args.b], args.force, &console)?;
    let outcome = comparer.bijection(&a, &b)?;
    if let Ok(bijection) = &outcome {
        file.write(|pair| bijection.try_for_each(pair))?;
    }
    console.finish()?;
    let (answer, verdict) = match outcome {
        Ok(mapping) => {
            console.note(format!(
                "isomorphic: {}, {}",
                counted(a.info().quads, "quad"),
                counted(mapping.len(), "blank node")
            ));
            (Answer::Yes, json!({"isomorphic": true, "blank_nodes": mapping.len()}))
        }
        Err(Difference { statement, in_first, is_ground, .. }) => {
            let [has, lacks] =
                if in_first { [&args.a, &args.b] } else { [&args.b, &args.a] }.map(|path| path.display());
            let reason = match is_ground {
                true => format!("{has} has this statement and {lacks} has not"),
                false => format!(
                    "this statement of {has} is part of a blank node structure with no counterpart left in {lacks}"
                ),
            };
            console.list(format!("not isomorphic: {reason}:\n  {}", printable(&statement)));
            (
                Answer::No,
                json!({"isomorphic": false, "reason": reason, "statement": statement, "file": has.to_string()}),
            )
        }
    };
    if args.json {
        print(verdict)?;
    }
    Ok(answer)
}
