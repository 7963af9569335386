//! Bounded memory, merging, compressed input, HDT and parts, on N-Triples files. Needs pigz and lbzip2 for `compressed`.
//!
//! `cargo bench --bench scale -- loads FILE... | spill FILE | large FILE LARGE_FILE | union FILE | compressed FILE | hdt FILE | parts FILE`

mod harness;

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::Command;

use harness::{Case, compare, megabytes};
use quadmill::{Dumper, Pattern, Store};

fn main() {
    let Some(arguments) = harness::arguments() else { return };
    let scratch = harness::scratch();
    match (arguments[0].to_str(), &arguments[1..]) {
        (Some("loads"), inputs) => inputs.iter().for_each(|input| loads(input, scratch.path())),
        (Some("spill"), [input]) => spill(input, scratch.path()),
        (Some("large"), [input, large_input]) => large(input, large_input, scratch.path()),
        (Some("union"), [input]) => union(input, scratch.path()),
        (Some("compressed"), [input]) => compressed(input, scratch.path()),
        (Some("hdt"), [input]) => hdt(input, scratch.path()),
        (Some("parts"), [input]) => parts(input, scratch.path()),
        _ => panic!(
            "expected loads FILE..., spill FILE, large FILE LARGE_FILE, union FILE, compressed FILE, hdt FILE or parts FILE"
        ),
    }
}

fn assert_same(a: &Path, b: &Path) {
    assert!(std::fs::read(a).expect("a store") == std::fs::read(b).expect("a store"), "the stores differ");
}

/// With nothing between the rounds that keeps the disk busy, for a close look beside `BASELINE`.
fn loads(input: &Path, dir: &Path) {
    let cases =
        vec![Case::load("load", "", input, &dir.join("store.qm")), Case::quadmill("validate", "validate").arg(input)];
    compare(&input.display().to_string(), cases);
}

fn spill(input: &Path, dir: &Path) {
    let [whole, spilled] = ["whole.qm", "spilled.qm"].map(|name| dir.join(name));
    let mut cases = vec![Case::load("load", "", input, &whole)];
    for options in ["--memory 256M", "--memory 256M --threads 64", "--memory 64M"] {
        cases.push(Case::load(&format!("load {options}"), options, input, &spilled));
    }
    cases.push(Case::load("load --memory 1G --threads 64", "--memory 1G --threads 64", input, &spilled));
    compare("Within a budget", cases);
    assert_same(&whole, &spilled);
}

fn large(input: &Path, large_input: &Path, dir: &Path) {
    let store = dir.join("large.qm");
    let cases = vec![
        Case::load("load the small file", "", input, &dir.join("small.qm")),
        Case::load("load the large one, --memory 1G", "--memory 1G", large_input, &store),
    ];
    let costs = compare("A file larger than the budget", cases);
    let per_byte = costs[1].seconds / megabytes(large_input) / (costs[0].seconds / megabytes(input));
    println!("\nIts time per byte is {per_byte:.2} times that of the small file.");
    let on_store = |words: &str| Case::quadmill(words, words).arg(&store);
    compare("Reading its store", ["dump", "dump --memory 256M", "verify --memory 256M"].map(on_store).into());
    look_up(&store);
}

fn union(input: &Path, dir: &Path) {
    let (mut lines, half) = (BufReader::new(File::open(input).expect("the input opens")), megabytes(input) * 1e6 / 2.0);
    let halves = [("first", half as u64), ("second", u64::MAX)].map(|(name, length)| {
        let (text, store) = (dir.join(format!("{name}.nt")), dir.join(format!("{name}.qm")));
        let (mut out, mut rest_of_line) = (BufWriter::new(File::create(&text).expect("a file")), Vec::new());
        std::io::copy(&mut std::io::Read::take(&mut lines, length), &mut out).expect("a copy");
        lines.read_until(b'\n', &mut rest_of_line).expect("a line");
        out.write_all(&rest_of_line).and_then(|()| out.flush()).expect("a line");
        Case::load(name, "", &text, &store).run();
        std::fs::remove_file(text).expect("a file");
        store
    });
    let [whole, merged] = ["whole.qm", "merged.qm"].map(|name| dir.join(name));
    let merge = |name: &str, options: &str| {
        Case::quadmill(name, &format!("merge --force --shared-blank-nodes {options}"))
            .arg(&halves[0])
            .arg(&halves[1])
            .arg("-o")
            .arg(&merged)
    };
    compare(
        "Merging",
        vec![
            Case::load("load", "", input, &whole),
            merge("union of its halves", ""),
            merge("the same, --memory 64M", "--memory 64M"),
        ],
    );
    assert_same(&whole, &merged);
}

