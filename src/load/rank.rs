//! Sorting the terms of a run: a sample sort into buckets that fit a core's cache, then each
//! bucket by cached keys, most significant first.
//!
//! A bucket is sorted when its terms are first asked for, so their text comes from memory only once.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use rayon::prelude::*;

use super::splitters::{AT_ONCE, Key, Splitters};
use crate::error::Result;
use crate::intern::{Records, Streak};
use crate::rdf::term::common_prefix;
use crate::scan::{Scanner, Vector, with_vector};
use crate::sys::{Joined, Pages, Pool, lock, split_by_lengths};

/// The text of this many terms fits a second-level cache, and their pages the processor's table of those.
const BUCKET_TERMS: usize = 1024;
/// More would thrash the cache while terms are dealt.
const MAX_BUCKETS: usize = 8192;
/// How many terms ahead a record is fetched.
const AHEAD: usize = 24;

/// The memory that ranking needs for each term: its address twice, and a bucket number.
pub(super) const BYTES_PER_TERM: usize = 2 * size_of::<u32>() + 2;

/// The addresses of all records, bucket by bucket.
pub(super) struct Dealt {
    addresses: Pages<u32>,
    sizes: Vec<usize>,
    /// For each bucket, how many bytes its terms are sure to start alike with.
    depths: Vec<usize>,
    /// The rank, from 1, of each provisional ID whose bucket is sorted.
    pub(super) ranks: Pages<u32>,
}

impl Dealt {
    pub(super) fn new(records: &Records, scanner: Scanner, pool: &Pool) -> Result<Self> {
        const OVERSAMPLING: usize = 8;
        let terms = records.streaks.iter().map(|streak| streak.records).sum::<usize>();
        let wanted = (terms / BUCKET_TERMS).clamp(1, MAX_BUCKETS);
        let step = (records.sample.len() / (wanted * OVERSAMPLING)).max(1);
        let mut sample: Vec<_> = records.sample.iter().copied().step_by(step).collect();
        pool.install(|| sample.par_sort_unstable_by_key(|address| records.text(*address)));
        let bounds: Vec<_> = sample.iter().copied().step_by(sample.len().div_ceil(wanted).max(1)).skip(1).collect();
        let splitters = Splitters::new(&bounds, &|address, depth| Key(records.key(*address, depth)));

        let tasks: Vec<&[Streak]> =
            records.streaks.chunks(records.streaks.len().div_ceil(pool.tasks()).max(1)).collect();
        let lengths = || tasks.iter().map(|task| task.iter().map(|streak| streak.records).sum());
        let (mut entries, mut buckets) = (Pages::<u32>::zeroed(records.id_limit)?, Pages::<u16>::zeroed(terms)?);
        let mut found: Vec<_> = split_by_lengths(&mut entries, lengths())
            .into_iter()
            .zip(split_by_lengths(&mut buckets, lengths()))
            .collect();
        let classify = |((entries, buckets), task): (&mut (&mut [u32], &mut [u16]), &&[Streak])| {
            let (mut counts, mut rest) = (vec![0; bounds.len() + 1], (&mut **entries, &mut **buckets));
            for streak in *task {
                let (entries, buckets) =
                    (rest.0.split_off_mut(..streak.records), rest.1.split_off_mut(..streak.records));
                let (entries, buckets) = entries.zip(buckets).expect("room for each record");
                with_vector!(scanner, vector => vector.enter(
                    #[inline(always)]
                    || find_buckets(records, *streak, &splitters, entries, buckets, vector),
                ));
                buckets.iter().for_each(|bucket| counts[usize::from(*bucket)] += 1);
            }
            counts
        };
        let counts: Vec<_> = pool.install(|| found.par_iter_mut().zip(&tasks).map(classify).collect());
        let mut addresses = Pages::<u32>::zeroed(terms)?;
        let sizes = pool.scatter(&mut addresses, &counts, |task, slots| {
            for (entry, bucket) in found[task].0.iter().zip(&*found[task].1) {
                *slots[usize::from(*bucket)].next().expect("counted above") = *entry;
            }
        });
        // That of the default graph.
        entries[0] = 0;
        let shared = bounds.windows(2).map(|pair| common_prefix(records.text(pair[0]), records.text(pair[1])));
        let depths = [0].into_iter().chain(shared).chain([0]).collect();
        Ok(Self { addresses, sizes, depths, ranks: entries })
    }

    pub(super) fn len(&self) -> usize {
        self.addresses.len()
    }

    pub(super) fn sorted<'s>(&'s mut self, records: &'s Records) -> Sorted<'s> {
        let buckets = split_by_lengths(&mut self.addresses, self.sizes.iter().copied());
        Sorted {
            records,
            depths: &self.depths,
            places: Joined::new(self.sizes.iter().copied()),
            buckets: buckets.into_iter().map(|bucket| (Mutex::new(bucket), OnceLock::new())).collect(),
            ranks: self.ranks.as_atomics(),
        }
    }
}

