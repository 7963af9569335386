//! Dealing terms into buckets that follow one another in byte order.
//!
//! The buckets' bounds come from a sorted sample. IRIs share long prefixes, so the bounds form a
//! trie: a node skips what its bounds have in common and searches on the next eight bytes.

use crate::rdf::term::common_prefix;

/// Bounds that agree for longer than this many nodes share one bucket. It limits the recursion.
const MAX_LEVELS: usize = 32;

/// Eight bytes of `term` from `depth` as a number that sorts as they do. No canonical term holds
/// a NUL, so zeros can pad it.
#[inline(always)]
pub(super) fn key_at(term: &[u8], depth: usize) -> u64 {
    match term.last_chunk::<8>() {
        Some(_) if depth < term.len() => {
            // Near the end, read the last eight bytes and shift out those before `depth`.
            let from = depth.min(term.len() - 8);
            u64::from_be_bytes(term[from..from + 8].try_into().expect("8 bytes")) << (8 * (depth - from))
        }
        _ => (0..8).fold(0, |key, at| key << 8 | u64::from(term.get(depth + at).copied().unwrap_or(0))),
    }
}

struct Node {
    /// What all bounds below this node have next.
    shared: Vec<u8>,
    /// The distinct keys after that, ascending.
    keys: Vec<u64>,
    /// For each key, the node that tells its bounds apart, or 0 if it needs none.
    children: Vec<u32>,
    /// For each key, the bucket of what sorts just before it; then the bucket after all.
    buckets: Vec<u16>,
}

pub(super) struct Splitters {
    nodes: Vec<Node>,
}

impl Splitters {
    /// The trie of `bounds`, which ascend. There is one bucket more than there are bounds.
    pub(super) fn new(bounds: &[&[u8]]) -> Self {
        let mut trie = Self { nodes: Vec::new() };
        trie.add(bounds, 0, 0, 0);
        trie
    }

    fn add(&mut self, bounds: &[&[u8]], mut bucket: usize, depth: usize, level: usize) -> u32 {
        let shared = match bounds {
            [first, .., last] => first[depth..][..common_prefix(&first[depth..], &last[depth..])].to_vec(),
            _ => Vec::new(),
        };
        let (index, depth) = (self.nodes.len(), depth + shared.len());
        self.nodes.push(Node { shared, keys: Vec::new(), children: Vec::new(), buckets: vec![bucket as u16] });
        for group in bounds.chunk_by(|a, b| key_at(a, depth) == key_at(b, depth)) {
            let key = key_at(group[0], depth);
            let deeper = group.len() > 1 && level < MAX_LEVELS && group.iter().all(|bound| bound.len() >= depth + 8);
            let child = if deeper { self.add(group, bucket, depth + 8, level + 1) } else { 0 };
            bucket += group.len();
            let node = &mut self.nodes[index];
            node.keys.push(key);
            node.children.push(child);
            node.buckets.push(bucket as u16);
        }
        index as u32
    }

    #[inline]
    pub(super) fn bucket(&self, term: &[u8]) -> u16 {
        let (mut node, mut depth) = (&self.nodes[0], 0);
        loop {
            if !node.shared.is_empty() {
                let rest = term.get(depth..).unwrap_or_default();
                match rest[..rest.len().min(node.shared.len())].cmp(&node.shared) {
                    std::cmp::Ordering::Less => return node.buckets[0],
                    std::cmp::Ordering::Greater => return node.buckets[node.keys.len()],
                    std::cmp::Ordering::Equal => depth += node.shared.len(),
                }
            }
            let key = key_at(term, depth);
            let after = node.keys.partition_point(|bound| *bound <= key);
            match after.checked_sub(1) {
                Some(at) if node.keys[at] == key && node.children[at] != 0 => {
                    node = &self.nodes[node.children[at] as usize]
                }
                _ => return node.buckets[after],
            }
            depth += 8;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn buckets_never_go_against_byte_order() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..200 {
            let pieces = ["a", "b", "aaaaaaa", "aaaaaaaaaaaaaaaaaaaab", "\u{ff}"];
            let mut term = || (0..random.usize(1..9)).map(|_| random.choice(pieces).unwrap()).collect::<String>();
            let terms: std::collections::BTreeSet<_> = (0..400).map(|_| term()).collect();
            let bounds: Vec<_> = terms.iter().step_by(10).map(String::as_bytes).collect();
            let trie = Splitters::new(&bounds);
            let mut buckets: Vec<_> = terms.iter().map(|term| trie.bucket(term.as_bytes())).collect();
            assert!(buckets.is_sorted());
            buckets.dedup();
            assert!(buckets.len() > bounds.len() / 2);
        }
    }
}
