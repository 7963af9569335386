//! Reading inputs in parallel, with results that do not depend on how they were split.
//!
//! ```text
//! reader                   task                     reorder buffer           reporter
//! opens an input,  chunks  parses one,      events  puts them back in the    counts lines,
//! cuts it up      ───────▶ feeds the sink  ───────▶ order of the input  ───▶ reports faults
//! ```
//!
//! Every thread does any of these; the scheduler tells it which.

mod carried;
mod clashes;
mod consume;
mod divided;
mod event;
mod excerpt;
mod json_ld;
mod parser;
mod paths;
mod progress;
mod reader;
mod reading;
mod reorder;
mod report;
mod reporter;
mod scheduler;
mod scopes;
mod sink;
mod statements;
mod task;
#[cfg(test)]
mod tests;
mod whole;

pub use parser::Parser;
pub(crate) use progress::{Counts, Position, Progress};
pub use report::Report;
pub(crate) use sink::{Sink, Taken};
pub use statements::Statements;
