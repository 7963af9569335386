//! The lexical spaces and canonical forms of XML Schema 1.1, as RDF uses them: white space is never
//! trimmed, so `" 1"` is not an integer.

mod digits;
mod numbers;
mod strings;
#[cfg(test)]
mod tests;
mod times;

use crate::rdf::term::{bare_iri, rdf, xsd};

/// What is known of a literal's lexical form.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    UnknownType,
    IllTyped,
    /// With its canonical form.
    WellTyped(String),
}

/// `datatype` is a term, with its brackets.
pub(crate) fn judge(value: &str, datatype: &str) -> Verdict {
    let kept = |is_valid: bool| is_valid.then(|| value.to_owned());
    let canonical = match bare_iri(datatype).strip_prefix(bare_iri(xsd!(""))) {
        None if datatype == rdf!("XMLLiteral") => kept(strings::is_xml_content(value)),
        None => return Verdict::UnknownType,
        Some("boolean") => [("true", "1"), ("false", "0")]
            .iter()
            .find(|(word, digit)| [word, digit].contains(&&value))
            .map(|pair| pair.0.to_owned()),
        Some("decimal") => numbers::decimal(value),
        Some("float") => numbers::floating::<f32>(value),
        Some("double") => numbers::floating::<f64>(value),
        Some("hexBinary") => strings::hex_binary(value),
        Some("base64Binary") => strings::base64_binary(value),
        Some(name) => {
            let families = numbers::integer(name, value)
                .or_else(|| times::moment(name, value))
                .or_else(|| times::duration(name, value));
            match families.or_else(|| strings::is_string(name, value).map(kept)) {
                Some(canonical) => canonical,
                None => return Verdict::UnknownType,
            }
        }
    };
    canonical.map_or(Verdict::IllTyped, Verdict::WellTyped)
}
