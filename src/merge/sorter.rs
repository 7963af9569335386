//! External sorting, of quads and of byte strings: sorted runs in temporary stores, then one walk.

use rayon::prelude::*;

use super::columns::{Quads, Terms};
use super::rename::Rename;
use super::runtime::Runtime;
use super::stores::{distinct, write_distinct};
use super::tiers::fan_in;
use super::walk::{Decoded, Walk};
use crate::error::Result;
use crate::store::{IdQuad, Store, TermBlock, Unpacker};
use crate::sys::{Pages, inputs_at_once};

/// Sorted runs, each with the number of merges behind it. Those with fewer come later.
type Runs = Vec<(Store, u32)>;

type Merge = fn(&[(Store, u32)], &Runtime<'_>) -> Result<Store>;

fn merge_last(runs: &mut Runs, count: usize, runtime: &Runtime<'_>, merge: Merge) -> Result<()> {
    let young = runs.split_off(runs.len() - count);
    runs.push((merge(&young, runtime)?, young[0].1 + 1));
    Ok(())
}

/// Adds a run, and merges the newest when there are enough of one size, or too many files.
fn add_run(runs: &mut Runs, run: Store, runtime: &Runtime<'_>, merge: Merge) -> Result<()> {
    let fan_in = fan_in(runtime);
    runs.push((run, 0));
    while runs.len() >= fan_in
        && (runs[runs.len() - fan_in].1 <= runs[runs.len() - 1].1 || runs.len() >= inputs_at_once())
    {
        merge_last(runs, fan_in, runtime, merge)?;
    }
    Ok(())
}

/// Leaves no more runs than one walk takes.
fn reduce(runs: &mut Runs, runtime: &Runtime<'_>, merge: Merge) -> Result<()> {
    let fan_in = fan_in(runtime);
    while runs.len() > fan_in {
        merge_last(runs, fan_in.min(runs.len() + 1 - fan_in), runtime, merge)?;
    }
    Ok(())
}

/// Sorts tuples of four numbers below 2^63, and drops the repeats.
pub(crate) struct QuadSorter<'w> {
    runtime: &'w Runtime<'w>,
    /// Each number is held plus one, since a store keeps 0 for the default graph.
    buffer: Pages<IdQuad>,
    used: usize,
    runs: Runs,
}

const ANY_ID: std::ops::Range<u64> = 1..u64::MAX;

fn quad_columns(runs: &[(Store, u32)]) -> Vec<Quads<'_>> {
    runs.iter().map(|run| Quads(&run.0, None)).collect()
}

fn merge_quad_runs(runs: &[(Store, u32)], runtime: &Runtime<'_>) -> Result<Store> {
    runtime.temp_quads(ANY_ID, |writer| write_distinct(&quad_columns(runs), writer, runtime, |_| {}))
}

impl<'w> QuadSorter<'w> {
    pub(crate) fn new(runtime: &'w Runtime<'w>, budget: usize, expected: u64) -> Result<Self> {
        let room = (budget / size_of::<IdQuad>()).min(usize::try_from(expected).unwrap_or(usize::MAX));
        Ok(Self { runtime, buffer: Pages::zeroed(room.max(64))?, used: 0, runs: Vec::new() })
    }

    #[inline]
    pub(crate) fn push(&mut self, quad: IdQuad) -> Result<()> {
        if self.used == self.buffer.len() {
            self.spill()?;
        }
        self.buffer[self.used] = quad.map(|number| number + 1);
        self.used += 1;
        Ok(())
    }

    fn sort(&mut self) -> &mut [IdQuad] {
        let quads = &mut self.buffer[..std::mem::take(&mut self.used)];
        self.runtime.pool.install(|| quads.par_sort_unstable());
        crate::sys::distinct(quads)
    }

    fn spill(&mut self) -> Result<()> {
        let (runtime, quads) = (self.runtime, &*self.sort());
        let run =
            runtime.temp_quads(ANY_ID, |writer| writer.quads(quads.len(), |range, out| out.extend(&quads[range])))?;
        add_run(&mut self.runs, run, runtime, merge_quad_runs)
    }

