//! Adding up the time of some steps, from any thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// The processor time that this thread has used.
fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Clones share their total.
#[derive(Clone, Default)]
pub(crate) struct Stopwatch(Arc<AtomicU64>);

impl Stopwatch {
    pub(crate) fn add(&self, time: Duration) {
        self.0.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    pub(crate) fn time<T>(&self, step: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let outcome = step();
        self.add(began.elapsed());
        outcome
    }

    /// For a thread that leads others: the time that it waits for them does not count.
    pub(crate) fn time_own<T>(&self, step: impl FnOnce() -> T) -> T {
        let began = thread_time();
        let outcome = step();
        self.add(thread_time().saturating_sub(began));
        outcome
    }

    pub(crate) fn total(&self) -> Duration {
        Duration::from_nanos(self.0.load(Relaxed))
    }
}
