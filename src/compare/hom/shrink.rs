//! One step from a store toward its core.

use ahash::AHashSet;

use super::facts::{Fact, Facts, TRIPLE_TERM};
use super::solver::{Arg, Atom, Solver};
use crate::compare::work::Work;
use crate::error::Result;

/// The fact that an atom was made from.
fn origin(atom: &Atom) -> Fact {
    Fact { relation: atom.relation, args: atom.args.map(|(Arg::Known(term) | Arg::Variable(term))| term) }
}

/// Takes one step toward the core on a connected pattern of the store's own statements. Returns
/// the atoms that need another look.
pub(super) fn shrink(
    mut pattern: Vec<Atom>,
    facts: &mut Facts<'_>,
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
    let left_out = |solver: &Solver<'_, '_>| {
        let image: AHashSet<_> = solver.image().collect();
        statements.iter().copied().filter(|statement| !image.contains(statement)).collect::<Vec<_>>()
    };
    if statements.is_empty() || !solver.solve(|solver| !left_out(solver).is_empty())? {
        return Ok(Vec::new());
    }
    for statement in left_out(&solver) {
        facts.remove(statement)?;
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
