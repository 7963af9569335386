//! The paths for inputs that are larger than memory or than 32 bits, reached with small ones.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use super::checkpoint::{Checkpoint, Job};
use super::run_dir::RunDir;
use super::spill::{Gathered, Plan, Runs};
use crate::merge::{Rename, Runtime, Terms, merge};
use crate::read::{Sink, Taken};
use crate::store::{RUN_LEVEL, Role, Writer};
use crate::syntax::Statements;
use crate::sys::Gate;
use crate::{Dumper, Input, Loader, Observer, Parser, Resources, Store};

fn document(seed: u64, lines: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut line = |_| {
        let [s, o, kind] = [lines / 3, lines, 6].map(|limit| random.usize(..limit));
        let object = [
            format!("\"v{o}\""),
            format!("_:b{o}"),
            format!("<<( _:b{s} <x:p> <x:{o}> )>>"),
            format!("<x:{o}> <x:g{}>", o % 3),
        ];
        format!("<x:{s}> <x:p{}> {} .\n", s % 5, object[kind % 4])
    };
    (0..lines).map(&mut line).collect()
}

fn cramped(threads: usize, workspace: usize) -> Resources {
    let mut resources = Resources::new().threads(threads);
    resources.workspace_override = Some(workspace);
    resources
}

fn dump(store: &Store, resources: Resources) -> Vec<u8> {
    let mut text = Vec::new();
    Dumper::new().resources(resources).dump(store, &mut text).unwrap();
    text
}

#[test]
fn any_run_limit_and_budget_gives_the_same_store() {
    let (dir, text) = (tempfile::tempdir().unwrap(), document(1, 40_000));
    let path = dir.path().join("a.qm");
    let load = |loader: Loader| {
        let loaded = loader.replace(true).load([Input::bytes("a.nq", text.as_bytes())], &path).unwrap();
        assert_eq!(dir.path().read_dir().unwrap().count(), 1, "runs were left");
        (loaded.runs, std::fs::read(&path).unwrap())
    };
    let (runs, expected) = load(Loader::default());
    assert_eq!(runs, 0);
    let parser = Parser::new().chunk_size(30_000);
    let mut limited = Loader::new(parser.clone());
    limited.run_limit = 3000;
    for loader in [
        limited,
        Loader::new(parser.clone().resources(cramped(3, 1 << 20))),
        // Too small for the maps of IDs, even for one of them.
        Loader::new(parser.resources(cramped(2, 4000))),
    ] {
        let (runs, bytes) = load(loader);
        assert!(runs > 3 && bytes == expected, "{runs} runs");
    }
    let store = Store::open(&path).unwrap();
    for workspace in [30_000, 600_000] {
        assert!(dump(&store, cramped(3, workspace)) == dump(&store, Resources::new()));
        store.verify(&cramped(2, workspace / 10)).unwrap();
    }
}

#[test]
fn terms_sort_in_byte_order_however_long_they_agree() {
    let (dir, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(16));
    // Around the lengths of sort keys, of blocks, of the window, and of all that the buckets' bounds tell apart.
    let stems = [0, 9, 10, 11, 60, 61, 62, 63, 115, 124, 125, 126, 4200].map(|length| "a".repeat(length));
    let mut term = || {
        let (stem, digits) = (random.choice(&stems).unwrap(), random.usize(..7));
        let rest = format!("{stem}{}", (0..digits).map(|_| random.char('a'..='e')).collect::<String>());
        [format!("_:b{rest}"), format!("<http:{rest}>"), format!("\"{rest}\""), format!("\"{rest}\"@en")]
            [random.usize(..4)]
        .clone()
    };
    let lines: Vec<_> = (0..60_000).map(|_| format!("<x:s> <x:p> {} .\n", term())).collect();
    let (text, expected) =
        (lines.concat(), lines.iter().map(String::as_str).collect::<std::collections::BTreeSet<_>>());
    for kernel in crate::Kernel::available() {
        let (path, loader) = (dir.path().join("a.qm"), Loader::new(Parser::new().kernel(kernel)).replace(true));
        loader.load([Input::bytes("a.nt", text.as_bytes())], &path).unwrap();
        let found = dump(&Store::open(&path).unwrap(), Resources::new());
        assert!(
            found.split_inclusive(|byte| *byte == b'\n').eq(expected.iter().map(|line| line.as_bytes())),
            "{kernel}"
        );
    }
}

