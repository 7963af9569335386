//! The options of an export, and what all forms share.

use std::path::Path;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::merge::{QuadSorter, Runtime};
use crate::output::Outputs;
use crate::resources::Resources;
use crate::store::{IdQuad, Store};

/// The order of the rows in an export of IDs. It parses from a permutation of `spog`, such as
/// `pos` or `gspo`; a `g` that is left out comes last. The columns are always s, p, o and g.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Order(pub(super) [usize; 4]);

impl Default for Order {
    fn default() -> Self {
        Self([0, 1, 2, 3])
    }
}

impl FromStr for Order {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut columns: Vec<_> =
            text.to_ascii_lowercase().chars().map(|letter| "spog".find(letter).unwrap_or(4)).collect();
        columns.extend((columns.len() == 3).then_some(3));
        let permutation =
            <[usize; 4]>::try_from(columns).ok().filter(|columns| (0..4).all(|column| columns.contains(&column)));
        permutation.map(Self).ok_or_else(|| {
            Error::Refused(format!("{text:?} is not an order of s, p, o and perhaps g, such as pos or gspo"))
        })
    }
}

/// Writes a store in a form that other tools read, within the memory budget. Nothing appears
/// under the output's name unless it is complete.
///
/// ```
/// use quadmill::{Exporter, Loader};
/// # let dir = tempfile::tempdir()?;
/// # let folder = dir.path().join("arrays");
///
/// let store = Loader::default().open("datasets/sample.nq")?;
/// Exporter::new().order("pos".parse()?).tsv(&store, &folder)?;
/// assert_eq!(std::fs::read_to_string(folder.join("quads.tsv"))?.lines().count() as u64, store.info().quads);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Exporter {
    pub(super) resources: Resources,
    pub(super) replace: bool,
    pub(super) order: Order,
    pub(super) flatten_graphs: bool,
    pub(super) drop_unsupported: bool,
}

impl Exporter {
    /// With the default resources, and the store's own order.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the threads, the memory and the observer.
    #[must_use]
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Replaces existing files, once the new ones are complete. By default they are an error.
    #[must_use]
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Sorts the rows of IDs in this order. HDT has its own.
    #[must_use]
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// For HDT, which has no named graphs: merges all graphs into one.
    #[must_use]
    pub fn flatten_graphs(self, flatten_graphs: bool) -> Self {
        Self { flatten_graphs, ..self }
    }

    /// For HDT: drops the statements that it cannot hold. Those have a triple term, a NUL, or,
    /// unless graphs are flattened, a named graph. By default they are an error.
    #[must_use]
    pub fn drop_unsupported(self, drop_unsupported: bool) -> Self {
        Self { drop_unsupported, ..self }
    }

    /// Calls `export` with the outputs, of which none may be a source of `store`, and the runtime.
    pub(super) fn writing<T>(
        &self,
        store: &Store,
        output: &Path,
        export: impl FnOnce(&Outputs, &Runtime<'_>) -> Result<T>,
    ) -> Result<T> {
        let pool = self.resources.pool()?;
        let mut runtime = Runtime::new(&self.resources, &pool, Some(output));
        if self.resources.temp_dir.is_none() && output.is_dir() {
            output.clone_into(&mut runtime.temp_dir);
        }
        self.resources.writing(|_, outputs| {
            outputs.protect_all(store.sources.iter().cloned())?;
            export(outputs, &runtime)
        })
    }

    /// Calls `visit` with all quads in the order that is asked for, in batches.
    pub(super) fn each_batch(
        &self,
        store: &Store,
        runtime: &Runtime<'_>,
        mut visit: impl FnMut(&[IdQuad]) -> Result<()>,
    ) -> Result<()> {
        let (Order(columns), total) = (self.order, store.totals.quads);
        let mut visit = |quads: &[IdQuad]| visit(quads).map(|()| runtime.observer.advance(quads.len() as u64));
        if self.order == Order::default() {
            runtime.observer.phase("write quads", Some(total));
            return store.all().each_batch(runtime.pool, runtime.batch_bytes(), |quads| visit(quads));
        }
        runtime.observer.phase("sort quads", None);
        let mut sorter = QuadSorter::new(runtime, runtime.workspace / 2, total)?;
        store.all().each_batch(runtime.pool, runtime.batch_bytes() / 2, |quads| {
            quads.iter().try_for_each(|quad| sorter.push(columns.map(|column| quad[column])))
        })?;
        runtime.observer.phase("write quads", Some(total));
        let places = [0, 1, 2, 3].map(|column| columns.iter().position(|found| *found == column).unwrap_or(column));
        sorter.finish(|sorted| visit(&sorted.iter().map(|quad| places.map(|place| quad[place])).collect::<Vec<_>>()))
    }
}
