//! `quadmill validate`

use quadmill::{Report, Result};
use serde_json::{Map, Value};

use super::answer::Answer;
use super::console::Console;
use super::options::{Inputs, Machine, Reading};
use super::output::print;

/// Parse RDF and list its errors
///
/// Exits with 1 if there are any. With --skip-invalid or --keep-going it exits with 0 if a load would succeed.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill validate --strict dump.nt")]
pub(super) struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// Also report literals that are not of their XSD datatype, or not XML
    #[arg(long)]
    datatypes: bool,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    /// Replace the file of --rejects if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    machine: Machine,
}

fn to_json(report: &Report, console: &Console) -> Map<String, Value> {
    let counts = [
        ("statements", report.statements),
        ("rejected", report.rejected),
        ("repaired", report.repaired),
        ("ill_typed", report.ill_typed),
        ("ignored_keys", report.ignored_keys),
        ("documents", report.documents),
        ("failed_documents", report.failed_documents),
        ("passed_over", console.passed_over_count()),
        ("input_bytes", report.bytes),
    ];
    let counts = counts.into_iter().map(|(key, count)| (key.to_owned(), count.into()));
    counts.chain([("seconds".to_owned(), console.seconds().into())]).collect()
}

/// The same for a command that filters, and checks no datatypes.
pub(super) fn to_filtered_json(report: &Report, console: &Console) -> Map<String, Value> {
    let mut object = to_json(report, console);
    object.remove("ill_typed");
    object.insert("filtered".to_owned(), report.filtered.into());
    object
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = Console::start(args.machine.quiet);
    if args.reading.rejects.is_none() && !args.reading.skips_invalid() {
        console.list_all();
    }
    let parser = args.inputs.apply(args.reading.parser(args.force, &args.machine, &console)?);
    let report = parser.datatypes(args.datatypes).validate(args.inputs.iter())?;
    console.finish()?;
    console.summarise_reading(&report);
    console.summarise_time(Some(report.bytes));
    if args.json {
        print(Value::Object(to_json(&report, &console)))?;
    }
    Ok(Answer::from(
        report.ill_typed == 0
            && (report.rejected + report.failed_documents == 0 || args.reading.skips_invalid() && report.unusable == 0),
    ))
}
