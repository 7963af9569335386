//! Writing a store: all terms in order, then all quads in order.
//!
//! They may come in batches of any size.

use std::io::{BufWriter, Write};
use std::ops::Range;
use std::sync::Arc;

use super::blocks::{Block, BlockCutter, Encoder, List, Open, Pieces};
use super::bytes::{Packer, Tuning};
use super::layout::{self, Role, Section, Totals};
use super::parts::Parts;
use super::quad_block::{BLOCK_QUADS, IdQuad};
use super::reader::Info;
use super::term_block::{BLOCK_TEXT, GROUP_TERMS, TermBlock};
use crate::error::{About, Error, Result};
use crate::sys::Pool;

/// A run is read once and thrown away, so speed counts for more than size.
pub(crate) const RUN_LEVEL: i32 = -1;

/// Writing is serial, and the page cache takes few large writes faster than many small ones.
const WRITTEN_AT_ONCE: usize = 1 << 20;

/// So many terms are encoded before more are asked for, while their text is in the cache.
const FILLED_AT_ONCE: usize = 256;

pub(crate) fn check_level(level: i32) -> Result<()> {
    let levels = zstd::compression_level_range();
    if levels.contains(&level) {
        return Ok(());
    }
    Err(Error::Refused(format!(
        "--level is at most {}; below 1 trades size for speed, down to {}",
        levels.end(),
        levels.start()
    )))
}

/// The file, and the section that is being written.
struct Sections<W: Write> {
    out: BufWriter<W>,
    name: String,
    done: Vec<Section>,
    offset: u64,
    length: u64,
    checksum: crc32fast::Hasher,
}

impl<W: Write> Sections<W> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.length += bytes.len() as u64;
        self.checksum.update(bytes);
        self.out.write_all(bytes).about(&self.name)
    }

    fn end(&mut self, kind: u32, payload_length: u64) {
        let (length, checksum) = (std::mem::take(&mut self.length), std::mem::take(&mut self.checksum).finalize());
        self.done.push(Section { kind, checksum, offset: self.offset, length, payload_length });
        self.offset += length;
    }
}

pub(crate) struct Writer<'p, W: Write> {
    file: Sections<W>,
    pool: &'p Pool,
    role: Role,
    level: i32,
    /// Of all that was handed in, written or not.
    totals: Totals,
    term_index: Vec<u8>,
    quad_index: Vec<u8>,
    open: Open,
}

/// Appends a range of some items to a list.
type Fill<'f, T> = &'f (dyn Fn(Range<usize>, &mut Vec<T>) + Sync);

/// What becomes of the quads of one block.
enum Filled {
    Full(Block),
    Open(Vec<IdQuad>),
}

/// Cuts `0..count` at each multiple of `size`, given that `before` items came first.
fn piece(index: usize, size: usize, before: usize, count: usize) -> Range<usize> {
    (index * size).saturating_sub(before)..count.min((index + 1) * size - before)
}

impl<'p, W: Write + Send> Writer<'p, W> {
    pub(crate) fn new(out: W, name: impl ToString, role: Role, level: i32, pool: &'p Pool) -> Result<Self> {
        let name = name.to_string();
        let mut out = BufWriter::with_capacity(WRITTEN_AT_ONCE, out);
        out.write_all(&layout::header(role)).about(&name)?;
        let offset = layout::HEADER_LENGTH as u64;
        Ok(Self {
            file: Sections { out, name, done: Vec::new(), offset, length: 0, checksum: crc32fast::Hasher::new() },
            pool,
            role,
            level,
            totals: Totals { first_id: 1, terms: 0, quads: 0, named_quads: 0 },
            term_index: Vec::new(),
            quad_index: Vec::new(),
            open: Open::default(),
        })
    }

    /// Numbers the terms of a run from `first_id`.
    #[cfg(test)]
    pub(crate) fn starting_at(mut self, first_id: u64) -> Self {
        self.totals.first_id = first_id;
        self
    }

    /// The ID that the next term gets.
    pub(crate) fn next_id(&self) -> u64 {
        self.totals.first_id + self.totals.terms
    }

    /// Adds `count` terms, of which `fill` appends any range to a list.
    pub(crate) fn terms<'t>(
        &mut self,
        count: usize,
        fill: impl Fn(Range<usize>, &mut Vec<&'t [u8]>) + Sync,
    ) -> Result<()> {
        if count == 0 { Ok(()) } else { self.write_terms(count, &fill, false) }
    }

    fn write_terms(&mut self, count: usize, fill: Fill<'_, &[u8]>, last: bool) -> Result<()> {
        let (level, name, carried) = (self.level, self.file.name.clone(), std::mem::take(&mut self.open.terms));
        let before = (self.totals.terms % GROUP_TERMS as u64) as usize;
        self.totals.terms += count as u64;
        let encode_group = |encoder: &mut Encoder, group: usize| {
            let range = piece(group, GROUP_TERMS, before, count);
            let closes = last || (before + range.end).is_multiple_of(GROUP_TERMS);
            let (mut terms, mut blocks) = (Vec::with_capacity(GROUP_TERMS), Vec::<Block>::new());
            if group == 0 {
                terms.extend(carried.iter());
            }
            // The block at hand starts at `start`, and the encoder has it up to `added`.
            let (mut start, mut added, mut text) = (0, 0, 0);
            for first in (range.start..range.end.max(range.start + 1)).step_by(FILLED_AT_ONCE) {
                let (some, mut fresh) =
                    (first..range.end.min(first + FILLED_AT_ONCE), Vec::with_capacity(FILLED_AT_ONCE));
                let is_last = some.end == range.end;
                fill(some, &mut fresh);
                terms.extend_from_slice(&fresh);
                for end in added + 1..=terms.len() {
                    text += terms[end - 1].len();
                    if text >= BLOCK_TEXT || closes && is_last && end == terms.len() {
                        encoder.add_terms(&terms[start..end], added - start);
                        blocks.push(encoder.pack_terms(&terms[start..end], level).about(&name)?);
                        (start, added, text) = (end, end, 0);
                    }
                }
                encoder.add_terms(&terms[start..], added - start);
                added = terms.len();
            }
            Ok((blocks, TermBlock::of(&terms[start..])))
        };
        self.pool.ordered((before + count).div_ceil(GROUP_TERMS), encode_group, |(blocks, open)| {
            self.open.terms = open;
            blocks.into_iter().try_for_each(|block| self.append(block))
        })
    }

