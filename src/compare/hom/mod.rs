//! Simple entailment and leanness: both ask for a homomorphism.

mod facts;
mod solver;
mod universe;

use std::ops::ControlFlow;
use std::path::Path;

use ahash::AHashSet;

use super::comparer::Comparer;
use super::iso::match_components;
use super::split::{Held, quads_at, statement_at};
use super::work::Work;
use crate::error::{About, Error, Result};
use crate::load::Loader;
use crate::merge::Runtime;
use crate::rdf::term::push_line;
use crate::store::{IdQuad, Info, OUTPUT, Selection, Store, write_lines};
use facts::{Fact, Facts, TRIPLE_TERM};
use solver::{Arg, Atom, Solver, components};
use universe::{Universe, fact_of};

/// The core of a store, from [`Comparer::core`]: the store without its redundant statements.
#[derive(Debug)]
pub struct Core<'s> {
    store: &'s Store,
    /// In order.
    redundant: Vec<IdQuad>,
}

impl Core<'_> {
    /// How many statements the core leaves out. If none, the store is lean.
    pub fn redundant(&self) -> u64 {
        self.redundant.len() as u64
    }

    /// Writes the core as a store, with the level and resources of `loader`.
    pub fn save(&self, loader: &Loader, output: impl AsRef<Path>) -> Result<Info> {
        loader.save(&[self.store], output.as_ref(), |resources, out| {
            let (pool, keep) = (resources.pool()?, |quad: &IdQuad| self.redundant.binary_search(quad).is_err());
            self.store.resolve(
                Selection { keep: Some(&keep), ..self.store.all() },
                (&pool, resources.workspace()),
                &mut |quads, terms| {
                    write_lines(quads, terms, &pool, &push_line, &mut |text| out.write_all(text).about(OUTPUT))
                },
            )
        })
    }
}

