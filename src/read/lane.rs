//! A lane takes one input after another and feeds its chunks to the workers.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::Sender;

use super::excerpt::Excerpt;
use super::ledger::{Entry, Outcome, Place};
use super::progress::Progress;
use super::relay::Relay;
use super::{Document, Kind, Reading, Task};
use crate::adapters::{self, Failure, Position};
use crate::error::{About, Error, Result, SyntaxError};
use crate::input::{
    self, Choice, Chunk, Content, Cuts, Cutter, Digest, Found, Host, Identities, Piece, Share, Tally, Unchanged, Whole,
};
use crate::rdf::format::{Format, extensions};
use crate::rdf::term::push_scope;
use crate::store::{Dumper, Store};
use crate::syntax::{Rules, Stem, position};
use crate::sys::{Finally, piped};

struct Lane<'l, 'a, 'o> {
    reading: &'l Reading<'a, 'o>,
    tasks: &'l Sender<Task<'a>>,
    next: Place,
    identities: Identities,
    /// The bytes of text in the documents before the one at hand.
    passed: u64,
}

/// Ends a lane after another has failed. The ledger has the real error, and ignores this one.
fn stopped() -> Error {
    Error::Refused("stopped".to_owned())
}

pub(super) fn run<'a>(reading: &Reading<'a, '_>, tasks: &Sender<Task<'a>>) {
    let _stop_on_panic = Finally(|| reading.ledger.stop_if_panicking());
    loop {
        let index = reading.next_input.fetch_add(1, Relaxed);
        let Some(input) = reading.inputs.get(index) else { return };
        let next = Place { input: index, step: 0 };
        let mut lane = Lane { reading, tasks, next, identities: Identities::default(), passed: 0 };
        // Opening a FIFO can block for ever, so it must not happen while an earlier input may fail.
        if !reading.ledger.admit(lane.next, input.size().is_none()) {
            return;
        }
        let entry = match (lane.resumed().finished, input.as_store()) {
            _ if input.share == Share::Nothing => Ok(None),
            (Some(counts), _) => {
                reading.parser.resources.observer.advance(input.size().unwrap_or(0));
                lane.enter(Entry::Finished(counts)).map(|()| None)
            }
            (None, Some(path)) => lane.store(&input.name, path).map(|()| None),
            (None, None) => input::open(input, &reading.parser.resources, &mut lane),
        };
        reading.ledger.enter(lane.next, entry.map_or_else(Entry::Failed, Entry::EndOfInput));
    }
}

impl<'a> Lane<'_, 'a, '_> {
    fn resumed(&self) -> Progress {
        self.reading.resumed.get(self.next.input).copied().unwrap_or_default()
    }

    fn begin(&self, name: String, rules: Rules, file: Option<Arc<Unchanged>>) -> Arc<Document> {
        Arc::new(Document { name, rules, file, start: self.passed, resumed: self.resumed().offset })
    }

    /// The next place, once the ledger has room for what will stand there.
    fn step(&mut self) -> Result<Place> {
        let place = self.next;
        self.next.step += 1;
        if self.reading.ledger.admit(place, false) { Ok(place) } else { Err(stopped()) }
    }

    fn enter(&mut self, entry: Entry) -> Result<()> {
        self.step().map(|place| self.reading.ledger.enter(place, entry))
    }
}

impl<'a> Host<'a> for Lane<'_, 'a, '_> {
    fn pass_over(&mut self, name: String, reason: &'static str) -> Result<()> {
        self.enter(Entry::PassedOver(name, reason))
    }

    fn wait_for_turn(&mut self) -> Result<()> {
        if self.reading.ledger.admit(self.next, true) { Ok(()) } else { Err(stopped()) }
    }

    fn document(&mut self, found: Found<'a, '_>) -> Result<()> {
        let end = Entry::EndOfDocument { is_member: found.member.is_some() };
        match input::choose_format(self.reading.parser.format, &found.name, &found.head) {
            Choice::Read(format) => self.read_as(format, found)?,
            Choice::Refuse(fault) => self.refuse(position::locate(&found.name, &found.head, [fault]))?,
        }
        self.enter(end)
    }
}

