//! One N-Triples file in the shapes that dumps are published in.
//!
//! `cargo bench --bench inputs -- members FILE | files FILE | graphs FILE | busy FILE`

mod harness;

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use flate2::write::GzEncoder;
use harness::{Case, compare};
use serde_json::Value;

const FILES: usize = 24_000;
const FILE_BYTES: u64 = 4 << 10;
const GRAPH_BYTES: u64 = 700_000;

fn main() {
    let Some(arguments) = harness::arguments() else { return };
    let scratch = harness::scratch();
    match (arguments[0].to_str(), &arguments[1..]) {
        (Some("members"), [input]) => members(input, scratch.path()),
        (Some("files"), [input]) => files(input, scratch.path()),
        (Some("graphs"), [input]) => graphs(input, scratch.path()),
        (Some("busy"), [input]) => busy(input, scratch.path()),
        _ => panic!("expected members, files, graphs or busy, and a file"),
    }
}

/// The file in pieces of whole lines, each just over `size` bytes.
fn pieces(input: &Path, size: u64) -> impl Iterator<Item = Vec<u8>> {
    let mut lines = BufReader::new(File::open(input).expect("the input opens"));
    std::iter::from_fn(move || {
        let mut piece = Vec::new();
        lines
            .by_ref()
            .take(size)
            .read_to_end(&mut piece)
            .and_then(|_| lines.read_until(b'\n', &mut piece))
            .expect("text");
        (!piece.is_empty()).then_some(piece)
    })
}

/// The members end within lines.
fn as_gzip(input: &Path, members: u64, dir: &Path) -> PathBuf {
    let (mut text, path) = (File::open(input).expect("the input opens"), dir.join(format!("{members}.nt.gz")));
    let (size, out) = (text.metadata().expect("a file").len().div_ceil(members), File::create(&path).expect("a file"));
    for _ in 0..members {
        let mut member = GzEncoder::new(&out, flate2::Compression::default());
        std::io::copy(&mut Read::by_ref(&mut text).take(size), &mut member)
            .and_then(|_| member.finish())
            .expect("a member");
    }
    path
}

/// The start of the input as a folder of small files, and as one file.
fn as_folder(input: &Path, dir: &Path) -> [PathBuf; 2] {
    let [folder, joined] = ["folder", "joined.nt"].map(|name| dir.join(name));
    let mut out = fs::create_dir(&folder).and_then(|()| File::create(&joined)).expect("a folder and a file");
    for (number, piece) in pieces(input, FILE_BYTES).take(FILES).enumerate() {
        fs::write(folder.join(format!("{number:05}.nt")), &piece).and_then(|()| out.write_all(&piece)).expect("a file");
    }
    [folder, joined]
}

fn as_graphs(input: &Path, size: u64, dir: &Path) -> PathBuf {
    let path = dir.join(format!("{size}.trig"));
    let mut out = BufWriter::new(File::create(&path).expect("a file"));
    for (number, piece) in pieces(input, size).enumerate() {
        out.write_all(&[format!("<x:{number}> {{\n").as_bytes(), &piece, b"}\n"].concat()).expect("a graph");
    }
    out.flush().expect("a file");
    path
}

fn as_tar(input: &Path, dir: &Path) -> PathBuf {
    let path = dir.join("one.tar");
    let mut archive = tar::Builder::new(File::create(&path).expect("a file"));
    archive.append_path_with_name(input, "dump.nt").and_then(|()| archive.finish()).expect("an archive");
    path
}

fn validate(name: &str, input: &Path) -> Case {
    Case::quadmill(name, "validate").arg(input)
}

fn members(input: &Path, dir: &Path) {
    let [one, many] = [1, 16].map(|members| as_gzip(input, members, dir));
    compare("gzip members", vec![validate("validate, one member", &one), validate("validate, 16 members", &many)]);
}

fn files(input: &Path, dir: &Path) {
    let ([folder, joined], store) = (as_folder(input, dir), dir.join("store.qm"));
    let cases =
        vec![Case::load("load one file", "", &joined, &store), Case::load("load 24,000 files", "", &folder, &store)];
    compare("Small files", cases);
}

fn graphs(input: &Path, dir: &Path) {
    let [small, large] = [GRAPH_BYTES / 100, GRAPH_BYTES].map(|size| as_graphs(input, size, dir));
    compare("TriG", vec![validate("validate, graphs of 7 KB", &small), validate("validate, graphs of 700 KB", &large)]);
}

/// What `quadmill bench` says of each shape at 16 threads.
fn busy(input: &Path, dir: &Path) {
    let [folder, joined] = as_folder(input, dir);
    let shapes = [
        ("one file", vec![input.to_owned()], ""),
        ("one file, --memory 256M", vec![input.to_owned()], "--memory 256M"),
        ("a file and a folder", vec![input.to_owned(), folder.clone()], ""),
        ("two files", vec![input.to_owned(), joined], ""),
        ("16 gzip members", vec![as_gzip(input, 16, dir)], ""),
        ("TriG, graphs of 700 KB", vec![as_graphs(input, GRAPH_BYTES, dir)], ""),
        ("a tar of one member", vec![as_tar(input, dir)], ""),
        ("24,000 files", vec![folder], ""),
    ];
    harness::sync();
    let rounds = std::env::var("ROUNDS").unwrap_or_else(|_| "3".to_owned());
    println!("| Input | Runnable in `validate` | `convert` | `load` | Serial share of a load |\n|---|--:|--:|--:|--:|");
    for (name, inputs, options) in shapes {
        let mut bench = Command::new(env!("CARGO_BIN_EXE_quadmill"));
        bench
            .args(["bench", "--quiet", "--json", "--threads", "16", "--runs", &rounds])
            .args(options.split_whitespace());
        let output = bench.arg("--temp-dir").arg(dir).args(inputs).output().expect("the command runs");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let report: Value = serde_json::from_slice(&output.stdout).expect("JSON");
        let [validate, convert, load] = ["validate", "convert", "load"].map(|work| {
            let mut rows = report["rows"].as_array().expect("rows").iter().filter(|row| row["work"] == work);
            rows.find_map(|row| row["runnable_workers"].as_f64()).expect("a count")
        });
        let serial = 100.0 * report["serial_fraction"].as_f64().expect("a share");
        println!("| {name} | {validate:.1} | {convert:.1} | {load:.1} | {serial:.1}% |");
    }
}
