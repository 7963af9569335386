//! Bringing the statements of each component together: one pass to find the components, one to deal the statements.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ahash::AHashMap;

use super::component::{Component, OneAtATime};
use super::joint::Joint;
use super::labels::Labels;
use super::roots::{Forest, Windows, find_roots};
use super::statement::Statement;
use crate::error::{Error, Result};
use crate::merge::{Dealer, Packed, Quads, Runtime, Sorted, Sorter, Spool, push_four, scattered};
use crate::store::IdQuad;

/// What a statement takes in a record, more or less.
const STATEMENT_BYTES: u64 = 16;
/// The nodes and links of a component are numbered in 32 bits.
const MOST_STATEMENTS: usize = 1 << 29;

/// The statements with blank nodes that a store does not keep under their first node, or not in
/// a shape that shows the others: those with a ground subject, or with blank nodes in a triple term.
pub(super) struct Strays {
    windows: Windows,
    /// By the window of their first node.
    spool: Spool,
}

/// One thread's way into them.
pub(super) struct StrayDealer<'s>(Windows, Dealer<'s>);

impl Strays {
    pub(super) fn new(nodes: u64, runtime: &Runtime<'_>) -> Self {
        let windows = Windows::new(nodes, runtime);
        Self { windows, spool: Spool::new(runtime, windows.count()) }
    }

    pub(super) fn dealer(&self) -> StrayDealer<'_> {
        StrayDealer(self.windows, self.spool.dealer())
    }

    /// Calls `visit` on all threads with some of a window's statements.
    fn each(
        &self,
        window: usize,
        runtime: &Runtime<'_>,
        visit: impl Fn(&mut dyn Iterator<Item = Statement>) -> Result<()> + Sync,
    ) -> Result<()> {
        self.spool.each_piece(window, runtime.pool, |piece| {
            let mut packed = Packed::new(piece, 0);
            visit(&mut std::iter::from_fn(|| {
                let ordinal = (!packed.is_empty()).then(|| packed.four()[0])?;
                Some(Statement::read(&mut packed, &mut [0; 4], ordinal))
            }))
        })
    }
}

impl StrayDealer<'_> {
    pub(super) fn push(&mut self, statement: &Statement) -> Result<()> {
        self.1.push(self.0.of(statement.first_node()), |out| {
            push_four(out, [statement.ordinal, 0, 0, 0]);
            statement.push(out, &mut [0; 4]);
        })
    }
}

/// The statements with blank nodes of one store, by component.
pub(in crate::compare) struct Gathered {
    /// Stretches of statements, under their scattered root and their first ordinal.
    stretches: Sorted,
    pub(in crate::compare) statements: u64,
}

