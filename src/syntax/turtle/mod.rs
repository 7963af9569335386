//! Turtle, TriG and Nested Named Graphs, 1.1 and 1.2.
//!
//! The text is parsed in *units*: a directive, a statement, or the opening or closing of a graph.
//! Between two units all that a parser knows is a [`Context`]. So a chunk can be parsed from a
//! guess at its context, and the [`Ending`] says whether the guess mattered.

mod recover;
mod shortcut;
mod terms;
mod triples;
mod units;

use std::sync::Arc;

use ahash::AHashMap;
use oxiri::Iri;

use super::batch::{Batch, Fault, Span};
use super::lexer::Lexer;
use super::rules::Rules;
use super::utf8::{first_invalid, not_utf8};
use crate::scan::Scanner;

/// Prefixes can blow a chunk up without bound, so a batch ends once its terms take this much.
const BATCH_SCRATCH: usize = 32 << 20;

/// A namespace with its `<` and without a `>`; `None` if the prefix is not declared.
type Binding = Option<Arc<[u8]>>;

/// What is in force between two units.
#[derive(Debug, Clone, Default)]
pub(crate) struct Context {
    prefixes: Arc<AHashMap<Box<[u8]>, Binding>>,
    base: Option<Iri<String>>,
    /// The open graph blocks, the innermost last. The default graph is the empty text.
    graphs: Vec<Vec<u8>>,
}

impl Context {
    pub(crate) fn at_start(rules: &Rules) -> Self {
        Self { base: rules.base.clone(), ..Self::default() }
    }

    /// The likely context after a `}`.
    pub(crate) fn outside_graphs(self) -> Self {
        Self { graphs: Vec::new(), ..self }
    }

    fn binding(&self, prefix: &[u8]) -> Binding {
        self.prefixes.get(prefix).cloned().flatten()
    }
}

/// Why a parse stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    /// All that is left, if anything, is the start of a unit.
    NeedsText,
    BatchIsFull,
    /// At a fault that it may not or cannot get past.
    Failed,
}

/// Where a parse ended, what it took from its context, and what it changed there.
#[derive(Debug)]
pub(crate) struct Ending {
    pub(crate) consumed: usize,
    pub(crate) stop: Stop,
    assumed: Vec<(Box<[u8]>, Binding)>,
    assumed_base: bool,
    declared: Vec<(Box<[u8]>, Binding)>,
    declared_base: Option<Option<Iri<String>>>,
    graphs: Vec<Vec<u8>>,
}

impl Ending {
    /// Whether a parse from `real` would have gone exactly as this one, from `guess`, did.
    pub(crate) fn holds_for(&self, guess: &Context, real: &Context) -> bool {
        guess.graphs == real.graphs
            && (!self.assumed_base || guess.base == real.base)
            && self.assumed.iter().all(|(prefix, binding)| real.binding(prefix) == *binding)
    }

    /// Moves `context` from the start of the parse to its end.
    pub(crate) fn apply(self, context: &mut Context) {
        for (prefix, binding) in self.declared {
            if context.binding(&prefix) != binding {
                Arc::make_mut(&mut context.prefixes).insert(prefix, binding);
            }
        }
        context.base = self.declared_base.unwrap_or(context.base.take());
        context.graphs = self.graphs;
    }
}

struct Turtle<'a> {
    lexer: Lexer<'a, Scanner>,
    quads: &'a mut Vec<[Span; 4]>,
    context: &'a Context,
    /// The prefixes that were used or declared so far.
    prefixes: AHashMap<&'a [u8], Binding>,
    recent: shortcut::RecentPrefixes,
    ending: Ending,
    /// Whether the document ends with this text.
    last: bool,
    /// The graph that statements go into.
    graph: Span,
    depth: usize,
    /// The length of the scratch space when the unit began.
    unit_scratch: usize,
}

/// Parses the whole units at the front of `text`, which starts at byte `offset` of its document.
/// Unless it is the `last`, it must end where no token but a string or a comment can go on.
pub(crate) fn parse_turtle(
    text: &[u8],
    offset: u64,
    last: bool,
    context: &Context,
    rules: &Rules,
    batch: &mut Batch,
) -> Ending {
    batch.clear();
    let Batch { quads, scratch, faults, repaired, .. } = batch;
    let mut lexer = Lexer::new(rules.scanner, text, scratch, rules);
    (lexer.base, lexer.offset) = (context.base.clone(), offset);
    let ending = Ending {
        consumed: 0,
        stop: Stop::NeedsText,
        assumed: Vec::new(),
        assumed_base: false,
        declared: Vec::new(),
        declared_base: None,
        graphs: context.graphs.clone(),
    };
    let mut parser = Turtle {
        lexer,
        quads,
        context,
        prefixes: AHashMap::new(),
        recent: shortcut::RecentPrefixes::new(),
        ending,
        last,
        graph: Span::NONE,
        depth: 0,
        unit_scratch: 0,
    };
    parser.enter_graph();
    parser.ending.stop = parser.document(faults, repaired);
    parser.note_use_of_base();
    parser.ending
}

