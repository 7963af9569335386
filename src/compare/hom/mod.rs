//! Simple entailment and leanness: both ask for a homomorphism.

mod facts;
mod index;
mod patterns;
mod shrink;
mod solver;
mod universe;

use std::path::Path;

use ahash::AHashSet;

use super::comparer::Comparer;
use super::components::{Component, Parted};
use super::iso::{Piles, Twins};
use super::ordinals::{quads_at, statement_at};
use super::work::Work;
use crate::error::{About, Result};
use crate::load::Loader;
use crate::merge::Runtime;
use crate::rdf::term::push_line;
use crate::store::{IdQuad, Info, OUTPUT, Selection, Store, write_lines};
use facts::Facts;
use patterns::Patterns;
use shrink::shrink;
use solver::{Solver, components};
use universe::{Insides, Universe};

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
        // The first store's own components are gathered only if the stores are of a size.
        let seeks_twins = a.totals.quads <= 2 * b.totals.quads;
        let (mut parted, insides) =
            Insides::of(&[a, b], [seeks_twins, true], Runtime::new(&self.resources, &pool, None))?;
        if parted.compare_ground(|[_, only_b]| Ok(!only_b.is_empty()))? {
            return Ok(false);
        }
        let (patterns, mut work) =
            if seeks_twins { self.without_twins(&mut parted)? } else { self.all_of(1, &mut parted)? };
        let (universe, runtime) = (insides.universe(&parted.joint), &parted.runtime);
        let indexes = patterns.facts(&universe, runtime)?;
        let unmapped = patterns.find((runtime, &mut work), |component, work| {
            let mut facts = indexes.facts();
            let mut solver = Solver::new(universe.atoms(component), &mut facts, work);
            Ok((!solver.start()? || !solver.solve(|_| true)?).then_some(()))
        })?;
        Ok(unmapped.is_none())
    }

    /// A statement that `store` could do without, as N-Quads, or `None` if it is lean: if no
    /// mapping of its blank nodes gives a proper subset of it. Graphs count as in
    /// [`entails`](Self::entails).
    pub fn redundant_statement(&self, store: &Store) -> Result<Option<String>> {
        let pool = self.resources.pool()?;
        let runtime = || Runtime::new(&self.resources, &pool, None);
        self.redundant(store, true, runtime())?
            .first()
            .map(|ordinal| statement_at(store, *ordinal, &runtime()))
            .transpose()
    }

    /// The core of `store`: a lean subset that entails all of it. It is unique up to labels.
    pub fn core<'s>(&self, store: &'s Store) -> Result<Core<'s>> {
        let pool = self.resources.pool()?;
        let runtime = || Runtime::new(&self.resources, &pool, None);
        Ok(Core { store, redundant: quads_at(store, &self.redundant(store, false, runtime())?, &runtime())? })
    }

    /// The ordinals of the statements that are not in the core, or of some of them.
    fn redundant(&self, store: &Store, any: bool, runtime: Runtime<'_>) -> Result<Vec<u64>> {
        let (mut parted, insides) = Insides::of(&[store], [true; 2], runtime)?;
        parted.compare_ground(|_| Ok(false))?;
        let (patterns, mut work) = self.all_of(0, &mut parted)?;
        let (universe, runtime) = (insides.universe(&parted.joint), &parted.runtime);
        let (indexes, mut ordinals) = (patterns.facts(&universe, runtime)?, Vec::new());
        if any {
            let search = |component: &Component, work: &mut Work| {
                redundant_in(component, &universe, &mut indexes.facts(), true, work)
                    .map(|found| found.into_iter().min())
            };
            ordinals.extend(patterns.find((runtime, &mut work), search)?);
        } else {
            // What one component loses, the next can no longer be mapped onto.
            let mut facts = indexes.facts();
            runtime.observer.phase("search", None);
            patterns.each(|component| {
                redundant_in(&component, &universe, &mut facts, false, &mut work).map(|found| ordinals.extend(found))
            })?;
        }
        ordinals.sort_unstable();
        Ok(ordinals)
    }

    /// The components of one store.
    fn all_of(&self, side: usize, parted: &mut Parted<'_, '_>) -> Result<(Patterns, Work)> {
        let gathered = parted.gather(side)?;
        let work = self.begin_search(&[gathered.statements])?;
        Ok((Patterns::of_store(gathered, &parted.runtime)?, work))
    }

    /// The components of the second store, but for those that the first has too. Between two
    /// versions of a dump that is nearly all, and isomorphism is far easier to find.
    fn without_twins(&self, parted: &mut Parted<'_, '_>) -> Result<(Patterns, Work)> {
        let (piles, statements) = Piles::of(parted)?;
        let (runtime, twins, mut work) = (&parted.runtime, Twins::new(None), self.begin_search(&statements)?);
        let (mut left, _) = twins.pair(piles, runtime)?;
        if !left.is_one_sided()
            && let Some(classified) = work.with_half(|work| left.classified(runtime, work))?
        {
            left = twins.pair(classified, runtime)?.0;
        }
        let Piles([_, theirs]) = left;
        Ok((Patterns::of_pile(theirs, runtime)?, work))
    }
}

/// Removes from `facts` the statements of a component that are not in the core, or some of them, and returns their ordinals.
fn redundant_in(
    component: &Component,
    universe: &Universe<'_, '_>,
    facts: &mut Facts<'_>,
    any: bool,
    work: &mut Work,
) -> Result<Vec<u64>> {
    let (mut waiting, mut removed) = (vec![universe.atoms(component)], AHashSet::new());
    while let Some(pattern) = waiting.pop().filter(|_| !any || removed.is_empty()) {
        waiting.extend(components(shrink(pattern, facts, &mut removed, work)?));
    }
    let statements = universe.statements(component).zip(&component.statements);
    Ok(statements.filter(|(fact, _)| removed.contains(fact)).map(|(_, statement)| statement.ordinal).collect())
}
