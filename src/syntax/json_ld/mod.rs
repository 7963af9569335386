//! JSON-LD 1.1 to RDF.
//!
//! ```text
//! outline                 plan                       portion             tape          expander
//! finds large arrays ───▶ expands what is around ──▶ some items, for ──▶ one item, ──▶ its statements
//! and cuts in them        them, divides them         any thread          as tokens
//! ```

mod canonical;
mod context;
mod contexts;
mod definition;
mod entries;
mod expander;
mod keyword;
mod nodes;
mod outline;
mod place;
mod plan;
mod portion;
mod processor;
mod records;
mod remote;
mod salvage;
mod strings;
mod tape;
mod terms;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use contexts::Contexts;
pub(crate) use outline::{LARGE, Outline, Section, Summary};
pub(crate) use plan::plan;
pub(crate) use portion::Portion;
pub(crate) use records::has_records;
pub(crate) use remote::Options;
