//! The parts of an HDT file. Each starts with its length, so it is gathered in a temporary file first.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use crate::rdf::hdt::{self, CRC8, CRC16, CRC32, push_vbyte};
use crate::rdf::term::common_prefix;

/// As other writers have it.
pub(super) const BLOCK_STRINGS: u64 = 16;

pub(super) fn write_control(out: &mut impl Write, (kind, format): (u8, &str), properties: &str) -> io::Result<()> {
    let bytes = [hdt::MAGIC, &[kind], format.as_bytes(), b"\0", properties.as_bytes(), b"\0"].concat();
    out.write_all(&[&bytes[..], &CRC16.checksum(&bytes).to_le_bytes()].concat())
}

fn write_fields(out: &mut impl Write, lead: &[u8], numbers: &[u64]) -> io::Result<()> {
    let mut bytes = lead.to_vec();
    numbers.iter().for_each(|number| push_vbyte(&mut bytes, *number));
    bytes.push(CRC8.checksum(&bytes));
    out.write_all(&bytes)
}

fn rewound(spool: BufWriter<File>) -> io::Result<File> {
    let mut file = spool.into_inner()?;
    file.rewind().map(|()| file)
}

/// Copies a spool, and its checksum after it.
fn write_data(out: &mut impl Write, spool: BufWriter<File>) -> io::Result<()> {
    let (mut file, mut digest, mut buffer) = (rewound(spool)?, CRC32.digest(), vec![0; 256 << 10]);
    loop {
        match file.read(&mut buffer)? {
            0 => return out.write_all(&digest.finalize().to_le_bytes()),
            read => {
                digest.update(&buffer[..read]);
                out.write_all(&buffer[..read])?;
            }
        }
    }
}

/// Numbers of one width, lowest bit first.
pub(super) struct Packed {
    spool: BufWriter<File>,
    width: u32,
    pub(super) count: u64,
    pending: (u128, u32),
}

impl Packed {
    /// For numbers up to `largest`.
    pub(super) fn new(file: File, largest: u64) -> Self {
        Self {
            spool: BufWriter::new(file),
            width: (u64::BITS - largest.leading_zeros()).max(1),
            count: 0,
            pending: (0, 0),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, number: u64) -> io::Result<()> {
        let (bits, used) = &mut self.pending;
        (*bits, *used, self.count) = (*bits | u128::from(number) << *used, *used + self.width, self.count + 1);
        if *used >= 64 {
            self.spool.write_all(&(*bits as u64).to_le_bytes())?;
            (*bits, *used) = (*bits >> 64, *used - 64);
        }
        Ok(())
    }

    pub(super) fn write(mut self, out: &mut impl Write, as_bitmap: bool) -> io::Result<()> {
        self.spool.write_all(&self.pending.0.to_le_bytes()[..self.pending.1.div_ceil(8) as usize])?;
        write_fields(out, &[hdt::PLAIN, self.width as u8][..if as_bitmap { 1 } else { 2 }], &[self.count])?;
        write_data(out, self.spool)
    }
}

/// A front-coded section of the dictionary.
pub(super) struct Section {
    spool: BufWriter<File>,
    /// Where each block starts, in eight bytes.
    offsets: BufWriter<File>,
    pub(super) count: u64,
    pub(super) length: u64,
    before: Vec<u8>,
    encoded: Vec<u8>,
}

impl Section {
    pub(super) fn new([data, offsets]: [File; 2]) -> Self {
        let spool = BufWriter::with_capacity(64 << 10, data);
        Self { spool, offsets: BufWriter::new(offsets), count: 0, length: 0, before: Vec::new(), encoded: Vec::new() }
    }

    pub(super) fn push(&mut self, string: &[u8]) -> io::Result<()> {
        self.encoded.clear();
        let mut shared = 0;
        if self.count.is_multiple_of(BLOCK_STRINGS) {
            self.offsets.write_all(&self.length.to_le_bytes())?;
        } else {
            shared = common_prefix(&self.before, string);
            push_vbyte(&mut self.encoded, shared as u64);
        }
        self.encoded.extend_from_slice(&string[shared..]);
        self.encoded.push(0);
        self.before.truncate(shared);
        self.before.extend_from_slice(&string[shared..]);
        (self.count, self.length) = (self.count + 1, self.length + self.encoded.len() as u64);
        self.spool.write_all(&self.encoded)
    }

    /// `spare` is an empty temporary file.
    pub(super) fn write(mut self, out: &mut impl Write, spare: File) -> io::Result<()> {
        write_fields(out, &[hdt::FRONT_CODED], &[self.count, self.length, BLOCK_STRINGS])?;
        // One more offset ends the last block. An empty section has just that one.
        self.offsets.write_all(&self.length.to_le_bytes())?;
        let (mut plain, mut packed, mut offset) =
            (BufReader::new(rewound(self.offsets)?), Packed::new(spare, self.length), [0; 8]);
        for _ in 0..=self.count.div_ceil(BLOCK_STRINGS) {
            plain.read_exact(&mut offset)?;
            packed.push(u64::from_le_bytes(offset))?;
        }
        packed.write(out, false)?;
        write_data(out, self.spool)
    }
}
