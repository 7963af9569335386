//! A bzip2 decoder that decodes blocks in parallel.
//!
//! Blocks are independent, but nothing records where they start. [`ahead`] guesses by searching for their magic
//! number. The [`Decoder`] walks the true structure of the file, uses a guess only if it starts exactly where the
//! previous block ended, and otherwise decodes the block itself. Wrong guesses therefore cost time and nothing else.

mod ahead;
mod bits;
mod block;
mod bwt;
mod column;
mod format;
mod huffman;
mod randomised;
mod runs;
#[cfg(test)]
mod tests;
mod window;

use std::io::{self, ErrorKind, Read};

pub(super) use ahead::{MAGIC_REACH, likely_blocks};

use ahead::Lookahead;
use bits::Bits;
use block::{Block, MAX_COMPRESSED, Workspace};
use format::{BLOCK_MAGIC, END_MAGIC, Fault, MAX_LEN};
use runs::{Cursor, Text};
use window::Window;

/// The most memory that a decoding thread needs: 6 MB of work space, two finished blocks of up to 1.7 MB, and two
/// copies of 1 MB of input. When there are workers, the reading thread can need as much as one more.
pub(super) const MEMORY_PER_THREAD: usize = 12 << 20;

enum State {
    BetweenStreams,
    InStream {
        block_limit: usize,
        /// Combines those of the stream's blocks so far. It is unknown if the first ones were not read.
        crc: Option<u32>,
    },
    Finished,
    /// Kept so that reading on after an error cannot look like a clean end.
    Failed(ErrorKind, String),
}

/// Decompresses one or more concatenated bzip2 streams.
pub(super) struct Decoder<R> {
    window: Window<R>,
    /// The bits of input that have been accepted.
    position: u64,
    state: State,
    lookahead: Lookahead,
    workspace: Workspace,
    text: Text,
    cursor: Cursor,
    /// The end of a stream whose first blocks were not read: its bit, and the combined CRC that it states.
    pub(super) unchecked_end: Option<(u64, u32)>,
}

impl<R: Read> Decoder<R> {
    /// `reader` is read only on the caller's thread. Workers start if `threads > 1` and there are several blocks.
    pub(super) fn new(reader: R, threads: usize) -> Self {
        Self {
            window: Window::new(reader),
            position: 0,
            state: State::BetweenStreams,
            lookahead: Lookahead::new(threads),
            workspace: Workspace::default(),
            text: Text::default(),
            cursor: Cursor::default(),
            unchecked_end: None,
        }
    }

    /// For a `reader` that starts within a stream, `bit` bits before a block.
    pub(super) fn at_block(reader: R, bit: u64, threads: usize) -> Self {
        Self { position: bit, state: State::InStream { block_limit: MAX_LEN, crc: None }, ..Self::new(reader, threads) }
    }

    /// In bits.
    pub(super) fn position(&self) -> u64 {
        self.position
    }

    /// Returns 0 at the end of the block at hand.
    pub(super) fn read_block(&mut self, out: &mut [u8]) -> usize {
        self.text.expand(&mut self.cursor, out)
    }

    /// Goes on to the next block, if there is one, and returns the bit at which it starts.
    pub(super) fn next_block(&mut self) -> io::Result<Option<u64>> {
        loop {
            self.window.release(self.position / 8);
            let (start, was_in_stream) = (self.position, matches!(self.state, State::InStream { .. }));
            let next = match self.state {
                State::BetweenStreams => self.stream_header(),
                State::InStream { block_limit, crc } => self.stream_item(block_limit, crc),
                State::Finished => return Ok(None),
                State::Failed(kind, ref message) => return Err(io::Error::new(kind, message.clone())),
            };
            self.state = next.inspect_err(|error| self.state = State::Failed(error.kind(), error.to_string()))?;
            if was_in_stream && matches!(self.state, State::InStream { .. }) {
                return Ok(Some(start));
            }
        }
    }

    fn stream_header(&mut self) -> io::Result<State> {
        let first = self.position == 0;
        let fault = match *self.window.get(self.position / 8, 4)? {
            [b'B', b'Z', b'h', level @ b'1'..=b'9'] => {
                self.position += 32;
                return Ok(State::InStream { block_limit: usize::from(level - b'0') * 100_000, crc: Some(0) });
            }
            [] | [0, ..] if !first => return self.padding(),
            ref start if b"BZh".starts_with(start) => Fault::Truncated,
            _ if first => Fault::Corrupt("there is no stream header"),
            _ => TRAILING_GARBAGE,
        };
        Err(self.error(fault))
    }

    fn padding(&mut self) -> io::Result<State> {
        loop {
            let bytes = self.window.get(self.position / 8, 4096)?;
            if bytes.is_empty() {
                return Ok(State::Finished);
            }
            let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
            if zeros == 0 {
                return Err(self.error(TRAILING_GARBAGE));
            }
            self.position += zeros as u64 * 8;
            self.window.release(self.position / 8);
        }
    }

    /// Reads a block or the end of the stream.
    fn stream_item(&mut self, block_limit: usize, crc: Option<u32>) -> io::Result<State> {
        let mut bits = Bits::new(self.window.get(self.position / 8, 11)?, (self.position % 8) as u32);
        let (magic, stored_crc) = (bits.take(48), bits.take(32) as u32);
        let fault = match magic {
            _ if bits.overrun() => Fault::Truncated,
            BLOCK_MAGIC => {
                let block = self.block()?;
                if block.text.coded_len() <= block_limit {
                    self.position += block.bits;
                    (self.text, self.cursor) = (block.text, Cursor::default());
                    return Ok(State::InStream { block_limit, crc: crc.map(|crc| crc.rotate_left(1) ^ block.crc) });
                }
                Fault::Corrupt("a block is longer than its stream allows")
            }
            END_MAGIC if crc.is_none_or(|crc| crc == stored_crc) => {
                if crc.is_none() {
                    self.unchecked_end = Some((self.position, stored_crc));
                }
                self.position = (self.position + 80).next_multiple_of(8);
                return Ok(State::BetweenStreams);
            }
            END_MAGIC => Fault::Corrupt("a stream's combined CRC does not match"),
            _ => Fault::Corrupt("expected a block or the end of the stream"),
        };
        Err(self.error(fault))
    }

    fn block(&mut self) -> io::Result<Block> {
        if let Some(block) = self.lookahead.take(&mut self.window, self.position)? {
            return Ok(block);
        }
        let bytes = self.window.get(self.position / 8, MAX_COMPRESSED)?;
        let fault = match self.workspace.decode(bytes, (self.position % 8) as u32) {
            Ok(block) => return Ok(block),
            Err(Fault::Truncated) if bytes.len() == MAX_COMPRESSED => Fault::Corrupt("a block does not end"),
            Err(fault) => fault,
        };
        Err(self.error(fault))
    }

    fn error(&self, fault: Fault) -> io::Error {
        match fault {
            Fault::Truncated => io::Error::new(ErrorKind::UnexpectedEof, "the bzip2 data is truncated"),
            Fault::Corrupt(reason) => {
                let message = format!("invalid bzip2 data at byte {}: {reason}", self.position / 8);
                io::Error::new(ErrorKind::InvalidData, message)
            }
        }
    }
}

const TRAILING_GARBAGE: Fault = Fault::Corrupt("trailing garbage after the last stream");

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            let len = self.read_block(out);
            if len > 0 || out.is_empty() || self.next_block()?.is_none() {
                return Ok(len);
            }
        }
    }
}
