//! RDFa 1.1 in HTML and XHTML. A document is held in memory as a whole.

mod dom;
mod names;
mod process;
mod scripts;
mod values;

use std::io::Read;

use ahash::{AHashMap, AHashSet};
use encoding_rs::{Encoding, UTF_8};

use super::failure::{Adapted, Failure};
use super::lines::{Lines, push_iri, push_language};
use crate::rdf::term::{push_string, rdf};
use crate::syntax::position::count_line_ends;
use crate::syntax::rules::DEFAULT_MAX_DEPTH;
use crate::syntax::transcode::Transcoder;
use names::Term;
use process::{Found, iri};
pub(crate) use scripts::Scripts;

/// The encoding that `name="value"` in `text` names.
fn declared_encoding(text: &[u8], name: &str) -> Adapted<Option<&'static Encoding>> {
    let Some(start) = memchr::memmem::find(&text.to_ascii_lowercase(), name.as_bytes()) else { return Ok(None) };
    let Some(value) = text[start + name.len()..].trim_ascii_start().strip_prefix(b"=").map(<[u8]>::trim_ascii_start)
    else {
        return Ok(None);
    };
    let quote = usize::from(matches!(value, [b'"' | b'\'', ..]));
    let label = value[quote..].split(|byte| b"\"'; />".contains(byte)).next().unwrap_or_default();
    let unknown = || Failure::Syntax([1, 1], format!("the encoding {} is not known", String::from_utf8_lossy(label)));
    let encoding = Encoding::for_label_no_replacement(label).ok_or_else(unknown)?;
    // Text in which a declaration of UTF-16 can be read has been converted already.
    Ok(Some(encoding.output_encoding()))
}

/// The XML declaration that `head` starts with, if any.
fn declaration(head: &[u8]) -> &[u8] {
    &head[..memchr::memmem::find(head, b"?>").filter(|_| head.starts_with(b"<?xml")).unwrap_or(0)]
}

/// Whether the start of a page has JSON-LD, or RDFa beyond the `rel` and `property` that most pages have.
pub(crate) fn has_rdf_in_page(head: &[u8]) -> bool {
    const MARKS: [&str; 4] = ["typeof", "vocab", "about", "resource"];
    let lower_case = head.to_ascii_lowercase();
    let has_word = |word: &&str| memchr::memmem::find(&lower_case, word.as_bytes()).is_some();
    let has_mark = |node: &dom::Node| scripts::is_json_ld(node) || MARKS.iter().any(|mark| node.get(mark).is_some());
    MARKS.iter().chain(&["ld+json"]).any(has_word)
        && dom::parse_html(&String::from_utf8_lossy(head), DEFAULT_MAX_DEPTH)
            .is_ok_and(|nodes| nodes.iter().any(has_mark))
}

pub(super) fn read(reader: &mut dyn Read, head: &[u8], lines: &mut Lines<'_>) -> Adapted<Scripts> {
    let start = &head[..head.len().min(1024)];
    let declared =
        declared_encoding(declaration(head), "encoding")?.or(declared_encoding(start, "charset").ok().flatten());
    let (mut bytes, rules) = (Vec::new(), lines.rules);
    let mut decoded =
        Transcoder::new(reader, declared.unwrap_or(UTF_8)).take((rules.max_line as u64).saturating_add(1));
    if decoded.read_to_end(&mut bytes).map_err(Failure::Read)? > rules.max_line {
        return Err(Failure::Syntax(
            [1, 1],
            format!("the document is longer than {} bytes; --max-line raises the limit", rules.max_line),
        ));
    }
    let text = str::from_utf8(&bytes).map_err(|error| {
        let reason = "a byte is not in the document's encoding, which is UTF-8 unless it declares another";
        Failure::Syntax([count_line_ends(&bytes[..error.valid_up_to()]) + 1, 1], reason.to_owned())
    })?;
    let is_xhtml =
        text.starts_with("<?xml") || memchr::memmem::find(start, b"//DTD XHTML+RDFa").is_some() || rules.is_named_xhtml;
    // Browsers take a page for HTML whatever it declares, so many that declare XML are not.
    let (nodes, is_xhtml) = match is_xhtml.then(|| dom::parse_xml(text, rules.max_depth)) {
        Some(nodes) if nodes.is_ok() || rules.is_named_xhtml => (nodes?, true),
        _ => (dom::parse_html(text, rules.max_depth)?, false),
    };
    // XHTML 1 does not have it.
    let heeds_xml_base = is_xhtml && memchr::memmem::find(start, b"//DTD XHTML").is_none();
    for (terms, line) in copy_properties(process::process(&nodes, lines.base(), is_xhtml, heeds_xml_base)) {
        for term in terms {
            match term {
                Term::Iri(iri) => push_iri(&mut lines.line, &iri),
                Term::Labelled(label) => lines.push_label(label.as_bytes()),
                Term::Fresh(number) => lines.push_generated(number),
                Term::Literal { value, datatype, language } => {
                    push_string(&mut lines.line, &value);
                    language.into_iter().for_each(|tag| push_language(&mut lines.line, &tag));
                    if let Some(datatype) = datatype {
                        lines.line.extend_from_slice(b"^^");
                        push_iri(&mut lines.line, &datatype);
                    }
                }
            }
            lines.line.push(b' ');
        }
        lines.end_line([line, 1])?;
    }
    Ok(Scripts { base: process::base_of(&nodes, lines.base()), found: scripts::find(text, &nodes) })
}

/// Property copying (HTML+RDFa 1.1, section 3.5): `rdfa:copy` stands for the properties of a pattern.
fn copy_properties(found: Vec<Found>) -> Vec<Found> {
    let (copy, is_a, pattern) =
        (iri("http://www.w3.org/ns/rdfa#copy"), iri(rdf!("type")), iri("http://www.w3.org/ns/rdfa#Pattern"));
    let declares = |[_, predicate, object]: &[Term; 3]| *predicate == is_a && *object == pattern;
    let mut patterns: AHashMap<&Term, Vec<&Found>> =
        found.iter().filter(|found| declares(&found.0)).map(|found| (&found.0[0], Vec::new())).collect();
    if patterns.is_empty() {
        return found;
    }
    for property in found.iter().filter(|found| !declares(&found.0)) {
        patterns.entry(&property.0[0]).and_modify(|properties| properties.push(property));
    }
    let used: AHashSet<_> = found
        .iter()
        .filter(|found| found.0[1] == copy && patterns.contains_key(&found.0[2]))
        .map(|found| &found.0[2])
        .collect();
    let mut copied = Vec::new();
    for statement in found.iter().filter(|found| !used.contains(&found.0[0])) {
        let (mut waiting, mut seen) = (vec![statement], AHashSet::new());
        while let Some(([_, predicate, object], line)) = waiting.pop() {
            match patterns.get(object).filter(|_| *predicate == copy) {
                Some(properties) => waiting.extend(seen.insert(object).then_some(properties).into_iter().flatten()),
                None => copied.push(([&statement.0[0], predicate, object].map(Term::clone), *line)),
            }
        }
    }
    copied
}
