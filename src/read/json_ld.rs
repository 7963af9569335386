//! Reading JSON-LD: a document is divided along its outline, and one on each line as lines are.

use std::io::{Cursor, Read};
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, bounded};
use rayon::prelude::*;

use super::carried::{Carried, Deliver, Linker, Parsed};
use super::reader::Reader;
use super::task::{Document, Text};
use crate::error::{About, Result};
use crate::input::{self, Chunk, Content, Found, Spool, Whole};
use crate::syntax::json_ld::{Contexts, LARGE, Outline, Portion, Section, Summary, has_records, plan};
use crate::syntax::whole::Scripts;
use crate::syntax::{Batch, Rules, Stop, cuts, position};
use crate::sys::{HUGE_PAGE, Stopwatch};

/// A thread more takes part in an outline for each so many bytes.
const OUTLINED_BY_ONE: usize = 16 << 20;
/// The blocks that a thread sums up before the summaries are taken in, which bounds their memory.
const BLOCKS_AT_ONCE: usize = 64;

/// A portion in its turn. Where the reading goes on after faults, nothing may follow one that ends the document.
struct Link {
    portion: Portion,
    contexts: Arc<Contexts>,
    before: Option<Receiver<()>>,
    after: Option<Sender<()>>,
}

impl Carried for Link {
    fn parse(
        &mut self,
        mut text: &[u8],
        mut offset: u64,
        rules: &Rules,
        batch: &mut Batch,
        _: &Stopwatch,
        deliver: Deliver<'_>,
    ) -> Result<()> {
        loop {
            let (consumed, stop) = self.portion.parse(text, offset, rules, &self.contexts, batch);
            if self.before.take().is_some_and(|before| before.recv().is_err()) {
                return Ok(());
            }
            if let Some(after) = self.after.take_if(|_| stop == Stop::Reached) {
                let _ = after.send(());
            }
            offset += consumed as u64;
            batch.line_ends = position::count_line_ends(&text[..consumed]);
            deliver(Parsed { batch, text, consumed, end: offset, has_failed: stop == Stop::Failed })?;
            if stop != Stop::BatchIsFull {
                return Ok(());
            }
            text = &text[consumed..];
        }
    }
}

/// Makes the links of one document.
struct Chain {
    contexts: Arc<Contexts>,
    is_ordered: bool,
    last: Option<Receiver<()>>,
}

impl Chain {
    fn link(&mut self, portion: Portion) -> Box<dyn Carried> {
        let (after, next) = self.is_ordered.then(|| bounded(1)).unzip();
        let before = std::mem::replace(&mut self.last, next);
        Box::new(Link { portion, contexts: self.contexts.clone(), before, after })
    }

    fn into_linker(mut self, mut portion: impl FnMut() -> Portion + 'static) -> Linker {
        Box::new(move |_| self.link(portion()))
    }
}

/// The document that is being sent.
struct Sending {
    document: Arc<Document>,
    chain: Chain,
    offset: usize,
    /// Whether its text is the input itself, and so measures progress.
    is_in_place: bool,
}

impl<'a> Reader<'_, 'a, '_> {
    fn chain(&self, rules: &Rules) -> Chain {
        Chain { contexts: self.reading.contexts.clone(), is_ordered: rules.recover, last: None }
    }

    pub(super) fn json_ld(&mut self, rules: Rules, found: Found<'a, '_>) -> Result<()> {
        let (chain, is_in_place) = (self.chain(&rules), matches!(found.content, Content::Whole(..)));
        let (document, mut content) = (self.begin(found.name, rules, found.file), found.content);
        let mut length = LARGE.max(found.head.len());
        let (start, opener, are_records) = loop {
            let head = content.look(length).about(&document.name)?;
            let start = head.iter().take_while(|byte| b" \t\r\n".contains(byte)).count();
            if start < length || length > document.rules.max_line {
                let is_named = input::is_named_as_records(&document.name);
                break (start, head.get(start).copied(), has_records(&head, is_named, document.rules.scanner));
            }
            length *= 2;
        };
        if are_records {
            let linker = chain.into_linker(move || Portion::Records { first: start as u64, starts_in_line: false });
            return self.cut(&document, content, 0, cuts::between_lines, Some(linker));
        }
        let mut sending = Sending { document: document.clone(), chain, offset: 0, is_in_place };
        let Some(opener @ (b'{' | b'[')) = opener else {
            let head = content.look(length).about(&document.name)?.into_owned();
            return self.send_portion(&mut sending, head.into(), Portion::Script);
        };
        let mut outline = Outline::new(document.rules.scanner, opener, start, document.rules.max_depth);
        let rest = match content {
            Content::Whole(whole, origin) => self.whole_root(&mut sending, &mut outline, whole, origin, start)?,
            Content::Stream(reader) => self.streamed_root(&mut sending, &mut outline, reader, start)?,
        };
        // A first line that is too long to be seen whole may still turn out to be one record of many.
        let (is_record, mut is_first) = (outline.is_one_line(), true);
        let linker = sending.chain.into_linker(move || match is_record {
            true => Portion::Records { first: 0, starts_in_line: std::mem::take(&mut is_first) },
            false => Portion::Blank,
        });
        self.cut(&document, rest, sending.offset as u64, cuts::between_lines, Some(linker))
    }

