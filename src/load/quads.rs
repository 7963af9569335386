//! Holding the quads of a run, and sorting them once their terms have ranks.
//!
//! They are dealt into buckets by the high bits of the subject. The rest of a quad then usually
//! fits one 64-bit key, and a bucket of those a core's cache.

use std::io::Write;
use std::ops::{BitOr, Shl, Shr};

use bytemuck::Pod;
use rayon::prelude::*;

use crate::error::Result;
use crate::store::Writer;
use crate::sys::{Joined, Pages, Pool, distinct, split_by_lengths};

/// More buckets would thrash the cache while quads are dealt.
const BUCKET_BITS: u32 = 12;

/// Provisional IDs, three or four to a statement.
pub(super) struct Segment {
    ids: Pages<u32>,
    used: usize,
    width: usize,
}

/// The statements that one thread has read.
#[derive(Default)]
pub(super) struct Segments {
    full: Vec<Segment>,
    /// For triples and for quads.
    open: [Option<Segment>; 2],
}

impl Segments {
    /// Adds statements, of which the first `WIDTH` IDs are kept. Returns the bytes allocated.
    #[inline]
    pub(super) fn extend<const WIDTH: usize>(
        &mut self,
        mut quads: impl ExactSizeIterator<Item = [u32; 4]>,
        segment_bytes: usize,
    ) -> Result<usize> {
        let mut allocated = 0;
        while quads.len() > 0 {
            let open = &mut self.open[WIDTH - 3];
            self.full.extend(open.take_if(|segment| segment.ids.len() - segment.used < WIDTH));
            let segment = match open {
                Some(segment) => segment,
                None => {
                    allocated += segment_bytes;
                    open.insert(Segment { ids: Pages::zeroed(segment_bytes / 4)?, used: 0, width: WIDTH })
                }
            };
            let slots = segment.ids[segment.used..].as_chunks_mut::<WIDTH>().0;
            segment.used += WIDTH * slots.len().min(quads.len());
            slots.iter_mut().zip(&mut quads).for_each(|(slot, quad)| slot.copy_from_slice(&quad[..WIDTH]));
        }
        Ok(allocated)
    }

    pub(super) fn into_iter(self) -> impl Iterator<Item = Segment> {
        self.full.into_iter().chain(self.open.into_iter().flatten())
    }
}

/// How a quad is split into a bucket and a key.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    id_bits: u32,
    graph_bits: u32,
    /// The bits of the subject that are in the key.
    subject_bits: u32,
}

impl Packing {
    pub(super) fn new(terms: usize, has_graphs: bool) -> Self {
        let id_bits = usize::BITS - terms.leading_zeros();
        // Few quads are not worth many buckets.
        let subject_bits = id_bits.saturating_sub(BUCKET_BITS).max(4);
        Self { id_bits, graph_bits: if has_graphs { id_bits } else { 0 }, subject_bits }
    }

    pub(super) fn key_bytes(self) -> usize {
        if self.subject_bits + 2 * self.id_bits + self.graph_bits <= 64 { 8 } else { 16 }
    }

    #[inline(always)]
    fn pack<K: Key>(self, quad: &[u32]) -> K {
        let mut key = K::from(quad[0] & ((1 << self.subject_bits) - 1));
        key = (key << self.id_bits | K::from(quad[1])) << self.id_bits | K::from(quad[2]);
        key << self.graph_bits | K::from(quad.get(3).copied().unwrap_or(0))
    }

    #[inline(always)]
    fn unpack<K: Key>(self, bucket: usize, key: K) -> [u64; 4] {
        let field = |shift: u32, bits: u32| (key >> shift).low() & ((1 << bits) - 1);
        let Self { id_bits, graph_bits, subject_bits } = self;
        [
            (bucket as u64) << subject_bits | field(graph_bits + 2 * id_bits, subject_bits),
            field(graph_bits + id_bits, id_bits),
            field(graph_bits, id_bits),
            field(0, graph_bits),
        ]
    }
}

trait Key:
    Pod + Ord + Send + Sync + From<u32> + BitOr<Output = Self> + Shl<u32, Output = Self> + Shr<u32, Output = Self>
{
    fn low(self) -> u64;
}

impl Key for u64 {
    fn low(self) -> u64 {
        self
    }
}

