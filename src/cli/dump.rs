//! `quadmill dump`

use std::path::PathBuf;

use quadmill::{Dumper, Parser, Pattern, Result, Store};

use super::answer::Answer;
use super::console::{Console, counted};
use super::options::Opening;
use super::syntax::RdfOutput;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Graphs {
    /// Each statement of a graph gets a property of its own, which is nng:nestedIn that graph
    SingletonProperties,
}

/// Print a store as canonical N-Quads, sorted, or in another syntax
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill dump dump.qm -o sorted.nq")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    store: PathBuf,
    /// Only this subject: an IRI, or a term as in N-Triples. Only the blocks that hold it are read
    #[arg(long, value_name = "TERM")]
    subject: Option<String>,
    /// Only this predicate
    #[arg(long, value_name = "TERM")]
    predicate: Option<String>,
    /// Only this object
    #[arg(long, value_name = "TERM")]
    object: Option<String>,
    /// Only this graph; `default` is the default graph
    #[arg(long, value_name = "TERM")]
    graph: Option<String>,
    /// Write named graphs as triples, for a store without graphs
    #[arg(long, value_name = "FORM", conflicts_with = "flatten_graphs")]
    graphs_as: Option<Graphs>,
    #[command(flatten)]
    output: RdfOutput,
    #[command(flatten)]
    opening: Opening,
}

fn pattern(args: &Args, store: &Store) -> Result<Pattern> {
    /// No quad has it, so it stands for a term that the store lacks.
    const ABSENT: u64 = u64::MAX;
    let id = |text: &String| {
        let is_bare_iri = !text.starts_with(['<', '"']) && !text.starts_with("_:");
        store.id(&if is_bare_iri { format!("<{text}>") } else { text.clone() }).map(|id| id.unwrap_or(ABSENT))
    };
    let [subject, predicate, object] =
        [&args.subject, &args.predicate, &args.object].map(|term| term.as_ref().map(id).transpose());
    let graph = args.graph.as_ref().map(|name| if name == "default" { Ok(0) } else { id(name) }).transpose()?;
    Ok(Pattern { subject: subject?, predicate: predicate?, object: object?, graph })
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = Console::start(args.opening.machine.quiet);
    let written = args.output.text.write(args.opening.machine.resources(&console), &console, |resources, out| {
        let converter = args.output.converter(Parser::new().resources(resources.clone()), &console)?;
        let [store] = args.opening.open([&args.store], args.output.text.force, &console)?;
        if args.output.text.is_terminal() {
            console.hide_progress();
        }
        let dumper = Dumper::new().resources(resources).pattern(pattern(args, &store)?);
        converter.singleton_properties(args.graphs_as.is_some()).dump(&dumper, &store, out)
    })?;
    console.finish()?;
    if let (Some(path), Some(written)) = (args.output.text.path(), written) {
        console.note(format!("wrote {}: {}", path.display(), counted(written, "statement")));
        console.summarise_time(None);
    }
    Ok(Answer::Yes)
}
