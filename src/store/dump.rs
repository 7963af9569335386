//! A store as text.

use std::io::Write;

use super::lookup::Pattern;
use super::quad_block::IdQuad;
use super::reader::Store;
use super::resolve::TermTable;
use super::selection::Selection;
use crate::error::{About, Result};
use crate::output::{FULL_PIECE, PIECE_BYTES, write_pieces};
use crate::rdf::term::push_line;
use crate::resources::Resources;
use crate::sys::Pool;
use crate::terms::Statement;

/// Writes a store as canonical N-Quads, in the order of `LC_ALL=C sort`.
///
/// ```
/// use quadmill::{Dumper, Input, Loader, Store};
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("example.qm");
///
/// let text = b"<x:s> <x:p> \"b\" .\n<x:s>\t<x:p> \"\\u0061\".\n";
/// Loader::default().load([Input::bytes("example.nt", text)], &path)?;
///
/// let mut out = Vec::new();
/// Dumper::new().dump(&Store::open(&path)?, &mut out)?;
/// assert_eq!(out, b"<x:s> <x:p> \"a\" .\n<x:s> <x:p> \"b\" .\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Dumper {
    pub(crate) resources: Resources,
    pub(crate) pattern: Pattern,
}

impl Dumper {
    /// Writes every statement, with the default resources.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the threads, the memory and the observer.
    #[must_use]
    pub fn resources(mut self, resources: Resources) -> Self {
        self.resources = resources;
        self
    }

    /// Writes only the statements that fit `pattern`.
    #[must_use]
    pub fn pattern(self, pattern: Pattern) -> Self {
        Self { pattern, ..self }
    }

    /// Writes the statements to `out`, which needs no buffer, and returns how many they were.
    pub fn dump(&self, store: &Store, mut out: impl Write + Send) -> Result<u64> {
        let (pool, observer, mut written) = (self.resources.pool()?, &self.resources.observer, 0);
        let fits = |quad: &IdQuad| self.pattern.fits(quad);
        let selection = self.begin(store, &fits);
        store.resolve(selection, (&pool, self.resources.workspace()), &mut |quads, terms| {
            write_lines(quads, terms, &pool, &push_line, &mut |text| out.write_all(text).about(OUTPUT))?;
            observer.advance(quads.len() as u64);
            written += quads.len() as u64;
            Ok(())
        })?;
        out.flush().about(OUTPUT)?;
        Ok(written)
    }

    /// Calls `visit` with each statement, on this thread and in order, and returns how many they were.
    /// That is far faster than looking up their terms one by one. An error from `visit` ends it and is returned.
    pub fn for_each(&self, store: &Store, mut visit: impl FnMut(Statement<'_>) -> Result<()>) -> Result<u64> {
        let (pool, fits, mut count) = (self.resources.pool()?, |quad: &IdQuad| self.pattern.fits(quad), 0);
        store.resolve(self.begin(store, &fits), (&pool, self.resources.workspace()), &mut |quads, terms| {
            self.resources.observer.advance(quads.len() as u64);
            count += quads.len() as u64;
            let statement = |terms| Statement::from_terms(terms).ok_or_else(|| store.damaged("a term is not UTF-8"));
            terms.resolve(quads).try_for_each(|terms| visit(statement(terms)?))
        })?;
        Ok(count)
    }

    /// Tells the observer that a dump begins, and returns its quads. `fits` must ask the pattern.
    pub(crate) fn begin<'s>(&self, store: &'s Store, fits: &'s (dyn Fn(&IdQuad) -> bool + Sync)) -> Selection<'s> {
        let is_all = self.pattern == Pattern::default();
        self.resources.observer.phase("dump", is_all.then_some(store.totals.quads));
        Selection { store, blocks: store.blocks_for(self.pattern), keep: (!is_all).then_some(fits) }
    }
}

/// What errors call a writer, which has no name.
pub(crate) const OUTPUT: &str = "the output";

/// Appends a statement to some text.
pub(crate) trait LineFormat: Fn(&mut Vec<u8>, [&[u8]; 4]) + Sync {}
impl<F: Fn(&mut Vec<u8>, [&[u8]; 4]) + Sync> LineFormat for F {}

/// Formats quads from the front of `quads` until a piece is full, and returns it with their number.
fn format_piece(quads: &[IdQuad], terms: &TermTable, format: &impl LineFormat) -> (Vec<u8>, usize) {
    let (mut text, mut done) = (Vec::with_capacity(PIECE_BYTES), 0);
    for line in terms.resolve(quads) {
        format(&mut text, line);
        done += 1;
        if text.len() >= FULL_PIECE {
            break;
        }
    }
    (text, done)
}

/// Formats `quads` on all threads, and hands the text to `write` in order.
pub(crate) fn write_lines(
    quads: &[IdQuad],
    terms: &TermTable,
    pool: &Pool,
    format: &impl LineFormat,
    write: &mut (dyn FnMut(&[u8]) -> Result<()> + Send),
) -> Result<()> {
    write_pieces(quads.len(), pool, |rows| Ok(format_piece(&quads[rows], terms, format)), write)
}
