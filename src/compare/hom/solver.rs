//! The search for a homomorphism: values for the variables that turn every atom into a fact.
//!
//! It keeps arc consistency, which makes patterns without cycles free of backtracking, but only
//! where that is cheap: a variable with very many possible values has no list of them. If an
//! attempt takes long it starts again from the atoms that failed most, every other time with longer lists.

use std::collections::VecDeque;
use std::rc::Rc;

use super::facts::{Fact, Facts, Matches, Tuple};
use crate::compare::work::Work;
use crate::error::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Arg {
    Known(u64),
    /// Numbered from 0 within a [`Solver`]; outside of one, the ID of the term.
    Variable(u64),
}

pub(super) type Atom = Tuple<Arg>;

/// The possible values in order, or `None` for any.
type Domain = Option<Rc<[u64]>>;

/// The alternatives at one point of the search.
enum Options {
    Values(usize, Rc<[u64]>, usize),
    Facts(usize, Matches),
}

struct Choice {
    options: Options,
    trail: usize,
    /// The atoms of `order` before this one have all their values.
    settled: usize,
}

/// What one look-up costs, in steps.
const LOOKUP: usize = 4;

const SHORT_REACH: usize = 64;

/// One connected pattern.
pub(super) struct Solver<'s, 'i> {
    facts: &'s mut Facts<'i>,
    work: &'s mut Work,
    atoms: Vec<Atom>,
    /// The term that each variable stands for.
    pub(super) terms: Vec<u64>,
    atoms_of: Vec<Vec<usize>>,
    domains: Vec<Domain>,
    trail: Vec<(usize, Domain)>,
    queue: VecDeque<usize>,
    queued: Vec<bool>,
    failures: Vec<u64>,
    /// The most facts that are looked at to narrow the domains of one atom.
    reach: usize,
    /// The attempt at hand is given up once this much work is spent.
    deadline: u64,
}

fn variables(atom: &Atom) -> impl Iterator<Item = usize> + use<> {
    atom.args
        .into_iter()
        .filter_map(|arg| if let Arg::Variable(variable) = arg { Some(variable as usize) } else { None })
}

impl<'s, 'i> Solver<'s, 'i> {
    pub(super) fn new(mut atoms: Vec<Atom>, facts: &'s mut Facts<'i>, work: &'s mut Work) -> Self {
        let mut terms: Vec<_> = atoms.iter().flat_map(variables).map(|term| term as u64).collect();
        terms.sort_unstable();
        terms.dedup();
        let mut atoms_of = vec![Vec::new(); terms.len()];
        for (index, atom) in atoms.iter_mut().enumerate() {
            for arg in &mut atom.args {
                if let Arg::Variable(term) = arg {
                    *term = terms.partition_point(|known| known < term) as u64;
                    atoms_of[*term as usize].push(index);
                }
            }
        }
        let (domains, queued, failures) = (vec![None; terms.len()], vec![false; atoms.len()], vec![0; atoms.len()]);
        Self {
            facts,
            work,
            atoms,
            terms,
            atoms_of,
            domains,
            trail: Vec::new(),
            queue: VecDeque::new(),
            queued,
            failures,
            deadline: u64::MAX,
            reach: SHORT_REACH,
        }
    }

    /// The value of a variable, if it has just one.
    pub(super) fn value(&self, variable: usize) -> Option<u64> {
        self.domains[variable].as_deref().and_then(|values| if let [value] = values { Some(*value) } else { None })
    }

    fn known(&self, atom: usize) -> [Option<u64>; 3] {
        self.atoms[atom].args.map(|arg| match arg {
            Arg::Known(term) => Some(term),
            Arg::Variable(variable) => self.value(variable as usize),
        })
    }

    /// What the atoms are mapped to, once a search has succeeded.
    pub(super) fn image(&self) -> impl Iterator<Item = Fact> {
        (0..self.atoms.len()).map(|atom| Fact {
            relation: self.atoms[atom].relation,
            args: self.known(atom).map(Option::unwrap_or_default),
        })
    }

    fn allows(&self, atom: usize, fact: [u64; 3]) -> bool {
        let args = self.atoms[atom].args;
        (0..3).all(|at| match args[at] {
            Arg::Known(_) => true,
            Arg::Variable(variable) => {
                // 0 is the default graph, which is not a term.
                fact[at] != 0
                    && (0..at).all(|before| args[before] != args[at] || fact[before] == fact[at])
                    && self.domains[variable as usize]
                        .as_ref()
                        .is_none_or(|values| values.binary_search(&fact[at]).is_ok())
            }
        })
    }

