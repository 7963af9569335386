//! How one document is read.

use oxiri::Iri;

use super::batch::Fault;
use super::stem::Stem;
use crate::rdf::format::{Dialect, Format};
use crate::scan::Scanner;

/// Deep enough for any real data; Turtle needs stack in proportion to it.
pub(crate) const DEFAULT_MAX_DEPTH: usize = 1000;
pub(crate) const DEFAULT_MAX_LINE: usize = 1 << 30;
pub(crate) const DEFAULT_MAX_EXPANSION: u64 = 100;

pub(crate) fn too_deep(limit: usize) -> String {
    format!("nested more than {limit} deep; --max-depth raises the limit")
}

pub(crate) fn line_too_long(limit: usize) -> String {
    format!("the line is longer than {limit} bytes; --max-line raises the limit")
}

#[derive(Debug, Clone)]
pub(crate) struct Rules {
    pub(crate) scanner: Scanner,
    pub(crate) format: Format,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) is_named_xhtml: bool,
    /// Whether Turtle may have the shorthands of N3.
    pub(crate) is_n3: bool,
    /// Whether lines that are Turtle are said to be that.
    pub(crate) may_be_turtle: bool,
    pub(crate) strict: bool,
    pub(crate) repair: bool,
    pub(crate) canonical_values: bool,
    /// Whether ill-typed literals are noted as faults. Their statements are accepted all the same.
    pub(crate) check_values: bool,
    /// Whether to go on after a fault.
    pub(crate) recover: bool,
    /// Whether the statements before a fault count that ends the document.
    pub(crate) keeps_going: bool,
    pub(crate) base: Option<Iri<String>>,
    /// The term that stands in for the default graph; empty for none.
    pub(crate) graph: Vec<u8>,
    /// What goes before every blank node label; empty for a single document.
    pub(crate) scope: Vec<u8>,
    /// Whether equal labels are the same node in all documents.
    pub(crate) shares_labels: bool,
    pub(crate) stem: Stem,
    pub(crate) max_depth: usize,
    pub(crate) max_line: usize,
    /// How many times its own length the entities of XML or the contexts of JSON-LD may add to an input.
    pub(crate) max_expansion: u64,
    /// What XML was decoded from, unless a byte order mark has overruled its declarations.
    pub(crate) encoding: Option<&'static str>,
}

impl Rules {
    /// The default mode without limits, for text that a store may hold.
    pub(crate) fn unlimited(scanner: Scanner) -> Self {
        Self {
            scanner,
            format: Format::NQuads,
            dialect: None,
            is_named_xhtml: false,
            is_n3: false,
            may_be_turtle: false,
            stem: Stem::default(),
            strict: false,
            repair: false,
            canonical_values: false,
            check_values: false,
            recover: false,
            keeps_going: false,
            base: None,
            graph: Vec::new(),
            scope: Vec::new(),
            shares_labels: false,
            max_depth: usize::MAX,
            max_line: usize::MAX,
            max_expansion: u64::MAX,
            encoding: None,
        }
    }

    pub(crate) fn too_long(&self) -> String {
        format!("a tag, a literal or a comment is longer than {} bytes; --max-line raises the limit", self.max_line)
    }

    /// The fault of a line that starts at `at` and is too long.
    pub(crate) fn overlong(&self, at: usize) -> Fault {
        Fault::new(at, line_too_long(self.max_line))
    }
}
