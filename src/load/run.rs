//! A run: the statements that are in memory at one time, and their way into a file.

use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::quads::{Packing, Ranked, Segments};
use super::rank::{self, Dealt, Sorted};
use crate::error::Result;
use crate::intern::{Interner, Local, MAX_STATEMENTS};
use crate::merge::Rename;
use crate::rdf::term::Kind;
use crate::scan::Scanner;
use crate::store::{TermBlock, Writer, partition_point};
use crate::syntax::{Batch, Statements};
use crate::sys::{HUGE_PAGE, Pool, lock, unwrap_mutex};

/// A few statements would take a shard's lock for every two or three terms. So those of small
/// documents are copied until they have this much text.
const MOST_POOLED: usize = 128 << 10;

/// How the writing of a run goes on.
pub(super) enum Step {
    /// A phase with this name.
    Begins(&'static str),
    /// From now on it takes at most this many bytes.
    Holds(usize),
}

pub(super) struct Run {
    pub(super) interner: Interner,
    /// One for each thread.
    segments: Vec<Mutex<Segments>>,
    /// For each thread, the statements of small documents that wait to be interned together.
    pooled: Vec<Mutex<Batch>>,
    pooled_bytes: usize,
    segment_bytes: usize,
    quad_bytes: AtomicUsize,
    quads: AtomicUsize,
    has_graphs: AtomicBool,
}

impl Run {
    /// A run that may take `budget` bytes, for an input of about `input_bytes`.
    pub(super) fn new(threads: usize, scanner: Scanner, budget: usize, input_bytes: u64) -> Result<Self> {
        let segment_bytes = (budget / 32 / threads).min(input_bytes as usize / 8);
        Ok(Self {
            interner: Interner::new(threads, scanner, input_bytes, budget)?,
            segments: (0..threads).map(|_| Mutex::default()).collect(),
            pooled: (0..threads).map(|_| Mutex::default()).collect(),
            pooled_bytes: (budget / 256 / threads).min(MOST_POOLED),
            segment_bytes: if segment_bytes >= HUGE_PAGE { HUGE_PAGE } else { segment_bytes.max(64 << 10) },
            quad_bytes: AtomicUsize::new(0),
            quads: AtomicUsize::new(0),
            has_graphs: AtomicBool::new(false),
        })
    }

    pub(super) fn add(&self, statements: Statements<'_>, local: &mut Local, thread: usize) -> Result<()> {
        self.interner.forecast.advance(statements.chunk_bytes());
        if statements.text_bytes() > self.pooled_bytes / 8 {
            return self.intern(statements, local, thread);
        }
        let mut pooled = lock(&self.pooled[thread]);
        pooled.extend_from(statements);
        if pooled.scratch.len() >= self.pooled_bytes {
            self.intern(pooled.statements(&[]), local, thread)?;
            pooled.clear();
        }
        Ok(())
    }

    fn intern(&self, statements: Statements<'_>, local: &mut Local, thread: usize) -> Result<()> {
        for statements in statements.chunks(MAX_STATEMENTS) {
            self.interner.intern(statements, local, thread)?;
            let mut segments = lock(&self.segments[thread]);
            let allocated = if local.names_a_graph() {
                self.has_graphs.store(true, Relaxed);
                segments.extend::<4>(local.quads(), self.segment_bytes)
            } else {
                segments.extend::<3>(local.quads(), self.segment_bytes)
            };
            self.quad_bytes.fetch_add(allocated?, Relaxed);
            self.quads.fetch_add(statements.quads.len(), Relaxed);
        }
        Ok(())
    }

    fn statements(&self) -> usize {
        self.quads.load(Relaxed)
    }

    /// The bytes that it takes now.
    pub(super) fn resident(&self) -> usize {
        self.quad_bytes.load(Relaxed) + self.interner.text_bytes() + self.interner.table_bytes()
    }

    /// The bytes that it will take at the peak of being written.
    pub(super) fn peak(&self) -> usize {
        let terms = self.interner.id_limit();
        // Ranking starts when the tables are gone, and the sort keys reuse the pages of the text.
        let beside_text = self.interner.table_bytes().max(terms * rank::BYTES_PER_TERM);
        let keys = self.statements() * Packing::new(terms, self.has_graphs.load(Relaxed)).key_bytes();
        self.quad_bytes.load(Relaxed) + keys.max(self.interner.text_bytes() + beside_text)
    }

    /// Whether its peak is `budget` bytes, or it has `limit` terms or statements.
    pub(super) fn is_full(&self, budget: usize, limit: usize) -> bool {
        let items = self.interner.id_limit().max(self.statements());
        self.statements() > 0 && (self.peak() >= budget || items >= limit || self.interner.is_crowded())
    }

    /// Sorts the run and hands it to `writer`, with its blank nodes renamed. `notify` hears of each step.
    pub(super) fn write<W: Write + Send>(
        self,
        rename: Rename,
        writer: &mut Writer<'_, W>,
        pool: &Pool,
        notify: &mut dyn FnMut(Step),
    ) -> Result<()> {
        notify(Step::Begins("sort terms"));
        pool.install(|| {
            self.pooled.par_iter().enumerate().try_for_each(|(thread, pooled)| {
                self.intern(std::mem::take(&mut *lock(pooled)).statements(&[]), &mut Local::default(), thread)
            })
        })?;
        let (text_bytes, quad_bytes) = (self.interner.text_bytes(), self.quad_bytes.into_inner());
        let (scanner, records) = (self.interner.scanner, self.interner.freeze());
        let mut dealt = Dealt::new(&records, scanner, pool)?;
        notify(Step::Begins("write terms"));
        write_terms(&dealt.sorted(&records), rename, writer)?;
        notify(Step::Begins("sort quads"));
        let segments = self.segments.into_iter().flat_map(|segments| unwrap_mutex(segments).into_iter()).collect();
        let ranked = Ranked::new(segments, &dealt.ranks, dealt.len(), pool);
        drop(dealt);
        // The keys take the pages of the text.
        let key_bytes = ranked.key_bytes().max(text_bytes);
        notify(Step::Holds(key_bytes + quad_bytes));
        ranked.write(records.into_pages(), writer, pool, || {
            notify(Step::Holds(key_bytes));
            notify(Step::Begins("write quads"));
        })
    }
}

fn write_terms<W: Write + Send>(sorted: &Sorted<'_>, rename: Rename, writer: &mut Writer<'_, W>) -> Result<()> {
    /// Few enough to stay small if they are long.
    const RENAMED_AT_ONCE: usize = 2048;
    let kind_at = |place: usize| sorted.terms(place..place + 1).next().map(Kind::of);
    let mut start = 0;
    while start < sorted.len() {
        let (kind, rest) = ((rename != Rename::Keep).then(|| kind_at(start)).flatten(), sorted.len() - start);
        let count = if kind.is_none() { rest } else { partition_point(rest, |index| kind_at(start + index) == kind) };
        if matches!(kind, Some(Kind::Triple | Kind::Blank)) {
            let renamed = |(): &mut (), index: usize| {
                let (mut terms, first) = (TermBlock::default(), index * RENAMED_AT_ONCE);
                let some = sorted.terms(start + first..start + count.min(first + RENAMED_AT_ONCE));
                some.for_each(|term| terms.push_with(|text| rename.apply(text, term)));
                Ok(terms)
            };
            writer.stream(count.div_ceil(RENAMED_AT_ONCE), renamed, Ok)?;
        } else {
            writer.terms(count, |range, out| {
                sorted.terms(start + range.start..start + range.end).for_each(|term| out.push(term))
            })?;
        }
        start += count;
    }
    Ok(())
}
