//! The paths for inputs that are larger than memory or than 32 bits, reached with small ones.

use std::fs::File;

use crate::merge::{Rename, Runtime, Terms, merge};
use crate::store::{RUN_LEVEL, Role, Writer};
use crate::{Dumper, Input, Loader, Parser, Resources, Store};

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
