//! Where the text of interned terms lives: one reservation of address space, which threads
//! claim in stretches and fill with records.
//!
//! ```text
//! record:  length u32 | provisional ID u32 | text | padding to a multiple of 8
//! ```
//!
//! A record's address is its offset divided by 8, so 32 bits reach 32 GiB. None has address 0.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memmap2::MmapMut;

use super::text::{Text, WINDOW};
use crate::error::{Error, Result};
use crate::scan::{BLOCK, kept};
use crate::sys::{Pages, prefetch, reserve};

const ALIGN: usize = 8;
const HEADER: usize = 8;
const MAX_BYTES: u64 = 1 << 35;
/// What a thread claims at once: enough to make claims rare, little enough to waste nothing.
const STRETCH: usize = 128 << 10;
const IDS_PER_CLAIM: usize = 256;

/// Records that lie back to back.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Streak {
    start: usize,
    pub(crate) records: usize,
}

/// The space and the IDs that one thread has claimed.
#[derive(Default)]
pub(super) struct Cursor {
    free: Range<usize>,
    ids: Range<usize>,
    current: Streak,
    filled: Vec<Streak>,
    /// The address of one record in every [`IDS_PER_CLAIM`].
    sample: Vec<u32>,
}

pub(super) struct Arena {
    map: MmapMut,
    base: *mut u8,
    used: AtomicUsize,
    id_limit: AtomicUsize,
}

// SAFETY: `base` points into `map`, which moves with the arena.
unsafe impl Send for Arena {}
// SAFETY: threads write only to stretches that they have claimed, and `get` says what readers owe.
unsafe impl Sync for Arena {}

impl Arena {
    pub(super) fn new() -> Result<Self> {
        // Where address space is rationed, leave most of it to the rest of the program.
        let mut bytes = usize::try_from(MAX_BYTES).unwrap_or(1 << 30);
        while bytes > 64 << 20 && reserve(bytes.saturating_mul(3)).is_err() {
            bytes /= 2;
        }
        let mut map = reserve(bytes)?;
        Ok(Self { base: map.as_mut_ptr(), map, used: AtomicUsize::new(ALIGN), id_limit: AtomicUsize::new(1) })
    }

    pub(super) fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub(super) fn capacity(&self) -> usize {
        self.map.len()
    }

    pub(super) fn id_limit(&self) -> usize {
        self.id_limit.load(Relaxed)
    }

    /// Adds a record, and returns its address and its new ID.
    ///
    /// # Safety
    /// `cursor` must not have been used with another arena.
    #[inline(always)]
    pub(super) unsafe fn push(&self, cursor: &mut Cursor, text: Text<'_>) -> Result<(u32, u32)> {
        let (window, text) = (text.window(), text.bytes());
        let size = (HEADER + text.len()).next_multiple_of(ALIGN);
        if cursor.free.start + size > cursor.free.end || cursor.ids.is_empty() {
            self.claim(cursor, size)?;
        }
        let (offset, id) = (cursor.free.start, cursor.ids.start as u32);
        cursor.free.start += size;
        cursor.ids.start += 1;
        cursor.current.records += 1;
        // SAFETY: `claim` gave all from `offset`, which is aligned, to the end of `free` to this cursor alone.
        unsafe {
            let record = self.base.add(offset);
            record.cast::<[u32; 2]>().write([text.len() as u32, id]);
            match window.filter(|_| offset + HEADER + WINDOW <= cursor.free.end) {
                Some(window) => record.add(HEADER).cast::<[u8; WINDOW]>().write(*window),
                None => record.add(HEADER).copy_from_nonoverlapping(text.as_ptr(), text.len()),
            }
            prefetch(record.wrapping_add(1024));
            prefetch(record.wrapping_add(1024 + 64));
        }
        Ok(((offset / ALIGN) as u32, id))
    }

