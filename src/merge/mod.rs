//! The k-way merge of stores, which serves `merge` and loads that are larger than memory.
//!
//! Merging the dictionaries maps each store's IDs monotonically, so its quads stay sorted and are
//! merged in turn. Nothing is sorted again. The external sorts of the other operations are here too.

mod align;
mod buckets;
mod columns;
mod id_map;
mod packed;
mod rename;
mod runtime;
mod sorter;
mod spool;
mod stores;
mod tiers;
mod walk;

pub(crate) use align::{Aligned, align};
pub(crate) use buckets::{Cursor, Feed, Key, Record, Scale, Sorted, Sorter, scattered};
#[cfg(test)]
pub(crate) use columns::Terms;
pub(crate) use columns::{Column, Quads};
pub(crate) use packed::{Packed, fours, push_four, push_list};
pub(crate) use rename::Rename;
pub(crate) use runtime::Runtime;
pub(crate) use sorter::{QuadSorter, TextSorter};
pub(crate) use spool::{Dealer, Spool};
pub(crate) use stores::amend;
#[cfg(test)]
pub(crate) use stores::merge;
pub(crate) use tiers::{Tiers, merge_in_tiers};
pub(crate) use walk::{Decoded, Walk};
