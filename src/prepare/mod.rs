//! Making stores ready for a triple store: subsets, patches, and files of one size.

mod kept;
mod patch;
mod reach;
mod split;
mod subset;
#[cfg(test)]
mod tests;

pub use patch::Patched;
pub use split::{Split, Splitter};
pub use subset::{Subset, Subsetted};
