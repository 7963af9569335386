//! Looking things up in a store one at a time, and walking through it.

use std::ops::Range;
use std::sync::Arc;

use super::bytes::Unpacker;
use super::index::KEY_LENGTH;
use super::quad_block::IdQuad;
use super::reader::Store;
use super::term_block::TermBlock;
use crate::error::{Error, Result};
use crate::rdf::term::Kind;
use crate::scan::Scanner;
use crate::syntax::{Rules, canonical_term};

/// A statement as the IDs of its terms.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Quad {
    /// The subject's ID.
    pub subject: u64,
    /// The predicate's ID.
    pub predicate: u64,
    /// The object's ID.
    pub object: u64,
    /// The graph name's ID, or 0 for the default graph.
    pub graph: u64,
}

/// The IDs that a quad must have. `None` allows any.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Pattern {
    /// The subject's ID.
    pub subject: Option<u64>,
    /// The predicate's ID.
    pub predicate: Option<u64>,
    /// The object's ID.
    pub object: Option<u64>,
    /// The graph name's ID, or 0 for the default graph.
    pub graph: Option<u64>,
}

impl Pattern {
    fn ids(self) -> [Option<u64>; 4] {
        [self.subject, self.predicate, self.object, self.graph]
    }

    pub(crate) fn fits(self, quad: &IdQuad) -> bool {
        self.ids().into_iter().zip(quad).all(|(wanted, id)| wanted.is_none_or(|wanted| wanted == *id))
    }
}

/// The items of `blocks` one by one. It ends after an error.
fn flatten<T>(blocks: Range<usize>, mut read: impl FnMut(usize) -> Result<Vec<T>>) -> impl Iterator<Item = Result<T>> {
    let mut failed = false;
    let blocks = blocks.map_while(move |block| (!failed).then(|| read(block).inspect_err(|_| failed = true)));
    blocks.flat_map(|block| {
        let (items, error) = block.map_or_else(|error| (Vec::new(), Some(error)), |items| (items, None));
        items.into_iter().map(Ok).chain(error.map(Err))
    })
}