    fn send_portion(&mut self, sending: &mut Sending, chunk: Chunk<'a>, portion: Portion) -> Result<()> {
        if sending.is_in_place {
            self.reading.parser.resources.observer.advance(chunk.len() as u64);
        }
        let offset = sending.offset as u64;
        sending.offset += chunk.len();
        self.send(&sending.document, chunk, offset, Text::Carried(sending.chain.link(portion)))
    }

    /// Sends the text of `whole` from `at` on, up to the end of `section`.
    fn send_section(&mut self, sending: &mut Sending, section: &Section, whole: &Whole<'a>, at: usize) -> Result<()> {
        let (mut chunks, blank) = (whole.chunks_from(at), section.range().start - sending.offset);
        if blank > 0 {
            self.send_portion(sending, chunks.take(blank), Portion::Blank)?;
        }
        let (text, document) = (&whole[at + blank..][..section.range().len()], sending.document.clone());
        plan(text, section, &document.rules, &self.reading.contexts, &mut |length, portion| {
            self.send_portion(sending, chunks.take(length), portion)
        })
    }

    fn block_length(&self) -> usize {
        self.reading.parser.chunk_bytes().clamp(1, Outline::BLOCK)
    }

    /// Sends the root, which starts at `start` of the document at `origin`. Returns the text after it.
    fn whole_root(
        &mut self,
        sending: &mut Sending,
        outline: &mut Outline,
        whole: Whole<'a>,
        origin: usize,
        start: usize,
    ) -> Result<Content<'a, 'a>> {
        let (resources, scanner, block) =
            (&self.reading.parser.resources, sending.document.rules.scanner, self.block_length());
        let threads = resources.thread_count().min(whole.len() / OUTLINED_BY_ONE);
        let pool = (threads > 1).then(|| resources.clone().threads(threads).pool()).transpose()?;
        let mut blocks = (origin + start + 1..whole.len()).step_by(block).map(|at| at..whole.len().min(at + block));
        while !outline.has_ended() {
            let blocks: Vec<_> = blocks.by_ref().take(threads.max(1) * BLOCKS_AT_ONCE).collect();
            if blocks.is_empty() {
                outline.end();
            }
            // The pages of a large file are released as they are passed, and touched again when they are parsed.
            let sum_up = |blocks: &[std::ops::Range<usize>]| {
                let summaries: Vec<_> =
                    blocks.iter().map(|block| Summary::guess(scanner, &whole, block.clone())).collect();
                if whole.len() > HUGE_PAGE {
                    whole.release(blocks[0].start..blocks[blocks.len() - 1].end);
                }
                summaries
            };
            let per_job = HUGE_PAGE / Outline::BLOCK;
            let summaries: Vec<_> = match &pool {
                Some(pool) => pool.install(|| blocks.par_chunks(per_job).flat_map_iter(sum_up).collect()),
                None => blocks.chunks(per_job).flat_map(sum_up).collect(),
            };
            for (block, summary) in blocks.into_iter().zip(summaries) {
                if !outline.has_ended() && !outline.add(&whole[block.clone()], Some(summary)) {
                    whole.release(block);
                }
            }
        }
        drop(pool);
        let root = outline.take().expect("the root, which has ended");
        self.send_section(sending, &root, &whole, origin)?;
        Ok(Content::Whole(whole, origin + sending.offset))
    }

    /// The same for a stream. The items of a root array are sent as they come. An object is
    /// spooled to its end, since its last key may change what all the others mean.
    fn streamed_root<'r>(
        &mut self,
        sending: &mut Sending,
        outline: &mut Outline,
        mut reader: Box<dyn Read + 'r>,
        start: usize,
    ) -> Result<Content<'a, 'r>> {
        let (document, dir) = (sending.document.clone(), self.reading.parser.resources.temp_dir_for(None));
        let (mut spool, mut block) = (Spool::new(&dir), Vec::new());
        let mut read = |length: usize, block: &mut Vec<u8>| {
            block.clear();
            reader.by_ref().take(length as u64).read_to_end(block).about(&document.name)
        };
        let mut at = read(start + 1, &mut block)?;
        spool.push(&block).about(dir.display())?;
        while !outline.has_ended() {
            match read(self.block_length(), &mut block)? {
                0 => outline.end(),
                _ => _ = outline.add(&block, None),
            }
            let block_start = at;
            at += block.len();
            if let Some(section) = outline.take() {
                spool.push(block.drain(..section.range().end - block_start).as_slice()).about(dir.display())?;
                self.send_section(sending, &section, &spool.take().about(dir.display())?, 0)?;
            }
            if !outline.has_ended() {
                spool.push(&block).about(dir.display())?;
            }
        }
        Ok(Content::Stream(Box::new(Cursor::new(block).chain(reader))))
    }

    /// Sends the `script` elements of a page whose RDFa was `page`.
    pub(super) fn scripts(&mut self, page: &Document, scripts: Scripts) -> Result<()> {
        let document =
            self.begin(page.name.clone(), Rules { base: scripts.base, ..page.rules.clone() }, page.file.clone());
        let (mut chain, mut offset) = (self.chain(&page.rules), 0);
        for (text, position) in scripts.found {
            let length = text.len() as u64;
            self.send(
                &document,
                text.into_bytes().into(),
                offset,
                Text::Embedded(chain.link(Portion::Script), position),
            )?;
            offset += length;
        }
        self.passed += offset;
        Ok(())
    }
}
