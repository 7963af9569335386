//! One or two stores over a joint dictionary of their ground terms.

use crate::error::{Error, Result};
use crate::merge::{Aligned, Column, Decoded, Quads, Runtime, Sorter, Walk, align, scattered};
use crate::rdf::term::{Kind, blank_nodes};
use crate::store::{IdQuad, Store, TermBlock, Unpacker};

/// Gets a term with its ID.
pub(in crate::compare) type See<'s> = &'s mut (dyn FnMut(u64, &[u8]) + Send);

pub(in crate::compare) struct Joint<'s> {
    pub(in crate::compare) stores: Vec<&'s Store>,
    pub(in crate::compare) aligned: Aligned<'s>,
    /// In each store, the blank nodes have the IDs from this one on.
    pub(in crate::compare) first_node: u64,
    first_triple: u64,
    /// A bit for each triple term up to the last that has blank nodes: whether it has.
    unground_triples: Vec<u64>,
}

/// Statements of one store whose subject is no blank node.
#[derive(Default)]
struct Walked {
    /// The ordinals of the ground ones that no other store has.
    alone: Vec<u64>,
    /// Those with a blank node as a term, after their ordinals.
    unground: Vec<(u64, IdQuad)>,
}

impl<'s> Joint<'s> {
    /// `see` is shown every term of the joint dictionary with its ID. `triples` gets the text of
    /// each triple term with blank nodes, under its scattered ID and 0.
    pub(super) fn new(
        stores: &[&'s Store],
        runtime: &Runtime<'_>,
        triples: &Sorter,
        mut see: Option<See<'_>>,
    ) -> Result<Self> {
        let (mut end, mut first_triple, mut unground_triples, mut triples) = (1, 1, Vec::new(), triples.feed());
        runtime.observer.phase("compare terms", None);
        let is_alone = stores.len() == 1 && see.is_none();
        let mut take = |terms: &TermBlock, skipped: u64| {
            (end, first_triple) = (end + skipped, first_triple + skipped);
            let start_of = |kind: Kind| terms.rank(kind.lower_bound());
            first_triple += start_of(Kind::Triple) as u64;
            for index in start_of(Kind::Triple)..start_of(Kind::Iri) {
                let (id, term) = (end + index as u64, terms.get(index));
                if blank_nodes(term).next().is_some() {
                    let bit = (id - first_triple) as usize;
                    unground_triples.resize(bit / 64 + 1, 0);
                    unground_triples[bit / 64] |= 1 << (bit % 64);
                    triples.push_bytes([scattered(id), 0], term)?;
                }
            }
            if let Some(see) = &mut see {
                (end..).zip(terms.iter()).for_each(|(id, term)| see(id, term));
            }
            end += terms.len() as u64;
            Ok(())
        };
        let aligned = if is_alone {
            // Its own dictionary will do, and only the triple terms need a look.
            let (store, mut unpacker, mut terms) = (stores[0], Unpacker::default(), TermBlock::default());
            for (index, block) in store.blocks_of(Kind::Triple).enumerate() {
                store.read_terms(block, &mut unpacker, &mut terms)?;
                take(&terms, if index == 0 { store.ids_of(block).start - 1 } else { 0 })?;
            }
            end = store.first_id_of(Kind::Blank)?;
            Aligned::Alone(store)
        } else {
            align(stores, runtime, |terms| take(terms, 0))?
        };
        Ok(Self { stores: stores.to_vec(), aligned, first_node: end, first_triple, unground_triples })
    }

    /// The memory that it and its stores take.
    pub(super) fn bytes(&self) -> usize {
        let indexes: usize = self.stores.iter().map(|store| store.index_bytes()).sum();
        indexes + self.aligned.bytes() + size_of_val(&*self.unground_triples)
    }

    pub(super) fn has_unground_triples(&self) -> bool {
        !self.unground_triples.is_empty()
    }

    #[inline(always)]
    pub(in crate::compare) fn is_unground_triple(&self, id: u64) -> bool {
        let bit = id.wrapping_sub(self.first_triple) as usize;
        self.unground_triples.get(bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1)
    }

    /// The statement of a store at an ordinal.
    pub(in crate::compare) fn quad(&self, side: usize, ordinal: u64) -> Result<IdQuad> {
        let (column, mut quads) = (&self.aligned.quads()[side], Vec::new());
        let (block, index) = column.0.place_of_quad(ordinal);
        column.read(block, &mut Unpacker::default(), &mut quads)?;
        Ok(quads[index])
    }

    /// Walks the stores in step, as far as their subjects are ground. `take` gets, on any thread, a side
    /// and some of its statements with a blank node as a term. `alone` gets, in order, the ordinals of the
    /// ground ones that only one store has. Once that returns true, so does this.
    pub(super) fn walk(
        &self,
        runtime: &Runtime<'_>,
        take: impl Fn(usize, Vec<(u64, IdQuad)>) -> Result<()> + Sync,
        mut alone: impl FnMut([Vec<u64>; 2]) -> Result<bool>,
    ) -> Result<bool> {
        let columns = self.aligned.quads();
        let split_range = |range: &Decoded<'_, Quads<'_>>| {
            let start = |side: usize| {
                let (block, index) = columns.get(side).and_then(|_| range.start(side))?;
                Some(columns[side].0.quad_blocks[block].extent.before + index as u64)
            };
            let (mut sides, mut ordinals) = (<[Walked; 2]>::default(), [0, 1].map(|side| start(side).unwrap_or(0)));
            range.merge(|quad, side, is_new| {
                let ordinal = ordinals[side];
                ordinals[side] += 1;
                if quad[0] >= self.first_node || self.is_unground_triple(quad[2]) {
                    return;
                }
                match quad.iter().all(|id| *id < self.first_node) {
                    false => sides[side].unground.push((ordinal, *quad)),
                    true if is_new => sides[side].alone.push(ordinal),
                    // The first store's equal statement came just before.
                    true => _ = sides[0].alone.pop(),
                }
            });
            runtime.observer.advance(range.len() as u64);
            (0..columns.len()).try_for_each(|side| take(side, std::mem::take(&mut sides[side].unground)))?;
            Result::<_>::Ok(sides.map(|side| side.alone))
        };
        let (walk, mut stopped) = (Walk::new(&columns, runtime)?, false);
        let walked = walk.in_batches(walk.ranges_before(&[self.first_node, 0, 0, 0]), split_range, |batch| {
            let mut all = [Vec::new(), Vec::new()];
            for part in batch {
                all.iter_mut().zip(part?).for_each(|(all, mut part)| all.append(&mut part));
            }
            stopped = alone(all)?;
            if stopped { Err(Error::Refused(String::new())) } else { Ok(()) }
        });
        if stopped { Ok(true) } else { walked.map(|()| false) }
    }
}