impl Turtle<'_> {
    fn note_use_of_base(&mut self) {
        self.ending.assumed_base |= self.lexer.used_base && self.ending.declared_base.is_none();
    }

    /// Sends statements to the innermost open graph.
    fn enter_graph(&mut self) {
        let name = self.ending.graphs.last().filter(|name| !name.is_empty()).unwrap_or(&self.lexer.rules.graph);
        self.graph = if name.is_empty() { Span::NONE } else { self.lexer.write(name) };
    }

    fn document(&mut self, faults: &mut Vec<Fault>, repaired: &mut u64) -> Stop {
        let (text, rules) = (self.lexer.text, self.lexer.rules);
        let mut invalid = simdutf8::basic::from_utf8(text).map_or_else(|_| first_invalid(text, 0), |_| usize::MAX);
        loop {
            let start = self.skip(self.ending.consumed);
            if start == text.len() && !self.last && self.ends_in_comment() {
                return Stop::NeedsText;
            }
            while invalid < start {
                let end = super::position::line_end(text, invalid);
                faults.push(Fault { extent: Some(invalid..end), ..not_utf8(text, invalid) });
                if !rules.recover {
                    return Stop::Failed;
                }
                invalid = first_invalid(text, end);
            }
            self.ending.consumed = start;
            if start == text.len() {
                if self.last && !self.ending.graphs.is_empty() {
                    faults.push(Fault {
                        extent: Some(start..start),
                        ..Fault::new(start, "expected '}' to close the graph, found the end of the input")
                    });
                    // A `}` may have been lost anywhere, and all since then be in the wrong graph.
                    return Stop::Failed;
                }
                return Stop::NeedsText;
            }
            if self.lexer.scratch.len() > BATCH_SCRATCH.max(4 * self.graph.len()) {
                return Stop::BatchIsFull;
            }
            let before = self.quads.len();
            (self.depth, self.lexer.repaired, self.unit_scratch) = (0, false, self.lexer.scratch.len());
            let fault = match self.unit(start) {
                Ok((change, end)) if end <= invalid && end - start <= rules.max_line => {
                    *repaired += if self.lexer.repaired { (self.quads.len() - before).max(1) as u64 } else { 0 };
                    faults.extend(
                        self.lexer.ill_typed.drain(..).map(|fault| Fault { extent: Some(start..end), ..fault }),
                    );
                    self.change(change);
                    self.ending.consumed = end;
                    continue;
                }
                Ok((_, end)) => Fault::new(end - 1, ""),
                Err(fault) => *fault,
            };
            self.quads.truncate(before);
            self.lexer.ill_typed.clear();
            let end = self
                .end_of_bad_unit(start, fault.at)
                .filter(|_| fault.at < text.len())
                .or(self.last.then_some(text.len()));
            if end.unwrap_or(text.len()) - start > rules.max_line {
                let reason =
                    format!("the statement is longer than {} bytes; --max-line raises the limit", rules.max_line);
                faults.push(Fault { extent: Some(start..start), ..Fault::new(start, reason) });
                return Stop::Failed;
            }
            let Some(end) = end else { return Stop::NeedsText };
            let fault = if invalid <= fault.at { not_utf8(text, invalid) } else { fault };
            faults.push(Fault { extent: Some(start..end), ..fault });
            if !rules.recover {
                return Stop::Failed;
            }
            self.forget_bad_directive(start);
            if invalid < end {
                invalid = first_invalid(text, end);
            }
            self.ending.consumed = end;
        }
    }

    /// Whether the white space that is left ends inside a comment.
    fn ends_in_comment(&self) -> bool {
        let rest = &self.lexer.text[self.ending.consumed..];
        memchr::memrchr3(b'#', b'\n', b'\r', rest).is_some_and(|at| rest[at] == b'#')
    }

    /// Skips white space and comments.
    #[inline]
    fn skip(&self, mut at: usize) -> usize {
        loop {
            match self.lexer.text.get(at) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => at += 1,
                Some(b'#') => at = super::position::line_end(self.lexer.text, at),
                _ => return at,
            }
        }
    }
}
