//! Comparing whole stores. Ground statements stream past; the others are taken component by component.

mod canon;
mod comparer;
mod components;
mod diff;
mod grouping;
mod hom;
mod iso;
mod ordinals;
#[cfg(test)]
mod tests;
mod work;

pub use canon::HashAlgorithm;
pub use comparer::Comparer;
pub use diff::Diff;
pub(crate) use grouping::group_by_blank_nodes;
pub use hom::Core;
pub use iso::{Bijection, Difference, Isomorphism};
