//! Sorting the terms of a run: a sample sort into buckets that fit a core's cache, then each
//! bucket by cached keys, most significant first.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::splitters::{Splitters, key_at};
use crate::error::Result;
use crate::intern::{Records, Streak};
use crate::rdf::term::common_prefix;
use crate::sys::{Pages, Pool, split_by_lengths};

/// The text of this many terms fits a second-level cache.
const BUCKET_TERMS: usize = 2048;
/// More would thrash the cache while terms are dealt.
const MAX_BUCKETS: usize = 8192;
/// How many terms ahead a record is fetched.
pub(super) const AHEAD: usize = 12;

/// A record's address and its provisional ID.
pub(super) type Handle = [u32; 2];

/// The memory that ranking needs for each term: two entries and a bucket number.
pub(super) const BYTES_PER_TERM: usize = 2 * size_of::<Handle>() + 2;

/// The terms in byte order, and the rank, from 1, of each provisional ID.
pub(super) fn rank(records: &Records, pool: &Pool) -> Result<(Pages<Handle>, Pages<u32>)> {
    let terms = records.streaks.iter().map(|streak| streak.records).sum();
    let mut sorted = Pages::<Handle>::zeroed(terms)?;
    let (sizes, spare) = deal(records, &mut sorted, pool)?;
    let mut ranks = spare.recycle::<u32>(records.id_limit)?;
    ranks[0] = 0;
    let shared: &[AtomicU32] = ranks.as_atomics();
    let firsts: Vec<_> =
        sizes.iter().scan(1, |rank, size| Some(std::mem::replace(rank, *rank + *size as u32))).collect();
    let buckets = split_by_lengths(&mut sorted, sizes);
    pool.install(|| {
        buckets.into_par_iter().zip(firsts).for_each_init(Sorter::default, |sorter, (bucket, first)| {
            sorter.sort(bucket, records);
            (first..).zip(&*bucket).for_each(|(rank, [_, id])| shared[*id as usize].store(rank, Relaxed));
        });
    });
    Ok((sorted, ranks))
}

/// Fills `out` with the entries bucket by bucket. Returns the buckets' sizes and pages to reuse.
fn deal(records: &Records, out: &mut [Handle], pool: &Pool) -> Result<(Vec<usize>, Pages<Handle>)> {
    const OVERSAMPLING: usize = 8;
    let wanted = (out.len() / BUCKET_TERMS).clamp(1, MAX_BUCKETS);
    let sample = records.sample.par_iter().step_by((records.sample.len() / (wanted * OVERSAMPLING)).max(1));
    let mut sample: Vec<_> = pool.install(|| sample.map(|address| records.text(*address)).collect());
    pool.install(|| sample.par_sort_unstable());
    let bounds: Vec<_> = sample.iter().copied().step_by(sample.len().div_ceil(wanted).max(1)).skip(1).collect();
    let splitters = Splitters::new(&bounds);

    let tasks: Vec<&[Streak]> = records.streaks.chunks(records.streaks.len().div_ceil(pool.tasks()).max(1)).collect();
    let lengths = || tasks.iter().map(|task| task.iter().map(|streak| streak.records).sum());
    let (mut entries, mut buckets) = (Pages::<Handle>::zeroed(out.len())?, Pages::<u16>::zeroed(out.len())?);
    let mut found: Vec<_> =
        split_by_lengths(&mut entries, lengths()).into_iter().zip(split_by_lengths(&mut buckets, lengths())).collect();
    let classify = |((entries, buckets), task): (&mut (&mut [Handle], &mut [u16]), &&[Streak])| {
        let (mut counts, mut slots) = (vec![0; bounds.len() + 1], entries.iter_mut().zip(buckets.iter_mut()));
        for streak in *task {
            for ((address, id, text), (entry, bucket)) in records.walk(*streak).zip(&mut slots) {
                (*entry, *bucket) = ([address, id], splitters.bucket(text));
                counts[usize::from(*bucket)] += 1;
            }
        }
        counts
    };
    let counts: Vec<_> = pool.install(|| found.par_iter_mut().zip(&tasks).map(classify).collect());
    let sizes = pool.scatter(out, &counts, |task, slots| {
        for (entry, bucket) in found[task].0.iter().zip(&*found[task].1) {
            *slots[usize::from(*bucket)].next().expect("counted above") = *entry;
        }
    });
    Ok((sizes, entries))
}

#[derive(Default)]
struct Sorter {
    keyed: Vec<(u64, Handle)>,
    /// Ranges of `keyed` that agree up to a depth and are not sorted beyond it.
    unsorted: Vec<(Range<usize>, usize)>,
}

impl Sorter {
    fn sort(&mut self, entries: &mut [Handle], records: &Records) {
        let Some(first) = entries.first() else { return };
        let text = |item: &(u64, Handle)| records.text(item.1[0]);
        // This pass also pulls the bucket's text into the cache.
        let mut shared = records.text(first[0]);
        for (index, entry) in entries.iter().enumerate() {
            if let Some(later) = entries.get(index + AHEAD) {
                records.prefetch(later[0]);
            }
            shared = &shared[..common_prefix(shared, records.text(entry[0]))];
        }
        self.keyed.clear();
        self.keyed.extend(entries.iter().map(|entry| (0, *entry)));
        self.unsorted.push((0..entries.len(), shared.len()));
        while let Some((range, depth)) = self.unsorted.pop() {
            let items = &mut self.keyed[range.clone()];
            if let [a, b] = items {
                if text(a).get(depth..) > text(b).get(depth..) {
                    std::mem::swap(a, b);
                }
                continue;
            }
            items.iter_mut().for_each(|item| item.0 = key_at(text(item), depth));
            items.sort_unstable_by_key(|item| item.0);
            let mut start = range.start;
            for tied in items.chunk_by(|a, b| a.0 == b.0) {
                // A key that ends in 0 is the end of its term.
                if tied.len() > 1 && tied[0].0 as u8 != 0 {
                    let mut shared = &text(&tied[0])[depth + 8..];
                    if tied.len() < range.len() {
                        shared = &[];
                    } else {
                        // These eight bytes told nothing apart, so skip all that will not either.
                        tied.iter()
                            .for_each(|item| shared = &shared[..common_prefix(shared, &text(item)[depth + 8..])]);
                    }
                    self.unsorted.push((start..start + tied.len(), depth + 8 + shared.len()));
                }
                start += tied.len();
            }
        }
        entries.iter_mut().zip(&self.keyed).for_each(|(entry, item)| *entry = item.1);
    }
}
