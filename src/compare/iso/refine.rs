//! Colour refinement with a worklist.
//!
//! A cell that splits queues all its parts but the largest, so each arc is looked at a logarithmic
//! number of times, also in a long list. Every step depends on the shape of the graph alone, so
//! isomorphic graphs get the same trace and cells at the same places.

use std::collections::VecDeque;

use super::graph::Graph;
use crate::compare::components::mix;
use crate::compare::work::Work;
use crate::error::Result;

/// The vertices in cells. A cell is known by its place in `order`.
#[derive(Clone)]
pub(super) struct Partition {
    pub(super) order: Vec<u32>,
    place: Vec<u32>,
    cell: Vec<u32>,
    /// By cell.
    length: Vec<u32>,
}

impl Partition {
    pub(super) fn cell_of(&self, vertex: u32) -> u32 {
        self.cell[vertex as usize]
    }

    pub(super) fn members(&self, cell: u32) -> &[u32] {
        &self.order[cell as usize..][..self.length[cell as usize] as usize]
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = u32> {
        let next = |cell: &u32| Some(cell + self.length.get(*cell as usize)?);
        std::iter::successors(Some(0), next).filter(|cell| (*cell as usize) < self.order.len())
    }

    /// Moves `vertices`, all of `cell`, into a new cell at its end, and returns that.
    fn split_off(&mut self, cell: u32, vertices: impl ExactSizeIterator<Item = u32>) -> u32 {
        let count = vertices.len() as u32;
        self.length[cell as usize] -= count;
        let new = cell + self.length[cell as usize];
        self.length[new as usize] = count;
        for (to, vertex) in (new..).zip(vertices) {
            let (from, displaced) = (self.place[vertex as usize], self.order[to as usize]);
            (self.order[from as usize], self.place[displaced as usize]) = (displaced, from);
            (self.order[to as usize], self.place[vertex as usize], self.cell[vertex as usize]) = (vertex, to, new);
        }
        new
    }
}

/// A running hash after each step of a refinement.
pub(super) type Trace = Vec<u64>;

/// Buffers, all zero or empty between calls.
#[derive(Default)]
pub(super) struct Refiner {
    weights: Vec<u64>,
    touched: Vec<(u32, u64, u32)>,
    queued: Vec<bool>,
    queue: VecDeque<u32>,
}

impl Refiner {
    /// The coarsest equitable partition that respects the colours, and a hash that isomorphic graphs share.
    pub(super) fn start(&mut self, graph: &Graph, work: &mut Work) -> Result<(Partition, u64)> {
        let mut order: Vec<_> = (0..graph.len() as u32).collect();
        let colour = |vertex: &u32| graph.colours[*vertex as usize];
        order.sort_by_key(colour);
        let zeros = || vec![0; graph.len()];
        let (mut place, mut cell, mut length, mut next, mut hash) = (zeros(), zeros(), zeros(), 0, 0);
        for members in order.chunk_by(|a, b| colour(a) == colour(b)) {
            length[next as usize] = members.len() as u32;
            (next..)
                .zip(members)
                .for_each(|(at, vertex)| (place[*vertex as usize], cell[*vertex as usize]) = (at, next));
            hash = mix(mix(hash, colour(&members[0])), members.len() as u64);
            self.queue.push_back(next);
            next += members.len() as u32;
        }
        let mut partition = Partition { order, place, cell, length };
        work.spend(8 + graph.len())?;
        let trace = self.refine(graph, &mut partition, None, work)?.expect("nothing to differ from");
        Ok((partition, mix(hash, trace.last().copied().unwrap_or(0))))
    }

    /// `partition` with `vertex` in a cell of its own, refined. Gives up at the first step that
    /// differs from `expected`.
    pub(super) fn individualise(
        &mut self,
        graph: &Graph,
        partition: &Partition,
        vertex: u32,
        expected: Option<&Trace>,
        work: &mut Work,
    ) -> Result<Option<(Partition, Trace)>> {
        work.spend(8 + graph.len() / 16)?;
        let mut partition = partition.clone();
        self.queue.push_back(partition.split_off(partition.cell_of(vertex), [vertex].into_iter()));
        Ok(self.refine(graph, &mut partition, expected, work)?.map(|trace| (partition, trace)))
    }

    fn refine(
        &mut self,
        graph: &Graph,
        partition: &mut Partition,
        expected: Option<&Trace>,
        work: &mut Work,
    ) -> Result<Option<Trace>> {
        let Self { weights, touched, queued, queue } = self;
        weights.resize(weights.len().max(graph.len()), 0);
        queued.resize(weights.len(), false);
        queue.iter().for_each(|cell| queued[*cell as usize] = true);
        let (mut trace, mut hash, mut parts) = (Trace::new(), 0, Vec::new());
        while let Some(splitter) = queue.pop_front() {
            queued[splitter as usize] = false;
            touched.clear();
            for vertex in partition.members(splitter) {
                let arcs = graph.arcs(*vertex);
                work.spend(1 + arcs.len())?;
                for arc in arcs {
                    let weight = &mut weights[arc.to as usize];
                    if *weight == 0 {
                        touched.push((partition.cell_of(arc.to), 0, arc.to));
                    }
                    // The low bit marks the vertex as touched, whatever the sum.
                    *weight = weight.wrapping_add(arc.label << 1) | 1;
                }
            }
            touched.iter_mut().for_each(|entry| entry.1 = std::mem::take(&mut weights[entry.2 as usize]));
            touched.sort_unstable();
            hash = mix(hash, u64::from(splitter));
            for in_cell in touched.chunk_by(|a, b| a.0 == b.0) {
                let cell = in_cell[0].0;
                parts.clear();
                parts.push(cell);
                for group in in_cell.chunk_by(|a, b| a.1 == b.1) {
                    hash = mix(mix(hash, group[0].1), u64::from(cell) << 32 | group.len() as u64);
                    if group.len() < partition.members(cell).len() {
                        parts.push(partition.split_off(cell, group.iter().map(|entry| entry.2)));
                    }
                }
                let largest = parts.iter().copied().max_by_key(|part| partition.members(*part).len());
                let spared = if queued[cell as usize] { Some(cell) } else { largest };
                for part in parts.iter().filter(|part| Some(**part) != spared) {
                    queued[*part as usize] = true;
                    queue.push_back(*part);
                }
            }
            if expected.is_some_and(|expected| expected.get(trace.len()) != Some(&hash)) {
                queue.drain(..).for_each(|cell| queued[cell as usize] = false);
                return Ok(None);
            }
            trace.push(hash);
        }
        Ok(expected.is_none_or(|expected| expected.len() == trace.len()).then_some(trace))
    }
}
