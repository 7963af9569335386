//! Opening a store and reading its blocks. No byte is used before its checksum is.

use std::fmt;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::bytes::{Bytes, Decoded, Unpacker, can_hold};
use super::cache::Cache;
use super::index::{self, Extent, KEY_LENGTH, QuadEntry, TermEntry};
use super::layout::{self, ENTRY_LENGTH, FOOTER_LENGTH, HEADER_LENGTH, MAX_SECTIONS, Role, Section, Totals};
use super::parts::Parts;
use super::quad_block::IdQuad;
use super::term_block::TermBlock;
use super::{quad_block, term_block};
use crate::error::{About, Error, Result};
use crate::output::{Holds, Protected};

/// A store: one immutable file with a sorted dictionary and the sorted, distinct quads as IDs.
///
/// A term is its canonical N-Triples text, and its ID is its rank in byte order, from 1.
/// Opening reads only the indexes; blocks are read and checked as they are needed.
///
/// ```
/// use quadmill::{Input, Loader, Store};
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("example.qm");
///
/// let text = b"<x:s> <x:p> \"b\" .\n<x:s> <x:p> \"a\" <x:g> .\n";
/// Loader::default().load([Input::bytes("example.nq", text)], &path)?;
///
/// let store = Store::open(&path)?;
/// let first = store.quads().next().unwrap()?;
/// assert_eq!(store.term(first.object)?.unwrap(), "\"a\"");
/// assert_eq!(store.id("<x:g>")?, Some(first.graph));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Store {
    file: File,
    pub(crate) name: String,
    length: u64,
    sections: Vec<Section>,
    parts: Option<Parts>,
    role: Role,
    pub(crate) totals: Totals,
    pub(crate) term_blocks: Vec<TermEntry>,
    pub(crate) quad_blocks: Vec<QuadEntry>,
    /// The IDs that quads may use: those of the terms, unless the file is a run of quads alone.
    pub(crate) quad_ids: Range<u64>,
    pub(super) cache: Cache,
    /// Its own file, or those that it was loaded from on the way.
    pub(crate) sources: Vec<Protected>,
}

/// The counts and sizes of a store.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format.
    pub version: u32,
    /// Distinct statements.
    pub quads: u64,
    /// Those of them that are in a named graph.
    pub named_quads: u64,
    /// Distinct terms. A triple term counts as one, and its parts do not count.
    pub terms: u64,
    /// The length of the file.
    pub bytes: u64,
    /// What the dictionary takes of that.
    pub dictionary_bytes: u64,
    /// What the quads take of that.
    pub quad_bytes: u64,
    /// Set if the store holds only some parts of a load.
    pub parts: Option<Parts>,
}

impl Info {
    pub(super) fn new(totals: Totals, sections: &[Section], bytes: u64, parts: Option<Parts>) -> Self {
        let length_of = |kinds: [u32; 2]| sections.iter().filter(|s| kinds.contains(&s.kind)).map(|s| s.length).sum();
        Self {
            version: layout::VERSION,
            quads: totals.quads,
            named_quads: totals.named_quads,
            terms: totals.terms,
            bytes,
            parts,
            dictionary_bytes: length_of([layout::TERM_BLOCKS, layout::TERM_INDEX]),
            quad_bytes: length_of([layout::QUAD_BLOCKS, layout::QUAD_INDEX]),
        }
    }
}

