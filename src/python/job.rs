//! A command that runs on a thread of its own.

use std::ffi::OsString;
use std::io::{self, Cursor, Read, Write};
use std::os::fd::RawFd;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use clap::Parser;
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde_json::{Value, json};

use super::errors::fault;
use crate::cli::{self, Embedder, Guarded};
use crate::error::{Error, Result, SyntaxError};
use crate::input::Input;
use crate::output::Outputs;
use crate::resources::Observer;
use crate::sys::lock;

/// As many as the command lists.
const MOST_FAULTS: usize = 100;

enum Event {
    /// A file object's number, and where its next bytes go.
    Read(usize, Sender<Vec<u8>>),
    Write(Vec<u8>),
    /// Any reply allows it.
    Commit(Sender<Vec<u8>>),
    Warning(String),
    /// With whether the answer is yes.
    Done(Result<bool>),
}

/// A file object. Once nobody takes events, it fails.
struct Stream {
    events: Sender<Event>,
    number: usize,
    /// `None` at its end.
    piece: Option<Cursor<Vec<u8>>>,
}

fn given_up<E>(_: E) -> io::Error {
    io::Error::other(Error::Cancelled)
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.as_ref().is_some_and(|piece| piece.position() == piece.get_ref().len() as u64) {
            let (reply, bytes) = crossbeam_channel::bounded(1);
            self.events.send(Event::Read(self.number, reply)).map_err(given_up)?;
            self.piece = Some(bytes.recv().map_err(given_up)?).filter(|bytes| !bytes.is_empty()).map(Cursor::new);
        }
        self.piece.as_mut().map_or(Ok(0), |piece| piece.read(buffer))
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.events.send(Event::Write(bytes.to_vec())).map(|()| bytes.len()).map_err(given_up)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Its name, its total if that is known, and the steps of all phases before it.
type Phase = (String, Option<u64>, u64);

#[derive(Default)]
struct Shared {
    is_cancelled: Arc<AtomicBool>,
    steps: AtomicU64,
    /// Those that Python has not heard of.
    phases: Mutex<Vec<Phase>>,
    faults: Mutex<Vec<Value>>,
    answer: Mutex<String>,
}

struct Host {
    shared: Arc<Shared>,
    events: Sender<Event>,
    /// The command takes them, so that unfinished outputs are gone by the time it reports its end.
    guarded: Mutex<Option<Guarded>>,
}

/// For the descriptors of the file objects that are read, and of the one that is written.
fn guard(read: &[RawFd], written: Option<RawFd>) -> Result<Guarded> {
    let path = |descriptor: &RawFd| format!("/dev/fd/{descriptor}");
    let outputs = Outputs::new();
    read.iter().try_for_each(|descriptor| outputs.protect(path(descriptor)))?;
    let stream = written.map(|descriptor| outputs.admit_stream(path(&descriptor).as_ref())).transpose()?;
    Ok(Guarded { outputs, streams: Box::new(stream) })
}

impl Host {
    fn stream(&self, number: usize) -> Stream {
        Stream { events: self.events.clone(), number, piece: Some(Cursor::default()) }
    }
}

impl Observer for Host {
    fn phase(&self, name: &str, total: Option<u64>) {
        lock(&self.shared.phases).push((name.to_owned(), total, self.shared.steps.load(Relaxed)));
    }

    fn advance(&self, amount: u64) {
        self.shared.steps.fetch_add(amount, Relaxed);
    }

    fn rejected(&self, error: &SyntaxError) -> io::Result<()> {
        let mut faults = lock(&self.shared.faults);
        if faults.len() < MOST_FAULTS {
            faults.push(fault(error));
        }
        Ok(())
    }

    fn warning(&self, message: &str) {
        let _ = self.events.send(Event::Warning(message.to_owned()));
    }
}

impl Embedder for Host {
    /// A file object is its name, a NUL, which no path has, and its number.
    fn input(&self, path: &Path) -> Option<Input<'static>> {
        let path = path.to_string_lossy();
        let (name, number) = path.rsplit_once('\0')?;
        Some(Input::reader(name, self.stream(number.parse().ok()?)))
    }

    fn output(&self) -> Box<dyn Write + Send> {
        Box::new(self.stream(0))
    }

    fn take_outputs(&self) -> Guarded {
        lock(&self.guarded).take().expect("a command has one console")
    }

    fn answer(&self, json: String) {
        *lock(&self.shared.answer) = json;
    }

    fn may_commit(&self) -> bool {
        let (reply, leave) = crossbeam_channel::bounded(1);
        self.events.send(Event::Commit(reply)).is_ok() && leave.recv().is_ok()
    }

    fn cancel_flag(&self) -> Arc<AtomicBool> {
        self.shared.is_cancelled.clone()
    }
}

