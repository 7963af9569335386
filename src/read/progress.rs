//! How far the reading of each input has come, in terms that do not depend on where it was cut.

/// What an input adds to a [`Report`](crate::Report), but for its faults.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(crate) statements: u64,
    pub(crate) repaired: u64,
    pub(crate) bytes: u64,
    pub(crate) documents: u64,
    pub(crate) from_archive: bool,
}

/// The part of one input whose statements the sinks have taken.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Progress {
    /// In bytes of the input's text: unpacked, and its documents one after another.
    pub(crate) offset: u64,
    /// Set once all of it is taken, if it had nothing to tell the observer. It need not be opened again.
    pub(crate) finished: Option<Counts>,
}

/// Adds up what is known of an input, in its order.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tracker {
    pub(super) offset: u64,
    pub(super) counts: Counts,
    pub(super) has_notices: bool,
}

impl Tracker {
    pub(super) fn progress(self, has_ended: bool) -> Progress {
        Progress { offset: self.offset, finished: (has_ended && !self.has_notices).then_some(self.counts) }
    }
}
