//! A filter at work in one reading.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::changes::{FORM, TYPE, change};
use super::options::Filter;
use crate::error::{Error, Result};
use crate::resources::{Reservation, Resources};
use crate::syntax::{Batch, Rules, Span};

pub(crate) struct Sieve<'f> {
    filter: &'f Filter,
    has_encoded: AtomicBool,
    /// Whether an input has a node of the encoding.
    has_forms: AtomicBool,
    _values: Option<Reservation>,
}

/// Whether an object has no language tag, or one in `ranges`.
#[inline(always)]
fn has_language(object: &[u8], ranges: &[String]) -> bool {
    if object[0] != b'"' || matches!(object[object.len() - 1], b'"' | b'>') {
        return true;
    }
    let tag = object.rsplit(|byte| *byte == b'@').next().unwrap_or_default();
    ranges.iter().any(|range| {
        matches!(tag.get(range.len()), None | Some(b'-'))
            && tag.len() >= range.len()
            && range.bytes().zip(tag).all(|(a, b)| a == *b)
    })
}

/// Keeps the statements whose term at `place` passes. Unlike `Vec::retain`, it has the test inlined.
#[inline(always)]
fn retain(quads: &mut Vec<[Span; 4]>, place: usize, passes: impl Fn(Span) -> bool) {
    let mut kept = 0;
    for index in 0..quads.len() {
        if passes(quads[index][place]) {
            quads[kept] = quads[index];
            kept += 1;
        }
    }
    quads.truncate(kept);
}

impl<'f> Sieve<'f> {
    pub(crate) fn new(filter: &'f Filter, resources: &Resources) -> Self {
        filter.doubts.iter().for_each(|doubt| resources.observer.warning(doubt));
        // A reservation counts as a decoder, so a few values go without.
        let _values =
            Some(filter.bytes()).filter(|bytes| *bytes > 1 << 20).map(|bytes| resources.reservations.reserve(bytes));
        Self { filter, has_encoded: AtomicBool::new(false), has_forms: AtomicBool::new(false), _values }
    }

    /// Drops and changes statements of `batch`, which was read from `text`. Returns how many it has dropped.
    pub(crate) fn sift(&self, rules: &Rules, text: &[u8], batch: &mut Batch) -> Result<u64> {
        let (filter, before) = (self.filter, batch.quads.len());
        let term = |span: Span| span.of(text, &batch.scratch);
        for test in &filter.tests {
            retain(
                &mut batch.quads,
                test.place,
                #[inline(always)]
                |span| test.set.contains(term(span)) == test.keeps,
            );
        }
        if !filter.languages.is_empty() {
            retain(&mut batch.quads, 2, |span| has_language(term(span), &filter.languages));
        }
        let dropped = before - batch.quads.len();
        let is_form = |quad: &[Span; 4]| {
            term(quad[0]).starts_with(b"_")
                && filter.becomes(term(quad[2]), FORM)
                && filter.becomes(term(quad[1]), TYPE)
        };
        if filter.triple_terms_as_nodes && batch.quads.iter().any(is_form) {
            self.has_forms.store(true, Relaxed);
        }
        if filter.changes_terms() && change(filter, rules, text, batch)? {
            self.has_encoded.store(true, Relaxed);
        }
        Ok(dropped as u64)
    }

    /// To be called once all is read.
    pub(crate) fn check(&self) -> Result<()> {
        if self.has_encoded.load(Relaxed) && self.has_forms.load(Relaxed) {
            let reason = "--triple-terms-as: the input has triple terms and also blank nodes of the type rdf:PropositionForm, \
                          which could not be told apart afterwards; encode each source by itself, and merge the results";
            return Err(Error::Refused(reason.to_owned()));
        }
        Ok(())
    }
}
