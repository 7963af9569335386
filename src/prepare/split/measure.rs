//! How many bytes the rows take as text, at most.

use std::sync::Mutex;

use rayon::prelude::*;

use super::plan::{Goal, Granule};
use super::rows::{GAP, Rows};
use crate::error::Result;
use crate::output::PIECE_QUADS;
use crate::resources::Observer;
use crate::store::{IdQuad, Resolver, TermTable};
use crate::sys::{Pool, lock, unwrap_mutex};
use crate::write::{Pen, Style, Terms, Used};

/// What it may take more to join two statements than to end one and begin the other: the comma of
/// JSON, or Turtle's indent in place of the shortest subject and predicate.
const JOINT_BYTES: u64 = 2;

pub(super) struct Measured {
    pub(super) granules: Vec<Granule>,
    pub(super) used: Used,
}

/// The bytes from the end of one row to that of the next. A gap is `None`.
#[inline(always)]
fn weigh(style: &Style, pen: &mut Pen, before: Option<Terms<'_>>, next: Option<Terms<'_>>) -> Result<u64> {
    if style.is_of_lines() {
        let line =
            |terms: Terms<'_>| terms.iter().map(|term| term.len() + usize::from(!term.is_empty())).sum::<usize>() + 2;
        return Ok(next.map_or(0, line) as u64);
    }
    pen.text.clear();
    style.step(pen, before, next)?;
    Ok(pen.text.len() as u64 + if before.is_none() && next.is_some() { JOINT_BYTES } else { 0 })
}

#[inline(always)]
fn terms_of<'t>(style: &Style, row: &IdQuad, table: &'t TermTable) -> Result<Option<Terms<'t>>> {
    (row[0] != GAP[0]).then(|| style.placed(row.map(|number| table.get(number)))).transpose()
}

/// Gathers rows into granules of about one size.
struct Grinder {
    granules: Vec<Granule>,
    size: u64,
    open: Granule,
    /// The bytes of the component at hand, which starts where the open granule ends.
    component: u64,
    total: u64,
}

impl Grinder {
    fn close(&mut self) {
        let next = Granule { rows: self.open.rows.end..self.open.rows.end, bytes: 0, is_ground: self.open.is_ground };
        let closed = std::mem::replace(&mut self.open, next);
        self.total += closed.bytes;
        self.granules.extend((closed.bytes > 0).then_some(closed));
    }

    fn has_room(&self, bytes: u64) -> bool {
        self.open.bytes == 0 || self.open.bytes + bytes <= self.size
    }

    fn add(&mut self, place: u64, bytes: u64) {
        self.open.rows.end = place + 1;
        self.open.bytes += bytes;
    }
}

pub(super) fn measure(
    rows: &Rows<'_>,
    resolver: &mut Resolver<'_>,
    style: &Style,
    goal: Goal,
    pool: &Pool,
    observer: &dyn Observer,
) -> Result<Measured> {
    let open = Granule { rows: 0..0, bytes: 0, is_ground: true };
    let mut grinder =
        Grinder { granules: Vec::new(), size: goal.granule_bytes(rows.store), open, component: 0, total: 0 };
    let (used, mut weights, mut last) = (Mutex::new(Used::default()), Vec::new(), None::<[Vec<u8>; 4]>);
    let all = 0..rows.len();
    rows.each_batch(rows.stretches(0, std::slice::from_ref(&all)), resolver, pool, &mut |stretches, quads, table| {
        let before = |index: usize| match index.checked_sub(1) {
            Some(index) => terms_of(style, &quads[index], table),
            None => Ok(last.as_ref().map(|terms| terms.each_ref().map(Vec::as_slice))),
        };
        let weigh_piece = |(piece, weights): (usize, &mut [u64])| {
            let (mut pen, mut before) = (Pen::default(), before(piece * PIECE_QUADS)?);
            for (weight, row) in weights.iter_mut().zip(&quads[piece * PIECE_QUADS..]) {
                let next = terms_of(style, row, table)?;
                *weight = weigh(style, &mut pen, std::mem::replace(&mut before, next), next)?;
            }
            lock(&used).add(&pen.used);
            Result::<_>::Ok(())
        };
        weights.resize(quads.len(), 0);
        let outcomes: Vec<_> =
            pool.install(|| weights.par_chunks_mut(PIECE_QUADS).enumerate().map(weigh_piece).collect());
        outcomes.into_iter().collect::<Result<()>>()?;
        let mut pen = Pen::default();
        for (index, (place, weight)) in (stretches[0].rows.start..).zip(weights.iter().copied()).enumerate() {
            let is_gap = quads[index][0] == GAP[0];
            if place < rows.ground_end && !is_gap && !grinder.has_room(weight) {
                grinder.open.bytes += weigh(style, &mut pen, before(index)?, None)?;
                grinder.close();
                grinder.add(place, weigh(style, &mut pen, None, terms_of(style, &quads[index], table)?)?);
            } else if place <= rows.ground_end {
                grinder.add(place, weight);
                if place == rows.ground_end {
                    grinder.close();
                    grinder.open.is_ground = false;
                }
            } else if is_gap {
                let bytes = std::mem::take(&mut grinder.component) + weight;
                if !grinder.has_room(bytes) {
                    grinder.close();
                }
                grinder.add(place, bytes);
            } else {
                grinder.component += weight;
            }
        }
        last = before(quads.len())?.map(|terms| terms.map(<[u8]>::to_vec));
        observer.advance(quads.len() as u64);
        goal.check(grinder.total, grinder.granules.len())
    })?;
    grinder.close();
    Ok(Measured { granules: grinder.granules, used: unwrap_mutex(used) })
}
