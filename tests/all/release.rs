//! What a release promises: old stores open, and the manual is true.

use quadmill::{Loader, Parser, Resources, Store};

use crate::support::{Dir, dump, project, sha256};

/// The fixtures are never written again. A new version of the format adds its own.
#[test]
fn stores_of_version_1_open_whole() {
    let open = |name: &str| {
        let store = Store::open(project("tests/fixtures").join(name)).unwrap();
        store.verify(&Resources::new()).unwrap();
        assert_eq!(store.info().version, 1);
        store
    };
    let samples = open("v1-samples.qm");
    assert_eq!(dump(&samples), std::fs::read_to_string(project("tests/fixtures/v1-samples.nq")).unwrap());
    assert_eq!(samples.term(samples.id("\"風車\"@ja").unwrap().unwrap()).unwrap().unwrap(), "\"風車\"@ja");
    // Several blocks of terms and of quads, and the mark of a part.
    let part = open("v1-part.qm");
    let mut lines: Vec<_> = (0..40_000)
        .map(|number| format!("<x:s{}> <x:p> \"{number}\"^^<http://example.org/number> .\n", number / 4))
        .collect();
    lines.sort();
    assert_eq!(sha256(dump(&part).as_bytes()), sha256(lines.concat().as_bytes()));
    assert_eq!(part.info().parts.map(|parts| (parts.held, parts.count)), Some((vec![1], 2)));
}

#[test]
fn parts_of_version_1_merge_to_the_store_of_a_single_load() {
    let (dir, fixtures) = (Dir::new(), project("tests/fixtures"));
    let parts = ["v1-part-2-of-2.qm", "v1-part-1-of-2.qm"].map(|name| fixtures.join(name));
    Loader::new(Parser::new().shared_blank_nodes(true)).merge(parts, dir.path("merged.qm")).unwrap();
    let merged = Store::open(dir.path("merged.qm")).unwrap();
    assert!(merged.info().parts.is_none());
    assert_eq!(dump(&merged), std::fs::read_to_string(fixtures.join("v1-samples.nq")).unwrap());
}

#[test]
fn every_command_has_an_example_a_page_and_completion() {
    let dir = Dir::new();
    let (help, completions) = (dir.run("--help").exits(0).out, dir.run("completions bash").exits(0).out);
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
        .collect();
    assert_eq!(commands.len(), 20);
    let reference = std::fs::read_to_string(project("docs/commands.md")).unwrap();
    for name in commands {
        assert!(
            dir.run(&format!("{name} --help")).exits(0).out.contains(&format!("Example:\n  quadmill {name} ")),
            "{name}"
        );
        assert!(dir.run(&format!("man {name}")).exits(0).out.contains(".SH SYNOPSIS"), "{name}");
        assert!(completions.contains(name) && reference.contains(&format!("| `{name}")), "{name}");
    }
}

/// `scripts/check_exports.py` runs the pages on exporting, preparing and triple stores.
#[test]
fn the_commands_in_the_manual_run() {
    for page in
        ["README.md", "docs/commands.md", "docs/loading.md", "docs/outputs.md", "docs/syntaxes.md", "docs/comparing.md"]
    {
        let (dir, text) = (Dir::new(), std::fs::read_to_string(project(page)).unwrap());
        std::os::unix::fs::symlink(project("datasets"), dir.path("datasets")).unwrap();
        let blocks = text.split("```sh\n").skip(1).map(|block| block.split("```").next().unwrap());
        let lines = blocks.flat_map(str::lines).map(|line| line.replace("cargo run --release --", "quadmill"));
        let commands: Vec<_> = lines.filter(|line| line.starts_with("quadmill")).collect();
        assert!(commands.len() > 2, "{page}");
        commands.iter().for_each(|line| _ = dir.shell(line).exits(0));
    }
}

#[test]
fn bench_measures_each_phase_kernel_and_thread_count() {
    let dir = Dir::new();
    dir.write("a.nt", "<x:s> <x:p> \"é\" .\n".repeat(50_000));
    let report = dir.run("bench a.nt --runs 1 --threads 3 --temp-dir . --json").exits(0).json();
    assert_eq!(report["statements"], 50_000);
    let rows = report["rows"].as_array().unwrap();
    for (work, count) in
        [("floor", 1), ("validate", quadmill::Kernel::available().len()), ("load", 1), ("load: sort terms", 1)]
    {
        for threads in [1, 2, 3] {
            let is_it = |row: &&serde_json::Value| {
                row["work"] == work && row["threads"] == threads && row["mb_per_second"].as_f64() > Some(0.0)
            };
            assert_eq!(rows.iter().filter(is_it).count(), count, "{work} on {threads}");
        }
    }
    // How many is the scheduler's choice, and a short phase may fall between two counts.
    let counted: Vec<_> = rows.iter().filter(|row| row["runnable_workers"].is_number()).collect();
    assert!(counted.iter().all(|row| row["threads"] == 3), "{counted:?}");
    assert!(counted.iter().any(|row| row["runnable_workers"].as_f64() > Some(0.0)), "{counted:?}");
    assert!((f64::MIN_POSITIVE..=1.0).contains(&report["serial_fraction"].as_f64().unwrap()));
    dir.write("folder/b.nt", "<x:s> <x:p> <x:o> .\n");
    assert!(dir.run("bench a.nt folder --runs 1").exits(0).out.contains("convert"));
    assert_eq!(dir.names(), ["a.nt", "folder"]);
}
