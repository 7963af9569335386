//! The characters of JSON strings.

use typed_arena::Arena;

use super::tape::{Kind, Tape};
use crate::rdf::term::{push_char, push_string_char, short_escape};
use crate::scan::Vector;
use crate::scan::class::{Class, IriStop, StringStop};
use crate::syntax::lexer::{Parsed, fault};
use crate::syntax::utf8::{char_at, first_invalid, not_utf8};

/// UTF-8 without escapes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Text<'a> {
    pub(super) bytes: &'a [u8],
    /// Set only if an IRI may hold each of its bytes.
    pub(super) is_bare: bool,
}

impl<'a> Text<'a> {
    pub(super) const EMPTY: Self = Self { bytes: b"", is_bare: true };

    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, is_bare: !bytes.iter().any(|byte| IriStop::contains(*byte)) }
    }

    pub(super) fn after(self, length: usize) -> Self {
        Self { bytes: &self.bytes[length..], ..self }
    }
}

/// As much of a text as a message shows.
pub(super) fn abridged(text: &[u8]) -> String {
    const LONGEST: usize = 200;
    let start = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]);
    format!("{start}{}", if text.len() > LONGEST { "..." } else { "" })
}

impl<'a> Tape<'a> {
    /// Fails unless the string is UTF-8.
    #[inline]
    pub(super) fn check_utf8(&self, string: usize) -> Parsed<()> {
        if self.is_utf8 {
            return Ok(());
        }
        match first_invalid(&self.text[..self[string].end], self[string].start) {
            usize::MAX => Ok(()),
            at => Err(Box::new(not_utf8(self.text, at))),
        }
    }

    fn code_unit(&self, at: usize) -> Option<u32> {
        let digits = self.text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |unit, digit| Some(unit << 4 | char::from(*digit).to_digit(16)?))
    }

    /// The character or escape at `at`, and the place after it.
    fn character(&self, at: usize) -> Parsed<(char, usize)> {
        let Some(unit) = self.code_unit(at) else {
            return Ok(match self.text[at] {
                b'\\' => (short_escape(self.text[at + 1]).unwrap_or('/'), at + 2),
                _ => char_at(self.text, at).map(|c| (c, at + c.len_utf8())).ok_or_else(|| not_utf8(self.text, at))?,
            });
        };
        let (code, end) = match (unit, self.code_unit(at + 6)) {
            (0xD800..0xDC00, Some(low @ 0xDC00..0xE000)) => {
                (0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00), at + 12)
            }
            _ => (unit, at + 6),
        };
        match char::from_u32(code) {
            Some(c) => Ok((c, end)),
            None => fault(at, format!("U+{code:04X} is half of a surrogate pair, not a character")),
        }
    }

    /// Appends what is between the quotes of a string, with `push` for each character that is not plain.
    /// Returns whether it had a control character that JSON forbids.
    fn rewrite(
        &self,
        vector: impl Vector,
        string: usize,
        out: &mut Vec<u8>,
        push: fn(&mut Vec<u8>, char),
    ) -> Parsed<bool> {
        self.check_utf8(string)?;
        let (mut at, end) = (self[string].start + 1, self[string].end - 1);
        let mut has_control = false;
        loop {
            let stop = vector.find::<StringStop>(self.text, at).min(end);
            out.extend_from_slice(&self.text[at..stop]);
            if stop == end {
                return Ok(has_control);
            }
            has_control |= self.text[stop] < 0x20;
            let (c, next) = self.character(stop)?;
            push(out, c);
            at = next;
        }
    }

    /// Appends a string in canonical form, and returns whether that was a repair.
    pub(super) fn push_canonical(&self, vector: impl Vector, string: usize, out: &mut Vec<u8>) -> Parsed<bool> {
        out.push(b'"');
        self.rewrite(vector, string, out, push_string_char).inspect(|_| out.push(b'"'))
    }

    /// The characters of a string.
    #[inline]
    pub(super) fn text(&self, string: usize, arena: &'a Arena<u8>) -> Parsed<Text<'a>> {
        let token = self[string];
        if token.kind == Kind::Escaped {
            return self.unescaped(string).map(|bytes| Text::new(arena.alloc_extend(bytes)));
        }
        self.check_utf8(string)?;
        Ok(Text { bytes: &self.text[token.start + 1..token.end - 1], is_bare: token.kind == Kind::Bare })
    }

    #[inline(never)]
    pub(super) fn unescaped(&self, string: usize) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::with_capacity(self[string].range().len());
        self.rewrite(self.rules.scanner, string, &mut bytes, push_char).map(|_| bytes)
    }
}
