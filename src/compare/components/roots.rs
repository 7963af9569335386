//! Connected components by union-find, on all threads and for more nodes than fit in memory.
//!
//! The *root* of a component is its least node. The nodes are cut into windows that fit. Going
//! down through those, a set may hang from a node below the window; where it meets a second such
//! node, a link between the two is passed down. Going up again, each window tells those above it
//! the roots that they asked for.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::error::Result;
use crate::merge::{Dealer, Runtime, Spool, fours, push_four};
use crate::sys::{Pages, prefetch};

/// How the nodes of a store are cut.
#[derive(Clone, Copy)]
pub(super) struct Windows {
    nodes: u64,
    size: u64,
}

impl Windows {
    pub(super) fn new(nodes: u64, runtime: &Runtime<'_>) -> Self {
        let most = (runtime.workspace / 2 / size_of::<u64>()).max(1) as u64;
        Self { nodes, size: nodes.div_ceil(nodes.div_ceil(most).max(1)).max(1) }
    }

    pub(super) fn count(self) -> usize {
        self.nodes.div_ceil(self.size).max(1) as usize
    }

    pub(super) fn of(self, node: u64) -> usize {
        (node / self.size) as usize
    }

    pub(super) fn nodes(self, window: usize) -> Range<u64> {
        window as u64 * self.size..self.nodes.min((window as u64 + 1) * self.size)
    }
}

/// The sets of one window.
pub(super) struct Forest<'f> {
    windows: Windows,
    start: u64,
    /// For each node, how far below it its parent is. Any ancestor will do, so threads need no order among them.
    steps: &'f [AtomicU64],
    /// The links for the windows below.
    links: &'f Spool,
}

fn push_pair(dealer: &mut Dealer<'_>, window: usize, [a, b]: [u64; 2]) -> Result<()> {
    dealer.push(window, |out| push_four(out, [a, b, 0, 0]))
}

fn pairs(piece: &[u8]) -> impl Iterator<Item = [u64; 2]> {
    fours(piece).map(|[a, b, ..]| [a, b])
}

impl Forest<'_> {
    #[inline(always)]
    fn step(&self, node: u64) -> Option<&AtomicU64> {
        self.steps.get(node.wrapping_sub(self.start) as usize)
    }

    /// The top of a node's set, or the node below the window that it hangs from.
    #[inline(always)]
    fn find(&self, mut node: u64) -> u64 {
        while let Some((slot, step)) =
            self.step(node).map(|slot| (slot, slot.load(Relaxed))).filter(|(_, step)| *step > 0)
        {
            let further = self.step(node - step).map_or(0, |slot| slot.load(Relaxed));
            if further > 0 {
                slot.store(step + further, Relaxed);
            }
            node -= step + further;
        }
        node
    }

    /// Joins the sets of each pair of nodes.
    pub(super) fn link(&self, pairs: &[[u64; 2]]) -> Result<()> {
        const AHEAD: usize = 12;
        let mut below = self.links.dealer();
        for (index, mut pair) in pairs.iter().copied().enumerate() {
            if let Some(slot) = pairs.get(index + AHEAD).and_then(|ahead| self.step(ahead[1])) {
                prefetch(slot);
            }
            loop {
                pair = pair.map(|node| self.find(node));
                let [low, high] = [pair[0].min(pair[1]), pair[0].max(pair[1])];
                match self.step(high) {
                    _ if low == high => {}
                    None => push_pair(&mut below, self.windows.of(high), pair)?,
                    Some(slot) if slot.compare_exchange(0, high - low, Relaxed, Relaxed).is_err() => continue,
                    Some(_) => {}
                }
                break;
            }
        }
        Ok(())
    }

    /// The root of a node of the window, once all is linked and flat.
    #[inline(always)]
    pub(super) fn root(&self, node: u64) -> u64 {
        node - self.steps[(node - self.start) as usize].load(Relaxed)
    }

    /// Hangs each node from the top of its set.
    fn flatten(&self, runtime: &Runtime<'_>) {
        let hang = |(index, slot): (usize, &AtomicU64)| {
            let node = self.start + index as u64;
            slot.store(node - self.top(node), Relaxed);
        };
        runtime.pool.install(|| self.steps.par_iter().enumerate().with_min_len(1 << 12).for_each(hang));
    }

    /// As [`find`](Self::find), but it changes nothing, so that it cannot undo another thread's flattening.
    fn top(&self, mut node: u64) -> u64 {
        while let Some(step) = self.step(node).map(|slot| slot.load(Relaxed)).filter(|step| *step > 0) {
            node -= step;
        }
        node
    }
}

/// Calls `link` once, to give all links, and then `visit` with each window and the roots of its nodes.
pub(super) fn find_roots(
    windows: Windows,
    runtime: &Runtime<'_>,
    link: impl FnOnce(&Forest<'_>) -> Result<()>,
    mut visit: impl FnMut(usize, &Forest<'_>) -> Result<()>,
) -> Result<()> {
    let (pool, mut link) = (runtime.pool, Some(link));
    // A question is a node and one above that hangs from it; an answer is a node and its root.
    let [links, questions, answers] = [(); 3].map(|()| Spool::new(runtime, windows.count()));
    let with_forest = |window: usize, work: &mut dyn FnMut(&Forest<'_>) -> Result<()>| {
        let nodes = windows.nodes(window);
        let mut steps = Pages::<u64>::zeroed((nodes.end - nodes.start) as usize)?;
        steps.touch();
        work(&Forest { windows, start: nodes.start, steps: steps.as_atomics(), links: &links })
    };
    let mut answer = |window: usize, forest: &Forest<'_>| {
        questions.flush(pool)?;
        questions.each_piece(window, pool, |piece| {
            let mut answers = answers.dealer();
            pairs(piece)
                .try_for_each(|[asked, node]| push_pair(&mut answers, windows.of(node), [node, forest.root(asked)]))
        })?;
        visit(window, forest)
    };
    for window in (0..windows.count()).rev() {
        with_forest(window, &mut |forest| {
            link.take().map_or(Ok(()), |link| link(forest))?;
            links.flush(pool)?;
            links.each_piece(window, pool, |piece| forest.link(&pairs(piece).collect::<Vec<_>>()))?;
            forest.flatten(runtime);
            if window == 0 {
                return answer(0, forest);
            }
            let set_aside = |(questions, answers): &mut (Dealer<'_>, Dealer<'_>), node: u64| match forest.root(node) {
                top if top < forest.start => push_pair(questions, windows.of(top), [top, node]),
                top if top < node => push_pair(answers, window, [node, top]),
                _ => Ok(()),
            };
            let dealers = || (questions.dealer(), answers.dealer());
            pool.install(|| windows.nodes(window).into_par_iter().try_for_each_init(dealers, set_aside))
        })?;
    }
    for window in 1..windows.count() {
        with_forest(window, &mut |forest| {
            answers.flush(pool)?;
            answers.each_piece(window, pool, |piece| {
                pairs(piece)
                    .for_each(|[node, root]| forest.steps[(node - forest.start) as usize].store(node - root, Relaxed));
                Ok(())
            })?;
            answer(window, forest)
        })?;
    }
    Ok(())
}
