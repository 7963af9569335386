//! Step after step, and what becomes of the elements that have a fault or no end yet.
//!
//! A unit is an element with all that is in it, within one that is committed. Until its end it may be
//! dropped for a fault, or be parsed again with more text. A guess is that the chunk starts between
//! the elements of one that has long been open, such as `rdf:RDF`.

use std::ops::Range;

use ahash::AHashSet;
use memchr::memchr;

use super::cursor::{Cursor, Malformed, is_space, malformed};
use super::entities::{Expander, Expansion, is_blank};
use super::frame::{Base, Frame, Inherited, Mark, Role};
use super::parser::{Arenas, HEAVY, LARGE, Parser, Problem, Step, invalid};
use super::state::{Ending, State};
use super::tokenizer::{Piece, Tokenizer};
use crate::syntax::batch::{Batch, Fault, Span};
use crate::syntax::lexer::Lexer;
use crate::syntax::rules::Rules;
use crate::syntax::stateful::{BATCH_SCRATCH, Parse, Passage, Stateful, Stop};
use crate::syntax::utf8::{first_invalid, not_utf8};

/// No keyword is longer. So a fault this near to the end of a text may be gone once there is more.
const LOOKAHEAD: usize = 16;

/// Text may be cut between any two characters but those of a CRLF.
pub(crate) struct Xml;

impl Stateful for Xml {
    type State = State;
    type Ending = Ending;

    fn start(_: &Rules) -> State {
        State::default()
    }

    fn guess(mut earlier: State, _: u8) -> State {
        earlier.context.open.truncate(earlier.lasting);
        earlier
    }

    fn parse(
        passage: Passage<'_>,
        within: Range<usize>,
        state: &State,
        is_guess: bool,
        batch: &mut Batch,
    ) -> Parse<Ending> {
        let Passage { text, offset, rules, .. } = passage;
        let valid = if passage.is_utf8 { text.len() } else { first_invalid(text, within.start).min(text.len()) };
        let (arenas, base) = (Arenas::default(), rules.base.clone().map(Base::new));
        let expander = Expander { rules, expansion: Expansion { bytes: state.expanded, slack: u64::MAX }, offset };
        let mut lexer = Lexer::new(rules.scanner, text, &mut batch.scratch, rules);
        lexer.offset = offset;
        let mut parser = Parser {
            tokenizer: Tokenizer::new(
                Cursor::new(&text[..valid], within.start, rules.scanner),
                expander,
                &arenas.values,
            ),
            default_graph: if rules.graph.is_empty() { Span::NONE } else { lexer.write(&rules.graph) },
            lexer,
            quads: &mut batch.quads,
            faults: &mut batch.faults,
            tallies: batch.tallies,
            frames: Vec::new(),
            committed: 0,
            has_record: state.context.has_record,
            state,
            is_guess,
            has_more: !passage.is_last && valid == text.len(),
            ids: Vec::new(),
            id_set: AHashSet::new(),
            outermost: Inherited { base: base.as_ref(), ..Inherited::default() },
            arenas: &arenas,
            base_bytes: 0,
        };
        parser.restore();
        let mut units =
            Units { done: parser.mark(), parser, passage, valid, step: within.start, sound: 0, is_spoiled: false };
        let stop = units.up_to(within.end);
        let Units { mut parser, done, is_spoiled, .. } = units;
        parser.quads.truncate(done.quads);
        parser.ids.truncate(done.ids);
        if stop != Stop::Failed && !is_spoiled {
            parser.faults.truncate(done.faults);
        }
        let middle = offset + text.len() as u64 / 2;
        let reached = (!is_spoiled).then(|| parser.save(&done));
        let ending = Ending {
            assumed: state.context.clone(),
            assumed_expanded: state.expanded,
            lasting: reached.iter().flat_map(|context| &context.open).filter(|element| element.offset < middle).count(),
            reached,
            expansion: done.expansion,
            ids: parser.ids,
        };
        batch.tallies = done.tallies;
        Parse { end: done.at, stop, ending }
    }

    fn fits(ending: &Ending, state: &State) -> bool {
        ending.fits(state)
    }

    fn advance(ending: &mut Ending, state: &mut State) {
        ending.advance(state);
    }

    fn confirm(ending: &Ending, state: &State) {
        ending.confirm(state);
    }
}

struct Units<'a> {
    parser: Parser<'a>,
    passage: Passage<'a>,
    /// The text is UTF-8 up to here.
    valid: usize,
    /// All before this place is done.
    done: Mark,
    /// Where the step at hand began.
    step: usize,
    /// The statements before it.
    sound: usize,
    is_spoiled: bool,
}

