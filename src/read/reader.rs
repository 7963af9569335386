//! A reader takes one input, or one segment of it, and cuts its documents into chunks.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::carried::{Linker, linker};
use super::divided::{Divided, Segments};
use super::event::{Event, Outcome, Place};
use super::excerpt::Excerpt;
use super::progress::Progress;
use super::reading::Reading;
use super::task::{Document, Task, Text, Worker};
use crate::adapters::{self, Failure};
use crate::error::{About, Error, Result, SyntaxError};
use crate::input::{
    self, Choice, Chunk, Content, Cutter, Found, Host, Identities, Input, LineSegments, Piece, Share, Tally, Unchanged,
    Whole,
};
use crate::rdf::format::Format;
use crate::store::{Dumper, Store};
use crate::syntax::cuts::{self, LastCut};
use crate::syntax::xml::{self, Charset, Xml};
use crate::syntax::{Rules, Turtle, position};
use crate::sys::piped;

pub(super) struct Reader<'r, 'a, 's> {
    pub(super) reading: &'r Reading<'a>,
    worker: Option<&'r mut Worker<'s>>,
    next: Place,
    identities: Identities,
    /// A check to make at the end of the input.
    file: Option<Arc<Unchanged>>,
    /// The bytes of text in the segment's documents before the one at hand.
    pub(super) passed: u64,
    /// The time that it has spent on parsing and waiting.
    elsewhere: Duration,
    /// Set for a small file of plain text. Its reader parses it and keeps its events until the end,
    /// since the locks would cost more than the work.
    kept: Option<Vec<(Place, Event<'a>)>>,
}

/// Where a reader has ended.
pub(super) enum End {
    OfSegment,
    OfInput,
}

/// Ends a reader after an event that stops the reading. That has the real error, and this one is never reported.
fn stopped() -> Error {
    Error::Refused("stopped".to_owned())
}

impl<'r, 'a, 's> Reader<'r, 'a, 's> {
    pub(super) fn new(
        reading: &'r Reading<'a>,
        worker: Option<&'r mut Worker<'s>>,
        input: usize,
        segment: u64,
    ) -> Self {
        let (next, identities) = (Place { input, segment, step: 0 }, Identities::default());
        Self { reading, worker, next, identities, file: None, passed: 0, elsewhere: Duration::ZERO, kept: None }
    }

    pub(super) fn run(mut self, read: impl FnOnce(&mut Self) -> Result<End>) {
        let began = Instant::now();
        let event = match read(&mut self) {
            Ok(End::OfSegment) => Event::EndOfSegment,
            Ok(End::OfInput) => Event::EndOfInput(self.file),
            // A file that has changed is not to be called corrupt.
            Err(error) => Event::Failed(self.file.and_then(|file| file.check().err()).unwrap_or(error)),
        };
        self.reading
            .longest_segment
            .fetch_max(began.elapsed().saturating_sub(self.elsewhere).as_nanos() as u64, Relaxed);
        self.reading.scheduler.end_reading(self.next.input, matches!(event, Event::Failed(_)));
        self.reading.enter(self.kept.into_iter().flatten().chain([(self.next, event)]));
    }

    fn source(&self) -> &'a Input<'a> {
        &self.reading.inputs[self.next.input]
    }

    fn resumed(&self) -> Progress {
        self.reading.resumed.get(self.next.input).copied().unwrap_or_default()
    }

    /// Reads the input, or its first segment.
    pub(super) fn input(&mut self) -> Result<End> {
        let (input, parser) = (self.source(), self.reading.parser);
        // Opening a FIFO can block for ever, so it must not happen while an earlier input may fail.
        if input.size().is_none() {
            self.wait_until(&mut |is_first| is_first)?;
        }
        self.wait_for_room()?;
        if input.share == Share::Nothing {
            return Ok(End::OfInput);
        }
        if let Some(counts) = self.resumed().finished {
            parser.resources.observer.advance(input.size().unwrap_or(0));
            return self.enter(Event::Finished(counts)).map(|()| End::OfInput);
        }
        let opened = match input.as_path() {
            Some(path) if input.is_named_as_store() => return self.store(&input.name, path),
            _ => input::open(input, &parser.resources)?,
        };
        if let Some(path) = input.as_path().filter(|_| opened.is_store()) {
            drop(opened);
            return self.store(&input.name, path);
        }
        self.file = opened.file.clone();
        let segments = match opened.zip_members()? {
            Some(zip) => Some(Segments::Zip(zip)),
            None if parser.divisibility().needs_offsets => None,
            None => (opened.line_segments(&input.share, parser.format, &parser.resources, self)?)
                .map(|lines| Segments::Lines(Arc::new(lines))),
        };
        let Some(segments) = segments else {
            if self.resumed().position.segment > 0 {
                return Err(Error::Refused(format!(
                    "{}: it does not read as it did before the interruption",
                    input.name
                )));
            }
            return input::unpack(opened, &parser.resources, self).map(|()| End::OfInput);
        };
        drop(opened);
        let (file, identities) = (self.file.clone(), self.identities.clone());
        let divided = Arc::new(Divided { input: self.next.input, segments, file, identities });
        self.reading.scheduler.share(&divided);
        self.segment(&divided)
    }

