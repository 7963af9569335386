//! Canonical terms from names, values and text.

use std::io::Write;

use oxiri::Iri;
use twox_hash::XxHash3_128;

use super::cursor::{WellFormed, is_nc_name, is_space, shown};
use super::entities::is_blank;
use super::frame::Base;
use super::namespaces::Vocabulary;
use super::parser::{Parser, Step, invalid};
use super::tokenizer::{Attribute, Named, Piece};
use crate::rdf::term::{push_string, push_string_char};
use crate::syntax::batch::Span;
use crate::syntax::lexer::iri::{has_scheme, resolve};
use crate::sys::lock;

impl<'a> Parser<'a> {
    /// Takes `xml:base` and `xml:lang` from the last start tag.
    pub(super) fn inherit(&mut self) {
        for index in 0..self.tokenizer.attributes.len() {
            let Attribute { named, value, .. } = self.tokenizer.attributes[index];
            if named.is(Vocabulary::Xml, "lang") {
                self.frame().inherited.language = value;
            } else if named.is(Vocabulary::Xml, "base") {
                // What is wrong with a base or a language counts only where it is used.
                let (reference, outer) = (String::from_utf8_lossy(value), self.frame().inherited.base);
                let base = match outer {
                    _ if has_scheme(value) => Some(Iri::parse_unchecked(reference.into_owned())),
                    outer => outer.and_then(|outer| resolve(&outer.iri, &reference, false).ok()),
                };
                self.base_bytes += 3 * base.as_ref().map_or(0, |base| base.len());
                self.frame().inherited.base = base.map(|base| &*self.arenas.bases.alloc(Base::new(base)));
            }
        }
    }

    #[inline(always)]
    pub(super) fn joined<const N: usize>(&mut self, parts: [&[u8]; N]) -> Span {
        let mark = self.lexer.mark();
        self.lexer.scratch.reserve(parts.iter().map(|part| part.len()).sum());
        for part in parts {
            self.lexer.scratch.extend_from_slice(part);
        }
        self.lexer.since(mark)
    }

    /// The IRI that two parts make, of which it is known that they are plain and absolute.
    #[inline(always)]
    fn plain_iri(&mut self, [start, end]: [&[u8]; 2], at: usize) -> Step<Span> {
        let iri = self.joined([b"<", start, end, b">"]);
        self.lexer.check_rfc_3987(iri, at)?;
        Ok(iri)
    }

    #[inline]
    pub(super) fn iri(&mut self, reference: &[u8], is_plain: bool, at: usize) -> Step<Span> {
        if is_plain && has_scheme(reference) {
            self.plain_iri([reference, b""], at)
        } else {
            self.unusual_iri(reference, is_plain, at)
        }
    }

    fn unusual_iri(&mut self, reference: &[u8], has_plain_bytes: bool, at: usize) -> Step<Span> {
        let base = self.frame().inherited.base;
        let start = base.filter(|_| has_plain_bytes).and_then(|base| match reference {
            [] | [b'#', ..] => base.document.as_ref(),
            [b'/' | b'?' | b'.', ..] => None,
            _ if reference.contains(&b':') || reference.windows(2).any(|pair| pair == b"/.") => None,
            _ => base.directory.as_ref(),
        });
        match start {
            Some(start) => self.plain_iri([start.as_bytes(), reference], at),
            None => Ok(self.lexer.given_iri(reference, base.map(|base| &base.iri), at)?),
        }
    }

    #[inline]
    pub(super) fn iri_in(&mut self, attribute: &Attribute<'_>) -> Step<Span> {
        self.iri(attribute.value, attribute.is_plain, attribute.named.at)
    }

    /// The IRI that a name stands for.
    #[inline]
    pub(super) fn iri_of(&mut self, named: &Named<'_>) -> Step<Span> {
        let (namespace, local) = (named.namespace, named.name.local());
        match namespace.vocabulary {
            Vocabulary::None => invalid(
                named.at,
                format!("{} is in no namespace, and so has no IRI; give it a prefix, or declare xmlns", named.shown()),
            ),
            Vocabulary::BeyondRdf => invalid(
                named.at,
                format!("the namespace of {} is that of RDF with more after it; end it at the '#'", named.shown()),
            ),
            _ if namespace.is_plain => self.plain_iri([namespace.iri, local], named.at),
            _ => self.unusual_iri(&[namespace.iri, local].concat(), false, named.at),
        }
    }

