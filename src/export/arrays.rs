//! The quads as a plain array of IDs, beside a list of the terms.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use super::exporter::Exporter;
use crate::error::{About, Error, Result};
use crate::store::{IdQuad, Store, TermBlock, Unpacker};

impl Exporter {
    /// Writes `quads.npy`, a NumPy array of 64-bit integers with a row for each quad, and
    /// `terms.txt`, whose line `n`, from 1, is the term with ID `n`.
    pub fn npy(&self, store: &Store, dir: impl AsRef<Path>) -> Result<()> {
        // The magic and the length take 10 bytes, and the data must start at a multiple of 64.
        let description = format!("{{'descr': '<i8', 'fortran_order': False, 'shape': ({}, 4), }}", store.totals.quads);
        let header = [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{description:117}\n").as_bytes()].concat();
        self.arrays(store, dir.as_ref(), "quads.npy", &header, |out, quad| {
            out.extend(quad.map(u64::to_le_bytes).as_flattened())
        })
    }

    /// Writes `quads.tsv`, with the four IDs of a quad on each line, and `terms.txt` as for [`npy`](Self::npy).
    pub fn tsv(&self, store: &Store, dir: impl AsRef<Path>) -> Result<()> {
        self.arrays(store, dir.as_ref(), "quads.tsv", b"", |out, [s, p, o, g]| _ = writeln!(out, "{s}\t{p}\t{o}\t{g}"))
    }

    fn arrays(
        &self,
        store: &Store,
        dir: &Path,
        name: &str,
        header: &[u8],
        push_row: fn(&mut Vec<u8>, &IdQuad),
    ) -> Result<()> {
        const PIECE: usize = 8192;
        self.writing(store, dir, |outputs, runtime| {
            outputs.write_into(dir, ["terms.txt", name], self.replace, |[terms_file, quads_file]| {
                // The other array would be left with the terms of another store.
                let other =
                    ["quads.npy", "quads.tsv"].into_iter().find(|other| *other != name && dir.join(other).exists());
                let mut old_terms = other.and_then(|_| File::open(dir.join("terms.txt")).ok());
                let stale = || {
                    Error::Refused(format!(
                        "{}: its {} is from another store; remove that first",
                        dir.display(),
                        other.unwrap_or_default()
                    ))
                };
                runtime.observer.phase("write terms", Some(store.totals.terms));
                let lines = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
                    store.read_terms(block, unpacker, terms)?;
                    runtime.observer.advance(terms.len() as u64);
                    Ok(terms.iter().flat_map(|term| [term, b"\n"]).collect::<Vec<_>>().concat())
                };
                runtime.pool.ordered(store.term_blocks.len(), lines, |text| {
                    let mut old = vec![0; old_terms.as_ref().map_or(0, |_| text.len())];
                    if old_terms.as_mut().is_some_and(|file| file.read_exact(&mut old).is_err() || old != text) {
                        return Err(stale());
                    }
                    terms_file.write_all(&text).about(dir.display())
                })?;
                if old_terms.is_some_and(|mut file| file.read_exact(&mut [0]).is_ok()) {
                    return Err(stale());
                }
                quads_file.write_all(header).about(dir.display())?;
                self.each_batch(store, runtime, |quads| {
                    let rows = |(): &mut (), piece: usize| {
                        let mut out = Vec::with_capacity(32 * PIECE);
                        quads[piece * PIECE..].iter().take(PIECE).for_each(|quad| push_row(&mut out, quad));
                        Ok(out)
                    };
                    runtime.pool.ordered(quads.len().div_ceil(PIECE), rows, |bytes| {
                        quads_file.write_all(&bytes).about(dir.display())
                    })
                })
            })
        })
    }
}
