//! Merging stores that are all open.

use std::io::Write;

use rayon::prelude::*;

use super::align::{Aligned, align};
use super::columns::{Quads, Terms};
use super::runtime::Runtime;
use super::walk::{Round, walk};
use crate::error::Result;
use crate::store::{IdQuad, Writer};
use crate::sys::{Joined, Pool};

/// Hands the merge of `inputs` to `writer`.
pub(crate) fn merge<W: Write + Send>(
    inputs: &[Terms<'_>],
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<()> {
    runtime.observer.phase("merge terms", Some(inputs.iter().map(|input| input.0.totals.terms).sum()));
    let aligned: Aligned<'_> = align(inputs, writer.next_id(), runtime, |parts, joined| {
        writer.terms(joined.len(), |range, out| {
            joined.pieces(range).for_each(|(part, piece)| out.extend(&parts[part][piece]))
        })
    })?;
    runtime.observer.phase("merge quads", Some(inputs.iter().map(|input| input.0.totals.quads).sum()));
    walk(&aligned.quads(), runtime.pool, runtime.round(), |round| {
        runtime.observer.advance(round.len() as u64);
        write_distinct(round, writer, runtime.pool)
    })
}

/// Hands the distinct quads of a round to `writer`.
pub(super) fn write_distinct<W: Write + Send>(
    round: &Round<'_, Quads<'_>>,
    writer: &mut Writer<'_, W>,
    pool: &Pool,
) -> Result<()> {
    let distinct = |part| {
        let mut quads: Vec<&IdQuad> = Vec::with_capacity(round.len() / round.parts());
        round.merge(part, |quad, _, is_new| quads.extend(is_new.then_some(quad)));
        quads
    };
    let parts: Vec<_> = pool.install(|| (0..round.parts()).into_par_iter().map(distinct).collect());
    let joined = Joined::new(parts.iter().map(Vec::len));
    writer.quads(joined.len(), |range, out| {
        joined.pieces(range).for_each(|(part, piece)| out.extend(parts[part][piece].iter().copied()));
    })
}
