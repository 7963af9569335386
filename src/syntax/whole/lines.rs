//! Writing the statements of other parsers as lines of N-Quads.

use std::io::Write;

use super::failure::{Adapted, Failure, Position};
use crate::rdf::term::{push_blank_node, push_char};
use crate::scan::class::{Class, IriStop};
use crate::syntax::rules::Rules;

/// Gets each statement as a line, and about where in the document it ended.
pub(crate) type Emit<'e> = &'e mut dyn FnMut(&[u8], Position) -> crate::error::Result<()>;

/// Appends a character of an IRI so that the line parser sees just that, and refuses or repairs a forbidden one.
pub(super) fn push_iri_char(out: &mut Vec<u8>, c: char) {
    match u8::try_from(c) {
        Ok(byte) if IriStop::contains(byte) => _ = write!(out, "\\u{byte:04X}"),
        _ => push_char(out, c),
    }
}

pub(super) fn push_iri(out: &mut Vec<u8>, iri: &str) {
    out.push(b'<');
    iri.chars().for_each(|c| push_iri_char(out, c));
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

/// Writes statements as lines.
pub(super) struct Lines<'l> {
    pub(super) rules: &'l Rules,
    emit: Emit<'l>,
    pub(super) line: Vec<u8>,
}

impl<'l> Lines<'l> {
    pub(super) fn new(rules: &'l Rules, emit: Emit<'l>) -> Self {
        Self { rules, emit, line: Vec::new() }
    }

    pub(super) fn base(&self) -> Option<&str> {
        self.rules.base.as_ref().map(|base| base.as_str())
    }

    pub(super) fn push_generated(&mut self, number: usize) {
        self.line.extend_from_slice(b"_:");
        self.line.extend_from_slice(self.rules.stem.get());
        let _ = write!(self.line, "b{number}");
    }

    pub(super) fn push_label(&mut self, label: &[u8]) {
        push_blank_node(&mut self.line, label);
    }

    /// Ends the line at hand and hands it on.
    pub(super) fn end_line(&mut self, position: Position) -> Adapted {
        self.line.extend_from_slice(b".\n");
        (self.emit)(&self.line, position).map_err(Failure::Stopped)?;
        self.line.clear();
        Ok(())
    }
}
