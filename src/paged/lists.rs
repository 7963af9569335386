//! A list of numbers for each of some owners, as chains of cells in one array.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::table::Table;
use crate::error::Result;
use crate::merge::Runtime;

pub(crate) struct Lists {
    /// For each owner its first cell, from 1; 0 ends a chain.
    firsts: Table,
    /// For each cell its number and the next cell.
    cells: Table,
    used: AtomicU64,
}

impl Lists {
    /// For owners below `owners`, and at most `numbers` in all.
    pub(crate) fn new(owners: u64, numbers: u64, budget: usize, runtime: &Runtime<'_>) -> Result<Self> {
        let for_firsts = (budget / 2).min(8 * owners as usize);
        let (firsts, cells) =
            (Table::new(owners, for_firsts, runtime)?, Table::new(2 * numbers + 2, budget - for_firsts, runtime)?);
        Ok(Self { firsts, cells, used: AtomicU64::new(1) })
    }

    /// Puts each number before the others of its owner. No list may be read meanwhile.
    pub(crate) fn push_all(&self, pairs: &[[u64; 2]]) -> Result<()> {
        (self.used.fetch_add(pairs.len() as u64, Relaxed)..).zip(pairs).try_for_each(|(cell, [owner, number])| {
            self.cells.set(2 * cell, *number)?;
            self.cells.set(2 * cell + 1, self.firsts.with(*owner, |first| first.swap(cell, Relaxed))?)
        })
    }

    pub(crate) fn each(&self, owner: u64, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let mut cell = self.firsts.get(owner)?;
        while cell != 0 {
            visit(self.cells.get(2 * cell)?)?;
            cell = self.cells.get(2 * cell + 1)?;
        }
        Ok(())
    }

    /// Takes the numbers as owners, and walks from `owner` to each that `enters`, and on from there.
    /// It uses up the lists that it passes, whose cells are its stack; so no owner may be entered twice.
    pub(crate) fn walk(&self, owner: u64, mut enters: impl FnMut(u64) -> Result<bool>) -> Result<()> {
        let mut cell = self.firsts.get(owner)?;
        while cell != 0 {
            let (owner, mut waiting) = (self.cells.get(2 * cell)?, self.cells.get(2 * cell + 1)?);
            cell = if enters(owner)? { self.firsts.get(owner)? } else { 0 };
            while cell != 0 {
                let next = self.cells.with(2 * cell + 1, |next| next.swap(waiting, Relaxed))?;
                (waiting, cell) = (cell, next);
            }
            cell = waiting;
        }
        Ok(())
    }
}
