//! For tests that prove, on any number of cores, how many threads a step can hold at once.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use super::sync::lock;

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

struct State {
    missing: usize,
    has_given_up: bool,
}

/// Holds threads until enough are in it, and is open from then on.
pub(crate) struct Gate {
    state: Mutex<State>,
    opened: Condvar,
}

impl Gate {
    pub(crate) fn new(threads: usize) -> Self {
        Self { state: Mutex::new(State { missing: threads, has_given_up: false }), opened: Condvar::new() }
    }

    pub(crate) fn pass(&self) {
        let mut state = lock(&self.state);
        state.missing = state.missing.saturating_sub(1);
        let is_closed = |state: &mut State| state.missing > 0 && !state.has_given_up;
        let (mut state, waited) = self.opened.wait_timeout_while(state, PATIENCE, is_closed).unwrap();
        state.has_given_up |= waited.timed_out();
        self.opened.notify_all();
    }

    pub(crate) fn has_filled(&self) -> bool {
        let state = lock(&self.state);
        state.missing == 0 && !state.has_given_up
    }
}
