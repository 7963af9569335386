//! The blank nodes of two isomorphic stores, in pairs.

use std::fmt;

use crate::compare::components::Labels;
use crate::error::Result;
use crate::merge::{Packed, Runtime, Scale, Sorter, Spool};
use crate::resources::Resources;

/// Maps the blank nodes of one store onto those of an isomorphic one. From [`Comparer::bijection`](crate::Comparer::bijection).
///
/// The pairs wait in a temporary file if they do not fit the memory.
pub struct Bijection<'s> {
    pub(super) labels: Vec<Labels<'s>>,
    /// Packed lists: some nodes of the first store, then their images.
    pub(super) nodes: Spool,
    pub(super) len: u64,
    pub(super) resources: Resources,
}

/// What a pair takes in a record, more or less.
const PAIR_BYTES: u64 = 40;

impl Bijection<'_> {
    /// How many blank nodes each store has.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether the stores have no blank nodes.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Calls `visit` with each blank node of the first store and its image, both with their `_:`,
    /// in the order of the first. It stops at the first error.
    pub fn try_for_each(&self, mut visit: impl FnMut(&str, &str) -> Result<()>) -> Result<()> {
        let pool = self.resources.pool()?;
        let runtime = Runtime::new(&self.resources, &pool, None).beside(self.resources.workspace() / 4);
        let [ours, theirs] = [&self.labels[0], &self.labels[1]];
        let scales = [ours, theirs].map(|labels| Scale::below(labels.len()));
        let [by_theirs, by_ours] = [(); 2].map(|()| Sorter::new(&runtime, self.len * PAIR_BYTES));
        self.nodes.each_piece(0, &pool, |piece| {
            let (mut packed, mut feed) = (Packed::new(piece, 0), by_theirs.feed());
            while !packed.is_empty() {
                let mut lists = [Vec::new(), Vec::new()];
                lists.iter_mut().for_each(|list| packed.list(list));
                lists[0]
                    .iter()
                    .zip(&lists[1])
                    .try_for_each(|(node, image)| feed.push_bytes([scales[1].up(*image), *node], &[]))?;
            }
            Ok(())
        })?;
        by_theirs.finish(&runtime)?.each_bucket(&pool, |_, cursor| {
            let (mut reader, mut feed) = (theirs.reader(), by_ours.feed());
            cursor.each(|record| {
                let [image, node] = record.key();
                feed.push_bytes([scales[0].up(node), 0], reader.label(scales[1].down(image))?)
            })
        })?;
        let (by_ours, mut reader) = (by_ours.finish(&runtime)?, ours.reader());
        let mut visit = |node: &[u8], image: &[u8]| visit(ours.store.text(node)?, theirs.store.text(image)?);
        if ours.are_in_order() {
            return by_ours
                .all()?
                .each(|record| visit(reader.label(scales[0].down(record.key()[0]))?, record.content()));
        }
        let lines = Sorter::new(&runtime, 0);
        let mut feed = lines.feed();
        by_ours.all()?.each(|record| {
            feed.push_bytes([0, 0], &[reader.label(scales[0].down(record.key()[0]))?, record.content()].join(&0))
        })?;
        drop((feed, by_ours));
        lines.finish(&runtime)?.all()?.each(|record| {
            let (node, image) = record.content().split_at(memchr::memchr(0, record.content()).unwrap_or(0));
            visit(node, &image[1..])
        })
    }
}

impl fmt::Debug for Bijection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bijection").field("len", &self.len).finish_non_exhaustive()
    }
}
