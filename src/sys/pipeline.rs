//! Items that pass through parallel steps and, between those, through steps that take them in order.
//!
//! No step waits for all items: a thread that finishes one takes whatever is ready next.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard};

use super::parallel::Pool;
use super::sync::{Finally, lock, unwrap_mutex, wait};
use crate::error::{Error, Result};

/// The items that wait for a step which takes them in order.
struct Turn<T> {
    next: usize,
    /// From the next on. The first is empty while a thread is in the step.
    waiting: VecDeque<Option<Result<T>>>,
    is_taken: bool,
}

impl<T> Turn<T> {
    fn new() -> Self {
        Self { next: 0, waiting: VecDeque::new(), is_taken: false }
    }

    /// The item that is due, unless a thread is in the step.
    fn enter(&mut self) -> Option<(usize, Result<T>)> {
        let item = if self.is_taken { None } else { self.waiting.front_mut()?.take() }?;
        self.is_taken = true;
        Some((self.next, item))
    }

    fn add(&mut self, index: usize, item: Result<T>) {
        let place = index - self.next;
        self.waiting.resize_with(self.waiting.len().max(place + 1), || None);
        self.waiting[place] = Some(item);
    }

    fn leave(&mut self) {
        self.waiting.pop_front();
        self.next += 1;
        self.is_taken = false;
    }
}

struct Items<A, B, C> {
    claimed: usize,
    made: Turn<A>,
    arranged: VecDeque<(usize, Result<B>)>,
    finished: Turn<C>,
    has_stopped: bool,
    error: Option<Error>,
}

/// Does `step` without the lock.
fn unlocked<'m, T, R>(
    mutex: &'m Mutex<T>,
    guard: MutexGuard<'m, T>,
    step: impl FnOnce() -> R,
) -> (MutexGuard<'m, T>, R) {
    drop(guard);
    let outcome = step();
    (lock(mutex), outcome)
}

impl Pool {
    /// Passes items `0..count` through four steps. `make` and `finish` run on all threads, each of
    /// which keeps an `S` and a `T` for its buffers. `arrange` and `consume` get the items in order.
    ///
    /// At most two items a thread exist at once. The first error in that order ends it. No step may use the pool.
    pub(crate) fn pipeline<S: Default, T: Default, A: Send, B: Send, C: Send>(
        &self,
        count: usize,
        make: impl Fn(&mut S, usize) -> Result<A> + Sync,
        arrange: impl FnMut(A) -> Result<B> + Send,
        finish: impl Fn(&mut T, B) -> Result<C> + Sync,
        consume: impl FnMut(C) -> Result<()> + Send,
    ) -> Result<()> {
        let window = 2 * self.current_num_threads();
        let items = Mutex::new(Items {
            claimed: 0,
            made: Turn::new(),
            arranged: VecDeque::new(),
            finished: Turn::new(),
            has_stopped: false,
            error: None,
        });
        let (changed, arrange, consume) = (Condvar::new(), Mutex::new(arrange), Mutex::new(consume));
        let work = || {
            let _wake_the_others = Finally(|| {
                lock(&items).has_stopped = true;
                changed.notify_all();
            });
            let (mut making, mut finishing) = (S::default(), T::default());
            let mut state = lock(&items);
            while !state.has_stopped && state.finished.next < count {
                if let Some((_, item)) = state.finished.enter() {
                    let outcome;
                    (state, outcome) = unlocked(&items, state, || self.serial.time(|| (*lock(&consume))(item?)));
                    state.finished.leave();
                    if let Err(error) = outcome {
                        state.error = Some(error);
                        state.has_stopped = true;
                    }
                    changed.notify_one();
                } else if let Some((index, item)) = state.made.enter() {
                    let outcome;
                    (state, outcome) = unlocked(&items, state, || self.serial.time(|| (*lock(&arrange))(item?)));
                    // What follows a failed item must not be arranged as if that had never been.
                    if outcome.is_ok() {
                        state.made.leave();
                    }
                    state.arranged.push_back((index, outcome));
                    changed.notify_one();
                } else if let Some((index, item)) = state.arranged.pop_front() {
                    let outcome;
                    (state, outcome) = unlocked(&items, state, || finish(&mut finishing, item?));
                    state.finished.add(index, outcome);
                } else if state.claimed < count.min(state.finished.next + window) {
                    let (index, outcome);
                    index = state.claimed;
                    state.claimed += 1;
                    (state, outcome) =
                        unlocked(&items, state, || self.cancel.check().and_then(|()| make(&mut making, index)));
                    state.made.add(index, outcome);
                } else {
                    state = wait(&changed, state);
                }
            }
        };
        self.on_threads(count, &work);
        unwrap_mutex(items).error.map_or(Ok(()), Err)
    }

    /// The same with two steps.
    pub(crate) fn ordered<S: Default, T: Send>(
        &self,
        count: usize,
        make: impl Fn(&mut S, usize) -> Result<T> + Sync,
        consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        self.pipeline(count, make, consume, |(): &mut (), ()| Ok(()), Ok)
    }

    /// The same, up to the first item of which `consume` makes something.
    pub(crate) fn find<S: Default, T: Send, R: Send>(
        &self,
        count: usize,
        make: impl Fn(&mut S, usize) -> Result<T> + Sync,
        mut consume: impl FnMut(T) -> Result<Option<R>> + Send,
    ) -> Result<Option<R>> {
        let mut found = None;
        let outcome = self.ordered(count, make, |item| {
            found = consume(item)?;
            if found.is_some() { Err(Error::Refused(String::new())) } else { Ok(()) }
        });
        if found.is_some() { Ok(found) } else { outcome.map(|()| None) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sys::{Gate, Stopwatch};

    #[test]
    fn items_arrive_in_order_and_the_first_error_wins() {
        let (mut arranged, mut consumed) = (Vec::new(), Vec::new());
        let failing_at =
            |bad: usize, index: usize| if index == bad { Err(Error::Refused(index.to_string())) } else { Ok(index) };
        let outcome = Pool::new(5, Stopwatch::default()).unwrap().pipeline(
            1000,
            |(): &mut (), index| failing_at(702, index),
            |index| {
                arranged.push(index);
                Ok(index)
            },
            |(): &mut (), index| failing_at(700, index),
            |index| {
                consumed.push(index);
                Ok(())
            },
        );
        assert_eq!(outcome.unwrap_err().to_string(), "700");
        assert_eq!(consumed, (0..700).collect::<Vec<_>>());
        assert!(arranged.len() <= 702 && arranged.iter().copied().eq(0..arranged.len()));
    }

    #[test]
    fn both_parallel_steps_hold_an_item_for_each_thread() {
        let gates = [Gate::new(16), Gate::new(16)];
        let pass = |gate: &Gate, index: usize| {
            gate.pass();
            Ok(index)
        };
        let pool = Pool::new(16, Stopwatch::default()).unwrap();
        let (make, finish) = (|(): &mut (), index| pass(&gates[0], index), |(): &mut (), index| pass(&gates[1], index));
        pool.pipeline(100, make, Ok, finish, |_| Ok(())).unwrap();
        assert!(gates.iter().all(Gate::has_filled));
    }
}
