//! Statements as atoms and facts. Triple terms are taken apart, so their parts need IDs too.

use ahash::{AHashMap, AHashSet};

use super::facts::{Fact, Facts, TRIPLE_TERM};
use super::solver::{Arg, Atom};
use crate::compare::split::{Held, Joint};
use crate::error::{Error, Result};
use crate::merge::{Runtime, Walk};
use crate::rdf::term::{Kind, blank_nodes, leaves};
use crate::store::{Store, Unpacker};

pub(super) fn fact_of([subject, relation, object, graph]: [u64; 4]) -> Fact {
    Fact { relation, args: [subject, object, graph] }
}

/// The joint dictionary, with the insides of its triple terms if any pattern has to look there.
pub(super) struct Universe<'s> {
    pub(super) joint: Joint<'s>,
    /// The subject, predicate and object of each triple term.
    parts: AHashMap<u64, [u64; 3]>,
    /// The blank nodes, and triple terms with them, that occur only inside triple terms.
    inner_variables: AHashSet<u64>,
}

impl<'s> Universe<'s> {
    /// The patterns come from the last of `stores`.
    pub(super) fn new(stores: &[&'s Store], runtime: &Runtime<'_>) -> Result<Self> {
        let (mut parts, mut inner_variables, mut looks_inside) = (AHashMap::new(), AHashSet::new(), false);
        stores[stores.len() - 1]
            .each_term_of(Kind::Triple, |term| looks_inside |= blank_nodes(term).next().is_some())?;
        if !looks_inside {
            return Ok(Self { joint: Joint::new(stores, runtime, None)?, parts, inner_variables });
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
        let joint = Joint::new(stores, runtime, Some(&mut see))?;
        // The shorter first, so that one that is also inside another has its own ID by then.
        triples.sort_by_key(|(_, text)| text.len());
        let (mut fresh, mut triple_ids) = (joint.end.., AHashMap::new());
        for (id, text) in triples {
            let mut leaf_id = |leaf: &[u8]| {
                let id =
                    *leaf_ids.entry(leaf.to_vec()).or_default().get_or_insert_with(|| fresh.next().unwrap_or_default());
                (id, Kind::of(leaf) == Kind::Blank)
            };
            let mut ids: Vec<_> = leaves(&text).map(|leaf| leaf_id(&text[leaf])).collect();
            inner_variables.extend(ids.iter().filter(|(_, is_blank)| *is_blank).map(|(id, _)| *id));
            while let [.., subject, predicate, object] = ids[..] {
                ids.truncate(ids.len() - 3);
                let key = [subject.0, predicate.0, object.0];
                let own = *triple_ids
                    .entry(key)
                    .or_insert_with(|| if ids.is_empty() { id } else { fresh.next().unwrap_or_default() });
                parts.insert(own, key);
                inner_variables.extend((subject.1 || object.1).then_some(own));
                ids.push((own, subject.1 || object.1));
            }
        }
        Ok(Self { joint, parts, inner_variables })
    }

    fn is_variable(&self, id: u64) -> bool {
        id < self.joint.end && self.joint.unground(id).is_some() || self.inner_variables.contains(&id)
    }

    /// The facts that say what the triple term `id` consists of, and those inside it.
    fn insides(&self, id: u64) -> impl Iterator<Item = Fact> {
        let fact =
            |id: u64| self.parts.get(&id).map(|[s, p, o]| Fact { relation: p | TRIPLE_TERM, args: [id, *s, *o] });
        std::iter::successors(fact(id), move |outer| fact(outer.args[2]))
    }

    /// The atoms of some statements, in which each blank node and triple term with one is a variable.
    pub(super) fn atoms(&self, statements: impl Iterator<Item = Fact>) -> Vec<Atom> {
        let mut seen = AHashSet::new();
        let mut facts = Vec::new();
        for statement in statements {
            facts.push(statement);
            facts.extend(
                self.insides(statement.args[1])
                    .take_while(|fact| self.is_variable(fact.args[0]) && seen.insert(fact.args[0])),
            );
        }
        let arg = |id| if self.is_variable(id) { Arg::Variable(id) } else { Arg::Known(id) };
        facts.into_iter().map(|fact| Atom { relation: fact.relation, args: fact.args.map(arg) }).collect()
    }

    /// The statements of the first store that agree with some pattern on its ground terms.
    pub(super) fn facts(&self, patterns: &[Held], runtime: &Runtime<'_>) -> Result<Facts> {
        const ANY: u64 = u64::MAX;
        // For each predicate the sets of places, a bit each, where its patterns have variables.
        let (mut masks, mut wanted) = (AHashMap::<u64, Vec<u8>>::new(), AHashSet::new());
        let masked = |fact: Fact, mask: u8| Fact {
            args: [0, 1, 2].map(|at| if mask >> at & 1 == 1 { ANY } else { fact.args[at] }),
            ..fact
        };
        for pattern in patterns.iter().map(|pattern| fact_of(pattern.ids)) {
            let mask = (0..3).map(|at| u8::from(self.is_variable(pattern.args[at])) << at).sum();
            let known = masks.entry(pattern.relation).or_default();
            known.extend((!known.contains(&mask)).then_some(mask));
            wanted.insert(masked(pattern, mask));
        }
        let fits = |fact: &Fact, mask: u8| wanted.contains(&masked(*fact, mask));
        let is_wanted =
            |fact: &Fact| masks.get(&fact.relation).is_some_and(|masks| masks.iter().any(|mask| fits(fact, *mask)));
        let mut facts = Vec::new();
        if !patterns.is_empty() {
            let columns = self.joint.aligned.quads();
            let walk = Walk::new(&columns[..1], runtime)?;
            let of_range = |unpacker: &mut Unpacker, range| {
                let mut found = Vec::new();
                walk.decode(range, unpacker)?.merge(|quad, _, _| found.extend(Some(fact_of(*quad)).filter(is_wanted)));
                Ok(found)
            };
            runtime.pool.ordered(walk.ranges(), of_range, |mut found| {
                facts.append(&mut found);
                Ok(())
            })?;
        }
        let insides: Vec<_> = facts.iter().flat_map(|fact| self.insides(fact.args[1])).collect();
        facts.extend(insides);
        if u32::try_from(facts.len()).is_err() {
            return Err(Error::Refused("the blank nodes could stand for too many statements to hold".to_owned()));
        }
        Ok(Facts::new(&facts))
    }
}