/// Calls `visit` on all threads with stretches of the quads that have these nodes as subjects, and the ordinal of the first.
fn each_stretch(
    (column, first_node): (&Quads<'_>, u64),
    nodes: Range<u64>,
    runtime: &Runtime<'_>,
    visit: impl Fn(u64, &[IdQuad]) -> Result<()> + Sync,
) -> Result<()> {
    let subjects = first_node + nodes.start..first_node + nodes.end;
    column.each_block(column.blocks_of(subjects.clone())?, runtime.pool, |first, quads| {
        let [start, end] = [subjects.start, subjects.end].map(|bound| quads.partition_point(|quad| quad[0] < bound));
        visit(first + start as u64, &quads[start..end])
    })
}

pub(super) fn gather(
    joint: &Joint<'_>,
    side: usize,
    labels: &Labels<'_>,
    strays: Strays,
    runtime: &Runtime<'_>,
) -> Result<Gathered> {
    let (windows, first_node) = (strays.windows, joint.first_node);
    let nodes = 0..labels.len();
    strays.spool.flush(runtime.pool)?;
    let link = |forest: &Forest<'_>| {
        // The store's own IDs show the links as well, and need no map.
        let first_node = labels.first_id();
        each_stretch((&Quads(labels.store, None), first_node), nodes.clone(), runtime, |_, quads| {
            let mut links = Vec::with_capacity(quads.len());
            for quad in quads {
                let others = quad[1..].iter().filter(|id| **id >= first_node);
                links.extend(others.map(|id| [quad[0] - first_node, id - first_node]));
            }
            forest.link(&links)
        })?;
        (0..windows.count()).try_for_each(|window| {
            strays.each(window, runtime, |statements| {
                let mut links = Vec::new();
                for statement in statements {
                    let first = statement.first_node();
                    statement.each_node(|node| links.extend((node != first).then_some([first, node])));
                }
                forest.link(&links)
            })
        })
    };
    let column = &joint.aligned.quads()[side];
    let blocks = &column.0.quad_blocks[column.blocks_of(first_node..first_node + nodes.end)?];
    let expected = strays.spool.records() + blocks.iter().map(|block| block.extent.count as u64).sum::<u64>();
    let (sorter, count) = (Sorter::new(runtime, expected * STATEMENT_BYTES), AtomicU64::new(strays.spool.records()));
    find_roots(windows, runtime, link, |window, forest| {
        strays.each(window, runtime, |statements| {
            let mut feed = sorter.feed();
            for statement in statements {
                let key = [scattered(forest.root(statement.first_node())), statement.ordinal];
                feed.push(key, |out| statement.push(out, &mut [0; 4]))?;
            }
            Ok(())
        })?;
        each_stretch((column, first_node), windows.nodes(window), runtime, |mut ordinal, mut quads| {
            let (mut feed, mut dealt) = (sorter.feed(), 0);
            while let Some(first) = quads.first() {
                let root = forest.root(first[0] - first_node);
                let belongs =
                    |quad: &&IdQuad| forest.root(quad[0] - first_node) == root && !joint.is_unground_triple(quad[2]);
                let length = quads.iter().take_while(belongs).count();
                if length > 0 {
                    feed.push([scattered(root), ordinal], |out| {
                        let mut before = [0; 4];
                        quads[..length]
                            .iter()
                            .for_each(|quad| Statement::of(quad, first_node, 0).push(out, &mut before));
                    })?;
                }
                (quads, ordinal, dealt) =
                    (&quads[length.max(1)..], ordinal + length.max(1) as u64, dealt + length as u64);
            }
            runtime.observer.advance(dealt);
            count.fetch_add(dealt, Relaxed);
            Ok(())
        })
    })?;
    drop(strays);
    Ok(Gathered { stretches: sorter.finish(runtime)?, statements: count.into_inner() })
}

impl Gathered {
    /// About what its components take as records.
    pub(in crate::compare) fn bytes(&self) -> u64 {
        self.statements * STATEMENT_BYTES
    }

    /// Calls `visit` with each statement, and whether it is the first of its component. The order
    /// depends on the store alone, and no component is held.
    pub(in crate::compare) fn stream(&self, mut visit: impl FnMut(&Statement, bool) -> Result<()>) -> Result<()> {
        let mut root = None;
        self.stretches.all()?.each(|record| {
            let (mut packed, mut before) = (record.packed(), [0; 4]);
            while !packed.is_empty() {
                let is_first = root.replace(record.key()[0]) != Some(record.key()[0]);
                visit(&Statement::read(&mut packed, &mut before, 0), is_first)?;
            }
            Ok(())
        })
    }

    /// Calls `visit` with each component, on all threads. `begin` makes the buffers that serve it for a while.
    pub(in crate::compare) fn each<S>(
        &self,
        runtime: &Runtime<'_>,
        begin: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, &mut Component) -> Result<()> + Sync,
    ) -> Result<()> {
        let large = OneAtATime::new(runtime);
        self.stretches.each_bucket(runtime.pool, |_, mut cursor| {
            let (mut buffers, mut done) = (None, 0);
            while let Some(root) = cursor.first() {
                let (state, component, numbers) =
                    buffers.get_or_insert_with(|| (begin(), Component::default(), AHashMap::new()));
                let mut turn = None;
                component.statements.clear();
                while let Some(record) = cursor.peek_at(root) {
                    let (mut packed, mut before, mut ordinal) = (record.packed(), [0; 4], record.key()[1]);
                    while !packed.is_empty() {
                        component.statements.push(Statement::read(&mut packed, &mut before, ordinal));
                        ordinal += 1;
                    }
                    large.admit(component.statements.len(), &mut turn);
                    if component.statements.len() >= MOST_STATEMENTS {
                        let reason = "2^29 statements are connected through blank nodes, which is too many to compare";
                        return Err(Error::Refused(reason.to_owned()));
                    }
                    cursor.advance()?;
                }
                component.number_nodes(numbers);
                done += component.statements.len() as u64;
                let is_large = turn.is_some() || component.nodes.len() > 1 << 12;
                visit(state, component)?;
                // Large buffers would stay on top of the budget, and take long to clear.
                buffers.take_if(|_| is_large);
            }
            runtime.observer.advance(done);
            Ok(())
        })
    }
}
