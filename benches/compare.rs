//! The comparisons. `canon` needs a Python with pyoxigraph, named by `PYTHON`.
//!
//! `cargo bench --bench compare -- shapes FILE | stores FILE | canon FILE | (crawl | tenfold | linked) FILE RELABELLED`

mod harness;
#[path = "../tests/all/support/shapes.rs"]
mod shapes;

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;

use harness::{Case, compare};
use quadmill::{Dumper, Input, Loader, Store};

fn main() {
    let Some(arguments) = harness::arguments() else { return };
    let scratch = harness::scratch();
    match (arguments[0].to_str(), &arguments[1..]) {
        (Some("shapes"), [input]) => hard_shapes(input, scratch.path()),
        (Some("stores"), [input]) => stores(input, scratch.path()),
        (Some("canon"), [input]) => canon(input),
        (Some("crawl"), [a, b]) => crawl([a, b], scratch.path()),
        (Some("tenfold"), [a, b]) => {
            tenfold([a, b], |input, copies, output| write_copies(input, copies, false, output), scratch.path())
        }
        (Some("linked"), [a, b]) => tenfold([a, b], link_copies, scratch.path()),
        _ => panic!("expected shapes FILE, stores FILE, canon FILE, or crawl, tenfold or linked with FILE RELABELLED"),
    }
}

/// `iso`, from text, of each shape and a relabelled shuffle of it, beside the yardstick on `input`.
fn hard_shapes(input: &Path, dir: &Path) {
    let mut random = fastrand::Rng::with_seed(1);
    let shapes = [
        ("20,000 trees and a list of 20,000", shapes::trees(20_000) + &shapes::list(20_000)),
        ("ring of 100,000", shapes::ring(100_000)),
        ("grid of 100 by 100", shapes::grid(100)),
        ("clique of 100", shapes::clique(100)),
    ];
    let mut cases = vec![Case::yardstick(input)];
    for (index, (name, text)) in shapes.into_iter().enumerate() {
        let [a, b] = ["a", "b"].map(|side| dir.join(format!("{side}{index}.nt")));
        std::fs::write(&b, shapes::relabelled(&mut random, &text))
            .and_then(|()| std::fs::write(&a, text))
            .expect("two files");
        cases.push(Case::quadmill(name, "iso").arg(a).arg(b));
    }
    compare("iso on structures of blank nodes", cases);
}

/// Renames the blank nodes of canonical lines so that their order changes.
struct Relabeller(std::io::PipeWriter);

