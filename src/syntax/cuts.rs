//! Where the text of each syntax may be cut into chunks.

use memchr::{memmem, memrchr, memrchr_iter, memrchr2, memrchr2_iter};

/// How far back the end of a graph or of an element is sought. One thread does that for all.
const NEAR: usize = 16 << 10;

/// The last place to cut in a text, looking no further back than a given byte.
pub(crate) type LastCut = fn(&[u8], usize) -> Option<usize>;

/// The place after the last line end in `text`, looking no further back than `from`. A final CR
/// does not count: it may be half of a CRLF.
pub(crate) fn between_lines(text: &[u8], from: usize) -> Option<usize> {
    let text = text.strip_suffix(b"\r").unwrap_or(text);
    memrchr2(b'\n', b'\r', text.get(from..)?).map(|found| from + found + 1)
}

/// Whether no token of Turtle but a string or a comment can go on from `pair[0]` to `pair[1]`.
fn parts_tokens(pair: &[u8]) -> bool {
    matches!(pair, [b' ' | b'\t' | b'\n', _] | b".<") || pair[0] == b'\r' && pair[1] != b'\n'
}

/// The last place between tokens, and if it can, one that looks like the end of a statement.
fn between_tokens(text: &[u8], from: usize, graphs: bool) -> Option<usize> {
    let cuts = |&at: &usize| text.get(at..at + 2).is_some_and(parts_tokens);
    let after = |mark: u8, breaks: [u8; 2]| {
        let from = if mark == b'}' { from.max(text.len().saturating_sub(NEAR)) } else { from };
        let breaks = memrchr2_iter(breaks[0], breaks[1], &text[from..]).map(|at| from + at);
        breaks
            .filter(cuts)
            .find(|at| text[..*at].iter().rev().take(3).find(|byte| !byte.is_ascii_whitespace()) == Some(&mark))
    };
    let marks = || [b'}', b'.'].into_iter().skip(usize::from(!graphs));
    let likely = [*b"\n\r", *b"  "].into_iter().find_map(|breaks| marks().find_map(|mark| after(mark, breaks)));
    likely.or_else(|| (from..text.len()).rev().find(cuts)).map(|at| at + 1)
}

pub(crate) fn between_statements(text: &[u8], from: usize) -> Option<usize> {
    between_tokens(text, from, false)
}

/// Between graphs if it can, where the state is easiest to guess.
pub(crate) fn between_graphs(text: &[u8], from: usize) -> Option<usize> {
    between_tokens(text, from, true)
}

/// After the line that seems to end an outermost element: a record, or else the end tag that is least indented.
fn after_outermost_element(near: &[u8]) -> Option<usize> {
    let (mut line_ends, mut best) = (memrchr_iter(b'\n', near), None);
    let mut end = line_ends.next()?;
    for before in line_ends {
        let line = near[before + 1..end].trim_ascii_end();
        let indent = line.len() - line.trim_ascii_start().len();
        if line.ends_with(b":RDF>") {
            return Some(end + 1);
        }
        if line[indent..].starts_with(b"</") && best.is_none_or(|(least, _)| indent < least) {
            best = Some((indent, end + 1));
        }
        end = before;
    }
    best.map(|(_, cut)| cut)
}

/// Between two characters of XML, and if it can, between the node elements in `rdf:RDF`.
pub(crate) fn between_elements(text: &[u8], from: usize) -> Option<usize> {
    let start = from.max(text.len().saturating_sub(NEAR));
    let near = text.get(start..)?;
    let before_tag = |until: usize| memrchr(b'<', &near[..until]).filter(|at| start + at > 0);
    let likely = after_outermost_element(near)
        .or_else(|| before_tag(memmem::rfind(near, b":about=")?))
        .or_else(|| before_tag(near.len()));
    let is_between = |at: &usize| text[*at] & 0xC0 != 0x80 && text[at - 1..=*at] != *b"\r\n";
    likely.map(|at| start + at).or_else(|| (from.max(1)..text.len()).rev().find(is_between))
}
