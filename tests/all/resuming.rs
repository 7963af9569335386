//! What a checkpoint holds, and what a resumed load does with it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use fastrand::Rng;
use quadmill::{Loader, Observer, Parser, Resources, Store, SyntaxError};

use crate::support::Dir;
use crate::support::generate::bulk;

/// Ends a load at its first fault, once.
struct Interrupter(AtomicBool);

impl Observer for Interrupter {
    fn rejected(&self, _: &SyntaxError) -> std::io::Result<()> {
        if self.0.swap(false, SeqCst) { Err(std::io::Error::other("interrupted")) } else { Ok(()) }
    }
}

/// Also holds a large input back until a second small one is begun, and so the first is finished.
struct SmallInputsFirst(Interrupter, AtomicUsize);

impl Observer for SmallInputsFirst {
    fn advance(&self, bytes: u64) {
        if bytes < 100_000 {
            self.1.fetch_add(1, SeqCst);
        }
        while bytes >= 100_000 && self.1.load(SeqCst) < 2 {
            std::thread::yield_now();
        }
    }

    fn rejected(&self, error: &SyntaxError) -> std::io::Result<()> {
        self.0.rejected(error)
    }
}

#[test]
fn a_load_resumes_to_the_same_store_wherever_its_text_is_cut() {
    let (dir, mut random) = (Dir::new(), Rng::with_seed(50));
    let mut lines: Vec<_> = bulk(&mut random, 400_000, true).lines().map(str::to_owned).collect();
    for number in 0..30 {
        lines[random.usize(..100_000)] =
            format!("<x:s> <x:p> \"{number}{}\" .", "long ".repeat(random.usize(..120_000)));
    }
    lines[390_000] = "a bad line".to_owned();
    dir.write("a.nq", lines.join("\n"));
    let load = "quadmill load a.nq --memory 32M --threads 2 --skip-invalid --force --json";
    let whole = dir.shell(&format!("{load} -o whole.qm")).exits(0).json();
    let resources = Resources::new().memory(32 << 20).observer(Arc::new(Interrupter(true.into())));
    let loader = Loader::new(Parser::new().skip_invalid(true).chunk_size(5000).resources(resources)).resume(true);
    loader.load([dir.path("a.nq")], dir.path("a.qm")).unwrap_err();
    let resumed = dir.shell(&format!("{load} -o a.qm --resume")).exits(0).json();
    assert!(resumed["resumed_runs"].as_u64() > Some(1) && dir.read("a.qm") == dir.read("whole.qm"));
    assert_eq!((&resumed["statements"], &resumed["input_bytes"]), (&whole["statements"], &whole["input_bytes"]));
}

#[test]
fn a_finished_input_is_not_read_again() {
    let (dir, mut random) = (Dir::new(), Rng::with_seed(51));
    let first = dir.write("first.nq", bulk(&mut random, 600_000, true) + "a bad line\n");
    let later = (0..6).map(|number| dir.write(&format!("{number}.nq"), bulk(&mut random, 500, true)));
    let inputs: Vec<_> = [first].into_iter().chain(later).collect();
    let observer = SmallInputsFirst(Interrupter(true.into()), 0.into());
    let resources = Resources::new().threads(2).memory(40 << 20).observer(Arc::new(observer));
    let parser = Parser::new().skip_invalid(true);
    let loader = Loader::new(parser.clone().resources(resources)).resume(true);
    loader.load(&inputs, dir.path("a.qm")).unwrap_err();

    let path = "a.qm.runs/checkpoint.partial";
    let mut saved: serde_json::Value = serde_json::from_slice(&dir.read(path)).unwrap();
    assert!(saved["inputs"][0]["offset"].as_u64() > Some(0) && saved["inputs"][0]["finished"].is_null());
    // Though they come after an unfinished one. A changed count shows that it is not taken anew.
    assert_eq!(saved["inputs"][1]["offset"], dir.read("0.nq").len());
    assert_eq!(std::mem::replace(&mut saved["inputs"][1]["finished"][0], 501.into()), 500);
    dir.write(path, saved.to_string());
    let resumed = loader.load(&inputs, dir.path("a.qm")).unwrap().report;
    let mut whole = Loader::new(parser).load(&inputs, dir.path("whole.qm")).unwrap().report;
    whole.statements += 1;
    assert_eq!(resumed, whole);
    let [resumed, whole] = ["a.qm", "whole.qm"].map(|name| Store::open(dir.path(name)).unwrap().info());
    assert!(dir.read("a.qm") == dir.read("whole.qm"), "{resumed:?} {whole:?} after {saved}");
}

#[test]
fn a_checkpoint_that_counts_chunks_is_refused_and_then_cleared() {
    let dir = Dir::new();
    dir.write("a.nt", "<x:s> <x:p> <x:o> .\n");
    let job = r#"{"inputs":[["/a.nt",20,[1,2,3,4]]],"options":["()",null],"version":"0.1.0"}"#;
    dir.write("a.qm.runs/checkpoint.partial", format!(r#"{{"input":0,"job":{job},"runs":1,"step":57}}"#));
    dir.write("a.qm.runs/run-0.partial", b"\x89QMILL\r\n\x01\0\0\0\x01\0\0\0 and so on");
    let before = dir.tree();
    dir.run("load a.nt -o a.qm --resume").exits(2).says("older kind").says("leave out --resume");
    assert!(dir.tree() == before);
    dir.run("load a.nt -o a.qm").exits(0);
    assert_eq!(dir.names(), ["a.nt", "a.qm"]);
}
