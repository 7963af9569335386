//! Commands that are killed, run out of disk, or lose their input.

use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use fastrand::Rng;
use quadmill::{Loader, Observer, Parser, Resources};

use crate::support::generate::bulk;
use crate::support::{Dir, store_bytes};

const LOAD: &str = "load a.nq -o a.qm --force --memory 32M --skip-invalid --json";

/// A document of several runs at the least budget, with a bad line at each end, and its store.
static LARGE: LazyLock<(String, Vec<u8>)> = LazyLock::new(|| {
    let text = bulk(&mut Rng::with_seed(40), 500_000, true);
    (format!("bad\n{text}bad\n"), store_bytes(&Parser::new(), "a.nq", &text))
});

fn prepared() -> Dir {
    let dir = Dir::new();
    dir.write("a.nq", &LARGE.0);
    dir.write("a.qm", "precious");
    dir
}

fn start(dir: &Dir, options: &str) -> Child {
    dir.command(format!("{LOAD} {options}").split_whitespace())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

/// Stops a load with `signal` once it has finished a run. It cannot end before: more runs follow.
fn interrupt(dir: &Dir, signal: i32) {
    let mut child = start(dir, "");
    while !dir.path("a.qm.runs/checkpoint.partial").exists() {
        assert!(child.try_wait().unwrap().is_none(), "the load never spilled");
        std::thread::sleep(Duration::from_micros(200));
    }
    // SAFETY: the call takes no pointer, and the process is our own child.
    unsafe { libc::kill(child.id() as i32, signal) };
    assert!(!child.wait().unwrap().success());
    assert_eq!(dir.read("a.qm"), b"precious");
}

#[test]
fn a_load_that_is_killed_at_any_moment_resumes_to_the_same_store() {
    let (dir, mut random, began) = (prepared(), Rng::with_seed(41), Instant::now());
    let whole = dir.run(LOAD).exits(0).json();
    let duration = began.elapsed();
    assert!(whole["runs"].as_u64() > Some(2) && dir.read("a.qm") == LARGE.1);
    for _ in 0..4 {
        dir.write("a.qm", "precious");
        for options in ["", "--resume"] {
            let mut child = start(&dir, options);
            std::thread::sleep(duration.mul_f64(random.f64()));
            child.kill().unwrap();
            child.wait().unwrap();
            assert!([b"precious".as_slice(), &LARGE.1].contains(&&*dir.read("a.qm")));
        }
        let resumed = dir.run(&format!("{LOAD} --resume")).exits(0).says("a.nq:1:1:").says("a.nq:500002:1:").json();
        assert!(dir.read("a.qm") == LARGE.1);
        assert_eq!((&resumed["statements"], &resumed["rejected"]), (&whole["statements"], &whole["rejected"]));
        assert_eq!(dir.names(), ["a.nq", "a.qm"]);
    }
}

#[test]
fn resuming_uses_the_runs_only_if_nothing_has_changed() {
    let dir = prepared();
    interrupt(&dir, libc::SIGTERM);
    assert_eq!(dir.names(), ["a.nq", "a.qm", "a.qm.runs"]);
    dir.run("verify a.qm.runs/run-0.partial").exits(1).says("unfinished");
    dir.run(&format!("{LOAD} --resume --repair")).exits(2).says("options");
    dir.shell("cat a.nq | quadmill load - -o a.qm --force --resume; exit ${PIPESTATUS[1]}").exits(2).says("stream");
    assert!(dir.run(&format!("{LOAD} --resume --threads 1")).exits(0).json()["resumed_runs"].as_u64() > Some(0));
    assert!(dir.read("a.qm") == LARGE.1);

    dir.write("a.qm", "precious");
    interrupt(&dir, libc::SIGKILL);
    dir.write("a.nq", LARGE.0.replacen("value", "VALUE", 1));
    dir.run(&format!("{LOAD} --resume")).exits(2).says("inputs");
    dir.write("a.nq", "<x:s> <x:p> <x:o> .");
    assert_eq!(dir.run(LOAD).exits(0).json()["quads"], 1);
    assert_eq!(dir.names(), ["a.nq", "a.qm"]);
}

#[test]
fn ctrl_c_leaves_nothing_and_a_second_writer_is_refused() {
    let dir = Dir::new();
    let mut command = dir.command(["load", "-", "-o", "a.qm", "--rejects", "r.jsonl"]);
    // SAFETY: `signal` is safe between fork and exec. It undoes what a shell does to background jobs.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut command, || Ok(_ = libc::signal(libc::SIGINT, libc::SIG_DFL)))
    };
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    // More than a pipe holds, so the load is reading when this returns.
    std::io::Write::write_all(&mut stdin, &b"<x:s> <x:p> <x:o> .\n".repeat(100_000)).unwrap();
    dir.run("load /dev/null -o a.qm").exits(2).says("another process");
    // SAFETY: the call takes no pointer, and the process is our own child.
    unsafe { libc::kill(child.id() as i32, libc::SIGINT) };
    assert!(!child.wait().unwrap().success());
    assert!(dir.names().is_empty());
}

