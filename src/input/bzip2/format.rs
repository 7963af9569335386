//! The magic numbers of the format, and how data can fail to be in it.

pub(super) const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
pub(super) const END_MAGIC: u64 = 0x1772_4538_5090;

#[derive(Clone, Copy)]
pub(super) enum Fault {
    Truncated,
    Corrupt(&'static str),
}

/// The most bytes in a block before its runs are expanded.
pub(super) const MAX_LEN: usize = 900_000;
