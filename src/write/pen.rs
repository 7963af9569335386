//! Text that is being written, and the prefixes that it uses.

/// Subject, predicate, object and graph as canonical text. The default graph is the empty text.
pub(crate) type Terms<'t> = [&'t [u8]; 4];

/// A set of prefixes, by their numbers.
#[derive(Debug, Clone, Default)]
pub(crate) struct Used(pub(super) Vec<u8>);

impl Used {
    #[inline]
    pub(super) fn insert(&mut self, number: usize) {
        if self.0.len() <= number / 8 {
            self.0.resize(number / 8 + 1, 0);
        }
        self.0[number / 8] |= 1 << (number % 8);
    }

    pub(super) fn contains(&self, number: usize) -> bool {
        self.0.get(number / 8).is_some_and(|bits| bits >> (number % 8) & 1 == 1)
    }

    pub(super) fn add_bits(&mut self, bits: &[u8]) {
        self.0.resize(self.0.len().max(bits.len()), 0);
        self.0.iter_mut().zip(bits).for_each(|(own, other)| *own |= other);
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.add_bits(&other.0);
    }
}

#[derive(Default)]
pub(crate) struct Pen {
    pub(crate) text: Vec<u8>,
    pub(crate) used: Used,
}

impl Pen {
    #[inline(always)]
    pub(super) fn put(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.text.extend_from_slice(bytes.as_ref());
        self
    }
}
