//! `quadmill load`

use std::path::PathBuf;

use quadmill::{Loaded, Loader, Parser, Result};

use super::answer::Answer;
use super::console::{Console, Session, counted};
use super::filters::Filters;
use super::options::{Inputs, Machine, Opening, Reading, with};
use super::output::{keep_apart, print};
use super::{info, validate};

/// Load RDF into a store
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill load dump.nt -o dump.qm")]
pub(super) struct Args {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    store: StoreOutput,
    /// Go on from the runs of an interrupted load, and keep the runs if this one fails
    #[arg(long)]
    resume: bool,
    /// Load only the I-th of N shares of the inputs; `merge --shared-blank-nodes` joins the parts
    #[arg(long, value_name = "I/N", value_parser = parse_part)]
    part: Option<(u32, u32)>,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    filters: Filters,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    machine: Machine,
}

fn parse_part(text: &str) -> Result<(u32, u32), &'static str> {
    text.split_once('/')
        .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()))
        .ok_or("expected I/N, such as 3/8")
}

/// The destination of a command that writes a store.
#[derive(clap::Args)]
pub(super) struct StoreOutput {
    /// The store to write
    #[arg(short, long, value_name = "OUT.qm")]
    pub(super) output: PathBuf,
    /// Replace the output if it exists
    #[arg(long)]
    pub(super) force: bool,
    /// The zstd level, up to 22 [default: 3]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub(super) level: Option<i32>,
}

impl StoreOutput {
    /// Starts the console and reserves the store, so that a refusal comes before any input is loaded on the way.
    pub(super) fn begin(&self, opening: &Opening, json: bool) -> Result<Session> {
        opening.keep_apart([&self.output], json)?;
        let console = Console::start(opening.machine.quiet);
        console.outputs.reserve_store(&self.output, self.force)?;
        Ok(console)
    }

    pub(super) fn loader(&self, parser: Parser) -> Loader {
        with(Loader::new(parser).replace(self.force), self.level, Loader::level)
    }
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let output = &args.store.output;
    keep_apart([output], args.reading.rejects.as_deref(), args.json, args.machine.quiet)?;
    let console = Console::start(args.machine.quiet);
    let parser =
        args.reading.parser(args.store.force, &args.machine, &console)?.filter(args.filters.filter(&args.inputs)?);
    let loader = args.store.loader(args.inputs.apply(parser)).resume(args.resume);
    let loader = with(loader, args.part, |loader, (index, count)| loader.part(index, count));
    let Loaded { report, info, runs, resumed_runs, .. } = loader.load(args.inputs.iter(), output)?;
    console.finish()?;
    console.summarise_reading(&report);
    match (runs, resumed_runs) {
        (0, _) => {}
        (_, 0) => console.note(format!("merged {}", counted(runs, "sorted run"))),
        _ => console.note(format!("merged {}, {resumed_runs} resumed", counted(runs, "sorted run"))),
    }
    console.note(info::summary(output, &info));
    console.summarise_time(Some(report.bytes));
    if args.json {
        let mut object = validate::to_filtered_json(&report, &console);
        object.extend(info::to_json(&info));
        object.extend([("runs".to_owned(), runs.into()), ("resumed_runs".to_owned(), resumed_runs.into())]);
        print(serde_json::Value::Object(object))?;
    }
    Ok(Answer::Yes)
}
