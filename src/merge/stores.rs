//! Merging stores that are all open.

use std::io::Write;

use super::align::{Aligner, Merged};
use super::columns::{Quads, Terms};
use super::runtime::Runtime;
use super::walk::{Decoded, Walk};
use crate::error::Result;
use crate::store::{IdQuad, Unpacker, Writer};

/// Hands the merge of `inputs` to `writer`.
pub(crate) fn merge<W: Write + Send>(
    inputs: &[Terms<'_>],
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<()> {
    runtime.observer.phase("merge terms", Some(inputs.iter().map(|input| input.0.totals.terms).sum()));
    let (walk, mut aligner) = (Walk::new(inputs, runtime)?, Aligner::new(inputs, writer.next_id(), runtime));
    let merge = |unpacker: &mut Unpacker, range| Ok(Merged::of(&walk.decode(range, unpacker)?, inputs.len()));
    writer.stream(walk.ranges(), merge, |merged| aligner.add(merged))?;
    drop(walk);
    let aligned = aligner.finish()?;
    runtime.observer.phase("merge quads", Some(inputs.iter().map(|input| input.0.totals.quads).sum()));
    write_distinct(&aligned.quads(), writer, runtime, |count| runtime.observer.advance(count as u64))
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
