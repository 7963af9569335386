//! Something to read RDF from.

use std::fmt;
use std::fs::Metadata;
use std::io::Read;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::stream::Failing;
use crate::output::{Holds, Protected};
use crate::rdf::format::starts_as_store;
use crate::sys::lock;

const PEEKED_BYTES: u64 = 1 << 20;

/// What one share of a load in parts reads of an input.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum Share {
    #[default]
    Whole,
    Nothing,
    /// The lines that start at these bytes, or in the compressed members that do.
    Lines(Range<u64>),
}

/// A regular file as it was when it was listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FileInfo {
    pub(crate) size: u64,
    /// Of its last change of content and of any kind, in seconds and nanoseconds.
    pub(crate) times: [i64; 4],
    inode: u64,
}

impl FileInfo {
    pub(crate) fn of(found: &Metadata) -> Option<Self> {
        let times = [found.mtime(), found.mtime_nsec(), found.ctime(), found.ctime_nsec()];
        found.is_file().then(|| Self { size: found.len(), times, inode: found.ino() })
    }
}

/// Something to read RDF from.
///
/// It may be compressed with gzip, bzip2, xz, zstd, lz4, brotli or lzma, and may be a zip or tar archive; its first
/// bytes tell. Paths convert into inputs, so most functions take a list of paths as it is.
pub struct Input<'a> {
    pub(crate) name: String,
    pub(super) source: Source<'a>,
    pub(crate) share: Share,
    /// Set once it is listed, if it is a regular file.
    pub(crate) file: Option<FileInfo>,
    /// The bytes of its path that name the folder which it was found in.
    pub(super) folder_length: Option<usize>,
    /// Why it cannot be read, if listing it has shown that.
    pub(super) obstacle: Option<String>,
    is_stdin: bool,
    /// All of a stream, once its start was [looked at](Self::peek).
    pub(super) peeked: Mutex<Option<Box<dyn Read + Send>>>,
}

pub(super) enum Source<'a> {
    Path(PathBuf),
    Bytes(&'a [u8]),
    Reader(Mutex<Option<Box<dyn Read + Send>>>),
}

impl<'a> Input<'a> {
    fn new(name: String, source: Source<'a>) -> Self {
        Self {
            name,
            source,
            share: Share::Whole,
            file: None,
            folder_length: None,
            obstacle: None,
            is_stdin: false,
            peeked: Mutex::default(),
        }
    }

    /// A file, a FIFO, or a directory, of which every RDF file at any depth is read.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(path.to_string_lossy().into_owned(), Source::Path(path))
    }

    /// Standard input, which messages call `-`.
    pub fn stdin() -> Self {
        Self { is_stdin: true, ..Self::reader("-", std::io::stdin()) }
    }

    /// Bytes in memory, parsed in place. `name` stands in messages, and its extension tells the syntax.
    pub fn bytes(name: impl Into<String>, bytes: &'a [u8]) -> Self {
        Self::new(name.into(), Source::Bytes(bytes))
    }

    /// A stream. `name` stands in messages, and its extension tells the syntax.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self::new(name.into(), Source::Reader(Mutex::new(Some(Box::new(reader)))))
    }

    /// A single file, as listing would give it.
    pub(crate) fn listed(path: &Path) -> Self {
        Self { file: path.metadata().ok().as_ref().and_then(FileInfo::of), ..Self::path(path) }
    }

    pub(crate) fn as_path(&self) -> Option<&Path> {
        match &self.source {
            Source::Path(path) => Some(path),
            _ => None,
        }
    }

    /// The start of a stream, enough for a block of any compression. It is read again later, and so is any error.
    pub(crate) fn peek(&self) -> Vec<u8> {
        let reader = match &self.source {
            Source::Reader(reader) => lock(reader).take(),
            Source::Path(path) => std::fs::File::open(path).ok().map(|file| Box::new(file) as _),
            Source::Bytes(_) => None,
        };
        let (Some(mut reader), mut start) = (reader, Vec::new()) else { return Vec::new() };
        match reader.by_ref().take(PEEKED_BYTES).read_to_end(&mut start) {
            Err(error) => reader = Box::new(Failing(error)),
            // A terminal would wait for a second end.
            Ok(length) if (length as u64) < PEEKED_BYTES => reader = Box::new(std::io::empty()),
            Ok(_) => {}
        }
        *lock(&self.peeked) = Some(Box::new(std::io::Cursor::new(start.clone()).chain(reader)));
        start
    }

    /// Its path within its folder, or else its own name. Standard input has none.
    pub(crate) fn inner_path(&self) -> Option<&[u8]> {
        let path = self.as_path().map_or(self.name.as_bytes(), |path| path.as_os_str().as_encoded_bytes());
        match self.folder_length {
            Some(length) => Some(path[length..].strip_prefix(b"/").unwrap_or(&path[length..])),
            None => path.rsplit(|byte| *byte == b'/').next().filter(|_| !self.is_stdin),
        }
    }

    /// The path of the folder that it was found in.
    pub(crate) fn folder(&self) -> Option<&[u8]> {
        Some(&self.as_path()?.as_os_str().as_encoded_bytes()[..self.folder_length?])
    }

    /// The file that an output must spare.
    pub(crate) fn to_protected(&self) -> Option<Protected> {
        let path = if self.is_stdin { Path::new("/dev/stdin") } else { self.as_path()? };
        Some(Protected { inode: self.file.map(|file| file.inode), ..Protected::new(path, Holds::Unknown) })
    }

    /// A store that has lost its start is to be called damaged, and not parsed.
    pub(crate) fn is_named_as_store(&self) -> bool {
        self.as_path().and_then(Path::extension).is_some_and(|extension| extension == "qm")
    }

    /// The path, if it is that of a store.
    pub(crate) fn as_store(&self) -> Option<&Path> {
        self.as_path().filter(|path| self.is_named_as_store() || starts_as_store(path))
    }

    /// The length of its share, in bytes, once it is listed. A stream has none, and can be read only once.
    pub(crate) fn size(&self) -> Option<u64> {
        match (&self.source, &self.share) {
            (_, Share::Nothing) => Some(0),
            (_, Share::Lines(bytes)) => Some(bytes.end - bytes.start),
            (Source::Bytes(bytes), _) => Some(bytes.len() as u64),
            _ => self.file.map(|file| file.size),
        }
    }
}

impl<P: AsRef<Path>> From<P> for Input<'_> {
    fn from(path: P) -> Self {
        Self::path(path.as_ref())
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Input").field(&self.name).finish()
    }
}
