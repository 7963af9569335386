//! `quadmill info`

use std::path::{Path, PathBuf};

use indicatif::{DecimalBytes, HumanCount};
use quadmill::{Info, Parts, Result};
use serde_json::{Map, Value, json};

use super::answer::Answer;
use super::console::{Console, counted};
use super::options::Opening;
use super::output::print;

/// Show the counts and sizes of a store
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill info dump.qm --json")]
pub(super) struct Args {
    /// A store, or RDF to load on the way
    store: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    opening: Opening,
}

pub(crate) fn to_json(info: &Info) -> Map<String, Value> {
    let fields = [
        ("version", info.version.into()),
        ("quads", info.quads),
        ("named_quads", info.named_quads),
        ("terms", info.terms),
        ("bytes", info.bytes),
        ("dictionary_bytes", info.dictionary_bytes),
        ("quad_bytes", info.quad_bytes),
    ];
    let parts = info.parts.iter().map(|parts| ("parts".to_owned(), json!({"held": parts.held, "count": parts.count})));
    fields.into_iter().map(|(key, value)| (key.to_owned(), value.into())).chain(parts).collect()
}

/// Prints the object of a store that a command wrote, with that command's own counts.
pub(super) fn print_json(info: &Info, counts: &[(&str, u64)]) -> Result<()> {
    let mut object = to_json(info);
    object.extend(counts.iter().map(|&(key, count)| (key.to_owned(), count.into())));
    print(Value::Object(object))
}

fn describe(parts: &Parts) -> String {
    match parts.held[..] {
        [only] => format!("part {only} of {}", parts.count),
        ref held => format!("{} of {} parts", held.len(), parts.count),
    }
}

/// The closing line of a command that wrote a store.
pub(super) fn summary(path: &Path, info: &Info) -> String {
    let (quads, terms) = (counted(info.quads, "distinct quad"), counted(info.terms, "term"));
    let parts = info.parts.as_ref().map_or(String::new(), |parts| format!(" ({})", describe(parts)));
    format!("wrote {}{parts}: {quads}, {terms}, {}", path.display(), DecimalBytes(info.bytes))
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let console = Console::start(args.opening.machine.quiet);
    let [info] = args.opening.open([&args.store], false, &console)?.map(|store| store.info());
    console.finish()?;
    if args.json {
        return print(Value::Object(to_json(&info))).map(|()| Answer::Yes);
    }
    let rows = [
        ("quads", HumanCount(info.quads).to_string()),
        ("  in named graphs", HumanCount(info.named_quads).to_string()),
        ("terms", HumanCount(info.terms).to_string()),
        ("size", DecimalBytes(info.bytes).to_string()),
        ("  of the dictionary", DecimalBytes(info.dictionary_bytes).to_string()),
        ("  of the quads", DecimalBytes(info.quad_bytes).to_string()),
        ("format version", info.version.to_string()),
    ];
    let rows = rows.into_iter().chain(info.parts.iter().map(|parts| ("holds only", describe(parts))));
    print(rows.map(|(name, value)| format!("{name:<20}{value:>16}")).collect::<Vec<_>>().join("\n"))?;
    Ok(Answer::Yes)
}
