//! An external sort that all threads feed and read: records are dealt into buckets by their keys,
//! and each bucket is sorted by the thread that reads it.
//!
//! Buckets that are too large for that go through one merge sort together. The order is the same either way.

use std::ops::Range;

use rayon::prelude::*;

use super::packed::{Packed, push_four};
use super::runtime::Runtime;
use super::sorter::TextSorter;
use super::spool::{Dealer, Spool};
use crate::error::{Error, Result};
use crate::store::{Store, TermBlock, Unpacker};
use crate::sys::{Joined, Pool, return_free_memory};

/// Its first number picks the bucket, and should be spread evenly.
pub(crate) type Key = [u64; 2];

const KEY_BYTES: usize = size_of::<Key>();
/// With more, the pieces of a run get too small to be read one by one.
const MOST_BUCKETS: u64 = 1024;
/// What is sorted fastest.
const CACHED_BYTES: usize = 512 << 10;

/// Spreads numbers evenly, and keeps them distinct.
#[inline(always)]
pub(crate) fn scattered(number: u64) -> u64 {
    number.wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Spreads the numbers below some end evenly, and keeps their order.
#[derive(Clone, Copy)]
pub(crate) struct Scale(u64);

impl Scale {
    pub(crate) fn below(end: u64) -> Self {
        Self(u64::MAX / end.max(1))
    }

    pub(crate) fn up(self, number: u64) -> u64 {
        number * self.0
    }

    pub(crate) fn down(self, spread: u64) -> u64 {
        spread / self.0
    }
}

/// Sorts distinct records by their keys, and then by their bytes.
pub(crate) struct Sorter(Spool);

/// One thread's way into a sorter.
pub(crate) struct Feed<'s>(Dealer<'s>);

/// The most that a thread sorts by itself.
fn bucket_limit(runtime: &Runtime<'_>) -> usize {
    runtime.thread_share() / 8
}

/// Where the records are that a [`Feed`] has written.
fn records_in(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + size_of::<u32>();
        end = start + u32::from_le_bytes(*bytes[end..].first_chunk()?) as usize;
        Some(start..end)
    })
}

impl Sorter {
    /// For about so many bytes. Sorters that are made for the same size have the same buckets.
    pub(crate) fn new(runtime: &Runtime<'_>, bytes: u64) -> Self {
        let wished = (bucket_limit(runtime) / 4).clamp(1 << 10, CACHED_BYTES) as u64;
        // If they will all be too large anyway, a few serve as well.
        let is_hopeless = bytes / MOST_BUCKETS > bucket_limit(runtime) as u64;
        Self::in_buckets(
            runtime,
            if is_hopeless { runtime.pool.tasks() } else { (bytes / wished).min(MOST_BUCKETS) as usize },
        )
    }

    /// With at least so many buckets.
    pub(crate) fn in_buckets(runtime: &Runtime<'_>, buckets: usize) -> Self {
        Self(Spool::new(runtime, buckets.next_power_of_two()))
    }

    /// With the buckets of `other`.
    pub(crate) fn like(runtime: &Runtime<'_>, other: &Sorted) -> Self {
        Self::in_buckets(runtime, other.buckets())
    }

    pub(crate) fn feed(&self) -> Feed<'_> {
        Feed(self.0.dealer())
    }

    pub(crate) fn finish(self, runtime: &Runtime<'_>) -> Result<Sorted> {
        let spool = self.0;
        spool.flush(runtime.pool)?;
        let buckets: Vec<_> = (0..spool.buckets()).map(|bucket| spool.bucket(bucket)).collect();
        let bytes = buckets.iter().map(|bucket| bucket.bytes).sum();
        if bytes > (runtime.workspace / 8).max(CACHED_BYTES) as u64 {
            return_free_memory();
        }
        let is_large = |index: usize| {
            let bucket = &buckets[index];
            bucket.bytes + bucket.records * size_of::<Entry>() as u64 > bucket_limit(runtime) as u64
        };
        let large: Vec<_> = (0..buckets.len()).filter(|index| is_large(*index)).collect();
        let merged = (!large.is_empty()).then(|| merge_sort(&spool, &large, runtime)).transpose()?;
        let merged_records = |index: usize| if is_large(index) { buckets[index].records as usize } else { 0 };
        Ok(Sorted {
            records: Joined::new(buckets.iter().map(|bucket| bucket.records as usize)),
            bytes,
            merged: merged.map(|store| (store, Joined::new((0..buckets.len()).map(merged_records)))),
            spool,
        })
    }
}

