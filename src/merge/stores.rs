//! Merging stores that are all open.

use std::io::Write;

use super::align::{Aligned, Aligner, Merged};
use super::columns::{Quads, Terms};
use super::rename::Rename;
use super::runtime::Runtime;
use super::walk::{Decoded, Walk};
use crate::error::Result;
use crate::store::{IdQuad, Store, Unpacker, Writer};

/// Hands the merge of `inputs` to `writer`.
pub(crate) fn merge<W: Write + Send>(
    inputs: &[Terms<'_>],
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<()> {
    write_distinct(&merge_terms(inputs, writer, runtime)?.quads(), writer, runtime, |count| {
        runtime.observer.advance(count as u64)
    })
}

/// Hands `writer` the terms of all three, and the quads of `base` and `added` that are not `removed`.
/// Returns how many of those `base` has.
pub(crate) fn amend<W: Write + Send>(
    [removed, base, added]: [&Store; 3],
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<u64> {
    let inputs = [removed, base, added].map(|store| Terms(store, Rename::Keep));
    let aligned = merge_terms(&inputs, writer, runtime)?;
    let (columns, mut kept) = (aligned.quads(), 0);
    let walk = Walk::new(&columns, runtime)?;
    let merge = |unpacker: &mut Unpacker, range| {
        let range = walk.decode(range, unpacker)?;
        let (mut quads, mut of_base) = (Vec::with_capacity(range.len()), 0);
        // Of equal quads, only that of the first column is new.
        range.merge(|quad, column, is_new| {
            quads.extend((is_new && column > 0).then_some(*quad));
            of_base += u64::from(is_new && column == 1);
        });
        runtime.observer.advance(range.len() as u64);
        Ok((quads, of_base))
    };
    let count = |(quads, of_base): (Vec<IdQuad>, u64)| {
        kept += of_base;
        Ok(quads)
    };
    writer.stream(walk.ranges(), merge, count).map(|()| kept)
}

fn merge_terms<'s, W: Write + Send>(
    inputs: &[Terms<'s>],
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<Aligned<'s>> {
    runtime.observer.phase("merge terms", Some(inputs.iter().map(|input| input.0.totals.terms).sum()));
    let (walk, mut aligner) = (Walk::new(inputs, runtime)?, Aligner::new(inputs, writer.next_id(), runtime));
    let merge = |unpacker: &mut Unpacker, range| Ok(Merged::of(&walk.decode(range, unpacker)?, inputs.len()));
    writer.stream(walk.ranges(), merge, |merged| aligner.add(merged))?;
    drop(walk);
    let aligned = aligner.finish()?;
    runtime.observer.phase("merge quads", Some(inputs.iter().map(|input| input.0.totals.quads).sum()));
    Ok(aligned)
}

pub(super) fn distinct(range: &Decoded<'_, Quads<'_>>) -> Vec<IdQuad> {
    let mut quads = Vec::with_capacity(range.len());
    range.merge(|quad, _, is_new| quads.extend(is_new.then_some(*quad)));
    quads
}

/// Hands the distinct quads of `columns` to `writer`. `advance` hears how many were read.
pub(super) fn write_distinct<W: Write + Send>(
    columns: &[Quads<'_>],
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
    advance: impl Fn(usize) + Sync,
) -> Result<()> {
    let walk = Walk::new(columns, runtime)?;
    let merge = |unpacker: &mut Unpacker, range| {
        let range = walk.decode(range, unpacker)?;
        advance(range.len());
        Ok(distinct(&range))
    };
    writer.stream(walk.ranges(), merge, Ok)
}