    fn check_nc_name(&mut self, attribute: &Attribute<'_>) -> Step {
        if is_nc_name(attribute.value) {
            return Ok(());
        }
        if !self.lexer.rules.repair {
            let (name, value) = (attribute.named.shown(), shown(attribute.value));
            return invalid(
                attribute.named.at,
                format!(
                    "{name} must be an XML name without a colon, and \"{value}\" is none; --repair takes it as it is"
                ),
            );
        }
        self.lexer.repaired = true;
        Ok(())
    }

    /// The IRI of an `rdf:ID`.
    pub(super) fn id(&mut self, attribute: &Attribute<'_>) -> Step<Span> {
        self.check_nc_name(attribute)?;
        let iri = self.unusual_iri(&[b"#", attribute.value].concat(), attribute.is_plain, attribute.named.at)?;
        if self.lexer.rules.strict {
            let digest = XxHash3_128::oneshot(self.lexer.term(iri))
                ^ u128::from(self.frame().inherited.mode.record.unwrap_or(0));
            if !self.is_guess && lock(&self.state.ids).contains(&digest) || !self.id_set.insert(digest) {
                let (name, value) = (attribute.named.shown(), shown(attribute.value));
                return invalid(
                    attribute.named.at,
                    format!("{name}=\"{value}\" is used twice; it is accepted without --strict"),
                );
            }
            self.ids.push(digest);
        }
        Ok(iri)
    }

    pub(super) fn node_id(&mut self, attribute: &Attribute<'_>) -> Step<Span> {
        self.check_nc_name(attribute)?;
        Ok(self.lexer.given_label(attribute.value))
    }

    /// An unnamed node of the last start tag.
    pub(super) fn fresh_node(&mut self, kind: u8) -> Span {
        let node = self.lexer.fresh_blank_node(kind, self.tokenizer.element.at);
        if self.tokenizer.tags_in_entity > 0 {
            let _ = write!(self.lexer.scratch, "e{}", self.tokenizer.tags_in_entity);
        }
        self.lexer.since(node.start)
    }

    /// The text up to the next tag as a string, and whether it is only white space.
    #[inline]
    pub(super) fn string(&mut self) -> WellFormed<(Span, bool)> {
        let (mark, mut is_only_space) = (self.lexer.mark(), true);
        self.lexer.scratch.push(b'"');
        while let Some(piece) = self.tokenizer.piece()? {
            match piece {
                Piece::Text(text) => {
                    is_only_space = is_only_space && is_blank(text);
                    self.lexer.scratch.extend_from_slice(text);
                }
                Piece::Character(c) => {
                    is_only_space &= u8::try_from(c).is_ok_and(is_space);
                    push_string_char(self.lexer.scratch, c);
                }
                Piece::Comment(_) | Piece::Instruction(_) => {}
            }
            self.tokenizer.check_length(self.lexer.mark() - mark)?;
        }
        self.lexer.scratch.push(b'"');
        Ok((self.lexer.since(mark), is_only_space))
    }

    pub(super) fn string_of(&mut self, value: &[u8]) -> Span {
        let mark = self.lexer.mark();
        push_string(self.lexer.scratch, &String::from_utf8_lossy(value));
        self.lexer.since(mark)
    }

    /// `string` with the language and direction that are in force.
    #[inline]
    pub(super) fn tagged(&mut self, string: Span, at: usize) -> Step<Span> {
        let inherited = self.frame().inherited;
        if inherited.language.is_empty() {
            return Ok(string);
        }
        Ok(self.lexer.given_language(string, inherited.language, inherited.mode.direction, at)?)
    }

    pub(super) fn typed(&mut self, string: Span, datatype: Span, at: usize) -> Step<Span> {
        let literal = self.lexer.typed(string, datatype, at)?;
        Ok(self.lexer.valued(literal, at))
    }
}
