//! Arrays, sets and lists of IDs that any thread reads and writes at any place. They are in memory
//! if they fit their budget, and else in a temporary file behind a cache of pages.

mod lists;
mod marks;
mod table;

pub(crate) use lists::Lists;
pub(crate) use marks::{Marks, Ranks};
pub(crate) use table::Table;
