//! Ending an operation from outside.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result};

/// A flag that long loops look at. By default nobody can set it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cancel(pub(crate) Option<Arc<AtomicBool>>);

impl Cancel {
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.0.as_ref().is_some_and(|flag| flag.load(Relaxed)) { Err(Error::Cancelled) } else { Ok(()) }
    }
}
