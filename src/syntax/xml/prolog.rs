//! What stands before a root element: a record's label, the XML declaration and the DOCTYPE.

use std::sync::Arc;

use typed_arena::Arena;

use super::cursor::{Cursor, WellFormed, is_space, malformed, shown};
use super::dtd::Dtd;
use super::encoding::Charset;
use super::tokenizer::Tokenizer;
use crate::scan::Scanner;
use crate::syntax::lexer::iri::has_scheme;

const BYTE_ORDER_MARK: &str = "\u{FEFF}";

#[derive(Default)]
struct Declaration<'a> {
    /// With its place.
    encoding: Option<(&'a [u8], usize)>,
    is_standalone: bool,
}

fn label_length(text: &[u8]) -> usize {
    text.iter().position(|byte| *byte <= b' ' || *byte == b'<').unwrap_or(text.len())
}

/// What follows the label that `text` starts with, if it does: an IRI on a line of its own, or an ID and a tab.
pub(crate) fn after_label(text: &[u8]) -> Option<&[u8]> {
    let (label, rest) = text.split_at(label_length(text));
    let is_label =
        matches!(rest, [b'\t', ..]) && !label.is_empty() || matches!(rest, [b'\n' | b'\r', ..]) && has_scheme(label);
    is_label.then(|| rest.trim_ascii_start())
}

/// The encoding that the first document of an input declares, if it is known.
pub(crate) fn declared_charset(head: &[u8]) -> Option<Charset> {
    let head = head.trim_ascii_start();
    let mut cursor = Cursor::new(after_label(head).unwrap_or(head), 0, Scanner::PORTABLE);
    Charset::named(declaration(&mut cursor).ok()??.encoding?.0)
}

fn declaration<'a>(cursor: &mut Cursor<'a>) -> WellFormed<Option<Declaration<'a>>> {
    if !is_space(cursor.byte("<?xml".len())) || !cursor.eat("<?xml") {
        return Ok(None);
    }
    let mut declaration = Declaration::default();
    loop {
        cursor.skip_space();
        if cursor.eat("?>") {
            return Ok(Some(declaration));
        }
        let Some(name) = ["version", "encoding", "standalone"].into_iter().find(|name| cursor.eat(name)) else {
            return cursor.expected("version, encoding, standalone, or '?>' to close the XML declaration");
        };
        cursor.skip_space();
        cursor.expect("=", "'='")?;
        cursor.skip_space();
        let (at, value) = (cursor.at, cursor.quoted("a value")?);
        match name {
            "encoding" => declaration.encoding = Some((value, at)),
            "standalone" => declaration.is_standalone = value == b"yes",
            _ => {}
        }
    }
}

/// Passes a comment or an instruction, and returns whether there was one.
fn misc(cursor: &mut Cursor<'_>) -> WellFormed<bool> {
    match () {
        () if cursor.eat("<!--") => cursor.comment().map(|_| true),
        () if cursor.rest().starts_with(b"<?xml") && is_space(cursor.byte("<?xml".len())) => Ok(false),
        () if cursor.eat("<?") => cursor.instruction().map(|_| true),
        () => Ok(false),
    }
}

impl<'a> Tokenizer<'a> {
    /// The whole input is decoded as its first document says, or as a byte order mark before that does.
    fn check_encoding(&self, label: &[u8], at: usize, is_first: bool) -> WellFormed<()> {
        let actual = self.expander.rules.encoding;
        let reason = match (Charset::named(label).map(Charset::name), actual.unwrap_or(Charset::Utf8.name())) {
            _ if is_first && actual.is_none() => return Ok(()),
            (Some(name), actual) if name == actual => return Ok(()),
            (Some(name), actual) => {
                format!("this document is in {name}, and the input began in {actual}; give each a file of its own")
            }
            (None, _) => format!("the encoding {} is not known; convert the file first, as with iconv", shown(label)),
        };
        malformed(at, reason)
    }

    /// Outside of all elements, passes a comment or an instruction, or else all up to a root element. Returns whether it is at one.
    pub(super) fn prolog(&mut self, dtds: &'a Arena<Arc<Dtd>>, is_first: bool) -> WellFormed<bool> {
        let cursor = &mut self.cursor;
        if cursor.eat(BYTE_ORDER_MARK) || misc(cursor)? {
            return Ok(false);
        }
        if cursor.byte(0) != b'<' {
            let Some(rest) = after_label(cursor.rest()) else {
                let is_cut = label_length(cursor.rest()) == cursor.rest().len();
                return malformed(
                    if is_cut { cursor.text.len() } else { cursor.at },
                    "text stands outside of the root element",
                );
            };
            cursor.at = cursor.text.len() - rest.len();
            cursor.eat(BYTE_ORDER_MARK);
        }
        let declaration = declaration(cursor)?.unwrap_or_default();
        let (label, at) = declaration.encoding.unwrap_or((b"UTF-8", self.cursor.at));
        self.check_encoding(label, at, is_first)?;
        self.dtd = None;
        loop {
            self.cursor.skip_space();
            if self.dtd.is_none() && self.cursor.eat("<!DOCTYPE") {
                self.expander();
                let dtd = Dtd::read(&mut self.cursor, &mut self.expander, declaration.is_standalone)?;
                self.dtd = Some(dtds.alloc(Arc::new(dtd)));
            } else if !misc(&mut self.cursor)? {
                return if self.is_at_tag() && !self.is_at_end_tag() {
                    Ok(true)
                } else {
                    self.cursor.expected("a root element")
                };
            }
        }
    }
}
