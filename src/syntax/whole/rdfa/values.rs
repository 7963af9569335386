//! The literal that an element's content and attributes make.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::io;

use html5ever::serialize::{HtmlSerializer, SerializeOpts, Serializer, TraversalScope};
use html5ever::{QualName, ns};
use quick_xml::escape::{escape, partial_escape};

use super::dom::Node;
use super::names::Names;

/// All text below a node.
pub(super) fn text(nodes: &[Node], node: usize) -> String {
    let (mut text, mut waiting) = (String::new(), vec![node]);
    while let Some(node) = waiting.pop() {
        text += &nodes[node].text;
        waiting.extend(nodes[node].children.iter().rev());
    }
    text
}

fn write_html(nodes: &[Node], node: usize, out: &mut HtmlSerializer<Vec<u8>>) -> io::Result<()> {
    for (index, child) in nodes[node].children.iter().map(|index| (*index, &nodes[*index])) {
        let Some(mut name) = child.name.clone() else {
            match &child.comment {
                Some(comment) => out.write_comment(comment)?,
                None => out.write_text(&child.text)?,
            }
            continue;
        };
        // XHTML is read without namespaces.
        if name.ns.is_empty() {
            name.ns = ns!(html);
        }
        let attributes: Vec<_> =
            child.attributes.iter().map(|(name, value)| (QualName::new(None, ns!(), (**name).into()), value)).collect();
        out.start_elem(name.clone(), attributes.iter().map(|(name, value)| (name, value.as_str())))?;
        write_html(nodes, index, out)?;
        out.end_elem(name)?;
    }
    Ok(())
}

/// The content of a node as HTML serialises a fragment.
pub(super) fn html(nodes: &[Node], node: usize) -> String {
    let traversal_scope = TraversalScope::ChildrenOnly(nodes[node].name.clone());
    let mut out = HtmlSerializer::new(
        Vec::new(),
        SerializeOpts { scripting_enabled: false, traversal_scope, ..SerializeOpts::default() },
    );
    write_html(nodes, node, &mut out).expect("writing to memory cannot fail");
    String::from_utf8_lossy(&out.writer).into_owned()
}

/// The content of a node as XML. With `names`, its outermost elements declare the namespaces in force.
pub(super) fn markup(nodes: &[Node], node: usize, names: Option<&Names>, out: &mut String) {
    for (index, child) in nodes[node].children.iter().map(|index| (*index, &nodes[*index])) {
        *out += &partial_escape(&child.text);
        if child.name.is_none() {
            continue;
        }
        let mut declarations = BTreeMap::new();
        if let Some(names) = names {
            declarations.insert("xmlns".to_owned(), "http://www.w3.org/1999/xhtml");
            declarations.extend(
                names.prefixes.iter().map(|(prefix, namespace)| (format!("xmlns:{prefix}"), namespace.as_str())),
            );
            declarations.retain(|name, _| child.get(name).is_none());
        }
        let own = child.attributes.iter().map(|(name, value)| (name, value.as_str()));
        let _ = write!(out, "<{}", child.tag());
        own.chain(declarations.iter().map(|(name, value)| (name, *value)))
            .for_each(|(name, value)| _ = write!(out, " {name}=\"{}\"", escape(value)));
        out.push('>');
        markup(nodes, index, None, out);
        let _ = write!(out, "</{}>", child.tag());
    }
}

/// The XSD type that the value of a `time` element has by its shape, if any.
pub(super) fn temporal_type(value: &str) -> Option<&'static str> {
    let shape: String = value.chars().map(|c| if c.is_ascii_digit() { '9' } else { c }).collect();
    let shape = shape.strip_prefix('-').unwrap_or(&shape);
    if shape.strip_prefix('P').is_some_and(|rest| rest.contains('9') && rest.chars().all(|c| "9YMDTHS.".contains(c))) {
        return Some("duration");
    }
    let shape = ["Z", "+99:99", "-99:99"].iter().find_map(|zone| shape.strip_suffix(zone)).unwrap_or(shape);
    match shape
        .split_once('.')
        .filter(|(_, fraction)| fraction.bytes().all(|byte| byte == b'9'))
        .map_or(shape, |(whole, _)| whole)
    {
        "9999-99-99T99:99:99" => Some("dateTime"),
        "9999-99-99" => Some("date"),
        "99:99:99" => Some("time"),
        "9999-99" => Some("gYearMonth"),
        "9999" => Some("gYear"),
        _ => None,
    }
}
