//! The search for an isomorphism between two refined graphs.
//!
//! What refinement has fixed is dropped. If the rest falls apart, the pieces are matched one by
//! one; if not, a vertex is tried against each candidate, except those that an automorphism shows
//! to be like one that failed. Subproblems go on an explicit stack.

use std::rc::Rc;

use ahash::AHashMap;

use super::graph::Arc;
use super::pieces::Matcher;
use super::problem::{Answer, Problem, Side};
use super::refine::{Refiner, Trace};
use crate::compare::work::Work;
use crate::error::Result;

enum Step {
    Ask(Problem),
    Conclude(Answer),
}

enum Frame {
    /// `map` is right for the vertices that are in no piece.
    Pieces {
        matcher: Matcher,
        map: Vec<u32>,
    },
    Branch(Branch),
}

pub(super) struct Search<'w> {
    pub(super) refiner: Refiner,
    pub(super) work: &'w mut Work,
}

impl Search<'_> {
    pub(super) fn solve(&mut self, problem: Problem) -> Result<Answer> {
        let (mut stack, mut step) = (Vec::new(), Step::Ask(problem));
        loop {
            let answer = match step {
                Step::Conclude(answer) => {
                    stack.pop();
                    Some(answer)
                }
                Step::Ask(problem) => match self.begin(problem)? {
                    Ok(frame) => {
                        stack.push(frame);
                        None
                    }
                    Err(answer) => Some(answer),
                },
            };
            step = match stack.last_mut() {
                None => return Ok(answer.flatten()),
                Some(Frame::Branch(branch)) => branch.resume(answer, self)?,
                Some(Frame::Pieces { matcher, map }) => match matcher.resume(answer) {
                    Some(problem) => Step::Ask(problem),
                    None => Step::Conclude(matcher.is_complete().then(|| {
                        matcher.pairs().for_each(|(from, to)| map[from as usize] = to);
                        std::mem::take(map)
                    })),
                },
            };
        }
    }

    /// A frame for the problem, or its answer if that is plain.
    fn begin(&mut self, problem: Problem) -> Result<Result<Frame, Answer>> {
        let [ours, theirs] = &problem;
        if ours.graph.len() != theirs.graph.len() {
            return Ok(Err(None));
        }
        self.work.spend(ours.graph.size())?;
        // Pairing the vertices in order is right if every cell has one, and for cliques and the like.
        let mut map = vec![0; ours.graph.len()];
        ours.partition.order.iter().zip(&theirs.partition.order).for_each(|(from, to)| map[*from as usize] = *to);
        if ours.graph.maps_onto(&theirs.graph, &map) {
            return Ok(Err(Some(map)));
        }
        let sizes = ours.partition.cells().map(|cell| (ours.partition.members(cell).len(), cell));
        let Some((_, cell)) = sizes.filter(|(size, _)| *size > 1).min() else { return Ok(Err(None)) };
        self.work.spend(4 * ours.graph.size())?;
        let components = problem.each_ref().map(loose_components);
        if components[0].len() != components[1].len() {
            return Ok(Err(None));
        }
        if components[0].len() > 1 {
            let colour = |side: usize, vertex| u64::from(problem[side].partition.cell_of(vertex));
            let matcher = Matcher::new([&ours.graph, &theirs.graph], components, colour, &mut self.refiner, self.work)?;
            return Ok(Ok(Frame::Pieces { matcher, map }));
        }
        let vertex = ours.partition.members(cell)[0];
        let refined = self.refiner.individualise(&ours.graph, &ours.partition, vertex, None, self.work)?;
        let (partition, trace) = refined.expect("nothing to differ from");
        // The frame keeps this much, so the budget bounds the memory too.
        self.work.spend(8 * ours.graph.len())?;
        Ok(Ok(Frame::Branch(Branch {
            ours: Side { graph: ours.graph.clone(), partition: Rc::new(partition) },
            trace,
            theirs: theirs.clone(),
            cell,
            tried: 0,
            orbits: Orbits::default(),
            failed: Vec::new(),
            current: None,
        })))
    }
}

