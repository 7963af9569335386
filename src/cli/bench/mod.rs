//! `quadmill bench`

mod floor;
mod phases;
mod table;

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use quadmill::{Converter, Error, Format, Kernel, Loaded, Loader, Outputs, Parser, Resources, Result};

use super::answer::Answer;
use super::console::Console;
use super::options::{Machine, Reading};
use floor::floor;
use phases::{Phases, Samples};
use table::{Case, Table};

/// Measure parsing and loading on your own files, for each kernel, phase and thread count
///
/// The floor is what it costs to check a file for UTF-8 and count its lines. Each figure is the
/// median of its runs. --threads sets the largest count that is tried. At that count, "runnable"
/// is how many threads had work on average, also where there are fewer cores.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  quadmill bench dump.nt --runs 5")]
pub(super) struct Args {
    /// RDF files, compressed or not, archives and directories
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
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

#[derive(Clone, Copy)]
enum Work {
    Validate(Kernel),
    Convert,
    Load,
}

/// One run of some work.
struct Run {
    /// The whole first, and then the phases of a load. A phase may come several times.
    parts: Vec<(Case, Vec<Range<Instant>>)>,
    loaded: Option<Loaded>,
    /// The time before the reading began and after the writing ended.
    outside: Duration,
}

fn length(times: &[Range<Instant>]) -> Duration {
    times.iter().map(|time| time.end - time.start).sum()
}

struct Bench<'b> {
    inputs: &'b [PathBuf],
    parser: Parser,
    resources: Resources,
    store: &'b Path,
}

impl Bench<'_> {
    fn run(&self, work: Work, threads: usize) -> Result<Run> {
        // Removing the last store is no part of a load.
        File::create(self.store).map_err(|error| Error::io(self.store.display(), error))?;
        let (phases, outputs) = (Arc::new(Phases::new()), Outputs::new());
        let resources = self.resources.clone().threads(threads).observer(phases.clone()).outputs(&outputs);
        let parser = self.parser.clone().resources(resources);
        let mut kernel = std::env::var("QUADMILL_KERNEL").ok().and_then(|name| name.parse().ok());
        let (name, loaded) = match work {
            Work::Validate(chosen) => {
                kernel = Some(chosen);
                parser.kernel(chosen).validate(self.inputs).map(|_| ("validate", None))?
            }
            Work::Convert => Converter::new(parser, Format::NQuads)
                .convert(self.inputs, std::io::sink())
                .map(|_| ("convert", None))?,
            Work::Load => ("load", Some(Loader::new(parser).replace(true).load(self.inputs, self.store)?)),
        };
        outputs.commit()?;
        let (phases, kernel) = (phases.end(), kernel.or(Kernel::available().first().copied()));
        let case = |work: String| Case { work, kernel, threads };
        let mut parts = vec![(case(name.to_owned()), phases.iter().map(|(_, time)| time.clone()).collect::<Vec<_>>())];
        let mut outside = Duration::ZERO;
        for (phase, time) in phases.into_iter().filter(|_| loaded.is_some()) {
            if phase == "start" || phase == "sync" {
                outside += time.end - time.start;
            }
            let case = case(format!("load: {phase}"));
            match parts.iter_mut().find(|part| part.0 == case) {
                Some(part) => part.1.push(time),
                None => parts.push((case, vec![time])),
            }
        }
        Ok(Run { parts, loaded, outside })
    }

    /// Runs every case once.
    fn round(&self, counts: &[usize], table: &mut Table) -> Result<()> {
        let works: Vec<_> =
            Kernel::available().into_iter().map(Work::Validate).chain([Work::Convert, Work::Load]).collect();
        let (most, cores) = (counts[counts.len() - 1], std::thread::available_parallelism().map_or(1, usize::from));
        let (mut serial, mut on_one_thread) = (Duration::ZERO, None);
        for threads in counts.iter().copied() {
            let began = Instant::now();
            if let [file] = self.inputs
                && file.is_file()
                && floor(file, threads).map_err(|error| Error::io(file.display(), error))?
            {
                table.add_time(Case { work: "floor".to_owned(), kernel: None, threads }, began.elapsed());
            }
            for work in &works {
                let Run { parts, loaded, outside } = self.run(*work, threads)?;
                let total = length(&parts[0].1);
                parts.into_iter().for_each(|(case, times)| table.add_time(case, length(&times)));
                let Some(loaded) = loaded else { continue };
                on_one_thread.get_or_insert(total);
                // Some steps exist only between threads. With too few cores a step is interrupted, and seems longer.
                if threads <= cores {
                    serial = serial.max(loaded.serial_time + outside);
                }
                table
                    .lock_shares
                    .extend((threads == most).then(|| loaded.lock_wait.div_duration_f64(total) / threads as f64));
            }
        }
        table.serial_shares.extend(on_one_thread.map(|total| serial.div_duration_f64(total).min(1.0)));
        for work in works {
            let (run, samples) = Samples::during(|| self.run(work, most));
            run?.parts.iter().for_each(|(case, times)| table.add_runnable(case, samples.average(times.iter())));
        }
        Ok(())
    }
}

pub(super) fn run(args: &Args) -> Result<Answer> {
    for input in &args.inputs {
        let found = input.metadata().map_err(|error| Error::io(input.display(), error))?;
        if !found.is_file() && !found.is_dir() {
            let name = input.display();
            return Err(Error::Refused(format!(
                "{name}: it is read many times, so it must be a regular file or a directory"
            )));
        }
    }
    let console = Console::start(args.machine.quiet);
    let parser = args.reading.parser(false, &args.machine, &console)?;
    // The first reading shows any faults, and brings the files into the page cache.
    let report = parser.par_for_each(&args.inputs, |_| Ok(()))?;
    console.finish()?;
    let most = args.machine.thread_count();
    let counts: Vec<_> = std::iter::successors(Some(1), |count| Some(2 * count))
        .take_while(|count| *count < most)
        .chain([most])
        .collect();
    let dir = args.machine.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
    let store = tempfile::Builder::new()
        .prefix("quadmill-bench-")
        .tempfile_in(&dir)
        .map_err(|error| Error::io(dir.display(), error))?;
    let bench =
        Bench { inputs: &args.inputs, parser, resources: args.machine.resources(&console), store: store.path() };
    let mut table = Table::default();
    for run in 1..=args.runs {
        console.note(format!("run {run} of {}", args.runs));
        bench.round(&counts, &mut table)?;
    }
    table.show(&report, args.json).map(|()| Answer::Yes)
}