impl Write for Relabeller {
    /// A dump writes whole lines.
    fn write(&mut self, lines: &[u8]) -> std::io::Result<usize> {
        let mut out = String::with_capacity(lines.len());
        for line in String::from_utf8_lossy(lines).lines() {
            for (index, term) in line.trim_end_matches(" .").splitn(3, ' ').enumerate() {
                out += if index > 0 { " " } else { "" };
                match term.strip_prefix("_:") {
                    Some(label) => out.extend(format!("_:r{:08x}{label}", crc32fast::hash(label.as_bytes())).chars()),
                    None => out += term,
                }
            }
            out += " .\n";
        }
        self.0.write_all(out.as_bytes()).map(|()| lines.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// `iso` and `diff` of the store of `input`, which is N-Triples, and a relabelled copy.
fn stores(input: &Path, dir: &Path) {
    let (a, b) = (dir.join("a.qm"), dir.join("b.qm"));
    let mut load = Case::load("load", "--memory 1G", input, &a);
    load.run();
    let (reader, writer) = std::io::pipe().expect("a pipe");
    std::thread::scope(|scope| {
        scope.spawn(|| Dumper::new().dump(&Store::open(&a).expect("a store"), Relabeller(writer)).expect("a dump"));
        Loader::default().load([Input::reader("b.nt", reader)], &b).expect("a load");
    });
    harness::forget_own_peak();
    let on_both = |words: &str| Case::quadmill(words, words).arg(&a).arg(&b);
    compare(
        "Two stores",
        [load].into_iter().chain(["iso", "diff", "iso --memory 256M", "diff --memory 256M"].map(on_both)).collect(),
    );
}

fn canon(input: &Path) {
    let script = "import sys, pyoxigraph as ox; ox.Dataset(ox.parse(path=sys.argv[1])).canonicalize(ox.CanonicalizationAlgorithm.RDFC_1_0)";
    let python = std::env::var("PYTHON").unwrap_or_else(|_| "python3".to_owned());
    let peer = Case::new("pyoxigraph: parse and canonicalize", python, "-c").arg(script).arg(input);
    compare("RDFC-1.0", vec![peer, Case::quadmill("canon, text to text", "canon").arg(input)]);
}

/// Writes `input`, which is N-Quads with a graph on each line, `copies` times with other blank nodes and graphs.
/// The first value in each thousand lines is changed if `changes`.
fn write_copies(input: &Path, copies: usize, changes: bool, output: &Path) -> std::io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 20, File::create(output)?);
    for copy in 0..copies {
        let mut is_due = false;
        for (number, line) in BufReader::new(File::open(input)?).lines().enumerate() {
            let line = line?;
            let (triple, graph) = line.trim_end_matches("> .").rsplit_once(' ').expect("a graph");
            is_due |= changes && number % 1000 == 0;
            for term in triple.splitn(3, ' ') {
                match term.split_at(1) {
                    ("_", _) => write!(out, "{term}c{copy} ")?,
                    ("\"", rest) if std::mem::take(&mut is_due) => write!(out, "\"new {rest} ")?,
                    _ => write!(out, "{term} ")?,
                }
            }
            writeln!(out, "{graph}/{copy}> .")?;
        }
    }
    out.flush()
}

fn within_256m(name: &str, command: &str, [a, b]: [&Path; 2]) -> Case {
    Case::quadmill(name, &format!("{command} --memory 256M")).arg(a).arg(b)
}

/// The comparisons of two isomorphic crawls, from text.
fn crawl(inputs: [&Path; 2], dir: &Path) {
    let [old, new] = ["old.nq", "new.nq"].map(|name| dir.join(name));
    write_copies(inputs[0], 1, false, &old).and_then(|()| write_copies(inputs[1], 1, true, &new)).expect("two files");
    harness::sync();
    let mut cases = vec![Case::load("load", "--memory 256M", inputs[0], &dir.join("a.qm"))];
    cases.extend(["iso", "diff", "entails"].map(|command| within_256m(command, command, inputs)));
    cases.push(within_256m("diff, a value in 1000 lines changed", "diff", [&old, &new]).exits(1));
    compare("Two crawls", cases);
}

/// Makes a dataset of so many copies of a file.
type Multiply = fn(&Path, usize, &Path) -> std::io::Result<()>;

/// A folder of links, which needs no more of the page cache than one file. Each has its own blank nodes.
fn link_copies(input: &Path, copies: usize, output: &Path) -> std::io::Result<()> {
    std::fs::create_dir(output)?;
    (0..copies)
        .try_for_each(|copy| std::os::unix::fs::symlink(input.canonicalize()?, output.join(format!("{copy}.nq"))))
}

/// `iso` and `diff` of the crawls beside ten times as much.
fn tenfold(inputs: [&Path; 2], multiply: Multiply, dir: &Path) {
    let [a, b, large_a, large_b] = ["a.nq", "b.nq", "large_a.nq", "large_b.nq"].map(|name| dir.join(name));
    for (side, copies, output) in [(0, 1, &a), (1, 1, &b), (0, 10, &large_a), (1, 10, &large_b)] {
        multiply(inputs[side], copies, output).expect("a dataset");
    }
    harness::sync();
    let both = |command| {
        [within_256m(command, command, [&a, &b]), within_256m("ten times as much", command, [&large_a, &large_b])]
    };
    let costs = compare("Larger crawls", ["iso", "diff"].into_iter().flat_map(both).collect());
    let [iso, diff] = [0, 2].map(|case| costs[case + 1].seconds / costs[case].seconds);
    println!("\nThat takes {iso:.1} times as long for iso, and {diff:.1} for diff.");
}
