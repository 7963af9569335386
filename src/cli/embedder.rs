//! Running a command inside another program, as the Python module does, which so has every option of the command.

use std::cell::RefCell;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use quadmill::{Input, Observer, Outputs};

/// Outputs that know of the files behind a command's streams, so that none of those is both read and written.
pub(crate) struct Guarded {
    pub(crate) outputs: Outputs,
    /// The streams that are written. They count as outputs until this is dropped.
    pub(crate) streams: Box<dyn Send + Sync>,
}

/// What stands in for the terminal and the standard streams. As an observer it hears of progress,
/// of faults, and as warnings of all else that is said despite `--quiet`.
pub(crate) trait Embedder: Observer {
    /// The stream that `path` stands for, if it is one of the embedder's.
    fn input(&self, path: &Path) -> Option<Input<'static>>;
    /// In place of standard output.
    fn output(&self) -> Box<dyn Write + Send>;
    /// Called once, as the command starts.
    fn take_outputs(&self) -> Guarded;
    /// Takes what `--json` prints.
    fn answer(&self, json: String);
    /// Asked when all is done but giving the outputs their names.
    fn may_commit(&self) -> bool;
    fn cancel_flag(&self) -> Arc<AtomicBool>;
}

thread_local! {
    /// Set on a thread that runs one command for an embedder, and then ends.
    pub(super) static EMBEDDER: RefCell<Option<Arc<dyn Embedder>>> = const { RefCell::new(None) };
}

pub(super) fn current() -> Option<Arc<dyn Embedder>> {
    EMBEDDER.with_borrow(Clone::clone)
}
