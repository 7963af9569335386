//! `quadmill convert`

use quadmill::{Converter, Format, Parser, Result};

use super::answer::Answer;
use super::console::Console;
use super::options::{Inputs, Machine, Reading};
use super::output::TextOutput;

/// Write RDF in another syntax, as a stream and without a store
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill convert dump.ttl.gz -o dump.nt.zst")]
pub(super) struct Args {
    #[command(flatten)]
    inputs: Inputs,
    #[command(flatten)]
    output: RdfOutput,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    machine: Machine,
}

/// The destination and syntax of a command that writes RDF.
#[derive(clap::Args)]
pub(super) struct RdfOutput {
    #[command(flatten)]
    pub(super) text: TextOutput,
    /// The syntax to write: nt, nq, ttl, trig, rdfxml or jsonld [default: by the output's name, else nq]
    #[arg(long, value_name = "SYNTAX")]
    to: Option<Format>,
    /// Put the statements of all graphs into the default graph
    #[arg(long)]
    flatten_graphs: bool,
}

impl RdfOutput {
    pub(super) fn converter(&self, parser: Parser) -> Converter {
        let to = self.to.or_else(|| Format::from_path(self.text.path()?)).unwrap_or(Format::NQuads);
        Converter::new(parser, to).flatten_graphs(self.flatten_graphs)
    }
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let (console, output) = (Console::start(args.machine.quiet), &args.output.text);
    if output.is_terminal() {
        console.hide_progress();
    }
    let parser = args.inputs.apply(args.reading.parser(output.force, &args.machine, &console)?);
    let converter = args.output.converter(parser);
    if let Some(report) = output.write(&console.outputs, |out| converter.convert(args.inputs.iter(), out))? {
        console.finish()?;
        console.summarise_reading(&report);
        console.summarise_time(Some(report.bytes));
    }
    Ok(Answer::Yes)
}
