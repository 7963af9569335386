//! How large the tables should be made. Growing costs time, and room that is never used costs memory.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Dumps have a new term every few hundred bytes.
const BYTES_PER_TERM: u64 = 300;
/// A compressed or repetitive input may have far fewer than its size suggests.
const MOST_AT_FIRST: u64 = 4 << 20;
/// What a term takes of the budget with its text and its statements, at the least that is usual.
const BUDGET_PER_TERM: usize = 160;

pub(crate) struct Forecast {
    input_bytes: u64,
    read_bytes: AtomicU64,
    /// The terms of a shard at first.
    first: usize,
    /// The most for which room is made on a guess.
    most: usize,
}

impl Forecast {
    pub(super) fn new(input_bytes: u64, budget: usize, shards: usize) -> Self {
        let (first, most) = ((input_bytes / BYTES_PER_TERM).min(MOST_AT_FIRST) as usize, budget / BUDGET_PER_TERM);
        Self { input_bytes, read_bytes: AtomicU64::new(0), first: first.min(most) / shards, most: most / shards }
    }

    pub(crate) fn advance(&self, bytes: usize) {
        self.read_bytes.fetch_add(bytes as u64, Relaxed);
    }

    /// For how many terms to make room in a shard that is full with so many.
    pub(super) fn terms_of_shard(&self, terms: usize) -> usize {
        if terms == 0 {
            return self.first;
        }
        // If they go on coming as they have, with an eighth to spare. More is read than the input has if that is compressed.
        let to_come = self.input_bytes as f64 / self.read_bytes.load(Relaxed).max(1) as f64;
        let expected = (terms as f64 * to_come * 1.125) as usize;
        if to_come > 1.0 && expected <= self.most { expected.clamp(terms + terms / 2, 4 * terms) } else { 2 * terms }
    }
}