/// The components of the vertices that are not alone in their cells. Arcs that join two cells
/// completely and alike say nothing that the cells do not, so they do not count.
fn loose_components(Side { graph, partition }: &Side) -> Vec<Vec<u32>> {
    let size = |cell| partition.members(cell).len();
    // The partition is equitable, so one vertex speaks for its cell.
    let mut counts: AHashMap<(u32, u32, u64), usize> = AHashMap::new();
    for cell in partition.cells().filter(|cell| size(*cell) > 1) {
        for arc in graph.arcs(partition.members(cell)[0]) {
            *counts.entry((cell, partition.cell_of(arc.to), arc.label)).or_default() += 1;
        }
    }
    counts.retain(|(from, to, _), count| size(*to) > 1 && *count == size(*to) - usize::from(from == to));
    let telling = |from, arc: Arc| {
        counts.is_empty() || !counts.contains_key(&(partition.cell_of(from), partition.cell_of(arc.to), arc.label))
    };
    graph.components(|vertex| size(partition.cell_of(vertex)) == 1, telling)
}

/// Union-find over the candidates of a branch.
#[derive(Default)]
struct Orbits {
    parents: AHashMap<u32, u32>,
    /// The roots of the orbits that are known to fail.
    failed: ahash::AHashSet<u32>,
}

impl Orbits {
    fn root(&mut self, mut vertex: u32) -> u32 {
        while let Some(parent) = self.parents.get(&vertex).copied() {
            if let Some(grandparent) = self.parents.get(&parent).copied() {
                self.parents.insert(vertex, grandparent);
            }
            vertex = parent;
        }
        vertex
    }

    fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.root(a), self.root(b));
        if a != b {
            self.parents.insert(a, b);
            if self.failed.remove(&a) {
                self.failed.insert(b);
            }
        }
    }
}

/// A candidate under test.
struct Candidate {
    vertex: u32,
    side: Side,
    /// How many of the failed candidates it was compared with; one more once it is itself tried.
    compared: usize,
}

/// One vertex of ours against each vertex of the same cell of theirs.
struct Branch {
    ours: Side,
    trace: Trace,
    theirs: Side,
    cell: u32,
    tried: usize,
    orbits: Orbits,
    /// Candidates that refined as our vertex does, and failed all the same. No two are alike.
    failed: Vec<Side>,
    current: Option<Candidate>,
}

impl Branch {
    fn resume(&mut self, answer: Option<Answer>, search: &mut Search<'_>) -> Result<Step> {
        let candidates = self.theirs.partition.members(self.cell);
        match (self.current.take(), answer) {
            (Some(current), Some(answer)) if current.compared > self.failed.len() => {
                if answer.is_some() {
                    return Ok(Step::Conclude(answer));
                }
                let root = self.orbits.root(current.vertex);
                self.orbits.failed.insert(root);
                self.failed.push(current.side);
            }
            (Some(_), Some(Some(automorphism))) => {
                candidates.iter().for_each(|vertex| self.orbits.join(*vertex, automorphism[*vertex as usize]));
            }
            (current, _) => self.current = current,
        }
        while self.current.is_none() {
            let Some(vertex) = candidates.get(self.tried).copied() else { return Ok(Step::Conclude(None)) };
            self.tried += 1;
            let root = self.orbits.root(vertex);
            if self.orbits.failed.contains(&root) {
                continue;
            }
            let Side { graph, partition } = &self.theirs;
            let refined = search.refiner.individualise(graph, partition, vertex, Some(&self.trace), search.work)?;
            let side = refined.map(|(partition, _)| Side { graph: graph.clone(), partition: Rc::new(partition) });
            self.current = side.map(|side| Candidate { vertex, side, compared: 0 });
        }
        let current = self.current.as_mut().expect("set above");
        let other = self.failed.get(current.compared).unwrap_or(&self.ours);
        current.compared += 1;
        Ok(Step::Ask([other.clone(), current.side.clone()]))
    }
}
