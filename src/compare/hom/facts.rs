//! The statements that a pattern may be mapped onto, indexed for any choice of known terms.

use std::ops::Range;

use ahash::AHashMap;

use super::index::Index;
use crate::error::Result;
use crate::merge::{QuadSorter, Runtime};
use crate::store::IdQuad;

/// A relation and its three arguments. A quad is its predicate with subject, object and graph;
/// a triple term is its predicate, marked, with the term itself, its subject and its object.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Tuple<T> {
    pub(super) relation: u64,
    pub(super) args: [T; 3],
}

/// Marks the relation of a triple term.
pub(super) const TRIPLE_TERM: u64 = 1 << 62;

pub(super) type Fact = Tuple<u64>;

/// Facts that agree on some arguments: a stretch of one index.
#[derive(Clone)]
pub(super) struct Matches {
    rotation: usize,
    range: Range<usize>,
}

impl Matches {
    /// With those that were removed.
    pub(super) fn len(&self) -> usize {
        self.range.len()
    }
}

/// Facts sorted three times, with the arguments rotated by 0, 1 and 2, so that every set of known
/// arguments is a prefix in one of them.
pub(super) struct Indexes(Vec<Index>);

/// The facts as one search sees them.
pub(super) struct Facts<'i> {
    indexes: &'i [Index],
    /// For each entry of each index that was removed, a later one to go on from.
    onward: [AHashMap<usize, usize>; 3],
}

fn rotated(Fact { relation, args }: Fact, by: usize) -> IdQuad {
    [relation, args[by % 3], args[(by + 1) % 3], args[(by + 2) % 3]]
}

fn fact([relation, args @ ..]: IdQuad) -> Fact {
    Fact { relation, args }
}

/// Takes a fact.
pub(super) type Add<'a> = &'a mut (dyn FnMut(Fact) -> Result<()> + Send);

impl Indexes {
    /// Of the facts that `produce` adds, outside the pool. There are about `expected` at most.
    pub(super) fn new(
        expected: u64,
        runtime: &Runtime<'_>,
        produce: impl FnOnce(Add<'_>) -> Result<()>,
    ) -> Result<Self> {
        let sorter = |expected| QuadSorter::new(runtime, runtime.workspace / 4, expected);
        let (mut first, mut count, budget) = (sorter(expected)?, 0, runtime.workspace / 8);
        produce(&mut |fact| {
            count += 1;
            first.push(rotated(fact, 0))
        })?;
        let mut indexes = vec![Index::new(first, count, budget, runtime)?];
        for by in [1, 2] {
            let mut next = sorter(count as u64)?;
            (0..indexes[0].len()).try_for_each(|at| next.push(rotated(fact(indexes[0].get(at)?), by)))?;
            indexes.push(Index::new(next, count, budget, runtime)?);
        }
        Ok(Self(indexes))
    }

    pub(super) fn facts(&self) -> Facts<'_> {
        Facts { indexes: &self.0, onward: Default::default() }
    }
}

impl Facts<'_> {
    pub(super) fn matching(&self, relation: u64, known: [Option<u64>; 3]) -> Result<Matches> {
        let rotation = (0..3).find(|at| known[*at].is_some() && known[(at + 2) % 3].is_none()).unwrap_or(0);
        let bound = |unknown| rotated(Fact { relation, args: known.map(|arg| arg.unwrap_or(unknown)) }, rotation);
        Ok(Matches { rotation, range: self.indexes[rotation].between(&bound(0), &bound(u64::MAX))? })
    }

    /// Takes the next fact that is still there from `matches`, and returns its arguments.
    pub(super) fn next(&mut self, matches: &mut Matches) -> Result<Option<[u64; 3]>> {
        let (onward, mut at) = (&mut self.onward[matches.rotation], matches.range.start);
        while let Some(next) = onward.get(&at).copied() {
            let further = onward.get(&next).copied().unwrap_or(next);
            onward.insert(at, further);
            at = further;
        }
        matches.range.start = matches.range.end.min(at + 1);
        let found = (at < matches.range.end).then(|| self.indexes[matches.rotation].get(at)).transpose()?;
        Ok(found.map(|found| fact(rotated(fact(found), 3 - matches.rotation)).args))
    }

    pub(super) fn remove(&mut self, fact: Fact) -> Result<()> {
        for (by, (index, onward)) in self.indexes.iter().zip(&mut self.onward).enumerate() {
            index
                .between(&rotated(fact, by), &rotated(fact, by))?
                .for_each(|at| _ = onward.entry(at).or_insert(at + 1));
        }
        Ok(())
    }
}