    /// Narrows a domain to `values`, and queues the variable's atoms but `cause`.
    fn narrow(&mut self, variable: usize, values: &[u64], cause: Option<usize>) -> Result<()> {
        if self.domains[variable].as_ref().is_some_and(|before| before.len() == values.len()) {
            return Ok(());
        }
        self.trail.push((variable, self.domains[variable].replace(values.into())));
        for atom in self.atoms_of[variable].iter().filter(|atom| Some(**atom) != cause) {
            if !std::mem::replace(&mut self.queued[*atom], true) {
                self.queue.push_back(*atom);
            }
        }
        self.work.spend(values.len() + self.atoms_of[variable].len())
    }

    /// Narrows the domains of an atom to what some fact supports, if that is cheap. False if none does.
    fn revise(&mut self, atom: usize) -> Result<bool> {
        let (Atom { relation, args }, known) = (self.atoms[atom], self.known(atom));
        let mut stretches = vec![self.facts.matching(relation, known)?];
        let listed = (0..3).filter_map(|at| match (args[at], known[at]) {
            (Arg::Variable(variable), None) => Some((at, self.domains[variable as usize].as_ref()?)),
            _ => None,
        });
        if let Some((at, values)) = listed.min_by_key(|(_, values)| values.len())
            && values.len() * LOOKUP < stretches[0].len()
        {
            let with = |value: &u64| std::array::from_fn(|place| if place == at { Some(*value) } else { known[place] });
            stretches = values.iter().map(|value| self.facts.matching(relation, with(value))).collect::<Result<_>>()?;
        }
        let candidates: usize = stretches.iter().map(Matches::len).sum();
        self.work.spend(LOOKUP * (1 + stretches.len()))?;
        if candidates > self.reach {
            return Ok(true);
        }
        self.work.spend(candidates)?;
        let mut supports = Vec::new();
        for mut stretch in stretches {
            while let Some(fact) = self.facts.next(&mut stretch)? {
                supports.extend(self.allows(atom, fact).then_some(fact));
            }
        }
        if supports.is_empty() {
            return Ok(false);
        }
        for at in 0..3 {
            if let (Arg::Variable(variable), None) = (args[at], known[at]) {
                let mut values: Vec<_> = supports.iter().map(|fact| fact[at]).collect();
                values.sort_unstable();
                values.dedup();
                self.narrow(variable as usize, &values, Some(atom))?;
            }
        }
        Ok(true)
    }

