//! Which syntax a document is in, by its name and by its first bytes.

use super::codec::Codec;
use super::data::Data;
use super::tar::is_tar;
use super::text::{Content, HEAD, is_utf16, peek};
use super::zip::is_zip;
use crate::rdf::format::{COMPRESSED, Format, extensions};
use crate::rdf::hdt;
use crate::scan::Scanner;
use crate::store::MAGIC;
use crate::syntax::{Batch, Fault, Passage, Rules, Stateful, Turtle, parse_lines, xml};

pub(super) fn is_named_as_packed(name: &str) -> bool {
    let mut known = COMPRESSED.iter().chain(&["zip", "tar", "tgz", "tbz2", "txz"]);
    name.rsplit_once('.').is_some_and(|(_, extension)| known.any(|known| known.eq_ignore_ascii_case(extension)))
}

/// Whether the name is that of a file with a JSON document on each line.
pub(crate) fn is_named_as_records(name: &str) -> bool {
    let is_known =
        |extension: &str| ["ndjson", "jsonl", "ndjsonld"].iter().any(|known| known.eq_ignore_ascii_case(extension));
    extensions(name).next().is_some_and(is_known)
}

pub(super) fn is_hidden(name: &str) -> bool {
    name.rsplit('/').next().is_some_and(|file| file.starts_with('.'))
}

/// Whether a file of a directory or archive is to be read, or why not, if its name settles that.
pub(super) fn judge_member_name(name: &str) -> Option<Result<(), &'static str>> {
    match extensions(name).next() {
        _ if is_hidden(name) => Some(Err("it is hidden")),
        Some("owl") => Some(Ok(())),
        Some("partial") => Some(Err("it is unfinished")),
        // Most web pages that come with a dump only describe it.
        _ => Format::from_path(name).filter(|format| *format != Format::Rdfa).map(|_| Ok(())),
    }
}

/// Whether such a file is to be read, or why not, by its content.
pub(super) fn judge_member_content(head: &[u8]) -> Result<(), &'static str> {
    match look(head).1 {
        Look::Store => Err("it is a store"),
        // Nothing but comments as far as one can see.
        Look::Unknown if look(head).0 >= HEAD => Ok(()),
        look => evident_format(look, head).map(drop).ok_or("neither its name nor its content is that of RDF"),
    }
}

fn contains(head: &[u8], text: &str) -> bool {
    memchr::memmem::find(head, text.as_bytes()).is_some()
}

fn is_trix(head: &[u8]) -> bool {
    contains(head, xml::TRIX)
        && ["<TriX", ":TriX", "<trix", ":trix "].iter().any(|root| contains(head, root))
        && !has_rdf_element(head)
}

fn has_rdf_element(head: &[u8]) -> bool {
    let is_name = |at: usize| {
        matches!(
            (head[at.saturating_sub(1)], head.get(at + 3)),
            (b':' | b'<', Some(b' ' | b'\t' | b'\n' | b'\r' | b'>'))
        )
    };
    memchr::memmem::find_iter(head, "RDF").any(is_name)
}

fn starts_as_record(text: &[u8]) -> bool {
    let name = text.split(|byte| byte.is_ascii_whitespace() || *byte == b'>').next().unwrap_or_default();
    name == b"<?xml" || name.starts_with(b"<") && name.ends_with(b"RDF")
}

/// The widest syntax that reads what the content looks like, if that is RDF.
fn evident_format(look: Look, head: &[u8]) -> Option<Format> {
    match look {
        Look::Lines => Some(Format::NQuads),
        Look::Hdt => Some(Format::Hdt),
        Look::Turtle => Some(Format::TriG),
        Look::Xml if is_trix(head) => Some(Format::TriX),
        Look::Xml if contains(head, xml::RDF) => Some(Format::RdfXml),
        Look::Json if ["\"@context\"", "\"@id\"", "\"@graph\""].iter().any(|key| contains(head, key)) => {
            Some(Format::JsonLd)
        }
        Look::Html
            if [" typeof=", " vocab=", " about=", "application/ld+json"].iter().any(|mark| contains(head, mark)) =>
        {
            Some(Format::Rdfa)
        }
        _ => None,
    }
}

/// What the start of a document looks like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Look {
    Lines,
    Turtle,
    Html,
    Xml,
    Json,
    Store,
    Hdt,
    /// UTF-16 or UTF-32 with no byte order mark.
    Wide,
    Unknown,
}

fn starts_with_word(text: &[u8], word: &str) -> bool {
    text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
        && text.get(word.len()).is_none_or(|next| next.is_ascii_whitespace() || b"><:".contains(next))
}

