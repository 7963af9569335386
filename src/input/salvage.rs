//! Keeping what a stream gives before it fails, and the same bytes on every run.

use std::cell::RefCell;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::rc::Rc;

use super::stream::Failing;
use super::text::{Content, HEAD};

const PIECE: usize = 32 << 10;

/// A decoder that fails gives nothing for that call. So it is always asked for as much, whatever is asked of this.
pub(super) struct Steady {
    piece: Vec<u8>,
    unread: Range<usize>,
}

impl Steady {
    pub(super) fn new() -> Self {
        Self { piece: vec![0; PIECE], unread: 0..0 }
    }

    pub(super) fn read(
        &mut self,
        buffer: &mut [u8],
        decode: impl FnOnce(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<usize> {
        if self.unread.is_empty() {
            self.unread = 0..decode(&mut self.piece)?;
        }
        (&self.piece[self.unread.clone()]).read(buffer).inspect(|read| self.unread.start += read)
    }
}

/// The first bytes of `content`, all of it, and whether it has failed within those. Then it will again.
pub(super) fn peek_up_to_fault<'a: 'r, 'r>(content: Content<'a, 'r>) -> io::Result<(Vec<u8>, Content<'a, 'r>, bool)> {
    let Content::Stream(mut reader) = content else {
        return super::text::peek(content).map(|(head, content)| (head, content, false));
    };
    let mut head = Vec::with_capacity(HEAD);
    match reader.by_ref().take(HEAD as u64).read_to_end(&mut head) {
        Ok(_) => Ok((head.clone(), Content::Stream(Box::new(Cursor::new(head).chain(reader))), false)),
        Err(error) if head.is_empty() => Err(error),
        Err(error) => Ok((head.clone(), Content::Stream(Box::new(Cursor::new(head).chain(Failing(error)))), true)),
    }
}

/// The error at which the text of a document has ended early, once it has.
#[derive(Clone, Default)]
pub(crate) struct Cut(Rc<RefCell<Option<io::Error>>>);

struct UpToFault<R> {
    reader: R,
    steady: Steady,
    cut: Cut,
    has_ended: bool,
    /// The last byte that was given, and whether a full stop after it is held back.
    last: u8,
    holds_stop: bool,
}

impl Cut {
    /// Makes an error of `content` look like its end.
    pub(super) fn watch<'a, 'r>(&self, content: Content<'a, 'r>) -> Content<'a, 'r> {
        let Content::Stream(reader) = content else { return content };
        let (steady, cut) = (Steady::new(), self.clone());
        Content::Stream(Box::new(UpToFault { reader, steady, cut, has_ended: false, last: b' ', holds_stop: false }))
    }

    pub(crate) fn check(&self) -> io::Result<()> {
        self.0.take().map_or(Ok(()), Err)
    }
}

impl<R: Read> Read for UpToFault<R> {
    /// A text that is cut after the stop in `1.5` or `:a.b` would end in a statement that nobody wrote. So it ends before.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() && !self.has_ended {
            let wanted = if self.holds_stop { 0 } else { buffer.len() };
            let read = match self.steady.read(&mut buffer[..wanted], |piece| self.reader.read(piece)) {
                Ok(read) => read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => {
                    self.cut.0.replace(Some(error));
                    self.holds_stop &= matches!(self.last, b' ' | b'\t' | b'\n' | b'\r' | b'>' | b'"' | b']' | b')');
                    self.has_ended = true;
                    0
                }
            };
            if std::mem::take(&mut self.holds_stop) {
                (buffer[0], self.last) = (b'.', b'.');
                return Ok(1);
            }
            self.has_ended |= read == 0;
            self.holds_stop = buffer[..read].ends_with(b".");
            if let given @ [.., last] = &buffer[..read - usize::from(self.holds_stop)] {
                self.last = *last;
                return Ok(given.len());
            }
        }
        Ok(0)
    }
}
