//! The work budget of a comparison.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{Error, Result};
use crate::sys::{Cancel, Pool};

/// Up to about half a minute of search.
const BASE: u64 = 1 << 30;
/// So that size alone, without hard structure, seldom spends the default budget.
const PER_STATEMENT: u64 = 2000;
/// A task looks this often at what the others have spent.
const STEPS_BETWEEN_LOOKS: u64 = 1 << 20;

/// Counts steps, each about one look at a statement. The same input always takes the same steps.
pub(super) struct Work {
    limit: u64,
    spent: u64,
    /// Up to here it need not look at the limit.
    safe: u64,
    /// What those before this task are known to have spent.
    before: Arc<AtomicU64>,
    pub(super) cancel: Cancel,
}

impl Work {
    /// The given limit, or the default for so many statements with blank nodes.
    pub(super) fn new(limit: Option<u64>, statements: u64) -> Self {
        Self {
            limit: limit.unwrap_or(BASE + PER_STATEMENT * statements),
            spent: 0,
            safe: 0,
            before: Arc::default(),
            cancel: Cancel::default(),
        }
    }

    /// For a step that cannot take long.
    pub(super) fn unlimited() -> Self {
        Self::new(Some(u64::MAX), 0)
    }

    pub(super) fn spent(&self) -> u64 {
        self.spent
    }

    /// Lets `attempt` spend up to half of what is left. `None` if that is not enough.
    pub(super) fn with_half<T>(&mut self, attempt: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        let mut half = Self::new(Some(self.limit.saturating_sub(self.spent) / 2), 0);
        half.cancel = self.cancel.clone();
        match attempt(&mut half) {
            Err(Error::Undecided { .. }) => self.charge(half.limit).map(|()| None),
            outcome => self.charge(half.spent).and(outcome.map(Some)),
        }
    }

    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Result<()> {
        self.charge(steps as u64)
    }

    #[inline]
    pub(super) fn charge(&mut self, steps: u64) -> Result<()> {
        self.spent = self.spent.saturating_add(steps);
        if self.spent > self.safe {
            self.cancel.check()?;
            self.safe = self.spent + self.foresee(0)?.min(STEPS_BETWEEN_LOOKS);
        }
        Ok(())
    }

    /// Gives up at once if `steps` that are sure to come would be too many. Else returns what they leave.
    pub(super) fn foresee(&self, steps: u64) -> Result<u64> {
        let total = self.before.load(Relaxed).checked_add(self.spent).and_then(|total| total.checked_add(steps));
        total.and_then(|total| self.limit.checked_sub(total)).ok_or_else(|| self.undecided())
    }

    pub(super) fn undecided(&self) -> Error {
        Error::Undecided { work: self.limit, blank_node: None }
    }

    /// Runs `count` searches on all threads, up to the first of whose result `consume` makes something.
    /// The outcome is that of running them one after the other.
    pub(super) fn share<S: Default, T: Send, R: Send>(
        &mut self,
        (pool, count): (&Pool, usize),
        search: impl Fn(&mut S, usize, &mut Self) -> Result<T> + Sync,
        mut consume: impl FnMut(T) -> Option<R> + Send,
    ) -> Result<Option<R>> {
        let (limit, before) = (self.limit, Arc::new(AtomicU64::new(self.spent)));
        let task = |state: &mut S, index| {
            let mut work = Self { limit, spent: 0, safe: 0, before: before.clone(), cancel: pool.cancel.clone() };
            Ok((search(state, index, &mut work), work.spent))
        };
        pool.find(count, task, |(result, spent)| {
            let outcome = self.charge(spent).and(result).map(&mut consume);
            // The searches that are under way end with the first look after the last that counts.
            before.store(if matches!(outcome, Ok(None)) { self.spent } else { u64::MAX }, Relaxed);
            outcome
        })
    }
}
