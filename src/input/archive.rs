//! What zip and tar archives have in common. Nothing is extracted to a path that an archive names.

use std::io::{self, Read};

use ahash::AHashSet;
use twox_hash::XxHash3_128;

use super::text::Content;
use crate::error::Result;

pub(super) enum Member<'a, 'r> {
    File(Content<'a, 'r>),
    /// To this path, from the root of the archive, unless no member is there.
    Link(Option<Vec<u8>>),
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

/// Where a symbolic link at `path` leads.
pub(super) fn link_target(path: &[u8], target: &[u8]) -> Vec<u8> {
    let from: &[u8] = if target.starts_with(b"/") { b"" } else { path };
    normalised(&[from, b"/../", target].concat())
}

/// Those of the members so far.
#[derive(Default)]
pub(super) struct Paths(AHashSet<u128>);

impl Paths {
    /// Returns what to make of a member whose path is taken.
    pub(super) fn add<'a, 'r>(&mut self, path: &[u8]) -> Option<Member<'a, 'r>> {
        const TAKEN: &str = "the archive has two members of this name, and only one would be unpacked";
        (!self.0.insert(XxHash3_128::oneshot(path))).then(|| Member::Broken(io::Error::other(TAKEN)))
    }

    pub(super) fn has(&self, path: &[u8]) -> bool {
        self.0.contains(&XxHash3_128::oneshot(path))
    }
}

/// A link to `target`, which may lie in a folder that is itself a link.
pub(super) fn link<'a, 'r>(target: Vec<u8>, is_member: impl Fn(&[u8]) -> bool) -> Member<'a, 'r> {
    let is_there = memchr::memchr_iter(b'/', &target).chain([target.len()]).any(|end| is_member(&target[..end]));
    Member::Link(is_there.then_some(target))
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
