//! The command line. Each command has a file that reads its arguments, calls the library and prints.

mod allocator;
mod answer;
mod bench;
mod canon;
mod compare;
mod console;
mod convert;
mod diff;
mod dump;
mod embedder;
mod entails;
mod export;
mod filters;
mod info;
mod iso;
mod lean;
mod load;
mod manual;
mod merge;
mod options;
mod output;
mod passed_over;
mod patch;
mod signals;
mod split;
mod stats;
mod subset;
mod syntax;
mod validate;
mod verify;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};
use quadmill::{Error, Result};

use answer::Answer;
#[allow(unused_imports, reason = "for the Python module")]
pub(crate) use {
    allocator::return_large_blocks,
    embedder::{Embedder, Guarded},
    info::to_json as info_to_json,
    options::parse_memory,
};

/// Turns RDF dumps into dictionary-encoded, sorted, compressed ID files
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Example:
  quadmill load dump.nt -o dump.qm

Exit codes:
  0  done, or the answer is yes
  1  the answer is no
  2  the command could not do its job; no output is left
  3  undecided within the work budget";

#[derive(Subcommand)]
enum Command {
    Load(load::Args),
    Validate(validate::Args),
    Dump(dump::Args),
    Info(info::Args),
    Verify(verify::Args),
    Merge(merge::Args),
    Iso(iso::Args),
    Diff(diff::Args),
    Canon(canon::Args),
    Entails(entails::Args),
    Lean(lean::Args),
    Convert(convert::Args),
    Subset(subset::Args),
    Split(split::Args),
    Patch(patch::Args),
    Export(export::Args),
    Stats(stats::Args),
    Bench(bench::Args),
    Completions(manual::Completions),
    Man(manual::Page),
}

fn run(command: Command) -> Result<Answer> {
    match command {
        Command::Load(args) => load::run(&args),
        Command::Validate(args) => validate::run(&args),
        Command::Dump(args) => dump::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Merge(args) => merge::run(&args),
        Command::Iso(args) => iso::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Canon(args) => canon::run(&args),
        Command::Entails(args) => entails::run(&args),
        Command::Lean(args) => lean::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Subset(args) => subset::run(&args),
        Command::Split(args) => split::run(&args),
        Command::Patch(args) => patch::run(&args),
        Command::Export(args) => export::run(&args),
        Command::Stats(args) => stats::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Completions(args) => manual::completions(&args, Cli::command()),
        Command::Man(args) => manual::page(&args, Cli::command()),
    }
}

impl Cli {
    /// Runs the command on this thread, which is to do nothing else, and returns whether its answer is yes.
    #[allow(dead_code, reason = "for the Python module")]
    pub(crate) fn run_for(self, embedder: std::sync::Arc<dyn Embedder>) -> Result<bool> {
        embedder::EMBEDDER.set(Some(embedder));
        run(self.command).map(|answer| matches!(answer, Answer::Yes))
    }
}

/// Runs the command as all that this process does, and returns its exit code.
pub(crate) fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    return_large_blocks();
    let command = Cli::parse_from(arguments).command;
    match signals::install().map_err(|error| Error::io("signal handling", error)).and_then(|()| run(command)) {
        Ok(answer) => answer as u8,
        Err(error) => {
            console::say(&error);
            if matches!(error, Error::Undecided { .. }) { 3 } else { 2 }
        }
    }
}
