//! XML literals, in the form of Exclusive XML Canonicalization with comments.

use super::parser::{Problem, Step};
use super::tokenizer::{Piece, Tokenizer};
use crate::rdf::term::push_char;

fn push_escaped(out: &mut Vec<u8>, text: &[u8], is_value: bool) {
    for byte in text {
        match (byte, is_value) {
            (b'&', _) => out.extend_from_slice(b"&amp;"),
            (b'<', _) => out.extend_from_slice(b"&lt;"),
            (b'\r', _) => out.extend_from_slice(b"&#xD;"),
            (b'>', false) => out.extend_from_slice(b"&gt;"),
            (b'"', true) => out.extend_from_slice(b"&quot;"),
            (b'\t', true) => out.extend_from_slice(b"&#x9;"),
            (b'\n', true) => out.extend_from_slice(b"&#xA;"),
            _ => out.push(*byte),
        }
    }
}

fn push_attribute(out: &mut Vec<u8>, name: &[u8], value: &[u8]) {
    out.extend_from_slice(&[b" ", name, b"=\""].concat());
    push_escaped(out, value, true);
    out.push(b'"');
}

/// A comment or an instruction, with its line ends as line feeds.
fn push_markup(out: &mut Vec<u8>, parts: &[&[u8]]) {
    out.extend_from_slice(
        String::from_utf8_lossy(&parts.concat()).replace("\r\n", "\n").replace('\r', "\n").as_bytes(),
    );
}

/// A namespace that an open element of the literal has declared.
struct Declared<'a> {
    depth: usize,
    prefix: &'a [u8],
    iri: &'a [u8],
}

impl<'a> Tokenizer<'a> {
    /// Declares the namespaces that the tag uses, unless an element around it in the literal has.
    fn push_start_tag(&mut self, out: &mut Vec<u8>, declared: &mut Vec<Declared<'a>>) {
        out.push(b'<');
        out.extend_from_slice(self.element.name.written);
        let prefixed =
            self.attributes.iter().map(|attribute| &attribute.named).filter(|named| !named.name.prefix().is_empty());
        let mut used: Vec<_> =
            prefixed.chain([&self.element]).map(|named| (named.name.prefix(), named.namespace.iri)).collect();
        used.sort_unstable();
        used.dedup();
        for (prefix, iri) in used.into_iter().filter(|(prefix, _)| *prefix != b"xml") {
            if declared.iter().rfind(|declared| declared.prefix == prefix).map_or(&[][..], |declared| declared.iri)
                != iri
            {
                push_attribute(out, &[if prefix.is_empty() { &b"xmlns"[..] } else { b"xmlns:" }, prefix].concat(), iri);
                declared.push(Declared { depth: self.open.len(), prefix, iri });
            }
        }
        self.attributes.sort_unstable_by_key(|attribute| (attribute.named.namespace.iri, attribute.named.name.local()));
        self.attributes.iter().for_each(|attribute| push_attribute(out, attribute.named.name.written, attribute.value));
        out.push(b'>');
    }

    /// The content of the innermost element, up to its end tag.
    pub(super) fn xml_literal(&mut self) -> Step<Vec<u8>> {
        let (depth, mut out, mut declared) = (self.open.len(), Vec::new(), Vec::<Declared<'a>>::new());
        loop {
            match self.piece()? {
                Some(Piece::Text(text)) => push_escaped(&mut out, text, false),
                Some(Piece::Character(c)) if c.is_ascii() => push_escaped(&mut out, &[c as u8], false),
                Some(Piece::Character(c)) => push_char(&mut out, c),
                Some(Piece::Comment(text)) => push_markup(&mut out, &[b"<!--", text, b"-->"]),
                Some(Piece::Instruction([target, []])) => push_markup(&mut out, &[b"<?", target, b"?>"]),
                Some(Piece::Instruction([target, data])) => push_markup(&mut out, &[b"<?", target, b" ", data, b"?>"]),
                None if !self.is_at_end_tag() => {
                    self.start_tag()?;
                    if let Some(fault) = self.misuse.take() {
                        return Err(Problem::Invalid(fault));
                    }
                    self.push_start_tag(&mut out, &mut declared);
                }
                None if self.open.len() == depth => return Ok(out),
                None => {
                    out.extend_from_slice(&[b"</", self.end_tag()?, b">"].concat());
                    declared.truncate(declared.partition_point(|declared| declared.depth <= self.open.len()));
                }
            }
            self.check_length(out.len())?;
        }
    }
}