#[test]
fn exports_and_statistics_are_the_same_in_any_budget() {
    let store = Loader::default().open(Input::bytes("a.nq", document(4, 40_000).as_bytes())).unwrap();
    let outputs = [Resources::new(), cramped(2, 60_000)].map(|resources| {
        let dir = tempfile::tempdir().unwrap();
        let exporter = crate::Exporter::new().resources(resources.clone());
        exporter.clone().order("gops".parse().unwrap()).npy(&store, dir.path()).unwrap();
        exporter.flatten_graphs(true).drop_unsupported(true).hdt(&store, dir.path().join("a.hdt")).unwrap();
        let (stats, mut graphs) = (store.stats(&resources).unwrap(), Vec::new());
        stats
            .each(crate::Breakdown::Graphs, |name, count| {
                graphs.push((name.to_owned(), count));
                Ok(())
            })
            .unwrap();
        (["quads.npy", "a.hdt"].map(|name| std::fs::read(dir.path().join(name)).unwrap()), stats.objects, graphs)
    });
    assert!(outputs[0] == outputs[1]);
}

#[test]
fn ids_beyond_32_bits() {
    let texts = [document(2, 9000), document(3, 9000)];
    let open = |text: &str| Loader::default().open(Input::bytes("a.nq", text.as_bytes())).unwrap();
    let expected = dump(&open(&texts.concat()), Resources::new());
    for resources in [Resources::new(), cramped(2, 20_000)] {
        let pool = resources.pool().unwrap();
        let runtime = Runtime::new(&resources, &pool, None);
        let merged = |stores: &[Store], first_id: u64| {
            let file: File = runtime.temp_file().unwrap();
            let mut writer = Writer::new(&file, "run", Role::Run, RUN_LEVEL, &pool).unwrap().starting_at(first_id);
            merge(&stores.iter().map(|store| Terms(store, Rename::Keep)).collect::<Vec<_>>(), &mut writer, &runtime)
                .unwrap();
            writer.finish().unwrap();
            Store::from_file(file, "run".to_owned(), Role::Run).unwrap()
        };
        let high = [merged(&[open(&texts[0])], (1 << 32) - 5000), merged(&[open(&texts[1])], 1 << 40)];
        let both = merged(&high, (1 << 32) - 9000);
        both.verify(&resources).unwrap();
        let last = both.id("<x:p4>").unwrap().unwrap();
        assert!(last > 1 << 32 && both.quads().any(|quad| quad.unwrap().predicate == last));
        assert_eq!(both.term(last).unwrap().unwrap(), "<x:p4>");
        assert!(dump(&both, resources.clone()) == expected);
    }
}

#[test]
fn lines_and_statements_are_counted_beyond_32_bits() {
    let start = (1 << 32) - 2;
    let mut parser = Parser::new().chunk_size(20);
    parser.counters_start = start;
    let text = "<x:s> <x:p> <x:o> .\n".repeat(4) + "bad\n";
    let report = parser.validate([Input::bytes("a.nt", text.as_bytes())]).unwrap();
    assert_eq!((report.statements, report.rejected), (start + 4, start + 1));
    let error = Loader::new(parser).open(Input::bytes("a.nt", text.as_bytes())).unwrap_err();
    assert!(error.to_string().starts_with("a.nt:4294967299:1: "), "{error}");
}

fn numbered(count: usize) -> String {
    (0..count).map(|number| format!("<x:{}> <x:p> <x:{}> .\n", number / 1000, number % 1000)).collect()
}

/// Holds the chunks that it has taken, once so many statements are in.
struct Gated<'g, S> {
    sink: S,
    gate: &'g Gate,
    before_gate: &'g AtomicUsize,
}

impl<S: Sink> Sink for Gated<'_, S> {
    fn accept(&mut self, statements: Statements<'_>, taken: Taken<'_>) -> crate::Result<Vec<u8>> {
        let output = self.sink.accept(statements, taken);
        if self.before_gate.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(statements.quads.len())).is_err() {
            self.gate.pass();
        }
        output
    }
}

