//! RDF/XML beside the same statements as N-Triples, and beside other parsers. Needs rapper.
//!
//! `cargo bench --bench xml -- FILE`

mod harness;

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;

use harness::{Case, compare};
use quadmill::{Converter, Format, Input, Parser, Resources};

const FILES: usize = 24_000;

fn convert(input: Input<'_>, to: Format, output: &Path) -> u64 {
    let converter = Converter::new(Parser::new().resources(Resources::new().threads(1)), to);
    converter.convert([input], File::create(output).expect("a file")).expect("it converts").statements
}

/// Writes the statements of `lines` as RDF/XML, in files of equal parts.
fn write_folder(lines: &Path, statements: usize, folder: &Path) {
    let mut lines = BufReader::new(File::open(lines).expect("the lines open"));
    fs::create_dir(folder).expect("a folder");
    for number in 0..FILES {
        let mut text = Vec::new();
        for _ in number * statements / FILES..(number + 1) * statements / FILES {
            lines.read_until(b'\n', &mut text).expect("a line");
        }
        convert(Input::bytes("a.nt", &text), Format::RdfXml, &folder.join(format!("{number:05}.rdf")));
    }
}

fn main() {
    let Some(arguments) = harness::arguments() else { return };
    let (input, scratch) = (&arguments[0], harness::scratch());
    let [lines, verbose, folder, store] =
        ["lines.nt", "verbose.rdf", "folder", "store.qm"].map(|name| scratch.path().join(name));
    let statements = convert(Input::path(input), Format::NTriples, &lines);
    // Our writer is Oxigraph's, which declares a namespace on every element.
    convert(Input::path(&lines), Format::RdfXml, &verbose);
    write_folder(&lines, statements as usize, &folder);
    harness::sync();
    harness::forget_own_peak();
    let cases = vec![
        Case::load("load, as N-Triples", "", &lines, &store),
        Case::load("load", "", input, &store),
        Case::load("load, xmlns on every element", "", &verbose, &store),
        Case::load("load, as 24,000 files", "", &folder, &store),
        Case::load("load --memory 128M", "--memory 128M", input, &store),
        Case::quadmill("validate", "validate").arg(input),
        Case::new("rapper, counts on one core", "rapper", "--quiet --count --input rdfxml --feature noNet").arg(input),
        Case::peer("oxrdfxml, lenient, on one core", "oxrdfxml", input),
    ];
    compare(&format!("{}, {statements} statements", input.display()), cases);
}
