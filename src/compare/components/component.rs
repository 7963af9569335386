//! Statements that are connected through blank nodes, in memory and as a record.

use std::sync::{Mutex, MutexGuard};

use ahash::AHashMap;

use super::statement::{Statement, mix};
use crate::merge::{Packed, Record, Runtime, push_list};
use crate::sys::lock;

/// Its statements number their nodes from 0.
#[derive(Debug, Clone, Default)]
pub(in crate::compare) struct Component {
    pub(in crate::compare) statements: Vec<Statement>,
    /// The number that each of those has in its store.
    pub(in crate::compare) nodes: Vec<u64>,
}

/// Two nodes that follow one another in a statement.
#[derive(Clone, Copy)]
pub(in crate::compare) struct Link {
    pub(in crate::compare) from: u32,
    pub(in crate::compare) to: u32,
    /// A hash of the statement's shape and of their place in it.
    pub(in crate::compare) label: u64,
}

/// The parts of a component's record.
#[derive(Clone, Copy)]
pub(in crate::compare) struct Written<'r> {
    /// The statements. If two forms are equal, pairing the nodes in order is an isomorphism.
    pub(in crate::compare) form: &'r [u8],
    /// A packed list.
    pub(in crate::compare) nodes: &'r [u8],
    /// Packed lists of the ordinals, and of the IDs of the triple terms.
    origins: &'r [u8],
}

const LENGTH: usize = size_of::<u32>();

/// Appends what `write` does, after its length.
fn push_section(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    out.extend_from_slice(&[0; LENGTH]);
    let start = out.len();
    write(out);
    let length = (out.len() - start) as u32;
    out[start - LENGTH..start].copy_from_slice(&length.to_be_bytes());
}

impl<'r> Written<'r> {
    pub(in crate::compare) fn of(record: Record<'r>) -> Self {
        let section = |bytes: &'r [u8]| {
            let (length, rest) = bytes.split_first_chunk().expect("a length");
            rest.split_at(u32::from_be_bytes(*length) as usize)
        };
        let (form, rest) = section(record.content());
        let (nodes, origins) = section(rest);
        Self { form, nodes, origins }
    }

    /// Records with the same key are in this order.
    pub(in crate::compare) fn order(self) -> (usize, &'r [u8]) {
        (self.form.len(), self.form)
    }

    /// The number of its statements.
    pub(in crate::compare) fn len(self) -> usize {
        Packed::new(self.origins, 0).four()[0] as usize
    }

    pub(in crate::compare) fn node_count(self) -> u64 {
        Packed::new(self.nodes, 0).four()[0]
    }

    pub(in crate::compare) fn first_ordinal(self) -> u64 {
        Packed::new(self.origins, 0).four()[1]
    }

    pub(in crate::compare) fn read(self) -> Component {
        let (mut component, mut origins) = (Component::default(), Packed::new(self.origins, 0));
        let (mut ordinals, mut ids, mut form, mut before) = (Vec::new(), Vec::new(), Packed::new(self.form, 0), [0; 4]);
        origins.list(&mut ordinals);
        origins.list(&mut ids);
        Packed::new(self.nodes, 0).list(&mut component.nodes);
        component
            .statements
            .extend(ordinals.iter().map(|ordinal| Statement::read_content(&mut form, &mut before, *ordinal)));
        let nested = component.statements.iter_mut().filter_map(|statement| statement.nested.as_mut());
        nested.zip(ids).for_each(|(nested, id)| nested.id = id);
        component
    }
}

impl Component {
    pub(in crate::compare) fn write(&self, out: &mut Vec<u8>) {
        let (mut before, mut ids) = ([0; 4], Vec::new());
        push_section(out, |out| {
            for statement in &self.statements {
                statement.push_content(out, &mut before);
                ids.extend(statement.nested.as_ref().map(|nested| nested.id));
            }
        });
        push_section(out, |out| push_list(out, self.nodes.iter().copied()));
        push_list(out, self.statements.iter().map(|statement| statement.ordinal));
        push_list(out, ids.into_iter());
    }

    /// Numbers the nodes as they first occur, given statements with the numbers of their store.
    pub(super) fn number_nodes(&mut self, numbers: &mut AHashMap<u64, u64>) {
        numbers.clear();
        self.nodes.clear();
        let mut last = (u64::MAX, 0);
        for statement in &mut self.statements {
            statement.rename(|node| {
                if node != last.0 {
                    last = (node, *numbers.entry(node).or_insert(self.nodes.len() as u64));
                    self.nodes.extend((last.1 == self.nodes.len() as u64).then_some(node));
                }
                last.1
            });
        }
    }

    /// Adds the statements of a component that has other nodes.
    pub(in crate::compare) fn append(&mut self, mut other: Self) {
        let before = self.nodes.len() as u64;
        other.statements.iter_mut().for_each(|statement| statement.rename(|node| before + node));
        self.statements.append(&mut other.statements);
        self.nodes.append(&mut other.nodes);
    }

    /// For each node the sum of a hash for each of its occurrences, and the links.
    pub(in crate::compare) fn survey(&self, colours: &mut Vec<u64>, links: &mut Vec<Link>) {
        colours.clear();
        colours.resize(self.nodes.len(), 0);
        links.clear();
        for statement in &self.statements {
            let (mut label, mut before) = (statement.shape(), None);
            statement.each_node(|node| {
                if let Some(from) = before {
                    label = mix(label, u64::from(from == node));
                    links.extend((from != node).then_some(Link { from: from as u32, to: node as u32, label }));
                }
                colours[node as usize] = colours[node as usize].wrapping_add(label);
                before = Some(node);
            });
        }
    }

    /// Its connected parts, once some of its statements are gone.
    pub(in crate::compare) fn parts(self) -> Vec<Self> {
        let mut parents: Vec<_> = (0..self.nodes.len()).collect();
        let root = |parents: &mut [usize], mut node: usize| {
            while parents[node] != node {
                parents[node] = parents[parents[node]];
                node = parents[node];
            }
            node
        };
        for statement in &self.statements {
            let first = statement.first_node();
            statement.each_node(|node| {
                let [a, b] = [first, node].map(|node| root(&mut parents, node as usize));
                parents[a.max(b)] = a.min(b);
            });
        }
        let mut parts = std::collections::BTreeMap::<usize, Self>::new();
        for mut statement in self.statements {
            let part = parts.entry(root(&mut parents, statement.first_node() as usize)).or_default();
            statement.rename(|node| self.nodes[node as usize]);
            part.statements.push(statement);
        }
        parts.values_mut().for_each(|part| part.number_nodes(&mut AHashMap::new()));
        parts.into_values().collect()
    }
}

/// Lets one thread at a time work on a component that is too large for its share of the memory.
pub(in crate::compare) struct OneAtATime {
    turn: Mutex<()>,
    most: usize,
}

impl OneAtATime {
    pub(in crate::compare) fn new(runtime: &Runtime<'_>) -> Self {
        /// About the most that any step takes for a statement.
        const STATEMENT_BYTES: usize = 400;
        Self { turn: Mutex::new(()), most: runtime.thread_share() / 4 / STATEMENT_BYTES }
    }

    /// Waits for its turn, unless it has that already or so many statements need none.
    pub(in crate::compare) fn admit<'t>(&'t self, statements: usize, turn: &mut Option<MutexGuard<'t, ()>>) {
        if turn.is_none() && statements > self.most {
            *turn = Some(lock(&self.turn));
        }
    }
}
