//! Cutting a stream into blocks of one length, which are compressed apart and joined in order.

use std::collections::VecDeque;
use std::io::{self, Write};

use crossbeam_channel::Receiver;

/// A format whose blocks depend on no other.
pub(crate) trait Codec: Default {
    const BLOCK_BYTES: usize;
    const HEADER: &[u8];
    type Packed: Send + 'static;

    /// `text` is not empty.
    fn pack(text: &[u8]) -> io::Result<Self::Packed>;
    /// What is to be written for the next block.
    fn join(&mut self, packed: Self::Packed) -> Vec<u8>;
    fn trailer(self) -> Vec<u8>;
}

pub(crate) struct Blocks<C: Codec, W> {
    out: W,
    codec: C,
    open: Vec<u8>,
    /// With one thread there is none, and the caller's does the work.
    pool: Option<rayon::ThreadPool>,
    /// What goes before the next block.
    header: &'static [u8],
    under_way: VecDeque<Receiver<io::Result<C::Packed>>>,
}

impl<C: Codec, W: Write> Blocks<C, W> {
    pub(super) fn new(threads: usize, out: W) -> io::Result<Self> {
        let pool = (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool.transpose().map_err(io::Error::other)?;
        Ok(Self { out, codec: C::default(), open: Vec::new(), pool, header: C::HEADER, under_way: VecDeque::new() })
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = bytes.len().min(C::BLOCK_BYTES - self.open.len());
        self.open.reserve_exact(C::BLOCK_BYTES - self.open.len());
        self.open.extend_from_slice(&bytes[..taken]);
        if self.open.len() == C::BLOCK_BYTES {
            self.close_block();
            self.write_all_but(self.pool.as_ref().map_or(0, |pool| 2 * pool.current_num_threads()))?;
        }
        Ok(taken)
    }

    fn close_block(&mut self) {
        let (text, (sender, receiver)) = (std::mem::take(&mut self.open), crossbeam_channel::bounded(1));
        let pack = move || _ = sender.send(C::pack(&text));
        match &self.pool {
            Some(pool) => pool.spawn_fifo(pack),
            None => pack(),
        }
        self.under_way.push_back(receiver);
    }

    fn write_all_but(&mut self, blocks: usize) -> io::Result<()> {
        self.out.write_all(std::mem::take(&mut self.header))?;
        for receiver in self.under_way.drain(..self.under_way.len().saturating_sub(blocks)) {
            self.out.write_all(&self.codec.join(receiver.recv().map_err(io::Error::other)??))?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<W> {
        if !self.open.is_empty() {
            self.close_block();
        }
        self.write_all_but(0)?;
        self.out.write_all(&self.codec.trailer()).map(|()| self.out)
    }
}
