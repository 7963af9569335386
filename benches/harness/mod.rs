//! Times whole processes side by side. Cases take turns, so that drift of the machine hits all alike.
#![allow(dead_code, reason = "each benchmark uses a part")]

pub(crate) mod peer;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

/// The arguments after `cargo bench --bench NAME --`, or `None` if this process was a peer and is done.
pub(crate) fn arguments() -> Option<Vec<PathBuf>> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [flag, name, rest @ ..] = &arguments[..]
        && flag == "--peer"
    {
        peer::run(name, rest);
        return None;
    }
    if arguments.is_empty() {
        eprintln!("Name the inputs after `--`; docs/performance.md shows how.");
        return None;
    }
    // Every case is to find its input in the page cache.
    arguments
        .iter()
        .flat_map(std::fs::File::open)
        .for_each(|mut file| _ = std::io::copy(&mut std::io::Read::by_ref(&mut file), &mut std::io::sink()));
    Some(arguments.into_iter().map(PathBuf::from).collect())
}

/// A directory for outputs, on the same file system as the build.
pub(crate) fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).expect("a scratch directory")
}

pub(crate) fn megabytes(path: &Path) -> f64 {
    path.metadata().expect("the file exists").len() as f64 / 1e6
}

/// Writes out the files that were made, so that no load has to.
pub(crate) fn sync() {
    assert!(Command::new("sync").status().expect("sync runs").success());
}

/// A child starts out with its parent's peak resident size, so a parent that did heavy work resets that.
pub(crate) fn forget_own_peak() {
    let _ = std::fs::write("/proc/self/clear_refs", "5");
}

/// One run, or the median of several.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cost {
    pub(crate) seconds: f64,
    pub(crate) cpu_seconds: f64,
    /// The peak resident size in MB, mapped pages included.
    pub(crate) resident: f64,
    /// The peak of anonymous memory in MB, sampled every 20 ms.
    pub(crate) anonymous: f64,
}

/// A command to time.
pub(crate) struct Case {
    name: String,
    command: Command,
    exit: i32,
    /// An output that is removed before each run.
    fresh: Option<PathBuf>,
}

impl Case {
    pub(crate) fn new(name: &str, program: impl AsRef<OsStr>, words: &str) -> Self {
        let mut command = Command::new(program);
        command.args(words.split_whitespace()).stdin(Stdio::null()).stdout(Stdio::null());
        Self { name: name.to_owned(), command, exit: 0, fresh: None }
    }

    pub(crate) fn quadmill(name: &str, words: &str) -> Self {
        Self::new(name, env!("CARGO_BIN_EXE_quadmill"), words).arg("--quiet")
    }

    /// One of the [`peer`]s, in a process of its own.
    pub(crate) fn peer(name: &str, peer: &str, input: &Path) -> Self {
        Self::new(name, std::env::current_exe().expect("a path to this program"), "--peer").arg(peer).arg(input)
    }

    pub(crate) fn yardstick(input: &Path) -> Self {
        Self::peer("yardstick: oxttl, lenient", "oxttl-lenient", input)
    }

    /// `quadmill load` with more options in `words`.
    pub(crate) fn load(name: &str, words: &str, input: &Path, store: &Path) -> Self {
        Self::quadmill(name, &format!("load --force {words}")).arg(input).arg("-o").arg(store)
    }

