//! Memory that is set aside for a while, such as a decompressor's window, and that a load must leave free.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[derive(Default)]
struct Totals {
    count: AtomicUsize,
    bytes: AtomicUsize,
}

/// Clones share their totals.
#[derive(Clone, Default)]
pub(crate) struct Reservations(Arc<Totals>);

/// It ends when this is dropped.
pub(crate) struct Reservation {
    totals: Arc<Totals>,
    bytes: usize,
}

impl Reservations {
    pub(crate) fn count(&self) -> usize {
        self.0.count.load(Relaxed)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.0.bytes.load(Relaxed)
    }

    /// Sets `bytes` aside, unless all reservations would then exceed `limit`.
    pub(crate) fn try_reserve(&self, bytes: usize, limit: usize) -> Option<Reservation> {
        self.0.count.fetch_add(1, Relaxed);
        let mut reservation = Reservation { totals: self.0.clone(), bytes: 0 };
        reservation.try_grow(bytes, limit).then_some(reservation)
    }

    /// For work that everything else waits for.
    pub(crate) fn reserve(&self, bytes: usize) -> Reservation {
        self.try_reserve(bytes, usize::MAX).expect("reservations are for memory that exists")
    }
}

impl Reservation {
    /// Adds `bytes`, unless all reservations would then exceed `limit`.
    pub(crate) fn try_grow(&mut self, bytes: usize, limit: usize) -> bool {
        let add = |total: usize| total.checked_add(bytes).filter(|total| *total <= limit);
        let has_grown = self.totals.bytes.fetch_update(Relaxed, Relaxed, add).is_ok();
        self.bytes += if has_grown { bytes } else { 0 };
        has_grown
    }

    pub(crate) fn shrink(&mut self, bytes: usize) {
        self.bytes -= bytes;
        self.totals.bytes.fetch_sub(bytes, Relaxed);
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.totals.bytes.fetch_sub(self.bytes, Relaxed);
        self.totals.count.fetch_sub(1, Relaxed);
    }
}
