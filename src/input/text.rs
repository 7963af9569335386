//! The bytes of a document: in place or as a stream, and the chunks that are taken from them.

use std::borrow::Cow;
use std::io::{self, Cursor, Read, Seek};
use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::resources::Observer;
use crate::syntax::xml::Charset;
use crate::syntax::{Latin1, Transcoder};
use crate::sys::{HUGE_PAGE, Mapping, lock};

/// How much of a document is looked at to tell what it is.
pub(super) const HEAD: usize = 16 << 10;

/// Text that stays in place while it is parsed.
#[derive(Clone)]
pub(crate) enum Whole<'a> {
    Slice(&'a [u8]),
    /// Up to the given length.
    Mapped(Arc<Mapping>, usize),
    /// A small file, which was read.
    Owned(Arc<Vec<u8>>),
}

impl Deref for Whole<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Slice(bytes) => bytes,
            Self::Mapped(map, length) => &map[..*length],
            Self::Owned(bytes) => bytes,
        }
    }
}

impl<'a> Whole<'a> {
    /// The first `length` bytes, unless that takes a copy.
    pub(super) fn up_to(&self, length: usize) -> Option<Self> {
        match self {
            Self::Slice(bytes) => bytes.get(..length).map(Self::Slice),
            Self::Mapped(map, all) => (length <= *all).then(|| Self::Mapped(map.clone(), length)),
            Self::Owned(_) => None,
        }
    }

    /// Takes the pages of `range` out of the resident set, if they are those of a file.
    pub(crate) fn release(&self, range: Range<usize>) {
        if let Self::Mapped(map, _) = self {
            map.release(range);
        }
    }

    pub(crate) fn chunks_from(&self, at: usize) -> Chunks<'a> {
        Chunks { stretch: Arc::new(Stretch::around(self, at)), at }
    }

    /// Reads from `at` on, and releases the pages that it has passed.
    pub(super) fn reader(self, at: usize) -> impl Read + Seek + use<'a> {
        WholeReader { stretch: Stretch::new(self, 0..0), at }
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
    /// Where the last stretch of its cutter ends.
    front: Option<Arc<AtomicUsize>>,
}

const STRETCH: usize = HUGE_PAGE;

impl<'a> Stretch<'a> {
    fn new(whole: Whole<'a>, range: Range<usize>) -> Self {
        Self { whole, range, front: None }
    }

    fn around(whole: &Whole<'a>, at: usize) -> Self {
        let start = at - at % STRETCH;
        Self::new(whole.clone(), start..whole.len().min(start + STRETCH))
    }

    /// A later one for the same cutter. The thread that drops it maps the pages which the cutter
    /// will need next, since page faults would else be most of that serial step.
    fn followed_at(&self, at: usize) -> Self {
        let mut next = Self::around(&self.whole, at);
        next.front.insert(self.front.clone().unwrap_or_default()).store(next.range.end, Relaxed);
        next
    }
}

impl Drop for Stretch<'_> {
    fn drop(&mut self) {
        let Whole::Mapped(map, length) = &self.whole else { return };
        map.release(self.range.clone());
        let Some(front) = &self.front else { return };
        let start = front.load(Relaxed);
        if self.range.end < start && start < *length {
            let ahead = start..(start + STRETCH).min(*length);
            map.populate(ahead.clone());
            // If the cutter was faster, they may have been released already.
            if front.load(Relaxed) > ahead.end {
                map.release(ahead);
            }
        }
    }
}

/// What is left of a [`Whole`] that is handed out in chunks.
pub(crate) struct Chunks<'a> {
    stretch: Arc<Stretch<'a>>,
    at: usize,
}

impl<'a> Chunks<'a> {
    pub(super) fn rest(&self) -> &[u8] {
        &self.stretch.whole[self.at..]
    }

    pub(crate) fn take(&mut self, length: usize) -> Chunk<'a> {
        let chunk = Chunk::InPlace(self.stretch.clone(), self.at..self.at + length);
        self.at += length;
        if self.at >= self.stretch.range.end && self.at < self.stretch.whole.len() {
            self.stretch = Arc::new(self.stretch.followed_at(self.at));
        }
        chunk
    }
}

/// Buffers that go round between the readers of streams and the parsers.
#[derive(Default, Clone)]
pub(crate) struct Buffers(pub(super) Arc<Mutex<Vec<Vec<u8>>>>);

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
                drop(Stretch::new(stretch.whole.clone(), range.clone()));
            }
            _ => {}
        }
    }
}

