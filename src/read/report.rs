//! The totals of a reading.

/// What reading some inputs came to.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Statements accepted and handed on, duplicates included.
    pub statements: u64,
    /// Valid statements that the [filter](crate::Parser::filter) has dropped. They are not among the `statements`.
    pub filtered: u64,
    /// Lines or statements at fault.
    pub rejected: u64,
    /// Accepted statements that needed a repair.
    pub repaired: u64,
    /// Ill-typed literals, if [`Parser::validate`](crate::Parser::validate) was asked to [look for them](crate::Parser::datatypes).
    pub ill_typed: u64,
    /// Keys of JSON-LD that no context maps. They and their values make no statements.
    pub ignored_keys: u64,
    /// Documents read.
    pub documents: u64,
    /// Documents with faults and no valid statement, or with one that nothing can be read after. All but [`Parser::validate`](crate::Parser::validate) fail on one.
    /// If the reading goes on after them, they count here only if no statement was read at all.
    pub unusable: u64,
    /// Documents and archives that could not be read to their end, and that the reading [went on](crate::Parser::keep_going)
    /// after. Their faults are not among the `rejected`.
    pub failed_documents: u64,
    /// Bytes of text read, after decompression.
    pub bytes: u64,
    /// The documents that were members of archives.
    pub(crate) members: u64,
}

impl Report {
    pub(super) fn starting_at(count: u64) -> Self {
        Self { statements: count, rejected: count, repaired: count, bytes: count, ..Self::default() }
    }
}
