//! What zip and tar archives have in common. Nothing is extracted to a path that an archive names.

use std::io::{self, Read};

use super::text::Content;
use crate::error::Result;

pub(super) enum Member<'a, 'r> {
    File(Content<'a, 'r>),
    /// To this path, from the root of the archive.
    Link(Vec<u8>),
    /// A device or a FIFO.
    Special,
    /// It is encrypted, or packed in a way that is not read. That matters only if it is RDF.
    Locked(io::Error),
    /// An error whatever it holds.
    Broken(io::Error),
}

/// Gets each member with its path.
pub(super) type Visit<'v, 'a> = &'v mut dyn FnMut(&[u8], Member<'a, '_>) -> Result<()>;

/// A path without empty names and `.`, and with `..` only at its start.
pub(super) fn normalised(path: &[u8]) -> Vec<u8> {
    let mut names = Vec::new();
    for name in path.split(|byte| *byte == b'/') {
        match name {
            b"" | b"." => {}
            b".." if names.pop_if(|last| *last != b"..").is_some() => {}
            name => names.push(name),
        }
    }
    names.join(&b'/')
}

/// A symbolic link at `path`.
pub(super) fn symbolic_link<'a, 'r>(path: &[u8], target: &[u8]) -> Member<'a, 'r> {
    let from: &[u8] = if target.starts_with(b"/") { b"" } else { path };
    Member::Link(normalised(&[from, b"/../", target].concat()))
}

/// The content of a member, and what has become of it.
pub(super) struct Watched<R> {
    reader: R,
    pub(super) was_read: bool,
    pub(super) has_failed: bool,
}

impl<R> Watched<R> {
    pub(super) fn new(reader: R) -> Self {
        Self { reader, was_read: false, has_failed: false }
    }
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.was_read = true;
        self.reader.read(buffer).inspect_err(|error| self.has_failed |= error.kind() != io::ErrorKind::Interrupted)
    }
}
