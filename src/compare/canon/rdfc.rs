//! The hashes of RDFC-1.0 (<https://www.w3.org/TR/rdf-canon/>). Names follow its sections.
//!
//! Hashes are kept as bytes, which sort as their hexadecimal forms do.

use std::collections::BTreeMap;
use std::io::Write;

use super::algorithm::HashAlgorithm;
use crate::compare::work::Work;
use crate::error::Result;
use crate::rdf::term::push_line;

pub(super) type Hash = Box<[u8]>;

/// What one hash costs, in steps.
pub(super) const HASH: usize = 32;
/// What one node of a permutation costs.
const PATH_STEP: usize = 4;

/// A statement with blank nodes: its terms, and the node that each is, if any.
pub(super) struct Statement<'t> {
    pub(super) terms: [&'t [u8]; 4],
    pub(super) nodes: [Option<u32>; 4],
}

/// What is known before any node has a temporary identifier.
pub(super) struct Dataset<'s, 't> {
    pub(super) statements: &'s [Statement<'t>],
    pub(super) statements_of: Vec<Vec<u32>>,
    pub(super) first_degree: Vec<Hash>,
    pub(super) algorithm: HashAlgorithm,
    /// Of the nodes whose first-degree hash is unique.
    pub(super) canonical: Vec<Option<u32>>,
    /// Of the others: the index among those that it is connected with.
    pub(super) places: Vec<u32>,
}

/// Numbers nodes in the order in which it is asked.
#[derive(Default)]
pub(super) struct Issuer {
    issued: Vec<u32>,
    /// By place.
    numbers: Vec<Option<u32>>,
}

fn push_hex(out: &mut Vec<u8>, hash: &[u8]) {
    out.extend(
        hash.iter().flat_map(|byte| [byte >> 4, byte & 15]).map(|digit| b"0123456789abcdef"[usize::from(digit)]),
    );
}

/// Steps to the next permutation in lexicographic order. False after the last.
fn next_permutation(items: &mut [u32]) -> bool {
    let Some(rise) = items.windows(2).rposition(|pair| pair[0] < pair[1]) else { return false };
    let larger = items.iter().rposition(|item| *item > items[rise]).expect("the one after the rise is");
    items.swap(rise, larger);
    items[rise + 1..].reverse();
    true
}

/// One call of Hash N-Degree Quads, which the specification makes recursively.
struct Call {
    data: Vec<u8>,
    /// The related nodes by hash, the next group last. Its list is the permutation at hand.
    groups: Vec<(Hash, Vec<u32>)>,
    /// The numbers that were issued when that group began.
    base: usize,
    /// The least path so far, and the nodes that it numbered.
    chosen: Option<(Vec<u8>, Vec<u32>)>,
    path: Vec<u8>,
    /// The recursion list of the permutation at hand, the next node last.
    recursions: Vec<u32>,
}

impl Call {
    fn is_beaten(&self) -> bool {
        self.chosen.as_ref().is_some_and(|(chosen, _)| self.path.len() >= chosen.len() && self.path > *chosen)
    }
}

/// In how many orders a sorted list can be put.
pub(super) fn permutations<T: PartialEq>(items: &[T]) -> u64 {
    let factors = items.chunk_by(|a, b| a == b).flat_map(|same| 1..=same.len() as u128).zip(1..);
    let mut counts = factors.scan(1, |count, (repeat, length)| {
        *count = *count * length / repeat;
        Some(*count)
    });
    counts.try_fold(1, |_, count| u64::try_from(count).ok()).unwrap_or(u64::MAX)
}

pub(super) struct State<'s, 't> {
    pub(super) dataset: &'s Dataset<'s, 't>,
    pub(super) temporary: &'s mut Issuer,
    pub(super) work: &'s mut Work,
}

impl State<'_, '_> {
    fn issue(&mut self, node: u32) {
        let Issuer { issued, numbers } = self.temporary;
        let place = self.dataset.places[node as usize] as usize;
        numbers.resize(numbers.len().max(place + 1), None);
        numbers[place].get_or_insert_with(|| {
            issued.push(node);
            issued.len() as u32 - 1
        });
    }

    /// Takes back all but the first `kept` numbers. This stands in for the copies that the
    /// specification makes, each of which only extends its original.
    fn take_back(&mut self, kept: usize) -> Vec<u32> {
        let nodes = self.temporary.issued.split_off(kept);
        nodes.iter().for_each(|node| self.temporary.numbers[self.dataset.places[*node as usize] as usize] = None);
        nodes
    }

    /// The N-degree hash of a node, and the nodes in the order in which that has numbered them.
    pub(super) fn start_from(&mut self, node: u32) -> Result<(Hash, Vec<u32>)> {
        self.issue(node);
        let (hash, numbered) = (self.hash_n_degree_quads(node), self.take_back(0));
        Ok((hash?, numbered))
    }

