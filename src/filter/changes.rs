//! New IRIs, nodes for triple terms, and IRIs for blank nodes, in the statements of one chunk.

use std::io::Write;

use twox_hash::XxHash3_128;

use super::options::Filter;
use crate::error::{Error, Result, excerpt};
use crate::rdf::term::{Kind, leaves, rdf, split_literal, xsd};
use crate::syntax::{Batch, Rules, Span, canonical_term};

pub(super) const TYPE: &[u8] = rdf!("type").as_bytes();
pub(super) const FORM: &[u8] = rdf!("PropositionForm").as_bytes();
const PARTS: [&str; 3] =
    [rdf!("propositionFormSubject"), rdf!("propositionFormPredicate"), rdf!("propositionFormObject")];

pub(super) struct Changer<'c> {
    filter: &'c Filter,
    rules: &'c Rules,
    text: &'c [u8],
    /// A copy of the scratch space as the parser has left it.
    old_scratch: &'c [u8],
    scratch: &'c mut Vec<u8>,
    /// [`TYPE`], [`FORM`] and the [`PARTS`], once they are needed.
    vocabulary: Option<[Span; 5]>,
}

/// Changes the statements of `batch`, which was read from `text`. Returns whether it has encoded a triple term.
pub(super) fn change(filter: &Filter, rules: &Rules, text: &[u8], batch: &mut Batch) -> Result<bool> {
    let (old_scratch, old_quads) = (batch.scratch.clone(), batch.quads.clone());
    let Batch { quads, scratch, .. } = batch;
    let mut changer = Changer { filter, rules, text, old_scratch: &old_scratch, scratch, vocabulary: None };
    let mut before = [[Span::NONE; 4]; 2];
    quads.clear();
    for quad in &old_quads {
        let is_encoded = filter.triple_terms_as_nodes && Kind::of(changer.old(quad[2])) == Kind::Triple;
        let mut new = *quad;
        for place in (0..4).filter(|place| quad[*place] != Span::NONE && !(is_encoded && *place == 2)) {
            // Without this, a long subject would be copied for each of its statements.
            new[place] = if quad[place] == before[0][place] { before[1][place] } else { changer.term(quad[place])? };
        }
        if is_encoded {
            changer.encode(new, quads)?;
        } else {
            quads.push(new);
        }
        before = [*quad, new];
    }
    Ok(changer.vocabulary.is_some())
}

