//! A reader between a document and a parser that is not ours. It hands over about a token at a
//! time, and so knows where the parser is, and it stops what the parser should not be given.

use std::cell::{Cell, RefCell};
use std::io::{self, BufRead, BufReader, Cursor, Read};

use super::failure::{Failure, Position};

/// Watches the bytes of one syntax.
pub(super) trait Watch {
    /// Sees the next byte, and appends what the parser is to get for it. Returns whether a token ends with it.
    fn see(&mut self, byte: u8, out: &mut Vec<u8>) -> Result<bool, String>;

    fn end(&mut self) -> Result<(), String> {
        Ok(())
    }
}

/// What the reader knows, for the code that drives the parser.
#[derive(Default)]
pub(super) struct Lookout {
    /// Lines and characters before the last byte that was handed over.
    passed: Cell<[u64; 2]>,
    refusal: RefCell<Option<String>>,
}

impl Lookout {
    pub(super) fn position(&self) -> Position {
        let [lines, characters] = self.passed.get();
        [lines + 1, characters.max(1)]
    }

    /// What an error of reading stands for.
    pub(super) fn failure(&self, error: io::Error) -> Failure {
        self.refusal.take().map_or(Failure::Read(error), |reason| Failure::Syntax(self.position(), reason))
    }
}

pub(super) struct Guard<'g, R, W> {
    source: BufReader<R>,
    watch: W,
    lookout: &'g Lookout,
    after_cr: bool,
    /// What the parser has yet to take.
    token: Cursor<Vec<u8>>,
}

impl<'g, R: Read, W: Watch> Guard<'g, R, W> {
    pub(super) fn new(source: R, watch: W, lookout: &'g Lookout) -> Self {
        Self {
            source: BufReader::with_capacity(64 << 10, source),
            watch,
            lookout,
            after_cr: false,
            token: Cursor::default(),
        }
    }

    /// Gathers the next token, or some of a long one; nothing at the end. Every line end becomes a
    /// line feed, as XML demands; JSON does not mind.
    fn gather(&mut self) -> io::Result<Result<(), String>> {
        let ([mut lines, mut characters], token) = (self.lookout.passed.get(), self.token.get_mut());
        token.clear();
        while token.is_empty() {
            let (available, mut used, mut verdict) = (self.source.fill_buf()?, 0, Ok(false));
            if available.is_empty() {
                return Ok(self.watch.end());
            }
            while let (Ok(false), Some(byte)) = (&verdict, available.get(used).copied()) {
                used += 1;
                if std::mem::replace(&mut self.after_cr, byte == b'\r') && byte == b'\n' {
                    continue;
                }
                let byte = if byte == b'\r' { b'\n' } else { byte };
                (lines, characters) =
                    if byte == b'\n' { (lines + 1, 0) } else { (lines, characters + u64::from(byte & 0xC0 != 0x80)) };
                verdict = self.watch.see(byte, token);
            }
            self.source.consume(used);
            self.lookout.passed.set([lines, characters]);
            if verdict.is_err() {
                return Ok(verdict.map(drop));
            }
        }
        Ok(Ok(()))
    }
}

impl<R: Read, W: Watch> Read for Guard<'_, R, W> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.token.fill_buf()?.is_empty() {
            self.token.set_position(0);
            if let Err(reason) = self.gather()? {
                self.lookout.refusal.replace(Some(reason));
                return Err(io::ErrorKind::InvalidData.into());
            }
        }
        self.token.read(buffer)
    }
}

/// Counts how deep elements or brackets nest.
pub(super) struct Depth {
    pub(super) now: usize,
    pub(super) limit: usize,
}

impl Depth {
    pub(super) fn enter(&mut self) -> Result<(), String> {
        self.now += 1;
        if self.now > self.limit { Err(crate::syntax::too_deep(self.limit)) } else { Ok(()) }
    }

    pub(super) fn leave(&mut self) {
        self.now = self.now.saturating_sub(1);
    }
}
