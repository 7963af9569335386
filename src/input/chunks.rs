//! Cutting a document into chunks. Where the cuts fall depends on the text and the chunk size alone.

use std::io::{self, Read, Seek};
use std::ops::{Deref, Range};
use std::sync::{Arc, Mutex};

use memchr::{memchr2, memrchr2};

use super::open::Content;
use crate::sys::{HUGE_PAGE, Mapping, lock};

/// Text that stays in place while it is parsed.
#[derive(Clone)]
pub(crate) enum Whole<'a> {
    Slice(&'a [u8]),
    /// Up to the given length.
    Mapped(Arc<Mapping>, usize),
}

impl Deref for Whole<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Slice(bytes) => bytes,
            Self::Mapped(map, length) => &map[..*length],
        }
    }
}

impl<'a> Whole<'a> {
    /// Reads from `at` on, and releases the pages that it has passed.
    pub(super) fn reader(self, at: usize) -> impl Read + Seek + use<'a> {
        WholeReader { stretch: Stretch { whole: self, range: 0..0 }, at }
    }
}

struct WholeReader<'a> {
    stretch: Stretch<'a>,
    at: usize,
}

impl Read for WholeReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.at >= self.stretch.whole.len() {
            return Ok(0);
        }
        if !self.stretch.range.contains(&self.at) {
            self.stretch = Stretch::around(&self.stretch.whole, self.at);
        }
        (&self.stretch.whole[self.at..self.stretch.range.end]).read(buffer).inspect(|read| self.at += read)
    }
}

impl Seek for WholeReader<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        let mut cursor = io::Cursor::new(&*self.stretch.whole);
        cursor.set_position(self.at as u64);
        cursor.seek(to).inspect(|at| self.at = usize::try_from(*at).unwrap_or(usize::MAX))
    }
}

/// A stretch of a [`Whole`] whose pages leave the resident set once its last chunk is done.
/// Releasing a stretch at a time, not a chunk, spares the other cores most interruptions.
pub(crate) struct Stretch<'a> {
    whole: Whole<'a>,
    range: Range<usize>,
}

const STRETCH: usize = HUGE_PAGE;

impl<'a> Stretch<'a> {
    fn around(whole: &Whole<'a>, at: usize) -> Self {
        let start = at - at % STRETCH;
        Self { whole: whole.clone(), range: start..whole.len().min(start + STRETCH) }
    }
}

impl Drop for Stretch<'_> {
    fn drop(&mut self) {
        if let Whole::Mapped(map, _) = &self.whole {
            map.release(self.range.clone());
        }
    }
}

/// Buffers that go round between the readers of streams and the parsers.
#[derive(Default, Clone)]
pub(crate) struct Buffers(Arc<Mutex<Vec<Vec<u8>>>>);

/// Some lines of a document.
pub(crate) enum Chunk<'a> {
    InPlace(Arc<Stretch<'a>>, Range<usize>),
    Buffered { buffer: Vec<u8>, length: usize, home: Option<Buffers> },
}

impl From<Vec<u8>> for Chunk<'_> {
    fn from(buffer: Vec<u8>) -> Self {
        Self::Buffered { length: buffer.len(), buffer, home: None }
    }
}

impl Deref for Chunk<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::InPlace(stretch, range) => &stretch.whole[range.clone()],
            Self::Buffered { buffer, length, .. } => &buffer[..*length],
        }
    }
}

impl Drop for Chunk<'_> {
    fn drop(&mut self) {
        match self {
            Self::Buffered { buffer, home: Some(home), .. } => lock(&home.0).push(std::mem::take(buffer)),
            // A long line reaches far beyond the stretch that it starts in.
            Self::InPlace(stretch, range) if range.end > stretch.range.end + STRETCH => {
                drop(Stretch { whole: stretch.whole.clone(), range: range.clone() });
            }
            _ => {}
        }
    }
}

pub(crate) enum Piece<'a> {
    Lines(Chunk<'a>),
    /// The start of a line that is over the limit. The next piece passes over that line.
    Overlong(Vec<u8>),
    /// So many bytes: all of such a line, with its line end.
    Skipped(u64),
}

/// How much of an overlong line is shown.
const OVERLONG_HEAD: usize = 200;

/// Yields the pieces of one document.
pub(crate) struct Cutter<'a, 'r> {
    source: Source<'a, 'r>,
    cuts: Cuts,
    size: usize,
    max_line: usize,
    /// Whether the rest of an overlong line is still to be passed over.
    skipping: bool,
}