/// The records of some buckets as the terms of a store.
fn merge_sort(spool: &Spool, buckets: &[usize], runtime: &Runtime<'_>) -> Result<Store> {
    let mut sorter = TextSorter::new(runtime, (runtime.workspace / 4).max(1 << 10));
    for piece in buckets.iter().flat_map(|bucket| spool.pieces(*bucket)) {
        let piece = piece?;
        sorter.add(TermBlock::of(&records_in(&piece).map(|record| &piece[record]).collect::<Vec<_>>()));
        if sorter.is_full() {
            sorter.spill()?;
        }
    }
    runtime.temp_store(|writer| {
        sorter.finish(|records| writer.terms(records.len(), |range, out| out.extend(&records[range])))
    })
}

impl Feed<'_> {
    /// Adds a record with the content that `write` appends.
    #[inline(always)]
    pub(crate) fn push(&mut self, key: Key, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let (bucket, mut length) = ((u128::from(key[0]) * self.0.buckets() as u128) >> 64, 0);
        self.0.push(bucket as usize, |out| {
            let start = out.len() + size_of::<u32>();
            out.extend_from_slice(&[0; size_of::<u32>()]);
            out.extend_from_slice(key.map(u64::to_be_bytes).as_flattened());
            write(out);
            length = out.len() - start;
            out[start - size_of::<u32>()..start].copy_from_slice(&(length as u32).to_le_bytes());
        })?;
        if length > u32::MAX as usize {
            return Err(Error::Refused("a term or a structure of blank nodes takes more than 4 GiB".to_owned()));
        }
        Ok(())
    }

    pub(crate) fn push_four(&mut self, key: Key, numbers: [u64; 4]) -> Result<()> {
        self.push(key, |out| push_four(out, numbers))
    }

    pub(crate) fn push_bytes(&mut self, key: Key, bytes: &[u8]) -> Result<()> {
        self.push(key, |out| out.extend_from_slice(bytes))
    }

    /// Adds a record of another sorter.
    pub(crate) fn copy(&mut self, record: Record<'_>) -> Result<()> {
        self.push_bytes(record.key(), record.content())
    }
}

/// Records that can be read in order, as often as needed.
pub(crate) struct Sorted {
    spool: Spool,
    /// By bucket.
    records: Joined,
    bytes: u64,
    /// The records of the large buckets, and how many each bucket has there.
    merged: Option<(Store, Joined)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Record<'r>(&'r [u8]);

impl<'r> Record<'r> {
    #[inline(always)]
    pub(crate) fn key(self) -> Key {
        [0, 8].map(|at| u64::from_be_bytes(*self.0[at..].first_chunk().expect("a key")))
    }

    pub(crate) fn content(self) -> &'r [u8] {
        &self.0[KEY_BYTES..]
    }

    #[inline(always)]
    pub(crate) fn packed(self) -> Packed<'r> {
        Packed::new(self.0, KEY_BYTES)
    }
}

struct Entry {
    key: u128,
    place: Range<usize>,
}

/// Stands before the next record of some buckets.
pub(crate) struct Cursor<'s> {
    sorted: &'s Sorted,
    /// Those that it has not begun.
    buckets: Range<usize>,
    /// The IDs of the merged records of the bucket at hand that are not loaded yet.
    merged: Range<u64>,
    bytes: Vec<u8>,
    /// Those that are loaded and not passed, the next one last.
    entries: Vec<Entry>,
    index: u64,
}

impl Sorted {
    pub(crate) fn len(&self) -> u64 {
        self.records.len() as u64
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }

    pub(crate) fn buckets(&self) -> usize {
        self.spool.buckets()
    }

    /// For a sorter [like](Sorter::like) this one: keys in the order and the buckets of the records with these indexes.
    pub(crate) fn key_beside(&self, index: u64) -> Key {
        let bucket = self.records.locate(index as usize).0 as u128;
        [((bucket << 64) / self.buckets() as u128) as u64, index]
    }

    fn cursor(&self, buckets: Range<usize>) -> Result<Cursor<'_>> {
        let index = self.records.start(buckets.start) as u64;
        let mut cursor = Cursor { sorted: self, buckets, merged: 0..0, bytes: Vec::new(), entries: Vec::new(), index };
        cursor.load().map(|()| cursor)
    }

    pub(crate) fn bucket(&self, bucket: usize) -> Result<Cursor<'_>> {
        self.cursor(bucket..bucket + 1)
    }

    pub(crate) fn all(&self) -> Result<Cursor<'_>> {
        self.cursor(0..self.buckets())
    }

    /// Calls `visit` with the number and the start of each bucket, on all threads.
    pub(crate) fn each_bucket(
        &self,
        pool: &Pool,
        visit: impl Fn(usize, Cursor<'_>) -> Result<()> + Sync,
    ) -> Result<()> {
        let buckets = (0..self.buckets()).into_par_iter().with_max_len(1);
        pool.install(|| {
            buckets.try_for_each(|bucket| pool.cancel.check().and_then(|()| visit(bucket, self.bucket(bucket)?)))
        })
    }
}

