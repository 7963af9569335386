//! From IDs back to text, for many quads at once and within a budget.
//!
//! Objects hit the dictionary at random. If it fits, it is decoded once. If not, each large batch
//! of quads is resolved in one sweep over the blocks that it touches.

use std::ops::Range;

use rayon::prelude::*;

use super::bytes::Unpacker;
use super::quad_block::{BLOCK_QUADS, IdQuad};
use super::reader::Store;
use super::selection::Selection;
use super::term_block::TermBlock;
use crate::error::{Error, Result};
use crate::sys::{Pages, Pool, prefetch, split_by_lengths};

/// Terms by number. Number 0 is the empty text, which stands for the default graph.
pub(crate) struct TermTable {
    text: Pages<u8>,
    /// Term `n` lies between entries `n` and `n + 1`.
    bounds: Pages<u64>,
}

impl TermTable {
    #[inline(always)]
    pub(crate) fn get(&self, number: u64) -> &[u8] {
        let bounds = &self.bounds[number as usize..][..2];
        &self.text[bounds[0] as usize..bounds[1] as usize]
    }

    /// The text of each quad. Objects are fetched ahead, since they lie anywhere.
    #[inline(always)]
    pub(crate) fn resolve<'t>(&'t self, quads: &'t [IdQuad]) -> impl Iterator<Item = [&'t [u8]; 4]> {
        quads.iter().enumerate().map(move |(index, quad)| {
            if let Some(ahead) = quads.get(index + 8..index + 17) {
                let text = self.text.as_ptr().wrapping_add(self.bounds[ahead[0][2] as usize] as usize);
                prefetch(text);
                prefetch(text.wrapping_add(64));
                prefetch(&raw const self.bounds[ahead[8][2] as usize]);
            }
            quad.map(|number| self.get(number))
        })
    }
}

/// The IDs that share one page of an [`IdSet`].
const PAGE_IDS: u64 = 4096;

/// A set of IDs that numbers its members in order. Only pages that have members take memory.
struct IdSet {
    first_id: u64,
    /// For each page, where its words start; 0, an empty page, until it has a member.
    pages: Vec<usize>,
    /// Membership bits, and how many members come before them.
    words: Vec<(u64, u64)>,
    members: u64,
}

impl IdSet {
    const PAGE_WORDS: usize = PAGE_IDS as usize / 64;

    /// The IDs in `quads`, unless that takes more than `budget` bytes.
    fn of(quads: &[IdQuad], ids: Range<u64>, budget: usize) -> Option<Self> {
        let pages = vec![0; (ids.end - ids.start).div_ceil(PAGE_IDS) as usize];
        let mut set = Self { first_id: ids.start, pages, words: vec![(0, 0); Self::PAGE_WORDS], members: 0 };
        for id in quads.as_flattened().iter().filter(|id| **id != 0) {
            let offset = id - ids.start;
            let page = &mut set.pages[(offset / PAGE_IDS) as usize];
            if *page == 0 {
                *page = set.words.len();
                set.words.resize(*page + Self::PAGE_WORDS, (0, 0));
                if size_of_val(&*set.words) > budget {
                    return None;
                }
            }
            set.words[*page + (offset % PAGE_IDS / 64) as usize].0 |= 1 << (offset % 64);
        }
        for page in set.pages.iter().filter(|page| **page != 0) {
            for word in &mut set.words[*page..][..Self::PAGE_WORDS] {
                word.1 = set.members;
                set.members += u64::from(word.0.count_ones());
            }
        }
        Some(set)
    }

    #[inline(always)]
    fn word(&self, id: u64) -> (u64, u64, u64) {
        let offset = id - self.first_id;
        let (bits, before) = self.words[self.pages[(offset / PAGE_IDS) as usize] + (offset % PAGE_IDS / 64) as usize];
        (bits, before, offset % 64)
    }

    fn contains(&self, id: u64) -> bool {
        let (bits, _, bit) = self.word(id);
        bits >> bit & 1 == 1
    }

    /// Whether any of `ids` may be a member.
    fn may_touch(&self, ids: Range<u64>) -> bool {
        let page_of = |id: u64| ((id - self.first_id) / PAGE_IDS) as usize;
        self.pages[page_of(ids.start)..=page_of(ids.end - 1)].iter().any(|page| *page != 0)
    }

    /// The number of a member, from 1; 0 stays 0.
    #[inline(always)]
    fn number(&self, id: u64) -> u64 {
        if id == 0 {
            return 0;
        }
        let (bits, before, bit) = self.word(id);
        before + u64::from((bits << (63 - bit)).count_ones())
    }
}

impl Store {
    /// The bytes that the whole dictionary takes as a [`TermTable`].
    fn table_bytes(&self) -> usize {
        self.term_blocks.iter().fold(0, |sum, entry| sum.saturating_add(entry.text_length + 8 * entry.extent.count))
    }

    /// All terms, numbered from 1.
    fn whole_table(&self, pool: &Pool) -> Result<TermTable> {
        let lengths = || self.term_blocks.iter().map(|entry| entry.text_length);
        let mut table =
            TermTable { text: Pages::zeroed(lengths().sum())?, bounds: Pages::zeroed(self.totals.terms as usize + 2)? };
        let texts = split_by_lengths(&mut table.text, lengths());
        let ends = split_by_lengths(&mut table.bounds[2..], self.term_blocks.iter().map(|entry| entry.extent.count));
        let bases: Vec<_> =
            lengths().scan(0, |sum, length| Some(std::mem::replace(sum, *sum + length as u64))).collect();
        pool.install(|| {
            (texts, ends, bases)
                .into_par_iter()
                .enumerate()
                .try_for_each_init(Unpacker::default, |unpacker, (block, (text, ends, base))| {
                    self.read_terms_into(block, unpacker, text, ends, base)
                })
        })?;
        Ok(table)
    }

