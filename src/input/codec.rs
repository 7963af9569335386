//! Compression, known by its first bytes.

use std::io::{self, BufReader, Read};

use super::bzip2;
use super::joined::{Brotli, Joined, Lz4};
use super::look::has_control;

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
    Lz4,
    Lzma,
    Brotli,
}

/// The size of the dictionary, if `head` starts as .lzma files do. They have no magic number, but few headers are in use.
fn lzma_dictionary(head: &[u8]) -> Option<usize> {
    let [..225, a, b, c, d, length @ .., 0] = *head.first_chunk::<14>()? else { return None };
    let (size, length) = (u32::from_le_bytes([a, b, c, d]), u64::from_le_bytes(length));
    let is_usual = size >= 4096 && (size % (1 << 20) == 0 || matches!(size >> size.trailing_zeros(), 1 | 3));
    (is_usual && (length == u64::MAX || length < 1 << 38)).then_some(size as usize)
}

impl Codec {
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Self::Bzip2),
            [0xFD, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [0x28, 0xB5, 0x2F, 0xFD, ..] => Some(Self::Zstd),
            [0x04, 0x22, 0x4D, 0x18, ..] | [0x02, 0x21, 0x4C, 0x18, ..] => Some(Self::Lz4),
            // zstd and lz4 have the same skippable frames.
            [0x50..=0x5F, 0x2A, 0x4D, 0x18, rest @ ..] => {
                let after = rest
                    .split_first_chunk()
                    .and_then(|(length, rest)| rest.get(u32::from_le_bytes(*length) as usize..));
                Some(if matches!(after, Some([0x04, 0x22, 0x4D, 0x18, ..])) { Self::Lz4 } else { Self::Zstd })
            }
            _ => lzma_dictionary(head).map(|_| Self::Lzma),
        }
    }

    /// The same, and brotli. That has no magic number, so it is known by decoding to text, or by its name.
    pub(super) fn of_file(name: &str, head: &[u8]) -> Option<Self> {
        let is_text = |bytes: &[u8]| {
            let start = &bytes[..bytes.len().min(256)];
            !has_control(start) && str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none())
        };
        let is_named = name.rsplit_once('.').is_some_and(|(_, last)| last.eq_ignore_ascii_case("br"));
        let decodes = || {
            let mut text = Vec::new();
            let outcome = Joined::<Brotli<_>>::new(head).take(512).read_to_end(&mut text);
            // Three stray bytes before a text can read as the start of a block that is stored as it is.
            let is_packed = || is_named || memchr::memmem::find(head, &text).is_none();
            outcome.is_ok()
                && text.len() >= 16
                && (is_text(&text) || text.get(257..262) == Some(b"ustar"))
                && is_packed()
        };
        let is_brotli = || if is_text(head) { is_named && decodes() } else { is_named || decodes() };
        Self::of(head).or_else(|| is_brotli().then_some(Self::Brotli))
    }

    /// Whether a file may have members that can be found without decoding it.
    pub(super) fn has_members(self) -> bool {
        matches!(self, Self::Gzip | Self::Bzip2 | Self::Xz | Self::Zstd)
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Lz4 => "lz4",
            Self::Lzma => "lzma",
            Self::Brotli => "brotli",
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
            (Self::Lz4 | Self::Brotli, _) => 2 * USUAL_WINDOW,
            (Self::Lzma, _) => lzma_dictionary(head).unwrap_or(USUAL_WINDOW),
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
            Self::Gzip => Box::new(Joined::<flate2::bufread::GzDecoder<_>>::new(buffered(reader))),
            Self::Lz4 => Box::new(Joined::<Lz4<_>>::new(buffered(reader))),
            Self::Lzma => Box::new(Joined::<liblzma::bufread::XzDecoder<_>>::new(buffered(reader))),
            Self::Brotli => Box::new(Joined::<Brotli<_>>::new(buffered(reader))),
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