impl Units<'_> {
    fn up_to(&mut self, limit: usize) -> Stop {
        let Passage { rules, is_last, .. } = self.passage;
        let weight = self.done.weight;
        loop {
            self.sound = self.parser.quads.len();
            if let Err(fault) = self.parser.tokenizer.skip_space() {
                return self.end_at(fault, limit);
            }
            self.step = self.parser.tokenizer.position();
            if self.parser.tokenizer.can_be_left() {
                if self.step < self.valid {
                    self.commit_large_elements();
                }
                if self.parser.frames.len() == self.parser.committed {
                    self.done = self.parser.mark();
                    if self.step == self.passage.text.len()
                        && (!is_last || self.done.depth == 0 && self.done.has_record)
                    {
                        return Stop::NeedsText;
                    }
                    if self.step >= limit {
                        return Stop::Reached;
                    }
                    if self.done.weight - weight > HEAVY {
                        return Stop::BatchIsFull;
                    }
                }
            }
            let outcome = self.parser.step();
            let length = self.parser.tokenizer.position() - self.step;
            let has_failed = match outcome {
                Err(Problem::Malformed(fault)) => return self.end_at(fault, limit),
                _ if length > rules.max_line => return self.fail(Fault::new(self.step, rules.too_long()), limit),
                Err(Problem::Undecided) => return Stop::NeedsText,
                Err(Problem::Invalid(fault)) => !self.pass(*fault, 0),
                Err(Problem::Misplaced(fault)) => !self.pass(*fault, 1),
                Ok(()) => false,
            };
            if has_failed {
                return Stop::Failed;
            }
            // A tag, an entity and a triple term are never divided.
            let held = self
                .parser
                .weight()
                .saturating_sub(self.done.weight)
                .max(self.parser.tokenizer.position() - self.done.at);
            if held > rules.max_line.max(BATCH_SCRATCH) {
                return self.fail(Fault::new(self.step, rules.too_long()), limit);
            }
        }
    }

    fn commit_large_elements(&mut self) {
        let (parser, now) = (&mut self.parser, self.passage.offset + self.step as u64);
        let (before, weight) = (parser.committed, parser.weight());
        let is_large = |frame: &Frame<'_>| now - frame.offset > LARGE || weight > frame.start.weight + HEAVY;
        // The statement in a triple term is not asserted, and so must never be handed on.
        while let Some(frame) = parser
            .frames
            .get_mut(parser.committed)
            .filter(|frame| is_large(frame) && !matches!(frame.role, Role::Triple(_)))
        {
            if frame.role == Role::Dropped {
                frame.role = Role::Skipped;
                parser.faults[frame.start.faults].extent = Some(frame.start.at..self.step);
            }
            parser.committed += 1;
        }
        if let Some(frame) = parser.frames.get(parser.committed).filter(|_| parser.committed > before) {
            self.done = frame.start;
        }
    }

    /// Drops the smallest element that holds a fault, which is so many `outwards` of the innermost. Returns whether to go on.
    #[cold]
    fn pass(&mut self, fault: Fault, outwards: usize) -> bool {
        let parser = &mut self.parser;
        let innermost = parser.frames.len() - 1;
        let level = (innermost - outwards).max(parser.committed).min(innermost);
        parser.lexer.ill_typed.clear();
        if level < parser.committed {
            parser.faults.push(Fault { extent: Some(self.step..parser.tokenizer.position()), ..fault });
        } else {
            // What is left of a triple term would be a guess.
            let is_triple = |level: &usize| matches!(parser.frames[*level].role, Role::Triple(_));
            parser.drop_element((parser.committed..level).find(is_triple).unwrap_or(level), fault);
        }
        let recovers = self.passage.rules.recover;
        self.is_spoiled |= parser.is_guess && !recovers;
        parser.is_guess || recovers
    }

    /// Stops at a fault of the XML, or where the text has ended too soon.
    #[cold]
    fn end_at(&mut self, fault: Malformed, limit: usize) -> Stop {
        let Passage { text, rules, is_last, .. } = self.passage;
        let fault = self.parser.tokenizer.place(fault);
        let is_near_end = fault.at + LOOKAHEAD > self.valid;
        match () {
            () if fault.at.max(self.parser.tokenizer.position()).min(self.valid).saturating_sub(self.step)
                > rules.max_line =>
            {
                self.fail(Fault::new(self.step, rules.too_long()), limit)
            }
            () if is_near_end && self.valid < text.len() => self.fail(not_utf8(text, self.valid), limit),
            () if is_near_end && !is_last => Stop::NeedsText,
            () => self.fail(fault, limit),
        }
    }

    /// A true parse ends. A guess was likely wrong, and the next may start after an end tag that did not match.
    #[cold]
    fn fail(&mut self, fault: Fault, limit: usize) -> Stop {
        let (text, step) = (self.passage.text, self.step);
        self.parser.faults.push(Fault { extent: Some(step.min(fault.at)..fault.at), ..fault });
        if !self.parser.is_guess {
            if self.passage.rules.keeps_going {
                let triple = self.parser.frames.iter().find(|frame| matches!(frame.role, Role::Triple(_)));
                self.done.quads = triple.map_or(self.sound, |frame| frame.start.quads.min(self.sound));
            }
            return Stop::Failed;
        }
        self.is_spoiled = true;
        let (from, mark, after) =
            if text[step..].starts_with(b"</") { (step, b'>', 1) } else { (limit.max(step + 1), b'<', 0) };
        let next =
            text.get(from..).and_then(|rest| memchr(mark, rest)).map_or(text.len(), |found| from + found + after);
        self.done.at = next + text[next..].iter().take_while(|byte| is_space(**byte)).count();
        if self.done.at < text.len() { Stop::Reached } else { Stop::NeedsText }
    }
}

