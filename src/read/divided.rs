//! An input that several threads read at once, each a segment.

use std::sync::Arc;

use crate::input::{Identities, LineSegments, Offer, Unchanged, ZipMembers};

pub(super) enum Segments<'a> {
    Zip(ZipMembers<'a>),
    Lines(Arc<LineSegments<'a>>),
}

pub(super) struct Divided<'a> {
    pub(super) input: usize,
    pub(super) segments: Segments<'a>,
    pub(super) file: Option<Arc<Unchanged>>,
    pub(super) identities: Identities,
}

impl Divided<'_> {
    /// `admits` tells whether the segment with a number may begin.
    pub(super) fn offer(&self, admits: impl Fn(u64) -> bool) -> Offer {
        match &self.segments {
            Segments::Zip(zip) => zip.offer(admits),
            Segments::Lines(lines) => lines.offer(admits),
        }
    }

    /// Looks a little further for the next segment.
    pub(super) fn search(&self) {
        if let Segments::Lines(lines) = &self.segments {
            lines.search();
        }
    }
}
