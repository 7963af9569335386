//! The two shapes of parallel work that recur: results used in order, and a scatter into buckets.

use std::collections::BTreeMap;
use std::ops::{Deref, Range};
use std::sync::{Condvar, Mutex, PoisonError};

use rayon::prelude::*;

use super::sync::{Finally, lock, unwrap_mutex};
use crate::error::{Error, Result};

/// The threads of one operation.
pub(crate) struct Pool(rayon::ThreadPool);

impl Deref for Pool {
    type Target = rayon::ThreadPool;

    fn deref(&self) -> &rayon::ThreadPool {
        &self.0
    }
}

struct Queue<T> {
    claimed: usize,
    consumed: usize,
    ready: BTreeMap<usize, Result<T>>,
    draining: bool,
    stopped: bool,
    error: Option<Error>,
}

impl Pool {
    pub(crate) fn new(threads: usize) -> Result<Self, rayon::ThreadPoolBuildError> {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().map(Self)
    }

    /// How many pieces to cut work into, so that no thread waits long for the last.
    pub(crate) fn tasks(&self) -> usize {
        (16 * self.current_num_threads()).min(512)
    }

    /// Makes items `0..count` on all threads, each of which keeps one `S` for its buffers, and
    /// consumes them in order. At most two items a thread exist at once. The first error in that
    /// order ends it. Neither closure may use the pool.
    pub(crate) fn ordered<S: Default, T: Send>(
        &self,
        count: usize,
        make: impl Fn(&mut S, usize) -> Result<T> + Sync,
        consume: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let window = 2 * self.current_num_threads();
        let queue =
            Queue { claimed: 0, consumed: 0, ready: BTreeMap::new(), draining: false, stopped: false, error: None };
        let (queue, moved, consume) = (Mutex::new(queue), Condvar::new(), Mutex::new(consume));
        let work = || {
            let _wake_the_others = Finally(|| {
                lock(&queue).stopped |= std::thread::panicking();
                moved.notify_all();
            });
            let mut buffers = S::default();
            let mut state = lock(&queue);
            loop {
                let full = |q: &mut Queue<T>| !q.stopped && q.claimed < count && q.claimed >= q.consumed + window;
                state = moved.wait_while(state, full).unwrap_or_else(PoisonError::into_inner);
                if state.stopped || state.claimed == count {
                    return;
                }
                let index = state.claimed;
                state.claimed += 1;
                drop(state);
                let item = make(&mut buffers, index);
                state = lock(&queue);
                state.ready.insert(index, item);
                while !state.draining && !state.stopped {
                    let next = state.consumed;
                    let Some(item) = state.ready.remove(&next) else { break };
                    state.draining = true;
                    drop(state);
                    let error = item.and_then(&mut *lock(&consume)).err();
                    state = lock(&queue);
                    state.stopped |= error.is_some();
                    (state.error, state.draining, state.consumed) = (error, false, next + 1);
                    moved.notify_all();
                }
            }
        };
        self.scope(|scope| (0..count.min(self.current_num_threads())).for_each(|_| scope.spawn(|_| work())));
        unwrap_mutex(queue).error.map_or(Ok(()), Err)
    }

    /// Fills `out` bucket by bucket. `counts[t][b]` is how many items task `t` has for bucket `b`;
    /// `task` gets, for each bucket, the slots that are its own. Returns the bucket sizes.
    pub(crate) fn scatter<T: Send>(
        &self,
        out: &mut [T],
        counts: &[Vec<usize>],
        task: impl Fn(usize, &mut [std::slice::IterMut<'_, T>]) + Sync,
    ) -> Vec<usize> {
        let mut sizes = vec![0; counts.first().map_or(0, Vec::len)];
        let mut slots: Vec<Vec<_>> = counts.iter().map(|_| Vec::with_capacity(sizes.len())).collect();
        let mut rest = out;
        for (bucket, size) in sizes.iter_mut().enumerate() {
            for (slots, counts) in slots.iter_mut().zip(counts) {
                slots.push(rest.split_off_mut(..counts[bucket]).expect("room for every item").iter_mut());
                *size += counts[bucket];
            }
        }
        self.install(|| slots.into_par_iter().enumerate().for_each(|(index, mut slots)| task(index, &mut slots)));
        sizes
    }
}

/// Cuts the front of `items` into consecutive slices of the given lengths.
pub(crate) fn split_by_lengths<T>(mut items: &mut [T], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [T]> {
    lengths.into_iter().map(|length| items.split_off_mut(..length).expect("lengths that fit")).collect()
}

/// Moves the distinct items of a sorted slice to its front, and returns them.
pub(crate) fn distinct<T: Copy + PartialEq>(items: &mut [T]) -> &mut [T] {
    let mut last = 0;
    for index in 1..items.len() {
        let item = items[index];
        last += usize::from(item != items[last]);
        items[last] = item;
    }
    let length = items.len().min(last + 1);
    &mut items[..length]
}

/// Lists of given lengths, seen as one.
pub(crate) struct Joined {
    /// 0, then where each list ends.
    bounds: Vec<usize>,
}

impl Joined {
    pub(crate) fn new(lengths: impl IntoIterator<Item = usize>) -> Self {
        let mut bounds = vec![0];
        lengths.into_iter().for_each(|length| bounds.push(bounds[bounds.len() - 1] + length));
        Self { bounds }
    }

    pub(crate) fn len(&self) -> usize {
        self.bounds[self.bounds.len() - 1]
    }

    pub(crate) fn start_of(&self, list: usize) -> usize {
        self.bounds[list]
    }

    /// The list that holds item `index`, and the place in it.
    pub(crate) fn locate(&self, index: usize) -> (usize, usize) {
        let list = self.bounds.partition_point(|bound| *bound <= index) - 1;
        (list, index - self.bounds[list])
    }

    /// The lists that `range` covers, each with the part of it.
    pub(crate) fn pieces(&self, range: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let lists =
            (self.locate(range.start).0..self.bounds.len() - 1).take_while(move |list| self.bounds[*list] < range.end);
        lists.map(move |list| {
            let (start, end) = (self.bounds[list], self.bounds[list + 1]);
            (list, range.start.saturating_sub(start)..range.end.min(end) - start)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_arrive_in_order_and_the_first_error_wins() {
        let mut seen = Vec::new();
        let make = |(): &mut (), index: usize| match index {
            700 | 702 => Err(Error::Refused(index.to_string())),
            _ => Ok(index),
        };
        let outcome = Pool::new(5).unwrap().ordered(1000, make, |index| {
            seen.push(index);
            Ok(())
        });
        assert_eq!(outcome.unwrap_err().to_string(), "700");
        assert_eq!(seen, (0..700).collect::<Vec<_>>());
    }
}
