//! Writing the statements of other parsers as lines of N-Quads.

use std::io::Write;

use ahash::{AHashMap, AHashSet};
use oxrdf::{BlankNodeRef, GraphNameRef, QuadRef, TermRef};

use super::failure::{Adapted, Failure, Position};
use crate::rdf::term::{push_char, push_string};
use crate::scan::class::{Class, IriStop};
use crate::syntax::Rules;

/// Stands in for a missing base, so that a relative IRI reaches the line parser, which reports it.
pub(super) const NO_BASE: &str = "x-no-base://quadmill/";

/// Gets each statement as a line, and about where in the document it ended.
pub(crate) type Emit<'e> = &'e mut dyn FnMut(&[u8], Position) -> crate::error::Result<()>;

/// Appends an IRI so that the line parser sees just these characters, and refuses or repairs the forbidden ones.
pub(super) fn push_iri(out: &mut Vec<u8>, iri: &str) {
    out.push(b'<');
    // What resolved to the stand-in's scheme alone was relative too.
    let relative = [NO_BASE, "x-no-base:"].iter().find_map(|base| iri.strip_prefix(base));
    for c in relative.unwrap_or(iri).chars() {
        match u8::try_from(c) {
            Ok(byte) if IriStop::contains(byte) => _ = write!(out, "\\u{byte:04X}"),
            _ => push_char(out, c),
        }
    }
    out.push(b'>');
}

/// Appends a language tag. What no tag can hold becomes a character that the line parser refuses.
pub(super) fn push_language(out: &mut Vec<u8>, tag: &str) {
    out.push(b'@');
    out.extend(
        tag.replace("--", "-!")
            .bytes()
            .map(|byte| if byte.is_ascii_alphanumeric() || b"-_".contains(&byte) { byte } else { b'!' }),
    );
}

pub(super) fn graph_term(name: GraphNameRef<'_>) -> Option<TermRef<'_>> {
    match name {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        GraphNameRef::BlankNode(node) => Some(node.into()),
        GraphNameRef::DefaultGraph => None,
    }
}

/// Writes statements as lines.
pub(super) struct Lines<'l> {
    pub(super) rules: &'l Rules,
    emit: Emit<'l>,
    pub(super) line: Vec<u8>,
    /// The crates label unnamed nodes at random, so those are numbered as they first occur.
    numbers: AHashMap<u128, usize>,
    /// The written labels that are hexadecimal numbers, as those random ones are.
    pub(super) written: AHashSet<u128>,
}

impl<'l> Lines<'l> {
    pub(super) fn new(rules: &'l Rules, emit: Emit<'l>) -> Self {
        Self { rules, emit, line: Vec::new(), numbers: AHashMap::new(), written: AHashSet::new() }
    }

    pub(super) fn base(&self) -> Option<&str> {
        self.rules.base.as_ref().map(|base| base.as_str())
    }

    pub(super) fn push_generated(&mut self, number: usize) {
        self.line.extend_from_slice(b"_:");
        self.line.extend_from_slice(self.rules.stem.get());
        let _ = write!(self.line, "b{number}");
    }

    /// A label that N-Quads cannot hold is written in hexadecimal, so that it is the same in every document.
    pub(super) fn push_label(&mut self, label: &str) {
        if BlankNodeRef::new(label).is_ok() && !label.contains(':') {
            _ = write!(self.line, "_:{label}");
        } else {
            _ = write!(self.line, "_:qm-hex-");
            label.bytes().for_each(|byte| _ = write!(self.line, "{byte:02x}"));
        }
    }

    pub(super) fn push_term(&mut self, term: TermRef<'_>) {
        match term {
            TermRef::NamedNode(iri) => push_iri(&mut self.line, iri.as_str()),
            TermRef::BlankNode(node) => match node.unique_id().filter(|id| !self.written.contains(id)) {
                Some(id) => {
                    let next = self.numbers.len();
                    let number = *self.numbers.entry(id).or_insert(next);
                    self.push_generated(number);
                }
                None => self.push_label(node.as_str()),
            },
            TermRef::Literal(literal) => {
                push_string(&mut self.line, literal.value());
                match literal.language() {
                    Some("") => return,
                    Some(tag) => push_language(&mut self.line, tag),
                    None => {
                        self.line.extend_from_slice(b"^^");
                        push_iri(&mut self.line, literal.datatype().as_str());
                    }
                }
                literal.direction().into_iter().for_each(|direction| _ = write!(self.line, "--{direction}"));
            }
            TermRef::Triple(triple) => {
                self.line.extend_from_slice(b"<<( ");
                self.push_terms([
                    triple.subject.as_ref().into(),
                    triple.predicate.as_ref().into(),
                    triple.object.as_ref(),
                ]);
                self.line.extend_from_slice(b")>>");
            }
        }
    }

    pub(super) fn push_terms<'t>(&mut self, terms: impl IntoIterator<Item = TermRef<'t>>) {
        for term in terms {
            self.push_term(term);
            self.line.push(b' ');
        }
    }

    /// Ends the line at hand and hands it on.
    pub(super) fn end_line(&mut self, position: Position) -> Adapted {
        self.line.extend_from_slice(b".\n");
        (self.emit)(&self.line, position).map_err(Failure::Stopped)?;
        self.line.clear();
        Ok(())
    }

    pub(super) fn quad(&mut self, quad: QuadRef<'_>, position: Position) -> Adapted {
        let graph = graph_term(quad.graph_name);
        self.push_terms([quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph));
        self.end_line(position)
    }
}
