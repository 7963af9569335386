//! The parser's own data, and how a unit changes it. The grammar is in the files beside this one.

use ahash::AHashMap;
use oxiri::Iri;

use super::recent::RecentPrefixes;
use super::state::{AssumedGraphs, Binding, Ending, Graphs, State, innermost};
use crate::scan::Scanner;
use crate::syntax::batch::Span;
use crate::syntax::lexer::Lexer;
use crate::syntax::position::line_end;

/// What a unit does to the state, once it is known to be whole and sound.
pub(super) enum Change<'a> {
    None,
    Version,
    Prefix(&'a [u8], Binding),
    Base(Option<Iri<String>>),
    Open(Span),
    Close,
}

pub(super) struct Parser<'a> {
    pub(super) lexer: Lexer<'a, Scanner>,
    pub(super) quads: &'a mut Vec<[Span; 4]>,
    /// At the start.
    pub(super) state: &'a State,
    /// The prefixes that were used or declared so far.
    pub(super) prefixes: AHashMap<&'a [u8], Binding>,
    pub(super) recent: RecentPrefixes,
    pub(super) graphs: Graphs,
    pub(super) ending: Ending,
    /// Whether the document ends with this text.
    pub(super) last: bool,
    /// The graph that statements go into.
    pub(super) graph: Span,
    pub(super) depth: usize,
    /// The length of the scratch space when the unit began.
    pub(super) unit_scratch: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn change(&mut self, change: Change<'a>) {
        match change {
            Change::None | Change::Version => {}
            Change::Prefix(prefix, binding) => {
                match self.ending.declared.get_mut(prefix) {
                    Some(declared) => declared.clone_from(&binding),
                    None => _ = self.ending.declared.insert(prefix.into(), binding.clone()),
                }
                self.recent.set(prefix, &[]);
                self.prefixes.insert(prefix, binding);
            }
            Change::Base(base) => {
                self.note_use_of_base();
                self.ending.declared_base = Some(base.clone());
                self.lexer.base = base;
            }
            Change::Open(name) => {
                self.graphs.push(self.lexer.term(name).to_vec());
                self.leave_inherited_graph();
            }
            Change::Close => {
                self.graphs.pop();
                self.leave_inherited_graph();
            }
        }
    }

    fn leave_inherited_graph(&mut self) {
        if self.ending.graphs.is_none() {
            self.ending.graphs = Some(Graphs::new());
            self.ending.inherited_quads = self.quads.len();
        }
        self.enter_graph();
    }

    pub(super) fn note_use_of_base(&mut self) {
        if self.lexer.used_base && self.ending.declared_base.is_none() {
            self.ending.assumed_base = Some(self.state.base.clone());
        }
    }

    /// Notes that it matters from here on whether a graph was open at the start.
    pub(super) fn rely_on_graphs(&mut self) {
        if self.ending.assumed_graphs == AssumedGraphs::Nothing {
            self.ending.assumed_graphs = AssumedGraphs::IsInside(!self.graphs.is_empty());
        }
    }

    /// Sends statements to the innermost open graph.
    pub(super) fn enter_graph(&mut self) {
        let name = Some(innermost(&self.graphs)).filter(|name| !name.is_empty()).unwrap_or(&self.lexer.rules.graph);
        self.graph = if name.is_empty() { Span::NONE } else { self.lexer.write(name) };
    }

    /// Skips white space and comments.
    #[inline]
    pub(super) fn skip(&self, mut at: usize) -> usize {
        loop {
            match self.lexer.text.get(at) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => at += 1,
                Some(b'#') => at = line_end(self.lexer.text, at),
                _ => return at,
            }
        }
    }
}
