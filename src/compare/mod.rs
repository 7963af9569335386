//! Comparing whole stores. Ground statements stream past; only those with blank nodes are held.

mod canon;
mod comparer;
mod diff;
mod hom;
mod iso;
mod split;
mod work;

use std::ops::ControlFlow;

pub use canon::HashAlgorithm;
pub use comparer::Comparer;
pub use diff::Diff;
pub use hom::Core;

use crate::error::Result;
use crate::merge::Runtime;
use crate::store::Store;
use split::{Joint, statement_at};

/// Whether two datasets are the same up to the labels of their blank nodes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Isomorphism {
    /// They are. Each blank node of the first is paired with its image, both with their `_:`.
    Yes(Vec<(String, String)>),
    /// They are not.
    No(Difference),
}

/// A statement that shows two datasets to differ.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// As N-Quads, without the line end.
    pub statement: String,
    /// Whether it is a statement of the first dataset or of the second.
    pub in_first: bool,
    /// If it is ground, the other dataset lacks it. If not, the other has fewer copies, or none,
    /// of the structure of blank nodes that it belongs to.
    pub is_ground: bool,
}

impl Comparer {
    /// Decides dataset isomorphism exactly. A yes rests on a bijection that was checked.
    pub fn iso(&self, a: &Store, b: &Store) -> Result<Isomorphism> {
        let pool = self.resources.pool()?;
        let (runtime, stores) = (Runtime::new(&self.resources, &pool, None), [a, b]);
        let no = |(side, ordinal): (usize, u64), is_ground| {
            let statement = statement_at(stores[side], ordinal, &runtime)?;
            Ok(Isomorphism::No(Difference { statement, in_first: side == 0, is_ground }))
        };
        let (joint, mut lone) = (Joint::new(&stores, &runtime, None)?, None);
        let held = joint.split([true; 2], &runtime, |alone| {
            lone = (0..).zip(alone).find_map(|(side, ordinals)| Some((side, *ordinals.first()?)));
            Ok(if lone.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        let Some(held) = held else { return no(lone.expect("the reason for the break"), true) };
        let matching = iso::match_components(&joint, &held, true, &mut self.begin_search(&held))?;
        if let Some((side, statement)) = matching.lone {
            return no((side, held[side][statement].ordinal), false);
        }
        let [ours, theirs] = &matching.structures;
        let pair = |(label, partner): (&&[u8], &u32)| {
            Ok((a.text(label)?.to_owned(), b.text(theirs.labels[*partner as usize])?.to_owned()))
        };
        let mut mapping =
            ours.labels.iter().zip(matching.partners[0].iter().flatten()).map(pair).collect::<Result<Vec<_>>>()?;
        mapping.sort_unstable();
        Ok(Isomorphism::Yes(mapping))
    }
}