    pub(super) fn segment(&mut self, divided: &Divided<'a>) -> Result<End> {
        self.file = divided.file.clone();
        self.identities = divided.identities.clone();
        let (number, resources) = (self.next.segment, &self.reading.parser.resources);
        let is_last = match &divided.segments {
            Segments::Zip(zip) => {
                input::unpack_member(zip, number, divided.file.clone(), resources, self)?;
                number == zip.len()
            }
            Segments::Lines(lines) => self.lines(lines)?,
        };
        Ok(if is_last { End::OfInput } else { End::OfSegment })
    }

    /// Reads a segment of compressed lines, and returns whether it is the last.
    fn lines(&mut self, segments: &Arc<LineSegments<'a>>) -> Result<bool> {
        let (input, number, resources) = (self.source(), self.next.segment, &self.reading.parser.resources);
        let rules = self.reading.rules_without_stem(segments.format, self.next.input, None);
        if number == 0 && input.share != Share::Whole {
            self.enter(Event::Excerpt(Excerpt::compressed(segments.clone(), &rules)))?;
        }
        let (threads, memory) = segments.needs(segments.start(number).unwrap_or(0), resources);
        let _reservation = self.reserve(memory, resources)?;
        let document = self.begin(input.name.clone(), rules, self.file.clone());
        let read = |content: Content<'a, '_>| self.cut(&document, content, 0, cuts::between_lines, None);
        let is_last = segments.read(number, threads, resources, read).about(&input.name)??;
        if is_last {
            self.enter(Event::EndOfDocument { is_member: false })?;
        }
        Ok(is_last)
    }

    /// Reads a store as the document that it dumps as.
    fn store(&mut self, name: &str, path: &Path) -> Result<End> {
        let (store, resources) = (Store::open(path)?, &self.reading.parser.resources);
        if store.info().parts.is_some() {
            return Err(Error::Refused(format!(
                "{name}: it is only a part of a load; `quadmill merge --shared-blank-nodes` joins the parts"
            )));
        }
        self.wait_until(&mut |is_first| is_first)?;
        let share = resources.halved().halved().unobserved();
        let _reservation = resources.reservations.reserve(share.workspace());
        piped(
            |out| Dumper::new().resources(share).dump(&store, out).map(drop),
            |text| {
                let content = Content::Stream(Box::new(text));
                let (name, head) = (name.to_owned(), Vec::new());
                let found = Found {
                    name,
                    member: None,
                    head,
                    content,
                    file: None,
                    stream: None,
                    is_packed: true,
                    has_byte_order_mark: false,
                };
                self.read_as(Format::NQuads, found)
            },
        )?;
        self.enter(Event::EndOfDocument { is_member: false }).map(|()| End::OfInput)
    }

    fn read_as(&mut self, format: Format, found: Found<'a, '_>) -> Result<()> {
        let mut rules = self.reading.rules_of(format, self.next.input, &found, &self.identities);
        let found = match format {
            Format::RdfXml | Format::TriX if !found.has_byte_order_mark => {
                let charset = xml::declared_charset(&found.head).unwrap_or(Charset::Utf8);
                rules.encoding = Some(charset.name());
                Found { content: found.content.decoded(charset, &*self.reading.parser.resources.observer), ..found }
            }
            _ => found,
        };
        let (last_cut, linker): (LastCut, _) = match format {
            Format::NTriples | Format::NQuads => (cuts::between_lines, None),
            Format::Turtle | Format::Nng => (cuts::between_statements, Some(linker::<Turtle>(&rules))),
            Format::TriG => (cuts::between_graphs, Some(linker::<Turtle>(&rules))),
            Format::RdfXml | Format::TriX => (cuts::between_elements, Some(linker::<Xml>(&rules))),
            Format::JsonLd => {
                self.keep_if_small(&found.content, found.member);
                return self.json_ld(rules, found);
            }
            Format::Rdfa | Format::Hdt => return self.adapt(&rules, found),
        };
        let (content, offset) = match (found.content, &self.source().share) {
            (content, Share::Whole) => (content, 0),
            (Content::Whole(Whole::Mapped(map, _), start), Share::Lines(bytes)) if linker.is_none() => {
                let (excerpt, content, offset) = Excerpt::plain(map, start, bytes, &rules);
                self.enter(Event::Excerpt(excerpt))?;
                (content, offset)
            }
            _ => return Err(Error::Refused(format!("{}: it changed after the shares were planned", found.name))),
        };
        self.keep_if_small(&content, found.member);
        let document = self.begin(found.name, rules, found.file);
        self.cut(&document, content, offset, last_cut, linker)
    }

