//! No output harms another file, and none appears unless all are whole.

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use fastrand::Rng;
use quadmill::{Comparer, Exporter, Loader, Outputs, PendingFile, Store};

use crate::support::generate::bulk;
use crate::support::{Dir, store_bytes};

const A: &str = "<x:s> <x:p> _:a .\n<x:s> <x:p> _:b .\n";
const B: &str = "<x:s> <x:p> \"b\" .\n";

#[test]
fn files_with_the_names_of_temporary_ones_are_left_alone() {
    let dir = Dir::new();
    let large = bulk(&mut Rng::with_seed(1), 300_000, true);
    dir.write("large.nq", &large);
    dir.write("dump.nt.partial", A);
    for name in ["out.partial/terms.txt", "out.1.partial", "a.qm.runs/run-0.partial", "a.qm.runs/checkpoint.partial"] {
        dir.write(name, "precious");
    }
    dir.write("a.qm.partial/quadmill.lock", "precious");
    dir.write("a.qm.partial/output.partial", "precious");
    fs::create_dir(dir.path("a.qm.1.partial")).unwrap();
    symlink("out.partial", dir.path("a.qm.2.partial")).unwrap();
    let before = dir.tree();
    dir.shell("ulimit -f 1; quadmill export large.nq --to tsv -o out").exits(2);
    dir.run("convert dump.nt.partial -o dump.nt").exits(0);
    assert_eq!(dir.read("dump.nt"), A.as_bytes());
    for options in ["", "--resume --force"] {
        let loaded = dir.run(&format!("load large.nq -o a.qm --memory 32M --json {options}")).exits(0).json();
        assert!(loaded["runs"].as_u64() > Some(1));
    }
    dir.shell("ulimit -f 1; quadmill export a.qm --to tsv -o out").exits(2).says("too large");
    dir.run("export a.qm --to tsv -o out").exits(0);
    let mut after = dir.tree();
    for name in ["dump.nt", "a.qm", "out", "out/terms.txt", "out/quads.tsv"] {
        after.remove(name).expect(name);
    }
    assert!(after == before, "{:?}", after.keys());
}

#[test]
fn no_command_replaces_a_file_that_it_reads_by_any_name() {
    let dir = Dir::new();
    dir.write("d/a.nt", A);
    dir.write("d/b.nt", B);
    dir.write("e/terms.txt", B);
    dir.write("context.json", "{\"@context\": {}}");
    dir.run("load d -o s.qm").exits(0);
    fs::hard_link(dir.path("d/a.nt"), dir.path("hard")).unwrap();
    symlink("d/a.nt", dir.path("soft")).unwrap();
    let before = dir.tree();
    for output in ["d/a.nt", "hard", "soft", "e/../d/a.nt"] {
        for command in [
            "load IN -o OUT",
            "load IN -o new.qm --rejects OUT",
            "merge d/b.nt IN -o OUT",
            "lean IN -o OUT",
            "validate IN --rejects OUT",
            "convert IN -o OUT",
            "dump IN -o OUT",
            "stats IN -o OUT",
            "canon IN -o OUT",
            "canon IN --mapping OUT",
            "iso IN d/b.nt --mapping OUT",
            "diff d/b.nt IN --removed new.qm --added OUT",
            "export IN --to hdt -o OUT",
        ] {
            for input in ["d/a.nt", "d", "- < d/a.nt"] {
                let command = command.replace("IN", input).replace("OUT", output);
                dir.shell(&format!("quadmill {command} --force")).exits(2).says("both an input");
            }
        }
    }
    for command in [
        "convert d/a.nt >> d/a.nt",
        "verify s.qm --json >> s.qm",
        "convert d -o /dev/fd/3 3>> d/b.nt",
        "export e/terms.txt --to tsv -o e --force",
        "load d/a.nt --context x:c=context.json -o context.json --force",
        "export s.qm --to hdt -o s.qm --force",
        "validate s.qm --rejects s.qm --force",
        "diff s.qm d --added s.qm --force",
        "load s.qm --part 2/2 -o s.qm --force",
    ] {
        dir.shell(&format!("quadmill {command}")).exits(2).says("both an input");
    }
    dir.run("load d -o new.qm --rejects ./new.qm").exits(2).says("two outputs");
    dir.shell("quadmill convert d --rejects context.json --force >> context.json").exits(2).says("two outputs");
    dir.shell("quadmill load d -o /dev/stdout --json | cat").exits(2).says("--json");
    for command in
        ["load d -o /dev/stdout --rejects /dev/stdout", "diff s.qm d --removed /dev/fd/1 --added /dev/stdout"]
    {
        dir.shell(&format!("quadmill {command} | cat")).exits(2).says("two outputs");
    }
    assert!(dir.shell("quadmill load d -o /dev/stdout 2>&1 | cat").exits(2).out.contains("two outputs"));
    for number in 3..10 {
        dir.shell(&format!("quadmill dump d -o new.nq --rejects /dev/fd/{number} {number}>&-")).exits(2);
    }
    assert!(dir.tree() == before);
}

