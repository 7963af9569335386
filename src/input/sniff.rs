//! Whether a document is RDF and in which syntax, by its name and by its first bytes.

use std::io;

use super::codec::Codec;
use super::data::Data;
use super::foreign::JELLY;
use super::look::{Look, has_logic, look, narrowest};
use super::names::{is_named_as, is_named_as_records};
use super::roots::{KEYWORDS, Root};
use super::tar::is_tar;
use super::text::{Content, HEAD, is_utf16, peek};
use super::zip::is_zip;
use crate::rdf::format::Format;
use crate::syntax::whole::has_rdf_in_page;
use crate::syntax::{Fault, xml};

/// How much is looked at if the usual head does not tell.
const LONG_HEAD: usize = 1 << 20;

/// What the user has said that bears on which documents an input has.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Wishes {
    pub(crate) format: Option<Format>,
    pub(crate) skips_invalid: bool,
    pub(crate) keeps_going: bool,
    /// Whether the path of a document bears on its statements.
    pub(crate) names_by_path: bool,
    /// Whether a document must get the same number on every run, however long it is.
    pub(crate) is_repeatable: bool,
}

fn is_turtle(format: Format) -> bool {
    matches!(format, Format::Turtle | Format::TriG | Format::Nng)
}

/// Whether it is RDF, or why not. `None` if it is not whole and more of it may tell.
fn verdict(name: &str, head: &[u8], is_whole: bool, given: Option<Format>) -> Option<Result<(), &'static str>> {
    let look = match look(head).1 {
        Look::Unknown | Look::Xml(Root::Other | Root::Unseen) if Format::from_path(name) == Some(Format::Rdfa) => {
            Look::Html
        }
        look => look,
    };
    let reason = match (look, given) {
        _ if head.is_empty() => "it is empty",
        (Look::Lines | Look::Turtle | Look::Hdt | Look::Xml(Root::Rdf(_)) | Look::Json(Root::Rdf(_)), _)
        | (Look::Html, Some(Format::Rdfa))
        | (Look::Xml(_), Some(Format::RdfXml | Format::TriX))
        | (Look::Json(_), Some(Format::JsonLd)) => return Some(Ok(())),
        (Look::Prologue, Some(format)) if is_turtle(format) => return Some(Ok(())),
        (Look::Unknown | Look::Unfinished, Some(Format::RdfXml | Format::TriX))
            if head.trim_ascii_start().starts_with(b"<") =>
        {
            return Some(Ok(()));
        }
        (Look::Html, _) if has_rdf_in_page(head) => return Some(Ok(())),
        (Look::Unfinished | Look::Html | Look::Xml(Root::Unseen) | Look::Json(Root::Unseen), _)
            if !is_whole && head.len() < LONG_HEAD =>
        {
            return None;
        }
        (Look::Unfinished, _) if !is_whole => return Some(Ok(())),
        (Look::Html | Look::Xml(Root::Unseen) | Look::Json(Root::Unseen), _) if !is_whole => {
            "its first MiB shows no RDF"
        }
        (Look::Html, _) => "it is a page without JSON-LD, and with no typeof, vocab, about or resource of RDFa",
        (Look::Xml(_), _) => "it is XML whose root is not that of RDF",
        (Look::Json(_), _) => "it is JSON with no @context, @id or @graph in its root",
        (Look::Foreign(what), _) => what,
        (Look::Binary, _) => "it is binary data",
        (Look::Prologue | Look::Unfinished | Look::Unknown, _) => "it is text that does not start with statements",
    };
    Some(Err(reason))
}

/// Whether a document whose name says nothing is RDF, or why not. Its `head` grows if that is needed to tell.
pub(super) fn judge<'a: 'r, 'r>(
    name: &str,
    head: &mut Vec<u8>,
    content: &mut Content<'a, 'r>,
    given: Option<Format>,
) -> io::Result<Result<(), &'static str>> {
    if let Some(verdict) = verdict(name, head, head.len() < HEAD, given) {
        return Ok(verdict);
    }
    *head = content.look(LONG_HEAD)?.into_owned();
    Ok(verdict(name, head, head.len() < LONG_HEAD, given).expect("a verdict on all that is looked at"))
}

/// The syntax of a document that is to be read as RDF if it can be.
fn evident_format(look: Look, name: &str, head: &[u8]) -> Option<Format> {
    let contains = |text: &[u8]| memchr::memmem::find(head, text).is_some();
    match look {
        Look::Lines => Some(narrowest(head, look)).map(|format| if is_turtle(format) { Format::TriG } else { format }),
        Look::Turtle | Look::Prologue if has_logic(head) => Some(Format::Turtle),
        Look::Turtle | Look::Prologue => Some(Format::TriG),
        Look::Hdt => Some(Format::Hdt),
        Look::Xml(Root::Rdf(format)) | Look::Json(Root::Rdf(format)) => Some(format),
        // The parser tells wrappers and OWL/XML from RDF/XML.
        Look::Xml(_)
            if is_named_as(name, &["owl"]) || contains(xml::RDF.as_bytes()) || contains(xml::OWL.as_bytes()) =>
        {
            Some(Format::RdfXml)
        }
        Look::Json(_) if KEYWORDS.into_iter().any(contains) => Some(Format::JsonLd),
        Look::Html if has_rdf_in_page(head) => Some(Format::Rdfa),
        _ => None,
    }
}

