//! JSON-LD in expanded form, which needs no context.
//!
//! A canonical string is a string of JSON as it stands, and an IRI holds nothing that needs an escape.

use super::pen::{Pen, Terms};
use crate::rdf::term::{Kind, split_literal};

pub(super) const HEADER: &str = "[";
pub(super) const FOOTER: &str = "\n]\n";

/// Fails with what JSON-LD cannot hold.
pub(super) fn step(pen: &mut Pen, before: Option<Terms<'_>>, next: Option<Terms<'_>>) -> Result<(), &'static str> {
    let [old_graph, new_graph] = [before, next].map(|terms| terms.map_or(&[][..], |terms| terms[3]));
    let changes_graph = old_graph != new_graph;
    // A node goes on only while its predicates ascend, since a key that came twice would lose values.
    if let (Some(before), Some([subject, predicate, object, _])) = (before, next)
        && !changes_graph
        && before[0] == subject
        && before[1] <= predicate
    {
        if before[1] == predicate {
            pen.put(",");
        } else {
            name(pen.put("],\n "), predicate).put(":[");
        }
        return value(pen, object);
    }
    if before.is_some() {
        pen.put(if changes_graph && !old_graph.is_empty() { "]}\n]}" } else { "]}" });
    }
    let Some([subject, predicate, object, graph]) = next else { return Ok(()) };
    pen.put(if before.is_some() { ",\n" } else { "\n" });
    if changes_graph && !graph.is_empty() {
        name(pen.put("{\"@id\":"), graph).put(",\"@graph\":[\n");
    }
    name(pen.put("{\"@id\":"), subject).put(",\n ");
    value(name(pen, predicate).put(":["), object)
}

fn name<'p>(pen: &'p mut Pen, term: &[u8]) -> &'p mut Pen {
    pen.put("\"").put(if term.starts_with(b"<") { &term[1..term.len() - 1] } else { term }).put("\"")
}

fn value(pen: &mut Pen, term: &[u8]) -> Result<(), &'static str> {
    match Kind::of(term) {
        Kind::Triple => return Err("it has a triple term, which --triple-terms-as nodes would encode"),
        Kind::Iri | Kind::Blank => _ = name(pen.put("{\"@id\":"), term),
        Kind::Literal => {
            let (string, suffix) = split_literal(term);
            pen.put("{\"@value\":\"").put(string).put("\"");
            match suffix {
                [b'@', tag @ .., b'-', b'-', a, b, c] => {
                    pen.put(",\"@language\":\"").put(tag).put("\",\"@direction\":\"").put([*a, *b, *c]).put("\"")
                }
                [b'@', tag @ ..] => pen.put(",\"@language\":\"").put(tag).put("\""),
                [_, _, datatype @ ..] => name(pen.put(",\"@type\":"), datatype),
                _ => pen,
            };
        }
    }
    pen.put("}");
    Ok(())
}
