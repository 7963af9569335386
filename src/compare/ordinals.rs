//! From the places of statements in a store back to the statements.

use crate::error::Result;
use crate::merge::Runtime;
use crate::store::{IdQuad, Store, Unpacker};

/// The quads of `store` at `ordinals`, which ascend, in its own IDs.
pub(super) fn quads_at(store: &Store, ordinals: &[u64], runtime: &Runtime<'_>) -> Result<Vec<IdQuad>> {
    let block_of = |ordinal: u64| store.place_of_quad(ordinal).0;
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
