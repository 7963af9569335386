//! Statements as atoms and facts. Triple terms are taken apart, so their parts need IDs too.

use ahash::{AHashMap, AHashSet};

use super::facts::{Fact, TRIPLE_TERM};
use super::solver::{Arg, Atom};
use crate::compare::components::{Component, Joint, NODE, Parted};
use crate::error::Result;
use crate::merge::Runtime;
use crate::rdf::term::{Kind, blank_nodes, leaves};
use crate::store::Store;

pub(super) fn fact_of([subject, relation, object, graph]: [u64; 4]) -> Fact {
    Fact { relation, args: [subject, object, graph] }
}

/// The triple terms as one store means them, since each has its own blank nodes.
#[derive(Default)]
struct Triples {
    /// The subject, predicate and object of each.
    parts: AHashMap<u64, [u64; 3]>,
    /// The blank nodes inside them, and those of them that have any.
    unground: AHashSet<u64>,
}

/// The insides of the triple terms, for each store. They are held, and only if a pattern has to look there.
pub(super) struct Insides(Vec<Triples>);

/// The facts come from the first store and the patterns from the last.
pub(super) struct Universe<'u, 's> {
    pub(super) joint: &'u Joint<'s>,
    of_facts: &'u Triples,
    of_patterns: &'u Triples,
}

/// The least ID of a term that occurs only inside triple terms.
const FIRST_FRESH: u64 = 1 << 60;

impl Insides {
    /// Parts `stores`, as [`Parted::new`] does.
    pub(super) fn of<'s, 'r>(
        stores: &[&'s Store],
        hold: [bool; 2],
        runtime: Runtime<'r>,
    ) -> Result<(Parted<'s, 'r>, Self)> {
        let (mut insides, mut looks_inside) = (Self(stores.iter().map(|_| Triples::default()).collect()), false);
        stores[stores.len() - 1]
            .each_term_of(Kind::Triple, |term| looks_inside |= blank_nodes(term).next().is_some())?;
        if !looks_inside {
            return Ok((Parted::new(stores, hold, runtime, None)?, insides));
        }
        let (mut leaf_ids, mut triples) = (AHashMap::<Vec<u8>, Option<u64>>::new(), Vec::new());
        for store in stores {
            store.each_term_of(Kind::Triple, |term| {
                leaf_ids.extend(leaves(term).map(|leaf| (term[leaf].to_vec(), None)))
            })?;
        }
        let mut see = |id, term: &[u8]| match leaf_ids.get_mut(term) {
            Some(slot) => *slot = Some(id),
            None => triples.extend((Kind::of(term) == Kind::Triple).then(|| (id, term.to_vec()))),
        };
        let parted = Parted::new(stores, hold, runtime, Some(&mut see))?;
        // The shorter first, so that one that is also inside another has its own ID by then.
        triples.sort_by_key(|(_, text)| text.len());
        let mut leaf_ids: Vec<_> = leaf_ids.into_iter().collect();
        leaf_ids.sort_unstable();
        let (mut fresh, mut ground) = (FIRST_FRESH + leaf_ids.len() as u64.., AHashMap::new());
        for (own, labels) in insides.0.iter_mut().zip(&parted.labels) {
            let (mut reader, mut ids_here, mut unground) = (labels.reader(), AHashMap::new(), AHashMap::new());
            for ((leaf, id), fresh) in leaf_ids.iter().zip(FIRST_FRESH..) {
                let node = if Kind::of(leaf) == Kind::Blank { reader.node(leaf)? } else { None };
                ids_here.insert(&leaf[..], node.map(|node| parted.joint.first_node + node).or(*id).unwrap_or(fresh));
            }
            for (id, text) in &triples {
                let leaf = |leaf: &[u8]| (ids_here[leaf], Kind::of(leaf) == Kind::Blank);
                let mut ids: Vec<_> = leaves(text).map(|range| leaf(&text[range])).collect();
                own.unground.extend(ids.iter().filter(|(_, is_blank)| *is_blank).map(|(id, _)| *id));
                while let [.., subject, predicate, object] = ids[..] {
                    ids.truncate(ids.len() - 3);
                    let (key, has_blank) = ([subject.0, predicate.0, object.0], subject.1 || object.1);
                    let known = if has_blank { &mut unground } else { &mut ground };
                    let id = *known
                        .entry(key)
                        .or_insert_with(|| if ids.is_empty() { *id } else { fresh.next().unwrap_or_default() });
                    own.parts.insert(id, key);
                    own.unground.extend(has_blank.then_some(id));
                    ids.push((id, has_blank));
                }
            }
        }
        Ok((parted, insides))
    }

    pub(super) fn universe<'u, 's>(&'u self, joint: &'u Joint<'s>) -> Universe<'u, 's> {
        Universe { joint, of_facts: &self.0[0], of_patterns: &self.0[self.0.len() - 1] }
    }
}

fn inside(id: u64, [subject, predicate, object]: [u64; 3]) -> Fact {
    Fact { relation: predicate | TRIPLE_TERM, args: [id, subject, object] }
}

impl Universe<'_, '_> {
    pub(super) fn is_variable(&self, id: u64) -> bool {
        (self.joint.first_node..FIRST_FRESH).contains(&id) || self.of_patterns.unground.contains(&id)
    }

    /// The facts that say what the triple terms consist of.
    pub(super) fn all_insides(&self) -> impl Iterator<Item = Fact> {
        self.of_facts.parts.iter().map(|(id, parts)| inside(*id, *parts))
    }

    /// The statements of a component, in its order.
    pub(super) fn statements<'c>(&self, component: &'c Component) -> impl Iterator<Item = Fact> + use<'c> {
        let first_node = self.joint.first_node;
        component.statements.iter().map(move |statement| {
            let mut ids = statement
                .terms
                .map(|term| term.checked_sub(NODE).map_or(term, |node| first_node + component.nodes[node as usize]));
            ids[2] = statement.nested.as_ref().map_or(ids[2], |nested| nested.id);
            fact_of(ids)
        })
    }

    /// The atoms of a component, in which each blank node and triple term with one is a variable.
    pub(super) fn atoms(&self, component: &Component) -> Vec<Atom> {
        let (mut seen, mut facts) = (AHashSet::new(), Vec::new());
        let fact = |id: u64| self.of_patterns.parts.get(&id).map(|parts| inside(id, *parts));
        for statement in self.statements(component) {
            facts.push(statement);
            let insides = std::iter::successors(fact(statement.args[1]), |outer| fact(outer.args[2]));
            facts.extend(insides.take_while(|fact| self.is_variable(fact.args[0]) && seen.insert(fact.args[0])));
        }
        let arg = |id| if self.is_variable(id) { Arg::Variable(id) } else { Arg::Known(id) };
        facts.into_iter().map(|fact| Atom { relation: fact.relation, args: fact.args.map(arg) }).collect()
    }
}
