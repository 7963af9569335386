//! Isomorphism: whether the components of two stores can be paired, each with one that differs only in labels.

mod bijection;
mod classes;
mod form;
mod graph;
mod pieces;
mod problem;
mod refine;
mod search;
mod twins;

pub use bijection::Bijection;
pub(super) use form::spread;
pub(super) use twins::{Piles, Twins};

use super::comparer::Comparer;
use super::components::Parted;
use super::ordinals::statement_at;
use crate::error::Result;
use crate::merge::{Runtime, Spool};
use crate::store::Store;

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
    ///
    /// That comes on top of the memory, with all its labels; [`bijection`](Self::bijection) does without.
    pub fn iso(&self, a: &Store, b: &Store) -> Result<Isomorphism> {
        let bijection = match self.bijection(a, b)? {
            Ok(bijection) => bijection,
            Err(difference) => return Ok(Isomorphism::No(difference)),
        };
        let mut mapping = Vec::with_capacity(bijection.len() as usize);
        bijection.try_for_each(|node, image| {
            mapping.push((node.to_owned(), image.to_owned()));
            Ok(())
        })?;
        Ok(Isomorphism::Yes(mapping))
    }

    /// As [`iso`](Self::iso), within the memory: the bijection if there is one, and else a difference.
    pub fn bijection<'s>(&self, a: &'s Store, b: &'s Store) -> Result<Result<Bijection<'s>, Difference>> {
        let (pool, stores) = (self.resources.pool()?, [a, b]);
        let mut parted = Parted::new(&stores, [true; 2], Runtime::new(&self.resources, &pool, None), None)?;
        let no = |(side, ordinal): (usize, u64), is_ground, runtime: &Runtime<'_>| {
            let statement = statement_at(stores[side], ordinal, runtime)?;
            Ok(Err(Difference { statement, in_first: side == 0, is_ground }))
        };
        let mut lone = None;
        parted.compare_ground(|[ours, theirs]| {
            lone = match (ours.first(), theirs.first()) {
                // The earlier one, which is the same however the walk is cut.
                (Some(ours), Some(theirs)) if parted.joint.quad(1, *theirs)? < parted.joint.quad(0, *ours)? => {
                    Some((1, *theirs))
                }
                (Some(ours), _) => Some((0, *ours)),
                (None, theirs) => theirs.map(|theirs| (1, *theirs)),
            };
            Ok(lone.is_some())
        })?;
        if let Some(lone) = lone {
            return no(lone, true, &parted.runtime);
        }
        let (piles, statements) = Piles::of(&mut parted)?;
        let (runtime, mut work) = (&parted.runtime, self.begin_search(&statements)?);
        let mut twins = Twins::new(Some(Spool::new(runtime, 1)));
        let (left, uneven) = twins.pair(piles, runtime)?;
        if let Some(witness) =
            uneven.map_or_else(|| twins.search(left, runtime, &mut work)?.witness(), |found| Ok(Some(found)))?
        {
            return no(witness, false, runtime);
        }
        let is_whole = statements == [twins.statements(); 2]
            && parted.labels.iter().all(|labels| labels.len() >= twins.node_count());
        assert!(is_whole, "every statement is in a component, and no node in two");
        let nodes = twins.nodes.take().expect("given above");
        nodes.flush(&pool)?;
        Ok(Ok(Bijection { labels: parted.labels, nodes, len: twins.node_count(), resources: self.resources.clone() }))
    }
}
