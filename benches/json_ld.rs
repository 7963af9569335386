//! JSON-LD beside the same statements as N-Triples, and beside oxjsonld.
//!
//! `cargo bench --bench json_ld -- DOCUMENT RECORDS`, where both hold the same statements

mod harness;

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use harness::{Case, compare};
use quadmill::{Converter, Format, Parser};

fn convert(input: &Path, to: Format, output: &Path) -> u64 {
    let out = BufWriter::new(File::create(output).expect("a file"));
    Converter::new(Parser::new(), to).convert([input], out).expect("it converts").statements
}

fn main() {
    let Some(arguments) = harness::arguments() else { return };
    let [document, records] = &arguments[..] else { panic!("name a document and its records") };
    let scratch = harness::scratch();
    let [lines, expanded, store] = ["lines.nt", "expanded.jsonld", "store.qm"].map(|name| scratch.path().join(name));
    let statements = convert(document, Format::NTriples, &lines);
    convert(&lines, Format::JsonLd, &expanded);
    harness::sync();
    harness::forget_own_peak();
    let cases = vec![
        Case::load("load, as N-Triples", "", &lines, &store),
        Case::load("load, one document", "", document, &store),
        Case::load("load, one on each line", "", records, &store),
        Case::load("load, expanded", "", &expanded, &store),
        Case::load("load --memory 128M, one document", "--memory 128M", document, &store),
        Case::load("load --memory 128M, one on each line", "--memory 128M", records, &store),
        Case::load("load --memory 128M, expanded", "--memory 128M", &expanded, &store),
        Case::quadmill("validate, one document", "validate").arg(document),
        Case::quadmill("validate, one on each line", "validate").arg(records),
        Case::peer("oxjsonld, one document, on one core", "oxjsonld", document),
        Case::peer("oxjsonld, by lines, on all cores", "oxjsonld-lines", records),
        Case::peer("oxjsonld, expanded, on one core", "oxjsonld", &expanded),
    ];
    compare(&format!("{}, {statements} statements", document.display()), cases);
}
