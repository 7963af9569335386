//! Compression, known by its magic bytes.

use std::io::{self, BufRead, BufReader, Read};

use super::bzip2;

/// Large enough to make system calls rare.
const BUFFER: usize = 128 << 10;

/// The largest window that zstd has, as a power of two.
pub(super) const ZSTD_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Codec {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Codec {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            // A zstd file may start with a skippable frame.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
        }
    }

    /// The threads that the decoder can use within `budget` bytes.
    pub(super) fn threads(self, available: usize, budget: usize) -> usize {
        if self == Self::Bzip2 { available.min(budget / bzip2::MEMORY_PER_THREAD).max(1) } else { 1 }
    }

    /// About how much memory decoding takes: mostly the window that the header asks for.
    pub(super) fn memory(self, head: &[u8], threads: usize) -> usize {
        const USUAL_WINDOW: usize = 8 << 20;
        let window = match (self, head) {
            (Self::Gzip, _) => 64 << 10,
            (Self::Bzip2, _) => threads * bzip2::MEMORY_PER_THREAD,
            // The LZMA2 filter of the first block, with the size of its dictionary.
            (Self::Xz, _) => {
                match head.get(14..40).and_then(|block| block.windows(3).find(|at| at[..2] == [0x21, 1])) {
                    Some([_, _, bits @ ..38]) => usize::from(2 | bits & 1) << (bits / 2 + 11),
                    _ => USUAL_WINDOW,
                }
            }
            (Self::Zstd, _) => {
                let stated = match head {
                    [0x28, _, _, _, flags, window @ ..0xA8, ..] if flags & 0x20 == 0 => {
                        Some((8 + u64::from(window & 7)) << (7 + (window >> 3)))
                    }
                    _ => None,
                };
                let content = head.starts_with(&[0x28]).then(|| zstd::zstd_safe::get_frame_content_size(head).ok()?);
                stated
                    .into_iter()
                    .chain(content.flatten())
                    .min()
                    .map_or(USUAL_WINDOW, |size| size.min(1 << 31) as usize)
            }
        };
        window + 2 * BUFFER
    }

    /// All members, streams or frames of `reader`, decoded.
    pub(super) fn decode<'r>(self, reader: Box<dyn Read + 'r>, threads: usize) -> io::Result<Box<dyn Read + 'r>> {
        let buffered = |reader| BufReader::with_capacity(BUFFER, reader);
        let decoder: Box<dyn Read + 'r> = match self {
            Self::Gzip => Box::new(GzipMembers(Some(flate2::bufread::GzDecoder::new(buffered(reader))))),
            Self::Bzip2 => Box::new(bzip2::Decoder::new(reader, threads)),
            Self::Xz => Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(buffered(reader))),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(buffered(reader))?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Box::new(decoder)
            }
        };
        Ok(Box::new(Blamed(decoder, self.name())))
    }
}

/// An error of a decoder, as opposed to one of the device below it.
#[derive(Debug)]
struct Corrupt(&'static str, String);

impl std::fmt::Display for Corrupt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the {} data is truncated or corrupt ({})", self.0, self.1)
    }
}

impl std::error::Error for Corrupt {}

/// Puts an error down to damaged data in `format`, unless it came from further below.
pub(super) fn blame(format: &'static str, error: io::Error) -> io::Error {
    if error.raw_os_error().is_some()
        || error.kind() == io::ErrorKind::Unsupported
        || error.get_ref().is_some_and(|inner| inner.is::<Corrupt>())
    {
        return error;
    }
    io::Error::new(io::ErrorKind::InvalidData, Corrupt(format, error.to_string()))
}

/// A reader whose errors name the format that it decodes.
pub(super) struct Blamed<R>(pub(super) R, pub(super) &'static str);

impl<R: Read> Read for Blamed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| blame(self.1, error))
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

/// Reads member after member.
struct GzipMembers<R>(Option<flate2::bufread::GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(buffer)?;
            if read > 0 || buffer.is_empty() {
                return Ok(read);
            }
            skip_padding(member.get_mut())?;
            let more = !member.get_mut().fill_buf()?.is_empty();
            self.0 = self.0.take().filter(|_| more).map(|ended| flate2::bufread::GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}
