//! An open store.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyCapsule, PyList};

use super::arrow;
use super::batches::{Batches, Source};
use crate::cli;
use crate::error::Error;
use crate::resources::Resources;
use crate::store::Pattern;
use crate::sys::lock;

/// How long a signal may go unnoticed.
const LOOK_AGAIN: Duration = Duration::from_millis(50);

/// The IDs that subject, predicate, object and graph must have.
type Wanted = [Option<u64>; 4];

#[pyclass(frozen, module = "quadmill._native")]
pub(super) struct Store(Source);

enum Batch {
    Texts(Vec<[Option<String>; 4]>),
    Ids(Vec<u8>),
}

/// Batches of quads: lists of four texts, or the bytes of four IDs each.
#[pyclass(frozen, module = "quadmill._native")]
pub(super) struct Rows(Mutex<Batches<Batch>>);

impl Store {
    fn source(&self, [subject, predicate, object, graph]: Wanted) -> Source {
        // A subject's blocks are too few to share out.
        let resources = self.0.resources.clone();
        let resources = if subject.is_some() { resources.threads(1) } else { resources };
        Source { store: self.0.store.clone(), resources, pattern: Pattern { subject, predicate, object, graph } }
    }
}

#[pymethods]
impl Store {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, threads: usize, memory: Option<&str>) -> PyResult<Self> {
        let mut resources = Resources::new().threads(threads);
        if let Some(size) = memory {
            resources = resources
                .memory(cli::parse_memory(size).map_err(|reason| Error::Refused(format!("memory: {reason}")))?);
        }
        let store = Arc::new(py.detach(|| crate::store::Store::open(path))?);
        Ok(Self(Source { store, resources, pattern: Pattern::default() }))
    }

    /// As JSON.
    fn info(&self) -> String {
        serde_json::Value::Object(cli::info_to_json(&self.0.store.info())).to_string()
    }

    fn term(&self, py: Python<'_>, id: u64) -> PyResult<Option<String>> {
        Ok(py.detach(|| self.0.store.term(id))?)
    }

    fn id(&self, py: Python<'_>, term: &str) -> PyResult<Option<u64>> {
        Ok(py.detach(|| self.0.store.id(term))?)
    }

    fn texts(&self, wanted: Wanted) -> Rows {
        Rows(Mutex::new(self.source(wanted).texts(|store, quads, terms| {
            let text = |term: &[u8]| (!term.is_empty()).then(|| store.text(term).map(str::to_owned)).transpose();
            let row = |[s, p, o, g]: [&[u8]; 4]| Ok([text(s)?, text(p)?, text(o)?, text(g)?]);
            terms.resolve(quads).map(row).collect::<crate::error::Result<_>>().map(Batch::Texts)
        })))
    }

    fn ids(&self, wanted: Wanted) -> Rows {
        Rows(Mutex::new(self.source(wanted).ids(|quads| Ok(Batch::Ids(bytemuck::cast_slice(quads).to_vec())))))
    }

    /// A new stream of `text`, `ids` or `terms`. Dropping the capsule releases it, unless a reader has moved it out.
    fn arrow<'py>(&self, py: Python<'py>, table: &str, wanted: Wanted) -> PyResult<Bound<'py, PyCapsule>> {
        PyCapsule::new_with_value(py, arrow::stream(self.source(wanted), table)?, c"arrow_array_stream")
    }
}

#[pymethods]
impl Rows {
    fn __iter__(rows: PyRef<'_, Self>) -> PyRef<'_, Self> {
        rows
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let poll = || Some(lock(&self.0)).filter(|batches| batches.wait(LOOK_AGAIN)).map(|mut batches| batches.next());
        loop {
            match py.detach(poll).map(Option::transpose).transpose()? {
                None => py.check_signals()?,
                Some(None) => return Ok(None),
                Some(Some(Batch::Texts(rows))) => return Ok(Some(PyList::new(py, rows)?.into_any())),
                Some(Some(Batch::Ids(bytes))) => return Ok(Some(PyBytes::new(py, &bytes).into_any())),
            }
        }
    }
}