/// Notes the address and the bucket of each record in `streak`.
#[inline(always)]
fn find_buckets(
    records: &Records,
    streak: Streak,
    splitters: &Splitters,
    addresses: &mut [u32],
    buckets: &mut [u16],
    vector: impl Vector,
) {
    let (mut walk, mut some) = (records.walk(streak), [0; AT_ONCE]);
    for (addresses, buckets) in addresses.chunks_mut(AT_ONCE).zip(buckets.chunks_mut(AT_ONCE)) {
        // At the end some are left from before, or are the empty record at address 0.
        some.iter_mut().zip(&mut walk).for_each(|(slot, address)| *slot = address);
        let found = splitters.buckets(
            &some,
            #[inline(always)]
            |address, depth| Key(records.key(*address, depth)),
            vector,
        );
        for (index, (address, bucket)) in addresses.iter_mut().zip(buckets).enumerate() {
            (*address, *bucket) = (some[index], found[index]);
        }
    }
}

/// Its addresses before they are sorted, and after.
type Bucket<'s> = (Mutex<&'s mut [u32]>, OnceLock<&'s [u32]>);

/// The terms in byte order.
pub(super) struct Sorted<'s> {
    records: &'s Records,
    depths: &'s [usize],
    places: Joined,
    buckets: Vec<Bucket<'s>>,
    ranks: &'s [AtomicU32],
}

impl<'s> Sorted<'s> {
    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    fn bucket(&self, number: usize) -> &'s [u32] {
        let (unsorted, sorted) = &self.buckets[number];
        sorted.get_or_init(|| {
            let addresses = std::mem::take(&mut *lock(unsorted));
            sort(addresses, self.depths[number], self.records);
            for (rank, address) in (self.places.start(number) as u32 + 1..).zip(&*addresses) {
                self.ranks[self.records.id(*address) as usize].store(rank, Relaxed);
            }
            addresses
        })
    }

    /// Those with these places, from 0.
    pub(super) fn terms(&self, places: Range<usize>) -> impl Iterator<Item = &'s [u8]> {
        let addresses = self.places.pieces(places).flat_map(|(bucket, piece)| &self.bucket(bucket)[piece]);
        addresses.map(|address| self.records.text(*address))
    }
}

/// The bytes of a term in a sort key. The other four hold its address.
const SORTED_AT_ONCE: usize = 12;

#[inline(always)]
fn keyed(address: u32, depth: usize, records: &Records) -> u128 {
    u128::from_be_bytes(records.key(address, depth)) >> 32 << 32 | u128::from(address)
}

/// How far the terms agree from `depth` on.
fn agreement(items: &[u128], depth: usize, records: &Records) -> usize {
    let rest = |item: &u128| &records.text(*item as u32)[depth..];
    let mut shared = rest(&items[0]);
    for item in &items[1..] {
        shared = &shared[..common_prefix(shared, rest(item))];
        if shared.is_empty() {
            break;
        }
    }
    depth + shared.len()
}

/// Sorts terms that agree up to `depth`.
fn sort(addresses: &mut [u32], depth: usize, records: &Records) {
    debug_assert!(
        addresses.windows(2).all(|pair| common_prefix(records.text(pair[0]), records.text(pair[1])) >= depth)
    );
    addresses.iter().take(AHEAD).for_each(|address| records.prefetch(*address));
    let first_key = |(index, address): (usize, &u32)| {
        addresses.get(index + AHEAD).inspect(|later| records.prefetch(**later));
        keyed(*address, depth, records)
    };
    let mut all: Vec<u128> = addresses.iter().enumerate().map(first_key).collect();
    // Ranges that agree up to a depth and are not sorted beyond it.
    let (mut unsorted, first) = (vec![(0..all.len(), depth)], depth);
    while let Some((range, depth)) = unsorted.pop() {
        let items = &mut all[range.clone()];
        if let [a, b] = items {
            let (first, second) = (*a, *b);
            let is_wrong = records.text(first as u32)[depth..] > records.text(second as u32)[depth..];
            (*a, *b) = std::hint::select_unpredictable(is_wrong, (second, first), (first, second));
            continue;
        }
        if depth > first {
            items.iter_mut().for_each(|item| *item = keyed(*item as u32, depth, records));
        }
        items.sort_unstable();
        let mut start = range.start;
        // Terms differ, so those with one key go on after it, or one of them ends just there.
        for tied in items.chunk_by(|a, b| a >> 32 == b >> 32) {
            if tied.len() > 1 {
                let next = depth + SORTED_AT_ONCE;
                // If these bytes told little apart, skip all that will not either.
                let depth = if 2 * tied.len() > range.len() { agreement(tied, next, records) } else { next };
                unsorted.push((start..start + tied.len(), depth));
            }
            start += tied.len();
        }
    }
    addresses.iter_mut().zip(all).for_each(|(address, item)| *address = item as u32);
}
