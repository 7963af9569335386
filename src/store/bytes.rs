//! Variable-length integers, and zstd around a payload.

use zstd::bulk::{Compressor, Decompressor};

/// What is wrong with some bytes of a store; the reader adds where.
pub(super) type Decoded<T> = Result<T, &'static str>;

/// The most that zstd can expand: a block of 128 KiB takes at least 4 bytes.
const MAX_EXPANSION: u64 = 32 << 10;

#[inline(always)]
pub(super) fn push_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// The step from `from` to `to`, small if it is short in either direction.
#[inline(always)]
pub(super) fn zigzag(from: u64, to: u64) -> u64 {
    let step = to.wrapping_sub(from) as i64;
    ((step << 1) ^ (step >> 63)) as u64
}

#[inline(always)]
pub(super) fn unzigzag(from: u64, code: u64) -> u64 {
    from.wrapping_add((code >> 1) ^ (code & 1).wrapping_neg())
}

/// Reads bytes from the front, and never past the end.
#[derive(Clone, Copy)]
pub(super) struct Bytes<'a>(pub(super) &'a [u8]);

const ENDS_EARLY: &str = "its data ends early";

impl<'a> Bytes<'a> {
    #[inline(always)]
    pub(super) fn varint(&mut self) -> Decoded<u64> {
        let (mut value, mut shift) = (0, 0);
        while shift < 64 {
            let byte = *self.0.split_off_first().ok_or(ENDS_EARLY)?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
            shift += 7;
        }
        Err("a number is too long")
    }

    #[inline(always)]
    pub(super) fn size(&mut self) -> Decoded<usize> {
        usize::try_from(self.varint()?).map_err(|_| "a length is too large")
    }

    #[inline(always)]
    pub(super) fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        self.0.split_off(..length).ok_or(ENDS_EARLY)
    }

    pub(super) fn u32(&mut self) -> Decoded<u32> {
        self.take(4).map(|bytes| u32::from_le_bytes(bytes.try_into().expect("4 bytes")))
    }

    pub(super) fn u64(&mut self) -> Decoded<u64> {
        self.take(8).map(|bytes| u64::from_le_bytes(bytes.try_into().expect("8 bytes")))
    }

    /// The `N` streams of a payload, which starts with their lengths.
    pub(super) fn streams<const N: usize>(mut self) -> Decoded<[Self; N]> {
        let (mut lengths, mut streams) = ([0; N], [Self(&[]); N]);
        for length in &mut lengths {
            *length = self.size()?;
        }
        for (stream, length) in streams.iter_mut().zip(lengths) {
            stream.0 = self.take(length)?;
        }
        Self::finished(&[self]).map(|()| streams)
    }

    pub(super) fn finished(streams: &[Self]) -> Decoded<()> {
        if streams.iter().all(|stream| stream.0.is_empty()) { Ok(()) } else { Err("it has data left over") }
    }
}

/// A compressed payload.
pub(super) struct Packed {
    pub(super) bytes: Vec<u8>,
    pub(super) payload_length: u64,
}

/// A thread's compressor.
#[derive(Default)]
pub(super) struct Packer {
    compressor: Option<Compressor<'static>>,
    frame: Vec<u8>,
    compressed: Vec<u8>,
}

impl Packer {
    /// Compresses the payload that consists of the streams' lengths and the streams.
    pub(super) fn pack(&mut self, streams: &[Vec<u8>], level: i32) -> std::io::Result<Packed> {
        /// A stream this long gets its own frame, and so its own entropy tables.
        const OWN_FRAME: usize = 256;
        let compressor = match &mut self.compressor {
            Some(compressor) => compressor,
            none => none.insert(Compressor::new(level)?),
        };
        let mut packed = Packed { bytes: Vec::new(), payload_length: 0 };
        let mut emit = |frame: &[u8]| {
            self.compressed.clear();
            self.compressed.reserve(zstd::zstd_safe::compress_bound(frame.len()));
            compressor.compress_to_buffer(frame, &mut self.compressed)?;
            packed.bytes.extend_from_slice(&self.compressed);
            packed.payload_length += frame.len() as u64;
            std::io::Result::Ok(())
        };
        self.frame.clear();
        streams.iter().for_each(|stream| push_varint(&mut self.frame, stream.len() as u64));
        for stream in streams {
            if stream.len() >= OWN_FRAME && self.frame.is_empty() {
                emit(stream)?;
                continue;
            }
            self.frame.extend_from_slice(stream);
            if self.frame.len() >= OWN_FRAME {
                emit(&self.frame)?;
                self.frame.clear();
            }
        }
        if !self.frame.is_empty() {
            emit(&self.frame)?;
        }
        Ok(packed)
    }
}

/// A thread's decompressor and buffers.
#[derive(Default)]
pub(crate) struct Unpacker {
    decompressor: Option<Decompressor<'static>>,
    pub(super) stored: Vec<u8>,
    payload: Vec<u8>,
}

/// Whether so many stored bytes can hold such a payload. It bounds what a forged length can ask for.
pub(super) fn can_hold(stored_length: u64, payload_length: u64) -> bool {
    payload_length <= stored_length.saturating_mul(MAX_EXPANSION)
}

impl Unpacker {
    /// The payload of the bytes in `stored`.
    pub(super) fn unpack(&mut self, length: u64) -> Decoded<Bytes<'_>> {
        const NO_ROOM: &str = "it does not fit in memory";
        let decompressor = match &mut self.decompressor {
            Some(decompressor) => decompressor,
            none => none.insert(Decompressor::new().map_err(|_| NO_ROOM)?),
        };
        self.payload.clear();
        self.payload.try_reserve(usize::try_from(length).map_err(|_| NO_ROOM)?).map_err(|_| NO_ROOM)?;
        match decompressor.decompress_to_buffer(&self.stored, &mut self.payload) {
            Ok(found) if found as u64 == length => Ok(Bytes(&self.payload)),
            _ => Err("it does not decompress to its stated length"),
        }
    }
}
