//! Where the members of a file start, whatever its format.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::decoder::{MemberDecoder, Search};
use super::{bzip2, gzip, xz, zstd};
use crate::input::codec::Codec;
use crate::input::data::Data;

/// A compressed file. Its first byte is always a start.
pub(super) struct Framing<'a> {
    pub(super) codec: Codec,
    pub(super) data: Data<'a>,
    xz_blocks: Arc<[xz::Block]>,
}

impl<'a> Framing<'a> {
    /// `None` if it is known to have no second member that can be found.
    pub(super) fn new(codec: Codec, data: &Data<'a>) -> Option<Self> {
        let xz_blocks = match codec {
            Codec::Xz => xz::blocks(data).filter(|blocks| blocks.len() > 1)?,
            _ if codec.has_members() => Arc::new([]),
            _ => return None,
        };
        Some(Self { codec, data: data.clone(), xz_blocks })
    }

    /// The first start `within`, found without reading what lies far before.
    pub(super) fn first_start(&self, within: Range<u64>) -> io::Result<Option<u64>> {
        match self.codec {
            _ if within.contains(&0) => Ok(Some(0)),
            Codec::Gzip => gzip::first_start(&self.data, within),
            Codec::Bzip2 => bzip2::first_start(&self.data, within),
            Codec::Zstd => zstd::first_start(&self.data, within),
            _ => {
                let next = self.xz_blocks.get(self.xz_blocks.partition_point(|block| block.start < within.start));
                Ok(next.map(|block| block.start).filter(|start| *start < within.end))
            }
        }
    }

    /// The same, going on from a search that began at an earlier start. It is moved past what has none.
    pub(super) fn search(&self, search: &mut Search, within: Range<u64>) -> io::Result<Option<u64>> {
        if self.codec == Codec::Zstd {
            return zstd::search(&self.data, search, within);
        }
        self.first_start(within.start.max(std::mem::replace(&mut search.at, within.end))..within.end)
    }

    /// Whether a search finds the member that truly starts at `at`.
    pub(super) fn is_start(&self, at: u64) -> io::Result<bool> {
        match self.codec {
            Codec::Gzip => gzip::is_start(&self.data, at),
            Codec::Zstd => zstd::is_start(&self.data, at),
            _ => Ok(true),
        }
    }

    /// About how much memory decoding from `at` takes.
    pub(super) fn memory(&self, at: u64, threads: usize) -> usize {
        // A block of xz says so itself, but it is looked for after the header of a stream.
        let at = if self.codec == Codec::Xz { at.saturating_sub(12) } else { at };
        self.codec.memory(&self.data.read_at(at, 64).unwrap_or_default(), threads)
    }

    pub(super) fn decoder(&self, at: u64, threads: usize) -> io::Result<Box<dyn MemberDecoder + 'a>> {
        Ok(match self.codec {
            Codec::Gzip => Box::new(gzip::Decoder::new(&self.data, at)),
            Codec::Bzip2 => Box::new(bzip2::Decoder::new(&self.data, at, threads)?),
            Codec::Xz => Box::new(xz::Decoder::new(&self.data, &self.xz_blocks, at)?),
            Codec::Zstd => Box::new(zstd::Decoder::new(&self.data, at)?),
            Codec::Lz4 | Codec::Lzma | Codec::Brotli => unreachable!("a framing is made only where there are members"),
        })
    }
}
