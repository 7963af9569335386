//! `quadmill bench`

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use quadmill::{Error, Kernel, Loader, Observer, Outputs, Parser, Report, Resources, Result};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::answer::Answer;
use super::console::Console;
use super::options::{Machine, Reading};
use super::output::print;

/// Measure parsing and loading on a file, for each kernel, phase and thread count
///
/// The floor is what it costs to check the file for UTF-8 and count its lines. Each figure is the
/// median of its runs. --threads sets the largest count that is tried.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill bench dump.nt --runs 5")]
pub(super) struct Args {
    /// An RDF file
    input: PathBuf,
    /// How often each case runs
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    machine: Machine,
}

/// The time of each run of one case.
struct Row {
    work: String,
    kernel: Option<Kernel>,
    threads: usize,
    seconds: Vec<f64>,
}

#[derive(Default)]
struct Table {
    rows: Vec<Row>,
    /// For each load on one thread.
    serial_shares: Vec<f64>,
    /// For each load on the most threads.
    lock_shares: Vec<f64>,
}

fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() / 2).copied().unwrap_or(0.0)
}

/// The processor time that this thread has used.
fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a live `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// When each phase began, by the clock and by the calling thread's processor time.
#[derive(Default)]
struct Phases(Mutex<Vec<(String, Instant, Duration)>>);

impl Observer for Phases {
    fn phase(&self, name: &str, _: Option<u64>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push((name.to_owned(), Instant::now(), thread_time()));
    }
}

impl Table {
    fn add(&mut self, work: &str, kernel: Option<Kernel>, threads: usize, time: Duration) {
        match self.rows.iter_mut().find(|row| (row.work.as_str(), row.kernel, row.threads) == (work, kernel, threads)) {
            Some(row) => row.seconds.push(time.as_secs_f64()),
            None => self.rows.push(Row { work: work.to_owned(), kernel, threads, seconds: vec![time.as_secs_f64()] }),
        }
    }

    fn load(
        &mut self,
        parser: &Parser,
        resources: Resources,
        [threads, most]: [usize; 2],
        [input, output]: [&Path; 2],
    ) -> Result<()> {
        let (phases, kernel) =
            (Arc::new(Phases::default()), std::env::var("QUADMILL_KERNEL").ok().and_then(|name| name.parse().ok()));
        let kernel = kernel.or(Kernel::available().first().copied());
        phases.phase("start", None);
        let outputs = Outputs::new();
        let loaded = Loader::new(parser.clone().resources(resources.observer(phases.clone()).outputs(&outputs)))
            .replace(true)
            .load([input], output)?;
        outputs.commit()?;
        phases.phase("end", None);
        let marks = phases.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (total, mut serial) = (marks[marks.len() - 1].1 - marks[0].1, Duration::ZERO);
        self.add("load", kernel, threads, total);
        for ((name, began, used), (_, ended, used_then)) in marks.iter().zip(&marks[1..]) {
            // The caller parses as one of the workers. In the other phases it runs only while they wait.
            serial += match name.as_str() {
                "parse" => Duration::ZERO,
                "start" | "sync" => *ended - *began,
                _ => *used_then - *used,
            };
            if name != "start" {
                self.add(&format!("load: {name}"), kernel, threads, *ended - *began);
            }
        }
        self.serial_shares.extend((threads == 1).then(|| serial.div_duration_f64(total)));
        self.lock_shares.extend((threads == most).then(|| loaded.lock_wait.div_duration_f64(total) / threads as f64));
        Ok(())
    }
}

/// Maps the file, checks it for UTF-8 and counts its lines. Returns false if it is not text.
fn floor(path: &Path, threads: usize) -> std::io::Result<bool> {
    const PIECE: usize = 256 << 10;
    // SAFETY: the bytes are only read. A file that is cut while it is measured ends the program.
    let text = unsafe { memmap2::Mmap::map(&File::open(path)?) }?;
    let boundary =
        |at: usize| (at..text.len().min(at + 4)).find(|at| text[*at] & 0xC0 != 0x80).unwrap_or(text.len().min(at + 4));
    let lines = |start: usize| {
        let piece = &text[boundary(start)..boundary(start + PIECE)];
        simdutf8::basic::from_utf8(piece).ok().map(|_| memchr::memchr_iter(b'\n', piece).count())
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(std::io::Error::other)?;
    Ok(std::hint::black_box(
        pool.install(|| (0..text.len()).into_par_iter().step_by(PIECE).map(lines).sum::<Option<usize>>()),
    )
    .is_some())
}

fn show(table: &Table, report: &Report, as_json: bool) -> Result<()> {
    let figures = |row: &Row| {
        let seconds = median(&row.seconds);
        [seconds, report.bytes as f64 / 1e6 / seconds, report.statements as f64 / seconds]
    };
    let [serial, locks] = [&table.serial_shares, &table.lock_shares].map(|shares| median(shares));
    if as_json {
        let row = |row: &Row| {
            let ([seconds, megabytes, statements], kernel) =
                (figures(row), row.kernel.map(|kernel| kernel.to_string()));
            json!({"work": row.work, "kernel": kernel, "threads": row.threads, "seconds": seconds, "mb_per_second": megabytes, "statements_per_second": statements})
        };
        let rows: Value = table.rows.iter().map(row).collect();
        return print(
            json!({"input_bytes": report.bytes, "statements": report.statements, "rows": rows, "serial_fraction": serial, "lock_wait_fraction": locks}),
        );
    }
    let mut text = format!(
        "{:<22} {:<9} {:>7} {:>9} {:>9} {:>14}\n",
        "work", "kernel", "threads", "seconds", "MB/s", "statements/s"
    );
    for row in &table.rows {
        let ([seconds, megabytes, statements], kernel) =
            (figures(row), row.kernel.map_or(String::new(), |kernel| kernel.to_string()));
        text += &format!(
            "{:<22} {kernel:<9} {:>7} {seconds:>9.3} {megabytes:>9.0} {statements:>14.0}\n",
            row.work, row.threads
        );
    }
    print(format!(
        "{text}\nOf a load, {:.1}% is serial, and {:.2}% is spent waiting for locks.",
        100.0 * serial,
        100.0 * locks
    ))
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    let (input, about) = (args.input.as_path(), |error| Error::io(args.input.display(), error));
    if !input.metadata().map_err(about)?.is_file() {
        return Err(Error::Refused(format!(
            "{}: it is read many times, so it must be a regular file",
            input.display()
        )));
    }
    let console = Console::start(args.machine.quiet);
    let parser = args.reading.parser(false, &args.machine, &console)?;
    // The first reading shows any faults, and brings the file into the page cache.
    let report = parser.par_for_each([input], |_| Ok(()))?;
    console.finish()?;
    let (most, mut table) = (args.machine.thread_count(), Table::default());
    let counts: Vec<_> = std::iter::successors(Some(1), |count| Some(2 * count))
        .take_while(|count| *count < most)
        .chain([most])
        .collect();
    let dir = args.machine.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
    let store = tempfile::Builder::new()
        .prefix("quadmill-bench-")
        .tempfile_in(&dir)
        .map_err(|error| Error::io(dir.display(), error))?;
    for run in 1..=args.runs {
        console.note(format!("run {run} of {}", args.runs));
        for threads in counts.iter().copied() {
            let (resources, began) = (args.machine.resources(&console).threads(threads), Instant::now());
            if floor(input, threads).map_err(about)? {
                table.add("floor", None, threads, began.elapsed());
            }
            for kernel in Kernel::available() {
                let (quiet, began) = (resources.clone().observer(Arc::new(Phases::default())), Instant::now());
                parser.clone().resources(quiet).kernel(kernel).validate([input])?;
                table.add("validate", Some(kernel), threads, began.elapsed());
            }
            table.load(&parser, resources, [threads, most], [input, store.path()])?;
        }
    }
    show(&table, &report, args.json).map(|()| Answer::Yes)
}
