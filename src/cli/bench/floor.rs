//! The least that any parser must do.

use std::fs::File;
use std::path::Path;

use rayon::prelude::*;

/// Maps the file, checks it for UTF-8 and counts its lines. Returns false if it is not text.
pub(super) fn floor(path: &Path, threads: usize) -> std::io::Result<bool> {
    const PIECE: usize = 256 << 10;
    // SAFETY: the bytes are only read. A file that is cut while it is measured ends the program.
    let text = unsafe { memmap2::Mmap::map(&File::open(path)?) }?;
    let boundary =
        |at: usize| (at..text.len().min(at + 4)).find(|at| text[*at] & 0xC0 != 0x80).unwrap_or(text.len().min(at + 4));
    let lines = |start: usize| {
        let piece = &text[boundary(start)..boundary(start + PIECE)];
        simdutf8::basic::from_utf8(piece).ok().map(|_| memchr::memchr_iter(b'\n', piece).count())
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(std::io::Error::other)?;
    Ok(std::hint::black_box(
        pool.install(|| (0..text.len()).into_par_iter().step_by(PIECE).map(lines).sum::<Option<usize>>()),
    )
    .is_some())
}
