//! Compressing on all cores into a single stream, since many readers stop in silence after the first.

mod blocks;
mod bzip2;
mod gzip;
mod xz;

use std::io::{self, Write};
use std::path::Path;
use std::str::FromStr;

use zstd::zstd_safe::CParameter;

use crate::error::{About, Error, Result};
use crate::resources::Resources;
use crate::store::OUTPUT;
use blocks::Blocks;

/// A compression that is written. It parses from its name or its extension.
///
/// The bytes that it gives do not depend on the threads or the memory.
///
/// ```
/// use quadmill::{Compression, Converter, Format, Parser, Resources};
///
/// let mut packed = Vec::new();
/// Compression::Gzip.compress(&Resources::new(), &mut packed, |resources, out| {
///     Converter::new(Parser::new().resources(resources), Format::Turtle).convert(["datasets/sample.nt"], out)
/// })?;
/// assert!(packed.starts_with(b"\x1F\x8B"));
/// # Ok::<(), quadmill::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// `gz`, at level 6.
    Gzip,
    /// `bz2`, at level 9.
    Bzip2,
    /// `xz`, at level 3, which takes a third of the memory of the usual one.
    Xz,
    /// `zst`, at level 3.
    Zstd,
}

impl FromStr for Compression {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &*name.to_ascii_lowercase() {
            "gz" | "gzip" => Ok(Self::Gzip),
            "bz2" | "bzip2" => Ok(Self::Bzip2),
            "xz" => Ok(Self::Xz),
            "zst" | "zstd" => Ok(Self::Zstd),
            _ => {
                Err(Error::Refused(format!("no compression named {name:?} is written; there are gz, bz2, xz and zst")))
            }
        }
    }
}

impl Compression {
    /// The one that a file's name ends in.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        path.as_ref().extension()?.to_str()?.parse().ok()
    }

    /// Compresses into `out` all that `produce` writes. That gets what is left of `resources`.
    pub fn compress<T>(
        self,
        resources: &Resources,
        out: impl Write + Send,
        produce: impl FnOnce(Resources, &mut (dyn Write + Send)) -> Result<T>,
    ) -> Result<T> {
        let (threads, rest) = self.share(resources);
        let mut compressor = Compressor::new(Some(self), threads, out).about(OUTPUT)?;
        let produced = produce(rest, &mut compressor)?;
        compressor.finish().and_then(|mut out| out.flush()).about(OUTPUT).map(|()| produced)
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Gzip => "gz",
            Self::Bzip2 => "bz2",
            Self::Xz => "xz",
            Self::Zstd => "zst",
        }
    }

    /// The threads that half of the workspace can feed, and the resources that they leave.
    pub(crate) fn share(self, resources: &Resources) -> (usize, Resources) {
        let thread_bytes = match self {
            Self::Gzip => 4 << 20,
            Self::Bzip2 => 11 << 20,
            Self::Xz => 56 << 20,
            Self::Zstd => 14 << 20,
        };
        let threads = (resources.workspace() / 2 / thread_bytes).clamp(1, resources.thread_count());
        (threads, resources.beside(threads * thread_bytes))
    }
}

pub(crate) enum Compressor<W: Write> {
    Plain(W),
    Gzip(Blocks<gzip::Gzip, W>),
    Bzip2(Blocks<bzip2::Bzip2, W>),
    Xz(xz::Xz<W>),
    Zstd(zstd::Encoder<'static, W>),
}

impl<W: Write> Compressor<W> {
    pub(crate) fn new(compression: Option<Compression>, threads: usize, out: W) -> io::Result<Self> {
        Ok(match compression {
            None => Self::Plain(out),
            Some(Compression::Gzip) => Self::Gzip(Blocks::new(threads, out)?),
            Some(Compression::Bzip2) => Self::Bzip2(Blocks::new(threads, out)?),
            Some(Compression::Xz) => Self::Xz(xz::Xz::new(threads, out)?),
            Some(Compression::Zstd) => {
                let mut encoder = zstd::Encoder::new(out, 0)?;
                encoder.include_checksum(true)?;
                encoder.multithread(threads as u32)?;
                encoder.set_parameter(CParameter::JobSize(2 << 20))?;
                Self::Zstd(encoder)
            }
        })
    }

    pub(crate) fn finish(self) -> io::Result<W> {
        match self {
            Self::Plain(out) => Ok(out),
            Self::Gzip(blocks) => blocks.finish(),
            Self::Bzip2(blocks) => blocks.finish(),
            Self::Xz(encoder) => encoder.finish(),
            Self::Zstd(encoder) => encoder.finish(),
        }
    }
}

impl<W: Write> Write for Compressor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Plain(out) => out.write(bytes),
            Self::Gzip(blocks) => blocks.write(bytes),
            Self::Bzip2(blocks) => blocks.write(bytes),
            Self::Xz(encoder) => encoder.write(bytes),
            Self::Zstd(encoder) => encoder.write(bytes),
        }
    }

    /// Only finishing ends a block, so that the bytes do not depend on who flushes when.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    /// Each of these stops after one stream.
    fn reader(compression: Compression, packed: &[u8]) -> Box<dyn Read + '_> {
        match compression {
            Compression::Gzip => Box::new(flate2::read::GzDecoder::new(packed)),
            Compression::Bzip2 => Box::new(::bzip2::read::BzDecoder::new(packed)),
            Compression::Xz => Box::new(liblzma::read::XzDecoder::new(packed)),
            Compression::Zstd => Box::new(zstd::Decoder::new(packed).unwrap().single_frame()),
        }
    }

    #[test]
    fn a_stream_that_is_given_up_does_not_look_whole() {
        for compression in [Compression::Gzip, Compression::Bzip2, Compression::Xz, Compression::Zstd] {
            let mut packed = Vec::new();
            let fail = |_, out: &mut (dyn Write + Send)| {
                out.write_all(&b"some text ".repeat(300_000)).unwrap();
                Err::<(), _>(Error::Cancelled)
            };
            compression.compress(&Resources::new(), &mut packed, fail).unwrap_err();
            assert!(reader(compression, &packed).read_to_end(&mut Vec::new()).is_err(), "{compression:?}");
        }
    }

    #[test]
    fn one_stream_holds_it_all_and_is_the_same_on_any_threads() {
        let mut random = fastrand::Rng::with_seed(18);
        // Runs of four are what bzip2 expands most.
        let runs: Vec<u8> = (0..600_000).flat_map(|index| [index as u8 % 2 * 8 + random.u8(..8); 4]).collect();
        let noise: Vec<u8> = (0..1 << 20).map(|_| random.u8(..)).collect();
        for text in [&runs[..], &noise, b"a", b""] {
            for compression in [Compression::Gzip, Compression::Bzip2, Compression::Xz, Compression::Zstd] {
                let [one, three] = [(1, 1 << 30), (3, 70_001)].map(|(threads, piece)| {
                    let mut compressor = Compressor::new(Some(compression), threads, Vec::new()).unwrap();
                    text.chunks(piece).for_each(|piece| compressor.write_all(piece).unwrap());
                    compressor.finish().unwrap()
                });
                let mut back = Vec::new();
                reader(compression, &one).read_to_end(&mut back).unwrap();
                assert!(one == three && back == text, "{compression:?} of {} bytes", text.len());
            }
        }
    }
}