#[test]
fn all_threads_read_on_while_a_run_is_written() {
    let (resources, text) = (Resources::new().threads(16).memory(4 << 30), numbered(300_000));
    let parser = Parser::new().resources(resources.clone()).chunk_size(10_000);
    let (pool, gate) = (resources.clone().threads(1).pool().unwrap(), Arc::new(Gate::new(17)));
    // The first run cannot be written before the pool's one thread has passed the gate with all readers.
    let (of_pool, (is_held, held)) = (gate.clone(), crossbeam_channel::bounded(1));
    pool.spawn(move || {
        is_held.send(()).unwrap();
        of_pool.pass();
    });
    held.recv().unwrap();
    let (dir, job) = (RunDir::anonymous(&resources), Job::new(&parser, None, &[]));
    let runs = Runs { dir: &dir, job: &job, resumed: Checkpoint::default() };
    let plan = Plan {
        resources: &resources,
        pool: &pool,
        runs,
        scanner: crate::scan::Scanner::PORTABLE,
        input_bytes: 1 << 20,
        run_limit: 200_000,
    };
    let before_gate = AtomicUsize::new(250_000);
    let gathered = plan.spilling(|spiller| {
        let sink = |thread| Gated { sink: spiller.sink(thread), gate: &gate, before_gate: &before_gate };
        parser.read_in_parallel(&[Input::bytes("a.nt", text.as_bytes())], sink, None)?;
        spiller.finish(Vec::new())
    });
    assert!(gate.has_filled() && matches!(gathered.unwrap().0, Gathered::OnDisk(2)));
    assert_eq!((0..2).map(|run| dir.open_run(run).unwrap().info().quads).sum::<u64>(), 300_000);
}

/// Holds the threads that have decoded a range of quads.
struct InRanges(AtomicBool, Gate);

impl Observer for InRanges {
    fn phase(&self, name: &str, _: Option<u64>) {
        self.0.store(name == "merge quads", SeqCst);
    }

    fn advance(&self, _: u64) {
        if self.0.load(SeqCst) {
            self.1.pass();
        }
    }
}

#[test]
fn all_threads_merge_ranges_at_once() {
    let (dir, ranges) = (tempfile::tempdir().unwrap(), Arc::new(InRanges(AtomicBool::new(false), Gate::new(16))));
    let resources = cramped(16, 100 << 20).memory(4 << 30).observer(ranges.clone());
    let mut loader = Loader::new(Parser::new().resources(resources));
    loader.run_limit = 250_000;
    let loaded = loader.load([Input::bytes("a.nt", numbered(700_000).as_bytes())], dir.path().join("a.qm")).unwrap();
    assert!(ranges.1.has_filled() && loaded.runs > 1 && loaded.info.quads == 700_000);
}

#[test]
fn terms_that_the_index_cannot_tell_apart_merge_as_others_do() {
    let (dir, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(7));
    let mut line = |_| {
        // Each start is as long as a key in the index, or a little longer or shorter.
        let start = random.choice(["a", "b", "c", "d", "e"]).unwrap().repeat(random.usize(124..130));
        let name = format!("{start}{}{}", random.u32(..300), "z".repeat(random.choice([0, 0, 40_000]).unwrap()));
        let objects =
            [format!("\"{name}\""), format!("_:{name}"), format!("<<( _:{name} <x:p> _:k )>>"), format!("<x:{name}>")];
        format!("<x:s> <x:p> {} .\n", objects[random.usize(..4)])
    };
    let text: String = (0..2000).map(&mut line).collect();
    let (mut archive, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
    header.set_size(text.len() as u64);
    archive.append_data(&mut header, "a.nt", text.as_bytes()).unwrap();
    let (archive, path) = (archive.into_inner().unwrap(), dir.path().join("a.qm"));
    let load = |name, bytes, resources| {
        let loaded =
            Loader::new(Parser::new().resources(resources)).replace(true).load([Input::bytes(name, bytes)], &path);
        (loaded.unwrap().runs, std::fs::read(&path).unwrap())
    };
    let (_, expected) = load("a.nt", text.as_bytes(), Resources::new());
    // The labels of an archive's one member lose their scope, in memory or in the merge.
    assert!(load("a.tar", &archive, Resources::new()) == (0, expected.clone()));
    for (name, bytes, workspace) in
        [("a.nt", text.as_bytes(), 2 << 20), ("a.nt", text.as_bytes(), 20 << 20), ("a.tar", &archive, 13 << 20)]
    {
        let (runs, store) = load(name, bytes, cramped(3, workspace));
        assert!(runs > 1 && store == expected, "{name}: {runs} runs");
    }
}
