//! Lines and columns. They are worked out only for faults, so that parsing pays nothing for them.

use memchr::{memchr2, memchr2_iter, memrchr2};

use super::batch::Fault;
use crate::error::SyntaxError;

/// The most of a line that an error carries on each side of its place.
const EXCERPT: usize = 512 << 10;

/// Where the line around `at` ends, before its line end.
pub(crate) fn line_end(text: &[u8], at: usize) -> usize {
    memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |found| at + found)
}

/// Where the next line starts, given where this one ends.
#[inline(always)]
pub(crate) fn after_line_end(text: &[u8], end: usize) -> usize {
    let crlf = text.get(end..end + 2) == Some(b"\r\n");
    text.len().min(end + 1 + usize::from(crlf))
}

/// Finds the first line end of a text that comes in pieces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineEnd {
    Sought,
    /// A line feed may follow.
    AfterCr,
    Passed,
}

impl LineEnd {
    /// How many bytes of the next piece lie before the next line.
    pub(crate) fn pass(&mut self, text: &[u8]) -> usize {
        match (*self, text.first()) {
            (Self::Passed, _) | (_, None) => 0,
            (Self::AfterCr, Some(next)) => {
                *self = Self::Passed;
                usize::from(*next == b'\n')
            }
            (Self::Sought, _) => {
                let Some(end) = memchr2(b'\n', b'\r', text) else { return text.len() };
                *self = if text[end] == b'\r' { Self::AfterCr } else { Self::Passed };
                end + 1 + self.pass(&text[end + 1..])
            }
        }
    }
}

/// How many line ends `text` holds. A CRLF is one.
pub(crate) fn count_line_ends(text: &[u8]) -> u64 {
    if memchr::memchr(b'\r', text).is_none() {
        return memchr::memchr_iter(b'\n', text).count() as u64;
    }
    memchr2_iter(b'\n', b'\r', text).filter(|at| text.get(*at..at + 2) != Some(b"\r\n")).count() as u64
}

fn count_characters(text: &[u8]) -> u64 {
    text.iter().filter(|byte| **byte & 0xC0 != 0x80).count() as u64
}

/// The characters after the last line end of `text`, or in all of it.
pub(crate) fn last_line_characters(text: &[u8]) -> u64 {
    count_characters(&text[memrchr2(b'\n', b'\r', text).map_or(0, |end| end + 1)..])
}

/// Turns the faults of a chunk into errors, with lines and columns counted from its start.
pub(crate) fn locate(file: &str, text: &[u8], faults: impl IntoIterator<Item = Fault>) -> Vec<SyntaxError> {
    let (mut line, mut column, mut seen) = (1, 1, 0);
    let locate_one = |Fault { at, reason, extent, is_ill_typed }| {
        let at = text.len().min(at).max(seen);
        let passed = &text[std::mem::replace(&mut seen, at)..at];
        let line_ends = count_line_ends(passed);
        (line, column) = (line + line_ends, if line_ends == 0 { column } else { 1 } + last_line_characters(passed));
        let near = at.saturating_sub(EXCERPT)..text.len().min(at + EXCERPT);
        let extent = extent.unwrap_or_else(|| {
            let start = memrchr2(b'\n', b'\r', &text[near.start..at]).map_or(0, |end| near.start + end + 1);
            start..line_end(&text[..near.end], at)
        });
        let before = String::from_utf8_lossy(&text[extent.start.clamp(near.start, at)..at]);
        let text = before.to_string() + &String::from_utf8_lossy(&text[at..extent.end.clamp(at, near.end)]);
        SyntaxError { text, place: before.len(), is_ill_typed, ..SyntaxError::new(file, [line, column], reason) }
    };
    faults.into_iter().map(locate_one).collect()
}
