//! Pairing each component with an isomorphic one of the other store, its *twin*, as far as there are any.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::classes::Classes;
use super::form::Former;
use crate::compare::components::{Gathered, OneAtATime, Parted, Written};
use crate::compare::work::Work;
use crate::error::Result;
use crate::merge::{Cursor, Record, Runtime, Sorted, Sorter, Spool};

/// Components of two stores. While twins are sought, each is under its fingerprint, and both piles have the same buckets.
pub(in crate::compare) struct Piles(pub(in crate::compare) [Sorted; 2]);

/// A store, and the ordinal of a statement whose component it has more often than the other store.
pub(in crate::compare) type Witness = (usize, u64);

/// What has been paired.
pub(in crate::compare) struct Twins {
    /// Packed lists: the nodes of a component of the first store, then their images. Only if they are wanted.
    pub(in crate::compare) nodes: Option<Spool>,
    node_count: AtomicU64,
    /// Of one store.
    statements: AtomicU64,
}

/// The least fingerprint that is left.
fn next_fingerprint(cursors: &[Cursor<'_>; 2]) -> Option<u64> {
    cursors.iter().filter_map(Cursor::first).min()
}

impl Piles {
    pub(in crate::compare) fn finish([ours, theirs]: [Sorter; 2], runtime: &Runtime<'_>) -> Result<Self> {
        Ok(Self([ours.finish(runtime)?, theirs.finish(runtime)?]))
    }

    /// The components of both stores in their forms, and how many statements each store has in them.
    pub(in crate::compare) fn of(parted: &mut Parted<'_, '_>) -> Result<(Self, [u64; 2])> {
        let pile_up = |gathered: &Gathered, sorter: Sorter, runtime: &Runtime<'_>| {
            runtime.observer.phase("fingerprint", Some(gathered.statements));
            gathered.each(
                runtime,
                || (Former::default(), sorter.feed()),
                |(former, feed), component| feed.push([former.form(component)?, 0], |out| component.write(out)),
            )?;
            Result::<_>::Ok((sorter, gathered.statements))
        };
        let gathered = parted.gather(0)?;
        let (ours, our_count) = pile_up(&gathered, Sorter::new(&parted.runtime, gathered.bytes()), &parted.runtime)?;
        drop(gathered);
        let ours = ours.finish(&parted.runtime)?;
        let (theirs, their_count) = pile_up(&parted.gather(1)?, Sorter::like(&parted.runtime, &ours), &parted.runtime)?;
        Ok((Self([ours, theirs.finish(&parted.runtime)?]), [our_count, their_count]))
    }

    pub(in crate::compare) fn is_one_sided(&self) -> bool {
        self.0.iter().any(|pile| pile.len() == 0)
    }

    fn cursors(&self, bucket: usize) -> Result<[Cursor<'_>; 2]> {
        Ok([self.0[0].bucket(bucket)?, self.0[1].bucket(bucket)?])
    }

    /// The first statement of the first component that is left.
    pub(in crate::compare) fn witness(&self) -> Result<Option<Witness>> {
        let first =
            |side: usize| Ok(self.0[side].all()?.peek().map(|record| (side, Written::of(record).first_ordinal())));
        first(0).transpose().or_else(|| first(1).transpose()).transpose()
    }

    /// Gives the same form to all isomorphic components. That is the part that can take long.
    pub(in crate::compare) fn classified(&self, runtime: &Runtime<'_>, work: &mut Work) -> Result<Self> {
        runtime.observer.phase("search", None);
        let (sorters, large) = (self.0.each_ref().map(|pile| Sorter::like(runtime, pile)), OneAtATime::new(runtime));
        let search = |(): &mut (), bucket, work: &mut Work| {
            let (mut cursors, mut feeds) = (self.cursors(bucket)?, sorters.each_ref().map(Sorter::feed));
            while let Some(fingerprint) = next_fingerprint(&cursors) {
                let is_shared = cursors.iter().all(|cursor| cursor.first() == Some(fingerprint));
                let (mut turn, mut classes) = (None, Classes::default());
                for (cursor, feed) in cursors.iter_mut().zip(&mut feeds) {
                    while let Some(record) = cursor.peek_at(fingerprint) {
                        if is_shared {
                            large.admit(Written::of(record).len(), &mut turn);
                            let mut component = Written::of(record).read();
                            classes.classify(&mut component, work)?;
                            feed.push(record.key(), |out| component.write(out))?;
                        } else {
                            feed.copy(record)?;
                        }
                        cursor.advance()?;
                    }
                }
            }
            Ok(())
        };
        work.share((runtime.pool, self.0[0].buckets()), search, |()| None::<()>)?;
        Self::finish(sorters, runtime)
    }
}

