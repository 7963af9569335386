//! Cutting a document into chunks. Where the cuts fall depends on the text and the chunk size
//! alone: one algorithm looks at it through a [`Window`], whether it is mapped or streamed.

use std::io::{self, Read};

use super::text::{Buffers, Chunk, Chunks, Content, fill};
use crate::syntax::cuts::LastCut;
use crate::syntax::position::LineEnd;
use crate::sys::lock;

/// How much of an overlong line is shown.
const OVERLONG_HEAD: usize = 200;
/// A buffer grows by this much, so that a small document does not pay for a whole chunk.
const GROWTH: usize = 64 << 10;

/// The text that is not cut off yet.
enum Window<'a, 'r> {
    InPlace(Chunks<'a>),
    Stream { reader: Box<dyn Read + 'r>, buffer: Vec<u8>, filled: usize, ended: bool, buffers: Buffers },
}

impl<'a> Window<'a, '_> {
    /// The next `length` bytes, or all that are left.
    fn look(&mut self, length: usize) -> io::Result<&[u8]> {
        match self {
            Self::InPlace(chunks) => Ok(&chunks.rest()[..length.min(chunks.rest().len())]),
            Self::Stream { reader, buffer, filled, ended, .. } => {
                while !*ended && *filled < length {
                    let room = length.min(buffer.len().max(*filled + GROWTH));
                    buffer.resize(buffer.len().max(room), 0);
                    *filled += fill(reader, &mut buffer[*filled..room])?;
                    *ended = *filled < room;
                }
                Ok(&buffer[..length.min(*filled)])
            }
        }
    }

    /// Takes `length` bytes that were looked at. A buffer goes round again if it is about `size`.
    fn take(&mut self, length: usize, size: usize) -> Chunk<'a> {
        match self {
            Self::InPlace(chunks) => chunks.take(length),
            Self::Stream { buffer, filled, ended, buffers, .. } => {
                let rest = &buffer[length..*filled];
                let mut next = if *ended { Vec::new() } else { lock(&buffers.0).pop().unwrap_or_default() };
                next.resize(next.len().max(rest.len()), 0);
                next[..rest.len()].copy_from_slice(rest);
                *filled = rest.len();
                let home = (buffer.len() / 2 <= size).then(|| buffers.clone());
                Chunk::Buffered { buffer: std::mem::replace(buffer, next), length, home }
            }
        }
    }
}

pub(crate) enum Piece<'a> {
    Text(Chunk<'a>),
    /// The start of a line that is over the limit. The next piece passes over that line.
    Overlong(Vec<u8>),
    /// So many bytes: all of such a line, with its line end.
    Skipped(u64),
}

/// Yields the pieces of one document.
pub(crate) struct Cutter<'a, 'r> {
    window: Window<'a, 'r>,
    last_cut: LastCut,
    size: usize,
    max_line: usize,
    is_at_overlong: bool,
}

impl<'a, 'r> Cutter<'a, 'r> {
    pub(crate) fn new(
        content: Content<'a, 'r>,
        last_cut: LastCut,
        size: usize,
        max_line: usize,
        buffers: &Buffers,
    ) -> Self {
        let window = match content {
            Content::Whole(whole, at) => Window::InPlace(whole.chunks_from(at)),
            Content::Stream(reader) => {
                let buffer = lock(&buffers.0).pop().unwrap_or_default();
                Window::Stream { reader, buffer, filled: 0, ended: false, buffers: buffers.clone() }
            }
        };
        // Two bytes at least, so that every step gets past a CR.
        Self { window, last_cut, size: size.max(2), max_line, is_at_overlong: false }
    }

    /// Whether the pieces are the bytes of the input itself, and so measure progress.
    pub(crate) fn is_in_place(&self) -> bool {
        matches!(self.window, Window::InPlace(_))
    }

    pub(crate) fn next(&mut self) -> io::Result<Option<Piece<'a>>> {
        if std::mem::take(&mut self.is_at_overlong) {
            return self.skip_line().map(|length| Some(Piece::Skipped(length)));
        }
        // A line of the greatest length may still be waiting for the second half of a CRLF.
        let longest = self.max_line.saturating_add(1);
        let (mut wanted, mut searched) = (self.size, 0);
        loop {
            let text = self.window.look(wanted)?;
            let cut = if text.len() < wanted { Some(text.len()) } else { (self.last_cut)(text, searched) };
            match cut {
                Some(0) => return Ok(None),
                Some(length) => return Ok(Some(Piece::Text(self.window.take(length, self.size)))),
                None if text.len() > longest => {
                    self.is_at_overlong = true;
                    return Ok(Some(Piece::Overlong(text[..OVERLONG_HEAD.min(longest)].to_vec())));
                }
                None => (searched, wanted) = (wanted - 1, wanted.saturating_add(self.size)),
            }
        }
    }

    fn skip_line(&mut self) -> io::Result<u64> {
        let (mut line_end, mut skipped) = (LineEnd::Sought, 0);
        // The first step takes all that was looked at, so that no more than a chunk is ever copied.
        let mut step = self.max_line.saturating_add(self.size);
        loop {
            let length = line_end.pass(self.window.look(step)?);
            if length == 0 {
                return Ok(skipped);
            }
            drop(self.window.take(length, self.size));
            skipped += length as u64;
            step = self.size;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Whole;
    use crate::syntax::cuts;

    /// Each piece with its length; an overlong line has no text.
    fn pieces(
        content: Content<'_, '_>,
        last_cut: LastCut,
        size: usize,
        max_line: usize,
    ) -> Vec<(Option<Vec<u8>>, usize)> {
        let (mut cutter, mut found) = (Cutter::new(content, last_cut, size, max_line, &Buffers::default()), Vec::new());
        while let Some(piece) = cutter.next().unwrap() {
            match piece {
                Piece::Text(chunk) => found.push((Some(chunk.to_vec()), chunk.len())),
                Piece::Overlong(_) => {}
                Piece::Skipped(length) => found.push((None, length as usize)),
            }
        }
        found
    }

    #[test]
    fn mapped_and_streamed_text_is_cut_alike_and_only_overlong_lines_go_missing() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: Vec<u8> = (0..random.usize(..60)).map(|_| random.choice(*b"aaaa .}\r\n").unwrap()).collect();
            let (size, max_line) = (random.usize(1..20), random.usize(1..30));
            let story = format!("{:?} at {size} and {max_line}", String::from_utf8_lossy(&text));
            let [found, ..] = [cuts::between_lines, cuts::between_statements, cuts::between_graphs].map(|last_cut| {
                let found = pieces(Content::Whole(Whole::Slice(&text), 0), last_cut, size, max_line);
                assert_eq!(found, pieces(Content::Stream(Box::new(&text[..])), last_cut, size, max_line), "{story}");
                assert_eq!(found.iter().map(|piece| piece.1).sum::<usize>(), text.len(), "{story}");
                found
            });
            let lines = |text: &[u8]| -> Vec<Option<String>> {
                let text = String::from_utf8_lossy(text).replace("\r\n", "\n").replace('\r', "\n");
                text.lines().map(|line| (line.len() <= max_line).then(|| line.to_owned())).collect()
            };
            let found: Vec<_> = found.iter().flat_map(|piece| piece.0.as_deref().map_or(vec![None], lines)).collect();
            assert_eq!(found, lines(&text), "{story}");
        }
    }
}
