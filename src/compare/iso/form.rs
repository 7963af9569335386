//! A fingerprint of a component that does not depend on labels, and an order of its nodes.
//!
//! Isomorphic components always get the same fingerprint. They also get the same form unless
//! colour refinement leaves nodes alike that are not, which published data hardly has.

use super::graph::{Arc, Graph};
use super::refine::Refiner;
use crate::compare::components::{Component, Link, NODE, Statement, mix};
use crate::compare::work::Work;
use crate::error::Result;

/// A round looks at every link, so what needs more, as a long list does, is left to a worklist.
const ROUNDS: usize = 6;
/// So many nodes are then singled out, which ends the symmetry of a grid or the like.
const CHOICES: usize = 3;
const UNNUMBERED: u32 = u32::MAX;

/// The buffers of one thread.
#[derive(Default)]
pub(super) struct Former {
    colours: Vec<u64>,
    next: Vec<u64>,
    links: Vec<Link>,
    /// The nodes after their colours.
    by_colour: Vec<(u64, u32)>,
    /// The links to nodes without a number: from, a hash of what is known of the other end, and to.
    ways: Vec<(u32, u64, u32)>,
    stack: Vec<u32>,
    numbers: Vec<u32>,
    ends: Vec<u32>,
    nodes: Vec<u64>,
    statements: Vec<Statement>,
}

/// Gives each node the colours of its neighbours as well.
pub(in crate::compare) fn spread(colours: &[u64], links: &[Link], next: &mut Vec<u64>) {
    next.clear();
    next.extend_from_slice(colours);
    for link in links {
        let [from, to] = [link.from as usize, link.to as usize];
        next[from] = next[from].wrapping_add(mix(link.label, colours[to]));
        next[to] = next[to].wrapping_add(mix(!link.label, colours[from]));
    }
}

impl Former {
    /// Puts the nodes and statements of `component` in order, and returns its fingerprint.
    pub(super) fn form(&mut self, component: &mut Component) -> Result<u64> {
        component.survey(&mut self.colours, &mut self.links);
        let fingerprint = self.refine()?;
        self.number();
        self.renumber(component);
        Ok(fingerprint)
    }

    /// Sorts the nodes, and counts their colours.
    fn sort(&mut self) -> usize {
        self.by_colour.clear();
        self.by_colour.extend(self.colours.iter().copied().zip(0..));
        self.by_colour.sort_unstable();
        self.by_colour.chunk_by(|a, b| a.0 == b.0).count()
    }

    fn refine(&mut self) -> Result<u64> {
        let mut before = 0;
        for _ in 0..ROUNDS {
            let count = self.sort();
            spread(&self.colours, &self.links, &mut self.next);
            if count == self.colours.len() || count == before {
                return Ok(self.next.iter().fold(0, |sum, colour| mix(0, *colour).wrapping_add(sum)));
            }
            std::mem::swap(&mut self.colours, &mut self.next);
            before = count;
        }
        let arcs = |link: &Link| {
            [(link.from, Arc { to: link.to, label: link.label }), (link.to, Arc { to: link.from, label: !link.label })]
        };
        let graph = Graph::new(self.colours.clone(), self.links.iter().flat_map(arcs).collect());
        let (mut refiner, mut work) = (Refiner::default(), Work::unlimited());
        let (mut partition, fingerprint) = refiner.start(&graph, &mut work)?;
        for _ in 0..CHOICES {
            let cells = partition.cells().map(|cell| partition.members(cell));
            let Some(alike) = cells.filter(|members| members.len() > 1).min_by_key(|members| members.len()) else {
                break;
            };
            (partition, _) =
                refiner.individualise(&graph, &partition, alike[0], None, &mut work)?.expect("nothing to differ from");
        }
        (0..).zip(&mut self.colours).for_each(|(node, colour)| *colour = partition.cell_of(node).into());
        self.sort();
        Ok(fingerprint)
    }

    /// Numbers first the nodes with a colour of their own, then the others depth first from those.
    /// Where that has a choice it takes any, which is right if they are symmetric, as the equal branches of a tree are.
    fn number(&mut self) {
        let Self { colours, links, by_colour, ways, stack, numbers, .. } = self;
        numbers.clear();
        numbers.resize(colours.len(), UNNUMBERED);
        stack.clear();
        stack.extend(by_colour.chunk_by(|a, b| a.0 == b.0).filter(|alike| alike.len() == 1).map(|alone| alone[0].1));
        if stack.is_empty() {
            stack.push(by_colour[0].1);
        }
        (0..).zip(&*stack).for_each(|(number, node)| numbers[*node as usize] = number);
        let mut next = stack.len() as u32;
        if stack.len() == numbers.len() {
            return;
        }
        ways.clear();
        for link in links {
            for (from, label, to) in [(link.from, link.label, link.to), (link.to, !link.label, link.from)] {
                if numbers[to as usize] == UNNUMBERED {
                    ways.push((from, mix(label, colours[to as usize]), to));
                }
            }
        }
        ways.sort_unstable();
        let onward = |node: u32| {
            let start = ways.partition_point(|way| way.0 < node);
            ways[start..].iter().take_while(move |way| way.0 == node).map(|way| way.2)
        };
        let numbered = stack.len();
        for index in 0..numbered {
            stack.extend(onward(stack[index]));
            while stack.len() > numbered {
                let node = stack.pop().expect("not empty");
                if numbers[node as usize] == UNNUMBERED {
                    numbers[node as usize] = next;
                    next += 1;
                    stack.extend(onward(node));
                }
            }
        }
    }

    /// Gives `component` other numbers, one for each of its nodes, and sorts its statements.
    pub(super) fn apply(&mut self, numbers: impl Iterator<Item = u32>, component: &mut Component) {
        self.numbers.clear();
        self.numbers.extend(numbers);
        self.renumber(component);
    }

    fn renumber(&mut self, component: &mut Component) {
        let Self { numbers, ends, nodes, statements, .. } = self;
        nodes.clone_from(&component.nodes);
        numbers.iter().zip(&*nodes).for_each(|(number, node)| component.nodes[*number as usize] = *node);
        // Those of one subject are nearly in order already, so they are first dealt by subject.
        let group = |statement: &Statement| statement.terms[0].checked_sub(NODE).map_or(0, |node| node as usize + 1);
        ends.clear();
        ends.resize(numbers.len() + 2, 0);
        for statement in &mut component.statements {
            statement.rename(|node| numbers[node as usize].into());
            ends[group(statement) + 1] += 1;
        }
        (1..ends.len()).for_each(|index| ends[index] += ends[index - 1]);
        statements.resize(component.statements.len(), Statement { terms: [0; 4], nested: None, ordinal: 0 });
        for statement in component.statements.drain(..) {
            let end = &mut ends[group(&statement)];
            statements[*end as usize] = statement;
            *end += 1;
        }
        let mut start = 0;
        for end in &ends[..=numbers.len()] {
            statements[std::mem::replace(&mut start, *end as usize)..*end as usize].sort_unstable();
        }
        std::mem::swap(statements, &mut component.statements);
    }
}
