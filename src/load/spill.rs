//! The sink of a load: it fills a run, and has that written to disk whenever the budget is spent.
//!
//! A thread of its own writes the runs, with the pool, and makes them durable. Meanwhile the next
//! run is filled, as far as the two fit the budget together.

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, PoisonError, RwLock};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::checkpoint::{Checkpoint, Job};
use super::run::{Run, Step};
use super::run_dir::RunDir;
use crate::error::{About, Error, Result};
use crate::intern::Local;
use crate::merge::Rename;
use crate::read::{Progress, Sink, Taken};
use crate::resources::Resources;
use crate::scan::Scanner;
use crate::store::{RUN_LEVEL, Role, Writer};
use crate::syntax::Statements;
use crate::sys::{Finally, Pool, lock, wait};

/// Once a load has spilled, a run leaves this part of the budget to the next one. The first takes
/// all of it, so that nothing spills which fits.
const LEFT_TO_NEXT: usize = 6;

/// Where the runs of a load go.
pub(super) struct Runs<'s> {
    pub(super) dir: &'s RunDir,
    pub(super) job: &'s Job<'s>,
    /// What an earlier load has done already.
    pub(super) resumed: Checkpoint,
}

pub(super) struct Plan<'s> {
    pub(super) resources: &'s Resources,
    pub(super) pool: &'s Pool,
    pub(super) runs: Runs<'s>,
    pub(super) scanner: Scanner,
    pub(super) input_bytes: u64,
    /// The most terms or statements in a run.
    pub(super) run_limit: usize,
}

/// A run that is full, and the part of each input that it and those before it are sure to hold.
struct Full {
    run: Run,
    taken: Vec<Progress>,
}

/// What the sinks share. They add statements together, and the one that finds the run full takes it alone.
struct Filling {
    run: Option<Run>,
    /// Those before it.
    runs: usize,
    /// The time that threads waited for the interners of those.
    waited: Duration,
    /// To the thread that writes them, while there may be more.
    full: Option<Sender<Full>>,
}

#[derive(Default)]
struct Writing {
    /// The bytes of the run that is not in its file yet, if there is one.
    held: Option<usize>,
    has_ended: bool,
}

pub(super) struct Spiller<'s> {
    plan: &'s Plan<'s>,
    filling: RwLock<Filling>,
    writing: Mutex<Writing>,
    has_changed: Condvar,
}

/// What the statements of a load have become.
pub(super) enum Gathered {
    InMemory(Box<Run>),
    /// So many runs.
    OnDisk(usize),
}

/// Stands in for the error of the writing thread, which takes its place in the end.
fn not_written() -> Error {
    Error::Refused("a run could not be written".to_owned())
}

impl Plan<'_> {
    /// Calls `load` with a spiller, and waits until all that it has spilled is durable.
    pub(super) fn spilling<T>(&self, load: impl FnOnce(&Spiller<'_>) -> Result<T>) -> Result<T> {
        let ((full, receiver), runs) = (crossbeam_channel::unbounded(), self.runs.resumed.runs);
        let filling = Filling { run: Some(self.new_run(runs)?), runs, waited: Duration::ZERO, full: Some(full) };
        let spiller = Spiller {
            plan: self,
            filling: RwLock::new(filling),
            writing: Mutex::default(),
            has_changed: Condvar::new(),
        };
        thread::scope(|scope| {
            let writer = thread::Builder::new().spawn_scoped(scope, || spiller.write_runs(receiver));
            let writer = writer.map_err(Error::no_threads)?;
            let end_writer = Finally(|| spiller.filling.write().unwrap_or_else(PoisonError::into_inner).full = None);
            let loaded = load(&spiller);
            drop(end_writer);
            let written = self.resources.serial.time(|| writer.join());
            written.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(loaded)
        })
    }

    fn new_run(&self, runs_before: usize) -> Result<Run> {
        // The tables of a later run start small, since it begins in the little that is left to it.
        let room = self.resources.workspace() / if runs_before > 0 { 2 } else { 1 };
        Run::new(self.resources.thread_count(), self.scanner, room, self.input_bytes)
    }

    /// For all runs in memory. A decompressor's window comes out of it, but must leave something to work with.
    fn budget(&self) -> usize {
        let workspace = self.resources.workspace();
        workspace - self.resources.reservations.bytes().min(workspace / 4 * 3)
    }

    fn is_full(&self, run: &Run, runs_before: usize) -> bool {
        let budget = self.budget();
        run.is_full(if runs_before > 0 { budget - budget / LEFT_TO_NEXT } else { budget }, self.run_limit)
    }
}