impl Cursor<'_> {
    #[inline(always)]
    pub(crate) fn peek(&self) -> Option<Record<'_>> {
        self.entries.last().map(|entry| Record(&self.bytes[entry.place.clone()]))
    }

    /// The next record, if its key starts with `first`.
    #[inline(always)]
    pub(crate) fn peek_at(&self, first: u64) -> Option<Record<'_>> {
        self.peek().filter(|record| record.key()[0] == first)
    }

    /// The first number of the next key.
    pub(crate) fn first(&self) -> Option<u64> {
        self.peek().map(|record| record.key()[0])
    }

    /// How many records of all buckets come before the next one.
    pub(crate) fn index(&self) -> u64 {
        self.index
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self) -> Result<()> {
        self.entries.pop();
        self.index += 1;
        if self.entries.is_empty() { self.load() } else { Ok(()) }
    }

    /// Calls `visit` with each record that is left.
    pub(crate) fn each(mut self, mut visit: impl FnMut(Record<'_>) -> Result<()>) -> Result<()> {
        while let Some(record) = self.peek() {
            visit(record)?;
            self.advance()?;
        }
        Ok(())
    }

    fn load(&mut self) -> Result<()> {
        while self.entries.is_empty() {
            if let Some((store, _)) = self.sorted.merged.as_ref().filter(|_| !self.merged.is_empty()) {
                return self.load_merged(store);
            }
            self.bytes = Vec::new();
            let Some(bucket) = self.buckets.next() else { break };
            if let Some((_, records)) = &self.sorted.merged {
                self.merged = 1 + records.start(bucket) as u64..1 + records.start(bucket + 1) as u64;
            }
            if self.merged.is_empty() {
                self.load_and_sort(bucket)?;
            }
        }
        Ok(())
    }

    fn load_and_sort(&mut self, bucket: usize) -> Result<()> {
        self.bytes = self.sorted.spool.whole(bucket)?;
        let bytes = &self.bytes;
        let key = |start: usize| !u128::from_be_bytes(*bytes[start..].first_chunk().expect("a key"));
        self.entries.reserve_exact(self.sorted.spool.bucket(bucket).records as usize);
        self.entries.extend(records_in(bytes).map(|place| Entry { key: key(place.start), place }));
        self.entries.sort_unstable_by_key(|entry| entry.key);
        for alike in self.entries.chunk_by_mut(|a, b| a.key == b.key) {
            alike.sort_unstable_by(|a, b| bytes[b.place.clone()].cmp(&bytes[a.place.clone()]));
        }
        Ok(())
    }

    fn load_merged(&mut self, store: &Store) -> Result<()> {
        let (block, mut records) = (store.block_of(self.merged.start), TermBlock::default());
        store.read_terms(block, &mut Unpacker::default(), &mut records)?;
        let ids = store.ids_of(block);
        self.bytes.clear();
        for id in (self.merged.start..self.merged.end.min(ids.end)).rev() {
            let start = self.bytes.len();
            self.bytes.extend_from_slice(records.get((id - ids.start) as usize));
            self.entries.push(Entry { key: 0, place: start..self.bytes.len() });
        }
        self.merged.start = ids.end;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resources::Resources;

    #[test]
    fn records_come_back_in_order_at_any_budget() {
        let mut random = fastrand::Rng::with_seed(18);
        // Half of them crowd into one bucket.
        let mut record = |number: u64| {
            let first = if number.is_multiple_of(2) { random.u64(..3) } else { random.u64(..) };
            ([first, random.u64(..2)], format!("{number}").repeat(random.usize(1..4)).into_bytes())
        };
        let records: std::collections::BTreeSet<_> = (1000..4000).map(&mut record).collect();
        for workspace in [1, 200_000, 1 << 30] {
            let mut resources = Resources::new().threads(3);
            resources.workspace_override = Some(workspace);
            let pool = resources.pool().unwrap();
            let runtime = Runtime::new(&resources, &pool, None);
            let (sorter, mut found) = (Sorter::new(&runtime, 200_000), Vec::new());
            records
                .par_iter()
                .for_each_init(|| sorter.feed(), |feed, (key, text)| feed.push_bytes(*key, text).unwrap());
            let sorted = sorter.finish(&runtime).unwrap();
            assert_eq!(sorted.merged.is_some(), workspace < 1 << 30);
            for bucket in 0..sorted.buckets() {
                let cursor = sorted.bucket(bucket).unwrap();
                assert_eq!(cursor.index(), found.len() as u64);
                let keep = |record: Record<'_>| {
                    found.push((record.key(), record.content().to_vec()));
                    Ok(())
                };
                cursor.each(keep).unwrap();
            }
            assert!(found.iter().eq(&records));
        }
    }
}
