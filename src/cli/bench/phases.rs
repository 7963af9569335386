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

/// The threads of this process that are running or only wait for a core, but for the caller. Only Linux tells.
fn runnable_threads() -> Option<usize> {
    let is_runnable = |task: &std::fs::DirEntry| {
        // The state follows the name, which is in parentheses.
        let stat = std::fs::read_to_string(task.path().join("stat")).unwrap_or_default();
        stat.rsplit_once(") ").is_some_and(|(_, fields)| fields.starts_with('R'))
    };
    std::fs::read_dir("/proc/self/task").ok()?.flatten().filter(is_runnable).count().checked_sub(1)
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
        let (mut seconds, mut sum) = (0.0, 0.0);
        for time in times {
            for (sampled, count) in self.0.iter().filter(|(sampled, _)| time.contains(&sampled.start)) {
                let length = (sampled.end.min(time.end) - sampled.start).as_secs_f64();
                seconds += length;
                sum += length * *count as f64;
            }
        }
        (seconds > 0.0).then(|| sum / seconds)
    }
}
