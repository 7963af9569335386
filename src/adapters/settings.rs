//! The options that only these syntaxes have.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub(crate) struct Settings {
    /// The files that stand in for remote JSON-LD contexts, by URL.
    pub(crate) contexts: Arc<BTreeMap<String, PathBuf>>,
    pub(crate) json_ld_1_0: bool,
    /// How many times its own length the entities of an XML document may add to it.
    pub(crate) max_expansion: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { contexts: Arc::default(), json_ld_1_0: false, max_expansion: 100 }
    }
}
