//! The common property element, read without a frame. Most elements of a dump are such.
//!
//! ```text
//! <e:p rdf:resource="http://plain"/>     <e:p>plain</e:p>, perhaps with xml:lang or rdf:datatype
//! ```

use super::cursor::WellFormed;
use super::namespaces::{RDF, Vocabulary};
use super::parser::Parser;
use super::tokenizer::Attribute;
use crate::rdf::term::{bare_iri, xsd};
use crate::syntax::batch::Span;
use crate::syntax::lexer::iri::has_scheme;

/// What stands after the closing quote of a literal.
enum Suffix<'a> {
    Language(&'a [u8]),
    Datatype(&'a [u8]),
}

fn is_plain_iri(attribute: &Attribute<'_>) -> bool {
    attribute.is_plain && has_scheme(attribute.value)
}

impl Parser<'_> {
    /// The literal up to the end tag, if nothing in it needs a closer look.
    #[inline(always)]
    fn plain_literal(&mut self, suffix: &Suffix<'_>) -> Option<Span> {
        let is_plain = match *suffix {
            Suffix::Language(tag) => matches!(tag, [] | [b'a'..=b'z', b'a'..=b'z']),
            Suffix::Datatype(iri) => !iri.starts_with(RDF.as_bytes()),
        };
        let text = is_plain.then(|| self.tokenizer.plain_content())??;
        Some(match *suffix {
            Suffix::Language(&[first, second]) => self.joined([b"\"", text, &[b'"', b'@', first, second]]),
            Suffix::Datatype(iri) if iri != bare_iri(xsd!("string")).as_bytes() => {
                self.joined([b"\"", text, b"\"^^<", iri, b">"])
            }
            _ => self.joined([b"\"", text, b"\""]),
        })
    }

    /// After a start tag. Returns whether it has read the element to its end; if not, it has done nothing.
    #[inline]
    pub(super) fn plain_property_element(&mut self, subject: Span) -> WellFormed<bool> {
        let (rules, element, node) = (self.lexer.rules, &self.tokenizer.element, &self.frames[self.frames.len() - 1]);
        let (namespace, local) = (element.namespace, element.name.local());
        let is_property = namespace.vocabulary == Vocabulary::Other || element.is(Vocabulary::Rdf, "type");
        let is_checked = rules.strict | rules.canonical_values | rules.check_values;
        let is_unusual = self.tokenizer.misuse.is_some() | node.is_repaired | !node.inherited.mode.direction.is_empty();
        if !is_property || !namespace.is_plain || is_checked || is_unusual {
            return Ok(false);
        }
        let object = match &self.tokenizer.attributes[..] {
            [] => self.plain_literal(&Suffix::Language(node.inherited.language)),
            [only]
                if only.named.is(Vocabulary::Rdf, "resource") && is_plain_iri(only) && self.tokenizer.is_at_end() =>
            {
                Some(self.joined([b"<", only.value, b">"]))
            }
            [only] if only.named.is(Vocabulary::Xml, "lang") => self.plain_literal(&Suffix::Language(only.value)),
            [only] if only.named.is(Vocabulary::Rdf, "datatype") && is_plain_iri(only) => {
                self.plain_literal(&Suffix::Datatype(only.value))
            }
            _ => None,
        };
        let Some(object) = object else { return Ok(false) };
        let predicate = self.joined([b"<", namespace.iri, local, b">"]);
        self.quads.push([subject, predicate, object, self.default_graph]);
        self.tokenizer.end_tag().map(|_| true)
    }
}