    fn propagate(&mut self) -> Result<bool> {
        while let Some(atom) = self.queue.pop_front() {
            self.queued[atom] = false;
            if self.work.spent() <= self.deadline && !self.revise(atom)? {
                self.failures[atom] += 1;
                self.queue.drain(..).for_each(|atom| self.queued[atom] = false);
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Narrows all domains before any choice. False if there can be no solution.
    pub(super) fn start(&mut self) -> Result<bool> {
        self.queue = (0..self.atoms.len()).collect();
        self.queued.fill(true);
        self.propagate()
    }

    fn undo(&mut self, length: usize) {
        self.trail.drain(length..).rev().for_each(|(variable, domain)| self.domains[variable] = domain);
    }

    /// The atoms breadth first, from the one that has failed most or else has the fewest facts.
    fn order(&self) -> Result<Vec<usize>> {
        let promise = |atom: usize| {
            Ok((
                u64::MAX - self.failures[atom],
                self.facts.matching(self.atoms[atom].relation, self.known(atom))?.len(),
                atom,
            ))
        };
        let promises = (0..self.atoms.len()).map(promise).collect::<Result<Vec<_>>>()?;
        let mut order = Vec::from_iter(promises.into_iter().min().map(|(_, _, atom)| atom));
        let (mut listed, mut reached, mut next) = (vec![false; self.atoms.len()], vec![false; self.terms.len()], 0);
        order.iter().for_each(|atom| listed[*atom] = true);
        while let Some(atom) = order.get(next) {
            for variable in
                variables(&self.atoms[*atom]).filter(|variable| !std::mem::replace(&mut reached[*variable], true))
            {
                order.extend(
                    self.atoms_of[variable].iter().filter(|atom| !std::mem::replace(&mut listed[**atom], true)),
                );
            }
            next += 1;
        }
        Ok(order)
    }

    /// What to branch on, given the first atom that lacks a value.
    fn options(&mut self, atom: usize) -> Result<Options> {
        /// Up to this many variables, all are compared; beyond, that would take quadratic time.
        const SMALL: usize = 200;
        let open =
            |variable: usize| Some((variable, self.domains[variable].as_ref().filter(|values| values.len() > 1)?));
        let best = if self.terms.len() <= SMALL {
            self.work.spend(self.atoms.len() / 8)?;
            let weight =
                |variable: usize| self.atoms_of[variable].iter().map(|atom| 1 + self.failures[*atom]).sum::<u64>();
            (0..self.terms.len())
                .filter_map(open)
                .min_by_key(|(variable, values)| ((values.len() as u64) << 32) / weight(*variable))
        } else {
            variables(&self.atoms[atom]).filter_map(open).min_by_key(|(_, values)| values.len())
        };
        Ok(match best {
            Some((variable, values)) => Options::Values(variable, values.clone(), 0),
            None => Options::Facts(atom, self.facts.matching(self.atoms[atom].relation, self.known(atom))?),
        })
    }

    /// Takes the next alternative. False if there is none left.
    fn take(&mut self, options: &mut Options) -> Result<bool> {
        match options {
            Options::Values(variable, values, next) => {
                let Some(value) = values.get(*next) else { return Ok(false) };
                *next += 1;
                self.narrow(*variable, &[*value], None)?;
            }
            Options::Facts(atom, matches) => {
                let fact = loop {
                    self.work.spend(1)?;
                    match self.facts.next(matches)? {
                        None => return Ok(false),
                        Some(fact) if self.allows(*atom, fact) => break fact,
                        Some(_) => {}
                    }
                };
                for (arg, value) in self.atoms[*atom].args.into_iter().zip(fact) {
                    if let Arg::Variable(variable) = arg {
                        self.narrow(variable as usize, &[value], Some(*atom))?;
                    }
                }
            }
        }
        Ok(true)
    }

    /// After [`start`](Self::start), looks for a solution that `accept` likes, and leaves it in place.
    pub(super) fn solve(&mut self, accept: impl Fn(&Self) -> bool) -> Result<bool> {
        let (mut patience, mut long_reach) = (20_000 + 200 * self.atoms.len() as u64, SHORT_REACH);
        self.deadline = self.work.spent() + patience;
        let trail = self.trail.len();
        loop {
            if let Some(found) = self.attempt(&accept)? {
                return Ok(found);
            }
            self.undo(trail);
            // Long lists prune more, but on a chain they shrink by one value at a time. So the two
            // take turns, and the lists stay within reason however long the pattern is.
            if self.reach == SHORT_REACH {
                long_reach = (4 * long_reach).min((1 << 24) / self.terms.len().max(1)).max(SHORT_REACH + 1);
                self.reach = long_reach;
            } else {
                (self.reach, patience) = (SHORT_REACH, patience.saturating_mul(4));
            }
            self.deadline = self.work.spent().saturating_add(patience);
            if !self.start()? {
                return Ok(false);
            }
        }
    }

    /// `None` if the deadline passes first. Propagation stops there too, so nothing is concluded after it.
    fn attempt(&mut self, accept: &impl Fn(&Self) -> bool) -> Result<Option<bool>> {
        self.work.spend(LOOKUP * self.atoms.len())?;
        let (order, mut choices, mut settled) = (self.order()?, Vec::<Choice>::new(), 0);
        loop {
            if self.work.spent() > self.deadline {
                return Ok(None);
            }
            settled += order[settled..].iter().take_while(|atom| !self.known(**atom).contains(&None)).count();
            match order.get(settled) {
                Some(atom) => choices.push(Choice { options: self.options(*atom)?, trail: self.trail.len(), settled }),
                None if accept(self) => return Ok(Some(true)),
                None => self.work.spend(self.atoms.len())?,
            }
            loop {
                let Some(choice) = choices.last_mut() else { return Ok(Some(false)) };
                if self.work.spent() > self.deadline {
                    return Ok(None);
                }
                self.undo(choice.trail);
                settled = choice.settled;
                if !self.take(&mut choice.options)? {
                    choices.pop();
                } else if self.propagate()? {
                    break;
                }
            }
        }
    }
}

/// The atoms in groups that share no variable. One without variables is a group of its own.
pub(super) fn components(atoms: Vec<Atom>) -> Vec<Vec<Atom>> {
    let mut atoms_of: ahash::AHashMap<usize, Vec<usize>> = ahash::AHashMap::new();
    for (index, atom) in atoms.iter().enumerate() {
        variables(atom).for_each(|variable| atoms_of.entry(variable).or_default().push(index));
    }
    let (mut left, mut groups): (Vec<_>, _) = (atoms.into_iter().map(Some).collect(), Vec::new());
    for start in 0..left.len() {
        let (mut group, mut next) = (Vec::from_iter(left[start].take()), 0);
        while let Some(atom) = group.get(next) {
            let linked = variables(atom).filter_map(|variable| atoms_of.remove(&variable)).flatten();
            group.extend(linked.filter_map(|index| left[index].take()));
            next += 1;
        }
        groups.extend((next > 0).then_some(group));
    }
    groups
}