impl<'a> Lane<'_, 'a, '_> {
    /// Reads a store as the document that it dumps as.
    fn store(&mut self, name: &str, path: &Path) -> Result<()> {
        let (store, resources) = (Store::open(path)?, &self.reading.parser.resources);
        if store.info().parts.is_some() {
            return Err(Error::Refused(format!(
                "{name}: it is only a part of a load; `quadmill merge --shared-blank-nodes` joins the parts"
            )));
        }
        self.wait_for_turn()?;
        let share = resources.halved().halved().unobserved();
        let _reservation = resources.reservations.reserve(share.workspace());
        piped(
            |out| Dumper::new().resources(share).dump(&store, out).map(drop),
            |text| {
                let content = Content::Stream(Box::new(text));
                let (name, head) = (name.to_owned(), Vec::new());
                let found = Found { name, member: None, head, content, file: None, stream: None, is_packed: true };
                self.read_as(Format::NQuads, found)
            },
        )?;
        self.enter(Entry::EndOfDocument { is_member: false })
    }

    /// Enters errors after which the document cannot be read on.
    fn refuse(&mut self, errors: Vec<SyntaxError>) -> Result<()> {
        self.enter(Entry::Chunk(Outcome { errors, refused: true, is_cut_short: true, ..Outcome::default() }))
    }

    fn send(&mut self, document: &Arc<Document>, chunk: Chunk<'a>, offset: u64, kind: Kind) -> Result<()> {
        let task = Task { place: self.step()?, document: document.clone(), chunk, offset, kind };
        self.tasks.send(task).map_err(|_| stopped())
    }

    fn rules(&self, format: Format, found: &Found<'_, '_>) -> Rules {
        let Reading { parser, inputs, rules, .. } = self.reading;
        let is_named_xhtml =
            extensions(&found.name).next().is_some_and(|extension| extension.eq_ignore_ascii_case("xhtml"));
        let (mut rules, mut place) = (Rules { format, is_named_xhtml, ..rules.clone() }, Vec::new());
        let input = (inputs.len() > 1).then_some(self.next.input as u64);
        input.into_iter().chain(found.member).for_each(|number| push_scope(&mut place, number));
        if !parser.shared_blank_nodes {
            rules.scope = std::mem::take(&mut place);
        }
        if !parser.list_all && (rules.dialect.is_some() || !matches!(format, Format::NTriples | Format::NQuads)) {
            let mut places = Vec::new();
            parser.place_in_merge.into_iter().for_each(|number| push_scope(&mut places, number));
            // An archive of one document is read as that document.
            if found.member != Some(0) || inputs.len() > 1 {
                places.extend(place);
            }
            let identify = self.identities.of(found, &inputs[self.next.input], &parser.resources);
            // With another base, graph or context, the same text says other things of its nodes.
            let setting = [rules.base.as_ref().map_or("", |base| base.as_str()).as_bytes(), &rules.graph].concat();
            let contexts: Vec<_> =
                parser.context_files().filter(|_| format == Format::JsonLd).map(Path::to_owned).collect();
            rules.stem = Stem::new(move || {
                let mut digest = Digest::default();
                digest.update(&identify()?.to_le_bytes());
                digest.update(&setting);
                // One that cannot be read is an error only if the document uses it.
                contexts
                    .iter()
                    .filter(|file| file.is_file())
                    .flat_map(std::fs::read)
                    .for_each(|text| digest.update(&text));
                let digest = digest.finish();
                Ok([format!("qm-{:016x}-", digest as u64).as_bytes(), &places].concat())
            });
        }
        rules
    }

