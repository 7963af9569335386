//! Other Rust tools, each run as `BENCHMARK --peer NAME FILE`. They print how many statements they saw.

use std::fs::File;

use oxttl::{NQuadsParser, NTriplesParser, TurtleParser};
use rayon::prelude::*;

pub(super) fn run(name: &str, arguments: &[String]) {
    let count = match (name, arguments) {
        ("oxttl-lenient", [path]) => oxttl(path, true),
        ("oxttl-checked", [path]) => oxttl(path, false),
        ("oxrdfxml", [path]) => {
            let file = std::io::BufReader::new(File::open(path).expect("the input opens"));
            oxrdfxml::RdfXmlParser::new().lenient().for_reader(file).filter(Result::is_ok).count()
        }
        ("oxjsonld", [path]) => {
            let file = std::io::BufReader::new(File::open(path).expect("the input opens"));
            oxjsonld::JsonLdParser::new().lenient().for_reader(file).filter(Result::is_ok).count()
        }
        ("oxjsonld-lines", [path]) => {
            let count =
                |line: &str| oxjsonld::JsonLdParser::new().lenient().for_slice(line).filter(Result::is_ok).count();
            std::fs::read_to_string(path).expect("the input opens").par_lines().map(count).sum()
        }
        ("hdt", [path, output]) => hdt(path, output),
        _ => panic!("no peer is named {name}, or it takes other arguments"),
    };
    println!("{count}");
}

/// Builds HDT from N-Triples, and writes it.
fn hdt(path: &str, output: &str) -> usize {
    let hdt = hdt::Hdt::read_nt(std::path::Path::new(path)).expect("the input is N-Triples");
    let mut out = std::io::BufWriter::new(File::create(output).expect("the output opens"));
    hdt.write(&mut out).expect("the output is written");
    std::io::Write::flush(&mut out).expect("the output is written");
    hdt.triples.adjlist_z.len()
}

/// Parses a mapped file on all cores.
fn oxttl(path: &str, lenient: bool) -> usize {
    // SAFETY: nothing changes a benchmark's input while it runs.
    let text = unsafe { memmap2::Mmap::map(&File::open(path).expect("the input opens")) }.expect("the input maps");
    macro_rules! count {
        ($parser:expr) => {
            if lenient { $parser.lenient() } else { $parser }
                .split_slice_for_parallel_parsing(&text, rayon::current_num_threads())
                .into_par_iter()
                .map(|part| part.filter(Result::is_ok).count())
                .sum()
        };
    }
    match path.rsplit('.').next() {
        Some("ttl") => count!(TurtleParser::new()),
        Some("nq") => count!(NQuadsParser::new()),
        _ => count!(NTriplesParser::new()),
    }
}