    fn keep_if_small(&mut self, content: &Content<'_, '_>, member: Option<u64>) {
        let is_one_chunk =
            matches!(content, Content::Whole(Whole::Owned(text), _) if text.len() < self.reading.parser.chunk_size);
        if is_one_chunk && member.is_none() && self.worker.is_some() {
            self.kept = Some(Vec::new());
        }
    }

    /// Sends the chunks of `content`, which starts at `offset` of its document.
    pub(super) fn cut(
        &mut self,
        document: &Arc<Document>,
        content: Content<'a, '_>,
        mut offset: u64,
        last_cut: LastCut,
        mut linker: Option<Linker>,
    ) -> Result<()> {
        let (parser, rules) = (self.reading.parser, &document.rules);
        let is_of_lines = matches!(rules.format, Format::NTriples | Format::NQuads | Format::JsonLd);
        let mut cutter = Cutter::new(content, last_cut, parser.chunk_size, rules.max_line, &self.reading.buffers);
        while let Some(piece) = cutter.next().about(&document.name)? {
            match piece {
                Piece::Text(chunk) => {
                    let length = chunk.len() as u64;
                    if cutter.is_in_place() {
                        parser.resources.observer.advance(length);
                    }
                    let text = linker.as_mut().map_or(Text::Lines, |link| Text::Carried(link(&chunk)));
                    self.send(document, chunk, offset, text)?;
                    offset += length;
                }
                Piece::Skipped(length) => {
                    offset += length;
                    self.enter(Event::Chunk(Outcome { bytes: length, ..Outcome::default() }))?;
                }
                Piece::Overlong(head) => {
                    let errors = position::locate(&document.name, &head, [rules.overlong(0)]);
                    if !is_of_lines || !rules.recover {
                        return self.refuse(errors);
                    }
                    self.enter(Event::Chunk(Outcome { line_ends: 1, errors, ..Outcome::default() }))?;
                }
            }
        }
        self.passed += offset;
        match linker.filter(|_| !is_of_lines) {
            Some(mut link) => self.send(document, Vec::new().into(), offset, Text::Carried(link(&[]))),
            None => Ok(()),
        }
    }

    /// Parses a document here, through an adapter, and sends its statements on as N-Quads.
    fn adapt(&mut self, rules: &Rules, found: Found<'a, '_>) -> Result<()> {
        let parser = self.reading.parser;
        let of_lines = Rules { format: Format::NQuads, dialect: None, ..rules.clone() };
        let document = self.begin(found.name, of_lines, found.file);
        let mut reader = found.content.into_counted_reader(&*parser.resources.observer);
        let (mut text, mut positions, mut source) = (Vec::new(), Vec::new(), Tally(&mut reader, 0));
        let mut send = |text: &mut Vec<u8>, positions: &mut Vec<adapters::Position>| {
            let offset = self.passed - document.start;
            self.passed += text.len() as u64;
            self.send(&document, std::mem::take(text).into(), offset, Text::Adapted(std::mem::take(positions)))
        };
        let outcome = adapters::read(
            &mut source,
            &found.head,
            rules,
            &parser.resources.temp_dir_for(None),
            &mut |line, position| {
                text.extend_from_slice(line);
                positions.push(position);
                if text.len() >= parser.chunk_size { send(&mut text, &mut positions) } else { Ok(()) }
            },
        );
        send(&mut text, &mut positions)?;
        self.enter(Event::Chunk(Outcome { bytes: source.1, ..Outcome::default() }))?;
        match outcome {
            Ok(scripts) => {
                self.scripts(&document, scripts)?;
                // A checksum may follow the text.
                std::io::copy(&mut reader, &mut std::io::sink()).map(drop).about(&document.name)
            }
            Err(Failure::Syntax([line, column], reason)) => self.refuse(vec![SyntaxError {
                file: document.name.clone(),
                line,
                column,
                reason,
                text: String::new(),
                place: 0,
                from_byte: None,
                is_ill_typed: false,
            }]),
            Err(Failure::Read(error)) => Err(error).about(&document.name),
            Err(Failure::Stopped(error)) => Err(error),
        }
    }