    #[cold]
    fn claim(&self, cursor: &mut Cursor, size: usize) -> Result<()> {
        if cursor.free.len() < size {
            let length = size.max(STRETCH);
            let start = self.used.fetch_add(length, Relaxed);
            if start + length + BLOCK > self.map.len() || u32::try_from(size).is_err() {
                return Err(Error::Refused(format!("no room for a term of {size} bytes")));
            }
            cursor.free = start..start + length;
            cursor.filled.push(std::mem::replace(&mut cursor.current, Streak { start, records: 0 }));
        }
        if cursor.ids.is_empty() {
            // A record takes 16 bytes at least, so the space runs out before 32-bit IDs do.
            let first = self.id_limit.fetch_add(IDS_PER_CLAIM, Relaxed);
            cursor.ids = first..first + IDS_PER_CLAIM;
            cursor.sample.push((cursor.free.start / ALIGN) as u32);
        }
        Ok(())
    }

    /// The ID and the text of a record.
    ///
    /// # Safety
    /// `address` must come from a `push` to this arena that happened before this call.
    #[inline(always)]
    pub(super) unsafe fn get(&self, address: u32) -> (u32, &[u8]) {
        // SAFETY: by the contract a whole record lies there, and records are never written again.
        unsafe {
            let record = self.base.add(address as usize * ALIGN);
            let [length, id] = record.cast::<[u32; 2]>().read();
            (id, std::slice::from_raw_parts(record.add(HEADER), length as usize))
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, address: u32) {
        prefetch_record(self.base, address);
    }

    pub(super) fn freeze(self, cursors: impl Iterator<Item = Cursor>) -> Records {
        let (mut streaks, mut sample) = (Vec::new(), Vec::new());
        for cursor in cursors {
            streaks.extend(cursor.filled.into_iter().chain([cursor.current]).filter(|streak| streak.records > 0));
            sample.extend(cursor.sample);
        }
        Records { id_limit: self.id_limit(), bytes: self.map.into(), streaks, sample }
    }
}

/// Most records lie on two cache lines.
#[inline(always)]
fn prefetch_record(base: *const u8, address: u32) {
    let record = base.wrapping_add(address as usize * ALIGN);
    prefetch(record);
    prefetch(record.wrapping_add(64));
}

/// The records of an arena that nobody writes to any more.
pub(crate) struct Records {
    bytes: Pages<u8>,
    /// Together they hold every record.
    pub(crate) streaks: Vec<Streak>,
    /// The addresses of a small, even share of the records.
    pub(crate) sample: Vec<u32>,
    pub(crate) id_limit: usize,
}

impl Records {
    #[inline(always)]
    fn header(&self, offset: usize) -> [u32; 2] {
        bytemuck::pod_read_unaligned(&self.bytes[offset..offset + HEADER])
    }

    #[inline(always)]
    pub(crate) fn text(&self, address: u32) -> &[u8] {
        let offset = address as usize * ALIGN;
        &self.bytes[offset + HEADER..][..self.header(offset)[0] as usize]
    }

    #[inline(always)]
    pub(crate) fn id(&self, address: u32) -> u32 {
        self.header(address as usize * ALIGN)[1]
    }

    /// Up to a block of a term from `depth` on. No canonical term holds a NUL, so zeros pad it.
    #[inline(always)]
    pub(crate) fn key<const N: usize>(&self, address: u32, depth: usize) -> [u8; N] {
        let offset = address as usize * ALIGN;
        let length = self.header(offset)[0] as usize;
        let start = depth.min(length);
        let mut key: [u8; N] =
            *self.bytes[offset + HEADER + start..].first_chunk().expect("room after the last record");
        for (word, kept) in key.as_chunks_mut().0.iter_mut().zip(kept::<N>((length - start).min(N)).as_chunks().0) {
            *word = (u64::from_ne_bytes(*word) & u64::from_ne_bytes(*kept)).to_ne_bytes();
        }
        key
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, address: u32) {
        prefetch_record(self.bytes.as_ptr(), address);
    }

    /// The address of each record in `streak`.
    #[inline]
    pub(crate) fn walk(&self, streak: Streak) -> impl Iterator<Item = u32> {
        let mut offset = streak.start;
        (0..streak.records).map(move |_| {
            // Each length leads to the next record, so the processor cannot run ahead by itself.
            prefetch(self.bytes.as_ptr().wrapping_add(offset + 1024));
            let address = (offset / ALIGN) as u32;
            offset += (HEADER + self.header(offset)[0] as usize).next_multiple_of(ALIGN);
            address
        })
    }

    /// Gives up the records, so that their pages can serve again.
    pub(crate) fn into_pages(self) -> Pages<u8> {
        self.bytes
    }
}
