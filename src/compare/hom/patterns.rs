//! The components that are to be mapped, the small ones first, and the facts that they may be mapped onto.

use super::facts::{Fact, Indexes};
use super::universe::{Universe, fact_of};
use crate::compare::components::{Component, Gathered, Written, mix};
use crate::compare::work::Work;
use crate::error::Result;
use crate::merge::{Key, Runtime, Sorted, Sorter, Spool, fours, push_four};
use crate::sys::Pages;

/// A task gets components with about so many statements.
const TASK_STATEMENTS: usize = 256;

/// A small one may settle the question before a large one spends the budget.
pub(super) struct Patterns(Sorted);

fn key(statements: usize, first_ordinal: u64) -> Key {
    [statements as u64, first_ordinal]
}

/// Lets through the facts that agree with some statement on its ground terms, and a few others.
struct Sieve {
    /// By a hash of the predicate: a bit for each set of places where its statements have variables.
    masks: Vec<u8>,
    bits: Pages<u8>,
}

impl Sieve {
    fn slot(fact: Fact) -> usize {
        usize::from(mix(0, fact.relation) as u16)
    }

    /// A byte, and two bits in it.
    fn place(&self, fact: Fact, mask: u8) -> (usize, u8) {
        let hash = (0..3)
            .filter(|at| mask >> at & 1 == 0)
            .fold(mix(fact.relation, mask.into()), |hash, at| mix(hash, fact.args[at]));
        ((hash >> 6) as usize % self.bits.len(), 1 << (hash & 7) | 1 << (hash >> 3 & 7))
    }

    fn add(&mut self, fact: Fact, mask: u8) {
        let (byte, bits) = self.place(fact, mask);
        self.masks[Self::slot(fact)] |= 1 << mask;
        self.bits[byte] |= bits;
    }

    fn passes(&self, fact: Fact) -> bool {
        let masks = self.masks[Self::slot(fact)];
        (0..8)
            .filter(|mask| masks >> mask & 1 == 1)
            .map(|mask| self.place(fact, mask))
            .any(|(byte, bits)| self.bits[byte] & bits == bits)
    }
}

impl Patterns {
    pub(super) fn of_store(gathered: Gathered, runtime: &Runtime<'_>) -> Result<Self> {
        let sorter = Sorter::new(runtime, 0);
        gathered.each(
            runtime,
            || sorter.feed(),
            |feed, component| {
                feed.push(key(component.statements.len(), component.statements[0].ordinal), |out| component.write(out))
            },
        )?;
        drop(gathered);
        sorter.finish(runtime).map(Self)
    }

    pub(super) fn of_pile(pile: Sorted, runtime: &Runtime<'_>) -> Result<Self> {
        let sorter = Sorter::new(runtime, 0);
        pile.each_bucket(runtime.pool, |_, cursor| {
            let mut feed = sorter.feed();
            cursor.each(|record| {
                feed.push_bytes(key(Written::of(record).len(), Written::of(record).first_ordinal()), record.content())
            })
        })?;
        drop(pile);
        sorter.finish(runtime).map(Self)
    }

    pub(super) fn each(&self, mut visit: impl FnMut(Component) -> Result<()>) -> Result<()> {
        self.0.all()?.each(|record| visit(Written::of(record).read()))
    }

    /// The first result of `search`, which runs on all threads.
    pub(super) fn find<T: Send>(
        &self,
        (runtime, work): (&Runtime<'_>, &mut Work),
        search: impl Fn(&Component, &mut Work) -> Result<Option<T>> + Sync,
    ) -> Result<Option<T>> {
        /// About what a search takes for a statement.
        const STATEMENT_BYTES: usize = 1000;
        let (mut cursor, mut found) = (self.0.all()?, None);
        runtime.observer.phase("search", Some(self.0.len()));
        while found.is_none() && cursor.peek().is_some() {
            let (mut tasks, mut statements) = (Vec::<Vec<Component>>::new(), 0);
            let room = (runtime.workspace / 8 / STATEMENT_BYTES).clamp(1, 1 << 20);
            while let Some(written) = cursor.peek().map(Written::of).filter(|_| statements < room) {
                tasks.resize_with(tasks.len().max(1 + statements / TASK_STATEMENTS), Vec::new);
                tasks[statements / TASK_STATEMENTS].push(written.read());
                statements += written.len();
                cursor.advance()?;
            }
            let task = |(): &mut (), index: usize, work: &mut Work| {
                runtime.observer.advance(tasks[index].len() as u64);
                tasks[index].iter().find_map(|component| search(component, work).transpose()).transpose()
            };
            found = work.share((runtime.pool, tasks.len()), task, |found| found)?;
        }
        Ok(found)
    }

    /// Of the first store. Those that no statement of a pattern can become change nothing, and most of them are left out.
    pub(super) fn facts(&self, universe: &Universe<'_, '_>, runtime: &Runtime<'_>) -> Result<Indexes> {
        runtime.observer.phase("index", None);
        let bytes = (self.0.bytes() as usize / 2).min(runtime.workspace / 8).max(1);
        let mut sieve = Sieve { masks: vec![0; 1 << u16::BITS], bits: Pages::zeroed(bytes)? };
        self.each(|component| {
            for fact in universe.statements(&component) {
                sieve.add(fact, (0..3).map(|at| u8::from(universe.is_variable(fact.args[at])) << at).sum());
            }
            Ok(())
        })?;
        let (column, sifted) = (&universe.joint.aligned.quads()[0], Spool::new(runtime, 1));
        let blocks = if self.0.len() > 0 { column.0.quad_blocks.len() } else { 0 };
        column.each_block(0..blocks, runtime.pool, |_, quads| {
            let mut dealer = sifted.dealer();
            quads
                .iter()
                .filter(|quad| sieve.passes(fact_of(**quad)))
                .try_for_each(|quad| dealer.push(0, |out| push_four(out, *quad)))
        })?;
        drop(sieve);
        sifted.flush(runtime.pool)?;
        Indexes::new(column.0.totals.quads + universe.all_insides().count() as u64, runtime, move |add| {
            for piece in sifted.pieces(0) {
                fours(&piece?).try_for_each(|quad| add(fact_of(quad)))?;
            }
            universe.all_insides().try_for_each(add)
        })
    }
}
