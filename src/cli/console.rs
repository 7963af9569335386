//! What the user sees on standard error: progress, rejected statements and the closing summary.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::ops::Deref;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{DecimalBytes, HumanCount, ProgressBar, ProgressStyle};
use quadmill::{Error, Observer, Outputs, PendingFile, Report, Result, SyntaxError};

use super::embedder::{self, Embedder, Guarded};
use super::passed_over::PassedOver;

/// Beyond this many, dropped statements would bury the summary.
const LISTED: u64 = 100;

/// Prints a line to standard error. If that is closed, there is nobody left to tell.
pub(super) fn say(message: impl Display) {
    match embedder::current() {
        Some(embedder) => embedder.warning(&message.to_string()),
        None => _ = io::stderr().write_all(format!("{message}\n").as_bytes()),
    }
}

/// Text from an input as it may reach a terminal: without control characters, and not endless.
pub(super) fn printable(text: &str) -> String {
    const LONGEST: usize = 2000;
    let shown = text.chars().take(LONGEST).map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

/// `count` with thousands separated, and `noun` in the right number.
pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

#[derive(Default)]
struct State {
    /// The time spent in each phase, in the order in which they first began.
    phases: Vec<(String, Duration)>,
    current: Option<(usize, Instant)>,
    rejects: Option<BufWriter<PendingFile>>,
    rejected: u64,
    most_listed: u64,
    failed: u64,
    /// What is yet to be summed up, unless each file is named.
    passed_over: Option<PassedOver>,
    passed_over_count: u64,
}

impl State {
    /// Also when quiet, and after an error.
    fn sum_up_passed_over(&mut self) {
        let lines = self.passed_over.as_mut().map(std::mem::take).unwrap_or_default().lines();
        if !lines.is_empty() {
            let lines: String = lines.iter().map(|line| format!("\n{}", printable(line))).collect();
            say(format!(
                "passed over {}; --list-passed-over names all{lines}",
                counted(self.passed_over_count, "file")
            ));
        }
    }

    fn end_phase(&mut self) {
        if let Some((index, since)) = self.current.take() {
            self.phases[index].1 += since.elapsed();
        }
    }
}

pub(super) struct Console {
    /// Draws only on a terminal.
    bar: ProgressBar,
    quiet: bool,
    started: Instant,
    /// All that the command writes.
    pub(super) outputs: Outputs,
    /// Standard output and standard error, so that no file behind them is an input or is replaced.
    _streams: Box<dyn Send + Sync>,
    state: Mutex<State>,
    pub(super) embedder: Option<Arc<dyn Embedder>>,
}

/// Clears the progress bar and drops an unfinished list of rejects, however the command ends.
pub(super) struct Session(Arc<Console>);

impl Deref for Session {
    type Target = Arc<Console>;

    fn deref(&self) -> &Arc<Console> {
        &self.0
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        self.state().rejects = None;
        self.state().sum_up_passed_over();
    }
}

fn guard_standard_streams() -> Guarded {
    let outputs = Outputs::new();
    let streams: Vec<_> = ["/dev/stdout", "/dev/stderr"].iter().flat_map(|name| outputs.create(name, false)).collect();
    Guarded { outputs, streams: Box::new(streams) }
}

impl Console {
    pub(super) fn start(quiet: bool) -> Session {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let state = Mutex::new(State {
            most_listed: if quiet { 0 } else { LISTED },
            passed_over: Some(PassedOver::default()),
            ..State::default()
        });
        let embedder = embedder::current();
        let Guarded { outputs, streams: _streams } =
            embedder.as_ref().map_or_else(guard_standard_streams, |embedder| embedder.take_outputs());
        Session(Arc::new(Self { bar, quiet, started: Instant::now(), outputs, _streams, state, embedder }))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the progress bar away, for when data goes to the same terminal.
    pub(super) fn hide_progress(&self) {
        self.bar.finish_and_clear();
        self.bar.set_draw_target(indicatif::ProgressDrawTarget::hidden());
    }

    /// Lists every fault, for a command whose job that is.
    pub(super) fn list_all(&self) {
        self.state().most_listed = u64::MAX;
    }

    pub(super) fn list_passed_over(&self) {
        self.state().passed_over = None;
    }

    pub(super) fn passed_over_count(&self) -> u64 {
        self.state().passed_over_count
    }

    /// Writes the rejected statements to `path`.
    pub(super) fn keep_rejects(&self, path: &Path, force: bool) -> Result<()> {
        self.state().rejects = Some(BufWriter::new(self.outputs.create(path, force)?));
        Ok(())
    }

    /// Prints a line beside the progress bar, unless the user asked for quiet.
    pub(super) fn note(&self, message: impl Display) {
        if !self.quiet {
            self.bar.suspend(|| say(message));
        }
    }

    /// Prints a line even when quiet, from any thread.
    fn tell(&self, label: &str, message: impl Display) {
        match &self.embedder {
            Some(embedder) => embedder.warning(&message.to_string()),
            None => self.bar.suspend(|| say(format!("{label}{message}"))),
        }
    }

    /// The same for what an embedder finds in the result.
    pub(super) fn list(&self, message: impl Display) {
        if self.embedder.is_none() {
            self.tell("", message);
        }
    }

    /// Ends the work, and gives all finished outputs their names.
    pub(super) fn finish(&self) -> Result<()> {
        self.end_reading()?;
        if self.embedder.as_ref().is_some_and(|embedder| !embedder.may_commit()) {
            return Err(Error::Cancelled);
        }
        self.outputs.commit()
    }

    /// Ends the progress bar, and completes the list of rejects.
    pub(super) fn end_reading(&self) -> Result<()> {
        self.bar.finish_and_clear();
        let mut state = self.state();
        state.end_phase();
        state.sum_up_passed_over();
        let failed = std::mem::take(&mut state.failed);
        if failed > 0 {
            let help = if failed > LISTED && state.rejects.is_none() { "; --rejects FILE lists all" } else { "" };
            self.list(format!("{} could not be read to the end{help}", counted(failed, "document")));
        }
        match state.rejects.take() {
            Some(rejects) => {
                state.rejected = 0;
                let path = rejects.get_ref().path().to_owned();
                rejects.into_inner().map_err(|error| Error::io(path.display(), error.into_error()))?.commit()
            }
            None if state.rejected > state.most_listed => {
                // Also when quiet: statements must not go missing in silence.
                let unlisted = counted(std::mem::take(&mut state.rejected) - state.most_listed, "fault");
                self.list(format!("{unlisted} not shown; --rejects FILE lists all"));
                Ok(())
            }
            None => Ok(()),
        }
    }

    pub(super) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// What was read, and how fast.
    pub(super) fn summarise_reading(&self, report: &Report) {
        let mut line = format!("read {} from {}", counted(report.statements, "statement"), DecimalBytes(report.bytes));
        if report.documents > 1 {
            line += &format!(" in {}", counted(report.documents, "document"));
        }
        for (count, what) in [
            (report.filtered, "filtered"),
            (report.rejected, "rejected"),
            (report.repaired, "repaired"),
            (report.ill_typed, "ill-typed"),
        ] {
            if count > 0 {
                line += &format!(", {} {what}", HumanCount(count));
            }
        }
        self.note(line);
    }

    /// The time in all and for each phase, with the rate if `bytes` were read.
    pub(super) fn summarise_time(&self, bytes: Option<u64>) {
        let mut line = format!("took {:.2} s", self.seconds());
        if let Some(bytes) = bytes {
            line += &format!(", {}/s", DecimalBytes((bytes as f64 / self.seconds()) as u64));
        }
        let phases: Vec<_> =
            self.state().phases.iter().map(|(name, time)| format!("{name} {:.2}", time.as_secs_f64())).collect();
        if phases.len() > 1 {
            line += &format!(" ({})", phases.join(", "));
        }
        self.note(line);
    }
}

impl Observer for Console {
    fn phase(&self, name: &str, total: Option<u64>) {
        self.embedder.iter().for_each(|embedder| embedder.phase(name, total));
        let mut state = self.state();
        state.end_phase();
        let index = state.phases.iter().position(|phase| phase.0 == name).unwrap_or(state.phases.len());
        if index == state.phases.len() {
            state.phases.push((name.to_owned(), Duration::ZERO));
        }
        state.current = Some((index, Instant::now()));
        if self.bar.is_hidden() {
            return;
        }
        let template = match (name, total) {
            ("parse", Some(_)) => {
                "{msg} {wide_bar} {decimal_bytes}/{decimal_total_bytes}, {decimal_bytes_per_sec}, {eta} left"
            }
            ("parse", None) => "{msg} {spinner} {decimal_bytes}, {decimal_bytes_per_sec}",
            (_, Some(_)) => "{msg} {wide_bar} {percent}%, {per_sec:0}, {eta} left",
            (_, None) => "{msg} {spinner} {elapsed}",
        };
        self.bar.set_style(ProgressStyle::with_template(template).expect("a valid template"));
        self.bar.set_length(total.unwrap_or(0));
        self.bar.set_message(name.to_owned());
        self.bar.reset();
        self.bar.enable_steady_tick(Duration::from_millis(200));
    }

    fn advance(&self, amount: u64) {
        self.bar.inc(amount);
        self.embedder.iter().for_each(|embedder| embedder.advance(amount));
    }

    fn rejected(&self, error: &SyntaxError) -> io::Result<()> {
        self.embedder.iter().try_for_each(|embedder| embedder.rejected(error))?;
        let mut state = self.state();
        state.failed += u64::from(error.ends_document);
        state.rejected += u64::from(!error.ends_document);
        if error.ends_document && state.failed <= LISTED {
            self.list(format!("failed: {error}"));
        } else if !error.ends_document && state.rejected <= state.most_listed {
            self.list(error);
        }
        let Some(rejects) = &mut state.rejects else { return Ok(()) };
        let SyntaxError { file, line, column, reason, text, .. } = error;
        let mut object =
            serde_json::json!({"file": file, "line": line, "column": column, "reason": reason, "text": text});
        if let Some(byte) = error.from_byte {
            object["from_byte"] = byte.into();
        }
        if error.ends_document {
            object["failed_document"] = true.into();
        }
        // In one piece, so that the line stays whole in a stream that messages go to as well.
        rejects.write_all(format!("{object}\n").as_bytes())
    }

    fn passed_over(&self, file: &str, reason: &str) {
        let mut state = self.state();
        state.passed_over_count += 1;
        match &mut state.passed_over {
            Some(kinds) => kinds.add(file, reason),
            None => self.tell("", format!("{}: passed over: {reason}", printable(file))),
        }
    }

    fn left_out(&self, file: &str, count: u64, things: &str, reason: &str) {
        self.tell("", format!("{} ({count} of its {things}): passed over: {reason}", printable(file)));
    }

    fn warning(&self, message: &str) {
        self.tell("warning: ", printable(message));
    }

    fn ignored_keys(&self, count: u64, examples: &[String]) {
        let names: Vec<_> = examples.iter().map(|name| format!("\"{}\"", printable(name))).collect();
        let such_as = if count > names.len() as u64 { ", such as" } else { ":" };
        self.note(format!("ignored {} that no context maps{such_as} {}", counted(count, "key"), names.join(", ")));
    }
}
