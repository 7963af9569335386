//! Merging dictionaries, so that the quads of several stores can be compared by ID.

use std::fs::File;
use std::ops::Range;

use rayon::prelude::*;

use super::columns::{Quads, Terms};
use super::id_map::IdMap;
use super::runtime::Runtime;
use super::walk::walk;
use crate::error::{About, Result};
use crate::store::Store;
use crate::sys::Joined;

/// The quads of each input in the IDs of the merged dictionary.
pub(crate) enum Aligned<'s> {
    /// The maps fit in memory, and are applied as blocks are read.
    Mapped(Vec<(&'s Store, IdMap)>),
    /// They do not, so the inputs were rewritten one at a time.
    Rewritten(Vec<Store>),
}

impl Aligned<'_> {
    pub(crate) fn quads(&self) -> Vec<Quads<'_>> {
        match self {
            Self::Mapped(inputs) => inputs.iter().map(|(store, map)| Quads(store, Some(map))).collect(),
            Self::Rewritten(runs) => runs.iter().map(|run| Quads(run, None)).collect(),
        }
    }
}

/// Merges the terms of `inputs`, numbered from `first_id`. `emit` gets them in order, as lists
/// that are joined.
pub(crate) fn align<'s>(
    inputs: &[Terms<'s>],
    first_id: u64,
    runtime: &Runtime<'_>,
    mut emit: impl FnMut(&[Vec<&[u8]>], &Joined) -> Result<()>,
) -> Result<Aligned<'s>> {
    let indexes: usize = inputs.iter().map(|input| input.0.index_bytes()).sum();
    let budget = (runtime.workspace / 2).saturating_sub(indexes).max(runtime.workspace / 8);
    let mut maps: Vec<_> = inputs.iter().map(|input| IdMap::new(input.0.ids().start)).collect();
    let (mut next_id, mut overflow) = (first_id, None);
    walk(inputs, runtime.pool, runtime.round(), |round| {
        let merge_part = |part| {
            let (mut terms, mut places) =
                (Vec::with_capacity(round.len() / round.parts()), vec![Vec::new(); inputs.len()]);
            round.merge(part, |term, input, is_new| {
                terms.extend(is_new.then_some(term));
                places[input].push(terms.len() as u32 - 1);
            });
            (terms, places)
        };
        let (parts, places): (Vec<_>, Vec<_>) =
            runtime.pool.install(|| (0..round.parts()).into_par_iter().map(merge_part).unzip());
        let joined = Joined::new(parts.iter().map(Vec::len));
        let extend = |(input, map): (usize, &mut IdMap)| {
            for (part, places) in places.iter().enumerate() {
                let base = next_id + joined.start_of(part) as u64;
                map.extend(places[input].iter().map(|place| base + u64::from(*place)));
            }
        };
        runtime.pool.install(|| maps.par_iter_mut().enumerate().for_each(extend));
        next_id += joined.len() as u64;
        if maps.iter().map(IdMap::resident_bytes).sum::<usize>() > budget {
            let file = match &mut overflow {
                Some(file) => file,
                none => none.insert(runtime.temp_file()?),
            };
            maps.iter_mut().try_for_each(|map| map.unload(file)).about(runtime.temp_dir.display())?;
        }
        runtime.observer.advance(round.len() as u64);
        emit(&parts, &joined)
    })?;
    maps.iter_mut().for_each(IdMap::finish);
    let Some(file) = overflow else {
        return Ok(Aligned::Mapped(inputs.iter().map(|input| input.0).zip(maps).collect()));
    };
    maps.iter_mut().try_for_each(|map| map.unload(&file)).about(runtime.temp_dir.display())?;
    let rewritten =
        inputs.iter().zip(maps).map(|(input, map)| rewrite(input.0, map, &file, first_id..next_id, budget, runtime));
    rewritten.collect::<Result<_>>().map(Aligned::Rewritten)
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
    let room = if windows.len() == 1 { runtime.round() } else { runtime.workspace / 3 };
    runtime.temp_quads(ids, |writer| {
        store.all().each_batch(runtime.pool, room, |batch| {
            for window in &windows {
                let covered = map.load(window.clone(), file).about(runtime.temp_dir.display())?;
                let ids = batch.as_flattened_mut().par_iter_mut().with_min_len(4096);
                runtime.pool.install(|| ids.filter(|id| covered.contains(id)).for_each(|id| *id = map.get(*id) | DONE));
            }
            writer
                .quads(batch.len(), |range, out| out.extend(batch[range].iter().map(|quad| quad.map(|id| id & !DONE))))
        })
    })
}
