//! Counts, by predicate, what a new release of a dataset has removed and added. Either may be RDF or a store.
//!
//! `cargo run --release --example changes -- datasets/sample.nt datasets/sample.ttl`

use std::collections::BTreeMap;

use quadmill::{Comparer, Dumper, ErrorKind, Loader, Store};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [old, new] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: changes OLD NEW".into());
    };
    let (loader, dir) = (Loader::default(), tempfile::tempdir()?);
    let (old, new) = (loader.open(old)?, loader.open(new)?);
    let diff = match Comparer::new().diff(&old, &new) {
        Err(error) if error.kind() == ErrorKind::Undecided => return Err("the blank nodes are too much alike".into()),
        diff => diff?,
    };
    let sides = ["removed.qm", "added.qm"].map(|name| dir.path().join(name));
    diff.save_removed(&loader, &sides[0])?;
    diff.save_added(&loader, &sides[1])?;

    let mut counts = BTreeMap::<String, [u64; 2]>::new();
    for (side, path) in sides.iter().enumerate() {
        Dumper::new().for_each(&Store::open(path)?, |statement| {
            counts.entry(statement.predicate.to_owned()).or_default()[side] += 1;
            Ok(())
        })?;
    }
    for (predicate, [removed, added]) in counts {
        println!("-{removed}\t+{added}\t{predicate}");
    }
    Ok(())
}
