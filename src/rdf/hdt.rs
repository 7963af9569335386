//! What reading and writing HDT share: its numbers, checksums and headers.
//!
//! A file is a global header, an RDF header, a dictionary of four front-coded sections (shared
//! subjects and objects, subjects, predicates, objects), and the triples as two bitmaps and two arrays.

use crc::{CRC_8_SMBUS, CRC_16_ARC, CRC_32_ISCSI, Crc, Table};

pub(crate) const MAGIC: &[u8] = b"$HDT";
pub(crate) const GLOBAL: (u8, &str) = (1, "<http://purl.org/HDT/hdt#HDTv1>");
pub(crate) const HEADER: (u8, &str) = (2, "ntriples");
pub(crate) const DICTIONARY: (u8, &str) = (3, "<http://purl.org/HDT/hdt#dictionaryFour>");
pub(crate) const TRIPLES: (u8, &str) = (4, "<http://purl.org/HDT/hdt#triplesBitmap>");

/// The first byte of a front-coded section, and of a bitmap or a packed array.
pub(crate) const FRONT_CODED: u8 = 2;
pub(crate) const PLAIN: u8 = 1;

/// For the fields before a section, a header, and the data of a section.
pub(crate) static CRC8: Crc<u8> = Crc::<u8>::new(&CRC_8_SMBUS);
pub(crate) static CRC16: Crc<u16> = Crc::<u16>::new(&CRC_16_ARC);
pub(crate) static CRC32: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISCSI);

/// Seven bits a byte, lowest first. Unlike in LEB128, it is the last byte whose top bit is set.
pub(crate) fn push_vbyte(out: &mut Vec<u8>, mut value: u64) {
    while value > 0x7F {
        out.push(value as u8 & 0x7F);
        value >>= 7;
    }
    out.push(value as u8 | 0x80);
}

pub(crate) fn read_vbyte(bytes: impl Iterator<Item = u8>) -> Option<u64> {
    let mut value = 0;
    for (shift, byte) in (0..64).step_by(7).zip(bytes) {
        value |= u64::from(byte & 0x7F) << shift;
        if byte > 0x7F {
            return Some(value);
        }
    }
    None
}