#[test]
fn what_a_dead_process_left_is_cleared_unless_it_is_an_input() {
    let dir = Dir::new();
    let pending = PendingFile::create(dir.path("a.nt"), false).unwrap();
    let marker = dir.read("a.nt.partial/quadmill.lock");
    drop(pending);
    dir.write("a.nt.partial/quadmill.lock", marker);
    dir.write("a.nt.partial/output-1.partial", A);
    let before = dir.tree();
    for command in ["convert", "load"] {
        dir.run(&format!("{command} a.nt.partial/output-1.partial -o a.nt")).exits(2).says("move it first");
        assert!(dir.tree() == before);
    }
    dir.run("convert /dev/null -o a.nt").exits(0);
    assert_eq!(dir.names(), ["a.nt"]);
}

#[test]
fn a_store_may_replace_a_store_that_it_is_made_from() {
    let dir = Dir::new();
    dir.write("a.nt", A);
    dir.write("b.nt", B);
    dir.run("load a.nt -o all.qm").exits(0);
    assert_eq!(dir.run("merge all.qm b.nt -o all.qm --force --json").exits(0).json()["quads"], 3);
    assert_eq!(dir.run("load all.qm a.nt -o all.qm --force --json").exits(0).json()["quads"], 5);
    assert_eq!(dir.run("lean all.qm -o all.qm --force --json").exits(0).json()["quads"], 1);
    assert_eq!(dir.run("dump all.qm").exits(0).out, B);
}

#[test]
fn the_library_spares_its_inputs_too() {
    let dir = Dir::new();
    let (a, loader) = (dir.write("d/a.nt", A), Loader::default().replace(true));
    let (from_rdf, store) = (loader.open(dir.path("d")).unwrap(), dir.store("b.nt", B));
    let (exporter, before) = (Exporter::new().replace(true), dir.tree());
    for refused in [
        loader.load([&a], &a).map(drop),
        loader.load([dir.path("d")], &a).map(drop),
        loader.merge([dir.path("b.nt.qm"), dir.path("d")], &a).map(drop),
        Comparer::new().core(&from_rdf).unwrap().save(&loader, &a).map(drop),
        Comparer::new().diff(&store, &from_rdf).unwrap().save_removed(&loader, &a).map(drop),
        exporter.hdt(&from_rdf, &a).map(drop),
        exporter.hdt(&store, dir.path("b.nt.qm")).map(drop),
    ] {
        assert!(refused.unwrap_err().to_string().contains("both an input"));
    }
    assert!(dir.tree() == before);
}

#[test]
fn only_a_closed_standard_output_is_a_quiet_end() {
    let dir = Dir::new();
    dir.write("dirty.nt", format!("{B}a bad line\n").repeat(50_000));
    dir.write("clean.nt", "precious");
    let before = dir.tree();
    for (command, exit) in [
        ("-o clean.nt --rejects >(head -1)", 2),
        ("-o clean.nt --rejects /dev/stdout | head -1", 2),
        ("-o >(head -1) --rejects clean.nt", 2),
        ("--rejects >(head -1) > /dev/null", 2),
        ("--rejects clean.nt | head -1", 0),
        ("--to ttl --rejects clean.nt -o /dev/stdout | head -c 1", 0),
    ] {
        let ran = dir.shell(&format!("quadmill convert dirty.nt --force --skip-invalid --quiet {command}")).exits(exit);
        assert_eq!(ran.err.contains("Broken pipe"), exit == 2, "{command}: {ran:?}");
        assert!(dir.tree() == before, "{command}");
    }
}

#[test]
fn a_descriptor_is_written_where_it_stands() {
    let dir = Dir::new();
    dir.write("dirty.nt", format!("{B}a bad line\n").repeat(300));
    symlink("/dev/stderr", dir.path("link")).unwrap();
    for name in ["/dev/stderr --force", "/dev/fd/2", "/proc/self/fd/2 --force", "link --force"] {
        dir.write("job.log", "earlier\n");
        dir.shell(&format!("quadmill validate dirty.nt --skip-invalid --rejects {name} 2>> job.log")).exits(0);
        let log = String::from_utf8(dir.read("job.log")).unwrap();
        let rejects = log.lines().filter(|line| serde_json::from_str::<serde_json::Value>(line).is_ok());
        assert!(log.starts_with("earlier\n") && rejects.count() == 300 && log.contains("300 rejected"), "{log}");
    }
}

