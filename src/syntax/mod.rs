//! From a chunk of text to statements of canonical terms.

mod batch;
pub(crate) mod cuts;
mod draft;
pub(crate) mod json_ld;
mod lexer;
mod lines;
pub(crate) mod position;
mod rules;
mod stateful;
mod stem;
#[cfg(test)]
mod tests;
mod transcode;
mod turtle;
mod utf8;
pub(crate) mod whole;
pub(crate) mod xml;

pub(crate) use batch::{Batch, Fault, Remarks, Span, Statements, Tallies};
pub(crate) use draft::Draft;
pub(crate) use lexer::iri::has_scheme;
pub(crate) use lines::{absolute_iri, canonical_term, iri_term, parse_lines};
pub(crate) use rules::{DEFAULT_MAX_DEPTH, DEFAULT_MAX_EXPANSION, DEFAULT_MAX_LINE, Rules, line_too_long};
pub(crate) use stateful::{Passage, Stateful, Stop};
pub(crate) use stem::Stem;
pub(crate) use transcode::{Latin1, Transcoder};
pub(crate) use turtle::{Turtle, starts_logic};
pub(crate) use utf8::ICONV_HINT;
