//! Parting stores into what is ground, which streams past, and what has blank nodes, which is held.

use std::ops::ControlFlow;

use ahash::AHashMap;

use crate::error::{Error, Result};
use crate::merge::{Aligned, Decoded, Quads, Rename, Runtime, Terms, Walk, align};
use crate::rdf::term::{Kind, blank_nodes};
use crate::store::{IdQuad, Store, TermBlock, Unpacker};

/// A statement in the IDs of the joint dictionary, and its place in its own store.
#[derive(Debug, Clone, Copy)]
pub(super) struct Held {
    pub(super) ordinal: u64,
    pub(super) ids: IdQuad,
}

/// Gets a term with its ID.
type See<'s> = &'s mut (dyn FnMut(u64, &[u8]) + Send);

/// One or two stores over a joint dictionary, of which only the terms with blank nodes are kept.
pub(super) struct Joint<'s> {
    pub(super) aligned: Aligned<'s>,
    /// The blank nodes are the terms from this ID on.
    first_blank: u64,
    labels: TermBlock,
    /// The triple terms with blank nodes.
    triples: AHashMap<u64, Box<[u8]>>,
    /// No term has this ID or a larger one.
    pub(super) end: u64,
}

impl<'s> Joint<'s> {
    /// `see` is shown every term of the joint dictionary with its ID, if there is one to show it to.
    pub(super) fn new(stores: &[&'s Store], runtime: &Runtime<'_>, mut see: Option<See<'_>>) -> Result<Self> {
        let inputs: Vec<_> = stores.iter().map(|store| Terms(store, Rename::Keep)).collect();
        let (mut labels, mut triples, mut end) = (TermBlock::default(), AHashMap::new(), 1);
        runtime.observer.phase("compare terms", Some(stores.iter().map(|store| store.totals.terms).sum()));
        let aligned = align(&inputs, runtime, |terms| {
            let start_of = |kind: Kind| terms.rank(kind.lower_bound());
            (start_of(Kind::Blank)..terms.len()).for_each(|index| labels.push(terms.get(index)));
            let of_triples =
                (start_of(Kind::Triple)..start_of(Kind::Iri)).map(|index| (end + index as u64, terms.get(index)));
            triples.extend(
                of_triples.filter(|(_, term)| blank_nodes(term).next().is_some()).map(|(id, term)| (id, term.into())),
            );
            if let Some(see) = &mut see {
                (end..).zip(terms.iter()).for_each(|(id, term)| see(id, term));
            }
            end += terms.len() as u64;
        })?;
        Ok(Self { aligned, first_blank: end - labels.len() as u64, labels, triples, end })
    }

    /// The text of a term that is or holds a blank node.
    #[inline]
    pub(super) fn unground(&self, id: u64) -> Option<&[u8]> {
        match id.checked_sub(self.first_blank) {
            Some(index) => Some(self.labels.get(index as usize)),
            None if self.triples.is_empty() => None,
            None => self.triples.get(&id).map(|text| &**text),
        }
    }

    #[inline]
    fn is_ground(&self, [subject, _, object, graph]: &IdQuad) -> bool {
        *subject.max(graph) < self.first_blank && self.unground(*object).is_none()
    }

    /// Walks the stores in step. Returns the statements with blank nodes of those that `hold`
    /// names. `alone` gets, some at a time, the ordinals of the ground statements that only one
    /// store has; if it breaks, so does the walk.
    pub(super) fn split(
        &self,
        hold: [bool; 2],
        runtime: &Runtime<'_>,
        mut alone: impl FnMut([Vec<u64>; 2]) -> Result<ControlFlow<()>>,
    ) -> Result<Option<[Vec<Held>; 2]>> {
        #[derive(Default)]
        struct Side {
            seen: u64,
            held: Vec<Held>,
            alone: Vec<u64>,
        }
        let columns = self.aligned.quads();
        runtime.observer.phase("compare statements", Some(columns.iter().map(|column| column.0.totals.quads).sum()));
        let (mut total, mut broke) = (<[Side; 2]>::default(), false);
        let split_range = |range: &Decoded<'_, Quads<'_>>| {
            let mut sides = <[Side; 2]>::default();
            range.merge(|quad, side, is_new| {
                let ordinal = sides[side].seen;
                sides[side].seen += 1;
                match self.is_ground(quad) {
                    false => sides[side].held.extend(hold[side].then_some(Held { ordinal, ids: *quad })),
                    true if is_new => sides[side].alone.push(ordinal),
                    // The first store's equal statement came just before.
                    true => _ = sides[0].alone.pop(),
                }
            });
            runtime.observer.advance(range.len() as u64);
            sides
        };
        let walked = Walk::new(&columns, runtime)?.in_batches(split_range, |batch| {
            for part in batch {
                for (total, part) in total.iter_mut().zip(part) {
                    total
                        .held
                        .extend(part.held.into_iter().map(|held| Held { ordinal: total.seen + held.ordinal, ..held }));
                    total.alone.extend(part.alone.into_iter().map(|ordinal| total.seen + ordinal));
                    total.seen += part.seen;
                }
            }
            broke = alone(total.each_mut().map(|side| std::mem::take(&mut side.alone)))?.is_break();
            if broke { Err(Error::Refused(String::new())) } else { Ok(()) }
        });
        if broke {
            return Ok(None);
        }
        walked?;
        // Blank nodes and their statements are numbered in 32 bits.
        if total.iter().any(|side| side.held.len() >= 1 << 29) {
            return Err(Error::Refused(
                "more than 2^29 statements have blank nodes, which is too many to compare".to_owned(),
            ));
        }
        Ok(Some(total.map(|side| side.held)))
    }
}

/// The quads of `store` at `ordinals`, which ascend, in its own IDs.
pub(super) fn quads_at(store: &Store, ordinals: &[u64], runtime: &Runtime<'_>) -> Result<Vec<IdQuad>> {
    let block_of = |ordinal: u64| store.quad_blocks.partition_point(|entry| entry.extent.before <= ordinal) - 1;
    let (mut groups, mut rest) = (Vec::new(), ordinals);
    while let Some(first) = rest.first() {
        let (block, group);
        block = block_of(*first);
        (group, rest) = rest.split_at(rest.partition_point(|ordinal| block_of(*ordinal) == block));
        groups.push((block, group));
    }
    let pick = |(unpacker, quads): &mut (Unpacker, Vec<IdQuad>), index: usize| {
        let (block, group) = groups[index];
        store.read_quads(block, unpacker, quads)?;
        Ok(group.iter().map(|ordinal| quads[(ordinal - store.quad_blocks[block].extent.before) as usize]).collect())
    };
    let mut picked = Vec::with_capacity(ordinals.len());
    runtime.pool.ordered(groups.len(), pick, |mut quads: Vec<_>| {
        picked.append(&mut quads);
        Ok(())
    })?;
    Ok(picked)
}

/// The statement of `store` at `ordinal` as a line of N-Quads, without the line end.
pub(super) fn statement_at(store: &Store, ordinal: u64, runtime: &Runtime<'_>) -> Result<String> {
    let terms = quads_at(store, &[ordinal], runtime)?[0].map(|id| store.term(id));
    let terms: Vec<_> = terms.into_iter().filter_map(Result::transpose).collect::<Result<_>>()?;
    Ok(terms.join(" ") + " .")
}
