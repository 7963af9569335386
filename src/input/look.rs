//! What the start of a document looks like.

use memchr::memchr2;

use super::foreign;
use super::roots::{self, Root};
use crate::rdf::format::Format;
use crate::rdf::hdt;
use crate::scan::Scanner;
use crate::store::MAGIC;
use crate::syntax::{Batch, Passage, Rules, Stateful, Turtle, parse_lines, starts_logic, xml};

/// Of so many lines, most must be statements if the first is none.
const FIRST_LINES: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Look {
    /// Its first statements are N-Quads.
    Lines,
    /// It starts with a directive that only Turtle has, or with a statement.
    Turtle,
    /// It starts with directives, and no statement follows: SPARQL, ShEx, or Turtle with a fault.
    Prologue,
    /// Comments, or the start of a statement, as far as one can see.
    Unfinished,
    Html,
    Xml(Root),
    Json(Root),
    Hdt,
    /// What it is, as a sentence.
    Foreign(&'static str),
    Binary,
    Unknown,
}

fn starts_with_word(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
        && text.get(word.len()).is_none_or(|next| next.is_ascii_whitespace() || b"><:".contains(next))
}

fn starts_as_record(text: &[u8]) -> bool {
    let name = text.split(|byte| byte.is_ascii_whitespace() || *byte == b'>').next().unwrap_or_default();
    name == b"<?xml" || name.starts_with(b"<") && name.ends_with(b"RDF")
}

fn lenient(format: Format, repair: bool) -> Rules {
    let base = Some(oxiri::Iri::parse_unchecked("x:/".to_owned()));
    Rules { format, repair, base, max_depth: 50, ..Rules::unlimited(Scanner::PORTABLE) }
}

/// Up to the first fault. One that the end of the text may have caused does not count, and sets the flag.
fn parse(text: &[u8], format: Format) -> (Batch, bool) {
    let (mut batch, rules) = (Batch::default(), lenient(format, format == Format::NQuads));
    if format == Format::NQuads {
        parse_lines(text, 0, &rules, &mut batch);
    } else {
        Turtle::parse(Passage::new(text, 0, true, &rules), 0..usize::MAX, &Turtle::start(&rules), false, &mut batch);
    }
    let is_at_end = |at: usize| !text[at.min(text.len())..].iter().any(u8::is_ascii_whitespace);
    let is_cut = batch.faults.pop_if(|fault| is_at_end(fault.at) && text.len() < fault.at + 1000).is_some();
    (batch, is_cut)
}

/// Whether a line is a statement of N-Quads, or can be mended into one.
fn is_statement(line: &[u8]) -> bool {
    !parse(line, Format::NQuads).0.quads.is_empty()
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    let lines = text.split(|byte| matches!(byte, b'\n' | b'\r')).map(<[u8]>::trim_ascii);
    lines.filter(|line| !matches!(line, [] | [b'#', ..]))
}

/// Whether it is a dump that starts with bad lines, such as the end of one, and not prose with an example.
fn is_dirty_dump(text: &[u8]) -> bool {
    let first = lines(text).take(FIRST_LINES);
    let has_term =
        |line: &[u8]| line.iter().any(|byte| b"<>\"".contains(byte)) || line.ends_with(b" .") || line == b".";
    let statements = |count: usize| lines(text).take(count).filter(|line| is_statement(line)).count();
    2 * statements(FIRST_LINES) >= first.clone().count().max(1)
        && (first.clone().all(has_term) || statements(5 * FIRST_LINES) >= 4 * FIRST_LINES)
}

/// Whether it has a control character that text does not have.
pub(super) fn has_control(bytes: &[u8]) -> bool {
    bytes.iter().any(|byte| matches!(byte, ..b'\t' | 0x0E..0x1A | 0x1C..0x20))
}

fn markup(text: &[u8]) -> Look {
    match roots::of_xml(text) {
        Root::Html => Look::Html,
        root => Look::Xml(root),
    }
}

/// For text whose first line is no statement.
fn further(head: &[u8], text: &[u8]) -> Look {
    let (batch, is_cut) = parse(text, Format::Nng);
    let has_directive = ["prefix", "base"].iter().any(|word| starts_with_word(text, word))
        // Prose may start with these words too.
        && text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).take(3).any(|word| word.contains(&b'<'));
    let declares_namespace = || {
        let tag = &text[..memchr::memchr(b'>', text).unwrap_or(text.len())];
        tag.windows(6).any(|near| near[0].is_ascii_whitespace() && near[1..] == *b"xmlns")
    };
    match text {
        _ if !batch.quads.is_empty() => Look::Turtle,
        _ if ["<html", "<head", "<body"].iter().any(|word| starts_with_word(text, word)) => Look::Html,
        _ if xml::after_label(text).is_some_and(starts_as_record) => Look::Xml(Root::Rdf(Format::RdfXml)),
        [b'<', ..] if declares_namespace() || matches!(roots::of_xml(text), Root::Rdf(_)) => markup(text),
        [b'{' | b'[', inner @ ..] if matches!(inner.trim_ascii_start(), [b'"' | b'{', ..]) => {
            Look::Json(roots::of_json(text))
        }
        _ if is_dirty_dump(text) => Look::Lines,
        _ => match foreign::by_shape(head, text) {
            Some(what) => Look::Foreign(what),
            None if has_directive && batch.faults.is_empty() && !is_cut => Look::Turtle,
            None if has_control(&text[..text.len().min(512)]) && !lines(text).any(is_statement) => Look::Binary,
            None if has_directive && !is_cut => Look::Prologue,
            None if batch.faults.is_empty() && (has_directive || matches!(text, [] | [b'<' | b'_', ..])) => {
                Look::Unfinished
            }
            None => Look::Unknown,
        },
    }
}

