//! How far the reading of each input has come, in terms that do not depend on where it was cut.

/// What an input adds to a [`Report`](crate::Report), but for its faults.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(crate) statements: u64,
    pub(crate) filtered: u64,
    pub(crate) repaired: u64,
    pub(crate) bytes: u64,
    pub(crate) documents: u64,
    pub(crate) members: u64,
}

/// A byte of an input's text.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    /// A member of a zip archive, or some members of a compressed file. Other inputs are one segment.
    pub(crate) segment: u64,
    /// In the segment's text: unpacked, and its documents one after another.
    pub(crate) offset: u64,
}

/// The part of one input whose statements the sinks have taken.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Progress {
    pub(crate) position: Position,
    /// Set once all of it is taken, if it had nothing to tell the observer. It need not be opened again.
    pub(crate) finished: Option<Counts>,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, more: Self) {
        self.statements += more.statements;
        self.filtered += more.filtered;
        self.repaired += more.repaired;
        self.bytes += more.bytes;
        self.documents += more.documents;
        self.members += more.members;
    }
}
