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

    /// Gives the labels from `at` on a scope of their own, where an input is a sequence of documents.
    /// It comes from the record's place, so that chunks need not count the records before them.
    #[cfg_attr(not(test), expect(dead_code, reason = "the line formats and Turtle have no records"))]
    pub(in crate::syntax) fn begin_record(&mut self, at: usize) {
        if !self.rules.shares_labels {
            let scope = self.scope.to_mut();
            scope.truncate(self.rules.scope.len());
            let _ = write!(scope, "r{}_", self.offset + at as u64);
        }
    }

    /// Writes `_:` and the document's scope, and returns where they start.
    fn begin_blank_node(&mut self) -> usize {
        let mark = self.write(b"_:").start;
        self.scratch.extend_from_slice(&self.scope);
        mark
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::Scanner;
    use crate::syntax::Rules;

    #[test]
    fn each_record_has_its_own_nodes_wherever_the_text_is_cut() {
        let text = b"_:x _:x\n_:x _:x\n";
        // The two labels of each record in `text[from..]`.
        let labels = |from: usize, shares_labels| {
            let rules = Rules { scope: b"a1_".to_vec(), shares_labels, ..Rules::unlimited(Scanner::PORTABLE) };
            let (mut scratch, mut labels) = (Vec::new(), Vec::new());
            let mut lexer = Lexer::new(rules.scanner, &text[from..], &mut scratch, &rules);
            lexer.offset = from as u64;
            for at in (0..text.len() - from).step_by(4) {
                if at % 8 == 0 {
                    lexer.begin_record(at);
                }
                let (label, _) = lexer.blank_node_label(at).unwrap();
                labels.push(String::from_utf8_lossy(lexer.term(label)).into_owned());
            }
            labels
        };
        assert_eq!(labels(0, false), ["_:a1_r0_x", "_:a1_r0_x", "_:a1_r8_x", "_:a1_r8_x"]);
        assert_eq!(labels(8, false), labels(0, false)[2..]);
        assert_eq!(labels(0, true), ["_:a1_x"; 4]);
    }
}
