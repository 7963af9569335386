//! RDF/XML and TriX, on one tokenizer.
//!
//! `tokenizer` reads XML as expat does. `rdf` and `trix` hold the grammars, `records` what stands
//! around them, and `document` decides what becomes of an element with a fault or without an end.

mod cursor;
mod document;
mod dtd;
mod encoding;
mod entities;
mod frame;
mod literal;
mod namespaces;
mod parser;
mod prolog;
mod rdf;
mod records;
mod shortcut;
mod state;
mod terms;
#[cfg(test)]
mod tests;
mod tokenizer;
mod trix;

pub(crate) use document::Xml;
pub(crate) use encoding::Charset;
pub(crate) use namespaces::{OWL, RDF, TRIX};
pub(crate) use prolog::{after_label, declared_charset};
pub(crate) use records::OAI_PMH;
