//! The frame of a store file: header, section directory and footer.

use super::bytes::{Bytes, Decoded};

pub(crate) const MAGIC: &[u8; 8] = crate::rdf::format::STORE_MAGIC;
const END_MAGIC: &[u8; 8] = b"QMILLEND";
pub(super) const VERSION: u32 = 1;
pub(super) const HEADER_LENGTH: usize = 16;
pub(super) const ENTRY_LENGTH: usize = 32;
pub(super) const FOOTER_LENGTH: usize = 48;
pub(super) const MAX_SECTIONS: usize = 1024;

pub(super) const TERM_BLOCKS: u32 = 1;
pub(super) const QUAD_BLOCKS: u32 = 2;
pub(super) const TERM_INDEX: u32 = 3;
pub(super) const QUAD_INDEX: u32 = 4;
/// A reader that does not know a section of this kind or above passes over it.
pub(super) const FIRST_OPTIONAL: u32 = 1 << 31;
pub(super) const PARTS: u32 = FIRST_OPTIONAL;

/// What a file in this format is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Store = 0,
    /// A piece of an unfinished load or merge, which must never pass for a result.
    Run = 1,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Section {
    pub(super) kind: u32,
    pub(super) checksum: u32,
    pub(super) offset: u64,
    pub(super) length: u64,
    /// For an index, its length once decompressed.
    pub(super) payload_length: u64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Totals {
    /// 1 in every store. A run may start higher, which is how IDs beyond 2^32 are tested.
    pub(crate) first_id: u64,
    pub(crate) terms: u64,
    pub(crate) quads: u64,
    /// The quads outside the default graph.
    pub(crate) named_quads: u64,
}

pub(super) fn header(role: Role) -> Vec<u8> {
    [&MAGIC[..], &VERSION.to_le_bytes(), &(role as u32).to_le_bytes()].concat()
}

/// The directory and the footer.
pub(super) fn trailer(role: Role, sections: &[Section], totals: Totals) -> Vec<u8> {
    let mut out = Vec::new();
    for section in sections {
        out.extend([section.kind, section.checksum].map(u32::to_le_bytes).as_flattened());
        out.extend([section.offset, section.length, section.payload_length].map(u64::to_le_bytes).as_flattened());
    }
    out.extend([totals.first_id, totals.terms, totals.quads, totals.named_quads].map(u64::to_le_bytes).as_flattened());
    out.extend((sections.len() as u32).to_le_bytes());
    out.extend(crc32fast::hash(&[&header(role)[..], &out].concat()).to_le_bytes());
    out.extend(END_MAGIC);
    out
}

/// Reads the directory and the footer from `tail`, the end of a file of `file_length` bytes,
/// and checks that the sections cover all that lies between them and the header.
pub(super) fn parse_trailer(header: &[u8], tail: &[u8], file_length: u64) -> Decoded<(Vec<Section>, Totals)> {
    const CUT: &str = "its end is missing or damaged";
    let (before, footer) = tail.split_last_chunk::<FOOTER_LENGTH>().ok_or(CUT)?;
    let mut fields = Bytes(footer);
    let totals =
        Totals { first_id: fields.u64()?, terms: fields.u64()?, quads: fields.u64()?, named_quads: fields.u64()? };
    let (count, checksum) = (fields.u32()? as usize, fields.u32()?);
    if fields.0 != END_MAGIC || count > before.len() / ENTRY_LENGTH {
        return Err(CUT);
    }
    let directory = &before[before.len() - count * ENTRY_LENGTH..];
    if crc32fast::hash(&[header, directory, &footer[..FOOTER_LENGTH - 12]].concat()) != checksum {
        return Err("the checksum of its header and footer is wrong");
    }
    let (mut entries, mut sections, mut end) = (Bytes(directory), Vec::new(), HEADER_LENGTH as u64);
    for _ in 0..count {
        let (kind, checksum) = (entries.u32()?, entries.u32()?);
        let section =
            Section { kind, checksum, offset: entries.u64()?, length: entries.u64()?, payload_length: entries.u64()? };
        if section.offset != end {
            return Err("its sections do not follow one another");
        }
        end = end.saturating_add(section.length);
        sections.push(section);
    }
    if end != file_length - (directory.len() + FOOTER_LENGTH) as u64 {
        return Err("its length is not the one that its directory states");
    }
    if totals.first_id == 0 || totals.first_id.checked_add(totals.terms).is_none() || totals.named_quads > totals.quads
    {
        return Err("the counts in its footer are impossible");
    }
    Ok((sections, totals))
}
