//! The k-way merge of stores, which serves `merge` and loads that are larger than memory.
//!
//! Merging the dictionaries maps each store's IDs monotonically, so its quads stay sorted and are
//! merged in turn. Nothing is sorted again.

mod align;
mod columns;
mod id_map;
mod rename;
mod sorter;
mod tiers;
mod walk;

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use rayon::prelude::*;

pub(crate) use align::{Aligned, align};
pub(crate) use columns::{Quads, Terms};
pub(crate) use rename::Rename;
pub(crate) use sorter::{QuadSorter, TextSorter};
pub(crate) use tiers::{Tiers, merge_in_tiers};
pub(crate) use walk::{Round, walk};

use crate::error::{About, Result};
use crate::resources::{Observer, Resources};
use crate::store::{IdQuad, RUN_LEVEL, Role, Store, Writer};
use crate::sys::{Joined, Pool};

/// The threads, memory and temporary space of an operation on stores.
pub(crate) struct Workshop<'w> {
    pub(crate) pool: &'w Pool,
    pub(crate) workspace: usize,
    pub(crate) temp_dir: PathBuf,
    pub(crate) observer: &'w dyn Observer,
}

impl<'w> Workshop<'w> {
    pub(crate) fn new(resources: &'w Resources, pool: &'w Pool, output: Option<&std::path::Path>) -> Self {
        Self {
            pool,
            workspace: resources.workspace(),
            temp_dir: resources.temp_dir_for(output),
            observer: &*resources.observer,
        }
    }

    /// The bytes for one round of a walk: enough to keep the threads busy, and still mostly in cache.
    pub(crate) fn round(&self) -> usize {
        (self.workspace / 4).min(self.pool.current_num_threads() * (12 << 20))
    }

    /// A file without a name, which nothing can leave behind.
    pub(crate) fn temp_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.temp_dir).about(self.temp_dir.display())
    }

    /// A temporary store with what `write` puts into it.
    pub(crate) fn temp_store(&self, write: impl FnOnce(&mut Writer<'_, &File>) -> Result<()>) -> Result<Store> {
        let (file, name) = (self.temp_file()?, format!("a temporary file in {}", self.temp_dir.display()));
        let mut writer = Writer::new(&file, &name, Role::Run, RUN_LEVEL, self.pool)?;
        write(&mut writer)?;
        writer.finish()?;
        Store::from_file(file, name, Role::Run)
    }

    /// A temporary store of quads alone, which use `ids`.
    pub(crate) fn temp_quads(
        &self,
        ids: Range<u64>,
        write: impl FnOnce(&mut Writer<'_, &File>) -> Result<()>,
    ) -> Result<Store> {
        let mut store = self.temp_store(write)?;
        store.quad_ids = ids;
        Ok(store)
    }
}

/// Hands the merge of `inputs` to `writer`.
pub(crate) fn merge<W: Write + Send>(
    inputs: &[Terms<'_>],
    writer: &mut Writer<'_, W>,
    shop: &Workshop<'_>,
) -> Result<()> {
    shop.observer.phase("merge terms", Some(inputs.iter().map(|input| input.0.totals.terms).sum()));
    let aligned: Aligned<'_> = align(inputs, writer.next_id(), shop, |parts, joined| {
        writer.terms(joined.len(), |range, out| {
            joined.pieces(range).for_each(|(part, piece)| out.extend(&parts[part][piece]))
        })
    })?;
    shop.observer.phase("merge quads", Some(inputs.iter().map(|input| input.0.totals.quads).sum()));
    walk(&aligned.quads(), shop.pool, shop.round(), |round| {
        shop.observer.advance(round.len() as u64);
        write_distinct(round, writer, shop.pool)
    })
}

/// Hands the distinct quads of a round to `writer`.
fn write_distinct<W: Write + Send>(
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
