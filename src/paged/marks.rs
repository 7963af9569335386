//! A set of IDs, at a bit each, and numbering its members.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::table::Table;
use crate::error::Result;
use crate::merge::Runtime;

pub(crate) struct Marks {
    bits: Table,
    words: u64,
}

/// A set that no longer changes.
pub(crate) struct Ranks {
    /// For each word of its bits, that word and how many members come before it.
    words: Table,
    len: u64,
    word_count: u64,
}

impl Marks {
    /// For the IDs below `end`.
    pub(crate) fn new(end: u64, budget: usize, runtime: &Runtime<'_>) -> Result<Self> {
        let words = end / 64 + 1;
        Ok(Self { bits: Table::new(words, budget, runtime)?, words })
    }

    /// Returns whether it is new.
    #[inline(always)]
    pub(crate) fn insert(&self, id: u64) -> Result<bool> {
        let bit = 1 << (id % 64);
        // Reading first leaves the words of common terms shared among the cores.
        self.bits.with(id / 64, |word| word.load(Relaxed) & bit == 0 && word.fetch_or(bit, Relaxed) & bit == 0)
    }

    #[inline(always)]
    pub(crate) fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.bits.get(id / 64)? >> (id % 64) & 1 == 1)
    }

    /// Adds the members of a set for the same IDs.
    pub(crate) fn add(&self, other: &Self) -> Result<()> {
        (0..self.words).try_for_each(|index| match other.bits.get(index)? {
            0 => Ok(()),
            bits => self.bits.with(index, |word| _ = word.fetch_or(bits, Relaxed)),
        })
    }

    pub(crate) fn has_any(&self, ids: Range<u64>) -> Result<bool> {
        for index in ids.start / 64..ids.end.div_ceil(64).min(self.words) {
            let from = |id: u64| u64::MAX.unbounded_shl(id.saturating_sub(64 * index).min(64) as u32);
            if self.bits.get(index)? & from(ids.start) & !from(ids.end) != 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(crate) fn ranked(self, budget: usize, runtime: &Runtime<'_>) -> Result<Ranks> {
        let (words, mut len) = (Table::new(2 * self.words, budget, runtime)?, 0);
        for index in 0..self.words {
            let bits = self.bits.get(index)?;
            words.set(2 * index, bits)?;
            words.set(2 * index + 1, len)?;
            len += u64::from(bits.count_ones());
        }
        Ok(Ranks { words, len, word_count: self.words })
    }
}

impl Ranks {
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    pub(crate) fn contains(&self, id: u64) -> Result<bool> {
        Ok(self.words.get(id / 64 * 2)? >> (id % 64) & 1 == 1)
    }

    /// Calls `visit` with the members in order.
    pub(crate) fn each(&self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        for index in 0..self.word_count {
            let mut bits = self.words.get(2 * index)?;
            while bits != 0 {
                visit(64 * index + u64::from(bits.trailing_zeros()))?;
                bits &= bits - 1;
            }
        }
        Ok(())
    }

    /// How many members are less than `id`, which may be the end of the IDs.
    #[inline(always)]
    pub(crate) fn below(&self, id: u64) -> Result<u64> {
        let bits = self.words.get(id / 64 * 2)? & ((1 << (id % 64)) - 1);
        Ok(self.words.get(id / 64 * 2 + 1)? + u64::from(bits.count_ones()))
    }
}
