//! Terms and starts of terms, by the million, and asking whether they hold a term.

use std::sync::OnceLock;

use hashbrown::HashTable;

use super::values::Value;
use crate::store::{TermBlock, partition_point};

#[derive(Clone, Default)]
pub(super) struct TermSet {
    terms: TermBlock,
    indexes: HashTable<usize>,
    hasher: ahash::RandomState,
    /// A bit for each [`glance`] that a term has, which spares a small set most of its hashing.
    glances: [u64; 16],
    starts: TermBlock,
    /// The indexes of those in their order, without any that another one covers.
    shortest_starts: OnceLock<Vec<usize>>,
}

/// A word and a bit in it, from the length and the last bytes.
#[inline(always)]
fn glance(term: &[u8]) -> (usize, u64) {
    let end = term.last_chunk().map_or(0, |end| u64::from_le_bytes(*end));
    let number = (end ^ term.len() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 54;
    (number as usize / 64, 1 << (number % 64))
}

impl TermSet {
    pub(super) fn insert(&mut self, value: &Value) {
        match value {
            Value::Term(term) if self.has_term(term) => {}
            Value::Term(term) => {
                let Self { terms, indexes, hasher, glances, .. } = self;
                terms.push(term);
                indexes.insert_unique(hasher.hash_one(&term[..]), terms.len() - 1, |index| {
                    hasher.hash_one(terms.get(*index))
                });
                let (word, bit) = glance(term);
                glances[word] |= bit;
            }
            Value::Start(start) => {
                self.starts.push(start);
                self.shortest_starts.take();
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.terms.text.len()
            + self.starts.text.len()
            + 8 * self.terms.len()
            + 16 * self.starts.len()
            + self.indexes.allocation_size()
    }

    #[inline(always)]
    pub(super) fn contains(&self, term: &[u8]) -> bool {
        self.has_term(term) || self.starts.len() > 0 && self.has_start_of(term)
    }

    #[inline(always)]
    fn has_term(&self, term: &[u8]) -> bool {
        let (word, bit) = glance(term);
        self.glances[word] & bit != 0 && self.finds(term)
    }

    #[inline(never)]
    fn finds(&self, term: &[u8]) -> bool {
        self.indexes.find(self.hasher.hash_one(term), |index| self.terms.get(*index) == term).is_some()
    }

    /// Since no start covers another, only the last that does not sort after `term` can fit.
    fn has_start_of(&self, term: &[u8]) -> bool {
        let order = self.shortest_starts.get_or_init(|| {
            let mut order: Vec<_> = (0..self.starts.len()).collect();
            order.sort_unstable_by_key(|index| self.starts.get(*index));
            order.dedup_by(|later, kept| self.starts.get(*later).starts_with(self.starts.get(*kept)));
            order
        });
        let start = |place: usize| self.starts.get(order[place]);
        term.starts_with(start(partition_point(order.len() - 1, |place| start(place + 1) <= term)))
    }
}
