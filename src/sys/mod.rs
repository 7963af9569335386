//! The operating system: threads, pages, mappings and limits.

mod limits;
mod mapping;
mod pages;
mod parallel;
mod pipe;

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use limits::{cores, inputs_at_once, memory_limit};
pub(crate) use mapping::Mapping;
pub(crate) use pages::{HUGE_PAGE, Pages, prefetch, reserve};
pub(crate) use parallel::{Joined, Pool, distinct, split_by_lengths};
pub(crate) use pipe::piped;

/// Locks a mutex. Poison is ignored: the panic that caused it ends the operation anyway, when
/// its thread is joined.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The value inside a mutex that no thread uses any more.
pub(crate) fn unwrap_mutex<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// The directory that holds `path`.
pub(crate) fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A random number that no other call gives, in this process or another.
pub(crate) fn unique_number() -> u64 {
    ahash::RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}

/// Runs a closure when it goes out of scope, also during a panic.
pub(crate) struct Finally<F: FnMut()>(pub(crate) F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// Runs one level of a recursion, on a new stack if this one is nearly spent.
#[inline]
pub(crate) fn with_stack<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 2 << 20, level)
}
