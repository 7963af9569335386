//! From files, streams and archives to chunks of text that end at a line end.

mod archive;
mod bzip2;
mod chunks;
mod codec;
mod digest;
mod directory;
mod identity;
mod open;
mod shares;
mod sniff;
mod stream;
mod transcode;

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub(crate) use archive::Tally;
pub(crate) use chunks::{Buffers, Chunk, Cuts, Cutter, Piece, Whole};
pub(crate) use digest::Digest;
pub(crate) use identity::Identities;
pub(crate) use open::{Content, Found, Host, Unchanged, open};
pub(crate) use shares::{Share, take_share};
pub(crate) use sniff::{Choice, choose_format};
pub(crate) use transcode::Transcoder;

use crate::error::{About, Error, Result};
use crate::output;
use crate::rdf::format::starts_as_store;
use crate::resources::Observer;

/// Something to read RDF from.
///
/// It may be compressed with gzip, bzip2, xz or zstd, and may be a zip or tar archive; its first
/// bytes tell. Paths convert into inputs, so most functions take a list of paths as it is.
pub struct Input<'a> {
    pub(crate) name: String,
    source: Source<'a>,
    pub(crate) share: Share,
    is_stdin: bool,
}

enum Source<'a> {
    Path(PathBuf),
    Bytes(&'a [u8]),
    Reader(Mutex<Option<Box<dyn Read + Send>>>),
}

impl<'a> Input<'a> {
    /// A file, a FIFO, or a directory, of which every RDF file at any depth is read.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self { name: path.display().to_string(), source: Source::Path(path), share: Share::Whole, is_stdin: false }
    }

    /// Standard input, which messages call `-`.
    pub fn stdin() -> Self {
        Self { is_stdin: true, ..Self::reader("-", std::io::stdin()) }
    }

    /// Bytes in memory, parsed in place. `name` stands in messages, and its extension tells the syntax.
    pub fn bytes(name: impl Into<String>, bytes: &'a [u8]) -> Self {
        Self { name: name.into(), source: Source::Bytes(bytes), share: Share::Whole, is_stdin: false }
    }

    /// A stream. `name` stands in messages, and its extension tells the syntax.
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self {
            name: name.into(),
            source: Source::Reader(Mutex::new(Some(Box::new(reader)))),
            share: Share::Whole,
            is_stdin: false,
        }
    }

    pub(crate) fn as_path(&self) -> Option<&Path> {
        match &self.source {
            Source::Path(path) => Some(path),
            _ => None,
        }
    }

    /// The file that an output must spare.
    pub(crate) fn as_source(&self) -> Option<output::Protected> {
        let path = if self.is_stdin { Path::new("/dev/stdin") } else { self.as_path()? };
        Some(output::Protected { path: path.to_owned(), content: output::Holds::Unknown })
    }

    /// The path, if it is that of a store. It goes by the name too, so that a store that has lost
    /// its start is called damaged, and not parsed.
    pub(crate) fn as_store(&self) -> Option<&Path> {
        self.as_path()
            .filter(|path| path.extension().is_some_and(|extension| extension == "qm") || starts_as_store(path))
    }

    /// The length of its share, in bytes. A stream has none, and can be read only once.
    pub(crate) fn size(&self) -> Option<u64> {
        match (&self.source, &self.share) {
            (_, Share::Nothing) => Some(0),
            (_, Share::Lines(bytes)) => Some(bytes.end - bytes.start),
            (Source::Path(path), _) => path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()),
            (Source::Bytes(bytes), _) => Some(bytes.len() as u64),
            (Source::Reader(_), _) => None,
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

/// The inputs, with directories replaced by their files. Each is checked to exist, so that a
/// mistyped last name does not cost the whole load.
pub(crate) fn list<'a>(
    inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
    observer: &dyn Observer,
) -> Result<Vec<Input<'a>>> {
    let mut list = Vec::new();
    for input in inputs.into_iter().map(Into::into) {
        match input.as_path() {
            Some(path) if path.metadata().about(&input.name)?.is_dir() => {
                let files = directory::rdf_files(path, observer)?;
                if files.is_empty() {
                    return Err(Error::Refused(format!("{}: the directory holds no RDF file", input.name)));
                }
                list.extend(files.into_iter().map(Input::path));
            }
            _ => list.push(input),
        }
    }
    Ok(list)
}
