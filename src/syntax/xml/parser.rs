//! The parser's own data, and the steps that all grammars take. Those are in the files beside this one.

use std::sync::Arc;

use ahash::AHashSet;
use typed_arena::Arena;

use super::cursor::{Malformed, shown};
use super::dtd::Dtd;
use super::entities::Expansion;
use super::frame::{Base, Frame, Inherited, Mark, Role};
use super::namespaces::{Namespace, is_plain};
use super::state::{Context, Element, State};
use super::tokenizer::{OpenElement, Tokenizer};
use crate::scan::Scanner;
use crate::syntax::batch::{Fault, Span, Tallies};
use crate::syntax::lexer::Lexer;

/// An element can be dropped as a whole until it is this long. Then it is *committed*: its statements
/// so far are handed on, so that memory does not grow with it.
pub(super) const LARGE: u64 = if cfg!(test) { 150 } else { 256 << 10 };
/// Or until it has made this many bytes, as a long namespace or an entity can from little text.
pub(super) const HEAVY: usize = if cfg!(test) { 1500 } else { 2 << 20 };

/// Why a step has failed.
pub(super) enum Problem {
    Malformed(Malformed),
    /// Only more text can tell.
    Undecided,
    /// The innermost element breaks the grammar.
    Invalid(Box<Fault>),
    /// The element around it does, by having it.
    Misplaced(Box<Fault>),
}

impl From<Malformed> for Problem {
    fn from(fault: Malformed) -> Self {
        Self::Malformed(fault)
    }
}

impl From<Box<Fault>> for Problem {
    fn from(fault: Box<Fault>) -> Self {
        Self::Invalid(fault)
    }
}

pub(super) type Step<T = ()> = Result<T, Problem>;

#[cold]
pub(super) fn invalid<T>(at: usize, reason: impl Into<String>) -> Step<T> {
    Err(Problem::Invalid(Box::new(Fault::new(at, reason))))
}

/// What a parse makes and then borrows.
#[derive(Default)]
pub(super) struct Arenas {
    pub(super) values: Arena<u8>,
    pub(super) bases: Arena<Base>,
    pub(super) dtds: Arena<Arc<Dtd>>,
}

pub(super) struct Parser<'a> {
    pub(super) tokenizer: Tokenizer<'a>,
    /// It writes and checks the terms.
    pub(super) lexer: Lexer<'a, Scanner>,
    pub(super) quads: &'a mut Vec<[Span; 4]>,
    pub(super) faults: &'a mut Vec<Fault>,
    pub(super) tallies: Tallies,
    /// One for each open element, but for those in the middle of a step.
    pub(super) frames: Vec<Frame<'a>>,
    /// So many of them can no longer be dropped.
    pub(super) committed: usize,
    pub(super) has_record: bool,
    /// At the start.
    pub(super) state: &'a State,
    pub(super) is_guess: bool,
    /// Whether more can follow the text.
    pub(super) has_more: bool,
    /// Digests of the `rdf:ID`s, in their order and as a set.
    pub(super) ids: Vec<u128>,
    pub(super) id_set: AHashSet<u128>,
    /// What a root element inherits.
    pub(super) outermost: Inherited<'a>,
    pub(super) default_graph: Span,
    pub(super) arenas: &'a Arenas,
    /// What the bases in those take.
    pub(super) base_bytes: usize,
}

impl<'a> Parser<'a> {
    /// Opens the elements of its state.
    pub(super) fn restore(&mut self) {
        for element in &self.state.context.open {
            let tokenizer = &mut self.tokenizer;
            tokenizer.dtd = element.dtd.as_ref();
            tokenizer.open.push(OpenElement { name: &element.name, bindings: tokenizer.namespaces.bindings.len() });
            for [prefix, iri] in &*element.bindings {
                tokenizer.namespaces.bind(prefix, Namespace::new(iri, is_plain(iri)));
            }
            let frame = Frame {
                role: element.role.map(|term| self.lexer.write(term)),
                inherited: Inherited { base: element.base.as_ref(), language: &element.language, mode: element.mode },
                is_repaired: element.is_repaired,
                offset: element.offset,
                start: self.mark(),
            };
            self.frames.push(frame);
            self.lexer.enter_record(element.mode.record);
        }
        self.committed = self.frames.len();
    }

