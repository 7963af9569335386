//! Unit after unit, and what becomes of those with faults.

use std::ops::Range;
use std::sync::Arc;

use ahash::AHashMap;

use super::parser::{Change, Parser};
use super::recent::RecentPrefixes;
use super::state::{AssumedGraphs, Ending, State};
use crate::rdf::format::Format;
use crate::syntax::batch::{Batch, Fault, Span};
use crate::syntax::lexer::{Lexer, Parsed};
use crate::syntax::position::line_end;
use crate::syntax::rules::Rules;
use crate::syntax::stateful::{BATCH_SCRATCH, Parse, Passage, Stateful, Stop};
use crate::syntax::utf8::{first_invalid, not_utf8};

/// Text that is not the last must end where no token but a string or a comment can go on.
pub(crate) struct Turtle;

impl Stateful for Turtle {
    type State = State;
    type Ending = Ending;

    fn start(rules: &Rules) -> State {
        // In N3 the empty prefix needs no declaration.
        let own = || rules.base.as_ref().map_or(String::new(), |base| format!("<{}", base.resolve_unchecked("#")));
        let prefixes = rules.is_n3.then(|| (Box::default(), Some(own().as_bytes().into())));
        State { prefixes: Arc::new(prefixes.into_iter().collect()), base: rules.base.clone(), ..State::default() }
    }

    fn guess(earlier: State, before: u8) -> State {
        if before == b'}' { State { graphs: Vec::new(), ..earlier } } else { earlier }
    }

    fn parse(
        passage: Passage<'_>,
        within: Range<usize>,
        state: &State,
        is_guess: bool,
        batch: &mut Batch,
    ) -> Parse<Ending> {
        let Batch { quads, scratch, faults, tallies, .. } = batch;
        let (rules, first_quad) = (passage.rules, quads.len());
        let mut lexer = Lexer::new(rules.scanner, passage.text, scratch, rules);
        lexer.base = state.base.clone();
        lexer.offset = passage.offset;
        let assumed_graphs = match rules.format {
            Format::TriG if is_guess => AssumedGraphs::Nothing,
            _ => AssumedGraphs::Exactly(state.graphs.clone()),
        };
        let mut parser = Parser {
            lexer,
            quads,
            state,
            prefixes: AHashMap::new(),
            recent: RecentPrefixes::new(),
            graphs: state.graphs.clone(),
            ending: Ending::new(state, assumed_graphs),
            last: passage.is_last,
            graph: Span::NONE,
            depth: 0,
            unit_scratch: 0,
        };
        parser.enter_graph();
        let invalid = if passage.is_utf8 { usize::MAX } else { first_invalid(passage.text, within.start) };
        let mut units =
            Units { parser, done: within.start, invalid, is_guess, faults, repaired: &mut tallies.repaired };
        let stop = units.up_to(within.end);
        let Units { mut parser, done, .. } = units;
        parser.note_use_of_base();
        let Parser { mut ending, graphs, quads, .. } = parser;
        match &mut ending.graphs {
            Some(changed) => *changed = graphs,
            None => ending.inherited_quads = quads.len(),
        }
        ending.inherited_quads -= first_quad;
        Parse { end: done, stop, ending }
    }

    fn fits(ending: &Ending, state: &State) -> bool {
        ending.fits(state)
    }

    fn advance(ending: &mut Ending, state: &mut State) {
        ending.advance(state);
    }

    fn mend(ending: &Ending, passage: Passage<'_>, quads: Range<usize>, batch: &mut Batch) {
        let [parsed, real] = &ending.inherited_graph;
        if parsed != real {
            let (name, start) = (if real.is_empty() { &passage.rules.graph } else { real }, batch.scratch.len());
            batch.scratch.extend_from_slice(name);
            let [start, end] = [start, batch.scratch.len()].map(|at| passage.text.len() + at);
            let graph = if name.is_empty() { Span::NONE } else { Span::new(start, end) };
            batch.quads[quads][..ending.inherited_quads].iter_mut().for_each(|quad| quad[3] = graph);
        }
    }
}

struct Units<'a> {
    parser: Parser<'a>,
    /// All before this place is done.
    done: usize,
    /// The next byte that is not UTF-8.
    invalid: usize,
    is_guess: bool,
    faults: &'a mut Vec<Fault>,
    repaired: &'a mut u64,
}

impl<'a> Units<'a> {
    /// Notes a fault, and returns whether to go on.
    fn fault(&mut self, fault: Fault, extent: Range<usize>) -> bool {
        self.faults.push(Fault { extent: Some(extent), ..fault });
        let recovers = self.parser.lexer.rules.recover;
        self.parser.ending.has_overrun |= self.is_guess && !recovers;
        self.is_guess || recovers
    }

    fn attempt(&mut self, start: usize) -> Parsed<(Change<'a>, usize)> {
        let parser = &mut self.parser;
        let before = parser.quads.len();
        parser.depth = 0;
        parser.lexer.repaired = false;
        parser.unit_scratch = parser.lexer.scratch.len();
        parser.unit(start).inspect_err(|_| {
            parser.quads.truncate(before);
            parser.lexer.ill_typed.clear();
        })
    }

