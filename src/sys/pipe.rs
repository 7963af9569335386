//! Joining something that writes to something that reads.

use std::io::{self, Cursor, Read, Write};

use crossbeam_channel::{Receiver, Sender};

use crate::error::{Error, Result};

/// Pieces of data, and `None` after the last. A pipe that closes without that was cut short.
type Message = Option<Vec<u8>>;

/// The writing end.
pub(crate) struct Inlet {
    messages: Sender<Message>,
    is_broken: bool,
}

impl Inlet {
    /// Whether a write has found the reader gone.
    pub(crate) fn is_broken(&self) -> bool {
        self.is_broken
    }

    /// The reader fails unless the text `is_whole`.
    pub(crate) fn close(self, is_whole: bool) {
        if is_whole {
            let _ = self.messages.send(None);
        }
    }
}

impl Write for Inlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_broken |= self.messages.send(Some(bytes.to_vec())).is_err();
        if self.is_broken { Err(io::ErrorKind::BrokenPipe.into()) } else { Ok(bytes.len()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The reading end. It fails if the writer did, so a part never passes for the whole.
pub(crate) struct Outlet {
    messages: Receiver<Message>,
    piece: Option<Cursor<Vec<u8>>>,
}

impl Read for Outlet {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(piece) = &mut self.piece {
            match piece.read(buffer)? {
                0 if !buffer.is_empty() => {
                    self.piece = self.messages.recv().map_err(io::Error::other)?.map(Cursor::new)
                }
                read => return Ok(read),
            }
        }
        Ok(0)
    }
}

pub(crate) fn pipe() -> (Inlet, Outlet) {
    let (sender, messages) = crossbeam_channel::bounded(2);
    (Inlet { messages: sender, is_broken: false }, Outlet { messages, piece: Some(Cursor::default()) })
}

/// Runs `produce` on a thread of its own, and `consume` on what it writes. Returns the error of
/// the one that failed first.
pub(crate) fn piped<T>(
    produce: impl FnOnce(&mut (dyn Write + Send)) -> Result<()> + Send,
    consume: impl FnOnce(Outlet) -> Result<T>,
) -> Result<T> {
    let (mut inlet, outlet) = pipe();
    std::thread::scope(|scope| {
        let producer =
            std::thread::Builder::new().spawn_scoped(scope, move || produce(&mut inlet).map(|()| inlet.close(true)));
        let producer = producer.map_err(Error::no_threads)?;
        let consumed = consume(outlet);
        match producer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::BrokenPipe && consumed.is_err() => {
                consumed
            }
            produced => produced.and(consumed),
        }
    })
}
