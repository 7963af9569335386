//! The sink of a load: it fills a run, and writes that to disk whenever the budget is spent.

use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use super::checkpoint::{Checkpoint, Job};
use super::run::Run;
use super::run_dir::RunDir;
use crate::error::{About, Error, Result};
use crate::intern::Local;
use crate::read::{Progress, Sink, Taken};
use crate::resources::Resources;
use crate::store::{RUN_LEVEL, Role, Writer};
use crate::syntax::Statements;
use crate::sys::Pool;

struct State {
    /// Or why the last one could not be written.
    run: Result<Run, String>,
    checkpoint: Checkpoint,
    waited: Duration,
}

pub(super) struct Spiller<'s> {
    /// Threads share it to add statements; the one that spills takes it alone.
    state: RwLock<State>,
    plan: Plan<'s>,
}

/// Where the runs of a load go.
pub(super) struct Runs<'s> {
    pub(super) dir: &'s RunDir,
    pub(super) job: &'s Job,
    /// What an earlier load has done already.
    pub(super) resumed: Checkpoint,
}

pub(super) struct Plan<'s> {
    pub(super) resources: &'s Resources,
    pub(super) pool: &'s Pool,
    pub(super) runs: Runs<'s>,
    pub(super) input_bytes: u64,
    /// The most terms or statements in a run.
    pub(super) run_limit: usize,
}

impl Plan<'_> {
    fn new_run(&self) -> Result<Run> {
        Run::new(self.resources.thread_count(), self.resources.workspace(), self.input_bytes)
    }

    fn is_full(&self, run: &Run) -> bool {
        // A decompressor's window comes out of the budget, but must leave something to work with.
        let workspace = self.resources.workspace();
        run.is_full(workspace - self.resources.reservations.bytes().min(workspace / 4 * 3), self.run_limit)
    }

    /// Writes `run` as the one after `before`, and notes that all that was `taken` is on disk.
    fn write(&self, run: Run, before: &Checkpoint, taken: Vec<Progress>) -> Result<Checkpoint> {
        let (file, path) = self.runs.dir.create_run(before.runs)?;
        let mut writer = Writer::new(&file, path.display(), Role::Run, RUN_LEVEL, self.pool)?;
        run.write(&mut writer, self.pool, &mut |_| {})?;
        writer.finish()?;
        file.sync_all().about(path.display())?;
        let checkpoint = before.after_run(taken);
        self.runs.dir.save(self.runs.job, &checkpoint).map(|()| checkpoint)
    }
}

/// What the statements of a load have become.
pub(super) enum Gathered {
    InMemory(Box<Run>),
    /// So many runs.
    OnDisk(usize),
}

impl<'s> Spiller<'s> {
    pub(super) fn new(plan: Plan<'s>) -> Result<Self> {
        Ok(Self {
            state: RwLock::new(State {
                run: Ok(plan.new_run()?),
                checkpoint: plan.runs.resumed.clone(),
                waited: Duration::ZERO,
            }),
            plan,
        })
    }

    pub(super) fn sink(&self, thread: usize) -> impl Sink + Send {
        Feeder { spiller: self, thread, local: Local::default() }
    }

    /// Ends the reading. The last run joins the others on disk if there are any, or if `spill` is
    /// set. Also returns the time that threads waited for the interner's locks.
    pub(super) fn finish(self, spill: bool, taken: Vec<Progress>) -> Result<(Gathered, Duration)> {
        let State { run, checkpoint, waited } = self.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        let run = run.map_err(Error::Refused)?;
        let waited = waited + run.interner.waited();
        if checkpoint.runs == 0 && !spill {
            return Ok((Gathered::InMemory(Box::new(run)), waited));
        }
        self.plan.resources.observer.phase("write last run", None);
        let written = self.plan.write(run, &checkpoint, taken)?;
        Ok((Gathered::OnDisk(written.runs), waited))
    }
}

struct Feeder<'f, 's> {
    spiller: &'f Spiller<'s>,
    thread: usize,
    local: Local,
}

impl Sink for Feeder<'_, '_> {
    fn accept(&mut self, statements: Statements<'_>, taken: Taken<'_>) -> Result<Vec<u8>> {
        let Spiller { state, plan } = self.spiller;
        {
            let state = state.read().unwrap_or_else(PoisonError::into_inner);
            let run = state.run.as_ref().map_err(|reason| Error::Refused(reason.clone()))?;
            run.add(statements, &mut self.local, self.thread)?;
            if !plan.is_full(run) {
                return Ok(Vec::new());
            }
        }
        let state = &mut *state.write().unwrap_or_else(PoisonError::into_inner);
        // Another thread may have spilled it in the meantime.
        if state.run.as_ref().is_ok_and(|run| plan.is_full(run)) {
            let run = std::mem::replace(&mut state.run, Err("a thread panicked".to_owned())).expect("checked above");
            state.waited += run.interner.waited();
            // The run may also hold statements from further on. To load those twice does no harm.
            let next = plan.write(run, &state.checkpoint, taken()).and_then(|written| {
                state.checkpoint = written;
                plan.new_run()
            });
            state.run = Ok(next.inspect_err(|error| state.run = Err(error.to_string()))?);
        }
        Ok(Vec::new())
    }
}