/// Where the first thing that is no comment starts, and what the document looks like.
fn look(head: &[u8]) -> (usize, Look) {
    let mut rest = head.trim_ascii_start();
    while rest.starts_with(b"#") {
        rest = rest[memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())..].trim_ascii_start();
    }
    let starts_with_any = |words: &[&str]| words.iter().any(|word| starts_with_word(rest, word));
    let is_xml = rest.starts_with(b"<?xml") || rest.starts_with(b"<!");
    let mut lines = rest.split(|byte| matches!(byte, b'\n' | b'\r'));
    let look = match rest {
        _ if head.starts_with(MAGIC) => Look::Store,
        // The index files that HDT tools leave beside a file start with another kind of header.
        _ if head.strip_prefix(hdt::MAGIC).is_some_and(|rest| rest.starts_with(&[hdt::GLOBAL.0])) => Look::Hdt,
        [0, _, 0, ..] | [_, 0, _, 0, ..] if head.iter().any(|byte| *byte != 0) => Look::Wide,
        _ if starts_with_any(&["@prefix", "@base", "@version"]) => Look::Turtle,
        // Prose may start with these words too.
        _ if starts_with_any(&["prefix", "base"])
            && rest
                .split(u8::is_ascii_whitespace)
                .filter(|word| !word.is_empty())
                .take(3)
                .any(|word| word.contains(&b'<')) =>
        {
            Look::Turtle
        }
        _ if lines.next().is_some_and(is_statement) => Look::Lines,
        _ if xml::after_label(rest).is_some_and(starts_as_record) => Look::Xml,
        _ if starts_with_any(&["<!doctype html", "<html", "<head", "<body"]) => Look::Html,
        _ if is_xml && contains(&head.to_ascii_lowercase(), "<html") && !has_rdf_element(head) => Look::Html,
        _ if is_xml
            || starts_with_any(&["<rdf:rdf"])
            || rest.starts_with(b"<")
                && rest[..rest.len().min(200)]
                    .windows(6)
                    .any(|near| near[0].is_ascii_whitespace() && near[1..] == *b"xmlns") =>
        {
            Look::Xml
        }
        [b'{' | b'[', inner @ ..] if matches!(inner.trim_ascii_start(), [b'"' | b'{', ..]) => Look::Json,
        _ if lines.any(is_statement) => Look::Lines,
        _ if starts_as_trig(rest) => Look::Turtle,
        _ => Look::Unknown,
    };
    (head.len() - rest.len(), look)
}

fn lenient(format: Format) -> Rules {
    let base = Some(oxiri::Iri::parse_unchecked("x:/".to_owned()));
    Rules { format, repair: true, base, max_depth: 50, ..Rules::unlimited(Scanner::PORTABLE) }
}

/// Whether a line is a statement of N-Quads, or can be mended into one.
fn is_statement(line: &[u8]) -> bool {
    let mut batch = Batch::default();
    parse_lines(line, 0, &lenient(Format::NQuads), &mut batch);
    !batch.quads.is_empty()
}

fn starts_as_trig(text: &[u8]) -> bool {
    let (mut batch, rules) = (Batch::default(), lenient(Format::TriG));
    Turtle::parse(Passage::new(text, 0, true, &rules), 0..usize::MAX, &Turtle::start(&rules), false, &mut batch);
    !batch.quads.is_empty()
}

pub(crate) enum Choice {
    Read(Format),
    /// The content is plainly something else. To skip its bad lines would load a fraction at best.
    Refuse(Fault),
}

/// The syntax that is given, else the one that the name tells, else the one that the content has.
pub(crate) fn choose_format(given: Option<Format>, name: &str, head: &[u8]) -> Choice {
    let (at, look) = look(head);
    let stated = given.or_else(|| Format::from_path(name)).or(is_named_as_records(name).then_some(Format::JsonLd));
    // The parser of RDF/XML tells that from OWL/XML.
    let is_owl_in_xml = look == Look::Xml && (extensions(name).next() == Some("owl") || contains(head, xml::OWL));
    let format = stated
        .or_else(|| evident_format(look, head))
        .or(is_owl_in_xml.then_some(Format::RdfXml))
        .unwrap_or(Format::NQuads);
    let reason = match (look, format) {
        (Look::Unknown, _)
        | (Look::Lines, Format::NTriples | Format::NQuads)
        | (Look::Lines | Look::Turtle, Format::Turtle | Format::TriG | Format::Nng)
        | (Look::Hdt, Format::Hdt)
        | (Look::Xml, Format::RdfXml | Format::TriX)
        | (Look::Json, Format::JsonLd)
        | (Look::Html | Look::Xml, Format::Rdfa) => return Choice::Read(format),
        // `<< s p o >>` and the like are better named by the parser of the line formats.
        (Look::Turtle, Format::NTriples | Format::NQuads) if matches!(head[at], b'<' | b'_' | b'[' | b'V') => {
            return Choice::Read(format);
        }
        (Look::Lines, _) => "this looks like N-Triples or N-Quads, which --format nq reads",
        (Look::Turtle, _) => "this looks like Turtle, which --format ttl reads",
        (Look::Html, _) => "this looks like an HTML page, perhaps a saved error page; --format rdfa reads its RDFa",
        (Look::Xml, _) if is_trix(head) => "this looks like TriX, which --format trix reads",
        (Look::Xml, _) => "this looks like XML; --format rdfxml reads RDF/XML",
        (Look::Json, _) => "this looks like JSON; --format jsonld reads JSON-LD",
        (Look::Hdt, _) => "this is HDT, which --format hdt reads",
        (Look::Store, _) => "this is a store, which can be read only from a plain file",
        (Look::Wide, _) => "this looks like UTF-16 without a byte order mark; convert it to UTF-8",
    };
    Choice::Refuse(Fault::new(at, format!("expected {}, but {reason}", stated.map_or("RDF", Format::title))))
}

/// The syntax of `data` if that is N-Triples or N-Quads in UTF-8, plain or compressed once. Only
/// such a file can be read from the middle.
pub(super) fn line_format(name: &str, data: &Data<'_>, given: Option<Format>) -> Option<Format> {
    let mut head = data.read_at(0, HEAD).ok()?;
    if let Some(codec) = Codec::of(&head) {
        head = peek(Content::Stream(codec.decode(Box::new(data.reader(0)), 1).ok()?)).ok()?.0;
    }
    if head.is_empty() || Codec::of(&head).is_some() || is_zip(&head) || is_tar(&head) || is_utf16(&head) {
        return None;
    }
    match choose_format(given, name, head.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&head)) {
        Choice::Read(format @ (Format::NTriples | Format::NQuads)) => Some(format),
        _ => None,
    }
}
