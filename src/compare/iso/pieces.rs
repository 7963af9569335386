//! Matching the pieces of one graph with those of another.
//!
//! Isomorphism is an equivalence, so any match that is found can be kept. Pieces that refine alike
//! are first paired in order, which nearly always works; what is left is sorted into classes.

use std::rc::Rc;

use super::graph::Graph;
use super::problem::{Answer, Problem, Side};
use super::refine::Refiner;
use crate::compare::work::Work;
use crate::error::Result;

struct Piece {
    /// Of the first graph or the second.
    owner: usize,
    invariant: u64,
    /// Its vertices in that graph.
    members: Vec<u32>,
    side: Side,
    matched: bool,
}

/// Isomorphic pieces that have no partner yet, all of one graph.
struct Class {
    model: usize,
    /// Each with the map from the model onto it.
    waiting: Vec<(usize, Vec<u32>)>,
}

/// Asks problem after problem, so that its caller needs no recursion.
pub(super) struct Matcher {
    pieces: Vec<Piece>,
    /// The pairs still to try first.
    guesses: Vec<[usize; 2]>,
    /// The piece that is being classified, and the class that it is tried against.
    next: (usize, usize),
    /// Of the invariant at hand.
    classes: Vec<Class>,
    pairs: Vec<(u32, u32)>,
    /// A piece that is sure to stay alone, which ends the matching.
    lone: Option<usize>,
}

impl Matcher {
    pub(super) fn new(
        graphs: [&Graph; 2],
        components: [Vec<Vec<u32>>; 2],
        colour: impl Fn(usize, u32) -> u64,
        refiner: &mut Refiner,
        work: &mut Work,
    ) -> Result<Self> {
        let mut pieces = Vec::new();
        for (owner, components) in components.into_iter().enumerate() {
            let subgraphs: Vec<_> = graphs[owner].subgraphs(&components, |vertex| colour(owner, vertex)).collect();
            for (graph, members) in subgraphs.into_iter().zip(components) {
                let (partition, invariant) = refiner.start(&graph, work)?;
                let side = Side { graph: Rc::new(graph), partition: Rc::new(partition) };
                pieces.push(Piece { owner, invariant, members, side, matched: false });
            }
        }
        pieces.sort_by_key(|piece| (piece.invariant, piece.owner));
        let (mut guesses, mut lone, mut start) = (Vec::new(), None, 0);
        for alike in pieces.chunk_by(|a, b| a.invariant == b.invariant) {
            let (middle, end) = (start + alike.partition_point(|piece| piece.owner == 0), start + alike.len());
            guesses.extend((start..middle).zip(middle..end).map(<[usize; 2]>::from));
            if middle - start != end - middle {
                lone = lone.or(Some(if middle - start > end - middle { start } else { middle }));
            }
            start = end;
        }
        Ok(Self { pieces, guesses, next: (0, 0), classes: Vec::new(), pairs: Vec::new(), lone })
    }

    /// Takes the answer to the last problem, and returns the next one if there is one.
    pub(super) fn resume(&mut self, answer: Option<Answer>) -> Option<Problem> {
        match (answer, self.guesses.last().copied()) {
            (None, _) => {}
            (Some(answer), Some([ours, theirs])) => {
                self.guesses.pop();
                match answer {
                    Some(map) => self.pair((ours, &identity(map.len())), (theirs, &map)),
                    // Two pieces that are alone with their invariant need no second look.
                    None if self.alike(ours).count() == 2 => self.lone = Some(ours),
                    None => {}
                }
            }
            (Some(None), None) => self.next.1 += 1,
            (Some(Some(map)), None) => self.classify(self.next.1, map),
        }
        loop {
            if self.lone.is_some() {
                return None;
            }
            if let Some(guess) = self.guesses.last() {
                return Some(guess.map(|piece| self.pieces[piece].side.clone()));
            }
            let piece = self.pieces.get(self.next.0);
            if self
                .classes
                .first()
                .is_some_and(|class| piece.is_none_or(|piece| piece.invariant != self.pieces[class.model].invariant))
            {
                self.lone = self.lone.or(self.classes.drain(..).find_map(|class| Some(class.waiting.first()?.0)));
                self.classes.clear();
                continue;
            }
            match (piece?, self.classes.get(self.next.1)) {
                (piece, _) if piece.matched => self.next.0 += 1,
                (piece, Some(class)) => return Some([self.pieces[class.model].side.clone(), piece.side.clone()]),
                (piece, None) => {
                    self.classes.push(Class { model: self.next.0, waiting: Vec::new() });
                    self.classify(self.next.1, identity(piece.members.len()));
                }
            }
        }
    }

    /// Up to three pieces around `piece`, the first of its graph's, that share its invariant.
    fn alike(&self, piece: usize) -> impl Iterator<Item = &Piece> {
        let around = &self.pieces[piece.saturating_sub(1)..self.pieces.len().min(piece + 3)];
        around.iter().filter(move |other| other.invariant == self.pieces[piece].invariant)
    }

    /// Puts the piece at hand into a class, given the map from its model.
    fn classify(&mut self, class: usize, map: Vec<u32>) {
        let (piece, waiting) = (self.next.0, &mut self.classes[class].waiting);
        self.next = (piece + 1, 0);
        match waiting.pop_if(|other| self.pieces[other.0].owner != self.pieces[piece].owner) {
            // The pieces of the first graph come first.
            Some((ours, onto_ours)) => self.pair((ours, &onto_ours), (piece, &map)),
            None => waiting.push((piece, map)),
        }
    }

    /// Matches two pieces, each given with a map onto it from the same graph.
    fn pair(&mut self, ours: (usize, &[u32]), theirs: (usize, &[u32])) {
        let member = |piece: usize, index: &u32| self.pieces[piece].members[*index as usize];
        self.pairs.extend(ours.1.iter().zip(theirs.1).map(|(from, to)| (member(ours.0, from), member(theirs.0, to))));
        (self.pieces[ours.0].matched, self.pieces[theirs.0].matched) = (true, true);
    }

    pub(super) fn is_complete(&self) -> bool {
        self.lone.is_none()
    }

    /// The vertices of the matched pieces, each with its image.
    pub(super) fn pairs(&self) -> impl Iterator<Item = (u32, u32)> {
        self.pairs.iter().copied()
    }
}

fn identity(length: usize) -> Vec<u32> {
    (0..length as u32).collect()
}
