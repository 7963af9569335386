//! The operating system: threads, pages, mappings and limits.

mod ahead;
mod cancel;
#[cfg(test)]
mod gate;
mod limits;
mod mapping;
mod pages;
mod parallel;
mod per_process;
mod pipe;
mod pipeline;
mod stopwatch;
mod sync;

use std::path::Path;

pub(crate) use ahead::Ahead;
pub(crate) use cancel::Cancel;
#[cfg(test)]
pub(crate) use gate::Gate;
pub(crate) use limits::{cores, inputs_at_once, memory_limit};
pub(crate) use mapping::Mapping;
pub(crate) use pages::{HUGE_PAGE, Pages, prefetch, reserve, return_free_memory};
pub(crate) use parallel::{Joined, Pool, distinct, split_by_lengths};
pub(crate) use per_process::PerProcess;
pub(crate) use pipe::{pipe, piped};
pub(crate) use stopwatch::Stopwatch;
pub(crate) use sync::{Finally, lock, unwrap_mutex, wait};

/// The directory that holds `path`.
pub(crate) fn parent_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// A random number that no other call gives, in this process or another.
pub(crate) fn unique_number() -> u64 {
    ahash::RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()))
}

/// Runs one level of a recursion, on a new stack if this one is nearly spent.
#[inline]
pub(crate) fn with_stack<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 2 << 20, level)
}