impl Parser<'_> {
    /// Reads a tag, with the rest of its element if that is a literal; or else some text.
    #[inline]
    fn step(&mut self) -> Step {
        let (expansion, Some(frame)) = (self.tokenizer.expander.expansion, self.frames.last()) else {
            return self.outside_of_elements();
        };
        if !self.tokenizer.is_at_tag() {
            return self.text_between_elements(frame.role);
        }
        if self.tokenizer.is_at_end_tag() {
            return self.close_element();
        }
        self.tokenizer.start_tag()?;
        if let Role::Node { subject, .. } = frame.role
            && self.plain_property_element(subject)?
        {
            return Ok(());
        }
        let role = self.frame().role;
        self.open_element(expansion);
        match role {
            Role::Node { subject, items } => self.property_element(subject, items)?,
            Role::Rdf | Role::Object(_) | Role::Collection(..) | Role::Triple(_) => self.inner_node_element(role)?,
            Role::Wrapper => self.wrapped_element()?,
            Role::TriX => self.graph()?,
            Role::Graph { name, has_triples } => self.in_graph(name, has_triples)?,
            Role::Dropped | Role::Skipped => {}
        }
        let is_done = matches!(self.frame().role, Role::Skipped) && self.tokenizer.is_at_end();
        if is_done { self.close_element() } else { Ok(()) }
    }

    fn outside_of_elements(&mut self) -> Step {
        if self.tokenizer.cursor.is_at_end() {
            malformed(self.tokenizer.cursor.at, "the input has no RDF: no rdf:RDF element, node element or TriX")?;
        }
        if !self.tokenizer.prolog(&self.arenas.dtds, !self.has_record)? {
            return Ok(());
        }
        let expansion = self.tokenizer.expander.expansion;
        self.tokenizer.start_tag()?;
        self.open_element(expansion);
        self.root_element()
    }

    #[inline]
    fn close_element(&mut self) -> Step {
        self.end_content()?;
        self.tokenizer.end_tag()?;
        let level = self.frames.len() - 1;
        if let frame @ Frame { role: Role::Dropped, .. } = &self.frames[level] {
            self.faults[frame.start.faults].extent = Some(frame.start.at..self.tokenizer.position());
        }
        self.frames.truncate(level);
        self.committed = self.committed.min(level);
        Ok(())
    }

    /// Up to the next tag, or past the next comment.
    fn text_between_elements(&mut self, role: Role<Span>) -> Step {
        let (at, mut has_text) = (self.tokenizer.position(), false);
        loop {
            has_text |= match self.tokenizer.piece()? {
                Some(Piece::Text(text)) => !is_blank(text),
                Some(Piece::Character(c)) => !u8::try_from(c).is_ok_and(is_space),
                Some(Piece::Comment(_) | Piece::Instruction(_)) | None => break,
            };
        }
        let mend = match role {
            _ if !has_text => return Ok(()),
            Role::Wrapper | Role::Dropped | Role::Skipped => return Ok(()),
            Role::Node { .. } => "put it into a property element",
            Role::Object(_) => "for markup in a literal write rdf:parseType=\"Literal\"",
            _ => "remove it, or make it a comment",
        };
        let reason = format!("{} can hold only elements here, and has text; {mend}", self.shown_name());
        invalid(at, reason)
    }

    /// Takes back all that an element has made, and skips the rest of it.
    fn drop_element(&mut self, level: usize, fault: Fault) {
        let mut frame = self.frames[level];
        let start = frame.start;
        self.quads.truncate(start.quads);
        self.faults.truncate(start.faults);
        self.faults.push(Fault { extent: Some(start.at..self.tokenizer.position()), ..fault });
        self.tallies.repaired = start.tallies.repaired;
        self.tallies.ignored = start.tallies.ignored;
        self.frames.truncate(level);
        if let (Role::Collection(..), Some(outer)) = (start.role, self.frames.last_mut()) {
            outer.role = start.role;
        }
        frame.role = Role::Dropped;
        self.frames.push(frame);
        // The elements in it get its offset, so that they are committed with it.
        frame.role = Role::Skipped;
        self.frames.resize(self.tokenizer.open.len(), frame);
    }
}
