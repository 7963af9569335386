//! Merging more stores than can be open at once: groups of them become runs, which are merged in turn.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use super::columns::Terms;
use super::rename::Rename;
use super::runtime::Runtime;
use super::stores::merge;
use crate::error::Result;
use crate::store::{RUN_LEVEL, Role, Store, Writer};
use crate::sys::inputs_at_once;

/// Keeps the runs between the tiers. They need names, since they cannot all be open.
pub(crate) trait Tiers {
    fn create_tier(&self, number: usize) -> Result<(File, PathBuf)>;
    /// Opens a run, which is gone once it is dropped.
    fn take_tier(&self, number: usize) -> Result<Store>;
}

/// How many stores one merge takes. Each needs two blocks of quads in memory.
pub(super) fn fan_in(runtime: &Runtime<'_>) -> usize {
    inputs_at_once().min(runtime.workspace / (6 << 20)).clamp(2, 128)
}

/// Hands the merge of `count` stores to `writer`. `open` is called for each in order, when it is
/// needed.
pub(crate) fn merge_in_tiers<W: Write + Send>(
    count: usize,
    open: &mut dyn FnMut(usize) -> Result<(Store, Rename)>,
    tiers: &dyn Tiers,
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<()> {
    enum Source {
        Input(usize),
        Run(usize),
    }
    let (mut queue, fan_in): (std::collections::VecDeque<_>, _) =
        ((0..count).map(Source::Input).collect(), fan_in(runtime));
    let mut runs = 0;
    loop {
        // The first group is just large enough for all later ones to be full.
        let size = if queue.len() <= fan_in { queue.len() } else { 2 + (queue.len() - 2) % (fan_in - 1) };
        let group: Vec<_> = queue.drain(..size).collect();
        let opened = group.iter().map(|source| match source {
            Source::Input(index) => open(*index),
            Source::Run(number) => Ok((tiers.take_tier(*number)?, Rename::Keep)),
        });
        let stores = opened.collect::<Result<Vec<_>>>()?;
        let inputs: Vec<_> = stores.iter().map(|(store, rename)| Terms(store, *rename)).collect();
        if queue.is_empty() {
            return merge(&inputs, writer, runtime);
        }
        let (file, path) = tiers.create_tier(runs)?;
        let mut run_writer = Writer::new(file, path.display(), Role::Run, RUN_LEVEL, runtime.pool)?;
        merge(&inputs, &mut run_writer, runtime)?;
        run_writer.finish()?;
        queue.push_back(Source::Run(runs));
        runs += 1;
    }
}