impl Comparer {
    /// Whether `a` simply entails `b`: whether the blank nodes of `b` can be mapped to terms so
    /// that each of its statements is one of `a`.
    ///
    /// A dataset counts as a set of quads. One mapping serves all graphs, and a statement must be
    /// found in the graph of the same name; a blank graph name stands for any named graph.
    pub fn entails(&self, a: &Store, b: &Store) -> Result<bool> {
        let pool = self.resources.pool()?;
        let runtime = Runtime::new(&self.resources, &pool, None);
        let universe = Universe::new(&[a, b], &runtime)?;
        let missing = |[_, only_b]: [Vec<u64>; 2]| {
            Ok(if only_b.is_empty() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        };
        // The first store's own blank nodes are held only if the stores are of a size.
        let Some(held) = universe.joint.split([a.totals.quads <= 2 * b.totals.quads, true], &runtime, missing)? else {
            return Ok(false);
        };
        let mut work = self.begin_search(&held);
        let open = without_twins(&universe, &held, &mut work)?;
        let mut facts = universe.facts(&open, &runtime)?;
        let mut patterns = components(universe.atoms(open.iter().map(|statement| fact_of(statement.ids))));
        // A small one may settle the question before a large one spends the budget.
        patterns.sort_by_key(Vec::len);
        for pattern in patterns {
            let mut solver = Solver::new(pattern, &mut facts, &mut work);
            if !solver.start()? || !solver.solve(|_| true)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A statement that `store` could do without, as N-Quads, or `None` if it is lean: if no
    /// mapping of its blank nodes gives a proper subset of it. Graphs count as in
    /// [`entails`](Self::entails).
    pub fn redundant_statement(&self, store: &Store) -> Result<Option<String>> {
        let pool = self.resources.pool()?;
        let runtime = Runtime::new(&self.resources, &pool, None);
        self.redundant(store, true, &runtime)?
            .first()
            .map(|ordinal| statement_at(store, *ordinal, &runtime))
            .transpose()
    }

    /// The core of `store`: a lean subset that entails all of it. It is unique up to labels.
    pub fn core<'s>(&self, store: &'s Store) -> Result<Core<'s>> {
        let pool = self.resources.pool()?;
        let runtime = Runtime::new(&self.resources, &pool, None);
        Ok(Core { store, redundant: quads_at(store, &self.redundant(store, false, &runtime)?, &runtime)? })
    }

    /// The ordinals of the statements that are not in the core, or of some of them.
    fn redundant(&self, store: &Store, any: bool, runtime: &Runtime<'_>) -> Result<Vec<u64>> {
        let universe = Universe::new(&[store], runtime)?;
        let held = universe.joint.split([true; 2], runtime, |_| Ok(ControlFlow::Continue(())))?.unwrap_or_default();
        let (mut facts, mut work) = (universe.facts(&held[0], runtime)?, self.begin_search(&held));
        let mut waiting = components(universe.atoms(held[0].iter().map(|statement| fact_of(statement.ids))));
        waiting.sort_by_key(|pattern| std::cmp::Reverse(pattern.len()));
        let mut removed = AHashSet::new();
        while let Some(pattern) = waiting.pop().filter(|_| !any || removed.is_empty()) {
            waiting.extend(components(shrink(pattern, &mut facts, &mut removed, &mut work)?));
        }
        Ok(held[0]
            .iter()
            .filter(|statement| removed.contains(&fact_of(statement.ids)))
            .map(|statement| statement.ordinal)
            .collect())
    }
}

/// The held statements of the second store, but for the components that the first has too.
/// Between two versions of a dump that is nearly all, and isomorphism is far easier to find.
fn without_twins(universe: &Universe<'_>, held: &[Vec<Held>; 2], work: &mut Work) -> Result<Vec<Held>> {
    if held[0].is_empty() {
        return Ok(held[1].clone());
    }
    match work.with_half(|work| match_components(&universe.joint, held, false, work)) {
        Ok(matching) => Ok(matching.unmatched(1, &held[1]).collect()),
        Err(Error::Undecided { .. }) => Ok(held[1].clone()),
        Err(error) => Err(error),
    }
}

/// The fact that an atom was made from.
fn origin(atom: &Atom) -> Fact {
    Fact { relation: atom.relation, args: atom.args.map(|(Arg::Known(term) | Arg::Variable(term))| term) }
}

/// Takes one step toward the core on a connected pattern of the store's own statements. Returns
/// the atoms that need another look.
fn shrink(
    mut pattern: Vec<Atom>,
    facts: &mut Facts,
    removed: &mut AHashSet<Fact>,
    work: &mut Work,
) -> Result<Vec<Atom>> {
    let is_statement = |fact: &Fact| fact.relation & TRIPLE_TERM == 0;
    let mut solver = Solver::new(pattern.clone(), facts, work);
    solver.start()?;
    // What can only be itself is as good as ground, and no longer ties the rest together.
    let rigid: AHashSet<_> = (0..)
        .zip(&solver.terms)
        .filter(|(variable, term)| solver.value(*variable) == Some(**term))
        .map(|(_, term)| *term)
        .collect();
    if !rigid.is_empty() {
        for arg in pattern.iter_mut().flat_map(|atom| &mut atom.args) {
            if let Arg::Variable(term) = *arg
                && rigid.contains(&term)
            {
                *arg = Arg::Known(term);
            }
        }
        pattern.retain(|atom| atom.args.iter().any(|arg| matches!(arg, Arg::Variable(_))));
        return Ok(pattern);
    }
    let statements: Vec<_> = pattern.iter().map(origin).filter(is_statement).collect();
    let left_out = |solver: &Solver<'_>| {
        let image: AHashSet<_> = solver.image().collect();
        statements.iter().copied().filter(|statement| !image.contains(statement)).collect::<Vec<_>>()
    };
    if statements.is_empty() || !solver.solve(|solver| !left_out(solver).is_empty())? {
        return Ok(Vec::new());
    }
    for statement in left_out(&solver) {
        facts.remove(statement);
        removed.insert(statement);
    }
    // The insides of a triple term stay as long as a statement, or a term that stays, holds it.
    pattern.retain(|atom| !removed.contains(&origin(atom)));
    let inside: ahash::AHashMap<_, _> = pattern
        .iter()
        .map(origin)
        .filter(|fact| !is_statement(fact))
        .map(|fact| (fact.args[0], fact.args[2]))
        .collect();
    let mut used = AHashSet::new();
    for statement in pattern.iter().map(origin).filter(is_statement) {
        std::iter::successors(Some(statement.args[1]), |term| inside.get(term).copied())
            .take_while(|term| used.insert(*term))
            .for_each(drop);
    }
    pattern.retain(|atom| {
        atom.relation & TRIPLE_TERM == 0
            || used.contains(&origin(atom).args[0])
            || matches!(atom.args[0], Arg::Known(_))
    });
    Ok(pattern)
}
