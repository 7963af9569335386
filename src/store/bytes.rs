//! Variable-length integers, and zstd around a payload.

use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::{CParameter, Strategy};

/// The level at which each stream has a [`Tuning`].
pub(crate) const DEFAULT_LEVEL: i32 = 3;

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

/// Writes numbers to a buffer that is sure to have room.
pub(super) struct Varints<'a> {
    room: &'a mut [u8],
    pub(super) length: usize,
}

impl<'a> Varints<'a> {
    /// With room for `count` numbers.
    pub(super) fn new(buffer: &'a mut Vec<u8>, count: usize) -> Self {
        const LONGEST: usize = 10;
        if buffer.len() < count * LONGEST {
            // Only the pages that are written become resident.
            *buffer = vec![0; count * LONGEST];
        }
        Self { room: buffer, length: 0 }
    }

    /// For a number that mostly takes one byte.
    #[inline(always)]
    pub(super) fn push_small(&mut self, value: u64) {
        if value >= 0x80 {
            return self.push(value);
        }
        self.room[self.length] = value as u8;
        self.length += 1;
    }

    /// For one whose length cannot be foreseen. Up to four bytes it does not branch on that.
    #[inline(always)]
    pub(super) fn push(&mut self, mut value: u64) {
        let mut at = self.length;
        while value >= 1 << 28 {
            self.room[at] = value as u8 | 0x80;
            (at, value) = (at + 1, value >> 7);
        }
        let value = value as u32;
        // Its highest bit, divided by 7.
        let more = (value | 1).ilog2() * 37 / 256;
        let spread = value & 0x7F | value << 1 & 0x7F00 | value << 2 & 0x7F_0000 | value << 3 & 0x7F00_0000;
        self.room[at..at + 4].copy_from_slice(&(spread | 0x80_8080 >> (24 - 8 * more)).to_le_bytes());
        self.length = at + 1 + more as usize;
    }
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

/// zstd's own choice for its default level suits files. These find nearly as much in a block, in two thirds of the time.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tuning {
    /// The shortest repeat that is looked for.
    min_match: u32,
    hash_log: u32,
}

impl Tuning {
    pub(super) const TEXT: Self = Self { min_match: 6, hash_log: 16 };
    /// Small numbers, in which a short repeat is chance and costs more than its bytes.
    pub(super) const BYTES: Self = Self { min_match: 7, hash_log: 13 };
    /// Numbers of several bytes.
    pub(super) const STEPS: Self = Self { min_match: 5, hash_log: 15 };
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
    pub(super) fn pack<const N: usize>(
        &mut self,
        streams: [&[u8]; N],
        tunings: [Tuning; N],
        level: i32,
    ) -> std::io::Result<Packed> {
        /// A stream this long gets its own frame, and so its own entropy tables.
        const OWN_FRAME: usize = 256;
        let compressor = match &mut self.compressor {
            Some(compressor) => compressor,
            none => none.insert(Compressor::new(level)?),
        };
        let mut packed = Packed { bytes: Vec::new(), payload_length: 0 };
        let mut emit = |frame: &[u8], Tuning { min_match, hash_log }| {
            if level == DEFAULT_LEVEL {
                let parameters = [
                    CParameter::Strategy(Strategy::ZSTD_fast),
                    CParameter::MinMatch(min_match),
                    CParameter::HashLog(hash_log),
                ];
                parameters.into_iter().try_for_each(|parameter| compressor.set_parameter(parameter))?;
            }
            self.compressed.clear();
            self.compressed.reserve(zstd::zstd_safe::compress_bound(frame.len()));
            compressor.compress_to_buffer(frame, &mut self.compressed)?;
            packed.bytes.extend_from_slice(&self.compressed);
            packed.payload_length += frame.len() as u64;
            std::io::Result::Ok(())
        };
        self.frame.clear();
        streams.iter().for_each(|stream| push_varint(&mut self.frame, stream.len() as u64));
        for (stream, tuning) in streams.into_iter().zip(tunings) {
            if stream.len() >= OWN_FRAME && self.frame.is_empty() {
                emit(stream, tuning)?;
                continue;
            }
            self.frame.extend_from_slice(stream);
            if self.frame.len() >= OWN_FRAME {
                emit(&self.frame, tuning)?;
                self.frame.clear();
            }
        }
        if !self.frame.is_empty() {
            emit(&self.frame, Tuning::STEPS)?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_length_are_written_alike() {
        let values: Vec<u64> = (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, u64::MAX >> bit]).collect();
        let (mut buffer, mut expected) = (Vec::new(), Vec::new());
        let mut varints = Varints::new(&mut buffer, 2 * values.len());
        for value in values {
            varints.push(value);
            varints.push_small(value);
            (0..2).for_each(|_| push_varint(&mut expected, value));
        }
        let length = varints.length;
        assert_eq!(buffer[..length], expected);
    }
}
