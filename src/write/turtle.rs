//! Turtle and TriG.

use super::pen::{Pen, Terms};
use super::prefixes::{Prefix, Prefixes};
use crate::rdf::term::{Kind, is_label, leaves, rdf, split_literal, xsd};

/// Some readers take a name that starts as a boolean does for that.
pub(super) fn can_declare(prefix: &Prefix) -> bool {
    !matches!(prefix.name.split(|c: char| !c.is_alphabetic()).next(), Some("true" | "false"))
}

pub(super) fn header<'p>(pen: &mut Pen, prefixes: impl Iterator<Item = &'p Prefix>) {
    for Prefix { name, namespace } in prefixes {
        pen.put("@prefix ").put(name).put(": <").put(namespace).put("> .\n");
    }
}

#[inline]
pub(super) fn step(pen: &mut Pen, prefixes: &Prefixes, before: Option<Terms<'_>>, next: Option<Terms<'_>>) {
    let [old_graph, new_graph] = [before, next].map(|terms| terms.map_or(&[][..], |terms| terms[3]));
    let (changes_graph, indent) = (old_graph != new_graph, if new_graph.is_empty() { "" } else { "    " });
    if let (Some(before), Some([subject, predicate, object, _])) = (before, next)
        && !changes_graph
        && before[0] == subject
    {
        if before[1] == predicate {
            pen.put(",\n        ").put(indent);
        } else {
            verb(pen.put(" ;\n    ").put(indent), prefixes, predicate);
        }
        return term(pen, prefixes, object);
    }
    if before.is_some() {
        pen.put(if changes_graph && !old_graph.is_empty() { " .\n}\n" } else { " .\n" });
    }
    let Some([subject, predicate, object, graph]) = next else { return };
    pen.put("\n");
    if changes_graph && !graph.is_empty() {
        term(pen, prefixes, graph);
        pen.put(" {\n");
    }
    term(pen.put(indent), prefixes, subject);
    verb(pen.put(" "), prefixes, predicate);
    term(pen, prefixes, object);
}

fn verb(pen: &mut Pen, prefixes: &Prefixes, predicate: &[u8]) {
    if predicate == rdf!("type").as_bytes() {
        pen.put("a ");
    } else {
        iri(pen, prefixes, predicate);
        pen.put(" ");
    }
}

#[inline]
fn is_local(name: &[u8]) -> bool {
    !matches!(name, [b'-' | b'.', ..] | [.., b'.']) && (name.is_ascii() || str::from_utf8(name).is_ok_and(is_label))
}

fn iri(pen: &mut Pen, prefixes: &Prefixes, term: &[u8]) {
    match prefixes.split(&term[1..term.len() - 1], is_local) {
        Some((number, local)) => pen.put(&prefixes.all[number].name).put(":").put(local).used.insert(number),
        None => _ = pen.put(term),
    }
}

/// Whether a literal may go without quotes. Only canonical forms do, since some readers change the others.
fn is_bare(value: &[u8], datatype: &[u8]) -> bool {
    let is_integer = || match value.strip_prefix(b"-").unwrap_or(value) {
        digits @ [b'1'..=b'9', ..] => digits.iter().all(u8::is_ascii_digit),
        _ => value == b"0",
    };
    datatype == xsd!("integer").as_bytes() && is_integer()
        || matches!(value, b"true" | b"false") && datatype == xsd!("boolean").as_bytes()
}

fn term(pen: &mut Pen, prefixes: &Prefixes, text: &[u8]) {
    match Kind::of(text) {
        Kind::Iri => iri(pen, prefixes, text),
        Kind::Literal if text.ends_with(b">") => match split_literal(text) {
            (value, [_, _, datatype @ ..]) if is_bare(value, datatype) => _ = pen.put(value),
            (value, _) => iri(pen.put(&text[..value.len() + 4]), prefixes, &text[value.len() + 4..]),
        },
        Kind::Literal | Kind::Blank => _ = pen.put(text),
        Kind::Triple => {
            let mut copied = 0;
            for leaf in leaves(text) {
                term(pen.put(&text[copied..leaf.start]), prefixes, &text[leaf.clone()]);
                copied = leaf.end;
            }
            pen.put(&text[copied..]);
        }
    }
}
