//! Walking several sorted columns in step, on all threads and in bounded memory.
//!
//! The keys in the indexes divide the items into *ranges* once, before a block is read. Each range
//! is then merged by itself. A block that several ranges share is decoded by the first to need it.

use std::borrow::Borrow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use ahash::AHashMap;
use rayon::prelude::*;

use super::columns::{Column, Key};
use super::runtime::Runtime;
use crate::error::Result;
use crate::store::{Unpacker, partition_point};
use crate::sys::{Pool, lock};

/// A thread holds two ranges, the blocks of one, and a block that it encodes.
const RANGES_PER_THREAD: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct BlockId {
    column: usize,
    block: usize,
}

/// A block that is decoded once, by whoever holds the lock first.
type Slot<B> = Arc<Mutex<Option<Arc<B>>>>;

struct Cache<B> {
    /// Each with the number of ranges that have yet to take it.
    slots: AHashMap<BlockId, (Slot<B>, usize)>,
    /// Buffers to decode into.
    spare: Vec<B>,
}

pub(crate) struct Walk<'w, C: Column> {
    columns: &'w [C],
    pool: &'w Pool,
    keys: Vec<Vec<Key<C::Item>>>,
    /// Range `r` starts at the key of splitter `r - 1` and ends before that of splitter `r`. Some
    /// are empty, so that a few ranges in a row never hold many blocks.
    splitters: Vec<BlockId>,
    cache: Mutex<Cache<C::Block>>,
}

/// A block, and those of its items that are in a range.
type Stretch<B> = (Arc<B>, Range<usize>);

/// The blocks that hold one range.
pub(crate) struct Decoded<'d, C: Column> {
    columns: Vec<Vec<Stretch<C::Block>>>,
    /// For each column, the number of its first block here.
    first_blocks: Vec<usize>,
    cache: &'d Mutex<Cache<C::Block>>,
}

impl<'w, C: Column> Walk<'w, C> {
    pub(crate) fn new(columns: &'w [C], runtime: &Runtime<'w>) -> Result<Self> {
        let pool = runtime.pool;
        let keys: Vec<_> = pool.install(|| columns.par_iter().map(C::keys).collect::<Result<_>>())?;
        let first = |id: &BlockId| -> &C::Item { keys[id.column][id.block].first.borrow() };
        let mut blocks = Vec::new();
        for (column, keys) in keys.iter().enumerate() {
            blocks.extend((0..keys.len()).map(|block| BlockId { column, block }));
            if !blocks[blocks.len() - keys.len()..].is_sorted_by(|a, b| first(a) < first(b)) {
                return Err(columns[column].out_of_order());
            }
        }
        pool.install(|| blocks.par_sort_by(|a, b| first(a).cmp(first(b))));
        let (range_weight, mut weight) = (runtime.batch_bytes() / (RANGES_PER_THREAD * pool.current_num_threads()), 0);
        blocks.retain(|id| {
            let own = columns[id.column].weight(id.block);
            let starts_range = weight > 0 && weight + own / 2 > range_weight;
            weight = own + if starts_range { 0 } else { weight };
            starts_range
        });
        let cache = Mutex::new(Cache { slots: AHashMap::new(), spare: Vec::new() });
        Ok(Self { columns, pool, keys, splitters: blocks, cache })
    }

    pub(crate) fn ranges(&self) -> usize {
        self.splitters.len() + 1
    }

    /// How many ranges may hold items before `bound`.
    pub(crate) fn ranges_before(&self, bound: &C::Item) -> usize {
        self.splitters.partition_point(|id| self.key(*id) < bound) + 1
    }

    fn key(&self, id: BlockId) -> &C::Item {
        self.keys[id.column][id.block].first.borrow()
    }

    /// Whether a block may have items from `bound` on, as the key of the next one tells.
    fn may_reach(&self, id: BlockId, bound: &C::Item) -> bool {
        self.keys[id.column].get(id.block + 1).is_none_or(|next| {
            bound < next.first.borrow() || !next.is_whole && C::starts_with(bound, next.first.borrow())
        })
    }

    fn take_slot(&self, id: BlockId, cache: &mut Cache<C::Block>) -> Slot<C::Block> {
        let (slot, takers) = cache.slots.entry(id).or_insert_with(|| {
            let first = self.splitters.partition_point(|splitter| self.key(*splitter) <= self.key(id));
            let last = self.splitters.partition_point(|splitter| self.may_reach(id, self.key(*splitter)));
            (Slot::default(), last + 1 - first)
        });
        *takers -= 1;
        if *takers > 0 { slot.clone() } else { cache.slots.remove(&id).expect("found above").0 }
    }

    fn fill(&self, id: BlockId, slot: &mut Option<Arc<C::Block>>, unpacker: &mut Unpacker) -> Result<Arc<C::Block>> {
        if let Some(block) = slot {
            return Ok(block.clone());
        }
        let (column, mut block) = (&self.columns[id.column], lock(&self.cache).spare.pop().unwrap_or_default());
        column.read(id.block, unpacker, &mut block)?;
        // The ranges were planned on the word of the index.
        if C::get(&block, 0) < self.key(id) || !self.may_reach(id, C::get(&block, C::len(&block) - 1)) {
            return Err(column.out_of_order());
        }
        Ok(slot.insert(Arc::new(block)).clone())
    }

