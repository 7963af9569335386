//! One shard's hash table: open addressing, with eight slots to a cache line.
//!
//! A slot holds 32 bits of the term's hash, which also choose its line, and the address of its record.
//! So probing reads text only for a near-certain match, and growing reads none. A full line overflows into the next.

use std::hint::select_unpredictable;

use wide::u32x8;

use super::arena::{Arena, Cursor};
use super::text::{Text, same};
use crate::error::Result;
use crate::sys::{Pages, prefetch};

/// How many terms ahead a line is fetched.
const AHEAD: usize = 16;
/// The records of so many terms are fetched before the first is read.
const AT_ONCE: usize = 32;
const SLOTS: usize = 8;
/// Many lines overflow in a table that is fuller.
const TERMS_PER_LINE: usize = 6;
const FEWEST_LINES: usize = 64;

/// Hashes, and then addresses. A free slot has the hash 0.
type Line = [[u32; SLOTS]; 2];

/// A term of a chunk that is to be looked up.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    /// Never 0.
    hash: u32,
    number: u16,
}

impl Wanted {
    #[inline(always)]
    pub(super) fn new(hash: u64, number: u16) -> Self {
        Self { hash: (hash >> 32) as u32 | 1, number }
    }
}

/// Where a table is or was, which is good only for fetching ahead.
#[derive(Clone, Copy, Default)]
pub(super) struct Whereabouts {
    address: usize,
    lines: usize,
}

impl Whereabouts {
    #[inline(always)]
    pub(super) fn prefetch(self, hash: u64) {
        let line = home(Wanted::new(hash, 0).hash, self.lines);
        prefetch(std::ptr::without_provenance::<Line>(self.address).wrapping_add(line));
    }
}

/// What a thread brings to a shard.
pub(super) struct Visit<'a> {
    pub(super) wanted: &'a mut [Wanted],
    /// Room for as many.
    pub(super) likely_known: &'a mut [Wanted],
    /// Of all terms, by their number.
    pub(super) ids: &'a mut [u32],
}

pub(super) struct Shard {
    lines: Pages<Line>,
    terms: usize,
}

#[inline(always)]
fn home(hash: u32, lines: usize) -> usize {
    ((u64::from(hash) * lines as u64) >> 32) as usize
}

/// A bit for each slot with this hash.
#[inline(always)]
fn slots_with(line: &Line, hash: u32) -> u32 {
    u32x8::from(line[0]).simd_eq(u32x8::splat(hash)).to_bitmask()
}

/// The first. All after it are free too.
#[inline(always)]
fn free_slot(line: &Line) -> Option<usize> {
    Some(slots_with(line, 0).trailing_zeros() as usize).filter(|slot| *slot < SLOTS)
}

#[inline(always)]
fn after(at: usize, lines: usize) -> usize {
    if at + 1 == lines { 0 } else { at + 1 }
}

impl Shard {
    pub(super) fn new() -> Result<Self> {
        Ok(Self { lines: Pages::zeroed(0)?, terms: 0 })
    }

    pub(super) fn whereabouts(&self) -> Whereabouts {
        Whereabouts { address: self.lines.as_ptr().addr(), lines: self.lines.len() }
    }

    /// Makes room for `more` terms, and returns the bytes that it grew by. `wished` tells from the terms
    /// that it has for how many it should then have room.
    pub(super) fn reserve(&mut self, more: usize, wished: impl FnOnce(usize) -> usize) -> Result<usize> {
        let (needed, before) = (self.terms + more, self.lines.len());
        if needed <= before * TERMS_PER_LINE {
            return Ok(0);
        }
        let size = needed.max(wished(self.terms)).div_ceil(TERMS_PER_LINE).max(FEWEST_LINES);
        let mut grown = Pages::<Line>::zeroed(size)?;
        grown.touch();
        // Counting spares it reading a line that it has just written to.
        let (lines, mut used) = (&mut *grown, vec![0u8; if before > 0 { size } else { 0 }]);
        for line in self.lines.iter() {
            for (hash, address) in line[0].iter().zip(&line[1]).take(free_slot(line).unwrap_or(SLOTS)) {
                let mut at = home(*hash, size);
                while usize::from(used[at]) == SLOTS {
                    at = after(at, size);
                }
                let free = usize::from(used[at]);
                (lines[at][0][free], lines[at][1][free]) = (*hash, *address);
                used[at] += 1;
            }
        }
        self.lines = grown;
        Ok((size - before) * size_of::<Line>())
    }

    /// Finds or adds each term, after `reserve` has made room for all, and notes its ID.
    ///
    /// # Safety
    /// This shard and `cursor` must never be used with another arena.
    pub(super) unsafe fn intern(
        &mut self,
        visit: Visit<'_>,
        terms: &[Text<'_>],
        arena: &Arena,
        cursor: &mut Cursor,
    ) -> Result<()> {
        let Visit { wanted, likely_known, ids } = visit;
        let (first, size) = (self.lines.as_ptr(), self.lines.len());
        let fetch = |wanted: &[Wanted], index: usize| {
            if let Some(term) = wanted.get(index) {
                prefetch(first.wrapping_add(home(term.hash, size)));
            }
        };
        (0..AHEAD).for_each(|index| fetch(wanted, index));
        for start in (0..wanted.len()).step_by(AT_ONCE) {
            // Whether a term is known cannot be foreseen, so the two kinds are parted without a branch.
            let (lines, mut new, mut known) = (&*self.lines, start, 0);
            for index in start..wanted.len().min(start + AT_ONCE) {
                fetch(wanted, index + AHEAD);
                let term = wanted[index];
                let line = &lines[home(term.hash, size)];
                let slot = slots_with(line, term.hash).trailing_zeros() as usize;
                arena.prefetch(select_unpredictable(slot < SLOTS, line[1][slot % SLOTS], 0));
                prefetch(std::ptr::from_ref(line).wrapping_add(usize::from(line[0][SLOTS - 1] != 0)));
                (wanted[new], likely_known[known]) = (term, term);
                new += usize::from(slot >= SLOTS);
                known += usize::from(slot < SLOTS);
            }
            for term in &wanted[start..new] {
                // SAFETY: the caller vouches for it.
                ids[usize::from(term.number)] =
                    unsafe { self.id_of(terms[usize::from(term.number)], term.hash, arena, cursor) }?;
            }
            for term in &likely_known[..known] {
                // SAFETY: as above.
                ids[usize::from(term.number)] =
                    unsafe { self.id_of(terms[usize::from(term.number)], term.hash, arena, cursor) }?;
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for `intern`.
    #[inline(always)]
    unsafe fn id_of(&mut self, text: Text<'_>, hash: u32, arena: &Arena, cursor: &mut Cursor) -> Result<u32> {
        let size = self.lines.len();
        let mut at = home(hash, size);
        loop {
            let line = &mut self.lines[at];
            let mut slots = slots_with(line, hash);
            while slots != 0 {
                // SAFETY: no term has the hash 0, so the slot was filled below, after a push to this
                // arena. `&mut self` orders that before this, also if another thread did it.
                let (id, known) = unsafe { arena.get(line[1][slots.trailing_zeros() as usize % SLOTS]) };
                if same(known, text.bytes()) {
                    return Ok(id);
                }
                slots &= slots - 1;
            }
            if let Some(slot) = free_slot(line) {
                // SAFETY: the caller vouches for the cursor.
                let (address, id) = unsafe { arena.push(cursor, text) }?;
                (line[0][slot], line[1][slot]) = (hash, address);
                self.terms += 1;
                return Ok(id);
            }
            at = after(at, size);
        }
    }
}
