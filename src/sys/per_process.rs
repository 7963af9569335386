//! State that a forked child does not share with its parent.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard};

use super::sync::lock;

/// So many generations of processes each get their own. Later ones share the last.
const GENERATIONS: usize = 16;

/// A list that starts empty in each process. A child would else act on the items of its parent, or
/// wait for ever for a lock that another thread held at the fork.
pub(crate) struct PerProcess<T>([(AtomicU32, Mutex<Vec<T>>); GENERATIONS]);

impl<T> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self([const { (AtomicU32::new(0), Mutex::new(Vec::new())) }; GENERATIONS])
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Vec<T>> {
        self.lock_for(std::process::id())
    }

    fn lock_for(&self, process: u32) -> MutexGuard<'_, Vec<T>> {
        let claims = |owner: &AtomicU32| {
            owner.compare_exchange(0, process, Relaxed, Relaxed).err().is_none_or(|id| id == process)
        };
        let (_, list) = self.0.iter().find(|(owner, _)| claims(owner)).unwrap_or(&self.0[GENERATIONS - 1]);
        lock(list)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_child_has_neither_the_items_nor_the_lock_of_its_parent() {
        let lists = PerProcess::new();
        lists.lock_for(7).push("the parent's");
        let held = lists.lock_for(7);
        lists.lock_for(8).push("the child's");
        assert_eq!(*held, ["the parent's"]);
        assert_eq!(*lists.lock_for(8), ["the child's"]);
    }
}
