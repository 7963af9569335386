//! What the formats have in common.

use std::io;

/// Decodes from the start of a member on, and stops at the end of each.
pub(super) trait MemberDecoder {
    /// Returns 0 at the end of the member. `buffer` is not empty.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize>;

    /// Goes on to the next member, if there is one, and returns where it starts.
    fn next_member(&mut self) -> io::Result<Option<u64>>;

    /// About how far in the file it has come.
    fn position(&self) -> u64;
}

/// How far a search for the start of a member has come.
#[derive(Debug, Clone, Copy)]
pub(super) struct Search {
    pub(super) at: u64,
    /// Within a zstd frame: whether that ends with a checksum.
    pub(super) frame_has_checksum: Option<bool>,
}

impl Search {
    pub(super) fn from_start(at: u64) -> Self {
        Self { at, frame_has_checksum: None }
    }
}
