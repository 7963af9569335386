//! `quadmill merge`

use std::path::PathBuf;

use quadmill::{PartCheck, Result};

use super::answer::Answer;
use super::console::Console;
use super::info;
use super::load::StoreOutput;
use super::options::{Opening, input};
use super::output::print;

/// Merge stores into one
///
/// This is the RDF merge: the blank nodes of the inputs are kept apart. With --shared-blank-nodes
/// it is the plain union.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill merge a.qm b.qm -o both.qm")]
pub(super) struct Args {
    /// Stores, or RDF to load on the way
    #[arg(required = true, value_name = "STORE")]
    stores: Vec<PathBuf>,
    #[command(flatten)]
    store: StoreOutput,
    /// Allow parts of a load to be missing; the result is a part in its turn
    #[arg(long)]
    partial: bool,
    /// Merge parts as ordinary stores, though some are missing, repeated or from another job
    #[arg(long, conflicts_with = "partial")]
    ignore_parts: bool,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    opening: Opening,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    args.opening.keep_apart([&args.store.output], args.json)?;
    let console = Console::start(args.opening.machine.quiet);
    let loader = args.store.loader(args.opening.parser(args.store.force, &console)?);
    let check = match (args.partial, args.ignore_parts) {
        (true, _) => PartCheck::Partial,
        (_, true) => PartCheck::Ignore,
        _ => PartCheck::Complete,
    };
    let info = loader.part_check(check).merge(args.stores.iter().map(|path| input(path)), &args.store.output)?;
    console.finish()?;
    console.note(info::summary(&args.store.output, &info));
    console.summarise_time(None);
    if args.json {
        print(serde_json::Value::Object(info::to_json(&info)))?;
    }
    Ok(Answer::Yes)
}
