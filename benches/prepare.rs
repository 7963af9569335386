//! Filters, subsets, splits and the writers, each beside what it may cost. `gzip` needs pigz.
//!
//! `cargo bench --bench prepare -- (filter | stores | writers | gzip) FILE`, where FILE is N-Triples

mod harness;

use std::path::Path;

use harness::{Case, compare};

const LABEL: &str = "http://www.w3.org/2000/01/rdf-schema#label";
const TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

fn main() {
    let Some(arguments) = harness::arguments() else { return };
    let scratch = harness::scratch();
    let (dir, store) = (scratch.path(), scratch.path().join("a.qm"));
    match (arguments[0].to_str(), &arguments[1..]) {
        (Some("filter"), [input]) => filter(input),
        (Some("stores"), [input]) => stores(input, &store, dir),
        (Some("writers"), [input]) => writers(input),
        (Some("gzip"), [input]) => gzip(input, &store, dir),
        _ => panic!("expected filter, stores, writers or gzip, and FILE"),
    }
}

fn filter(input: &Path) {
    let cases = [
        ("validate", "validate".to_owned()),
        ("convert, the labels", format!("convert --keep-predicate {LABEL}")),
        ("convert, the labels in two languages", format!("convert --keep-predicate {LABEL} --keep-language en,de")),
        ("convert, all but the labels", format!("convert --drop-predicate {LABEL}")),
        ("convert, all", "convert".to_owned()),
        ("convert, https for http", "convert --rewrite http:// https://".to_owned()),
        ("convert, skolemized", "convert --skolemize urn:genid:".to_owned()),
    ];
    compare("Filters", cases.iter().map(|(name, words)| Case::quadmill(name, words).arg(input)).collect());
}

fn stores(input: &Path, store: &Path, dir: &Path) {
    let on_store =
        |name: &str, words: &str, output: &str| Case::quadmill(name, words).arg(store).output(dir.join(output));
    let subsets = [
        Case::load("load", "", input, store),
        on_store("subset: all with a label", &format!("subset --having {LABEL} *"), "b.qm"),
        on_store("the same, two hops", &format!("subset --having {LABEL} * --hops 2"), "b.qm"),
        on_store("subset: all with a type", &format!("subset --having {TYPE} *"), "b.qm"),
        on_store("subset: all", "subset --subject * --subject _:*", "b.qm"),
        on_store("the same at 64M", "subset --subject * --subject _:* --memory 64M", "b.qm"),
    ];
    compare("Subsets", subsets.into());
    let splits = [
        on_store("dump to a file", "dump", "a.nq"),
        on_store("split into 8", "split --files 8", "parts"),
        on_store("split into files of 10M", "split --size 10M", "parts"),
        on_store("dump at 128M", "dump --memory 128M", "a.nq"),
        on_store("split into 8 at 128M", "split --files 8 --memory 128M", "parts"),
    ];
    compare("Splits", splits.into());
}

fn writers(input: &Path) {
    let convert = |to| Case::quadmill(to, &format!("convert --to {to}")).arg(input);
    compare("convert", ["nt", "ttl", "jsonld", "rdfxml"].map(convert).into());
}

fn gzip(input: &Path, store: &Path, dir: &Path) {
    Case::load("load", "", input, store).run();
    let script = "set -o pipefail; \"$0\" dump -q \"$1\" | pigz > \"$2\"";
    let piped = Case::new("dump | pigz", "bash", "-c").arg(script).arg(env!("CARGO_BIN_EXE_quadmill"));
    let dump = |name| Case::quadmill(name, "dump --force").arg(store).arg("-o").arg(dir.join(name));
    compare("Compression", vec![piped.arg(store).arg(dir.join("piped.gz")), dump("a.nq.gz"), dump("a.nq.zst")]);
    println!(
        "\npigz wrote {:.1} MB, and dump {:.1}.",
        harness::megabytes(&dir.join("piped.gz")),
        harness::megabytes(&dir.join("a.nq.gz"))
    );
}
