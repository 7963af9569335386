//! `quadmill subset`

use std::path::PathBuf;

use quadmill::{Observer, Parser, Result, Subset, Subsetted};

use super::answer::Answer;
use super::console::counted;
use super::info;
use super::load::StoreOutput;
use super::options::{Opening, read_stdin_once, with};

/// Take all statements about some subjects, with the blank nodes that they reach
///
/// A subject is chosen if any one option chooses it. A value is an IRI, or the start of one and *.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill subset dump.qm --having http://www.wikidata.org/prop/direct/P31 \\\n    \
                        http://www.wikidata.org/entity/Q5 -o people.qm")]
#[command(group = clap::ArgGroup::new("chosen").required(true).multiple(true))]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    store: PathBuf,
    /// Choose the subjects of such statements; OBJECT may be a literal as in N-Triples, and * alone is any term
    #[arg(long, num_args = 2, value_names = ["PREDICATE", "OBJECT"], group = "chosen")]
    having: Vec<String>,
    /// Choose the subjects that this file lists, a value to a line
    #[arg(long, value_name = "FILE", group = "chosen")]
    subjects: Vec<PathBuf>,
    /// Choose this subject
    #[arg(long, value_name = "VALUE", group = "chosen")]
    subject: Vec<String>,
    /// Also take the IRIs that these link to, N links deep
    #[arg(long, value_name = "N", default_value_t = 0)]
    hops: u64,
    /// The cap on hubs: a subject that a hop has reached leads no further if it has more statements [default: 1000]
    #[arg(long, value_name = "N")]
    hub_size: Option<u64>,
    /// Keep all other statements instead
    #[arg(long)]
    invert: bool,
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
    read_stdin_once(args.subjects.iter().chain([&args.store]))?;
    let console = args.output.begin(&args.opening, args.json)?;
    let subset = with(Subset::new().hops(args.hops).invert(args.invert), args.hub_size, Subset::hub_size);
    let subset =
        args.having.as_chunks().0.iter().fold(subset, |subset, [predicate, object]| subset.having(predicate, object));
    let subset = args.subject.iter().fold(args.subjects.iter().fold(subset, Subset::subjects), Subset::subject);
    let [store] = args.opening.open([&args.store], *force, &console)?;
    let loader = args.output.loader(Parser::new().resources(args.opening.machine.resources(&console)));
    let Subsetted { info, unknown_subjects, hubs, .. } = loader.subset(&store, &subset, output)?;
    console.finish()?;
    if unknown_subjects > 0 {
        console.warning(&format!(
            "{} lacks {} of those named",
            args.store.display(),
            counted(unknown_subjects, "subject")
        ));
    }
    if hubs > 0 {
        console.warning(&format!("the links of {} were not followed; --hub-size raises the cap", counted(hubs, "hub")));
    }
    console.note(info::summary(output, &info));
    console.summarise_time(None);
    if args.json {
        info::print_json(&info, &[("unknown_subjects", unknown_subjects), ("hubs", hubs)])?;
    }
    Ok(Answer::Yes)
}
