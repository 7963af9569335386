//! Writing some statements of a store as a store, by their IDs. The terms that stay keep their order, so nothing is sorted.

use std::io::Write;
use std::ops::Range;

use crate::error::Result;
use crate::merge::Runtime;
use crate::paged::Marks;
use crate::store::{IdQuad, Store, TermBlock, Unpacker, Writer};

/// Some statements of a store, by their subjects.
#[derive(Clone, Copy)]
pub(super) enum Kept<'m> {
    All,
    About(&'m Marks),
    NotAbout(&'m Marks),
}

/// The subjects that a block may have.
fn subjects_of(store: &Store, block: usize) -> Range<u64> {
    let end = store.quad_blocks.get(block + 1).map_or(store.ids().end, |next| next.first[0].saturating_add(1));
    store.quad_blocks[block].first[0]..end
}

impl Kept<'_> {
    /// Those in one block, which is read only if it may have any.
    fn read(self, store: &Store, block: usize, unpacker: &mut Unpacker, quads: &mut Vec<IdQuad>) -> Result<()> {
        let (subjects, are_wanted) = match self {
            Self::All => return store.read_quads(block, unpacker, quads),
            Self::About(subjects) if !subjects.has_any(subjects_of(store, block))? => {
                return {
                    quads.clear();
                    Ok(())
                };
            }
            Self::About(subjects) => (subjects, true),
            Self::NotAbout(subjects) => (subjects, false),
        };
        store.read_quads(block, unpacker, quads)?;
        let mut kept = 0;
        for index in 0..quads.len() {
            quads[kept] = quads[index];
            kept += usize::from(subjects.contains(quads[kept][0])? == are_wanted);
        }
        quads.truncate(kept);
        Ok(())
    }

    /// Calls `visit` with those of each block, on all threads.
    pub(super) fn each_block(
        self,
        store: &Store,
        runtime: &Runtime<'_>,
        visit: impl Fn(usize, &[IdQuad]) -> Result<()> + Sync,
    ) -> Result<()> {
        let read = |(unpacker, quads): &mut (Unpacker, Vec<IdQuad>), block| {
            self.read(store, block, unpacker, quads)?;
            runtime.observer.advance(store.quad_blocks[block].extent.count as u64);
            visit(block, quads)
        };
        runtime.pool.ordered(store.quad_blocks.len(), read, Ok)
    }

    /// Hands `writer` the statements and just the terms that they use.
    pub(super) fn write<W: Write + Send>(
        self,
        store: &Store,
        writer: &mut Writer<'_, W>,
        runtime: &Runtime<'_>,
    ) -> Result<()> {
        runtime.observer.phase("find terms", Some(store.totals.quads));
        let used = Marks::new(store.ids().end, runtime.workspace / 8, runtime)?;
        // As a member, the default graph keeps its 0 and makes the terms count from 1.
        used.insert(0)?;
        self.each_block(store, runtime, |_, quads| {
            quads.as_flattened().iter().try_for_each(|id| used.insert(*id).map(drop))
        })?;
        let used = used.ranked(runtime.workspace / 4, runtime)?;

        runtime.observer.phase("write terms", Some(store.totals.terms));
        let terms = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
            let (ids, mut kept) = (store.ids_of(block), TermBlock::default());
            runtime.observer.advance(ids.end - ids.start);
            if used.below(ids.start)? < used.below(ids.end)? {
                store.read_terms(block, unpacker, terms)?;
                kept.text.reserve(terms.text.len());
                for (id, term) in ids.zip(terms.iter()) {
                    used.contains(id)?.then(|| kept.push(term));
                }
            }
            Ok(kept)
        };
        writer.stream(store.term_blocks.len(), terms, Ok)?;

        runtime.observer.phase("write quads", Some(store.totals.quads));
        let quads = |unpacker: &mut Unpacker, block| {
            let mut quads = Vec::new();
            self.read(store, block, unpacker, &mut quads)?;
            runtime.observer.advance(store.quad_blocks[block].extent.count as u64);
            for id in quads.as_flattened_mut() {
                *id = used.below(*id)?;
            }
            Ok(quads)
        };
        writer.stream(store.quad_blocks.len(), quads, Ok)
    }
}