/// The text of a document.
pub(crate) enum Content<'a, 'r> {
    /// From the given offset on.
    Whole(Whole<'a>, usize),
    Stream(Box<dyn Read + 'r>),
}

impl<'a: 'r, 'r> Content<'a, 'r> {
    /// The bytes of a whole input count as progress when they are read; those of a stream have.
    pub(crate) fn into_counted_reader(self, observer: &'r dyn Observer) -> Box<dyn Read + 'r> {
        match self {
            Self::Whole(..) => Box::new(Counted(self.into_reader(), observer)),
            Self::Stream(reader) => reader,
        }
    }

    /// Its first `length` bytes, or all if it is shorter. They are still to be read afterwards.
    pub(crate) fn look(&mut self, length: usize) -> io::Result<Cow<'_, [u8]>> {
        match self {
            Self::Whole(whole, start) => Ok(whole[*start..whole.len().min(*start + length)].into()),
            Self::Stream(reader) => {
                let mut head = Vec::with_capacity(HEAD);
                reader.by_ref().take(length as u64).read_to_end(&mut head)?;
                let rest = std::mem::replace(reader, Box::new(io::empty()));
                *reader = Box::new(Cursor::new(head.clone()).chain(rest));
                Ok(head.into())
            }
        }
    }

    /// As UTF-8.
    pub(crate) fn decoded(self, charset: Charset, observer: &'r dyn Observer) -> Self {
        match charset {
            Charset::Utf8 => self,
            Charset::Latin1 => Self::Stream(Box::new(Latin1::new(self.into_counted_reader(observer)))),
            Charset::Other(encoding) => {
                Self::Stream(Box::new(Transcoder::new(self.into_counted_reader(observer), encoding)))
            }
        }
    }

    pub(super) fn into_reader(self) -> Box<dyn Read + 'r> {
        match self {
            Self::Whole(whole, at) => Box::new(whole.reader(at)),
            Self::Stream(reader) => reader,
        }
    }
}

/// Tells the observer of each byte that is read.
pub(super) struct Counted<'r, R>(pub(super) R, pub(super) &'r dyn Observer);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|read| self.1.advance(*read as u64))
    }
}

impl<R: Seek> Seek for Counted<'_, R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// A reader that counts its bytes.
pub(crate) struct Tally<R>(pub(crate) R, pub(crate) u64);

impl<R: Read> Read for Tally<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|read| self.1 += *read as u64)
    }
}

/// Reads until `buffer` is full or the stream ends.
pub(super) fn fill(reader: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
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

/// The first bytes of `content`, and all of it.
pub(super) fn peek<'a: 'r, 'r>(mut content: Content<'a, 'r>) -> io::Result<(Vec<u8>, Content<'a, 'r>)> {
    Ok((content.look(HEAD)?.into_owned(), content))
}

/// The encoding that a byte order mark or an XML declaration in UTF-16 shows, and the length of the mark.
pub(super) fn evident_encoding(head: &[u8]) -> Option<(&'static Encoding, usize)> {
    match head {
        [b'<', 0, b'?', 0, b'x', 0, ..] => Some((UTF_16LE, 0)),
        [0, b'<', 0, b'?', 0, b'x', ..] => Some((UTF_16BE, 0)),
        _ => Encoding::for_bom(head),
    }
}

pub(super) fn is_utf16(head: &[u8]) -> bool {
    evident_encoding(head).is_some_and(|(encoding, _)| encoding != UTF_8)
}

/// Drops a byte order mark, and converts the UTF-16 that it announces.
pub(super) fn to_utf8<'a: 'r, 'r>(head: Vec<u8>, content: Content<'a, 'r>) -> io::Result<(Vec<u8>, Content<'a, 'r>)> {
    let Some((encoding, mark)) = evident_encoding(&head) else { return Ok((head, content)) };
    match content {
        Content::Whole(whole, start) if !is_utf16(&head) => peek(Content::Whole(whole, start + mark)),
        content => {
            let mut reader = content.into_reader();
            reader.read_exact(&mut [0; 3][..mark])?;
            peek(Content::Stream(if is_utf16(&head) { Box::new(Transcoder::new(reader, encoding)) } else { reader }))
        }
    }
}
