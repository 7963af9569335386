//! `quadmill._native`, which the package in `python/` is built on.
//!
//! No thread of ours takes the interpreter's lock. The caller's thread asks for events, and so does all
//! that needs Python: reading and writing file objects, callbacks, warnings and signals.

mod arrow;
mod batches;
mod errors;
mod job;
mod store;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgAction, CommandFactory};
use pyo3::prelude::*;

use crate::cli;
use crate::rdf::format::Format;
use crate::resources::Resources;
use crate::terms::TermBuf;

/// Runs the command in this process, and returns its exit code.
#[pyfunction]
fn main(py: Python<'_>, argv: Vec<OsString>) -> u8 {
    py.detach(|| cli::main(argv))
}

/// The options of a command, each with how it takes values: `switch`, `optional`, `one`, `many` or `pairs`.
#[pyfunction]
fn flags(command: &str) -> Vec<(String, &'static str)> {
    let cli = cli::Cli::command();
    let shape = |arg: &clap::Arg| match (arg.get_action(), arg.get_num_args().map(|range| range.min_values())) {
        (ArgAction::SetTrue, _) => "switch",
        (_, Some(0)) => "optional",
        (_, Some(2)) => "pairs",
        (ArgAction::Append, _) => "many",
        _ => "one",
    };
    let arguments = cli.find_subcommand(command).into_iter().flat_map(clap::Command::get_arguments);
    arguments.filter_map(|arg| Some((arg.get_long()?.to_owned(), shape(arg)))).collect()
}

/// The canonical text of a term, its kind, value, datatype, language and direction, and the parts of a triple term.
#[pyfunction]
fn term_parts(text: &str) -> PyResult<(String, Vec<Option<String>>, Vec<String>)> {
    let term: TermBuf = text.parse()?;
    let cells = (0..5).map(|column| term.as_term().cell(column).map(Into::into)).collect();
    let parts = term.as_term().triple().into_iter().flatten().map(|part| part.to_string()).collect();
    Ok((term.into(), cells, parts))
}

/// The syntax that a file's name tells, as `--to` takes it.
#[pyfunction]
fn syntax_of(name: PathBuf) -> Option<&'static str> {
    Format::from_path(name).map(Format::extension)
}

/// For the end of the process: removes the files of operations that are still under way.
#[pyfunction]
fn remove_pending_files() {
    crate::output::remove_pending_files();
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // The machine's limits, and the collector behind rayon's queues, are set up on first use. A fork
    // in the midst of that would leave its child waiting.
    Resources::new();
    crossbeam_epoch::default_collector();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(flags, module)?)?;
    module.add_function(wrap_pyfunction!(term_parts, module)?)?;
    module.add_function(wrap_pyfunction!(syntax_of, module)?)?;
    module.add_function(wrap_pyfunction!(remove_pending_files, module)?)?;
    module.add_class::<job::Job>()?;
    module.add_class::<store::Store>()?;
    module.add_class::<store::Rows>()
}
