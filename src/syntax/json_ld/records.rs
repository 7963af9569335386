//! Telling a document on each line from one document on many lines.

use serde_json::Value;

use super::outline::{LARGE, Outline};
use crate::scan::Scanner;

/// Whether it is one array or object, as far as its brackets tell.
fn is_whole(line: &[u8], scanner: Scanner) -> bool {
    let [opener @ (b'{' | b'['), rest @ ..] = line else { return false };
    let mut outline = Outline::new(scanner, *opener, 0, 0);
    outline.add(rest, None);
    outline.has_ended() && outline.take().is_some_and(|root| root.range().end == line.len())
}

/// Whether a text that starts with `head` has a document on each line, of which the first may be
/// broken. `is_named` tells whether its name says so.
pub(crate) fn has_records(head: &[u8], is_named: bool, scanner: Scanner) -> bool {
    let lines = head.split(|byte| matches!(byte, b'\n' | b'\r')).map(<[u8]>::trim_ascii);
    let mut lines = lines.filter(|line| !line.is_empty());
    let Some(first) = lines.next() else { return is_named };
    if is_named {
        let is_one_document =
            || serde_json::from_slice::<Value>(head).err().is_none_or(|error| error.is_eof() && head.len() >= LARGE);
        return lines.next().is_none()
            || is_whole(first, scanner)
            || !matches!(first, b"{" | b"[") && !is_one_document();
    }
    let Some(second) = lines.next() else { return false };
    // In one document, a whole value on the second line would need one of these before it.
    let is_continued = matches!(first.last(), Some(b'[' | b'{' | b',' | b':'));
    is_whole(first, scanner)
        || !is_continued && is_whole(second, scanner) && lines.next().is_none_or(|third| third[0] == second[0])
}
