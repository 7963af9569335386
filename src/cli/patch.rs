//! `quadmill patch`

use std::path::PathBuf;

use quadmill::{Observer, Patched, Result};

use super::answer::Answer;
use super::console::counted;
use super::info;
use super::load::StoreOutput;
use super::options::{Opening, input, read_stdin_once};

/// Apply RDF Patch, such as `diff` prints, to a store
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill patch old.qm monday.rdfp tuesday.rdfp.gz -o new.qm")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    store: PathBuf,
    /// Patches in the order to apply them, compressed or not; - is standard input
    #[arg(required = true, value_name = "PATCH")]
    patches: Vec<PathBuf>,
    #[command(flatten)]
    output: StoreOutput,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    opening: Opening,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let StoreOutput { output, force, .. } = &args.output;
    read_stdin_once(args.patches.iter().chain([&args.store]))?;
    let console = args.output.begin(&args.opening, args.json)?;
    let loader = args.output.loader(args.opening.parser(*force, &console)?);
    let [store] = Opening::open_with(&loader, [&args.store], &console)?;
    let Patched { info, removed, added, absent, .. } =
        loader.patch(&store, args.patches.iter().map(|path| input(path)), output)?;
    console.finish()?;
    if absent > 0 {
        console.warning(&format!(
            "{} did not have {} that the patches delete",
            args.store.display(),
            counted(absent, "statement")
        ));
    }
    console.note(format!("{} removed, {} added", counted(removed, "statement"), counted(added, "statement")));
    console.note(info::summary(output, &info));
    console.summarise_time(None);
    if args.json {
        info::print_json(&info, &[("removed", removed), ("added", added), ("absent", absent)])?;
    }
    Ok(Answer::Yes)
}
