//! Merging dictionaries, so that the quads of several stores can be compared by ID.

use std::fs::File;
use std::ops::Range;

use rayon::prelude::*;

use super::columns::{Quads, Terms};
use super::id_map::IdMap;
use super::rename::Rename;
use super::runtime::Runtime;
use super::walk::{Decoded, Walk};
use crate::error::{About, Result};
use crate::rdf::term::Kind;
use crate::store::{Store, TermBlock, Unpacker};

/// The quads of each input in the IDs of the merged dictionary.
pub(crate) enum Aligned<'s> {
    /// The maps fit in memory, and are applied as blocks are read.
    Mapped(Vec<(&'s Store, IdMap)>),
    /// They do not, so the inputs were rewritten one at a time.
    Rewritten(Vec<Store>),
    /// There is only one input, which keeps its IDs.
    Alone(&'s Store),
}

impl Aligned<'_> {
    pub(crate) fn quads(&self) -> Vec<Quads<'_>> {
        match self {
            Self::Mapped(inputs) => inputs.iter().map(|(store, map)| Quads(store, Some(map))).collect(),
            Self::Rewritten(runs) => runs.iter().map(|run| Quads(run, None)).collect(),
            Self::Alone(store) => vec![Quads(store, None)],
        }
    }

    /// The memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        match self {
            Self::Mapped(inputs) => inputs.iter().map(|(_, map)| map.resident_bytes()).sum(),
            Self::Rewritten(runs) => runs.iter().map(Store::index_bytes).sum(),
            Self::Alone(_) => 0,
        }
    }
}

/// A range of the merged dictionary.
pub(super) struct Merged {
    terms: TermBlock,
    /// For each input, where its terms are among those.
    places: Vec<Vec<u32>>,
}

impl Merged {
    pub(super) fn of(range: &Decoded<'_, Terms<'_>>, inputs: usize) -> Self {
        Self::of_some(range, inputs, |_| true)
    }

    #[inline(always)]
    fn of_some(range: &Decoded<'_, Terms<'_>>, inputs: usize, keep: impl Fn(&[u8]) -> bool) -> Self {
        let (mut terms, mut places) = (Vec::with_capacity(range.len()), vec![Vec::new(); inputs]);
        range.merge(|term, input, is_new| {
            if keep(term) {
                terms.extend(is_new.then_some(term));
                places[input].push(terms.len() as u32 - 1);
            }
        });
        Self { terms: TermBlock::of(&terms), places }
    }
}

/// Makes the map of each input from the ranges of the merged dictionary.
pub(super) struct Aligner<'a, 's> {
    inputs: &'a [Terms<'s>],
    runtime: &'a Runtime<'a>,
    maps: Vec<IdMap>,
    /// Those of the merged terms so far.
    ids: Range<u64>,
    /// For the maps.
    budget: usize,
    /// Where they go beyond that.
    overflow: Option<File>,
}

impl<'a, 's> Aligner<'a, 's> {
    pub(super) fn new(inputs: &'a [Terms<'s>], first_id: u64, runtime: &'a Runtime<'a>) -> Self {
        let indexes: usize = inputs.iter().map(|input| input.0.index_bytes()).sum();
        Self {
            inputs,
            runtime,
            maps: inputs.iter().map(|input| IdMap::new(input.0.ids().start)).collect(),
            ids: first_id..first_id,
            // The walk has a copy of the keys in the indexes.
            budget: (runtime.workspace / 2).saturating_sub(2 * indexes).max(runtime.workspace / 8),
            overflow: None,
        }
    }

    /// Takes the next range, and returns its terms.
    pub(super) fn add(&mut self, Merged { terms, places }: Merged) -> Result<TermBlock> {
        for (map, places) in self.maps.iter_mut().zip(&places) {
            map.extend(self.ids.end, places);
        }
        self.ids.end += terms.len() as u64;
        if self.maps.iter().map(IdMap::resident_bytes).sum::<usize>() > self.budget {
            let file = match &mut self.overflow {
                Some(file) => file,
                none => none.insert(self.runtime.temp_file()?),
            };
            self.maps.iter_mut().try_for_each(|map| map.unload(file)).about(self.runtime.temp_dir.display())?;
        }
        self.runtime.observer.advance(places.iter().map(|places| places.len() as u64).sum());
        Ok(terms)
    }

    pub(super) fn finish(self) -> Result<Aligned<'s>> {
        let Self { inputs, runtime, mut maps, ids, budget, overflow } = self;
        maps.iter_mut().for_each(IdMap::finish);
        let Some(file) = overflow else {
            return Ok(Aligned::Mapped(inputs.iter().map(|input| input.0).zip(maps).collect()));
        };
        maps.iter_mut().try_for_each(|map| map.unload(&file)).about(runtime.temp_dir.display())?;
        let rewritten =
            inputs.iter().zip(maps).map(|(input, map)| rewrite(input.0, map, &file, ids.clone(), budget, runtime));
        rewritten.collect::<Result<_>>().map(Aligned::Rewritten)
    }
}

/// Merges the terms of `stores`, numbered from 1, but for the blank nodes: those of each store follow in their
/// own order, all from the same ID. `visit` gets the merged terms in order, and may not use the pool.
pub(crate) fn align<'s>(
    stores: &[&'s Store],
    runtime: &Runtime<'_>,
    mut visit: impl FnMut(&TermBlock) -> Result<()> + Send,
) -> Result<Aligned<'s>> {
    let inputs: Vec<_> = stores.iter().map(|store| Terms(store, Rename::Keep)).collect();
    let (walk, mut aligner) = (Walk::new(&inputs, runtime)?, Aligner::new(&inputs, 1, runtime));
    let merge = |unpacker: &mut Unpacker, range| {
        Ok(Merged::of_some(&walk.decode(range, unpacker)?, inputs.len(), |term| Kind::of(term) != Kind::Blank))
    };
    runtime
        .pool
        .ordered(walk.ranges_before(Kind::Blank.lower_bound()), merge, |merged| visit(&aligner.add(merged)?))?;
    drop(walk);
    let blank_nodes =
        aligner.maps.iter_mut().zip(stores).map(|(map, store)| store.ids().end - map.count_on(aligner.ids.end));
    aligner.ids.end += blank_nodes.max().unwrap_or(0);
    aligner.finish()
}

/// The quads of `store` through `map`, of which `budget` bytes are read from `file` at a time.
fn rewrite(
    store: &Store,
    mut map: IdMap,
    file: &File,
    ids: Range<u64>,
    budget: usize,
    runtime: &Runtime<'_>,
) -> Result<Store> {
    /// Marks the IDs of a batch that are mapped already.
    const DONE: u64 = 1 << 63;
    let windows = map.windows(budget);
    let room = if windows.len() == 1 { runtime.batch_bytes() } else { runtime.workspace / 3 };
    runtime.temp_quads(ids, |writer| {
        store.all().each_batch(runtime.pool, room, |batch| {
            for window in &windows {
                let covered = map.load(window.clone(), file).about(runtime.temp_dir.display())?;
                let ids = batch.as_flattened_mut().par_iter_mut().with_min_len(4096);
                runtime.pool.install(|| ids.filter(|id| covered.contains(id)).for_each(|id| *id = map.get(*id) | DONE));
            }
            let finished = |id: u64| if id & DONE == 0 { map.get(id) } else { id & !DONE };
            writer.quads(batch.len(), |range, out| out.extend(batch[range].iter().map(|quad| quad.map(finished))))
        })
    })
}
