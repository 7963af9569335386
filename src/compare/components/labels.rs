//! The labels of a store's blank nodes.

use std::ops::Range;

use crate::error::Result;
use crate::rdf::term::Kind;
use crate::store::{Store, TermReader};

/// Nodes are numbered from 0: first the store's terms that are blank nodes, then those that occur only inside triple terms.
pub(in crate::compare) struct Labels<'s> {
    pub(in crate::compare) store: &'s Store,
    ids: Range<u64>,
    pub(super) inner: Option<Store>,
}

/// Fastest if it is asked in order.
pub(in crate::compare) struct LabelReader<'l> {
    ids: Range<u64>,
    outer: TermReader<'l>,
    inner: Option<TermReader<'l>>,
}

impl<'s> Labels<'s> {
    pub(in crate::compare) fn new(store: &'s Store) -> Result<Self> {
        Ok(Self { store, ids: store.first_id_of(Kind::Blank)?..store.ids().end, inner: None })
    }

    pub(in crate::compare) fn len(&self) -> u64 {
        self.ids.end - self.ids.start + self.inner.as_ref().map_or(0, |inner| inner.totals.terms)
    }

    /// The store's own ID of node 0.
    pub(super) fn first_id(&self) -> u64 {
        self.ids.start
    }

    /// Whether the nodes are numbered in the order of their labels.
    pub(in crate::compare) fn are_in_order(&self) -> bool {
        self.inner.is_none()
    }

    pub(in crate::compare) fn reader(&self) -> LabelReader<'_> {
        LabelReader {
            ids: self.ids.clone(),
            outer: TermReader::new(self.store),
            inner: self.inner.as_ref().map(TermReader::new),
        }
    }
}

impl LabelReader<'_> {
    /// With its `_:`.
    pub(in crate::compare) fn label(&mut self, node: u64) -> Result<&[u8]> {
        match ((self.ids.start + node).checked_sub(self.ids.end), &mut self.inner) {
            (Some(index), Some(inner)) => inner.term(1 + index),
            _ => self.outer.term(self.ids.start + node),
        }
    }

    pub(in crate::compare) fn node(&mut self, label: &[u8]) -> Result<Option<u64>> {
        let id = match (self.outer.id(label)?, &mut self.inner) {
            (None, Some(inner)) => inner.id(label)?.map(|id| self.ids.end + id - 1),
            (id, _) => id,
        };
        Ok(id.map(|id| id - self.ids.start))
    }
}
