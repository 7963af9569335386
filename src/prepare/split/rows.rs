//! The statements of a store as one sequence of rows, which can be read at any place.
//!
//! ```text
//! ground: the store's own quads, with a gap for each that has a blank node | gap | component | gap | component | gap
//! ```
//!
//! A gap is a row of zeros. The components are in a temporary file.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use rayon::prelude::*;

use crate::compare::group_by_blank_nodes;
use crate::error::{About, Result};
use crate::merge::{Quads, Runtime};
use crate::rdf::term::Kind;
use crate::store::{BLOCK_QUADS, IdQuad, Resolver, Store, TermTable, Unpacker};
use crate::sys::{Pages, Pool, return_free_memory, split_by_lengths};

pub(super) const GAP: IdQuad = [0; 4];

pub(super) struct Rows<'s> {
    pub(super) store: &'s Store,
    is_ground: Box<dyn Fn(&IdQuad) -> bool + Sync + 's>,
    /// The place of the gap before the first component.
    pub(super) ground_end: u64,
    components: File,
    temp_dir: PathBuf,
    len: u64,
}

/// Rows that are read at once, for one file.
#[derive(Clone)]
pub(super) struct Stretch {
    pub(super) rows: Range<u64>,
    pub(super) file: usize,
    pub(super) ends_file: bool,
}

impl Stretch {
    pub(super) fn len(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }
}

/// Gets stretches, their rows one after another, and the terms of those.
type Visit<'v> = &'v mut dyn FnMut(&[Stretch], &[IdQuad], &TermTable) -> Result<()>;

impl<'s> Rows<'s> {
    pub(super) fn new(store: &'s Store, runtime: Runtime<'_>) -> Result<Self> {
        let (components, temp_dir, mut written) = (runtime.temp_file()?, runtime.temp_dir.clone(), 0);
        let mut out = BufWriter::with_capacity(256 << 10, &components);
        let cancel = runtime.pool.cancel.clone();
        let mut write = |row: IdQuad| {
            cancel.check()?;
            written += 1;
            out.write_all(bytemuck::bytes_of(&row)).about(temp_dir.display())
        };
        let is_ground = group_by_blank_nodes(store, runtime, |quad, is_first| {
            if is_first { write(GAP).and_then(|()| write(quad)) } else { write(quad) }
        })?;
        write(GAP)?;
        out.flush().about(temp_dir.display())?;
        drop(out);
        return_free_memory();
        let blocks = Quads(store, None).blocks_of(0..store.first_id_of(Kind::Blank)?)?;
        let ground_end = store.quad_blocks.get(blocks.end).map_or(store.totals.quads, |block| block.extent.before);
        Ok(Self { store, is_ground: Box::new(is_ground), ground_end, components, temp_dir, len: ground_end + written })
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    /// Cuts the rows of a file into stretches.
    pub(super) fn stretches(&self, file: usize, ranges: &[Range<u64>]) -> impl Iterator<Item = Stretch> {
        ranges.iter().enumerate().flat_map(move |(index, range)| {
            let (mut rest, is_last) = (range.clone(), index + 1 == ranges.len());
            std::iter::from_fn(move || {
                let start = Some(rest.start).filter(|_| !rest.is_empty())?;
                let room = if start < self.ground_end {
                    let (block, index) = self.store.place_of_quad(start);
                    self.store.quad_blocks[block].extent.count - index
                } else {
                    BLOCK_QUADS
                };
                rest.start = rest.end.min(start + room as u64);
                Some(Stretch { rows: start..rest.start, file, ends_file: is_last && rest.is_empty() })
            })
        })
    }

    fn read(&self, start: u64, (unpacker, whole): &mut (Unpacker, Vec<IdQuad>), rows: &mut [IdQuad]) -> Result<()> {
        if let Some(index) = start.checked_sub(self.ground_end) {
            let offset = index * size_of::<IdQuad>() as u64;
            return self
                .components
                .read_exact_at(bytemuck::cast_slice_mut(rows), offset)
                .about(self.temp_dir.display());
        }
        let (block, index) = self.store.place_of_quad(start);
        if rows.len() == self.store.quad_blocks[block].extent.count {
            self.store.read_quads_into(block, unpacker, rows)?;
        } else {
            self.store.read_quads(block, unpacker, whole)?;
            rows.copy_from_slice(&whole[index..][..rows.len()]);
        }
        rows.iter_mut().filter(|row| !(self.is_ground)(row)).for_each(|row| *row = GAP);
        Ok(())
    }

    /// Calls `visit` with all of `stretches` in order, some at a time. It may get one in several parts.
    pub(super) fn each_batch(
        &self,
        stretches: impl Iterator<Item = Stretch>,
        resolver: &mut Resolver<'_>,
        pool: &Pool,
        visit: Visit<'_>,
    ) -> Result<()> {
        let room = (resolver.batch_bytes / size_of::<IdQuad>()).max(BLOCK_QUADS).min(self.len as usize);
        let (mut rows, mut stretches) = (Pages::<IdQuad>::zeroed(room)?, stretches.peekable());
        while stretches.peek().is_some() {
            let (mut batch, mut filled) = (Vec::new(), 0);
            while let Some(stretch) = stretches.next_if(|stretch| filled + stretch.len() <= room) {
                filled += stretch.len();
                batch.push(stretch);
            }
            pool.cancel.check()?;
            let slots = split_by_lengths(&mut rows, batch.iter().map(Stretch::len));
            let read = |buffers: &mut _, (slot, stretch): (&mut [IdQuad], &Stretch)| {
                self.read(stretch.rows.start, buffers, slot)
            };
            pool.install(|| slots.into_par_iter().zip(&batch).try_for_each_init(Default::default, read))?;
            batch.reverse();
            resolver.resolve(&mut rows[..filled], &mut |quads, terms| {
                visit(&take_rows(&mut batch, quads.len()), quads, terms)
            })?;
        }
        Ok(())
    }
}

/// Takes the next `count` rows of `waiting`, whose next stretch is its last.
fn take_rows(waiting: &mut Vec<Stretch>, mut count: usize) -> Vec<Stretch> {
    let mut taken = Vec::new();
    while let Some(next) = waiting.last_mut().filter(|_| count > 0) {
        if next.len() > count {
            next.rows.start += count as u64;
            taken.push(Stretch { rows: next.rows.start - count as u64..next.rows.start, ends_file: false, ..*next });
            break;
        }
        count -= next.len();
        taken.extend(waiting.pop());
    }
    taken
}
