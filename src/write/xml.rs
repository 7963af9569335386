//! RDF/XML. Every node is an `rdf:Description`, since a class need not end in an XML name.

use super::pen::{Pen, Terms};
use super::prefixes::{Prefix, Prefixes};
use crate::rdf::term::{Kind, Literal, bare_iri, is_name_char, is_name_start, leaves};
use crate::syntax::xml::RDF;

/// Fails with what RDF/XML cannot hold.
type Written<T = ()> = Result<T, &'static str>;

pub(super) const FOOTER: &str = "</rdf:RDF>\n";

const NO_NAME: &str = "its predicate cannot be the name of an element";
const NO_CHARACTER: &str = "XML has no way to write one of its characters";
const XMLNS: &str = "http://www.w3.org/2000/xmlns/";

/// The names that the syntax keeps for itself.
const RESERVED: [&str; 15] = [
    "RDF",
    "ID",
    "about",
    "parseType",
    "resource",
    "nodeID",
    "datatype",
    "Description",
    "li",
    "aboutEach",
    "aboutEachPrefix",
    "bagID",
    "version",
    "annotation",
    "annotationNodeID",
];

fn may_be_namespace(iri: &str) -> bool {
    iri != XMLNS && iri != "http://www.w3.org/XML/1998/namespace" && (iri == RDF || !iri.starts_with(RDF))
}

pub(super) fn can_declare(Prefix { name, namespace }: &Prefix) -> bool {
    let is_taken = name.is_empty() || name == "its" || name.to_ascii_lowercase().starts_with("xml");
    name.is_ascii() && namespace.is_ascii() && !is_taken && may_be_namespace(namespace)
}

/// The prefix `rdf` is always declared.
pub(super) fn header<'p>(pen: &mut Pen, prefixes: impl Iterator<Item = &'p Prefix>) {
    pen.put("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<rdf:RDF xmlns:rdf=\"").put(RDF).put("\"");
    for Prefix { name, namespace } in prefixes.filter(|prefix| prefix.name != "rdf") {
        pen.put("\n    xmlns:").put(name).put("=\"").put(namespace.replace('&', "&amp;")).put("\"");
    }
    pen.put(">\n");
}

pub(super) fn step(pen: &mut Pen, prefixes: &Prefixes, before: Option<Terms<'_>>, next: Option<Terms<'_>>) -> Written {
    let changes_subject = before.map(|terms| terms[0]) != next.map(|terms| terms[0]);
    if changes_subject && before.is_some() {
        pen.put("  </rdf:Description>\n");
    }
    let Some([subject, predicate, object, _]) = next else { return Ok(()) };
    if changes_subject {
        description(pen.put("  "), text(subject)?)?.put("\n");
    }
    let (mut predicate, mut object, mut open) = (text(predicate)?, text(object)?, Vec::new());
    pen.put("    ");
    if Kind::of(object.as_bytes()) == Kind::Triple {
        let parts: Vec<_> = leaves(object.as_bytes()).map(|leaf| &object[leaf]).collect();
        for [subject, inner] in parts.as_chunks().0 {
            open.push(start_tag(pen, prefixes, predicate)?);
            description(pen.put(" rdf:version=\"1.2\" rdf:parseType=\"Triple\">"), subject)?;
            predicate = inner;
        }
        object = parts[parts.len() - 1];
    }
    property(pen, prefixes, predicate, object)?;
    open.into_iter().rev().for_each(|name| end_tag(pen.put("</rdf:Description>"), name));
    pen.put("\n");
    Ok(())
}

fn text(term: &[u8]) -> Written<&str> {
    simdutf8::basic::from_utf8(term).map_err(|_| "it is not UTF-8")
}

/// A raw carriage return would be read as a line feed. An attribute holds only IRIs, which have no quotes and no white space.
fn escaped<'p>(pen: &'p mut Pen, text: &str) -> Written<&'p mut Pen> {
    let is_special = |byte: &u8| (*byte < 0x20) | (*byte == b'&') | (*byte | 2 == b'>') | (*byte == 0xEF);
    let mut rest = text.as_bytes();
    // Most texts have none, and a search without an early end runs on vectors.
    if rest.iter().fold(0, |any, byte| any | u8::from(is_special(byte))) == 0 {
        return Ok(pen.put(rest));
    }
    while let Some(at) = rest.iter().position(is_special) {
        pen.put(&rest[..at]).put(match rest[at..] {
            [b'&', ..] => &b"&amp;"[..],
            [b'<', ..] => b"&lt;",
            [b'>', ..] => b"&gt;",
            [b'\r', ..] => b"&#13;",
            [0xEF, 0xBF, 0xBE | 0xBF, ..] => return Err(NO_CHARACTER),
            [b'\t' | b'\n' | 0xEF, ..] => &rest[at..=at],
            _ => return Err(NO_CHARACTER),
        });
        rest = &rest[at + 1..];
    }
    Ok(pen.put(rest))
}

