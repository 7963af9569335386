//! The canonical form of RDFC-1.0. The ground statements of a store are in it already, and in
//! order; the others are labelled, sorted and merged in.

mod algorithm;
mod numbering;
mod rdfc;

use std::io::Write;

use rayon::prelude::*;
use sha2::{Digest, Sha256, Sha384};

pub use algorithm::HashAlgorithm;

use super::comparer::Comparer;
use crate::error::{About, Ending, Error, Result};
use crate::rdf::term::{Kind, blank_nodes, push_line};
use crate::store::{IdQuad, OUTPUT, Selection, Store, TermBlock, write_lines};
use crate::sys::Pool;

/// The statements with blank nodes in canonical form and in order, and each label with its new one.
type Labelled = (Vec<Vec<u8>>, Vec<(String, String)>);

impl Comparer {
    /// Writes the canonical N-Quads of RDFC-1.0. Returns each blank node with its canonical one,
    /// both with their `_:`. Nothing is written unless the labelling succeeds.
    ///
    /// RDFC-1.0 does not define blank nodes inside triple terms, so those are refused.
    pub fn canon(
        &self,
        store: &Store,
        algorithm: HashAlgorithm,
        mut out: impl Write + Send,
    ) -> Result<Vec<(String, String)>> {
        let (pool, first_blank) = (self.resources.pool()?, store.first_id_of(Kind::Blank)?);
        let has_blank = |quad: &IdQuad| quad.iter().any(|id| *id >= first_blank);
        let (lines, mapping) = self.label(store, first_blank, &has_blank, algorithm, &pool)?;
        self.resources.observer.phase("write", Some(store.totals.quads));
        let (mut lines, mut merged, is_ground) =
            (lines.into_iter().peekable(), Vec::new(), |quad: &IdQuad| !has_blank(quad));
        let ground = Selection { keep: Some(&is_ground), ..store.all() };
        store.resolve(ground, (&pool, self.resources.workspace()), &mut |quads, terms| {
            self.resources.observer.advance(quads.len() as u64);
            write_lines(quads, terms, &pool, &push_line, &mut |text| {
                let last = &text[memchr::memrchr(b'\n', &text[..text.len() - 1]).map_or(0, |end| end + 1)..];
                if lines.peek().is_none_or(|line| **line > *last) {
                    return out.write_all(text).about(OUTPUT);
                }
                merged.clear();
                let mut start = 0;
                for end in memchr::memchr_iter(b'\n', text) {
                    while let Some(line) = lines.next_if(|line| **line < text[start..=end]) {
                        merged.extend(line);
                    }
                    merged.extend_from_slice(&text[start..=end]);
                    start = end + 1;
                }
                out.write_all(&merged).about(OUTPUT)
            })
        })?;
        let mut out = std::io::BufWriter::with_capacity(256 << 10, out);
        lines.try_for_each(|line| out.write_all(&line)).and_then(|()| out.flush()).about(OUTPUT)?;
        Ok(mapping)
    }

    /// The digest of the canonical N-Quads, in hexadecimal. `algorithm` serves for both.
    pub fn canon_hash(&self, store: &Store, algorithm: HashAlgorithm) -> Result<String> {
        struct Hashing<D>(D);
        impl<D: Digest> Write for Hashing<D> {
            fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                self.0.update(bytes);
                Ok(bytes.len())
            }

            fn flush(&mut self) -> std::io::Result<()> {
                Ok(())
            }
        }
        fn hex<D: Digest + Send>(write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>) -> Result<String> {
            let mut hashing = Hashing(D::new());
            write(&mut hashing)?;
            Ok(hashing.0.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
        }
        let write = |out: &mut (dyn Write + Send)| self.canon(store, algorithm, out).map(drop);
        match algorithm {
            HashAlgorithm::Sha256 => hex::<Sha256>(write),
            HashAlgorithm::Sha384 => hex::<Sha384>(write),
        }
    }

    fn label(
        &self,
        store: &Store,
        first_blank: u64,
        has_blank: &(dyn Fn(&IdQuad) -> bool + Sync),
        algorithm: HashAlgorithm,
        pool: &Pool,
    ) -> Result<Labelled> {
        self.resources.observer.phase("label", None);
        let mut refused = false;
        store.each_term_of(Kind::Triple, |term| refused |= blank_nodes(term).next().is_some())?;
        if refused {
            return Err(Error::refused(&store.name, Ending::NOT_IN_RDFC));
        }
        let (mut labels, mut texts) = (TermBlock::default(), TermBlock::default());
        store.each_term_of(Kind::Blank, |term| labels.push(term))?;
        if labels.len() > 0 {
            store.resolve(
                Selection { keep: Some(has_blank), ..store.all() },
                (pool, self.resources.workspace()),
                &mut |quads, terms| {
                    terms.resolve(quads).flatten().for_each(|term| texts.push(term));
                    Ok(())
                },
            )?;
        }
        if texts.len() >= 1 << 31 || store.ids().end - first_blank != labels.len() as u64 {
            return Err(Error::Refused(format!("{}: too many statements have blank nodes", store.name)));
        }
        let statement = |index: usize| {
            let terms = [0, 1, 2, 3].map(|at| texts.get(4 * index + at));
            rdfc::Statement {
                terms,
                nodes: terms.map(|term| (Kind::of(term) == Kind::Blank).then(|| labels.rank(term) as u32)),
            }
        };
        let statements: Vec<_> = pool.install(|| (0..texts.len() / 4).into_par_iter().map(statement).collect());
        let label_of = |node: u32| String::from_utf8_lossy(labels.get(node as usize)).into_owned();
        let mut work = self.begin_search(&[statements.len() as u64])?;
        let numbers = numbering::number(&statements, (labels.len(), &label_of), algorithm, pool, &mut work)?;
        let named = labels
            .iter()
            .zip(numbers)
            .map(|(label, number)| Ok((store.text(label)?.to_owned(), format!("_:c14n{number}"))));
        let mapping = named.collect::<Result<Vec<_>>>()?;
        let line = |rdfc::Statement { terms, nodes }: &rdfc::Statement<'_>| {
            let mut line = Vec::new();
            push_line(
                &mut line,
                [0, 1, 2, 3].map(|at| nodes[at].map_or(terms[at], |node| mapping[node as usize].1.as_bytes())),
            );
            line
        };
        let mut lines: Vec<_> = pool.install(|| statements.par_iter().map(line).collect());
        pool.install(|| lines.par_sort_unstable());
        Ok((lines, mapping))
    }
}