    fn read_as(&mut self, format: Format, found: Found<'a, '_>) -> Result<()> {
        let (rules, parser) = (self.rules(format, &found), self.reading.parser);
        let (cuts, mut relay) = match format {
            Format::NTriples | Format::NQuads => (Cuts::LINES, None),
            Format::Turtle | Format::Nng => (Cuts::TURTLE, Some(Relay::new(&rules))),
            Format::TriG => (Cuts::TRIG, Some(Relay::new(&rules))),
            Format::RdfXml | Format::JsonLd | Format::Rdfa | Format::Hdt => return self.adapt(&rules, found),
        };
        let (content, mut offset) = match (found.content, &self.reading.inputs[self.next.input].share) {
            (content, Share::Whole) => (content, 0),
            (Content::Whole(Whole::Mapped(map, _), start), Share::Lines(bytes)) if relay.is_none() => {
                let excerpt = Box::new(Excerpt::new(map, start, bytes, &rules));
                let content = excerpt.content();
                self.enter(Entry::Excerpt(excerpt)).map(|()| content)?
            }
            _ => return Err(Error::Refused(format!("{}: it changed after the shares were planned", found.name))),
        };
        let mut cutter = Cutter::new(content, cuts, parser.chunk_size, rules.max_line, &self.reading.buffers);
        let document = self.begin(found.name, rules, found.file);
        while let Some(piece) = cutter.next().about(&document.name)? {
            match piece {
                Piece::Lines(chunk) => {
                    let (kind, length) = (
                        relay.as_mut().map_or(Kind::Lines, |relay| Kind::Turtle(relay.leg(&chunk))),
                        chunk.len() as u64,
                    );
                    if cutter.is_in_place() {
                        parser.resources.observer.advance(length);
                    }
                    self.send(&document, chunk, offset, kind)?;
                    offset += length;
                }
                Piece::Skipped(length) => {
                    offset += length;
                    self.enter(Entry::Chunk(Outcome { bytes: length, ..Outcome::default() }))?;
                }
                Piece::Overlong(head) => {
                    let errors = position::locate(&document.name, &head, [document.rules.overlong(0)]);
                    if relay.is_some() || !document.rules.recover {
                        return self.refuse(errors);
                    }
                    self.enter(Entry::Chunk(Outcome { line_ends: 1, errors, ..Outcome::default() }))?;
                }
            }
        }
        self.passed += offset;
        relay.map_or(Ok(()), |mut relay| self.send(&document, Vec::new().into(), offset, Kind::Turtle(relay.leg(&[]))))
    }

    /// Parses a document here, through an adapter, and sends its statements on as N-Quads.
    fn adapt(&mut self, rules: &Rules, found: Found<'a, '_>) -> Result<()> {
        let parser = self.reading.parser;
        let of_lines = Rules { format: Format::NQuads, dialect: None, ..rules.clone() };
        let document = self.begin(found.name, of_lines, found.file);
        let mut reader = found.content.into_counted_reader(&*parser.resources.observer);
        let (mut text, mut positions, mut source) = (Vec::new(), Vec::new(), Tally(&mut reader, 0));
        let mut send = |text: &mut Vec<u8>, positions: &mut Vec<Position>| {
            let offset = self.passed - document.start;
            self.passed += text.len() as u64;
            self.send(&document, std::mem::take(text).into(), offset, Kind::Adapted(std::mem::take(positions)))
        };
        let outcome = adapters::read(
            &mut source,
            &found.head,
            rules,
            &parser.adapters,
            &parser.resources.temp_dir_for(None),
            &mut |line, position| {
                text.extend_from_slice(line);
                positions.push(position);
                if text.len() >= parser.chunk_size { send(&mut text, &mut positions) } else { Ok(()) }
            },
        );
        send(&mut text, &mut positions)?;
        self.enter(Entry::Chunk(Outcome { bytes: source.1, ..Outcome::default() }))?;
        match outcome {
            Ok(dropped) => {
                if dropped > 0 {
                    let reason = "JSON-LD drops those with an ill-formed IRI or language tag";
                    self.pass_over(format!("{} ({dropped} of its statements)", document.name), reason)?;
                }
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
                is_ill_typed: false,
            }]),
            Err(Failure::Read(error)) => Err(error).about(&document.name),
            Err(Failure::Stopped(error)) => Err(error),
        }
    }
}
