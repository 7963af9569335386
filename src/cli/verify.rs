//! `quadmill verify`

use std::path::PathBuf;

use quadmill::{Error, Result, Store};
use serde_json::json;

use super::answer::Answer;
use super::console::{Console, counted, say};
use super::options::Machine;
use super::output::print;

/// Check every byte of a store: checksums, order and ID ranges
///
/// Exits with 1 if the store is damaged.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill verify dump.qm")]
pub(super) struct Args {
    /// The store
    store: PathBuf,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    machine: Machine,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = Console::start(args.machine.quiet);
    console.outputs.protect(&args.store)?;
    let resources = args.machine.resources(&console);
    let checked = Store::open(&args.store).and_then(|store| store.verify(&resources).map(|()| store.info()));
    console.finish()?;
    let (answer, verdict) = match checked {
        Ok(info) => {
            let (quads, terms) = (counted(info.quads, "quad"), counted(info.terms, "term"));
            console.note(format!("{}: intact, {quads}, {terms}", args.store.display()));
            (Answer::Yes, json!({"intact": true, "quads": info.quads, "terms": info.terms}))
        }
        Err(error @ Error::Damaged { .. }) => {
            say(&error);
            (Answer::No, json!({"intact": false, "reason": error.to_string()}))
        }
        Err(error) => return Err(error),
    };
    if args.json {
        print(verdict)?;
    }
    Ok(answer)
}
