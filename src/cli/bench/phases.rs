//! When each phase of an operation begins, and how many threads could run in it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use quadmill::Observer;

const SAMPLE_EVERY: Duration = Duration::from_millis(1);

pub(super) struct Phases(Mutex<Vec<(String, Instant)>>);

impl Observer for Phases {
    fn phase(&self, name: &str, _: Option<u64>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((name.to_owned(), Instant::now()));
    }
}

impl Phases {
    /// The first is named `start`.
    pub(super) fn new() -> Self {
        Self(Mutex::new(vec![("start".to_owned(), Instant::now())]))
    }

    /// Ends the last, and returns all.
    pub(super) fn end(&self) -> Vec<(String, Range<Instant>)> {
        self.phase("end", None);
        let marks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        marks.windows(2).map(|pair| (pair[0].0.clone(), pair[0].1..pair[1].1)).collect()
    }
}

/// Whether a thread's `stat` file in `/proc` says that it runs, or only waits for a core.
fn is_runnable(stat: &str) -> bool {
    // The state follows the name, which is in parentheses.
    stat.rsplit_once(") ").is_some_and(|(_, fields)| fields.starts_with('R'))
}

/// The runnable threads of this process, but for the caller. Only Linux tells.
fn runnable_threads() -> Option<usize> {
    let tasks = std::fs::read_dir("/proc/self/task").ok()?.flatten();
    let stats = tasks.flat_map(|task| std::fs::read_to_string(task.path().join("stat")));
    stats.filter(|stat| is_runnable(stat)).count().checked_sub(1)
}

/// The number of runnable threads, each for the time up to the next count.
#[derive(Default)]
pub(super) struct Samples(Vec<(Range<Instant>, usize)>);

impl Samples {
    /// Counts while `work` runs, which slows that down.
    pub(super) fn during<T>(work: impl FnOnce() -> T) -> (T, Self) {
        let is_done = AtomicBool::new(false);
        let sample = || {
            let mut samples = Vec::new();
            while let (false, began, Some(count)) = (is_done.load(Relaxed), Instant::now(), runnable_threads()) {
                std::thread::sleep(SAMPLE_EVERY);
                samples.push((began..Instant::now(), count));
            }
            Self(samples)
        };
        std::thread::scope(|scope| {
            let sampler = std::thread::Builder::new().spawn_scoped(scope, sample);
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
            is_done.store(true, Relaxed);
            let samples = sampler.ok().and_then(|sampler| sampler.join().ok()).unwrap_or_default();
            (outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)), samples)
        })
    }

    /// Of the counts that were taken within `times`, if any were.
    pub(super) fn average<'t>(&self, times: impl Iterator<Item = &'t Range<Instant>>) -> Option<f64> {
        // Whole numbers, since rounding would carry the mean beyond the counts that it is made of.
        let mut nanoseconds = 0;
        let mut sum = 0;
        for time in times {
            for (sampled, count) in self.0.iter().filter(|(sampled, _)| time.contains(&sampled.start)) {
                let length = (sampled.end.min(time.end) - sampled.start).as_nanos();
                nanoseconds += length;
                sum += length * *count as u128;
            }
        }
        (nanoseconds > 0).then(|| sum as f64 / nanoseconds as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_weighs_each_count_by_its_time_within_the_phase() {
        let origin = Instant::now();
        let span = |from, to| origin + Duration::from_millis(from)..origin + Duration::from_millis(to);
        let samples = Samples(vec![(span(0, 1), 8), (span(1, 4), 4), (span(4, 14), 2), (span(14, 15), 0)]);
        assert_eq!(samples.average([span(0, 4)].iter()), Some(5.0));
        assert_eq!(samples.average([span(1, 5)].iter()), Some(3.5));
        assert_eq!(samples.average([span(0, 1), span(14, 20)].iter()), Some(4.0));
        assert_eq!(samples.average([span(5, 14)].iter()), None);
    }

    #[test]
    fn the_mean_of_equal_counts_is_that_count() {
        let mut random = fastrand::Rng::with_seed(7);
        let origin = Instant::now();
        for count in (0..=128).cycle().take(2000) {
            let mut end = origin;
            let sample = |_| {
                let start = end;
                end += Duration::from_nanos(random.u64(1..5_000_000));
                (start..end, count)
            };
            let samples = Samples((0..8).map(sample).collect());
            assert_eq!(samples.average(std::iter::once(&(origin..end))), Some(count as f64));
        }
    }

    #[test]
    fn only_the_state_of_a_thread_makes_it_runnable() {
        assert!(is_runnable("12 (quadmill) R 1 12") && is_runnable("12 (a) S b) R 1 12"));
        for stat in ["12 (quadmill) S 1 12", "12 (quadmill) D 1 12", "12 (a) R b) S 1 12", ""] {
            assert!(!is_runnable(stat), "{stat}");
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn threads_that_wait_for_a_core_are_counted() {
        let is_done = AtomicBool::new(false);
        let enough = std::thread::scope(|scope| {
            for _ in 0..5 {
                scope.spawn(|| {
                    while !is_done.load(Relaxed) {
                        std::thread::yield_now();
                    }
                });
            }
            // A thread may sleep while it starts.
            let counts = std::iter::repeat_with(runnable_threads).take(100_000);
            let enough = counts.flatten().find(|count| *count >= 5);
            is_done.store(true, Relaxed);
            enough
        });
        assert!(enough.is_some());
    }
}
