//! xz, on the threads of liblzma.
//!
//! That crate's writer finishes its stream when it is dropped. After an error this would take
//! seconds, and make a part of the text look whole.

use std::io::{self, Write};

use liblzma::stream::{Action, Check, MtStreamBuilder, Status, Stream};

const PACKED_AT_ONCE: usize = 64 << 10;

pub(crate) struct Xz<W> {
    stream: Stream,
    packed: Vec<u8>,
    out: W,
}

impl<W: Write> Xz<W> {
    pub(super) fn new(threads: usize, out: W) -> io::Result<Self> {
        let mut builder = MtStreamBuilder::new();
        builder.preset(3).check(Check::Crc64).block_size(8 << 20).threads(threads as u32);
        Ok(Self { stream: builder.encoder()?, packed: Vec::with_capacity(PACKED_AT_ONCE), out })
    }

    /// Waits until the stream has taken some text or given some bytes.
    fn step(&mut self, text: &[u8], action: Action) -> io::Result<Status> {
        self.packed.clear();
        let status = self.stream.process_vec(text, &mut self.packed, action)?;
        self.out.write_all(&self.packed).map(|()| status)
    }

    pub(super) fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let before = self.stream.total_in();
        while !text.is_empty() && self.stream.total_in() == before {
            self.step(text, Action::Run)?;
        }
        Ok((self.stream.total_in() - before) as usize)
    }

    pub(super) fn finish(mut self) -> io::Result<W> {
        while self.step(&[], Action::Finish)? != Status::StreamEnd {}
        Ok(self.out)
    }
}
