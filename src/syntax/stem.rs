//! What the labels of a document's unnamed blank nodes start with.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};

struct Lazy {
    make: Box<dyn Fn() -> Result<Vec<u8>> + Send + Sync>,
    made: OnceLock<Result<Vec<u8>, String>>,
}

/// It holds a digest of the whole document, which takes a pass over it. So it is made only when
/// the first unnamed node is met.
#[derive(Clone, Default)]
pub(crate) struct Stem(Option<Arc<Lazy>>);

impl Stem {
    pub(crate) fn new(make: impl Fn() -> Result<Vec<u8>> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(Lazy { make: Box::new(make), made: OnceLock::new() })))
    }

    /// If it cannot be made, this is a stand-in and [`check`](Self::check) fails.
    pub(crate) fn get(&self) -> &[u8] {
        let made =
            self.0.as_ref().map(|lazy| lazy.made.get_or_init(|| (lazy.make)().map_err(|error| error.to_string())));
        made.and_then(|made| made.as_deref().ok()).unwrap_or(b"qm-")
    }

    /// The part of it that tells documents apart.
    pub(crate) fn digest(&self) -> &[u8] {
        &self.get()[b"qm-".len()..]
    }

    /// To be called before statements are handed on.
    pub(crate) fn check(&self) -> Result<()> {
        match self.0.as_ref().and_then(|lazy| lazy.made.get()) {
            Some(Err(reason)) => Err(Error::Refused(reason.clone())),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Stem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stem").finish_non_exhaustive()
    }
}
