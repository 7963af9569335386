//! The k-way merge of stores, which serves `merge` and loads that are larger than memory.
//!
//! Merging the dictionaries maps each store's IDs monotonically, so its quads stay sorted and are
//! merged in turn. Nothing is sorted again.

mod align;
mod columns;
mod id_map;
mod rename;
mod runtime;
mod sorter;
mod stores;
mod tiers;
mod walk;

pub(crate) use align::{Aligned, align};
pub(crate) use columns::{Quads, Terms};
pub(crate) use rename::Rename;
pub(crate) use runtime::Runtime;
pub(crate) use sorter::{QuadSorter, TextSorter};
#[cfg(test)]
pub(crate) use stores::merge;
pub(crate) use tiers::{Tiers, merge_in_tiers};
pub(crate) use walk::{Decoded, Walk};
