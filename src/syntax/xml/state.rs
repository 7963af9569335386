//! What is in force between two units, and what a parse makes of that.

use std::sync::{Arc, Mutex};

use ahash::AHashSet;

use super::dtd::Dtd;
use super::entities::Expansion;
use super::frame::{Base, Mode, Role};
use crate::sys::lock;

/// An open element that is committed.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Element {
    pub(super) offset: u64,
    pub(super) name: Box<[u8]>,
    /// Prefixes and namespaces.
    pub(super) bindings: Arc<[[Box<[u8]>; 2]]>,
    pub(super) dtd: Option<Arc<Dtd>>,
    pub(super) role: Role<Box<[u8]>>,
    pub(super) base: Option<Base>,
    pub(super) language: Box<[u8]>,
    pub(super) mode: Mode,
    pub(super) is_repaired: bool,
}

/// The part of the state that a guess must get right.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Context {
    pub(super) open: Vec<Arc<Element>>,
    /// Whether any RDF has begun.
    pub(super) has_record: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct State {
    pub(super) context: Context,
    /// How many of the elements have been open for long, and so likely still are some chunks later.
    pub(super) lasting: usize,
    /// The bytes that entities have added.
    pub(super) expanded: u64,
    /// In the strict mode, digests of the `rdf:ID`s so far. Only a parse that is confirmed adds to them.
    pub(super) ids: Arc<Mutex<AHashSet<u128>>>,
}

pub(crate) struct Ending {
    pub(super) assumed: Context,
    pub(super) assumed_expanded: u64,
    /// `None` for a guess that has shown itself wrong, or gone on where a true parse stops.
    pub(super) reached: Option<Context>,
    pub(super) lasting: usize,
    pub(super) expansion: Expansion,
    pub(super) ids: Vec<u128>,
}

impl Ending {
    pub(super) fn fits(&self, state: &State) -> bool {
        let ids_are_new = || {
            let known = lock(&state.ids);
            !self.ids.iter().any(|id| known.contains(id))
        };
        self.reached.is_some()
            && self.assumed == state.context
            && state.expanded <= self.assumed_expanded.saturating_add(self.expansion.slack)
            && (self.ids.is_empty() || ids_are_new())
    }

    /// A parse that does not fit tells nothing, and the best guess is that nothing has changed.
    pub(super) fn advance(&self, state: &mut State) {
        if let Some(reached) = self.reached.as_ref().filter(|_| self.assumed == state.context) {
            state.context.clone_from(reached);
            state.lasting = self.lasting;
            state.expanded += self.expansion.bytes - self.assumed_expanded;
        }
    }

    pub(super) fn confirm(&self, state: &State) {
        if state.context.open.is_empty() {
            lock(&state.ids).clear();
        } else if !self.ids.is_empty() {
            lock(&state.ids).extend(&self.ids);
        }
    }
}
