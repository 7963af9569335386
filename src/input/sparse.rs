//! The sparse members of pax archives, in GNU's formats 0.0, 0.1 and 1.0.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;

/// What the extended header of a member says of its holes.
#[derive(Default)]
pub(super) struct Sparseness {
    pub(super) name: Option<Vec<u8>>,
    /// Set if it is sparse.
    pub(super) size: Option<u64>,
    /// The offset and the length of each piece.
    map: Vec<u64>,
    is_map_in_data: bool,
}

fn malformed() -> io::Error {
    io::Error::other("the map of a sparse member is malformed")
}

fn number(digits: &[u8]) -> io::Result<u64> {
    str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).ok_or_else(malformed)
}

/// Decimal numbers, one on each line, after their count and up to the end of a block.
fn read_map(data: &mut impl Read) -> io::Result<Vec<u64>> {
    let (mut numbers, mut digits, mut block) = (Vec::<u64>::new(), Vec::new(), [0; 512]);
    loop {
        data.read_exact(&mut block)?;
        for byte in block {
            match byte {
                b'\n' => numbers.push(number(&std::mem::take(&mut digits))?),
                _ if digits.len() < 20 => digits.push(byte),
                _ => return Err(malformed()),
            }
            if numbers.first().is_some_and(|count| count.saturating_mul(2) == numbers.len() as u64 - 1) {
                return Ok(numbers.split_off(1));
            }
        }
    }
}

impl Sparseness {
    pub(super) fn of(entry: &mut tar::Entry<'_, impl Read>) -> io::Result<Self> {
        let mut found = Self::default();
        for extension in entry.pax_extensions()?.into_iter().flatten().flatten() {
            let value = extension.value_bytes();
            match extension.key_bytes().strip_prefix(b"GNU.sparse.") {
                Some(b"name") => found.name = Some(value.to_vec()),
                Some(b"size" | b"realsize") => found.size = Some(number(value)?),
                Some(b"major") => found.is_map_in_data = value == b"1",
                Some(b"offset" | b"numbytes") => found.map.push(number(value)?),
                Some(b"map") => found.map = value.split(|byte| *byte == b',').map(number).collect::<io::Result<_>>()?,
                _ => {}
            }
        }
        Ok(found)
    }

    /// The content that `data` stands for.
    pub(super) fn fill<R: Read>(self, mut data: R) -> io::Result<Filled<R>> {
        let map = if self.is_map_in_data { read_map(&mut data)? } else { self.map };
        let (size, (pairs, [])) = (self.size.unwrap_or(0), map.as_chunks()) else { return Err(malformed()) };
        let pieces = pairs.iter().map(|[start, length]| *start..start.saturating_add(*length));
        let pieces: VecDeque<_> = pieces.chain(std::iter::once(size..size)).collect();
        match pieces.iter().flat_map(|piece| [piece.start, piece.end]).is_sorted() {
            true => Ok(Filled { data, pieces, at: 0 }),
            false => Err(malformed()),
        }
    }
}

/// Has zeros between the pieces.
pub(super) struct Filled<R> {
    data: R,
    pieces: VecDeque<Range<u64>>,
    at: u64,
}

impl<R: Read> Read for Filled<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.pieces.front().is_some_and(|piece| piece.end == self.at) {
            self.pieces.pop_front();
        }
        let Some(piece) = self.pieces.front().filter(|_| !buffer.is_empty()) else { return Ok(0) };
        let read = match piece.contains(&self.at) {
            true => self.data.by_ref().take(piece.end - self.at).read(buffer)?,
            false => io::repeat(0).take(piece.start - self.at).read(buffer)?,
        };
        self.at += read as u64;
        if read == 0 { Err(malformed()) } else { Ok(read) }
    }
}