#[test]
fn a_split_that_is_stopped_while_it_makes_files_leaves_all_of_them_or_nothing() {
    const FILES: usize = 3000;
    let dir = Dir::new();
    dir.store("a.nt", (0..FILES).map(|number| format!("<x:s{number:04}> <x:p> <x:o> .\n")).collect::<String>());
    let entries = |path: PathBuf| path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    for begun in [0, 20, 100, 200, 300, 400] {
        let mut child = dir.command("split a.nt.qm --size 30 -o parts --quiet".split(' ')).spawn().unwrap();
        while entries(dir.path("parts.partial")).flat_map(entries).count() <= begun && !dir.path("parts").exists() {
            assert!(child.try_wait().unwrap().is_none_or(|status| status.success()));
            std::thread::sleep(Duration::from_micros(200));
        }
        if child.try_wait().unwrap().is_none() {
            // SAFETY: the call takes no pointer, and the process is our own child, not yet waited for.
            unsafe { libc::kill(child.id() as i32, libc::SIGTERM) };
        }
        child.wait().unwrap();
        // On a busy machine it may have ended first.
        if dir.path("parts").exists() {
            assert_eq!(entries(dir.path("parts")).count(), FILES);
            std::fs::remove_dir_all(dir.path("parts")).unwrap();
        }
        assert_eq!(dir.names(), ["a.nt.qm"], "after {begun} files");
    }
}

#[test]
fn a_write_that_fails_anywhere_leaves_the_old_output() {
    let dir = prepared();
    dir.write("b.qm", &LARGE.1);
    // In a run, in the final merge, and in the last kilobyte.
    for kilobytes in [0, 100, LARGE.1.len() / 1024 * 9 / 10, (LARGE.1.len() - 1) / 1024] {
        for command in [LOAD, "merge b.qm -o a.qm --force", "export b.qm --to hdt --drop-unsupported -o a.qm --force"] {
            dir.shell(&format!("ulimit -f {kilobytes}; quadmill {command}")).exits(2).says("File too large");
            assert_eq!(dir.read("a.qm"), b"precious");
            assert_eq!(dir.names(), ["a.nq", "a.qm", "b.qm"]);
        }
    }
    std::fs::create_dir(dir.path("spill")).unwrap();
    let load = format!("quadmill {LOAD} --resume --temp-dir spill");
    dir.shell(&format!("ulimit -f {}; {load}", (LARGE.1.len() - 1) / 1024)).exits(2);
    assert_eq!(dir.path("spill").read_dir().unwrap().count(), 1);
    assert!(dir.shell(&load).exits(0).json()["resumed_runs"].as_u64() > Some(2) && dir.read("a.qm") == LARGE.1);
    assert_eq!(dir.path("spill").read_dir().unwrap().count(), 0);
}

#[test]
fn an_input_that_shrinks_while_it_is_mapped_is_an_error() {
    struct Shrinker(std::fs::File, u64);
    impl Observer for Shrinker {
        fn advance(&self, _: u64) {
            self.0.set_len(self.1).unwrap();
        }
    }
    let text = "<x:s> <x:p> \"32 bytes a line\" .\n".repeat(100_000);
    for (length, skip_invalid) in [(0, false), (1 << 20, false), (1 << 20, true), (text.len() as u64 - 32, true)] {
        let dir = Dir::new();
        let input = dir.write("a.nt", &text);
        let observer = Arc::new(Shrinker(std::fs::File::options().write(true).open(&input).unwrap(), length));
        let parser = Parser::new().skip_invalid(skip_invalid).resources(Resources::new().observer(observer));
        let error = Loader::new(parser).load([input], dir.path("a.qm")).unwrap_err();
        assert!(error.to_string().contains("shrank"), "{error}");
        assert_eq!(dir.names(), ["a.nt"]);
    }
}