#[test]
fn a_replaced_file_keeps_its_permissions_and_its_links() {
    let dir = Dir::new();
    dir.write("a.nt", A);
    symlink("real", dir.path("link")).unwrap();
    dir.run("convert a.nt -o link --force").exits(0);
    for mode in [0o600, 0o664, 0o444] {
        for command in ["load a.nt -o link", "convert a.nt -o real", "validate a.nt --rejects link"] {
            fs::set_permissions(dir.path("real"), Permissions::from_mode(mode)).unwrap();
            dir.run(&format!("{command} --force")).exits(0);
            assert_eq!(dir.path("real").metadata().unwrap().mode() & 0o777, mode);
            assert!(dir.path("link").is_symlink());
        }
    }
}

#[test]
fn if_one_output_fails_none_is_replaced() {
    let dir = Dir::new();
    dir.store("a.nt", B);
    dir.store("b.nq", bulk(&mut Rng::with_seed(2), 5000, true));
    dir.write("dirty.nt", format!("{B}{}", "a bad line\n".repeat(50)));
    dir.write("blank.nt", (0..500).map(|number| format!("_:b{number} <x:p> \"{number}\" .\n")).collect::<String>());
    ["one", "two"].iter().for_each(|name| _ = dir.write(name, "precious"));
    let before = dir.tree();
    for command in [
        "diff a.nt.qm b.nq.qm --removed one --added two",
        "load dirty.nt --skip-invalid -o one --rejects two",
        "merge dirty.nt --skip-invalid -o one --rejects two",
        "convert dirty.nt --skip-invalid -o one --rejects two",
        "export dirty.nt --skip-invalid --to tsv -o new --rejects two",
        "dump b.nq.qm -o one --rejects two",
    ] {
        dir.shell(&format!("ulimit -f 2; quadmill {command} --force")).exits(2).says("too large");
        assert!(dir.tree() == before, "{command}");
    }
    dir.run("canon blank.nt -o one --mapping /dev/full --force").exits(2).says("No space");
    dir.shell("quadmill diff a.nt.qm b.nq.qm --rejects one --force > /dev/full").exits(2).says("No space");
    assert!(dir.tree() == before);
}

#[test]
fn a_commit_that_fails_half_way_puts_the_old_files_back() {
    let dir = Dir::new();
    dir.write("old", "precious");
    let outputs = Outputs::new();
    for (name, replace) in [("old", true), ("new", false), ("taken", false)] {
        let mut file = outputs.create(dir.path(name), replace).unwrap();
        file.write_all(b"fresh").unwrap();
        file.commit().unwrap();
    }
    dir.write("taken", "by another process, meanwhile");
    assert!(outputs.commit().unwrap_err().to_string().contains("exists"));
    assert_eq!(dir.names(), ["old", "taken"]);
    assert_eq!((dir.read("old"), dir.read("taken").len()), (b"precious".to_vec(), 29));
}

#[test]
fn a_process_whose_directory_is_taken_over_commits_nothing() {
    let dir = Dir::new();
    let mut first = PendingFile::create(dir.path("out"), true).unwrap();
    first.write_all(b"first").unwrap();
    // This is what a second process does where there are no locks.
    fs::copy(dir.path("out.partial/quadmill.lock"), dir.path("copy")).unwrap();
    fs::rename(dir.path("copy"), dir.path("out.partial/quadmill.lock")).unwrap();
    let mut second = PendingFile::create(dir.path("out"), true).unwrap();
    second.write_all(b"half of the ").unwrap();
    assert!(first.commit().unwrap_err().to_string().contains("taken it over"));
    second.write_all(b"second").unwrap();
    second.commit().unwrap();
    assert_eq!((dir.names(), dir.read("out")), (vec!["out".to_owned()], b"half of the second".to_vec()));
}

#[test]
fn loads_to_standard_output_keep_their_runs_apart() {
    let dir = Dir::new();
    let texts = [3, 4].map(|seed| bulk(&mut Rng::with_seed(seed), 300_000, true));
    dir.write("0.nq", &texts[0]);
    dir.write("1.nq", &texts[1]);
    fs::create_dir(dir.path("tmp")).unwrap();
    let load = "TMPDIR=tmp quadmill load --memory 32M -o /dev/stdout";
    let jobs = format!("({load} 0.nq | cat > 0.qm) & ({load} 0.nq > 2.qm) & {load} 1.nq | cat > 1.qm; wait");
    dir.shell(&jobs).exits(0).says("sorted runs");
    for (name, text) in [("0.qm", &texts[0]), ("1.qm", &texts[1]), ("2.qm", &texts[0])] {
        assert!(dir.read(name) == store_bytes(&quadmill::Parser::new(), "a.nq", text), "{name}");
        Store::open(dir.path(name)).unwrap();
    }
    assert_eq!(dir.path("tmp").read_dir().unwrap().count(), 0);
}
