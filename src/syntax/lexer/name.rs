//! Blank node labels, written and generated.

use std::io::Write;

use sha2::{Digest, Sha256};

use super::cursor::{Lexed, Lexer};
use crate::rdf::format::Dialect;
use crate::rdf::term::{is_name_char, is_name_start};
use crate::scan::Vector;
use crate::scan::class::NameStop;
use crate::syntax::batch::Span;

/// What the label of an RDF-star reifier starts with. A digest of its triple follows.
const REIFIER_STEM: &[u8] = b"qm-star-";

impl<V: Vector> Lexer<'_, V> {
    /// The end of `((PN_CHARS | '.')* PN_CHARS)?` from `at`.
    #[inline(always)]
    pub(in crate::syntax) fn name_end(&self, mut at: usize) -> usize {
        let mut end = at;
        loop {
            let stop = self.vector.find::<NameStop>(self.text, at);
            if stop > at {
                end = stop;
            }
            match self.byte(stop) {
                b'.' => at = stop + 1,
                ..0x80 => return end,
                _ => match self.char_at(stop) {
                    Some(c) if is_name_char(c) => (at, end) = (stop + c.len_utf8(), stop + c.len_utf8()),
                    _ => return end,
                },
            }
        }
    }

    /// Whether the character at `at` is PN_CHARS_U or a digit.
    #[inline(always)]
    pub(in crate::syntax) fn starts_label(&self, at: usize) -> bool {
        let byte = self.byte(at);
        byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80 && self.char_at(at).is_some_and(is_name_start)
    }

    /// BLANK_NODE_LABEL, in the document's scope.
    #[inline(always)]
    pub(in crate::syntax) fn blank_node_label(&mut self, at: usize) -> Lexed {
        if self.byte(at + 1) != b':' {
            return self.expected(at + 1, "':' after the '_' of a blank node");
        }
        if !self.starts_label(at + 2) {
            return self.expected(at + 2, "a blank node label");
        }
        let end = self.name_end(at + 2);
        let label = &self.text[at + 2..end];
        // A written label that starts as that of a reifier does gets a '-' there, which none of those has.
        let clashes = self.rules.dialect == Some(Dialect::RdfStar) && label.starts_with(REIFIER_STEM);
        if !clashes && self.scope.is_empty() {
            return Ok((Span::new(at, end), end));
        }
        let mark = self.begin_blank_node();
        if clashes {
            self.write(REIFIER_STEM);
            self.write(b"-");
        }
        self.write(&label[if clashes { REIFIER_STEM.len() } else { 0 }..]);
        Ok((self.since(mark), end))
    }

    /// The unnamed node of the token at `at`. Its label comes from its place in the document, and
    /// so does not depend on the split. One token may need nodes of several kinds.
    pub(in crate::syntax) fn fresh_blank_node(&mut self, kind: u8, at: usize) -> Span {
        let mark = self.begin_blank_node();
        self.scratch.extend_from_slice(self.rules.stem.get());
        let _ = write!(self.scratch, "{}{}", char::from(kind), self.offset + at as u64);
        self.since(mark)
    }

    /// The reifier of `triple` where none is named: a new one, or in RDF-star the triple's own.
    pub(in crate::syntax) fn unnamed_reifier(&mut self, triple: Span, at: usize) -> Span {
        if self.rules.dialect != Some(Dialect::RdfStar) {
            return self.fresh_blank_node(b'r', at);
        }
        let digest = Sha256::digest(self.term(triple));
        let mark = self.begin_blank_node();
        self.write(REIFIER_STEM);
        let _ = write!(self.scratch, "{:032x}", u128::from_be_bytes(digest[..16].try_into().expect("16 bytes")));
        self.since(mark)
    }

    /// A label that another syntax has read. One that N-Quads cannot hold, or that starts as the scope
    /// of a record does, is written in hexadecimal, so that it is the same in every document.
    pub(in crate::syntax) fn given_label(&mut self, label: &[u8]) -> Span {
        let (mark, text) = (self.begin_blank_node(), String::from_utf8_lossy(label));
        let after_digits = text.trim_start_matches(|c: char| c.is_ascii_digit());
        let can_stay = text.starts_with(|c: char| c == '_' || c.is_ascii_digit() || is_name_start(c))
            && text.chars().all(|c| c == '.' || is_name_char(c))
            && !text.ends_with('.')
            && !(after_digits.len() < text.len() && after_digits.starts_with('_'));
        if can_stay {
            self.write(label);
        } else {
            self.write(b"qm-hex-");
            label.iter().for_each(|byte| _ = write!(self.scratch, "{byte:02x}"));
        }
        self.since(mark)
    }

    /// Gives labels the scope of a record, where an input is a sequence of documents. The first has none.
    /// It comes from the record's place, so that chunks need not count the records before them.
    pub(in crate::syntax) fn enter_record(&mut self, offset: Option<u64>) {
        if self.scope.len() > self.rules.scope.len() {
            self.scope.to_mut().truncate(self.rules.scope.len());
        }
        if let Some(offset) = offset.filter(|_| !self.rules.shares_labels) {
            let _ = write!(self.scope.to_mut(), "{offset}_");
        }
    }

    /// Writes `_:` and the document's scope, and returns where they start.
    fn begin_blank_node(&mut self) -> usize {
        let mark = self.write(b"_:").start;
        self.scratch.extend_from_slice(&self.scope);
        mark
    }
}