#[pyclass(frozen, module = "quadmill._native")]
pub(super) struct Job {
    shared: Arc<Shared>,
    events: Receiver<Event>,
    /// For the event that is being answered.
    reply: Mutex<Option<Sender<Vec<u8>>>>,
}

#[pymethods]
impl Job {
    #[new]
    fn new(argv: Vec<OsString>, read: Vec<RawFd>, written: Option<RawFd>) -> PyResult<Self> {
        if argv.iter().any(|word| word.as_encoded_bytes().starts_with(b"--memory=")) {
            cli::return_large_blocks();
        }
        let usage = |error: clap::Error| {
            let text = error.to_string();
            Error::Refused(text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ").to_owned())
        };
        let (cli, (sender, events), shared) =
            (cli::Cli::try_parse_from(argv).map_err(usage)?, crossbeam_channel::bounded(2), Arc::default());
        let guarded = Mutex::new(Some(guard(&read, written)?));
        let host = Arc::new(Host { shared: Arc::clone(&shared), events: sender.clone(), guarded });
        std::thread::Builder::new()
            .spawn(move || _ = sender.send(Event::Done(cli.run_for(host))))
            .map_err(Error::no_threads)?;
        Ok(Self { shared, events, reply: Mutex::default() })
    }

    /// The next event, if one comes in time: `read` and a number, or `commit`, to be answered by `feed`; `write` and bytes;
    /// `warning` and its text; or `done` and the result as JSON. Raises the error that the command ends with.
    fn wait<'py>(&self, py: Python<'py>, seconds: f64) -> PyResult<Option<(&'static str, Bound<'py, PyAny>)>> {
        let text = |text: String| text.into_pyobject(py).map(Bound::into_any);
        Ok(Some(match py.detach(|| self.events.recv_timeout(Duration::from_secs_f64(seconds))) {
            Err(RecvTimeoutError::Timeout) => return Ok(None),
            Err(RecvTimeoutError::Disconnected) => return Err(Error::Refused("a thread panicked".to_owned()).into()),
            Ok(Event::Read(number, reply)) => {
                *lock(&self.reply) = Some(reply);
                ("read", number.into_pyobject(py)?.into_any())
            }
            Ok(Event::Commit(reply)) => {
                *lock(&self.reply) = Some(reply);
                ("commit", py.None().into_bound(py))
            }
            Ok(Event::Write(bytes)) => ("write", PyBytes::new(py, &bytes).into_any()),
            Ok(Event::Warning(message)) => ("warning", text(message)?),
            Ok(Event::Done(outcome)) => {
                let mut answer: Value = serde_json::from_str(&lock(&self.shared.answer)).unwrap_or_else(|_| json!({}));
                answer["yes"] = outcome?.into();
                answer["faults"] = std::mem::take(&mut *lock(&self.shared.faults)).into();
                ("done", text(answer.to_string())?)
            }
        }))
    }

    /// Answers a `read`. No bytes are the end of the file.
    fn feed(&self, data: &[u8]) {
        let _ = lock(&self.reply).take().map(|reply| reply.send(data.to_vec()));
    }

    /// The phases that have begun since the last call, and the steps of all phases so far.
    fn progress(&self) -> (Vec<Phase>, u64) {
        let mut phases = lock(&self.shared.phases);
        (std::mem::take(&mut *phases), self.shared.steps.load(Relaxed))
    }

    /// Asks the command to end, and waits at most so long for that.
    fn cancel(&self, py: Python<'_>, seconds: f64) {
        self.shared.is_cancelled.store(true, Relaxed);
        lock(&self.reply).take();
        let deadline = std::time::Instant::now() + Duration::from_secs_f64(seconds);
        py.detach(|| while self.events.recv_deadline(deadline).is_ok_and(|event| !matches!(event, Event::Done(_))) {});
    }
}
