//! JSON-LD, through oxjsonld. A remote context is never fetched.

use std::io::Read;
use std::sync::{Arc, Mutex};

use ahash::AHashSet;
use oxjsonld::{JsonLdParseError, JsonLdParser, JsonLdProcessingMode, JsonLdRemoteDocument};
use oxrdf::{NamedNodeRef, QuadRef, TermRef};

use super::failure::{Adapted, Failure, Position, unusable_base};
use super::guard::{Depth, Guard, Lookout, Watch};
use super::lines::{Lines, NO_BASE, graph_term};
use super::settings::Settings;
use crate::syntax::{Rules, has_scheme};
use crate::sys::lock;

struct JsonWatch {
    depth: Depth,
    in_string: bool,
    escaped: bool,
}

impl Watch for JsonWatch {
    fn see(&mut self, byte: u8, out: &mut Vec<u8>) -> Result<bool, String> {
        out.push(byte);
        match byte {
            _ if std::mem::take(&mut self.escaped) => {}
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string => self.escaped = byte == b'\\',
            b'{' | b'[' => self.depth.enter()?,
            b'}' | b']' => self.depth.leave(),
            _ => {}
        }
        Ok(!self.in_string && matches!(byte, b',' | b'}' | b']'))
    }
}

fn is_well_formed(quad: QuadRef<'_>) -> bool {
    let is_iri = |iri: NamedNodeRef<'_>| NamedNodeRef::new(iri.as_str()).is_ok();
    let graph = graph_term(quad.graph_name);
    [quad.subject.into(), quad.predicate.into(), quad.object].into_iter().chain(graph).all(|term| match term {
        TermRef::NamedNode(iri) => is_iri(iri),
        TermRef::Literal(literal) => {
            is_iri(literal.datatype())
                && literal.language().is_none_or(|tag| oxilangtag::LanguageTag::parse(tag).is_ok())
        }
        TermRef::BlankNode(node) => oxrdf::BlankNodeRef::new(node.as_str()).is_ok(),
        TermRef::Triple(_) => true,
    })
}

/// Returns how many statements were dropped as JSON-LD demands.
///
/// JSON-LD drops a statement with an ill-formed IRI or language tag in silence. The lenient parser
/// keeps those, so a first pass with it finds them. If there are any, its statements are used, and
/// the bad ones are faults as in any other syntax. But it also makes statements of the keys that
/// no context maps; then, and in the strict mode, the specification is followed and they are counted.
pub(super) fn read(reader: &mut dyn Read, settings: &Settings, lines: &mut Lines<'_>) -> Adapted<u64> {
    let (rules, mut text, mut ill_formed, mut has_unmapped_keys) = (lines.rules, Vec::new(), 0, false);
    reader.read_to_end(&mut text).map_err(Failure::Read)?;
    let mut labels = AHashSet::new();
    let surveyed = parse(&mut &text[..], JsonLdParser::new().lenient(), rules, settings, &mut |quad, _| {
        labels.extend(numeric_labels(quad));
        let is_mapped = has_scheme(quad.predicate.as_str().as_bytes());
        has_unmapped_keys |= !is_mapped;
        ill_formed += u64::from(is_mapped && !is_well_formed(quad));
        Ok(())
    });
    let (parser, dropped) = match surveyed.is_ok() && ill_formed > 0 && !has_unmapped_keys && !rules.strict {
        true => (JsonLdParser::new().lenient(), 0),
        false => (JsonLdParser::new(), ill_formed),
    };
    if surveyed.is_err() {
        // The pass below ends at the same fault, if there is one, and reports it.
        let _ = parse(&mut &text[..], JsonLdParser::new(), rules, settings, &mut |quad, _| {
            labels.extend(numeric_labels(quad));
            Ok(())
        });
    }
    // A label that was drawn at random does not come again in the next pass.
    lines.written = labels;
    parse(&mut &text[..], parser, rules, settings, &mut |quad, at| lines.quad(quad, at)).map(|()| dropped)
}

fn numeric_labels(quad: QuadRef<'_>) -> impl Iterator<Item = u128> {
    let terms = [quad.subject.into(), quad.object].into_iter().chain(graph_term(quad.graph_name));
    terms.filter_map(|term| if let TermRef::BlankNode(node) = term { node.unique_id() } else { None })
}

fn parse(
    reader: &mut dyn Read,
    parser: JsonLdParser,
    rules: &Rules,
    settings: &Settings,
    visit: &mut dyn FnMut(QuadRef<'_>, Position) -> Adapted,
) -> Adapted {
    let (lookout, depth) = (Lookout::default(), Depth { now: 0, limit: rules.max_depth });
    let base = rules.base.as_ref().map_or(NO_BASE, |base| base.as_str());
    let mode = if settings.json_ld_1_0 { JsonLdProcessingMode::JsonLd1_0 } else { JsonLdProcessingMode::JsonLd1_1 };
    let parser = parser.with_processing_mode(mode).with_base_iri(base).map_err(unusable_base)?;
    let (contexts, missing) = (settings.contexts.clone(), Arc::new(Mutex::new(None)));
    let note = missing.clone();
    let load = move |url: &str, _: &_| {
        let named = url.strip_prefix(NO_BASE).unwrap_or(url);
        let read = match contexts.get(named) {
            Some(path) => std::fs::read(path)
                .map_err(|error| format!("the context {named} is to come from {}: {error}", path.display())),
            None => Err(format!("the remote context {named} is never fetched; --context {named}=FILE supplies it")),
        };
        let document = read.inspect_err(|reason| *lock(&note) = Some(reason.clone()))?;
        Ok(JsonLdRemoteDocument { document, document_url: url.to_owned() })
    };
    let watch = JsonWatch { depth, in_string: false, escaped: false };
    for quad in parser.for_reader(Guard::new(reader, watch, &lookout)).with_load_document_callback(load) {
        match quad {
            Ok(quad) => visit(quad.as_ref(), lookout.position())?,
            Err(JsonLdParseError::Io(error)) => return Err(lookout.failure(error)),
            Err(JsonLdParseError::Syntax(error)) => {
                let position =
                    error.location().map_or(lookout.position(), |at| [at.start.line + 1, at.start.column + 1]);
                return Err(Failure::Syntax(position, lock(&missing).take().unwrap_or_else(|| error.to_string())));
            }
        }
    }
    Ok(())
}
