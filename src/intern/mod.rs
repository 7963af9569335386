//! From terms to provisional IDs: a sharded concurrent interner.
//!
//! A thread first folds the repeats within its chunk, then groups what is left by shard and takes
//! each shard's lock once. Taking a lock for each term costs three times as much.

mod arena;
mod forecast;
mod local;
mod shard;
mod text;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

pub(crate) use arena::{Records, Streak};
pub(crate) use local::{Local, MAX_STATEMENTS};

use crate::error::Result;
use crate::scan::{Scanner, Vector, with_vector};
use crate::syntax::Statements;
use crate::sys::{lock, unwrap_mutex};
use arena::{Arena, Cursor};
use forecast::Forecast;
use shard::Shard;
use text::Text;

/// With this many shards for each thread, one that finds a shard taken nearly always has another to do.
const SHARDS_PER_THREAD: usize = 4;
/// Above this a chunk has too few terms for each shard to hide the latency of memory.
const MAX_SHARDS: usize = 256;

/// On its own cache lines, so that one shard's lock does not disturb its neighbour's.
#[repr(align(128))]
struct CachePadded<T>(T);

pub(crate) struct Interner {
    arena: Arena,
    shards: Vec<CachePadded<Mutex<Shard>>>,
    /// One for each thread, so its lock is never contended.
    cursors: Vec<CachePadded<Mutex<Cursor>>>,
    hasher: text::Hasher,
    pub(crate) scanner: Scanner,
    pub(crate) forecast: Forecast,
    table_bytes: AtomicUsize,
    waited_nanos: AtomicU64,
}

impl Interner {
    /// One for about `input_bytes` of text, whose tables should not take much of `budget` before it is needed.
    pub(crate) fn new(threads: usize, scanner: Scanner, input_bytes: u64, budget: usize) -> Result<Self> {
        let count = (threads * SHARDS_PER_THREAD).next_power_of_two().min(MAX_SHARDS);
        Ok(Self {
            arena: Arena::new()?,
            scanner,
            forecast: Forecast::new(input_bytes, budget, count),
            table_bytes: AtomicUsize::new(0),
            shards: (0..count).map(|_| Ok(CachePadded(Mutex::new(Shard::new()?)))).collect::<Result<_>>()?,
            cursors: (0..threads).map(|_| CachePadded(Mutex::default())).collect(),
            hasher: text::Hasher::new(),
            waited_nanos: AtomicU64::new(0),
        })
    }

    /// Interns at most [`MAX_STATEMENTS`] statements. Their IDs are then in [`Local::quads`].
    pub(crate) fn intern(&self, statements: Statements<'_>, local: &mut Local, thread: usize) -> Result<()> {
        let cursor = &mut *lock(&self.cursors[thread].0);
        let terms = with_vector!(self.scanner, vector => vector.enter(#[inline(always)] || local.fold_repeats(statements, vector)));
        let mut waiting = with_vector!(self.scanner, vector => vector.enter(
            #[inline(always)]
            || local.group_by_shard(&terms, &self.hasher, self.shards.len(), vector),
        ));
        while !waiting.is_empty() {
            let before = waiting.len();
            for _ in 0..before {
                let index = waiting.pop_front().expect("counted above");
                match self.shards[index].0.try_lock() {
                    Ok(mut shard) => self.visit(&mut shard, index, &terms, local, cursor)?,
                    Err(_) => waiting.push_back(index),
                }
            }
            if waiting.len() == before {
                let (index, since) = (waiting.pop_front().expect("not empty"), Instant::now());
                let mut shard = lock(&self.shards[index].0);
                self.waited_nanos.fetch_add(since.elapsed().as_nanos() as u64, Relaxed);
                self.visit(&mut shard, index, &terms, local, cursor)?;
            }
        }
        Ok(())
    }

    fn visit(
        &self,
        shard: &mut Shard,
        index: usize,
        terms: &[Text<'_>],
        local: &mut Local,
        cursor: &mut Cursor,
    ) -> Result<()> {
        let visit = local.visit(index);
        let grown = shard.reserve(visit.wanted.len(), |terms| self.forecast.terms_of_shard(terms))?;
        if grown > 0 {
            self.table_bytes.fetch_add(grown, Relaxed);
        }
        // SAFETY: the shards and cursors of this interner are only ever used with its arena, here.
        unsafe { shard.intern(visit, terms, &self.arena, cursor) }?;
        local.tables[index] = shard.whereabouts();
        Ok(())
    }

    /// No provisional ID is as large as this. A few below it are unused.
    pub(crate) fn id_limit(&self) -> usize {
        self.arena.id_limit()
    }

    pub(crate) fn text_bytes(&self) -> usize {
        self.arena.used()
    }

    /// Whether half of the address space for text is gone. The rest is for what is under way.
    pub(crate) fn is_crowded(&self) -> bool {
        self.arena.used() > self.arena.capacity() / 2
    }

    pub(crate) fn table_bytes(&self) -> usize {
        self.table_bytes.load(Relaxed)
    }

    /// The time that threads spent waiting for a shard, added up.
    pub(crate) fn waited(&self) -> Duration {
        Duration::from_nanos(self.waited_nanos.load(Relaxed))
    }

    /// Frees the tables and hands over the terms.
    pub(crate) fn freeze(self) -> Records {
        self.arena.freeze(self.cursors.into_iter().map(|cursor| unwrap_mutex(cursor.0)))
    }
}