/// What a document is that its syntax cannot read. An option is named only if it would read it.
fn describe(look: Look, head: &[u8]) -> String {
    let read_by = |format: Format| format!("this looks like {}, which --format {format} reads", format.title());
    match look {
        Look::Lines if narrowest(head, look) == Format::NQuads => {
            "this looks like N-Triples or N-Quads, which --format nq reads".to_owned()
        }
        Look::Turtle | Look::Prologue if has_logic(head) => "this looks like N3 rules, which are not read".to_owned(),
        Look::Lines | Look::Turtle => read_by(narrowest(head, look)),
        Look::Hdt => read_by(Format::Hdt),
        Look::Xml(Root::Rdf(format)) | Look::Json(Root::Rdf(format)) => read_by(format),
        Look::Html if has_rdf_in_page(head) => "this is an HTML page, whose statements --format rdfa reads".to_owned(),
        Look::Html => "this looks like an HTML page, perhaps a saved error page".to_owned(),
        Look::Json(Root::Unseen) if head.len() >= HEAD => {
            "this looks like JSON; if it is JSON-LD, --format jsonld reads it".to_owned()
        }
        Look::Json(_) => "this is JSON with no @context, @id or @graph in its root".to_owned(),
        Look::Xml(_) => "this is XML whose root is not that of RDF".to_owned(),
        Look::Foreign(what) => what.to_owned(),
        Look::Binary => "this is binary data".to_owned(),
        Look::Prologue | Look::Unfinished | Look::Unknown => {
            "this looks like SPARQL, or like Turtle with a fault".to_owned()
        }
    }
}

pub(crate) enum Choice {
    Read(Format),
    /// The content is plainly something else. To skip its bad lines would load a fraction at best.
    Refuse(Fault),
}

/// The syntax that is given, else the one that the name tells, else the one that the content has.
pub(crate) fn choose_format(wishes: Wishes, name: &str, head: &[u8]) -> Choice {
    let (at, look) = look(head);
    let look = match look {
        Look::Binary if is_named_as(name, &["jelly"]) => Look::Foreign(JELLY),
        look => look,
    };
    // Publishers give these names to any syntax.
    let is_generic =
        matches!(look, Look::Lines | Look::Turtle | Look::Json(Root::Rdf(_))) && is_named_as(name, &["rdf", "rdfs"]);
    let named = Format::from_path(name).filter(|_| !is_generic).or(is_named_as_records(name).then_some(Format::JsonLd));
    let stated = wishes.format.or(named);
    let format = stated.or_else(|| evident_format(look, name, head));
    let can_read = match (look, format) {
        (Look::Foreign(_), _) => false,
        (Look::Hdt, format) => format == Some(Format::Hdt),
        _ if wishes.format.is_some() && wishes.skips_invalid => true,
        (Look::Unknown | Look::Unfinished, _)
        | (Look::Lines, Some(Format::NTriples | Format::NQuads))
        | (Look::Binary, Some(Format::Hdt))
        | (Look::Xml(_), Some(Format::RdfXml | Format::TriX))
        | (Look::Json(_), Some(Format::JsonLd))
        | (Look::Html | Look::Xml(_), Some(Format::Rdfa)) => true,
        (Look::Html, Some(Format::RdfXml)) => wishes.format.is_some(),
        // `<< s p o >>` and the like are better named by the parser of the line formats.
        (Look::Turtle, Some(Format::NTriples | Format::NQuads)) => matches!(head[at], b'<' | b'_' | b'[' | b'V'),
        (Look::Lines | Look::Turtle | Look::Prologue, Some(format)) => is_turtle(format),
        _ => false,
    };
    if can_read {
        return Choice::Read(format.unwrap_or(Format::NQuads));
    }
    Choice::Refuse(Fault::new(
        at,
        format!("expected {}, but {}", stated.map_or("RDF", Format::title), describe(look, head)),
    ))
}

/// The syntax of `data` if that is N-Triples or N-Quads in UTF-8, plain or compressed once. Only
/// such a file can be read from the middle.
pub(super) fn line_format(name: &str, data: &Data<'_>, wishes: Wishes) -> Option<Format> {
    let mut head = data.read_at(0, HEAD).ok()?;
    if let Some(codec) = Codec::of_file(name, &head) {
        head = peek(Content::Stream(codec.decode(Box::new(data.reader(0)), 1).ok()?)).ok()?.0;
    }
    if head.is_empty() || Codec::of_file("", &head).is_some() || is_zip(&head) || is_tar(&head) || is_utf16(&head) {
        return None;
    }
    let head = head.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&head);
    let is_known = wishes.format.or_else(|| Format::from_path(name)).is_some() || look(head).1 != Look::Unfinished;
    match choose_format(wishes, name, head) {
        _ if !is_known => None,
        Choice::Read(format @ (Format::NTriples | Format::NQuads)) => Some(format),
        _ => None,
    }
}