impl Store {
    /// Opens a store and checks its header, footer and indexes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let source = Protected::new(path.as_ref(), Holds::Store);
        Ok(Self { sources: vec![source], ..Self::open_as(path.as_ref(), Role::Store)? })
    }

    pub(crate) fn open_as(path: &Path, role: Role) -> Result<Self> {
        // Before opening it, which would wait for the writer of a FIFO.
        if !path.metadata().about(path.display())?.is_file() {
            return Err(Error::Refused(format!("{}: a store must be a regular file", path.display())));
        }
        Self::from_file(File::open(path).about(path.display())?, path.display().to_string(), role)
    }

    pub(crate) fn from_file(file: File, name: String, role: Role) -> Result<Self> {
        let length = file.metadata().about(&name)?.len();
        let read = |offset: u64, length: u64| {
            let mut bytes = vec![0; length as usize];
            file.read_exact_at(&mut bytes, offset).about(&name).map(|()| bytes)
        };
        let damaged = |reason: &str| Error::damaged(&name, reason);
        let header = read(0, length.min(HEADER_LENGTH as u64))?;
        check_header(&header, role).map_err(|reason| damaged(&reason))?;
        let tail = (length - HEADER_LENGTH as u64).min((FOOTER_LENGTH + MAX_SECTIONS * ENTRY_LENGTH) as u64);
        let (sections, totals) =
            layout::parse_trailer(&header, &read(length - tail, tail)?, length).map_err(damaged)?;
        let required: Vec<_> = sections.iter().filter(|section| section.kind < layout::FIRST_OPTIONAL).collect();
        let kinds = [layout::TERM_BLOCKS, layout::QUAD_BLOCKS, layout::TERM_INDEX, layout::QUAD_INDEX];
        if !required.iter().map(|section| section.kind).eq(kinds) || role == Role::Store && totals.first_id != 1 {
            return Err(damaged(
                "it has sections or IDs that this version does not know; a newer Quadmill may read it",
            ));
        }
        let (terms, quads, term_index, quad_index) = (*required[0], *required[1], *required[2], *required[3]);
        let read_parts = |section: &Section| {
            let bytes = read(section.offset, section.length)?;
            let intact = crc32fast::hash(&bytes) == section.checksum;
            if intact { Parts::decode(Bytes(&bytes)) } else { Err("the checksum of its list of parts is wrong") }
                .map_err(damaged)
        };
        let parts = sections.iter().find(|section| section.kind == layout::PARTS).map(read_parts).transpose()?;
        let mut store = Self {
            file,
            name,
            length,
            sections,
            parts,
            role,
            totals,
            term_blocks: Vec::new(),
            quad_blocks: Vec::new(),
            quad_ids: totals.first_id..totals.first_id + totals.terms,
            cache: Cache::new(),
            sources: Vec::new(),
        };
        store.term_blocks = store.read_index(term_index, |bytes| index::parse_terms(bytes, &terms, totals.terms))?;
        store.quad_blocks = store.read_index(quad_index, |bytes| index::parse_quads(bytes, &quads, totals.quads))?;
        Ok(store)
    }

    /// The counts and sizes, which cost nothing to get.
    pub fn info(&self) -> Info {
        Info::new(self.totals, &self.sections, self.length, self.parts.clone())
    }

    /// The IDs that terms have.
    pub(crate) fn ids(&self) -> Range<u64> {
        self.totals.first_id..self.totals.first_id + self.totals.terms
    }

    /// The memory that the indexes take.
    pub(crate) fn index_bytes(&self) -> usize {
        size_of_val(&*self.quad_blocks)
            + self.term_blocks.iter().map(|entry| size_of_val(entry) + entry.key.len()).sum::<usize>()
    }

    pub(crate) fn damaged(&self, reason: impl Into<String>) -> Error {
        Error::damaged(&self.name, reason)
    }

    fn read_index<T>(&self, section: Section, parse: impl FnOnce(Bytes<'_>) -> Decoded<T>) -> Result<T> {
        let Section { offset, length, payload_length, checksum, .. } = section;
        if !can_hold(length, payload_length) {
            return Err(self.damaged("an index has an impossible length"));
        }
        let extent = Extent { offset, length, payload_length, checksum, before: 0, count: 0 };
        self.read(&extent, "index", &mut Unpacker::default(), parse)
    }

    fn read<T>(
        &self,
        extent: &Extent,
        what: &str,
        unpacker: &mut Unpacker,
        decode: impl FnOnce(Bytes<'_>) -> Decoded<T>,
    ) -> Result<T> {
        unpacker.stored.resize(extent.length as usize, 0);
        self.file.read_exact_at(&mut unpacker.stored, extent.offset).about(&self.name)?;
        let intact = crc32fast::hash(&unpacker.stored) == extent.checksum;
        let decoded =
            if intact { unpacker.unpack(extent.payload_length).and_then(decode) } else { Err("its checksum is wrong") };
        decoded.map_err(|reason| self.damaged(format!("the {what} at byte {}: {reason}", extent.offset)))
    }

    /// Decodes a block of terms into `text` and `ends`, which have the sizes that its entry states.
    pub(super) fn read_terms_into(
        &self,
        block: usize,
        unpacker: &mut Unpacker,
        text: &mut [u8],
        ends: &mut [u64],
        base: u64,
    ) -> Result<()> {
        let entry = &self.term_blocks[block];
        self.read(&entry.extent, "block of terms", unpacker, |payload| {
            term_block::decode(payload, text, ends, base)?;
            // Readers rely on the kinds of term following one another. A run may hold any bytes.
            let starts = [base].into_iter().chain(ends.iter().copied()).zip(&*ends);
            let mut terms = starts.map(|(start, end)| &text[(start - base) as usize..(end - base) as usize]);
            if self.role == Role::Store
                && !terms.all(|term| matches!(term, [b'"', ..] | [b'<', b'<'..=b'z', ..] | [b'_', b':', ..]))
            {
                return Err("it holds something that is no term");
            }
            let first = &text[..KEY_LENGTH.min((ends[0] - base) as usize)];
            if *first == *entry.key { Ok(()) } else { Err("it does not match the index") }
        })
    }

    pub(crate) fn read_terms(&self, block: usize, unpacker: &mut Unpacker, terms: &mut TermBlock) -> Result<()> {
        let entry = &self.term_blocks[block];
        let more = entry.text_length.saturating_sub(terms.text.len());
        terms.text.try_reserve_exact(more).map_err(|_| self.damaged("a block of terms does not fit in memory"))?;
        terms.text.resize(entry.text_length, 0);
        terms.bounds.resize(entry.extent.count + 1, 0);
        self.read_terms_into(block, unpacker, &mut terms.text, &mut terms.bounds[1..], 0)
    }

    /// Decodes a block of quads into `quads`, which has the length that its entry states.
    pub(crate) fn read_quads_into(&self, block: usize, unpacker: &mut Unpacker, quads: &mut [IdQuad]) -> Result<()> {
        let (entry, next) = (&self.quad_blocks[block], self.quad_blocks.get(block + 1));
        self.read(&entry.extent, "block of statements", unpacker, |payload| {
            quad_block::decode(payload, quads, self.quad_ids.clone())?;
            let fits = quads[0] == entry.first && next.is_none_or(|next| quads[quads.len() - 1] < next.first);
            if fits { Ok(()) } else { Err("it does not match the index") }
        })
    }

    pub(crate) fn read_quads(&self, block: usize, unpacker: &mut Unpacker, quads: &mut Vec<IdQuad>) -> Result<()> {
        quads.resize(self.quad_blocks[block].extent.count, [0; 4]);
        self.read_quads_into(block, unpacker, quads)
    }

    /// Checks the sum of every section, also of those that this version does not know.
    pub(crate) fn check_sections(&self) -> Result<()> {
        let mut buffer = vec![0; 256 << 10];
        for section in &self.sections {
            let (mut checksum, end) = (crc32fast::Hasher::new(), section.offset + section.length);
            for offset in (section.offset..end).step_by(buffer.len()) {
                let piece = (end - offset).min(buffer.len() as u64) as usize;
                self.file.read_exact_at(&mut buffer[..piece], offset).about(&self.name)?;
                checksum.update(&buffer[..piece]);
            }
            if checksum.finalize() != section.checksum {
                return Err(self.damaged(format!("the section at byte {}: its checksum is wrong", section.offset)));
            }
        }
        Ok(())
    }
}

fn check_header(header: &[u8], role: Role) -> Result<(), String> {
    let mut fields = Bytes(header.strip_prefix(layout::MAGIC).ok_or("it does not start as a store does")?);
    match (fields.u32()?, fields.u32()?) {
        (layout::VERSION, found) if found == role as u32 => Ok(()),
        (layout::VERSION, found) if found == Role::Run as u32 => Err("it is a piece of an unfinished load".to_owned()),
        (version, _) if version > layout::VERSION => Err(format!(
            "it has format version {version} and this Quadmill reads up to {}; upgrade Quadmill",
            layout::VERSION
        )),
        _ => Err("its header is damaged".to_owned()),
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("name", &self.name).field("info", &self.info()).finish()
    }
}