    fn end_terms(&mut self) -> Result<()> {
        if self.file.done.is_empty() {
            self.write_terms(0, &|_, _| {}, true)?;
            self.file.end(layout::TERM_BLOCKS, 0);
        }
        Ok(())
    }

    /// Adds `count` quads, of which `fill` appends any range to a list. No term may follow.
    pub(crate) fn quads(&mut self, count: usize, fill: impl Fn(Range<usize>, &mut Vec<IdQuad>) + Sync) -> Result<()> {
        if count == 0 { Ok(()) } else { self.write_quads(count, &fill, false) }
    }

    fn write_quads(&mut self, count: usize, fill: Fill<'_, IdQuad>, last: bool) -> Result<()> {
        self.end_terms()?;
        let (level, name, carried) = (self.level, self.file.name.clone(), std::mem::take(&mut self.open.quads));
        self.totals.quads += count as u64;
        let encode = |encoder: &mut Encoder, block: usize| {
            let quads = &mut encoder.quads;
            quads.clear();
            if block == 0 {
                quads.extend_from_slice(&carried);
            }
            fill(piece(block, BLOCK_QUADS, carried.len(), count), quads);
            if quads.len() < BLOCK_QUADS && !last {
                return Ok(Filled::Open(std::mem::take(quads)));
            }
            encoder.encode_quads(level).map(Filled::Full).about(&name)
        };
        self.pool.ordered((carried.len() + count).div_ceil(BLOCK_QUADS), encode, |filled| match filled {
            Filled::Full(block) => self.append(block),
            Filled::Open(quads) => {
                self.open.quads = quads;
                Ok(())
            }
        })
    }

    /// Adds terms or quads of a number that is not known yet: a list for each of `0..count`. `make`
    /// runs on all threads, and `arrange` gets its results in order. Neither may use the pool.
    pub(crate) fn stream<S: Default, T: Send, L: List>(
        &mut self,
        count: usize,
        make: impl Fn(&mut S, usize) -> Result<T> + Sync,
        mut arrange: impl FnMut(T) -> Result<L> + Send,
    ) -> Result<()> {
        if L::HOLDS_QUADS {
            self.end_terms()?;
        }
        let (level, name, open) = (self.level, self.file.name.clone(), std::mem::take(L::open_one(&mut self.open)));
        let items = 0..open.count();
        let mut cutter = BlockCutter { open: vec![(Arc::new(open), items)], total: *self.total::<L>() };
        let encode = |encoder: &mut Encoder, blocks: Vec<Pieces<L>>| -> Result<Vec<_>> {
            blocks.into_iter().map(|pieces| L::encode(&pieces, encoder, level).about(&name)).collect()
        };
        let pool = self.pool;
        let append = |blocks: Vec<Block>| blocks.into_iter().try_for_each(|block| self.append(block));
        pool.pipeline(count, make, |made| Ok(cutter.add(arrange(made)?)), encode, append)?;
        *self.total::<L>() = cutter.total;
        *L::open_one(&mut self.open) = L::join(&cutter.open);
        Ok(())
    }

    fn total<L: List>(&mut self) -> &mut u64 {
        if L::HOLDS_QUADS { &mut self.totals.quads } else { &mut self.totals.terms }
    }

    fn append(&mut self, block: Block) -> Result<()> {
        let index = if self.file.done.is_empty() { &mut self.term_index } else { &mut self.quad_index };
        index.extend(block.entry);
        self.totals.named_quads += block.named_quads;
        self.file.append(&block.packed.bytes)
    }

    /// Writes the indexes and the footer.
    pub(crate) fn finish(self) -> Result<Info> {
        self.finish_as(None)
    }

    /// The same, for a store that may hold only some parts of a load.
    pub(crate) fn finish_as(mut self, parts: Option<Parts>) -> Result<Info> {
        self.write_quads(0, &|_, _| {}, true)?;
        let Self { mut file, term_index, quad_index, level, .. } = self;
        file.end(layout::QUAD_BLOCKS, 0);
        let mut packer = Packer::default();
        for (kind, index) in [(layout::TERM_INDEX, term_index), (layout::QUAD_INDEX, quad_index)] {
            let packed = packer.pack([&index], [Tuning::STEPS], level).about(&file.name)?;
            file.append(&packed.bytes)?;
            file.end(kind, packed.payload_length);
        }
        if let Some(parts) = &parts {
            file.append(&parts.encode())?;
            file.end(layout::PARTS, 0);
        }
        file.append(&layout::trailer(self.role, &file.done, self.totals))?;
        file.out.flush().about(&file.name)?;
        Ok(Info::new(self.totals, &file.done, file.offset + file.length, parts))
    }
}