    /// Each range is to be decoded once, and in about their order.
    pub(crate) fn decode(&self, range: usize, unpacker: &mut Unpacker) -> Result<Decoded<'_, C>> {
        let [lower, upper] = [range.wrapping_sub(1), range].map(|at| self.splitters.get(at).map(|id| self.key(*id)));
        let (mut ids, mut first_blocks) = (Vec::new(), Vec::new());
        for (column, keys) in self.keys.iter().enumerate() {
            let is_before = |bound| move |block| !self.may_reach(BlockId { column, block }, bound);
            let start = lower.map_or(0, |bound| partition_point(keys.len(), is_before(bound)));
            let end = upper.map_or(keys.len(), |bound| keys.partition_point(|key| key.first.borrow() < bound));
            first_blocks.push(start);
            ids.extend((start..end).map(|block| BlockId { column, block }));
        }
        let mut cache = lock(&self.cache);
        let slots: Vec<_> = ids.into_iter().map(|id| (id, self.take_slot(id, &mut cache))).collect();
        drop(cache);
        // Those that no other thread is decoding come first.
        for (id, slot) in &slots {
            if let Ok(mut slot) = slot.try_lock() {
                self.fill(*id, &mut slot, unpacker)?;
            }
        }
        let mut decoded =
            Decoded::<C> { columns: vec![Vec::new(); self.columns.len()], first_blocks, cache: &self.cache };
        for (id, slot) in slots {
            let (block, before) = (self.fill(id, &mut lock(&slot), unpacker)?, &mut decoded.columns[id.column]);
            if before.last().is_some_and(|(before, _)| C::get(before, C::len(before) - 1) >= C::get(&block, 0)) {
                return Err(self.columns[id.column].out_of_order());
            }
            let place = |bound: &C::Item| partition_point(C::len(&block), |index| C::get(&block, index) < bound);
            let items = lower.map_or(0, place)..upper.map_or(C::len(&block), place);
            before.push((block, items));
        }
        Ok(decoded)
    }

    /// Makes something of each of the first `ranges`, and has `visit` take those in order, some at a time. It may use the pool.
    pub(crate) fn in_batches<T: Send>(
        &self,
        ranges: usize,
        make: impl Fn(&Decoded<'_, C>) -> T + Sync,
        mut visit: impl FnMut(Vec<T>) -> Result<()>,
    ) -> Result<()> {
        let size = RANGES_PER_THREAD / 2 * self.pool.current_num_threads();
        for first in (0..ranges).step_by(size) {
            let mut batch = Vec::new();
            let make = |unpacker: &mut Unpacker, index| Ok(make(&self.decode(first + index, unpacker)?));
            self.pool.ordered(size.min(ranges - first), make, |made| {
                batch.push(made);
                Ok(())
            })?;
            visit(batch)?;
        }
        Ok(())
    }
}

impl<C: Column> Decoded<'_, C> {
    /// Its items, with repeats between columns.
    pub(crate) fn len(&self) -> usize {
        self.columns.iter().flatten().map(|(_, items)| items.len()).sum()
    }

    /// The block of a column's first item in the range, and its place there.
    pub(crate) fn start(&self, column: usize) -> Option<(usize, usize)> {
        Some((self.first_blocks[column], self.columns[column].first()?.1.start))
    }

    /// Calls `visit` with each item in order, its column, and whether it differs from the item
    /// before. Equal items come in the order of their columns.
    #[inline]
    pub(crate) fn merge<'d>(&'d self, mut visit: impl FnMut(&'d C::Item, usize, bool)) {
        let items_of = |(block, items): &'d Stretch<C::Block>| items.clone().map(|index| C::get(block, index));
        let mut sources: Vec<_> = self.columns.iter().map(|blocks| blocks.iter().flat_map(items_of)).collect();
        let firsts =
            sources.iter_mut().enumerate().filter_map(|(column, source)| Some(Reverse((source.next()?, column))));
        let mut heap: BinaryHeap<_> = firsts.collect();
        let mut before: Option<(&C::Item, usize)> = None;
        while let Some(mut top) = heap.peek_mut() {
            let (item, column) = top.0;
            // A column has no repeats, and a repeat comes from a later column.
            visit(item, column, before.is_none_or(|before| before.1 >= column || before.0 != item));
            before = Some((item, column));
            match sources[column].next() {
                Some(next) => top.0.0 = next,
                None => drop(PeekMut::pop(top)),
            }
        }
    }
}

impl<C: Column> Drop for Decoded<'_, C> {
    fn drop(&mut self) {
        let unused = self.columns.drain(..).flatten().filter_map(|(block, _)| Arc::into_inner(block));
        lock(self.cache).spare.extend(unused);
    }
}
