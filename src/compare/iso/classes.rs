//! Giving the same form to components that are isomorphic, where that takes a search.
//!
//! A statement with a single node colours it; one with two is a pair of arcs; one with more gets a
//! vertex of its own. Colours and labels are hashes, so the result is checked on the statements.

use std::rc::Rc;

use super::form::Former;
use super::graph::{Arc, Graph};
use super::problem::Side;
use super::refine::Refiner;
use super::search::Search;
use crate::compare::components::{Component, Statement, mix};
use crate::compare::work::Work;
use crate::error::Result;

/// The first component of a class.
struct Model {
    component: Component,
    side: Side,
    invariant: u64,
}

/// Of the components with one fingerprint.
#[derive(Default)]
pub(super) struct Classes(Vec<Model>);

fn graph(component: &Component) -> Graph {
    let (mut colours, mut arcs, mut nodes) = (vec![0u64; component.nodes.len()], Vec::new(), Vec::new());
    for statement in &component.statements {
        let mut shape = statement.shape();
        nodes.clear();
        statement.each_node(|node| {
            let place = nodes.iter().position(|known| *known == node as u32).unwrap_or(nodes.len());
            nodes.extend((place == nodes.len()).then_some(node as u32));
            shape = mix(shape, place as u64);
        });
        let label = |role: usize| mix(shape, role as u64);
        let mut link = |from: u32, to: u32, role: usize| {
            arcs.extend([
                (from, Arc { to, label: label(2 * role + 1) }),
                (to, Arc { to: from, label: label(2 * role + 2) }),
            ]);
        };
        match nodes[..] {
            [node] => colours[node as usize] = colours[node as usize].wrapping_add(label(0)),
            [first, second] => link(first, second, 0),
            _ => {
                nodes.iter().enumerate().for_each(|(role, node)| link(colours.len() as u32, *node, role));
                colours.push(label(0));
            }
        }
    }
    Graph::new(colours, arcs)
}

impl Classes {
    /// Gives `component` the form of its class. If it has none yet, it founds one.
    pub(super) fn classify(&mut self, component: &mut Component, work: &mut Work) -> Result<()> {
        let (graph, mut search) = (graph(component), Search { refiner: Refiner::default(), work });
        let (partition, invariant) = search.refiner.start(&graph, search.work)?;
        let side = Side { graph: Rc::new(graph), partition: Rc::new(partition) };
        search.work.spend(self.0.len())?;
        for model in self.0.iter().filter(|model| model.invariant == invariant) {
            let Some(map) = search.solve([side.clone(), model.side.clone()])? else { continue };
            let nodes = component.nodes.len();
            if nodes == model.component.nodes.len() && map[..nodes].iter().all(|image| (*image as usize) < nodes) {
                Former::default().apply(map.into_iter().take(nodes), component);
                let [ours, theirs] =
                    [&*component, &model.component].map(|one| one.statements.iter().map(Statement::content));
                if ours.eq(theirs) {
                    return Ok(());
                }
            }
            return Err(search.work.undecided());
        }
        self.0.push(Model { component: component.clone(), side, invariant });
        Ok(())
    }
}
