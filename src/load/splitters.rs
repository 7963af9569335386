//! Dealing terms into buckets that follow one another in byte order.
//!
//! The buckets' bounds come from a sorted sample. IRIs share long prefixes, so the bounds form a
//! trie, whose nodes each search on the next 64 bytes. Most terms need only its root.

use std::hint::select_unpredictable;

use crate::scan::{BLOCK, Vector};

/// Bounds that agree for longer than this many nodes share one bucket. It limits the recursion.
const MAX_LEVELS: usize = 64;
/// So many terms are searched for in step, since each step of one has to wait for the last.
pub(super) const AT_ONCE: usize = 8;

/// Some bytes of a term, padded with zeros.
#[derive(Clone, Copy, PartialEq)]
#[repr(align(64))]
pub(super) struct Key(pub(super) [u8; BLOCK]);

impl Key {
    #[inline(always)]
    fn is_at_most(&self, other: &Self, vector: impl Vector) -> bool {
        // If all are equal, any byte will do.
        let at = vector.equal(&self.0, &other.0).trailing_ones() as usize % BLOCK;
        self.0[at] <= other.0[at]
    }
}

struct Node {
    /// One of zeros, and then the distinct keys of its bounds, ascending.
    keys: Vec<Key>,
    /// For each key: the node that tells its bounds apart, or 0 if it needs none; and the bucket of what sorts from it on.
    next: Vec<(u32, u16)>,
}

impl Node {
    /// For each of `keys`, the last of its own that is not greater.
    #[inline(always)]
    fn search<const N: usize>(&self, keys: &[Key; N], vector: impl Vector) -> [usize; N] {
        let (mut places, mut size) = ([0; N], self.keys.len());
        while size > 1 {
            let half = size / 2;
            for (place, key) in places.iter_mut().zip(keys) {
                *place = select_unpredictable(self.keys[*place + half].is_at_most(key, vector), *place + half, *place);
            }
            size -= half;
        }
        places
    }
}

pub(super) struct Splitters {
    nodes: Vec<Node>,
}

impl Splitters {
    /// The trie of `bounds`, which ascend and have a `key` at each depth. There is one bucket more than there are bounds.
    pub(super) fn new<T>(bounds: &[T], key: &impl Fn(&T, usize) -> Key) -> Self {
        let mut trie = Self { nodes: Vec::new() };
        trie.add(bounds, key, 0, 0);
        trie
    }

    fn add<T>(&mut self, bounds: &[T], key: &impl Fn(&T, usize) -> Key, mut bucket: usize, level: usize) -> u32 {
        let (index, depth) = (self.nodes.len(), level * BLOCK);
        self.nodes.push(Node { keys: vec![Key([0; BLOCK])], next: vec![(0, bucket as u16)] });
        for group in bounds.chunk_by(|a, b| key(a, depth) == key(b, depth)) {
            let child = if group.len() > 1 && level < MAX_LEVELS { self.add(group, key, bucket, level + 1) } else { 0 };
            bucket += group.len();
            self.nodes[index].keys.push(key(&group[0], depth));
            self.nodes[index].next.push((child, bucket as u16));
        }
        index as u32
    }

    #[inline(always)]
    pub(super) fn buckets<T>(
        &self,
        terms: &[T; AT_ONCE],
        key: impl Fn(&T, usize) -> Key,
        vector: impl Vector,
    ) -> [u16; AT_ONCE] {
        let (mut keys, mut buckets) = ([Key([0; BLOCK]); AT_ONCE], [0; AT_ONCE]);
        for (slot, term) in keys.iter_mut().zip(terms) {
            *slot = key(term, 0);
        }
        let places = self.nodes[0].search(&keys, vector);
        for index in 0..AT_ONCE {
            let (mut node, mut place, mut depth) = (&self.nodes[0], places[index], 0);
            while node.next[place].0 != 0 && vector.equal(&node.keys[place].0, &keys[index].0) == u64::MAX {
                (node, depth) = (&self.nodes[node.next[place].0 as usize], depth + BLOCK);
                keys[index] = key(&terms[index], depth);
                [place] = node.search(std::array::from_ref(&keys[index]), vector);
            }
            buckets[index] = node.next[place].1;
        }
        buckets
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::{Kernel, Scanner};

    #[test]
    fn buckets_keep_the_order_and_are_even() {
        let mut random = fastrand::Rng::with_seed(5);
        let pieces = ["<http://example.org/some/long/path/", "a", "b", "ab", "/", "0123456", "é"];
        for kernel in Kernel::available().into_iter().cycle().take(200) {
            let mut term = || (0..random.usize(1..14)).map(|_| random.choice(pieces).unwrap()).collect::<String>();
            let terms: std::collections::BTreeSet<_> = (0..400).map(|_| term()).collect();
            let bounds: Vec<_> = terms.iter().step_by(10).map(String::as_bytes).collect();
            let key = |term: &&[u8], depth: usize| Key(std::array::from_fn(|at| *term.get(depth + at).unwrap_or(&0)));
            let (trie, vector) = (Splitters::new(&bounds, &key), Scanner::choose(Some(kernel)).unwrap());
            let terms: Vec<_> = terms.iter().map(String::as_bytes).collect();
            let mut buckets: Vec<_> =
                terms.as_chunks().0.iter().flat_map(|some| trie.buckets(some, key, vector)).collect();
            assert!(buckets.is_sorted());
            buckets.dedup();
            assert!(buckets.len() > bounds.len() / 2);
        }
    }
}