    /// Calls `visit` with all tuples, in order and in batches.
    pub(crate) fn finish(mut self, mut visit: impl FnMut(&[IdQuad]) -> Result<()>) -> Result<()> {
        let runtime = self.runtime;
        let restore = |quads: &mut [IdQuad]| quads.as_flattened_mut().iter_mut().for_each(|number| *number -= 1);
        if self.runs.is_empty() {
            return self.sort().chunks_mut(1 << 16).try_for_each(|quads| {
                restore(quads);
                visit(quads)
            });
        }
        self.spill()?;
        drop(self.buffer);
        reduce(&mut self.runs, runtime, merge_quad_runs)?;
        let merge = |range: &Decoded<'_, Quads<'_>>| {
            let mut quads = distinct(range);
            restore(&mut quads);
            quads
        };
        let columns = quad_columns(&self.runs);
        let walk = Walk::new(&columns, runtime)?;
        walk.in_batches(walk.ranges(), merge, |batch| batch.iter().try_for_each(|quads| visit(quads)))
    }
}

/// Sorts byte strings that are distinct and not empty.
pub(crate) struct TextSorter<'w> {
    runtime: &'w Runtime<'w>,
    budget: usize,
    held: Vec<TermBlock>,
    bytes: usize,
    runs: Runs,
}

fn text_columns(runs: &[(Store, u32)]) -> Vec<Terms<'_>> {
    runs.iter().map(|run| Terms(&run.0, Rename::Keep)).collect()
}

fn merge_texts(range: &Decoded<'_, Terms<'_>>) -> TermBlock {
    let mut texts = Vec::with_capacity(range.len());
    range.merge(|text, _, _| texts.push(text));
    TermBlock::of(&texts)
}

fn merge_text_runs(runs: &[(Store, u32)], runtime: &Runtime<'_>) -> Result<Store> {
    let columns = text_columns(runs);
    let walk = Walk::new(&columns, runtime)?;
    let merge = |unpacker: &mut Unpacker, range| Ok(merge_texts(&walk.decode(range, unpacker)?));
    runtime.temp_store(|writer| writer.stream(walk.ranges(), merge, Ok))
}

fn sorted<'t>(held: &'t [TermBlock], runtime: &Runtime<'_>) -> Vec<&'t [u8]> {
    let mut texts: Vec<_> = held.iter().flat_map(TermBlock::iter).collect();
    // They tend to come nearly in order, which a merge sort gains from.
    runtime.pool.install(|| texts.par_sort());
    texts
}

impl<'w> TextSorter<'w> {
    pub(crate) fn new(runtime: &'w Runtime<'w>, budget: usize) -> Self {
        Self { runtime, budget, held: Vec::new(), bytes: 0, runs: Vec::new() }
    }

    /// Whether it is time to [`spill`](Self::spill).
    pub(crate) fn is_full(&self) -> bool {
        self.bytes >= self.budget
    }

    pub(crate) fn add(&mut self, texts: TermBlock) {
        self.bytes += texts.bytes() + 32 * texts.len() + 2 * size_of_val(&texts);
        self.held.push(texts);
    }

    pub(crate) fn spill(&mut self) -> Result<()> {
        let (runtime, held) = (self.runtime, std::mem::take(&mut self.held));
        let texts = sorted(&held, runtime);
        let run = runtime.temp_store(|writer| writer.terms(texts.len(), |range, out| out.extend(&texts[range])))?;
        drop(texts);
        drop(held);
        self.bytes = 0;
        add_run(&mut self.runs, run, runtime, merge_text_runs)
    }

    /// Calls `visit` with all strings, in order and in batches.
    pub(crate) fn finish(mut self, mut visit: impl FnMut(&[&[u8]]) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            return sorted(&self.held, self.runtime).chunks(1 << 18).try_for_each(visit);
        }
        self.spill()?;
        reduce(&mut self.runs, self.runtime, merge_text_runs)?;
        let columns = text_columns(&self.runs);
        let walk = Walk::new(&columns, self.runtime)?;
        walk.in_batches(walk.ranges(), merge_texts, |batch| {
            visit(&batch.iter().flat_map(TermBlock::iter).collect::<Vec<_>>())
        })
    }
}