    /// A unit that can stand only inside a graph, or only outside, corrects a guess that nothing has relied on.
    #[inline]
    fn unit(&mut self, start: usize) -> Parsed<(Change<'a>, usize)> {
        let mut unit = self.attempt(start);
        if !matches!(self.parser.ending.assumed_graphs, AssumedGraphs::Nothing) {
            return unit;
        }
        if unit.as_ref().is_err_and(|fault| fault.at < self.parser.lexer.text.len()) {
            let other = if self.parser.graphs.is_empty() { vec![Vec::new()] } else { Vec::new() };
            let guessed = std::mem::replace(&mut self.parser.graphs, other);
            match self.attempt(start) {
                Ok(corrected) => unit = Ok(corrected),
                Err(_) => self.parser.graphs = guessed,
            }
        }
        if unit
            .as_ref()
            .is_ok_and(|(change, end)| !matches!(change, Change::None) || self.parser.lexer.byte(*end) == b'}')
        {
            self.parser.rely_on_graphs();
        }
        unit
    }

    fn up_to(&mut self, limit: usize) -> Stop {
        let (text, rules) = (self.parser.lexer.text, self.parser.lexer.rules);
        loop {
            let start = self.parser.skip(self.done);
            if start == text.len() && !self.parser.last && self.ends_in_comment() {
                return Stop::NeedsText;
            }
            while self.invalid < start {
                let end = line_end(text, self.invalid);
                if !self.fault(not_utf8(text, self.invalid), self.invalid..end) {
                    return Stop::Failed;
                }
                self.invalid = first_invalid(text, end);
            }
            self.done = start;
            if start == text.len() {
                return self.end_of_text();
            }
            if start >= limit {
                return Stop::Reached;
            }
            if self.parser.lexer.scratch.len() > BATCH_SCRATCH.max(4 * self.parser.graph.len()) {
                return Stop::BatchIsFull;
            }
            let before = self.parser.quads.len();
            let fault = match self.unit(start) {
                Ok((change, end)) if end <= self.invalid && end - start <= rules.max_line => {
                    let Parser { lexer, quads, .. } = &mut self.parser;
                    *self.repaired += if lexer.repaired { (quads.len() - before).max(1) as u64 } else { 0 };
                    if !lexer.ill_typed.is_empty() {
                        let ill_typed = lexer.ill_typed.drain(..);
                        self.faults.extend(ill_typed.map(|fault| Fault { extent: Some(start..end), ..fault }));
                    }
                    if !matches!(change, Change::None) {
                        self.parser.change(change);
                    }
                    self.done = end;
                    continue;
                }
                Ok((_, end)) => {
                    self.parser.quads.truncate(before);
                    self.parser.lexer.ill_typed.clear();
                    Fault::new(end - 1, "")
                }
                Err(fault) => *fault,
            };
            if let Some(stop) = self.pass_bad_unit(start, fault) {
                return stop;
            }
        }
    }

    fn end_of_text(&mut self) -> Stop {
        if !self.parser.last {
            return Stop::NeedsText;
        }
        self.parser.rely_on_graphs();
        if self.parser.graphs.is_empty() {
            return Stop::NeedsText;
        }
        let end = self.done;
        self.fault(Fault::new(end, "expected '}' to close the graph, found the end of the input"), end..end);
        // A `}` may have been lost anywhere, and all since then be in the wrong graph.
        Stop::Failed
    }

    /// Returns why it cannot go on, if so.
    #[cold]
    fn pass_bad_unit(&mut self, start: usize, fault: Fault) -> Option<Stop> {
        let (text, max_line) = (self.parser.lexer.text, self.parser.lexer.rules.max_line);
        let end = self.parser.end_of_bad_unit(start, fault.at).filter(|_| fault.at < text.len());
        let end = end.or(self.parser.last.then_some(text.len()));
        if end.is_none() && text.len() - start <= max_line {
            return Some(Stop::NeedsText);
        }
        self.parser.rely_on_graphs();
        let Some(end) = end.filter(|end| end - start <= max_line) else {
            let reason = format!("the statement is longer than {max_line} bytes; --max-line raises the limit");
            self.fault(Fault::new(start, reason), start..start);
            return Some(Stop::Failed);
        };
        let fault =
            if self.invalid <= fault.at { not_utf8(text, self.invalid) } else { self.parser.name_logic(fault, end) };
        if !self.fault(fault, start..end) {
            return Some(Stop::Failed);
        }
        self.parser.forget_bad_directive(start);
        if self.invalid < end {
            self.invalid = first_invalid(text, end);
        }
        self.done = end;
        None
    }

    /// Whether the white space that is left ends inside a comment.
    fn ends_in_comment(&self) -> bool {
        let rest = &self.parser.lexer.text[self.done..];
        memchr::memrchr3(b'#', b'\n', b'\r', rest).is_some_and(|at| rest[at] == b'#')
    }
}