impl Store {
    /// Every quad, sorted by subject, predicate, object and graph.
    pub fn quads(&self) -> impl Iterator<Item = Result<Quad>> + '_ {
        self.matching(Pattern::default())
    }

    /// The quads that fit a pattern, in order. With a subject, only the blocks that hold it are read.
    ///
    /// ```
    /// use quadmill::{Loader, Pattern};
    ///
    /// let store = Loader::default().open("datasets/sample.nt")?;
    /// let subject = store.id("<http://example.org/mill/nashtifan>")?.expect("a term of the sample");
    /// assert_eq!(store.matching(Pattern { subject: Some(subject), ..Pattern::default() }).count(), 4);
    /// # Ok::<(), quadmill::Error>(())
    /// ```
    pub fn matching(&self, pattern: Pattern) -> impl Iterator<Item = Result<Quad>> + '_ {
        let mut unpacker = Unpacker::default();
        flatten(self.blocks_for(pattern), move |block| {
            let mut quads = Vec::new();
            self.read_quads(block, &mut unpacker, &mut quads)?;
            let fitting = quads.into_iter().filter(|quad| pattern.fits(quad));
            Ok(fitting.map(|[subject, predicate, object, graph]| Quad { subject, predicate, object, graph }).collect())
        })
    }

    /// The blocks of quads that may hold one that fits.
    pub(crate) fn blocks_for(&self, pattern: Pattern) -> Range<usize> {
        let bound: Vec<_> = pattern.ids().into_iter().map_while(|id| id).collect();
        let starting_before = self.quad_blocks.partition_point(|entry| entry.first[..bound.len()] < *bound);
        starting_before.saturating_sub(1)
            ..self.quad_blocks.partition_point(|entry| entry.first[..bound.len()] <= *bound)
    }

    /// Every term, in the order of the IDs: the first has ID 1.
    pub fn terms(&self) -> impl Iterator<Item = Result<String>> + '_ {
        let (mut unpacker, mut terms) = (Unpacker::default(), TermBlock::default());
        flatten(0..self.term_blocks.len(), move |block| {
            self.read_terms(block, &mut unpacker, &mut terms)?;
            terms.iter().map(|term| self.text(term).map(str::to_owned)).collect()
        })
    }

    /// The term with this ID, if there is one. The default graph, 0, is not a term.
    ///
    /// A call may decompress a block of terms. To resolve many IDs, sort them first, or read
    /// [`terms`](Self::terms) once.
    pub fn term(&self, id: u64) -> Result<Option<String>> {
        if !self.ids().contains(&id) {
            return Ok(None);
        }
        let block = self.block_of(id);
        let terms = self.cached(block)?;
        Ok(Some(self.text(terms.get((id - self.ids_of(block).start) as usize))?.to_owned()))
    }

    /// The ID of a term, if the store has it. `term` is N-Triples text in any spelling.
    pub fn id(&self, term: &str) -> Result<Option<u64>> {
        let (rules, mut scratch) = (Rules::unlimited(Scanner::choose(None)?), Vec::new());
        let canonical = canonical_term(term.as_bytes(), &rules, &mut scratch)
            .map_err(|reason| Error::Refused(format!("{term} is not a term in N-Triples syntax: {reason}")))?;
        self.search(canonical).map(|found| found.ok())
    }

    /// The ID of `term`, or else the first ID whose term sorts after it.
    pub(crate) fn search(&self, term: &[u8]) -> Result<Result<u64, u64>> {
        let key = &term[..term.len().min(KEY_LENGTH)];
        // The blocks before `low` start before the term; those from `high` on start after it.
        let mut low = self.term_blocks.partition_point(|entry| *entry.key < *key);
        let mut high = self.term_blocks.partition_point(|entry| *entry.key <= *key);
        while low < high {
            let middle = low + (high - low) / 2;
            if self.cached(middle)?.get(0) <= term { low = middle + 1 } else { high = middle }
        }
        let Some(block) = low.checked_sub(1) else { return Ok(Err(self.ids().start)) };
        let terms = self.cached(block)?;
        let rank = terms.rank(term);
        let id = self.ids_of(block).start + rank as u64;
        Ok(if rank < terms.len() && terms.get(rank) == term { Ok(id) } else { Err(id) })
    }

    /// Where the terms of a kind start, or would start.
    pub(crate) fn first_id_of(&self, kind: Kind) -> Result<u64> {
        self.search(kind.lower_bound()).map(|(Ok(id) | Err(id))| id)
    }

    /// The blocks that may hold terms of a kind, going by the index alone.
    pub(crate) fn blocks_of(&self, kind: Kind) -> Range<usize> {
        let starting_before = self.term_blocks.partition_point(|entry| Kind::of(&entry.key) < kind);
        starting_before.saturating_sub(1)..self.term_blocks.partition_point(|entry| Kind::of(&entry.key) <= kind)
    }

    /// The IDs of the terms that start with `start`, which is UTF-8.
    pub(crate) fn ids_starting_with(&self, start: &[u8]) -> Result<Range<u64>> {
        let first_from = |bound: &[u8]| self.search(bound).map(|(Ok(id) | Err(id))| id);
        Ok(first_from(start)?..first_from(&[start, &[0xFF]].concat())?)
    }

    /// Calls `visit` with each term of a kind, in order.
    pub(crate) fn each_term_of(&self, kind: Kind, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let (mut unpacker, mut terms) = (Unpacker::default(), TermBlock::default());
        self.blocks_of(kind).try_for_each(|block| {
            self.read_terms(block, &mut unpacker, &mut terms)?;
            terms.iter().filter(|term| Kind::of(term) == kind).for_each(&mut visit);
            Ok(())
        })
    }

    /// The block that holds the term with this ID.
    pub(crate) fn block_of(&self, id: u64) -> usize {
        self.term_blocks.partition_point(|entry| self.totals.first_id + entry.extent.before <= id) - 1
    }

    /// The block that holds the quad with this ordinal, and its index there.
    pub(crate) fn place_of_quad(&self, ordinal: u64) -> (usize, usize) {
        let block = self.quad_blocks.partition_point(|entry| entry.extent.before <= ordinal) - 1;
        (block, (ordinal - self.quad_blocks[block].extent.before) as usize)
    }

    /// The IDs of the terms in a block.
    pub(crate) fn ids_of(&self, block: usize) -> Range<u64> {
        let extent = &self.term_blocks[block].extent;
        let first = self.totals.first_id + extent.before;
        first..first + extent.count as u64
    }

    /// A term of this store as a string.
    pub(crate) fn text<'t>(&self, term: &'t [u8]) -> Result<&'t str> {
        simdutf8::basic::from_utf8(term).map_err(|_| self.damaged("a term is not UTF-8"))
    }

    fn cached(&self, block: usize) -> Result<Arc<TermBlock>> {
        if let Some(terms) = self.cache.get(block) {
            return Ok(terms);
        }
        let mut terms = TermBlock::default();
        self.read_terms(block, &mut Unpacker::default(), &mut terms)?;
        Ok(self.cache.insert(block, terms))
    }
}