impl Twins {
    pub(in crate::compare) fn new(nodes: Option<Spool>) -> Self {
        Self { nodes, node_count: AtomicU64::new(0), statements: AtomicU64::new(0) }
    }

    pub(in crate::compare) fn node_count(&self) -> u64 {
        self.node_count.load(Relaxed)
    }

    pub(in crate::compare) fn statements(&self) -> u64 {
        self.statements.load(Relaxed)
    }

    /// Pairs the components whose forms are the same bytes, which checks each pair statement by
    /// statement. Returns the others, and a witness if the stores have some fingerprint unequally often.
    pub(in crate::compare) fn pair(&self, piles: Piles, runtime: &Runtime<'_>) -> Result<(Piles, Option<Witness>)> {
        runtime.observer.phase("match", Some(piles.0.iter().map(Sorted::len).sum()));
        // Those that are left may each take a search, so they get as many buckets as there can be.
        let (left, mut witness) = (
            piles.0.each_ref().map(|_| Sorter::in_buckets(runtime, piles.0[0].buckets().max(runtime.pool.tasks()))),
            None,
        );
        let pair_bucket = |(): &mut (), bucket| {
            let (mut cursors, mut left) = (piles.cursors(bucket)?, left.each_ref().map(Sorter::feed));
            let (mut pairs, mut witness) = (self.nodes.as_ref().map(Spool::dealer), None);
            let (before, mut nodes, mut statements) = (cursors[0].index() + cursors[1].index(), 0, 0);
            while let Some(fingerprint) = next_fingerprint(&cursors) {
                let (mut counts, mut firsts) = ([0, 0], [None; 2]);
                loop {
                    let records = cursors.each_ref().map(|cursor| cursor.peek_at(fingerprint));
                    let (side, record): (usize, Record<'_>) = match records {
                        [None, None] => break,
                        [Some(ours), None] => (0, ours),
                        [None, Some(theirs)] => (1, theirs),
                        [Some(ours), Some(theirs)] => match [ours, theirs].map(Written::of) {
                            [a, b] if a.order() < b.order() => (0, ours),
                            [a, b] if a.form != b.form => (1, theirs),
                            [a, b] => {
                                (nodes, statements) = (nodes + a.node_count(), statements + a.len() as u64);
                                if let Some(pairs) = &mut pairs {
                                    pairs.push(0, |out| {
                                        [a.nodes, b.nodes].iter().for_each(|list| out.extend_from_slice(list))
                                    })?;
                                }
                                cursors.iter_mut().try_for_each(Cursor::advance)?;
                                continue;
                            }
                        },
                    };
                    counts[side] += 1u64;
                    firsts[side].get_or_insert((side, Written::of(record).first_ordinal()));
                    left[side].copy(record)?;
                    cursors[side].advance()?;
                }
                witness = witness.or(firsts[usize::from(counts[0] < counts[1])].filter(|_| counts[0] != counts[1]));
            }
            self.node_count.fetch_add(nodes, Relaxed);
            self.statements.fetch_add(statements, Relaxed);
            runtime.observer.advance(cursors[0].index() + cursors[1].index() - before);
            Ok(witness)
        };
        runtime.pool.ordered(piles.0[0].buckets(), pair_bucket, |found| {
            witness = witness.or(found);
            Ok(())
        })?;
        drop(piles);
        Ok((Piles::finish(left, runtime)?, witness))
    }

    /// Pairs what is left after [`pair`](Self::pair) and has a twin all the same. Returns the rest.
    pub(in crate::compare) fn search(&self, left: Piles, runtime: &Runtime<'_>, work: &mut Work) -> Result<Piles> {
        if left.is_one_sided() {
            return Ok(left);
        }
        let classified = left.classified(runtime, work)?;
        drop(left);
        self.pair(classified, runtime).map(|(left, _)| left)
    }
}