/// Where the first thing that is no comment starts, and what the document looks like.
pub(super) fn look(head: &[u8]) -> (usize, Look) {
    let mut text = head.trim_ascii_start();
    while text.starts_with(b"#") {
        text = text[memchr2(b'\n', b'\r', text).unwrap_or(text.len())..].trim_ascii_start();
    }
    let look = match text {
        _ if head.starts_with(MAGIC) => {
            Look::Foreign("it is a store, which is read only as a plain file that is named as an input")
        }
        // The index files that HDT tools leave beside a file start with another kind of header.
        _ if head.strip_prefix(hdt::MAGIC).is_some_and(|rest| rest.starts_with(&[hdt::GLOBAL.0])) => Look::Hdt,
        [0, b'\t'..=b'~', 0, b'\t'..=b'~', ..] | [b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..] => {
            Look::Foreign("it looks like UTF-16 without a byte order mark; convert it to UTF-8")
        }
        [b'@', word @ ..] if ["prefix", "base", "version"].iter().any(|known| starts_with_word(word, known)) => {
            Look::Turtle
        }
        _ if starts_with_word(text, "<!doctype html") => Look::Html,
        [b'<', b'!', ..] | [b'<', b'?', b'x', b'm', b'l', b' ' | b'\t' | b'\n' | b'\r', ..] => markup(text),
        _ if is_statement(&text[..memchr2(b'\n', b'\r', text).unwrap_or(text.len())]) => Look::Lines,
        _ => foreign::by_magic(head).map_or_else(|| further(head, text), Look::Foreign),
    };
    (head.len() - text.len(), look)
}

/// The narrowest syntax that reads a text which looks like lines or Turtle, as far as one can see.
pub(super) fn narrowest(head: &[u8], look: Look) -> Format {
    let fault = |format| parse(head, format).0.faults.pop().map(|fault| fault.at);
    if look == Look::Lines && (fault(Format::NQuads).is_none() || fault(Format::TriG).is_some()) {
        return Format::NQuads;
    }
    match (fault(Format::Turtle), fault(Format::TriG)) {
        (None, _) => Format::Turtle,
        (_, Some(_)) if fault(Format::Nng).is_none() => Format::Nng,
        _ => Format::TriG,
    }
}

/// Whether what TriG would take for a graph is a formula of N3, whose statements are not asserted.
pub(super) fn has_logic(head: &[u8]) -> bool {
    parse(head, Format::TriG).0.faults.last().is_some_and(|fault| starts_logic(&head[fault.at..]))
}