    pub(super) fn hash_first_degree_quads(
        statements: &[Statement<'_>],
        of_node: &[u32],
        node: u32,
        algorithm: HashAlgorithm,
    ) -> Hash {
        let line = |index: &u32| {
            let (Statement { terms, nodes }, mut line) = (&statements[*index as usize], Vec::new());
            let term = |at: usize| nodes[at].map_or(terms[at], |found| if found == node { b"_:a" } else { b"_:z" });
            push_line(&mut line, [0, 1, 2, 3].map(term));
            line
        };
        let mut lines: Vec<_> = of_node.iter().map(line).collect();
        lines.sort_unstable();
        algorithm.digest(&lines.concat())
    }

    /// Appends the identifier that a node has been issued. False if it has none.
    fn push_identifier(&self, out: &mut Vec<u8>, node: u32) -> bool {
        let temporary = self.temporary.numbers.get(self.dataset.places[node as usize] as usize).copied().flatten();
        match (self.dataset.canonical[node as usize], temporary) {
            (Some(number), _) => write!(out, "_:c14n{number}").is_ok(),
            (None, Some(number)) => write!(out, "_:b{number}").is_ok(),
            (None, None) => false,
        }
    }

    fn hash_related_blank_node(&self, related: u32, statement: &Statement<'_>, position: u8) -> Hash {
        let mut input = vec![position];
        if position != b'g' {
            input.extend_from_slice(statement.terms[1]);
        }
        if !self.push_identifier(&mut input, related) {
            push_hex(&mut input, &self.dataset.first_degree[related as usize]);
        }
        self.dataset.algorithm.digest(&input)
    }

    fn begin_call(&mut self, node: u32) -> Result<Call> {
        self.work.spend(HASH * (1 + self.dataset.statements_of[node as usize].len()))?;
        let mut groups = BTreeMap::<Hash, Vec<u32>>::new();
        for statement in
            self.dataset.statements_of[node as usize].iter().map(|index| &self.dataset.statements[*index as usize])
        {
            for (related, position) in statement.nodes.into_iter().zip(*b"spog") {
                if let Some(related) = related.filter(|related| *related != node) {
                    groups.entry(self.hash_related_blank_node(related, statement, position)).or_default().push(related);
                }
            }
        }
        groups.values_mut().for_each(|nodes| nodes.sort_unstable());
        let least_steps = |nodes: &Vec<u32>| permutations(nodes).saturating_mul((PATH_STEP * nodes.len()) as u64);
        self.work.foresee(groups.values().map(least_steps).max().unwrap_or(0))?;
        let groups = groups.into_iter().rev().collect();
        let mut call = Call {
            data: Vec::new(),
            groups,
            base: self.temporary.issued.len(),
            chosen: None,
            path: Vec::new(),
            recursions: Vec::new(),
        };
        self.begin_permutation(&mut call)?;
        Ok(call)
    }

    fn begin_permutation(&mut self, call: &mut Call) -> Result<()> {
        call.path.clear();
        call.recursions.clear();
        for related in call.groups.last().map_or(&[][..], |group| &group.1) {
            self.work.spend(PATH_STEP)?;
            if !self.push_identifier(&mut call.path, *related) {
                call.recursions.push(*related);
                self.issue(*related);
                self.push_identifier(&mut call.path, *related);
            }
        }
        call.recursions.reverse();
        Ok(())
    }

    /// Keeps the path at hand if it is the least, and goes on to the next permutation or group.
    fn end_permutation(&mut self, call: &mut Call) -> Result<()> {
        let is_least = !call.is_beaten() && call.chosen.as_ref().is_none_or(|(chosen, _)| call.path < *chosen);
        let (hash, nodes) = call.groups.last_mut().expect("a group at hand");
        let more = next_permutation(nodes);
        if more || !is_least {
            let numbered = self.take_back(call.base);
            self.work.spend(numbered.len())?;
            if is_least {
                call.chosen = Some((std::mem::take(&mut call.path), numbered));
            }
        }
        if !more {
            if let Some((path, numbered)) = call.chosen.take().filter(|_| !is_least) {
                call.path = path;
                numbered.into_iter().for_each(|node| self.issue(node));
            }
            push_hex(&mut call.data, hash);
            call.data.extend_from_slice(&call.path);
            call.groups.pop();
            call.base = self.temporary.issued.len();
        }
        self.begin_permutation(call)
    }

    fn hash_n_degree_quads(&mut self, node: u32) -> Result<Hash> {
        let mut calls = vec![self.begin_call(node)?];
        loop {
            let call = calls.last_mut().expect("the last one returns");
            if call.groups.is_empty() {
                let hash = self.dataset.algorithm.digest(&call.data);
                calls.pop();
                let Some(caller) = calls.last_mut() else { return Ok(hash) };
                self.push_identifier(&mut caller.path, caller.recursions.pop().expect("the node of the call"));
                caller.path.push(b'<');
                push_hex(&mut caller.path, &hash);
                caller.path.push(b'>');
            } else if let Some(related) = call.recursions.last().copied().filter(|_| !call.is_beaten()) {
                calls.push(self.begin_call(related)?);
            } else {
                self.end_permutation(call)?;
            }
        }
    }
}