    /// The context at `mark`, all of whose elements are still open.
    pub(super) fn save(&self, mark: &Mark) -> Context {
        let Tokenizer { open, namespaces, dtd, .. } = &self.tokenizer;
        let save_one = |(level, frame): (usize, &Frame<'_>)| {
            let role = if level + 1 == mark.depth { &mark.role } else { &frame.role };
            let role = role.map(|term| Box::from(self.lexer.term(*term)));
            let saved = self.state.context.open.get(level).filter(|saved| saved.offset == frame.offset);
            if let Some(saved) = saved.filter(|saved| saved.role == role && saved.is_repaired == frame.is_repaired) {
                return saved.clone();
            }
            let own = &namespaces.bindings
                [open[level].bindings..open.get(level + 1).map_or(namespaces.bindings.len(), |next| next.bindings)];
            let bindings = || own.iter().map(|binding| [binding.prefix.into(), binding.namespace.iri.into()]).collect();
            Arc::new(Element {
                offset: frame.offset,
                name: open[level].name.into(),
                bindings: saved.map_or_else(bindings, |saved| saved.bindings.clone()),
                dtd: dtd.cloned(),
                role,
                base: frame.inherited.base.cloned(),
                language: frame.inherited.language.into(),
                mode: frame.inherited.mode,
                is_repaired: frame.is_repaired,
            })
        };
        Context {
            open: self.frames[..mark.depth].iter().enumerate().map(save_one).collect(),
            has_record: mark.has_record,
        }
    }

    #[inline(always)]
    pub(super) fn weight(&self) -> usize {
        let expanded = self.tokenizer.expander.expansion.bytes - self.state.expanded;
        self.lexer.scratch.len() + size_of_val(&self.quads[..]) + self.base_bytes + expanded as usize
    }

    #[inline(always)]
    pub(super) fn mark(&self) -> Mark {
        Mark {
            at: self.tokenizer.position(),
            depth: self.frames.len(),
            role: self.frames.last().map_or(Role::Skipped, |frame| frame.role),
            quads: self.quads.len(),
            weight: self.weight(),
            faults: self.faults.len(),
            ids: self.ids.len(),
            tallies: self.tallies,
            expansion: self.tokenizer.expander.expansion,
            has_record: self.has_record,
        }
    }

    /// Gives the element of the last start tag a frame that skips its content. `expansion` is as it was before that tag.
    #[inline]
    pub(super) fn open_element(&mut self, expansion: Expansion) {
        let start = Mark { at: self.tokenizer.element.at, expansion, ..self.mark() };
        let (inherited, is_repaired) =
            self.frames.last().map_or((self.outermost, false), |parent| (parent.inherited, parent.is_repaired));
        self.lexer.repaired = is_repaired;
        let offset = self.lexer.offset + start.at as u64;
        self.frames.push(Frame { role: Role::Skipped, inherited, is_repaired: false, offset, start });
    }

    #[inline]
    pub(super) fn check_namespaces(&mut self) -> Step {
        self.tokenizer.misuse.take().map_or(Ok(()), |fault| Err(Problem::Invalid(fault)))
    }

    #[inline(always)]
    pub(super) fn frame(&mut self) -> &mut Frame<'a> {
        self.frames.last_mut().expect("an element is open")
    }

    /// The role of the element around the innermost.
    #[inline(always)]
    pub(super) fn outer_role(&mut self) -> &mut Role<Span> {
        let level = self.frames.len() - 2;
        &mut self.frames[level].role
    }

    /// Gives the innermost element its role.
    #[inline(always)]
    pub(super) fn expect(&mut self, role: Role<Span>) {
        let is_repaired = self.lexer.repaired;
        let frame = self.frame();
        frame.role = role;
        frame.is_repaired = is_repaired;
    }

    /// The same for an element that only holds others, and is never dropped for them.
    pub(super) fn expect_many(&mut self, role: Role<Span>) {
        self.frame().role = role;
        self.committed = self.frames.len();
    }

    /// The name of the innermost element that has a frame.
    pub(super) fn shown_name(&self) -> String {
        shown(self.tokenizer.open[self.frames.len() - 1].name)
    }

    #[inline(always)]
    pub(super) fn emit_in(&mut self, [subject, predicate, object]: [Span; 3], graph: Span) {
        self.quads.push([subject, predicate, object, graph]);
        self.tallies.repaired += u64::from(self.lexer.repaired);
        if !self.lexer.ill_typed.is_empty() {
            let extent = self.frame().start.at..self.tokenizer.position();
            self.faults
                .extend(self.lexer.ill_typed.drain(..).map(|fault| Fault { extent: Some(extent.clone()), ..fault }));
        }
    }

    #[inline(always)]
    pub(super) fn emit(&mut self, triple: [Span; 3]) {
        self.emit_in(triple, self.default_graph);
    }
}
