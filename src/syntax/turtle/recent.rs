//! The namespaces of the prefixes that were used lately, found without a hash table.

/// Copies of this fixed length need no call and no branch.
pub(super) const WIDE: usize = 64;
const SLOTS: usize = 256;

/// Some prefixes of up to eight bytes, each with its namespace. A slot is empty if its length is 0.
pub(super) struct RecentPrefixes(Vec<(u64, usize, [u8; WIDE])>);

/// A prefix holds no NUL, so padding keeps it apart from all others.
fn key_of(prefix: &[u8]) -> Option<u64> {
    (prefix.len() <= 8).then(|| prefix.iter().rev().fold(0, |key, byte| key << 8 | u64::from(*byte)))
}

fn slot_of(key: u64) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize
}

impl RecentPrefixes {
    pub(super) fn new() -> Self {
        Self(vec![(0, 0, [0; WIDE]); SLOTS])
    }

    /// Notes what `prefix` stands for; an empty namespace makes it unknown again.
    pub(super) fn set(&mut self, prefix: &[u8], namespace: &[u8]) {
        let Some(key) = key_of(prefix) else { return };
        let (slot, namespace) = (&mut self.0[slot_of(key)], if namespace.len() <= WIDE { namespace } else { &[] });
        (slot.0, slot.1) = (key, namespace.len());
        slot.2[..namespace.len()].copy_from_slice(namespace);
    }

    /// The namespace, padded, and its length.
    #[inline(always)]
    pub(super) fn get(&self, key: u64) -> Option<(&[u8; WIDE], usize)> {
        self.0.get(slot_of(key)).filter(|slot| slot.0 == key && slot.1 > 0).map(|slot| (&slot.2, slot.1))
    }
}
