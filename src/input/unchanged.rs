//! Noticing that a file has changed while it was read.

use std::fs::Metadata;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::sys::Mapping;

fn differ(before: &Metadata, now: &Metadata) -> bool {
    now.len() != before.len() || now.modified().ok() != before.modified().ok()
}

fn changed(name: impl std::fmt::Display) -> Error {
    Error::io(name, io::Error::other("the file shrank or changed while it was being read"))
}

/// A file as it was when it was opened.
pub(crate) struct Unchanged {
    pub(super) path: PathBuf,
    pub(super) before: Metadata,
    pub(super) map: Option<Arc<Mapping>>,
}

impl Unchanged {
    pub(crate) fn is_mapped(&self) -> bool {
        self.map.is_some()
    }

    /// Fails if the file was cut or written to while it was read.
    pub(crate) fn check(&self) -> Result<()> {
        // A file that was removed or replaced by another is still whole through our descriptor.
        let now = self.path.metadata().ok().filter(|now| now.ino() == self.before.ino());
        if now.is_some_and(|now| differ(&self.before, &now)) || self.map.as_ref().is_some_and(|map| map.lost_pages()) {
            return Err(changed(self.path.display()));
        }
        Ok(())
    }
}
