//! What is in force between two units, and what a parse makes of that.

use std::sync::Arc;

use ahash::AHashMap;
use oxiri::Iri;

/// A namespace with its `<` and without a `>`; empty if it lacks a base, and `None` if the prefix is not declared.
pub(super) type Binding = Option<Arc<[u8]>>;
/// The open graph blocks, the innermost last. The default graph is the empty text.
pub(super) type Graphs = Vec<Vec<u8>>;

#[derive(Debug, Clone, Default)]
pub(crate) struct State {
    pub(super) prefixes: Arc<AHashMap<Box<[u8]>, Binding>>,
    pub(super) base: Option<Iri<String>>,
    pub(super) graphs: Graphs,
}

impl State {
    pub(super) fn binding(&self, prefix: &[u8]) -> Binding {
        self.prefixes.get(prefix).cloned().flatten()
    }
}

/// What a parse has relied on, of the graphs that were open at its start.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum AssumedGraphs {
    /// Statements read the same inside a graph of TriG and outside.
    Nothing,
    IsInside(bool),
    Exactly(Graphs),
}

#[derive(Debug)]
pub(crate) struct Ending {
    pub(super) assumed: Vec<(Box<[u8]>, Binding)>,
    pub(super) assumed_base: Option<Option<Iri<String>>>,
    pub(super) assumed_graphs: AssumedGraphs,
    /// The last binding of each.
    pub(super) declared: AHashMap<Box<[u8]>, Binding>,
    pub(super) declared_base: Option<Option<Iri<String>>>,
    /// Set once a graph is opened or closed.
    pub(super) graphs: Option<Graphs>,
    /// The statements before that.
    pub(super) inherited_quads: usize,
    /// Their graph, as parsed and as it truly is.
    pub(super) inherited_graph: [Vec<u8>; 2],
    /// Whether it has gone on after a fault at which a true parse stops.
    pub(super) has_overrun: bool,
}

pub(super) fn innermost(graphs: &Graphs) -> &[u8] {
    graphs.last().map_or(&[], Vec::as_slice)
}

impl Ending {
    pub(super) fn new(state: &State, assumed_graphs: AssumedGraphs) -> Self {
        Self {
            assumed: Vec::new(),
            assumed_base: None,
            assumed_graphs,
            declared: AHashMap::new(),
            declared_base: None,
            graphs: None,
            inherited_quads: 0,
            inherited_graph: [(); 2].map(|()| innermost(&state.graphs).to_vec()),
            has_overrun: false,
        }
    }

    pub(super) fn fits(&self, state: &State) -> bool {
        let graphs_fit = match &self.assumed_graphs {
            AssumedGraphs::Nothing => true,
            AssumedGraphs::IsInside(is_inside) => *is_inside != state.graphs.is_empty(),
            AssumedGraphs::Exactly(graphs) => *graphs == state.graphs,
        };
        graphs_fit
            && !self.has_overrun
            && self.assumed_base.as_ref().is_none_or(|base| *base == state.base)
            && self.assumed.iter().all(|(prefix, binding)| state.prefixes.get(prefix).unwrap_or(&None) == binding)
    }

    pub(super) fn advance(&mut self, state: &mut State) {
        innermost(&state.graphs).clone_into(&mut self.inherited_graph[1]);
        for (prefix, binding) in &self.declared {
            if state.binding(prefix) != *binding {
                Arc::make_mut(&mut state.prefixes).insert(prefix.clone(), binding.clone());
            }
        }
        if let Some(base) = &self.declared_base {
            state.base.clone_from(base);
        }
        if let Some(graphs) = &self.graphs {
            state.graphs.clone_from(graphs);
        }
    }
}
