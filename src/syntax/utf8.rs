//! Finding and naming the bytes that are not UTF-8.

use super::batch::Fault;

pub(crate) const ICONV_HINT: &str = "; if the file is in another encoding, convert it first, as with iconv";

/// The character that starts at `at`, unless the text ends there or is not UTF-8.
pub(super) fn char_at(text: &[u8], at: usize) -> Option<char> {
    text.get(at..text.len().min(at + 4))?.utf8_chunks().next()?.valid().chars().next()
}

/// The first place from `at` on that is not UTF-8, or `usize::MAX`.
pub(super) fn first_invalid(text: &[u8], at: usize) -> usize {
    simdutf8::compat::from_utf8(&text[at..]).map_or_else(|error| at + error.valid_up_to(), |_| usize::MAX)
}

pub(super) fn not_utf8(text: &[u8], at: usize) -> Fault {
    Fault::new(at, format!("byte 0x{:02X} is not UTF-8{ICONV_HINT}", text[at]))
}
