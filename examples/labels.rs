//! Prints the labels of one language in a dump of any syntax, as a table.
//!
//! `cargo run --release --example labels -- datasets/sample.ttl en`

use std::io::{BufWriter, Write};

use quadmill::{Filter, Parser};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [dump, language] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: labels DUMP LANGUAGE".into());
    };
    let filter = Filter::new().keep_predicate("http://www.w3.org/2000/01/rdf-schema#label")?.keep_language(language)?;
    let mut out = BufWriter::new(std::io::stdout().lock());
    for statement in Parser::new().filter(filter).statements([dump]) {
        let statement = statement?;
        if let (Some(iri), Some(label)) = (statement.subject().iri(), statement.object().value()) {
            writeln!(out, "{iri}\t{}", label.replace(['\t', '\n', '\r'], " "))?;
        }
    }
    Ok(out.flush()?)
}
