//! Where a value stands: the context that it is read in, and what becomes of the term that it makes.

use std::sync::Arc;

use super::context::{Context, Term};
use super::contexts::Active;
use crate::syntax::batch::{Fault, Span};

/// What a string, a key or an object has come to.
#[derive(Debug, Clone, Copy)]
pub(super) enum Made {
    Good(Span),
    Repaired(Span),
    /// No term, and no fault either: JSON-LD drops the statements that would have it.
    Dropped,
    /// The number of its flaw.
    Flawed(usize),
}

/// Why something is no term. It counts only if a statement needs that term.
#[derive(Debug, Clone)]
pub(super) struct Flaw {
    pub(super) fault: Fault,
    /// The term as it is written.
    pub(super) shown: String,
    /// Whether it is one for which JSON-LD drops a statement in silence.
    pub(super) is_ill_formed: bool,
    /// Whether the place of the fault is in the text at hand, and not reported yet.
    pub(super) is_fresh: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    /// The value is the whole document.
    Root,
    /// It is in a graph, and nothing refers to it.
    Nothing,
    Included,
    /// It is the object of the place's node and predicate.
    Object,
    /// The same in reverse.
    Subject,
    /// It is all of a list, or an array or set of its members.
    List,
    /// The same for a term whose container is a list. It may also be a list object.
    ImpliedList,
    Member,
}

/// Which values get a graph of their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wrap {
    None,
    All,
    AllButGraphs,
}

/// What its key in a map says of a node.
#[derive(Debug, Clone, Copy)]
pub(super) enum MapKey {
    Nothing,
    Id(Made),
    Statement { predicate: Made, object: Made },
}

#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) context: Active<'a>,
    /// The active property, and its definition.
    pub(super) key: &'a [u8],
    pub(super) term: Option<&'a Term>,
    pub(super) is_in_map: bool,
    pub(super) graph: Made,
    pub(super) target: Target,
    pub(super) node: Made,
    pub(super) predicate: Made,
    pub(super) wrap: Wrap,
    pub(super) map_key: MapKey,
}

impl<'a> Place<'a> {
    /// One without an active property.
    #[inline]
    pub(super) fn new(context: Active<'a>, graph: Made, target: Target) -> Self {
        Self {
            context,
            key: b"",
            term: None,
            is_in_map: false,
            graph,
            target,
            node: Made::Dropped,
            predicate: Made::Dropped,
            wrap: Wrap::None,
            map_key: MapKey::Nothing,
        }
    }

    /// The same place in another context, where its property may have another definition.
    pub(super) fn within(&self, context: Active<'a>) -> Self {
        let term = if context.id == self.context.id { self.term } else { context.term(self.key) };
        Self { context, term, ..*self }
    }

    /// That of the items of an array which stands here.
    pub(super) fn for_items(&self) -> Self {
        match self.target {
            Target::Root => Self { target: Target::Nothing, ..*self },
            Target::List | Target::ImpliedList => Self { target: Target::Member, ..*self },
            _ => *self,
        }
    }

    pub(super) fn is_in_list(&self) -> bool {
        matches!(self.target, Target::List | Target::ImpliedList | Target::Member)
    }

    /// Whether a value that is no node would say nothing here.
    pub(super) fn is_floating(&self) -> bool {
        matches!(self.target, Target::Root | Target::Nothing)
    }
}

/// A [`Made`] that needs no batch.
#[derive(Debug)]
pub(super) enum Kept {
    Term { text: Vec<u8>, is_repaired: bool },
    Dropped,
    Flawed(Flaw),
}

/// A [`Place`] that other threads can read values for.
pub(super) struct Slot {
    pub(super) context: Arc<Context>,
    pub(super) key: Vec<u8>,
    pub(super) term: Option<Term>,
    pub(super) is_in_map: bool,
    pub(super) target: Target,
    pub(super) wrap: Wrap,
    /// The graph, the node and the predicate.
    pub(super) terms: [Kept; 3],
}

impl Slot {
    /// For the root of a document, or the items of its root array. `graph` stands for the default graph.
    pub(super) fn outermost(context: Active<'_>, graph: &[u8], target: Target) -> Self {
        let terms = [Kept::Term { text: graph.to_vec(), is_repaired: false }, Kept::Dropped, Kept::Dropped];
        Self {
            context: context.clone(),
            key: Vec::new(),
            term: None,
            is_in_map: false,
            target,
            wrap: Wrap::None,
            terms,
        }
    }
}