fn compressed(input: &Path, dir: &Path) {
    for (tool, name) in [("pigz", "input.nt.gz"), ("lbzip2", "input.nt.bz2")] {
        let packed = dir.join(name);
        let made = Command::new(tool).arg("-c").arg(input).stdout(File::create(&packed).expect("a file")).status();
        assert!(made.is_ok_and(|status| status.success()), "{tool} is needed");
        let decompress = Case::new(&format!("{tool} -dc"), tool, "-dc").arg(&packed);
        compare(name, vec![decompress, Case::load("load", "", &packed, &dir.join("store.qm"))]);
    }
}

/// What a look-up by subject reads of a store, as the kernel counts it, for subjects all over it.
fn look_up(path: &Path) {
    let bytes_read = || -> f64 {
        let counters = std::fs::read_to_string("/proc/self/io").expect("Linux counts reads");
        counters.lines().find_map(|line| line.strip_prefix("rchar: ")?.parse().ok()).expect("a count")
    };
    let store = Store::open(path).expect("a store");
    let sample = store.quads().step_by((store.info().quads as usize / 100).max(1));
    let subjects: Vec<_> =
        sample.map(|quad| store.term(quad.expect("a quad").subject).expect("a term").expect("a term")).collect();
    let share = |subject: &String| {
        let (before, store) = (bytes_read(), Store::open(path).expect("a store"));
        let pattern = Pattern { subject: store.id(subject).expect("an ID"), ..Pattern::default() };
        assert!(Dumper::new().pattern(pattern).dump(&store, std::io::sink()).expect("a dump") > 0);
        (bytes_read() - before) / 1e4 / megabytes(path)
    };
    let mut shares: Vec<_> = subjects.iter().map(share).collect();
    shares.sort_by(f64::total_cmp);
    let (median, most) = (shares[shares.len() / 2], shares[shares.len() - 1]);
    println!(
        "\nA look-up by subject reads {median:.2}% of its {:.0} MB at the median, and {most:.2}% at most.",
        megabytes(path)
    );
}

fn hdt(input: &Path, dir: &Path) {
    let (store, output) = (dir.join("store.qm"), dir.join("out.hdt"));
    let export = |name: &str, options: &str| {
        Case::quadmill(name, &format!("export --to hdt --force {options}")).arg(&store).arg("-o").arg(&output)
    };
    let peer = Case::peer("hdt crate: read_nt and write", "hdt", input).arg(dir.join("peer.hdt"));
    let cases = vec![
        peer,
        Case::load("load", "", input, &store),
        export("export", ""),
        export("export --memory 256M", "--memory 256M"),
    ];
    let costs = compare("To HDT", cases);
    println!(
        "\nLoad and export together are {:.1} times as fast.",
        costs[0].seconds / (costs[1].seconds + costs[2].seconds)
    );
}

fn parts(input: &Path, dir: &Path) {
    let [whole, merged] = ["whole.qm", "merged.qm"].map(|name| dir.join(name));
    let mut cases = vec![Case::load("load", "", input, &whole)];
    let mut merge = Case::quadmill("merge", "merge --force --shared-blank-nodes").arg("-o").arg(&merged);
    for index in 1..=8 {
        let (option, store) = (format!("--part {index}/8"), dir.join(format!("{index}.qm")));
        cases.push(Case::load(&format!("load {option}"), &option, input, &store));
        merge = merge.arg(store);
    }
    cases.push(merge);
    let costs = compare("In parts", cases);
    assert_same(&whole, &merged);
    let total: f64 = costs[1..].iter().map(|cost| cost.cpu_seconds).sum();
    println!("\nThe parts and their merge take {:.2} times the CPU time of one load.", total / costs[0].cpu_seconds);
}