    pub(crate) fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.command.arg(argument);
        self
    }

    pub(crate) fn env(mut self, name: &str, value: &str) -> Self {
        self.command.env(name, value);
        self
    }

    /// The same command for another build of Quadmill, if it is one of ours.
    fn for_build(&self, program: &OsStr) -> Option<Self> {
        (self.command.get_program() == env!("CARGO_BIN_EXE_quadmill")).then(|| {
            let mut case = Self::new(&self.name, program, "").exits(self.exit);
            case.fresh.clone_from(&self.fresh);
            case.command.args(self.command.get_args());
            case.command.envs(self.command.get_envs().filter_map(|(name, value)| Some((name, value?))));
            case
        })
    }

    /// Writes to `-o path`, which is not there when the time starts. Removing a large file takes long.
    pub(crate) fn output(self, path: PathBuf) -> Self {
        Self { fresh: Some(path.clone()), ..self }.arg("-o").arg(path)
    }

    /// Expects this exit code and not 0.
    pub(crate) fn exits(self, exit: i32) -> Self {
        Self { exit, ..self }
    }

    #[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
    pub(crate) fn run(&mut self) -> Cost {
        if let Some(path) = &self.fresh {
            let _ = std::fs::remove_file(path).or_else(|_| std::fs::remove_dir_all(path));
            sync();
        }
        let started = Instant::now();
        let pid = self.command.spawn().unwrap_or_else(|error| panic!("{}: {error}", self.name)).id();
        let (done, running) = mpsc::channel::<()>();
        let sampler = std::thread::spawn(move || {
            let mut peak = 0;
            while running.recv_timeout(Duration::from_millis(20)) == Err(mpsc::RecvTimeoutError::Timeout) {
                let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
                let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
                peak = peak.max(line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(0u64));
            }
            peak
        });
        let mut status = 0;
        // SAFETY: all zeros is a valid `rusage`, and both pointers are to live locals.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::wait4(pid as i32, &mut status, 0, &mut usage);
            usage
        };
        let seconds = started.elapsed().as_secs_f64();
        drop(done);
        assert!(libc::WIFEXITED(status) && libc::WEXITSTATUS(status) == self.exit, "{} failed", self.name);
        let in_seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        Cost {
            seconds,
            cpu_seconds: in_seconds(usage.ru_utime) + in_seconds(usage.ru_stime),
            resident: usage.ru_maxrss as f64 * 1024.0 / 1e6,
            anonymous: sampler.join().expect("the sampler") as f64 * 1024.0 / 1e6,
        }
    }
}

fn median(mut costs: Vec<Cost>) -> Option<Cost> {
    costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let peak = |of: fn(&Cost) -> f64| costs.iter().map(of).fold(0.0, f64::max);
    Some(Cost {
        resident: peak(|cost| cost.resident),
        anonymous: peak(|cost| cost.anonymous),
        ..*costs.get(costs.len() / 2)?
    })
}

/// Runs the cases in turns, `ROUNDS` times or else 5, and prints the medians beside the first case's.
/// If `BASELINE` names another build of Quadmill, each of our cases is also set beside that.
pub(crate) fn compare(title: &str, mut cases: Vec<Case>) -> Vec<Cost> {
    let rounds: usize = std::env::var("ROUNDS").map_or(5, |rounds| rounds.parse().expect("ROUNDS is a number"));
    let baseline = std::env::var_os("BASELINE");
    let mut others: Vec<_> = cases.iter().map(|case| case.for_build(baseline.as_ref()?)).collect();
    let (mut costs, mut other_costs) = (vec![Vec::new(); cases.len()], vec![Vec::new(); cases.len()]);
    let mut random = fastrand::Rng::with_seed(1);
    for round in 1..=rounds {
        // A case is slower after some than after others, so the order changes. The first and the last
        // round keep it, since a case may need an earlier one's output, and so may the caller.
        let mut order: Vec<_> = (0..cases.len()).collect();
        if round > 1 && round < rounds {
            random.shuffle(&mut order);
        }
        // The baseline goes first, so that the outputs which are left are ours.
        order.iter().for_each(|index| other_costs[*index].extend(others[*index].as_mut().map(Case::run)));
        order.iter().for_each(|index| costs[*index].push(cases[*index].run()));
    }
    let medians: Vec<_> = costs.into_iter().map(|costs| median(costs).expect("one round at least")).collect();
    let [more, rule] =
        if baseline.is_some() { [" Time beside baseline | Its resident MB |", "--:|--:|"] } else { ["", ""] };
    println!("\n{title}\n");
    println!(
        "| {:<36} | Seconds | Time ratio | Speed ratio | CPU seconds | Resident MB | Anonymous MB |{more}",
        "Case"
    );
    println!("|{:-<38}|--------:|-----------:|------------:|------------:|------------:|-------------:|{rule}", "");
    for ((case, cost), other) in cases.iter().zip(&medians).zip(other_costs) {
        let Cost { seconds, cpu_seconds, resident, anonymous } = cost;
        let (name, ratio) = (&case.name, seconds / medians[0].seconds);
        let speed = ratio.recip();
        let beside =
            median(other).map(|other| format!(" {:20.2} | {:15.0} |", seconds / other.seconds, other.resident));
        println!(
            "| {name:<36} | {seconds:7.3} | {ratio:10.2} | {speed:11.2} | {cpu_seconds:11.2} | {resident:11.0} | {anonymous:12.0} |{}",
            beside.unwrap_or_default()
        );
    }
    medians
}
