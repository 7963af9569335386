//! The terms that all text syntaxes share, read into canonical form.
//!
//! Each function takes the place of a term's first byte and returns the term and the place after
//! it. Its fast path returns a span of the chunk. Whatever needs another spelling leaves that
//! path for a function that writes the term to the scratch space.

mod cursor;
pub(super) mod iri;
mod literal;
mod name;

pub(super) use cursor::{Lexed, Lexer, OCCURRENCE_OF, Parsed, describe, fault, unexpected};
