//! Packed bytes that several threads read at places of their own.
//!
//! A file is read with `pread` and not mapped: a decoder copies anyway, and nothing stays resident.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

/// A reader starts with the first of these, for a small member, and doubles up to the second.
const BUFFER: [usize; 2] = [8 << 10, 128 << 10];

#[derive(Clone)]
pub(crate) enum Data<'a> {
    Slice(&'a [u8]),
    /// With its length.
    File(Arc<File>, u64),
}

impl<'a> Data<'a> {
    pub(super) fn len(&self) -> u64 {
        match self {
            Self::Slice(bytes) => bytes.len() as u64,
            Self::File(_, length) => *length,
        }
    }

    fn read_into(&self, at: u64, length: usize, buffer: &mut Vec<u8>) -> io::Result<()> {
        buffer.resize(self.len().saturating_sub(at).min(length as u64) as usize, 0);
        match self {
            _ if buffer.is_empty() => Ok(()),
            Self::Slice(bytes) => (&bytes[at as usize..]).read_exact(buffer),
            Self::File(file, _) => file.read_exact_at(buffer, at),
        }
    }

    /// `length` bytes, or fewer at the end.
    pub(super) fn read_at(&self, at: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read_into(at, length, &mut bytes).map(|()| bytes)
    }

    pub(super) fn reader(&self, at: u64) -> DataReader<'a> {
        DataReader { data: self.clone(), buffer: Vec::new(), start: at, used: 0 }
    }
}

pub(crate) struct DataReader<'a> {
    data: Data<'a>,
    buffer: Vec<u8>,
    /// Where the buffer starts.
    start: u64,
    used: usize,
}

impl DataReader<'_> {
    pub(super) fn position(&self) -> u64 {
        self.start + self.used as u64
    }
}

impl Clone for DataReader<'_> {
    fn clone(&self) -> Self {
        self.data.reader(self.position())
    }
}

impl BufRead for DataReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.used == self.buffer.len() {
            (self.start, self.used) = (self.position(), 0);
            let length = (2 * self.buffer.len()).clamp(BUFFER[0], BUFFER[1]);
            self.data.read_into(self.start, length, &mut self.buffer).inspect_err(|_| self.buffer.clear())?;
        }
        Ok(&self.buffer[self.used..])
    }

    fn consume(&mut self, amount: usize) {
        self.used += amount;
    }
}

impl Read for DataReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|read| self.consume(*read))
    }
}

impl Seek for DataReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let at = match to {
            SeekFrom::Start(at) => Some(at),
            SeekFrom::End(by) => self.data.len().checked_add_signed(by),
            SeekFrom::Current(by) => self.position().checked_add_signed(by),
        };
        let at = at.ok_or(io::ErrorKind::InvalidInput)?;
        match at.checked_sub(self.start).filter(|used| *used <= self.buffer.len() as u64) {
            Some(used) => self.used = used as usize,
            None => *self = self.data.reader(at),
        }
        Ok(at)
    }
}
