//! An input that can be read only once, and whose digest may be needed before its end is reached.

use std::io::{self, Cursor, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::digest::Digest;
use crate::sys::lock;

/// How much of a stream its digest is taken of, and so the most that goes into a temporary file for it.
const LONGEST: u64 = if cfg!(test) { 3 << 20 } else { 512 << 20 };

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum StreamDigest {
    OfAll(u128),
    OfStart(u128),
}

struct State {
    reader: Box<dyn Read + Send>,
    /// Of the start of what was taken from the reader, until it is asked for.
    digest: Option<Digest>,
    taken: u64,
}

impl State {
    fn take(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.reader.read(buffer)?;
        if let Some(digest) = &mut self.digest {
            digest.update(&buffer[..read.min(LONGEST.saturating_sub(self.taken) as usize)]);
        }
        self.taken += read as u64;
        Ok(read)
    }

    /// Reads ahead as far as the digest goes, and arranges for all that was read to come again.
    fn read_ahead(&mut self, temp_dir: &Path) -> Option<StreamDigest> {
        let (mut spool, mut spooled) = (tempfile::spooled_tempfile_in(1 << 20, temp_dir), 0);
        let mut piece = vec![0; 128 << 10];
        let (rest, has_digest): (Box<dyn Read + Send>, _) = loop {
            if self.digest.is_none() || self.taken > LONGEST {
                break (std::mem::replace(&mut self.reader, Box::new(io::empty())), true);
            }
            match self.take(&mut piece) {
                Ok(0) => break (Box::new(io::empty()), true),
                Ok(read) if spool.write_all(&piece[..read]).is_ok() => spooled += read as u64,
                Ok(read) => {
                    piece.truncate(read);
                    let reader = std::mem::replace(&mut self.reader, Box::new(io::empty()));
                    break (Box::new(Cursor::new(piece).chain(reader)), false);
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => break (Box::new(Failing(error)), false),
            }
        };
        self.reader = match spool.rewind() {
            Ok(()) => Box::new(spool.take(spooled).chain(rest)),
            Err(error) => Box::new(Failing(error)),
        };
        let digest = self.digest.take().filter(|_| has_digest)?.finish();
        Some(if self.taken > LONGEST { StreamDigest::OfStart(digest) } else { StreamDigest::OfAll(digest) })
    }
}

/// Stands for an error that was met ahead, until the reading gets there.
pub(super) struct Failing(pub(super) io::Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        let again = io::Error::new(self.0.kind(), self.0.to_string());
        Err(std::mem::replace(&mut self.0, again))
    }
}

/// Clones read from the same place.
#[derive(Clone)]
pub(crate) struct Stream {
    state: Arc<Mutex<State>>,
    temp_dir: PathBuf,
}

impl Stream {
    pub(super) fn new(reader: Box<dyn Read + Send>, temp_dir: PathBuf) -> Self {
        Self { state: Arc::new(Mutex::new(State { reader, digest: Some(Digest::default()), taken: 0 })), temp_dir }
    }

    /// It fails if the bytes cannot be read or kept, and can be had once.
    pub(super) fn digest(&self) -> Option<StreamDigest> {
        lock(&self.state).read_ahead(&self.temp_dir)
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        lock(&self.state).take(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_ahead_loses_nothing_whatever_becomes_of_the_digest() {
        let mut random = fastrand::Rng::with_seed(5);
        for (length, has_room, has_digest) in
            [(500, false, true), (LONGEST, true, true), (LONGEST + 1, true, true), (2 << 20, false, false)]
        {
            let (text, dir): (Vec<_>, _) = ((0..length).map(|_| random.u8(..)).collect(), tempfile::tempdir().unwrap());
            let temp_dir = if has_room { dir.path().to_owned() } else { dir.path().join("missing") };
            let (mut stream, mut read) = (Stream::new(Box::new(Cursor::new(text.clone())), temp_dir), vec![0; 100]);
            stream.read_exact(&mut read).unwrap();
            let kind = if length > LONGEST { StreamDigest::OfStart } else { StreamDigest::OfAll };
            assert_eq!(stream.digest(), has_digest.then(|| kind(Digest::of(&text[..length.min(LONGEST) as usize]))));
            stream.read_to_end(&mut read).unwrap();
            assert!(read == text);
        }
    }
}
