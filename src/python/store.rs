//! An open store.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::task::Poll;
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

enum Row {
    Texts([Option<String>; 4]),
    /// Of many quads.
    Ids(Vec<u8>),
}

/// Lists of four texts, or the bytes of four IDs for each of some quads. The batch at hand is kept
/// here, so that no row is lost if threads share the iterator or a signal interrupts it.
#[pyclass(frozen, module = "quadmill._native")]
pub(super) struct Rows {
    state: Mutex<(Batches<Vec<Row>>, std::vec::IntoIter<Row>)>,
    /// The one that has the threads.
    process: u32,
}

impl Rows {
    fn new(batches: Batches<Vec<Row>>) -> Self {
        Self { state: Mutex::new((batches, Vec::new().into_iter())), process: std::process::id() }
    }

    /// Pending if no row has come for a while.
    fn poll(&self) -> Result<Poll<Option<Row>>, Error> {
        if self.process != std::process::id() {
            return Err(Error::Refused("an iterator cannot go on after a fork; begin another".to_owned()));
        }
        let (batches, batch) = &mut *lock(&self.state);
        while batch.len() == 0 {
            if !batches.wait(LOOK_AGAIN) {
                return Ok(Poll::Pending);
            }
            let Some(next) = batches.next().transpose()? else { break };
            *batch = next.into_iter();
        }
        Ok(Poll::Ready(batch.next()))
    }
}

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
        Rows::new(self.source(wanted).texts(|store, quads, terms| {
            let text = |term: &[u8]| (!term.is_empty()).then(|| store.text(term).map(str::to_owned)).transpose();
            let row = |[s, p, o, g]: [&[u8]; 4]| Ok(Row::Texts([text(s)?, text(p)?, text(o)?, text(g)?]));
            terms.resolve(quads).map(row).collect()
        }))
    }

    fn ids(&self, wanted: Wanted) -> Rows {
        Rows::new(self.source(wanted).ids(|quads| Ok(vec![Row::Ids(bytemuck::cast_slice(quads).to_vec())])))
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
        let at_hand = self.state.try_lock().ok().and_then(|mut state| state.1.next());
        let mut polled = at_hand.map_or(Poll::Pending, |row| Poll::Ready(Some(row)));
        loop {
            match polled {
                Poll::Pending => py.check_signals()?,
                Poll::Ready(None) => return Ok(None),
                Poll::Ready(Some(Row::Texts(texts))) => return Ok(Some(PyList::new(py, texts)?.into_any())),
                Poll::Ready(Some(Row::Ids(bytes))) => return Ok(Some(PyBytes::new(py, &bytes).into_any())),
            }
            polled = py.detach(|| self.poll())?;
        }
    }
}
