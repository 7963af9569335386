//! Text that all threads format in pieces, and that is written in order.

use std::ops::Range;

use crate::error::Result;
use crate::sys::Pool;

/// Statements that one thread formats at a time; their text should stay in its cache.
pub(crate) const PIECE_QUADS: usize = 2048;
/// Where a piece of long literals is cut short, to bound the memory.
pub(crate) const PIECE_BYTES: usize = 768 << 10;
/// A piece is full at this length, which leaves room for its last statement.
pub(crate) const FULL_PIECE: usize = PIECE_BYTES - PIECE_BYTES / 8;

/// Hands the pieces of `count` rows to `write` in order. `format` runs on all threads, and makes a
/// piece from the front of some rows, which it returns with the number of rows that it took.
pub(crate) fn write_pieces(
    count: usize,
    pool: &Pool,
    format: impl Fn(Range<usize>) -> Result<(Vec<u8>, usize)> + Sync,
    mut write: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    let front = |rows: Range<usize>| format(rows.clone()).map(|(text, taken)| (text, rows.start + taken..rows.end));
    let piece = |(): &mut (), index: usize| front(index * PIECE_QUADS..count.min((index + 1) * PIECE_QUADS));
    pool.ordered(count.div_ceil(PIECE_QUADS), piece, |(mut text, mut rest)| {
        while !rest.is_empty() {
            write(&text)?;
            (text, rest) = front(rest)?;
        }
        write(&text)
    })
}