    /// The terms of `quads`, whose IDs become numbers in the table. If the table would take more
    /// than `budget` bytes, the quads stay as they are.
    fn sweep(&self, quads: &mut [IdQuad], budget: usize, pool: &Pool) -> Result<Option<TermTable>> {
        let Some(set) = IdSet::of(quads, self.ids(), budget / 2) else { return Ok(None) };
        let Some(room) = budget.checked_sub(size_of_val(&*set.words) + 8 * set.members as usize) else {
            return Ok(None);
        };
        let blocks: Vec<_> = (0..self.term_blocks.len()).filter(|block| set.may_touch(self.ids_of(*block))).collect();
        let room = room.min(blocks.iter().map(|block| self.term_blocks[*block].text_length).sum());
        let mut table = TermTable { text: Pages::zeroed(room)?, bounds: Pages::zeroed(set.members as usize + 2)? };
        let pick = |(unpacker, terms): &mut (Unpacker, TermBlock), index: usize| {
            let mut picked = TermBlock::default();
            self.read_terms(blocks[index], unpacker, terms)?;
            let wanted = self.ids_of(blocks[index]).zip(terms.iter()).filter(|(id, _)| set.contains(*id));
            wanted.for_each(|(_, term)| picked.push(term));
            Ok(picked)
        };
        let (mut used, mut count, mut overflowed) = (0, 2, false);
        let gathered = pool.ordered(blocks.len(), pick, |picked| {
            overflowed = used + picked.text.len() > room;
            if overflowed {
                return Err(Error::Refused(String::new()));
            }
            table.text[used..][..picked.text.len()].copy_from_slice(&picked.text);
            table.bounds[count..].iter_mut().zip(&picked.bounds[1..]).for_each(|(slot, end)| *slot = used as u64 + end);
            (used, count) = (used + picked.text.len(), count + picked.len());
            Ok(())
        });
        if overflowed {
            return Ok(None);
        }
        gathered?;
        pool.install(|| quads.par_iter_mut().with_min_len(4096).for_each(|quad| *quad = quad.map(|id| set.number(id))));
        Ok(Some(table))
    }

    /// All quads.
    pub(crate) fn all(&self) -> Selection<'_> {
        Selection { store: self, blocks: 0..self.quad_blocks.len(), keep: None }
    }

    /// Calls `visit` with the selected quads, which have this store's IDs, in order and in batches,
    /// as numbers in a table of their terms. It uses about `workspace` bytes.
    pub(crate) fn resolve(
        &self,
        selection: Selection<'_>,
        (pool, workspace): (&Pool, usize),
        visit: &mut dyn FnMut(&[IdQuad], &TermTable) -> Result<()>,
    ) -> Result<()> {
        let mut resolver = Resolver::new(self, selection.is_all_of(self), pool, workspace)?;
        selection.each_batch(pool, resolver.batch_bytes, |quads| resolver.resolve(quads, visit))
    }
}

/// Resolves batches of quads that come in any order.
pub(crate) struct Resolver<'r> {
    store: &'r Store,
    pool: &'r Pool,
    whole: Option<TermTable>,
    /// What a batch should take.
    pub(crate) batch_bytes: usize,
    /// For the table of a sweep.
    budget: usize,
    /// How many quads one sweep is expected to manage.
    stride: usize,
}

impl<'r> Resolver<'r> {
    /// With a batch, it uses about `workspace` bytes. `is_for_all` tells that most terms will be asked for.
    pub(crate) fn new(store: &'r Store, is_for_all: bool, pool: &'r Pool, workspace: usize) -> Result<Self> {
        let workspace = workspace.saturating_sub(store.index_bytes()).max(workspace / 4);
        let fits = is_for_all && store.totals.first_id == 1 && store.table_bytes() <= workspace / 4 * 3;
        let whole = fits.then(|| store.whole_table(pool)).transpose()?;
        let cached = 4 * pool.current_num_threads() * BLOCK_QUADS * size_of::<IdQuad>();
        // A third for the quads is about what typical terms leave.
        let batch_bytes = if fits { cached.min(workspace / 4) } else { workspace / 3 };
        Ok(Self { store, pool, whole, batch_bytes, budget: workspace - workspace / 3, stride: usize::MAX })
    }

    /// Calls `visit` with all of `quads` in order, some at a time, as numbers in a table of their terms.
    pub(crate) fn resolve(
        &mut self,
        mut quads: &mut [IdQuad],
        visit: &mut dyn FnMut(&[IdQuad], &TermTable) -> Result<()>,
    ) -> Result<()> {
        if let Some(table) = &self.whole {
            return visit(quads, table);
        }
        while !quads.is_empty() {
            let count = quads.len().div_ceil(quads.len().div_ceil(self.stride));
            match self.store.sweep(&mut quads[..count], if count == 1 { usize::MAX } else { self.budget }, self.pool)? {
                None => self.stride = count / 2,
                Some(table) => {
                    visit(quads.split_off_mut(..count).expect("within the batch"), &table)?;
                    if size_of_val(&*table.bounds) + (table.bounds[table.bounds.len() - 1] as usize) < self.budget / 3 {
                        self.stride = self.stride.max(2 * count);
                    }
                }
            }
        }
        Ok(())
    }
}