enum Source<'a, 'r> {
    InPlace { stretch: Arc<Stretch<'a>>, at: usize },
    Stream { reader: Box<dyn Read + 'r>, rest: Vec<u8>, ended: bool, buffers: Buffers, skipped: u64 },
}

/// The place after the last line end in `text`, looking no further back than `from`. A final CR
/// does not count: it may be half of a CRLF.
fn last_cut(text: &[u8], from: usize) -> Option<usize> {
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    memrchr2(b'\n', b'\r', text.get(from..)?).map(|found| from + found + 1)
}

/// The place after the first line end in `text`, unless that is a final CR.
fn first_cut(text: &[u8]) -> Option<usize> {
    let end = memchr2(b'\n', b'\r', text)?;
    match text[end..] {
        [b'\r'] => None,
        [b'\r', b'\n', ..] => Some(end + 2),
        _ => Some(end + 1),
    }
}

/// Whether no token of Turtle but a string or a comment can go on from `pair[0]` to `pair[1]`.
fn parts_tokens(pair: &[u8]) -> bool {
    matches!(pair, [b' ' | b'\t' | b'\n', _] | b".<") || pair[0] == b'\r' && pair[1] != b'\n'
}

/// The last place between tokens, and if it can, one that looks like the end of a statement.
fn last_turtle_cut(text: &[u8], from: usize, graphs: bool) -> Option<usize> {
    let cuts = |&at: &usize| text.get(at..at + 2).is_some_and(parts_tokens);
    let after = |mark: u8, breaks: [u8; 2]| {
        let breaks = memchr::memrchr2_iter(breaks[0], breaks[1], &text[from..]).map(|at| from + at);
        breaks
            .filter(cuts)
            .find(|at| text[..*at].iter().rev().take(3).find(|byte| !byte.is_ascii_whitespace()) == Some(&mark))
    };
    let marks = || [b'}', b'.'].into_iter().skip(usize::from(!graphs));
    let likely = [*b"\n\r", *b"  "].into_iter().find_map(|breaks| marks().find_map(|mark| after(mark, breaks)));
    likely.or_else(|| (from..text.len()).rev().find(cuts)).map(|at| at + 1)
}

/// Where a document may be cut.
#[derive(Clone, Copy)]
pub(crate) struct Cuts {
    last: fn(&[u8], usize) -> Option<usize>,
    first: fn(&[u8]) -> Option<usize>,
}

impl Cuts {
    pub(crate) const LINES: Self = Self { last: last_cut, first: first_cut };
    pub(crate) const TURTLE: Self = Self {
        last: |text, from| last_turtle_cut(text, from, false),
        first: |text| text.windows(2).position(parts_tokens).map(|at| at + 1),
    };
    /// Between graphs if it can, where the context is easiest to guess.
    pub(crate) const TRIG: Self = Self { last: |text, from| last_turtle_cut(text, from, true), ..Self::TURTLE };
}

/// Reads until `buffer` is full or the stream ends.
pub(crate) fn fill(reader: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

impl<'a, 'r> Cutter<'a, 'r> {
    pub(crate) fn new(content: Content<'a, 'r>, cuts: Cuts, size: usize, max_line: usize, buffers: &Buffers) -> Self {
        let source = match content {
            Content::Whole(whole, at) => Source::InPlace { stretch: Arc::new(Stretch { whole, range: 0..0 }), at },
            Content::Stream(reader) => {
                Source::Stream { reader, rest: Vec::new(), ended: false, buffers: buffers.clone(), skipped: 0 }
            }
        };
        // Two bytes at least, so that every step gets past a CR.
        Self { source, cuts, size: size.max(2), max_line, skipping: false }
    }

    /// Whether the pieces are the bytes of the input itself, and so measure progress.
    pub(crate) fn is_in_place(&self) -> bool {
        matches!(self.source, Source::InPlace { .. })
    }

    pub(crate) fn next(&mut self) -> io::Result<Option<Piece<'a>>> {
        let (size, longest) = (self.size, self.max_line.saturating_add(1));
        let Cuts { last: last_cut, first: first_cut } = self.cuts;
        let skipping = std::mem::take(&mut self.skipping);
        let piece = match &mut self.source {
            Source::InPlace { stretch, at } => {
                let whole = stretch.whole.clone();
                // Looks at a step at a time, releasing what a long search has passed.
                let search = |mut from: usize, limit: usize, step: usize, cut: fn(&[u8]) -> Option<usize>| loop {
                    let to = whole.len().min(from.saturating_add(step));
                    match cut(&whole[from..to]) {
                        Some(found) => break Some(from + found),
                        None if to == whole.len() => break Some(to),
                        None if to > limit => break None,
                        None if to / STRETCH > from / STRETCH => {
                            drop(Stretch { whole: whole.clone(), range: (to / STRETCH - 1) * STRETCH..to });
                        }
                        None => {}
                    }
                    from = to - 1;
                };
                if skipping {
                    let end = search(*at, usize::MAX, STRETCH, first_cut).unwrap_or(whole.len());
                    return Ok(Some(Piece::Skipped((end - std::mem::replace(at, end)) as u64)));
                }
                let start = *at;
                if start == whole.len() {
                    return Ok(None);
                }
                if start >= stretch.range.end {
                    *stretch = Arc::new(Stretch::around(&whole, start));
                }
                let end = match whole.get(start..start.saturating_add(size)).map(|text| last_cut(text, 0)) {
                    None => Some(whole.len()),
                    Some(Some(cut)) => Some(start + cut),
                    Some(None) => search(start + size - 1, start.saturating_add(longest), size, first_cut),
                };
                match end {
                    Some(end) => Piece::Lines(Chunk::InPlace(stretch.clone(), std::mem::replace(at, end)..end)),
                    None => Piece::Overlong(whole[start..].iter().take(OVERLONG_HEAD.min(longest)).copied().collect()),
                }
            }
            Source::Stream { reader, rest, ended, buffers, skipped } => {
                let mut buffer = lock(&buffers.0).pop().unwrap_or_default();
                let (mut length, mut searched) = (rest.len(), 0);
                buffer.resize(buffer.len().max(length), 0);
                buffer[..length].copy_from_slice(rest);
                let cut = loop {
                    let wanted = (length / size + 1).saturating_mul(size).max(length + 1);
                    while !*ended && length < wanted {
                        // Growing by steps keeps a small document from paying for a whole chunk.
                        let room = wanted.min(buffer.len().max(length + (64 << 10)));
                        buffer.resize(buffer.len().max(room), 0);
                        length += fill(reader, &mut buffer[length..room])?;
                        *ended = length < room;
                    }
                    if skipping {
                        let found = first_cut(&buffer[..length]);
                        let passed = found.unwrap_or(if *ended { length } else { length - 1 });
                        buffer.copy_within(passed..length, 0);
                        length -= passed;
                        *skipped += passed as u64;
                        if found.is_none() && !*ended {
                            continue;
                        }
                        *rest = buffer[..length].to_vec();
                        return Ok(Some(Piece::Skipped(std::mem::take(skipped))));
                    }
                    match last_cut(&buffer[..length], searched) {
                        _ if *ended => break Some(length),
                        None if length > longest => break None,
                        None => searched = length - 1,
                        cut => break cut,
                    }
                };
                *skipped = if cut.is_none() { length as u64 - 1 } else { 0 };
                rest.clear();
                rest.extend_from_slice(&buffer[cut.unwrap_or_else(|| length - 1)..length]);
                let home = (buffer.len() / 2 <= size).then(|| buffers.clone());
                let chunk = Chunk::Buffered { buffer, length: cut.unwrap_or(OVERLONG_HEAD.min(longest)), home };
                match cut {
                    Some(0) => return Ok(None),
                    Some(_) => Piece::Lines(chunk),
                    None => Piece::Overlong(chunk.to_vec()),
                }
            }
        };
        self.skipping = matches!(piece, Piece::Overlong(_));
        Ok(Some(piece))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chunks_are_whole_lines_and_only_overlong_lines_go_missing() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: Vec<u8> = (0..random.usize(..60)).map(|_| random.choice(*b"aaaaaab\r\n").unwrap()).collect();
            let (size, max_line) = (random.usize(1..20), random.usize(1..30));
            let lines = |text: &[u8]| -> Vec<Option<String>> {
                let text = String::from_utf8_lossy(text).replace("\r\n", "\n").replace('\r', "\n");
                text.lines().map(|line| (line.len() <= max_line).then(|| line.to_owned())).collect()
            };
            for content in [Content::Whole(Whole::Slice(&text), 0), Content::Stream(Box::new(&text[..]))] {
                let (mut cutter, mut found) =
                    (Cutter::new(content, Cuts::LINES, size, max_line, &Buffers::default()), Vec::new());
                let mut bytes = 0;
                while let Some(piece) = cutter.next().unwrap() {
                    match piece {
                        Piece::Lines(chunk) => {
                            bytes += chunk.len();
                            found.extend(lines(&chunk));
                        }
                        Piece::Overlong(_) => found.push(None),
                        Piece::Skipped(length) => bytes += length as usize,
                    }
                }
                assert_eq!(bytes, text.len());
                assert_eq!(found, lines(&text), "{:?} at {size} and {max_line}", String::from_utf8_lossy(&text));
            }
        }
    }
}