impl Spiller<'_> {
    fn update(&self, change: impl FnOnce(&mut Writing)) {
        change(&mut lock(&self.writing));
        self.has_changed.notify_all();
    }

    fn write_runs(&self, full: Receiver<Full>) -> Result<()> {
        let _tell_the_sinks = Finally(|| self.update(|writing| writing.has_ended = true));
        let Runs { dir, job, resumed } = &self.plan.runs;
        let mut checkpoint = resumed.clone();
        for Full { run, taken } in full {
            let (file, path) = self.plan.resources.serial.time_own(|| self.write_run(run, checkpoint.runs))?;
            self.update(|writing| writing.held = None);
            checkpoint = checkpoint.after_run(taken);
            if dir.is_resumable() {
                file.sync_all().about(path.display())?;
                dir.save(job, &checkpoint)?;
            }
        }
        Ok(())
    }

    fn write_run(&self, run: Run, number: usize) -> Result<(File, PathBuf)> {
        let (pool, (file, path)) = (self.plan.pool, self.plan.runs.dir.create_run(number)?);
        let mut writer = Writer::new(&file, path.display(), Role::Run, RUN_LEVEL, pool)?;
        run.write(Rename::Keep, &mut writer, pool, &mut |step| {
            if let Step::Holds(bytes) = step {
                self.update(|writing| writing.held = Some(bytes));
            }
        })?;
        writer.finish().map(|_| (file, path))
    }

    /// Waits until no run is being written, or `fits_beside` the bytes of the one that is.
    fn wait_for_writer(&self, fits_beside: impl Fn(usize) -> bool) -> Result<()> {
        let mut writing = lock(&self.writing);
        while !writing.has_ended && writing.held.is_some_and(|held| !fits_beside(held)) {
            writing = wait(&self.has_changed, writing);
        }
        if writing.has_ended { Err(not_written()) } else { Ok(()) }
    }

    /// Hands the run to the writing thread, once that is done with the last.
    fn spill(&self, filling: &mut Filling, taken: Vec<Progress>) -> Result<()> {
        self.wait_for_writer(|_| false)?;
        let (run, full) = filling.run.take().zip(filling.full.as_ref()).ok_or_else(not_written)?;
        filling.runs += 1;
        filling.waited += run.interner.waited();
        self.update(|writing| writing.held = Some(run.peak()));
        full.send(Full { run, taken }).map_err(|_| not_written())
    }

    pub(super) fn sink(&self, thread: usize) -> impl Sink + Send {
        Feeder { spiller: self, thread, local: Local::default() }
    }

    /// Ends the reading. The last run joins the others on disk if there are any. Also returns the
    /// time that threads waited for the interner's locks.
    pub(super) fn finish(&self, taken: Vec<Progress>) -> Result<(Gathered, Duration)> {
        let filling = &mut *self.filling.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(run) = filling.run.take_if(|_| filling.runs == 0) {
            let waited = run.interner.waited();
            return Ok((Gathered::InMemory(Box::new(run)), waited));
        }
        self.plan.resources.observer.phase("write last run", None);
        self.spill(filling, taken)?;
        self.wait_for_writer(|_| false)?;
        Ok((Gathered::OnDisk(filling.runs), filling.waited))
    }
}

struct Feeder<'f, 's> {
    spiller: &'f Spiller<'s>,
    thread: usize,
    local: Local,
}

impl Sink for Feeder<'_, '_> {
    fn accept(&mut self, statements: Statements<'_>, taken: Taken<'_>) -> Result<Vec<u8>> {
        let (spiller, plan) = (self.spiller, self.spiller.plan);
        {
            let filling = spiller.filling.read().unwrap_or_else(PoisonError::into_inner);
            let run = filling.run.as_ref().ok_or_else(not_written)?;
            if filling.runs > 0 {
                spiller.wait_for_writer(|held| held + run.resident() < plan.budget())?;
            }
            run.add(statements, &mut self.local, self.thread)?;
            if !plan.is_full(run, filling.runs) {
                return Ok(Vec::new());
            }
        }
        let filling = &mut *spiller.filling.write().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have spilled it in the meantime.
        if filling.run.as_ref().is_some_and(|run| plan.is_full(run, filling.runs)) {
            let next = plan.resources.serial.time(|| plan.new_run(filling.runs + 1))?;
            // The run may also hold statements from further on. To load those twice does no harm.
            spiller.spill(filling, taken())?;
            filling.run = Some(next);
        }
        Ok(Vec::new())
    }
}
