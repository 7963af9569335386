//! `quadmill entails`

use std::path::PathBuf;

use quadmill::Result;

use super::answer::Answer;
use super::compare::Comparing;
use super::output::print;

/// Decide simple entailment: whether some instance of B is a subset of A
///
/// Exits with 1 if there is none. One mapping of the blank nodes serves all graphs, and each
/// statement must be found in the graph of the same name.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill entails dump.qm pattern.nt")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    a: PathBuf,
    /// Another, whose blank nodes may stand for any terms
    b: PathBuf,
    /// Print the verdict as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    comparing: Comparing,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = args.comparing.console();
    let (comparer, [a, b]) = args.comparing.begin([&args.a, &args.b], false, &console)?;
    let entailed = comparer.entails(&a, &b)?;
    console.finish()?;
    console.note(format!(
        "{} {} {}",
        args.a.display(),
        if entailed { "entails" } else { "does not entail" },
        args.b.display()
    ));
    if args.json {
        print(serde_json::json!({"entails": entailed}))?;
    }
    Ok(Answer::from(entailed))
}
