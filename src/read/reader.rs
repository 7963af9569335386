//! A reader takes one input, or one segment of it, and cuts its documents into chunks.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::carried::{Linker, linker};
use super::clashes::Claim;
use super::divided::{Divided, Segments};
use super::event::{Event, Outcome, Place};
use super::excerpt::Excerpt;
use super::progress::Progress;
use super::reading::Reading;
use super::task::{Document, Task, Text, Worker};
use crate::error::{About, Ending, Error, KEEP_GOING, Result, SyntaxError};
use crate::input::{
    self, Choice, Chunk, Content, Cutter, Found, Host, Identities, Input, LineSegments, Opened, Piece, Share,
    Unchanged, Whole,
};
use crate::rdf::format::Format;
use crate::rdf::term::bare_iri;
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
            Err(error) => Event::Failed(
                self.file.as_ref().and_then(|file| file.check().err()).unwrap_or_else(|| self.hinted(error)),
            ),
        };
        self.reading
            .longest_segment
            .fetch_max(began.elapsed().saturating_sub(self.elsewhere).as_nanos() as u64, Relaxed);
        self.reading.scheduler.end_reading(self.next.input, matches!(event, Event::Failed(_)));
        self.reading.enter(self.kept.into_iter().flatten().chain([(self.next, event)]));
    }

    /// Names the option that goes on after the error, unless there is plainly nothing else to read.
    fn hinted(&self, error: Error) -> Error {
        let is_empty = self.reading.inputs.len() == 1 && self.source().size() == Some(0);
        match error {
            _ if is_empty || !error.is_fault_of(&self.source().name) || self.source().as_store().is_some() => error,
            Error::Io { file, source } => {
                Error::io(file, std::io::Error::new(source.kind(), format!("{source}; {KEEP_GOING}")))
            }
            error if self.reading.inputs.len() > 1 => Error::Refused(format!("{error}; {KEEP_GOING}")),
            error => error,
        }
    }

    /// Returns the error, unless it is the input's fault and the reading is to go on after such.
    fn go_on_after(&mut self, error: Error, is_document: bool) -> Result<()> {
        if !self.reading.parser.keep_going || !error.is_fault_of(&self.source().name) {
            return Err(error);
        }
        self.file.as_ref().map_or(Ok(()), |file| file.check())?;
        self.enter(Event::Unreadable { error, is_document })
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
            _ => input::open(input, &parser.resources),
        };
        if let Some(path) = input.as_path().filter(|_| opened.as_ref().is_ok_and(Opened::is_store)) {
            drop(opened);
            return self.store(&input.name, path);
        }
        opened.and_then(|opened| self.opened(opened)).or_else(|error| self.fail(error).map(|()| End::OfInput))
    }

    fn opened(&mut self, opened: Opened<'a>) -> Result<End> {
        let (input, parser) = (self.source(), self.reading.parser);
        self.file = opened.file.clone();
        let segments = match opened.zip_members() {
            Some(zip) => Some(Segments::Zip(zip)),
            None if parser.divisibility().reads_in_order => None,
            None => (opened.line_segments(&input.share, parser.wishes(), &parser.resources, self)?)
                .map(|lines| Segments::Lines(Arc::new(lines))),
        };
        let Some(segments) = segments else {
            if self.resumed().position.segment > 0 {
                return Err(Error::refused(
                    format!("the load cannot resume, since {} does not read as it did before", input.name),
                    Ending::CANNOT_RESUME,
                ));
            }
            return input::unpack(opened, parser.wishes(), &parser.resources, self).map(|()| End::OfInput);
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
                input::unpack_member(zip, number, divided.file.clone(), self.reading.parser.wishes(), resources, self)?;
                number == zip.len()
            }
            Segments::Lines(lines) => self.lines(lines)?,
        };
        Ok(if is_last { End::OfInput } else { End::OfSegment })
    }

    /// Reads a segment of compressed lines, and returns whether it is the last.
    fn lines(&mut self, segments: &Arc<LineSegments<'a>>) -> Result<bool> {
        let (input, number, resources) = (self.source(), self.next.segment, &self.reading.parser.resources);
        let rules = self.reading.rules_of_segments(segments.format, self.next.input, &self.identities);
        if number == 0 {
            self.claim_graph(&input.name, &rules)?;
        }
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
            return Err(Error::refused(name, Ending::IS_PART));
        }
        self.wait_until(&mut |is_first| is_first)?;
        let share = resources.halved().halved().unobserved();
        let _reservation = resources.reservations.reserve(share.workspace());
        piped(
            |out| Dumper::new().resources(share).dump(&store, out).map(drop),
            |text| self.read_as(Format::NQuads, Found::made(name, Content::Stream(Box::new(text)))),
        )?;
        self.enter(Event::EndOfDocument { is_member: false }).map(|()| End::OfInput)
    }

    fn read_as(&mut self, format: Format, found: Found<'a, '_>) -> Result<()> {
        let mut rules = self.reading.rules_of(format, self.next.input, &found, &self.identities);
        self.claim_graph(&found.name, &rules)?;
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
            Format::Rdfa | Format::Hdt => return self.whole(&rules, found),
        };
        let (content, offset) = match (found.content, &self.source().share) {
            (content, Share::Whole) => (content, 0),
            (Content::Whole(Whole::Mapped(map, _), start), Share::Lines(bytes)) if linker.is_none() => {
                let (excerpt, content, offset) = Excerpt::plain(map, start, bytes, &rules);
                self.enter(Event::Excerpt(excerpt))?;
                (content, offset)
            }
            _ => return Err(Error::Refused(format!("the shares were planned before {} changed", found.name))),
        };
        self.keep_if_small(&content, found.member);
        let document = self.begin(found.name, rules, found.file);
        self.cut(&document, content, offset, last_cut, linker)
    }

    fn claim_graph(&mut self, name: &str, rules: &Rules) -> Result<()> {
        if !self.reading.paths_may_meet(&self.reading.parser.graph_from_path) {
            return Ok(());
        }
        let iri = bare_iri(&String::from_utf8_lossy(&rules.graph)).to_owned();
        self.enter(Event::Graph(Claim { document: name.to_owned(), iri, is_graph: true }))
    }

    fn keep_if_small(&mut self, content: &Content<'_, '_>, member: Option<u64>) {
        let is_one_chunk =
            matches!(content, Content::Whole(Whole::Owned(text), _) if text.len() < self.reading.parser.chunk_bytes());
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
        let mut cutter = Cutter::new(content, last_cut, parser.chunk_bytes(), rules.max_line, &self.reading.buffers);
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
                        self.passed += offset;
                        return self.refuse(errors, false);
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

    pub(super) fn begin(&self, name: String, rules: Rules, file: Option<Arc<Unchanged>>) -> Arc<Document> {
        let Reading { parser, inputs, .. } = self.reading;
        let shares_base = match parser.base_from_path {
            Some(_) => self.reading.paths_may_meet(&parser.base_from_path),
            None => !parser.shared_blank_nodes && (inputs.len() > 1 || name != inputs[0].name),
        };
        Arc::new(Document { name, rules, file, shares_base, start: self.passed, resumed: self.resumed().position })
    }

    /// Enters errors after which the document cannot be read on. `is_foreign` tells that it has given nothing.
    pub(super) fn refuse(&mut self, errors: Vec<SyntaxError>, is_foreign: bool) -> Result<()> {
        let parser = self.reading.parser;
        self.enter(Event::Chunk(Outcome {
            errors,
            refused: true,
            is_foreign,
            is_cut_short: !parser.keep_going,
            ..Outcome::default()
        }))?;
        if parser.list_all || parser.keep_going { Ok(()) } else { Err(stopped()) }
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

    pub(super) fn enter(&mut self, event: Event<'a>) -> Result<()> {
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
        let (name, cut) = (found.name.clone(), found.cut.clone());
        let outcome = match input::choose_format(self.reading.parser.wishes(), &name, &found.head) {
            Choice::Read(format) => self.read_as(format, found),
            Choice::Refuse(fault) => self.refuse(position::locate(&name, &found.head, [fault]), true),
        };
        outcome.and_then(|()| cut.check().about(name)).or_else(|error| self.go_on_after(error, true))?;
        self.enter(end)
    }

    fn pass_over(&mut self, name: String, reason: &'static str) -> Result<()> {
        self.enter(Event::PassedOver(name, reason))
    }

    fn fail(&mut self, error: Error) -> Result<()> {
        self.go_on_after(error, false)
    }

    fn wait_until(&mut self, is_ready: &mut dyn FnMut(bool) -> bool) -> Result<()> {
        let (Reading { scheduler, events, .. }, place) = (self.reading, self.next);
        self.lend(|parse| scheduler.hold_back(&mut || is_ready(events.standing(place).is_head), events, parse))
    }

    fn wake_others(&mut self) {
        self.reading.scheduler.wake(false);
    }
}