    pub(super) fn begin(&self, name: String, rules: Rules, file: Option<Arc<Unchanged>>) -> Arc<Document> {
        Arc::new(Document { name, rules, file, start: self.passed, resumed: self.resumed().position })
    }

    /// Enters errors after which the document cannot be read on. Only a listing of all faults goes on to the next.
    fn refuse(&mut self, errors: Vec<SyntaxError>) -> Result<()> {
        self.enter(Event::Chunk(Outcome { errors, refused: true, is_cut_short: true, ..Outcome::default() }))?;
        if self.reading.parser.list_all { Ok(()) } else { Err(stopped()) }
    }

    /// Leaves this thread to the scheduler for a while, with a way to parse chunks if it has a sink.
    fn lend(&mut self, to: impl FnOnce(Option<&mut dyn FnMut(Task<'a>)>)) -> Result<()> {
        let (reading, began) = (self.reading, Instant::now());
        match &mut self.worker {
            Some(worker) => to(Some(&mut |task| reading.perform(task, worker))),
            None => to(None),
        }
        self.elsewhere += began.elapsed();
        if reading.events.has_stopped() { Err(stopped()) } else { Ok(()) }
    }

    /// Waits until the reorder buffer has room for one more event. Returns whether this segment is its head.
    fn wait_for_room(&mut self) -> Result<bool> {
        let (Reading { scheduler, events, .. }, place) = (self.reading, self.next);
        let mut standing = events.standing(place);
        if !standing.has_room || events.has_stopped() {
            let has_room = &mut || {
                standing = events.standing(place);
                standing.has_room
            };
            self.lend(|parse| scheduler.hold_back(has_room, events, parse))?;
        }
        Ok(standing.is_head)
    }

    fn step(&mut self) -> Place {
        self.next.step += 1;
        Place { step: self.next.step - 1, ..self.next }
    }

    fn enter(&mut self, event: Event<'a>) -> Result<()> {
        if self.kept.is_none() {
            self.wait_for_room()?;
        }
        let (reading, place) = (self.reading, self.step());
        match &mut self.kept {
            Some(kept) => kept.push((place, event)),
            None => self.lend(|_| reading.enter([(place, event)]))?,
        }
        Ok(())
    }

    pub(super) fn send(&mut self, document: &Arc<Document>, chunk: Chunk<'a>, offset: u64, text: Text) -> Result<()> {
        let reading = self.reading;
        let was_decoded = matches!(chunk, Chunk::Buffered { .. });
        let task = Task { place: self.next, document: document.clone(), chunk, offset, text };
        if let (Some(kept), Some(worker)) = (&mut self.kept, &mut self.worker) {
            let began = Instant::now();
            kept.push((task.place, reading.event_of(task, worker)));
            reading.end_turn();
            self.elsewhere += began.elapsed();
            self.step();
            return Ok(());
        }
        let is_head = self.wait_for_room()?;
        self.step();
        self.lend(|parse| {
            reading.scheduler.submit(task, is_head, &reading.events, parse);
            if was_decoded {
                reading.end_turn();
            }
        })
    }
}

impl<'a> Host<'a> for Reader<'_, 'a, '_> {
    fn document(&mut self, found: Found<'a, '_>) -> Result<()> {
        let end = Event::EndOfDocument { is_member: found.member.is_some() };
        match input::choose_format(self.reading.parser.format, &found.name, &found.head) {
            Choice::Read(format) => self.read_as(format, found)?,
            Choice::Refuse(fault) => self.refuse(position::locate(&found.name, &found.head, [fault]))?,
        }
        self.enter(end)
    }

    fn pass_over(&mut self, name: String, reason: &'static str) -> Result<()> {
        self.enter(Event::PassedOver(name, reason))
    }

    fn wait_until(&mut self, is_ready: &mut dyn FnMut(bool) -> bool) -> Result<()> {
        let (Reading { scheduler, events, .. }, place) = (self.reading, self.next);
        self.lend(|parse| scheduler.hold_back(&mut || is_ready(events.standing(place).is_head), events, parse))
    }

    fn wake_others(&mut self) {
        self.reading.scheduler.wake(false);
    }
}