impl<'c> Changer<'c> {
    fn old(&self, span: Span) -> &'c [u8] {
        span.of(self.text, self.old_scratch)
    }

    fn any(&self, span: Span) -> &[u8] {
        span.of(self.text, self.scratch)
    }

    fn end(&self) -> usize {
        self.text.len() + self.scratch.len()
    }

    fn add(&mut self, parts: &[&[u8]]) -> Span {
        let start = self.end();
        parts.iter().for_each(|part| self.scratch.extend_from_slice(part));
        Span::new(start, self.end())
    }

    #[inline]
    fn term(&mut self, span: Span) -> Result<Span> {
        let (term, start) = (self.old(span), self.end());
        if Kind::of(term) != Kind::Triple {
            return Ok(self.leaf(term)?.unwrap_or(span));
        }
        let mut copied = 0;
        for leaf in leaves(term) {
            self.add(&[&term[copied..leaf.start]]);
            copied = if self.leaf(&term[leaf.clone()])?.is_some() { leaf.end } else { leaf.start };
        }
        Ok(Span::new(start, self.add(&[&term[copied..]]).end))
    }

    /// Adds the new text of a term that is no triple term, if it changes.
    #[inline]
    fn leaf(&mut self, term: &[u8]) -> Result<Option<Span>> {
        let filter = self.filter;
        let (before, iri) = match term {
            [b'_', _, label @ ..] => {
                return filter.skolem_start.as_ref().map(|start| self.skolem_iri(start, label)).transpose();
            }
            [b'<', iri @ .., b'>'] => (&[][..], iri),
            [.., b'>'] if !filter.rewrites.is_empty() => {
                let length = split_literal(term).0.len() + 4;
                (&term[..length], &term[length + 1..term.len() - 1])
            }
            _ => return Ok(None),
        };
        let Some([old, new]) = filter.rewrite_of(iri) else { return Ok(None) };
        let span = self.add(&[before, b"<", new.as_bytes(), &iri[old.len()..], b">"]);
        self.check_strictly("--rewrite", Span::new(span.start + before.len(), span.end))?;
        let datatype = if before.is_empty() { &[] } else { &self.any(span)[before.len()..] };
        if [rdf!("langString"), rdf!("dirLangString")].map(str::as_bytes).contains(&datatype) {
            let [term, datatype] = [term, datatype].map(String::from_utf8_lossy);
            return Err(Error::Refused(format!(
                "--rewrite gives {term} the datatype {datatype}, which needs a language tag"
            )));
        }
        // A canonical string has no datatype.
        let cut = if datatype == xsd!("string").as_bytes() { datatype.len() + 2 } else { 0 };
        self.scratch.truncate(self.scratch.len() - cut);
        Ok(Some(Span::new(span.start, span.end - cut)))
    }

    fn skolem_iri(&mut self, start: &str, label: &[u8]) -> Result<Span> {
        let document = if self.rules.shares_labels { &[] } else { self.rules.stem.digest() };
        let iri = self.add(&[b"<", start.as_bytes(), document, label, b">"]);
        self.check_strictly("--skolemize", iri).map(|()| iri)
    }

    /// In the strict mode, holds an IRI that `option` has made to the rules for those that are read.
    #[inline]
    fn check_strictly(&self, option: &str, iri: Span) -> Result<()> {
        if !self.rules.strict {
            return Ok(());
        }
        let iri = self.any(iri);
        canonical_term(iri, self.rules, &mut Vec::new()).map(drop).map_err(|reason| {
            Error::Refused(format!("{option} gives {}: {reason}", excerpt(&String::from_utf8_lossy(iri))))
        })
    }

    /// Adds a statement whose object is a triple term, and only that is not changed yet, with the
    /// four for each level. A node is named by a digest of its triple and graph, so no thread needs to ask another.
    fn encode(&mut self, [subject, predicate, object, graph]: [Span; 4], quads: &mut Vec<[Span; 4]>) -> Result<()> {
        let [is_a, form, parts @ ..] = match self.vocabulary {
            Some(vocabulary) => vocabulary,
            None => {
                let terms = [TYPE, FORM, PARTS[0].as_bytes(), PARTS[1].as_bytes(), PARTS[2].as_bytes()];
                let vocabulary = terms.map(|term| self.add(&[term]));
                *self.vocabulary.insert(vocabulary)
            }
        };
        let spans = leaves(self.old(object)).map(|leaf| Span::new(object.start + leaf.start, object.start + leaf.end));
        let spans = spans.map(|span| self.term(span)).collect::<Result<Vec<_>>>()?;
        let (first, mut inner) = (quads.len(), spans[spans.len() - 1]);
        quads.push([subject, predicate, object, graph]);
        for [subject, predicate] in spans.as_chunks().0.iter().rev() {
            let triple = [*subject, *predicate, inner];
            let digest =
                XxHash3_128::oneshot(&[graph, *subject, *predicate, inner].map(|span| self.any(span)).join(&b' '));
            let start = self.end();
            _ = match &self.filter.skolem_start {
                None => write!(self.scratch, "_:qm-t{digest:032x}"),
                Some(start) => write!(self.scratch, "<{start}qm-t{digest:032x}>"),
            };
            inner = Span::new(start, self.end());
            self.check_strictly("--skolemize", inner)?;
            quads.push([inner, is_a, form, graph]);
            quads.extend(parts.into_iter().zip(triple).map(|(part, term)| [inner, part, term, graph]));
        }
        quads[first][2] = inner;
        Ok(())
    }
}
