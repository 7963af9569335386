//! Whether XML, JSON and HTML are RDF, by their roots.

use quick_xml::NsReader;
use quick_xml::events::{BytesStart, Event};
use quick_xml::name::{QName, ResolveResult};

use crate::rdf::format::Format;
use crate::syntax::xml::{OAI_PMH, RDF, TRIX};

/// Their documents often hold some RDF/XML, as an example or as metadata.
const OTHER_LANGUAGES: [&str; 5] = [
    "http://www.w3.org/2000/svg",
    "http://www.w3.org/1999/XSL/Transform",
    "http://www.w3.org/2001/XMLSchema",
    "http://www.w3.org/2005/Atom",
    "adobe:ns:meta/",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Root {
    Rdf(Format),
    Html,
    Other,
    /// The text ends before that is known.
    Unseen,
}

fn namespace(resolved: ResolveResult<'_>) -> &[u8] {
    if let ResolveResult::Bound(namespace) = resolved { namespace.0 } else { b"" }
}

/// The namespace may be written as an entity, so the usual prefix counts too, and so does any `RDF` in such a one.
fn is_of_rdf(reader: &NsReader<&[u8]>, name: QName<'_>, is_attribute: bool) -> bool {
    let namespace = namespace(reader.resolve(name, is_attribute).0);
    name.0.starts_with(b"rdf:") || namespace == RDF.as_bytes() || namespace.contains(&b'&') && name.0.ends_with(b":RDF")
}

fn has_name_of_rdf(reader: &NsReader<&[u8]>, tag: &BytesStart<'_>) -> bool {
    is_of_rdf(reader, tag.name(), false)
        || tag.attributes().with_checks(false).flatten().any(|attribute| is_of_rdf(reader, attribute.key, true))
}

/// RDF/XML is `rdf:RDF`, a node element with a name of RDF on it or on a property, OAI-PMH with
/// `rdf:RDF` in it, or that within elements of no namespace and before any text.
pub(super) fn of_xml(text: &[u8]) -> Root {
    let mut reader = NsReader::from_reader(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut depth, mut root) = (0, Vec::new());
    loop {
        let tag = match reader.read_event() {
            Ok(Event::Start(tag)) => tag,
            Ok(Event::End(_)) if depth > 1 => {
                depth -= 1;
                continue;
            }
            Ok(Event::Text(text)) if depth > 0 && root.is_empty() && !text.trim_ascii().is_empty() => {
                return Root::Other;
            }
            Ok(Event::Eof) | Err(quick_xml::Error::Syntax(_)) => return Root::Unseen,
            Ok(Event::End(_)) | Err(_) => return Root::Other,
            Ok(_) => continue,
        };
        depth += 1;
        let local = tag.local_name().into_inner();
        if depth == 1 {
            root = namespace(reader.resolve_element(tag.name()).0).to_vec();
            match root.as_slice() {
                _ if local.eq_ignore_ascii_case(b"html") => return Root::Html,
                root if root == TRIX.as_bytes() => return Root::Rdf(Format::TriX),
                root if OTHER_LANGUAGES.iter().any(|other| other.as_bytes() == root) => return Root::Other,
                _ => {}
            }
        }
        let is_rdf = match root.is_empty() || root == OAI_PMH {
            true => is_of_rdf(&reader, tag.name(), false) && (local == b"RDF" || depth == 1),
            false => depth <= 2 && has_name_of_rdf(&reader, &tag),
        };
        if is_rdf {
            return Root::Rdf(Format::RdfXml);
        }
    }
}

pub(super) const KEYWORDS: [&[u8]; 3] = [b"\"@context\"", b"\"@id\"", b"\"@graph\""];

/// JSON-LD has one of the [`KEYWORDS`] in its root, or in an item of a root array.
pub(super) fn of_json(text: &[u8]) -> Root {
    let (wanted, mut depth, mut at) = (if text.starts_with(b"[") { 2 } else { 1 }, 0, 0);
    while let Some(byte) = text.get(at) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth == 1 => return Root::Other,
            b']' | b'}' => depth -= 1,
            b'"' => {
                let is_key = |keyword: &&[u8]| {
                    text[at..].strip_prefix(*keyword).is_some_and(|rest| rest.trim_ascii_start().starts_with(b":"))
                };
                if depth == wanted && KEYWORDS.iter().any(is_key) {
                    return Root::Rdf(Format::JsonLd);
                }
                at += 1;
                while let Some(byte) = text.get(at).filter(|byte| **byte != b'"') {
                    at += if *byte == b'\\' { 2 } else { 1 };
                }
            }
            _ => {}
        }
        at += 1;
    }
    Root::Unseen
}
