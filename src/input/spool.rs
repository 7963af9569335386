//! Text from a stream that is needed as a whole. If it is long, it goes through a temporary file.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use super::text::Whole;
use crate::sys::Mapping;

const IN_MEMORY: usize = if cfg!(test) { 256 } else { 2 << 20 };

pub(crate) struct Spool<'d> {
    dir: &'d Path,
    text: Vec<u8>,
    file: Option<File>,
}

impl<'d> Spool<'d> {
    pub(crate) fn new(dir: &'d Path) -> Self {
        Self { dir, text: Vec::new(), file: None }
    }

    pub(crate) fn push(&mut self, text: &[u8]) -> io::Result<()> {
        if self.file.is_none() && self.text.len() + text.len() > IN_MEMORY {
            self.file.insert(tempfile::tempfile_in(self.dir)?).write_all(&std::mem::take(&mut self.text))?;
        }
        match &mut self.file {
            Some(file) => file.write_all(text),
            None => self.text.write_all(text),
        }
    }

    /// All that was pushed since the last call.
    pub(crate) fn take(&mut self) -> io::Result<Whole<'static>> {
        let Some(file) = self.file.take() else { return Ok(Whole::Owned(Arc::new(std::mem::take(&mut self.text)))) };
        let map = Mapping::new(&file)?;
        let length = map.len();
        Ok(Whole::Mapped(Arc::new(map), length))
    }
}
