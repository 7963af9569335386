//! The part of interning that needs no lock: folding the repeats within one chunk.

use std::collections::VecDeque;

use super::shard::{Visit, Wanted, Whereabouts};
use super::text::{Hasher, Text, WINDOW, agree, fingerprint};
use crate::scan::Vector;
use crate::syntax::{Span, Statements};

/// As many as keep the numbers of their terms within 16 bits.
pub(crate) const MAX_STATEMENTS: usize = 8192;
/// So many bits choose the one recent term that another is compared with. A miss only sends a term to its shard twice.
const RECENT_BITS: u32 = 11;

/// A thread's tables for the chunk at hand. Terms are numbered from 1; 0 is the default graph.
#[derive(Default)]
pub(crate) struct Local {
    hashes: Vec<u64>,
    quads: Vec<[u16; 4]>,
    by_shard: Vec<Wanted>,
    shard_ends: Vec<usize>,
    likely_known: Vec<Wanted>,
    ids: Vec<u32>,
    /// Where the table of each shard was when this thread last saw it.
    pub(super) tables: Vec<Whereabouts>,
}

fn at_least<T: Clone + Default>(list: &mut Vec<T>, length: usize) -> &mut [T] {
    list.resize(list.len().max(length), T::default());
    &mut list[..length]
}

impl Local {
    /// Returns the terms by their numbers.
    #[inline(always)]
    pub(super) fn fold_repeats<'a>(&mut self, statements: Statements<'a>, vector: impl Vector) -> Vec<Text<'a>> {
        assert!(statements.quads.len() <= MAX_STATEMENTS);
        let mut recent = [(&[0; WINDOW], 0u32, 0u16); 1 << RECENT_BITS];
        let mut terms = Vec::with_capacity(4 * statements.quads.len() + 1);
        terms.push(Text::new(&[], 0));
        let mut number_of = {
            #[inline(always)]
            |text: Text<'a>| {
                let number = terms.len() as u16;
                if let Some(window) = text.window() {
                    let slot = &mut recent[(fingerprint(window, text.len()) >> (64 - RECENT_BITS)) as usize];
                    if slot.1 == text.len() as u32 && agree(slot.0, window, text.len(), vector) {
                        return slot.2;
                    }
                    *slot = (window, text.len() as u32, number);
                }
                terms.push(text);
                number
            }
        };
        let text_of = |span: Span| Text::new(statements.onward(span), span.len());
        self.quads.resize(statements.quads.len(), [0; 4]);
        let (mut before, mut subject, mut predicate, mut graph) = (&[Span::NONE; 4], 0, 0, 0);
        for (quad, numbers) in statements.quads.iter().zip(&mut self.quads) {
            // Turtle and the like give a term that goes on as the same span.
            if quad[0] != before[0] {
                subject = number_of(text_of(quad[0]));
            }
            if quad[1] != before[1] {
                predicate = number_of(text_of(quad[1]));
            }
            let object = number_of(text_of(quad[2]));
            if quad[3] != before[3] {
                graph = if quad[3] == Span::NONE { 0 } else { number_of(text_of(quad[3])) };
            }
            (*numbers, before) = ([subject, predicate, object, graph], quad);
        }
        terms
    }

    /// Sorts the terms by shard, of which there are a power of two, and returns the shards that
    /// have any. The list starts at a random shard, so that threads do not move in step.
    #[inline(always)]
    pub(super) fn group_by_shard(
        &mut self,
        terms: &[Text<'_>],
        hasher: &Hasher,
        shards: usize,
        vector: impl Vector,
    ) -> VecDeque<usize> {
        let shard_of = |hash: u64| (hash >> 16) as usize & (shards - 1);
        let (hashes, next) = (at_least(&mut self.hashes, terms.len() - 1), at_least(&mut self.shard_ends, shards));
        let tables = at_least(&mut self.tables, shards);
        next.fill(0);
        for (hash, text) in hashes.iter_mut().zip(&terms[1..]) {
            *hash = hasher.hash(*text, vector);
            // The shard's memory answers while the other terms are hashed.
            tables[shard_of(*hash)].prefetch(*hash);
            next[shard_of(*hash)] += 1;
        }
        let first = hashes.last().map_or(0, |hash| shard_of(*hash));
        let used = (first..shards).chain(0..first).filter(|shard| next[*shard] > 0).collect();
        next.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let by_shard = at_least(&mut self.by_shard, hashes.len());
        for (number, hash) in (1..).zip(hashes) {
            let next = &mut next[shard_of(*hash)];
            by_shard[*next] = Wanted::new(*hash, number);
            *next += 1;
        }
        at_least(&mut self.ids, terms.len());
        used
    }

    pub(super) fn visit(&mut self, shard: usize) -> Visit<'_> {
        let start = shard.checked_sub(1).map_or(0, |before| self.shard_ends[before]);
        let wanted = &mut self.by_shard[start..self.shard_ends[shard]];
        Visit { likely_known: at_least(&mut self.likely_known, wanted.len()), wanted, ids: &mut self.ids }
    }

    /// The statements that were interned last, as provisional IDs.
    #[inline]
    pub(crate) fn quads(&self) -> impl ExactSizeIterator<Item = [u32; 4]> {
        self.quads.iter().map(|quad| quad.map(|number| self.ids[usize::from(number)]))
    }

    pub(crate) fn names_a_graph(&self) -> bool {
        self.quads.iter().fold(0, |any, quad| any | quad[3]) != 0
    }
}
