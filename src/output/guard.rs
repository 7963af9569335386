//! The one check that no output is an input or another output, by whatever name or link.

use std::fs::Metadata;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use crate::error::{Ending, Error, Result};
use crate::rdf::format::starts_as_store;
use crate::sys::parent_of;

/// What a file holds, as far as it matters to the guard.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holds {
    /// A store may take the place of a store that it is made from.
    Store,
    Other,
    /// Its first bytes will tell, if it comes to that.
    Unknown,
}

/// A file that an operation reads.
#[derive(Debug, Clone)]
pub(crate) struct Protected {
    pub(crate) path: PathBuf,
    pub(crate) content: Holds,
    /// If it is known, most files need not be looked at again.
    pub(crate) inode: Option<u64>,
}

impl Protected {
    pub(crate) fn new(path: &Path, content: Holds) -> Self {
        Self { path: path.to_owned(), content, inode: None }
    }

    fn is_store(&self) -> bool {
        self.content == Holds::Store || self.content == Holds::Unknown && starts_as_store(&self.path)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Identity {
    device: u64,
    inode: u64,
}

impl Identity {
    fn of(found: &Metadata) -> Self {
        Self { device: found.dev(), inode: found.ino() }
    }

    /// Terminals and pipes have none: they keep nothing that writing could harm.
    fn of_file(found: std::io::Result<Metadata>) -> Option<Self> {
        found.ok().filter(|found| found.is_file() || found.file_type().is_block_device()).as_ref().map(Self::of)
    }
}

/// What an output is going to write to or replace.
#[derive(Debug)]
pub(super) struct Destination {
    name: String,
    file: Option<Identity>,
    /// The directory and the name in it, unless it is written in place.
    entry: Option<(Identity, PathBuf)>,
    content: Holds,
    /// The files of a dead process that it removes.
    leftovers: Vec<Identity>,
}

impl Destination {
    pub(super) fn named(name: &Path, path: &Path, content: Holds) -> Self {
        let dir = parent_of(path).metadata().ok();
        let entry = dir.map(|dir| (Identity::of(&dir), path.file_name().unwrap_or_default().into()));
        Self {
            name: name.display().to_string(),
            file: Identity::of_file(path.metadata()),
            entry,
            content,
            leftovers: Vec::new(),
        }
    }

    pub(super) fn in_place(name: &Path, found: std::io::Result<Metadata>) -> Self {
        let file = Identity::of_file(found);
        Self { name: name.display().to_string(), file, entry: None, content: Holds::Other, leftovers: Vec::new() }
    }

    fn spare(&self, source: &Protected) -> Result<()> {
        let is_leftover = |found| self.leftovers.contains(&found);
        if !self.leftovers.is_empty() && Identity::of_file(source.path.metadata()).is_some_and(is_leftover) {
            let input = source.path.display();
            return Err(Error::refused(format!("{input}: writing {}", self.name), Ending::IS_LEFTOVER));
        }
        let may_be_same = self.file.is_some_and(|file| source.inode.is_none_or(|inode| inode == file.inode));
        let is_same = may_be_same && self.file == Identity::of_file(source.path.metadata());
        if !is_same || self.content == Holds::Store && source.is_store() {
            return Ok(());
        }
        let input = source.path.display().to_string();
        let which = if input == self.name { String::new() } else { format!(", which is {input}") };
        Err(Error::refused(format!("{}{which}", self.name), Ending::IS_INPUT))
    }

    /// Streams may share a file, as standard output and standard error often do.
    fn collides_with(&self, other: &Self) -> bool {
        let same_file = self.file.is_some() && self.file == other.file;
        match (&self.entry, &other.entry) {
            (None, None) => false,
            (entry, other) => same_file || entry == other,
        }
    }
}

/// The sources and destinations of some operations. They may be added in any order.
#[derive(Debug, Default)]
pub(super) struct Guard {
    sources: Vec<Protected>,
    /// By the number that [`admit`](Self::admit) gave.
    destinations: Vec<Option<Destination>>,
}

impl Guard {
    pub(super) fn protect(&mut self, source: Protected) -> Result<()> {
        self.destinations.iter().flatten().try_for_each(|destination| destination.spare(&source))?;
        self.sources.push(source);
        Ok(())
    }

    pub(super) fn admit(&mut self, destination: Destination) -> Result<usize> {
        self.sources.iter().try_for_each(|source| destination.spare(source))?;
        if let Some(other) = self.destinations.iter().flatten().find(|other| destination.collides_with(other)) {
            let which =
                if other.name == destination.name { String::new() } else { format!(", which is {}", other.name) };
            return Err(Error::refused(format!("{}{which}", destination.name), Ending::IS_OUTPUT));
        }
        self.destinations.push(Some(destination));
        Ok(self.destinations.len() - 1)
    }

    pub(super) fn add_leftovers(&mut self, number: usize, leftovers: &[PathBuf]) -> Result<()> {
        let Some(destination) = self.destinations[number].as_mut().filter(|_| !leftovers.is_empty()) else {
            return Ok(());
        };
        destination.leftovers.extend(leftovers.iter().filter_map(|path| Identity::of_file(path.metadata())));
        self.sources.iter().try_for_each(|source| destination.spare(source))
    }

    /// Forgets a destination that is given up or committed.
    pub(super) fn release(&mut self, number: usize) {
        self.destinations[number] = None;
    }
}