/// The attribute for an IRI or a blank node. A label that cannot start an XML name gets a `_`, and so does one that has it.
fn node<'p>(pen: &'p mut Pen, attribute: &str, term: &str) -> Written<&'p mut Pen> {
    Ok(match term.strip_prefix("_:") {
        Some(label) => {
            pen.put(" rdf:nodeID=\"").put(if label.starts_with(is_name_start) { "" } else { "_" }).put(label)
        }
        None => escaped(pen.put(attribute), bare_iri(term))?,
    }
    .put("\""))
}

fn description<'p>(pen: &'p mut Pen, subject: &str) -> Written<&'p mut Pen> {
    Ok(node(pen.put("<rdf:Description"), " rdf:about=\"", subject)?.put(">"))
}

/// An element's prefix, which may be empty, and its local name.
#[derive(Clone, Copy)]
struct Name<'n>(&'n str, &'n str);

impl Name<'_> {
    fn put(self, pen: &mut Pen) -> &mut Pen {
        pen.put(self.0).put(if self.0.is_empty() { "" } else { ":" }).put(self.1)
    }
}

/// The longest end of `iri` that is an XML name of characters that `is_allowed`.
fn local_name(iri: &str, is_allowed: fn(char) -> bool) -> Option<&str> {
    let ending = &iri[iri.trim_end_matches(|c| is_allowed(c) && (is_name_char(c) || c == '.')).len()..];
    ending.find(|c| is_name_start(c) || c == '_').map(|start| &ending[start..])
}

/// All of a start tag but its other attributes and its end.
fn start_tag<'n>(pen: &mut Pen, prefixes: &'n Prefixes, predicate: &'n str) -> Written<Name<'n>> {
    let iri = bare_iri(predicate);
    if iri.strip_prefix(RDF).is_some_and(|name| RESERVED.contains(&name)) {
        return Err(NO_NAME);
    }
    let is_local = |name: &[u8]| matches!(name, [b'A'..=b'Z' | b'a'..=b'z' | b'_', ..]) && name.is_ascii();
    if let Some((number, local)) = prefixes.split(iri.as_bytes(), is_local) {
        let name = Name(&prefixes.all[number].name, &iri[iri.len() - local.len()..]);
        name.put(pen.put("<")).used.insert(number);
        return Ok(name);
    }
    // Readers that follow the fourth edition of XML know fewer characters beyond Latin-1.
    let locals = [local_name(iri, |c| c <= '\u{FF}'), local_name(iri, |_| true)];
    let mut splits = locals.into_iter().flatten().map(|local| iri.split_at(iri.len() - local.len()));
    let (namespace, local) = splits.find(|(namespace, _)| may_be_namespace(namespace)).ok_or(NO_NAME)?;
    escaped(pen.put("<").put(local).put(" xmlns=\""), namespace)?.put("\"");
    Ok(Name("", local))
}

fn end_tag(pen: &mut Pen, name: Name<'_>) {
    name.put(pen.put("</")).put(">");
}

fn property(pen: &mut Pen, prefixes: &Prefixes, predicate: &str, object: &str) -> Written {
    let name = start_tag(pen, prefixes, predicate)?;
    let Some(literal) = Literal::of(object) else {
        return node(pen, " rdf:resource=\"", object).map(|pen| _ = pen.put("/>"));
    };
    if let Some(tag) = literal.language {
        pen.put(" xml:lang=\"").put(tag).put("\"");
    } else if object.ends_with('>') {
        node(pen, " rdf:datatype=\"", literal.datatype)?;
    }
    if let Some(direction) = literal.direction {
        pen.put(" rdf:version=\"1.2\" xmlns:its=\"http://www.w3.org/2005/11/its\" its:version=\"2.0\"");
        pen.put(" its:dir=\"").put(direction).put("\"");
    }
    end_tag(escaped(pen.put(">"), &literal.value())?, name);
    Ok(())
}
