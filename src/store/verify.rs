//! The full check of a store.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::bytes::Unpacker;
use super::quad_block::IdQuad;
use super::reader::Store;
use super::term_block::TermBlock;
use crate::error::Result;
use crate::rdf::term::Kind;
use crate::resources::Resources;
use crate::scan::Scanner;
use crate::syntax::{Rules, canonical_term};
use crate::sys::Pool;

impl Store {
    /// Reads every byte and checks it: the checksums; that terms are canonical, ascending and all
    /// in use; that quads are ascending and have the right kind of term in each place.
    ///
    /// A store that fails gives [`Error::Damaged`](crate::Error::Damaged).
    pub fn verify(&self, resources: &Resources) -> Result<()> {
        let pool = resources.pool()?;
        resources.observer.phase("verify", Some(self.totals.terms + self.totals.quads));
        let (sections, terms) = pool.join(|| self.check_sections(), || self.verify_terms(&pool, resources));
        sections.and(terms)?;
        // A bit for each term; if those do not fit, the quads are read once for each share of them.
        let (ids, share) = (self.ids(), (resources.workspace() as u64).saturating_mul(4).max(64));
        let mut start = ids.start;
        loop {
            let end = ids.end.min(start.saturating_add(share));
            self.verify_quads(start..end, &pool, resources)?;
            if end == ids.end {
                return Ok(());
            }
            start = end;
        }
    }

    fn verify_terms(&self, pool: &Pool, resources: &Resources) -> Result<()> {
        let rules = Rules::unlimited(Scanner::choose(None)?);
        let check = |(unpacker, terms, scratch): &mut (Unpacker, TermBlock, Vec<u8>), block: usize| {
            self.read_terms(block, unpacker, terms)?;
            for (id, term) in self.ids_of(block).zip(terms.iter()) {
                if canonical_term(term, &rules, scratch) != Ok(term) {
                    return Err(self.damaged(format!("term {id} is not in canonical N-Triples")));
                }
            }
            resources.observer.advance(terms.len() as u64);
            Ok([0, terms.len() - 1].map(|index| terms.get(index).to_vec()))
        };
        let mut before = Vec::new();
        pool.ordered(self.term_blocks.len(), check, |[first, last]| {
            let ascending = std::mem::replace(&mut before, last) < first;
            if ascending { Ok(()) } else { Err(self.damaged("its blocks of terms overlap")) }
        })
    }

    /// Checks the quads, and that each of `ids` is used.
    fn verify_quads(&self, ids: std::ops::Range<u64>, pool: &Pool, resources: &Resources) -> Result<()> {
        let (iris, blank_nodes) = (self.first_id_of(Kind::Iri)?, self.first_id_of(Kind::Blank)?);
        let used: Vec<_> = (ids.clone().step_by(64)).map(|_| AtomicU64::new(0)).collect();
        let check = |(unpacker, quads): &mut (Unpacker, Vec<IdQuad>), block: usize| {
            self.read_quads(block, unpacker, quads)?;
            for [subject, predicate, _, graph] in quads.iter() {
                if *subject < iris || !(iris..blank_nodes).contains(predicate) || (1..iris).contains(graph) {
                    return Err(self.damaged("a statement has a term in a place where its kind cannot stand"));
                }
            }
            for offset in quads.as_flattened().iter().filter(|id| ids.contains(id)).map(|id| id - ids.start) {
                let (word, bit) = (&used[(offset / 64) as usize], 1 << (offset % 64));
                if word.load(Relaxed) & bit == 0 {
                    word.fetch_or(bit, Relaxed);
                }
            }
            if ids.start == self.ids().start {
                resources.observer.advance(quads.len() as u64);
            }
            Ok(quads.iter().filter(|quad| quad[3] != 0).count() as u64)
        };
        let mut named = 0;
        pool.ordered(self.quad_blocks.len(), check, |count| {
            named += count;
            Ok(())
        })?;
        if named != self.totals.named_quads {
            return Err(self.damaged("its footer miscounts the statements in named graphs"));
        }
        let in_use: u64 = used.iter().map(|word| u64::from(word.load(Relaxed).count_ones())).sum();
        if in_use == ids.end - ids.start { Ok(()) } else { Err(self.damaged("it has a term that no statement uses")) }
    }
}
