//! Builds a store from a table with tabs: a row for each thing, its IRI first, under a heading of predicates.
//!
//! `cargo run --release --example from_table -- datasets/sample.tsv table.qm`

use std::error::Error;
use std::io::{BufRead, BufReader};

use quadmill::{Loader, Statement, TermBuf};

fn main() -> Result<(), Box<dyn Error>> {
    let [table, output] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: from_table TABLE.tsv OUT.qm".into());
    };
    let mut rows = BufReader::new(std::fs::File::open(table)?).lines();
    let heading = rows.next().ok_or("the table is empty")??;
    let predicates = heading.split('\t').skip(1).map(TermBuf::iri).collect::<Result<Vec<_>, _>>()?;

    let loaded = Loader::default().build::<Box<dyn Error>>(output, |store| {
        for row in rows {
            let row = row?;
            if row.split('\t').count() > 1 + predicates.len() {
                return Err(format!("this row is longer than the heading: {row}").into());
            }
            let mut cells = row.split('\t');
            let subject = TermBuf::iri(cells.next().unwrap_or_default())?;
            for (predicate, cell) in predicates.iter().zip(cells).filter(|(_, cell)| !cell.is_empty()) {
                store.add(Statement::new(&subject, predicate, &TermBuf::string(cell), None))?;
            }
        }
        Ok(())
    })?;
    println!("{output}: {} statements", loaded.info.quads);
    Ok(())
}
