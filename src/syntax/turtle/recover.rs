//! Finding the next statement after a bad one.
//!
//! The search starts where the bad one does, and knows strings, IRIs, comments and braces. So it
//! never resumes inside a string, whose text is no statement, nor inside a graph whose name was bad.

use super::n3::starts_implication;
use super::parser::{Change, Parser};
use super::units::Directive;
use crate::syntax::position::line_end;

impl Parser<'_> {
    /// The end of the unit that starts at `start` and has a fault at `fault`, if the text holds it.
    pub(super) fn end_of_bad_unit(&self, start: usize, fault: usize) -> Option<usize> {
        let (lexer, text) = (&self.lexer, self.lexer.text);
        let within_text = |end: usize| (end < text.len()).then_some(end);
        if lexer.byte(start) != b'@' && self.directive_at(start).is_some() {
            return within_text(line_end(text, fault.min(text.len())));
        }
        let (mut at, mut braces) = (start, 0);
        while at < text.len() {
            at = match text[at] {
                // A directive that was dropped with the statement before it would leave later ones with wrong IRIs.
                _ if at > start && self.starts_directive(at, fault) => return Some(at),
                b'#' => within_text(line_end(text, at))?,
                b'\\' => at + 2,
                b'"' | b'\'' if self.is_long_quote(at) => self.after_string(at + 3, &[text[at]; 3], false)?.ok()?,
                b'<' if lexer.byte(at + 1) == b'<' || starts_implication(&text[at..]) => at + 2,
                opening @ (b'"' | b'\'' | b'<') => {
                    match self.after_string(at + 1, &[if opening == b'<' { b'>' } else { opening }], true)? {
                        Ok(end) => end,
                        // It was never closed. If its line ends as a statement does, so be it.
                        Err(end) if braces == 0 && end >= fault && text[at..end].trim_ascii_end().ends_with(b".") => {
                            return Some(end);
                        }
                        Err(end)
                            if braces == 0
                                && end >= fault
                                && !self.graphs.is_empty()
                                && text[at..end].trim_ascii_end().ends_with(b"}") =>
                        {
                            return Some(at + text[at..end].trim_ascii_end().len() - 1);
                        }
                        Err(end) => end,
                    }
                }
                b'{' | b'|' if lexer.has(at, b"{|") || lexer.has(at, b"|}") => at + 2,
                b'{' => {
                    braces += 1;
                    at + 1
                }
                b'}' if braces == 0 && at > start && at >= fault && !self.graphs.is_empty() => return Some(at),
                // A formula of N3 is only a part of its statement.
                b'}' if braces <= 1 && at >= fault && !lexer.rules.is_n3 => {
                    let next = self.skip(at + 1);
                    if next + 2 >= text.len() && !self.last {
                        return None;
                    }
                    if !starts_implication(&text[next..]) {
                        return Some(at + 1);
                    }
                    braces = 0;
                    next + 2
                }
                b'}' => {
                    braces -= usize::from(braces > 0);
                    at + 1
                }
                b'.' if braces == 0
                    && at >= fault
                    && matches!(lexer.byte(at + 1), b' ' | b'\t' | b'\n' | b'\r' | b'#' | b'<') =>
                {
                    return Some(at + 1);
                }
                _ => at + 1,
            };
        }
        None
    }

    /// Whether a directive stands at `at`, at the start of a line or, from the fault on, of a word.
    fn starts_directive(&self, at: usize, fault: usize) -> bool {
        let before = self.lexer.byte(at - 1);
        (matches!(before, b'\n' | b'\r') || at >= fault && before.is_ascii_whitespace())
            && self.directive_at(at).is_some()
    }

    /// The place after `closing`, or, as an error, the end of a line that comes first.
    fn after_string(&self, mut at: usize, closing: &[u8], one_line: bool) -> Option<Result<usize, usize>> {
        loop {
            match *self.lexer.text.get(at)? {
                b'\n' | b'\r' if one_line => return Some(Err(at)),
                b'\\' if !matches!(self.lexer.byte(at + 1), b'\n' | b'\r') => at += 2,
                _ if self.lexer.has(at, closing) => return Some(Ok(at + closing.len())),
                _ => at += 1,
            }
        }
    }

    /// What a bad directive meant to replace must not stay in force, or later statements would get wrong IRIs.
    pub(super) fn forget_bad_directive(&mut self, start: usize) {
        let Some((directive, after)) = self.directive_at(start) else { return };
        let (at, text) = (self.skip(after), self.lexer.text);
        match (directive, self.pname_ns(at)) {
            (Directive::Prefix, Some(colon)) => self.change(Change::Prefix(&text[at..colon], None)),
            (Directive::Base, _) => self.change(Change::Base(None)),
            _ => {}
        }
    }
}
