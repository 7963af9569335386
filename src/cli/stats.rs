//! `quadmill stats`

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

use indicatif::HumanCount;
use quadmill::{Breakdown, Error, Info, Result, Stats};

use super::answer::Answer;
use super::console::{Console, printable};
use super::options::Opening;
use super::output::TextOutput;

/// Show what a store consists of: graphs, predicates, classes, datatypes and languages
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill stats dump.qm --void -o void.ttl")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    store: PathBuf,
    /// Print everything as one JSON object
    #[arg(long, group = "form")]
    json: bool,
    /// Print everything as VoID, in Turtle
    #[arg(long, group = "form")]
    void: bool,
    /// List the IRIs and literals that are used instead
    #[arg(long, group = "form")]
    vocabulary: bool,
    /// How many of the most frequent of each kind the table shows
    #[arg(long, value_name = "N", default_value_t = 10)]
    top: usize,
    #[command(flatten)]
    output: TextOutput,
    #[command(flatten)]
    opening: Opening,
}

/// Writes to the output.
type Put<'p> = &'p mut dyn FnMut(String) -> Result<()>;

/// Each breakdown with its key in JSON and its heading.
const BREAKDOWNS: [(Breakdown, &str, &str); 5] = [
    (Breakdown::Graphs, "by_graph", "Quads by named graph"),
    (Breakdown::Predicates, "by_predicate", "Quads by predicate"),
    (Breakdown::Classes, "by_class", "Instances by class"),
    (Breakdown::Datatypes, "by_datatype", "Quads by datatype"),
    (Breakdown::Languages, "by_language", "Quads by language"),
];

fn totals(stats: &Stats<'_>, info: &Info) -> [(&'static str, u64); 10] {
    [
        ("quads", info.quads),
        ("default_graph_quads", info.quads - info.named_quads),
        ("triples", stats.triples),
        ("terms", info.terms),
        ("subjects", stats.subjects),
        ("predicates", stats.predicates),
        ("objects", stats.objects),
        ("classes", stats.classes),
        ("graphs", stats.graphs),
        ("blank_nodes", stats.blank_nodes),
    ]
}

fn table(stats: &Stats<'_>, info: &Info, top: usize, put: Put<'_>) -> Result<()> {
    let row = |count: u64, name: &str| format!("{:>15}  {}\n", HumanCount(count).to_string(), printable(name));
    totals(stats, info).iter().try_for_each(|(key, count)| put(row(*count, &key.replace('_', " "))))?;
    put(format!("{:>15}  ground\n", if stats.blank_nodes == 0 { "yes" } else { "no" }))?;
    for (breakdown, _, heading) in BREAKDOWNS {
        let (mut most, mut all) = (BinaryHeap::new(), 0);
        stats.each(breakdown, |name, count| {
            most.push((Reverse(count), name.to_owned()));
            all += 1;
            if most.len() > top {
                most.pop();
            }
            Ok(())
        })?;
        if !most.is_empty() {
            put(if all > top { format!("\n{heading}, the first {top} of {all}\n") } else { format!("\n{heading}\n") })?;
        }
        most.into_sorted_vec().iter().try_for_each(|(Reverse(count), name)| put(row(*count, name)))?;
    }
    Ok(())
}

/// Written piece by piece, since there may be more graphs than memory holds.
fn json(stats: &Stats<'_>, info: &Info, put: Put<'_>) -> Result<()> {
    put(format!("{{\"ground\":{}", stats.blank_nodes == 0))?;
    totals(stats, info).iter().try_for_each(|(key, count)| put(format!(",\"{key}\":{count}")))?;
    for (breakdown, key, _) in BREAKDOWNS {
        let mut comma = "";
        put(format!(",\"{key}\":{{"))?;
        stats.each(breakdown, |name, count| {
            put(format!("{}{}:{count}", std::mem::replace(&mut comma, ","), serde_json::Value::from(name)))
        })?;
        put("}".to_owned())?;
    }
    put("}\n".to_owned())
}

/// Terms are canonical N-Triples, which is Turtle too. Blank nodes of the data keep their labels,
/// and those of the description have none, so the two cannot meet.
fn void(stats: &Stats<'_>, info: &Info, put: Put<'_>) -> Result<()> {
    let Stats { subjects, predicates, objects, classes, .. } = stats;
    put(format!(
        "@prefix void: <http://rdfs.org/ns/void#> .\n@prefix ext: <http://ldf.fi/void-ext#> .\n\
         @prefix sd: <http://www.w3.org/ns/sparql-service-description#> .\n\n\
         [] a void:Dataset ;\n  void:triples {} ;\n  void:distinctSubjects {subjects} ;\n  void:properties {predicates} ;\n  \
         void:distinctObjects {objects} ;\n  void:classes {classes} ;\n  ext:distinctBlankNodes {}",
        info.quads, stats.blank_nodes
    ))?;
    for (breakdown, _, _) in BREAKDOWNS {
        stats.each(breakdown, |name, count| {
            put(match breakdown {
                Breakdown::Graphs => {
                    format!(" ;\n  sd:namedGraph [ sd:name {name} ; sd:graph [ void:triples {count} ] ]")
                }
                Breakdown::Predicates => {
                    format!(" ;\n  void:propertyPartition [ void:property {name} ; void:triples {count} ]")
                }
                Breakdown::Classes => {
                    format!(" ;\n  void:classPartition [ void:class {name} ; void:entities {count} ]")
                }
                Breakdown::Datatypes => {
                    format!(" ;\n  ext:datatypePartition [ ext:datatype {name} ; void:triples {count} ]")
                }
                _ => format!(" ;\n  ext:languagePartition [ ext:language \"{name}\" ; void:triples {count} ]"),
            })
        })?;
    }
    put(" .\n".to_owned())
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = Console::start(args.opening.machine.quiet);
    args.output.write(args.opening.machine.resources(&console), &console, |resources, out| {
        let [store] = args.opening.open([&args.store], args.output.force, &console)?;
        let stats = (!args.vocabulary).then(|| store.stats(&resources)).transpose()?;
        console.end_reading()?;
        let (mut out, about) = (BufWriter::with_capacity(64 << 10, out), |error| Error::io("the output", error));
        let put = &mut |text: String| out.write_all(text.as_bytes()).map_err(about);
        match &stats {
            None => store.vocabulary(|term| put(format!("{term}\n"))),
            Some(stats) if args.json => json(stats, &store.info(), put),
            Some(stats) if args.void => void(stats, &store.info(), put),
            Some(stats) => table(stats, &store.info(), args.top, put),
        }?;
        out.flush().map_err(about)
    })?;
    console.finish().map(|()| Answer::Yes)
}
