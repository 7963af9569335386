//! What the search and the matching of pieces ask of each other.

use std::rc::Rc;

use super::graph::Graph;
use super::refine::Partition;

/// A graph with an equitable partition.
#[derive(Clone)]
pub(super) struct Side {
    pub(super) graph: Rc<Graph>,
    pub(super) partition: Rc<Partition>,
}

/// Two sides whose refinements had the same trace.
pub(super) type Problem = [Side; 2];
/// For each vertex of the first side its image, if the sides are isomorphic.
pub(super) type Answer = Option<Vec<u32>>;
