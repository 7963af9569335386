//! The threads of an operation, and work that is divided among them in advance.

use std::ops::{Deref, Range};

use rayon::prelude::*;

use super::cancel::Cancel;
use super::stopwatch::Stopwatch;

/// The threads of one operation.
pub(crate) struct Pool {
    threads: rayon::ThreadPool,
    /// Gets the time of the steps that one thread at a time does.
    pub(super) serial: Stopwatch,
    pub(crate) cancel: Cancel,
}

impl Deref for Pool {
    type Target = rayon::ThreadPool;

    fn deref(&self) -> &rayon::ThreadPool {
        &self.threads
    }
}

impl Pool {
    pub(crate) fn new(threads: usize, serial: Stopwatch) -> Result<Self, rayon::ThreadPoolBuildError> {
        Ok(Self {
            threads: rayon::ThreadPoolBuilder::new().num_threads(threads).build()?,
            serial,
            cancel: Cancel::default(),
        })
    }

    pub(crate) fn cancelled_by(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// As rayon's, whose way into a pool would else be compiled anew for each of some hundred callers.
    pub(crate) fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        let (mut work, mut outcome) = (Some(work), None);
        self.enter(&mut || outcome = work.take().map(|work| work()));
        outcome.expect("it has run")
    }

    fn enter(&self, work: &mut (dyn FnMut() + Send)) {
        self.threads.install(work);
    }

    /// Calls `work` on each thread, or on `most` of them.
    pub(super) fn on_threads(&self, most: usize, work: &(dyn Fn() + Sync)) {
        self.scope(|scope| (0..most.min(self.current_num_threads())).for_each(|_| scope.spawn(|_| work())));
    }

    /// How many pieces to cut work into, so that no thread waits long for the last.
    pub(crate) fn tasks(&self) -> usize {
        (16 * self.current_num_threads()).min(512)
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

    /// The place of a list's first item.
    pub(crate) fn start(&self, list: usize) -> usize {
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
