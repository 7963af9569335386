//! `quadmill diff`

use std::path::PathBuf;

use quadmill::{Loader, Parser, Result};
use serde_json::json;

use super::answer::Answer;
use super::compare::Comparing;
use super::console::counted;
use super::output::{TextOutput, print};

/// Show what was removed from one dataset and added to give another
///
/// Prints an RDF Patch; with --removed, --added or --json only if -o names a file for it. Blank node structures that
/// are the same up to labels do not show, and of similar ones only what differs. Exits with 1 unless the two are isomorphic.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill diff old.qm new.qm > changes.rdfp")]
pub(super) struct Args {
    /// The old dataset: a store, or RDF to load on the way
    a: PathBuf,
    /// The new one
    b: PathBuf,
    /// Write the removed statements to this store
    #[arg(long, value_name = "OUT.qm")]
    removed: Option<PathBuf>,
    /// Write the added statements to this store
    #[arg(long, value_name = "OUT.qm")]
    added: Option<PathBuf>,
    #[command(flatten)]
    output: TextOutput,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    comparing: Comparing,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = args.comparing.console();
    let outputs = || args.removed.iter().chain(&args.added);
    // A difference does not stand in for either side, so even a store is not replaced by it.
    [&args.a, &args.b].into_iter().try_for_each(|path| console.outputs.protect(path))?;
    args.comparing.opening.keep_apart(outputs(), args.json)?;
    if args.json && args.output.is_given() {
        args.output.keep_from_json()?;
    }
    for path in outputs() {
        console.outputs.reserve_store(path, args.output.force)?;
    }
    let (comparer, [a, b]) = args.comparing.begin([&args.a, &args.b], args.output.force, &console)?;
    let diff = comparer.diff(&a, &b)?;
    let loader = Loader::new(Parser::new().resources(args.comparing.opening.machine.resources(&console)));
    if let Some(path) = &args.removed {
        diff.save_removed(&loader, path)?;
    }
    if let Some(path) = &args.added {
        diff.save_added(&loader, path)?;
    }
    console.end_reading()?;
    let has_patch = args.output.is_given() || !args.json && outputs().count() == 0;
    let resources = args.comparing.opening.machine.resources(&console);
    let is_read = !has_patch || args.output.write(resources, &console, |_, out| diff.write_patch(out))?.is_some();
    console.finish()?;
    let same = diff.removed() + diff.added() == 0;
    if args.json {
        print(json!({"removed": diff.removed(), "added": diff.added(), "isomorphic": same}))?;
    }
    if is_read {
        let [removed, added] = [diff.removed(), diff.added()].map(|count| counted(count, "statement"));
        console.note(format!("{removed} removed, {added} added"));
    }
    Ok(Answer::from(same))
}
