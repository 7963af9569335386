//! `quadmill lean`

use std::path::PathBuf;

use quadmill::{Loader, Parser, Result};
use serde_json::{Value, json};

use super::answer::Answer;
use super::compare::Comparing;
use super::console::{counted, printable};
use super::info;
use super::options::with;
use super::output::print;

/// Remove redundant blank nodes, which gives the core
///
/// With --check it only answers, and exits with 1 if the dataset is not lean.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill lean dump.qm -o core.qm")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    a: PathBuf,
    /// The store to write
    #[arg(short, long, value_name = "OUT.qm", required_unless_present = "check")]
    output: Option<PathBuf>,
    /// Only answer whether the dataset is lean
    #[arg(long, conflicts_with = "output")]
    check: bool,
    /// Replace the output if it exists
    #[arg(long)]
    force: bool,
    /// The zstd level, up to 22 [default: 3]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    level: Option<i32>,
    /// Print the verdict or the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    comparing: Comparing,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = args.comparing.console();
    if let Some(output) = &args.output {
        args.comparing.opening.keep_apart([output], args.json)?;
        console.outputs.reserve_store(output, args.force)?;
    }
    let (comparer, [store]) = args.comparing.begin([&args.a], args.force, &console)?;
    let (answer, verdict) = match &args.output {
        None => {
            let redundant = comparer.redundant_statement(&store)?;
            console.finish()?;
            console.note(
                redundant
                    .as_deref()
                    .map_or("lean".to_owned(), |line| format!("not lean: this is redundant:\n  {}", printable(line))),
            );
            (Answer::from(redundant.is_none()), json!({"lean": redundant.is_none(), "statement": redundant}))
        }
        Some(output) => {
            let core = comparer.core(&store)?;
            let loader = Loader::new(Parser::new().resources(args.comparing.opening.machine.resources(&console)));
            let written = core.save(&with(loader.replace(args.force), args.level, Loader::level), output)?;
            console.finish()?;
            console.note(format!(
                "removed {}\n{}",
                counted(core.redundant(), "redundant statement"),
                info::summary(output, &written)
            ));
            let mut object = info::to_json(&written);
            object.extend([
                ("removed".to_owned(), core.redundant().into()),
                ("lean".to_owned(), (core.redundant() == 0).into()),
            ]);
            (Answer::Yes, Value::Object(object))
        }
    };
    if args.json {
        print(verdict)?;
    }
    Ok(answer)
}
