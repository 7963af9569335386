//! Dropping and changing statements between the parser and whatever takes them.

mod changes;
mod options;
mod sieve;
mod term_set;
mod values;

pub use options::Filter;
pub(crate) use sieve::Sieve;
pub(crate) use values::{Value, each_value};
