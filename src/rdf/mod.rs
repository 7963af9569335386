//! What all stages know of RDF: terms, the names of the syntaxes, and datatypes.

pub(crate) mod format;
pub(crate) mod hdt;
pub(crate) mod term;
pub(crate) mod well_known;
pub(crate) mod xsd;
