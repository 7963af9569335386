//! `quadmill convert`

use quadmill::Result;

use super::answer::Answer;
use super::console::Console;
use super::filters::Filters;
use super::options::{Inputs, Machine, Reading};
use super::output::print;
use super::syntax::RdfOutput;
use super::validate;

/// Write RDF in another syntax, as a stream and without a store
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill convert dump.ttl.gz -o dump.nt.zst")]
pub(super) struct Args {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    output: RdfOutput,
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

pub(super) fn run(args: &Args) -> Result<Answer> {
    let output = &args.output.text;
    if args.json {
        output.keep_from_json()?;
    }
    let console = Console::start(args.machine.quiet);
    if output.is_terminal() {
        console.hide_progress();
    }
    let parser = args
        .inputs
        .apply(args.reading.parser(output.force, &args.machine, &console)?)
        .filter(args.filters.filter(&args.inputs)?);
    let converted = output.write(args.machine.resources(&console), &console, |resources, out| {
        args.output.converter(parser.resources(resources), &console)?.convert(args.inputs.iter(), out)
    })?;
    if let Some(report) = converted {
        console.finish()?;
        console.summarise_reading(&report);
        console.summarise_time(Some(report.bytes));
        if args.json {
            print(serde_json::Value::Object(validate::to_filtered_json(&report, &console)))?;
        }
    }
    Ok(Answer::Yes)
}