impl Key for u128 {
    fn low(self) -> u64 {
        self as u64
    }
}

/// Quads whose IDs are ranks, not yet sorted.
pub(super) struct Ranked {
    segments: Vec<Segment>,
    /// For each task, how many of its quads go into each bucket.
    counts: Vec<Vec<usize>>,
    packing: Packing,
}

/// Cuts the segments into even tasks, each a list of IDs and their width.
fn tasks<'s>(segments: &'s mut [Segment], pool: &Pool) -> Vec<Vec<(&'s mut [u32], usize)>> {
    const PIECE_QUADS: usize = 8192;
    let pieces: Vec<_> = (segments.iter_mut())
        .flat_map(|Segment { ids, used, width }| {
            ids[..*used].chunks_mut(PIECE_QUADS * *width).map(|piece| (piece, *width))
        })
        .collect();
    let (size, mut pieces) = (pieces.len().div_ceil(pool.tasks()), pieces.into_iter());
    std::iter::from_fn(|| (pieces.len() > 0).then(|| pieces.by_ref().take(size).collect())).collect()
}

impl Ranked {
    pub(super) fn new(mut segments: Vec<Segment>, ranks: &[u32], terms: usize, pool: &Pool) -> Self {
        let packing = Packing::new(terms, segments.iter().any(|segment| segment.width == 4));
        let remap = |task: Vec<(&mut [u32], usize)>| {
            let mut counts = vec![0; (terms >> packing.subject_bits) + 1];
            for (ids, width) in task {
                ids.iter_mut().for_each(|id| *id = ranks[*id as usize]);
                ids.iter().step_by(width).for_each(|subject| counts[(subject >> packing.subject_bits) as usize] += 1);
            }
            counts
        };
        let counts = pool.install(|| tasks(&mut segments, pool).into_par_iter().map(remap).collect());
        Self { segments, counts, packing }
    }

    pub(super) fn key_bytes(&self) -> usize {
        self.counts.iter().flatten().sum::<usize>() * self.packing.key_bytes()
    }

    /// Sorts the quads in `spare`, drops the duplicates and writes the rest. `sorted` is called
    /// between the two.
    pub(super) fn write<W: Write + Send>(
        self,
        spare: Pages<u8>,
        writer: &mut Writer<'_, W>,
        pool: &Pool,
        sorted: impl FnOnce(),
    ) -> Result<()> {
        match self.packing.key_bytes() {
            8 => self.write_as::<u64, W>(spare, writer, pool, sorted),
            _ => self.write_as::<u128, W>(spare, writer, pool, sorted),
        }
    }

    fn write_as<K: Key, W: Write + Send>(
        mut self,
        spare: Pages<u8>,
        writer: &mut Writer<'_, W>,
        pool: &Pool,
        sorted: impl FnOnce(),
    ) -> Result<()> {
        let packing = self.packing;
        let mut keys = spare.recycle::<K>(self.counts.iter().flatten().sum())?;
        let tasks = tasks(&mut self.segments, pool);
        let sizes = pool.scatter(&mut keys, &self.counts, |task, slots| {
            for quad in tasks[task].iter().flat_map(|(ids, width)| ids.chunks_exact(*width)) {
                *slots[(quad[0] >> packing.subject_bits) as usize].next().expect("counted before") = packing.pack(quad);
            }
        });
        drop(tasks);
        drop(self.segments);
        let buckets = split_by_lengths(&mut keys, sizes);
        let buckets: Vec<&[K]> = pool.install(|| buckets.into_par_iter().with_max_len(16).map(sort_distinct).collect());
        sorted();
        let joined = Joined::new(buckets.iter().map(|bucket| bucket.len()));
        writer.quads(joined.len(), |range, out| {
            for (bucket, piece) in joined.pieces(range) {
                out.extend(buckets[bucket][piece].iter().map(|key| packing.unpack(bucket, *key)));
            }
        })
    }
}

/// Sorts `keys` and returns the distinct ones.
fn sort_distinct<K: Key>(keys: &mut [K]) -> &[K] {
    /// A bucket this large means skewed subjects, and would leave the other threads idle.
    const SHARED_FROM: usize = 1 << 20;
    if keys.len() < SHARED_FROM {
        keys.sort_unstable()
    } else {
        keys.par_sort_unstable()
    }
    distinct(keys)
}
