//! `quadmill export`

use std::path::PathBuf;

use quadmill::{Error, Exporter, Order, Result};
use serde_json::json;

use super::answer::Answer;
use super::console::{Console, counted};
use super::options::{Opening, with};
use super::output::print;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Target {
    /// One HDT file
    Hdt,
    /// A directory with terms.parquet and quads.parquet
    #[cfg(feature = "parquet")]
    Parquet,
    /// A directory with terms.txt and quads.npy
    Npy,
    /// A directory with terms.txt and quads.tsv
    Tsv,
    /// A directory with entities.dict, relations.dict and train.tsv, for PyKEEN and DGL-KE
    Kge,
}

/// Hand a store on as HDT, Parquet, arrays of IDs or triples for embeddings
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill export dump.qm --to npy --order pos -o arrays")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    store: PathBuf,
    /// What to write
    #[arg(long)]
    to: Target,
    /// The file or directory to write
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
    /// Replace the files if they exist
    #[arg(long)]
    force: bool,
    /// Sort the rows of IDs in this order, such as pos or gspo [default: spog]
    #[arg(long)]
    order: Option<Order>,
    /// For HDT: merge all graphs into one
    #[arg(long)]
    flatten_graphs: bool,
    /// For HDT: drop and count the statements with a triple term, a NUL or a named graph
    #[arg(long)]
    drop_unsupported: bool,
    /// Print the counts as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    opening: Opening,
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    match (
        args.to == Target::Hdt,
        args.order.is_some_and(|order| order != Order::default()),
        args.flatten_graphs || args.drop_unsupported,
    ) {
        (true, true, _) => {
            return Err(Error::Refused("HDT is always in the order spo, so it takes no other --order".to_owned()));
        }
        (_, true, _) if args.to == Target::Kge => {
            return Err(Error::Refused("the triples of kge are always in the order spo".to_owned()));
        }
        (false, _, true) if args.to != Target::Kge => {
            return Err(Error::Refused("--flatten-graphs and --drop-unsupported are for HDT".to_owned()));
        }
        _ => args.opening.keep_apart([&args.output], args.json)?,
    }
    let console = Console::start(args.opening.machine.quiet);
    let [store] = args.opening.open([&args.store], args.force, &console)?;
    let exporter = Exporter::new().resources(args.opening.machine.resources(&console)).replace(args.force);
    let exporter = with(exporter, args.order, Exporter::order)
        .flatten_graphs(args.flatten_graphs)
        .drop_unsupported(args.drop_unsupported);
    let all = [store.info().quads, 0, 0];
    let mut numbered = None;
    let [quads, dropped, flattened] = match args.to {
        Target::Hdt => exporter.hdt(&store, &args.output).map(|done| [done.triples, done.dropped, done.flattened]),
        #[cfg(feature = "parquet")]
        Target::Parquet => exporter.parquet(&store, &args.output).map(|()| all),
        Target::Npy => exporter.npy(&store, &args.output).map(|()| all),
        Target::Tsv => exporter.tsv(&store, &args.output).map(|()| all),
        Target::Kge => exporter.kge(&store, &args.output).map(|done| {
            numbered = Some([done.entities, done.relations]);
            [done.triples, done.dropped, done.flattened]
        }),
    }?;
    console.finish()?;
    if let Some([entities, relations]) = numbered {
        console.note(format!("left out {} with a literal or a triple term", counted(dropped, "statement")));
        console.note(format!("numbered {} and {}", counted(entities, "node"), counted(relations, "relation")));
    } else if dropped > 0 {
        super::console::say(format!("dropped {} that HDT cannot hold", counted(dropped, "statement")));
    }
    if flattened > 0 {
        console.note(format!("took {} out of named graphs", counted(flattened, "statement")));
    }
    console.note(format!("wrote {}: {}", args.output.display(), counted(quads, "statement")));
    console.summarise_time(None);
    if args.json {
        let mut object = json!({"quads": quads, "dropped": dropped, "flattened": flattened});
        if let Some([entities, relations]) = numbered {
            (object["entities"], object["relations"]) = (entities.into(), relations.into());
        }
        print(object)?;
    }
    Ok(Answer::Yes)
}
