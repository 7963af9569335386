//! Compressed streams that are joined end to end, for the decoders that stop after one.

use std::io::{self, BufRead, ErrorKind, Read};

use brotli_decompressor::{BrotliDecompressStream, BrotliResult, BrotliState, StandardAlloc};

/// Decodes one stream, and takes no byte beyond it.
pub(super) trait Single: Read + Sized {
    type Source: BufRead;

    fn begin(source: Self::Source) -> io::Result<Self>;

    fn into_source(self) -> Self::Source;

    /// Passes what may stand between streams.
    fn skip(_source: &mut Self::Source) -> io::Result<()> {
        Ok(())
    }
}

enum State<D: Single> {
    Before(D::Source),
    Within(D),
    Ended,
    /// So that reading on after an error cannot look like a clean end.
    Failed,
}

pub(super) struct Joined<D: Single>(State<D>);

impl<D: Single> Joined<D> {
    pub(super) fn new(source: D::Source) -> Self {
        Self(State::Before(source))
    }
}

impl<D: Single> Read for Joined<D> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match &mut self.0 {
                State::Within(decoder) => match decoder.read(buffer)? {
                    0 if !buffer.is_empty() => {}
                    read => return Ok(read),
                },
                State::Ended => return Ok(0),
                State::Failed => return Err(io::Error::other("it cannot be read on after an error")),
                State::Before(_) => {}
            }
            self.0 = match std::mem::replace(&mut self.0, State::Failed) {
                State::Within(decoder) => State::Before(decoder.into_source()),
                State::Before(mut source) => {
                    D::skip(&mut source)?;
                    if source.fill_buf()?.is_empty() { State::Ended } else { State::Within(D::begin(source)?) }
                }
                state => state,
            };
        }
    }
}

/// Passes the zeros that tapes and some servers put after a gzip member.
pub(super) fn skip_padding(reader: &mut impl BufRead) -> io::Result<()> {
    loop {
        match reader.fill_buf()?.iter().take_while(|byte| **byte == 0).count() {
            0 => return Ok(()),
            zeros => reader.consume(zeros),
        }
    }
}

impl<R: BufRead> Single for flate2::bufread::GzDecoder<R> {
    type Source = R;

    fn begin(source: R) -> io::Result<Self> {
        Ok(Self::new(source))
    }

    fn into_source(self) -> R {
        self.into_inner()
    }

    fn skip(source: &mut R) -> io::Result<()> {
        skip_padding(source)
    }
}

/// For the .lzma format.
impl<R: BufRead> Single for liblzma::bufread::XzDecoder<R> {
    type Source = R;

    fn begin(source: R) -> io::Result<Self> {
        Ok(Self::new_stream(source, liblzma::stream::Stream::new_lzma_decoder(u64::MAX)?))
    }

    fn into_source(self) -> R {
        self.into_inner()
    }
}

/// lz4_flex takes the end of its input for that of a frame, which holds only for the legacy format.
pub(super) struct Unending<R> {
    source: R,
    may_end: bool,
}

impl<R: Read> Read for Unending<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.source.read(buffer)? {
            0 if !buffer.is_empty() && !self.may_end => Err(io::Error::other("it ends within a frame")),
            read => Ok(read),
        }
    }
}

pub(super) struct Lz4<R: Read>(lz4_flex::frame::FrameDecoder<Unending<R>>);

impl<R: Read> Read for Lz4<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl<R: BufRead> Single for Lz4<R> {
    type Source = R;

    fn begin(mut source: R) -> io::Result<Self> {
        let may_end = source.fill_buf()?.starts_with(&[0x02]);
        Ok(Self(lz4_flex::frame::FrameDecoder::new(Unending { source, may_end })))
    }

    fn into_source(self) -> R {
        self.0.into_inner().source
    }

    fn skip(source: &mut R) -> io::Result<()> {
        while let [0x50..=0x5F, ..] = source.fill_buf()? {
            let mut header = [0; 8];
            source.read_exact(&mut header)?;
            let [_, 0x2A, 0x4D, 0x18, length @ ..] = header else { return Err(io::Error::other("expected a frame")) };
            let length = u32::from_le_bytes(length).into();
            if io::copy(&mut source.take(length), &mut io::sink())? < length {
                return Err(ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(())
    }
}

pub(super) struct Brotli<R> {
    source: R,
    state: Box<BrotliState<StandardAlloc, StandardAlloc, StandardAlloc>>,
    has_ended: bool,
}

impl<R: BufRead> Read for Brotli<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (mut room, mut written) = (buffer.len(), 0);
        while written == 0 && room > 0 && !self.has_ended {
            let input = self.source.fill_buf()?;
            let (mut left, mut taken, is_last) = (input.len(), 0, input.is_empty());
            let outcome = BrotliDecompressStream(
                &mut left,
                &mut taken,
                input,
                &mut room,
                &mut written,
                buffer,
                &mut 0,
                &mut self.state,
            );
            self.source.consume(taken);
            match outcome {
                BrotliResult::ResultSuccess => self.has_ended = true,
                BrotliResult::ResultFailure => return Err(ErrorKind::InvalidData.into()),
                BrotliResult::NeedsMoreInput if is_last && written == 0 => return Err(ErrorKind::UnexpectedEof.into()),
                _ => {}
            }
        }
        Ok(written)
    }
}

impl<R: BufRead> Single for Brotli<R> {
    type Source = R;

    fn begin(source: R) -> io::Result<Self> {
        let allocator = StandardAlloc::default;
        Ok(Self {
            source,
            state: Box::new(BrotliState::new_strict(allocator(), allocator(), allocator())),
            has_ended: false,
        })
    }

    fn into_source(self) -> R {
        self.source
    }
}
