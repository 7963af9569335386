//! Writing statements in a syntax, and compressing the text, both on all cores.
//!
//! The text between two statements depends on those two alone. So threads format *pieces* of any
//! length, and joining them gives the same bytes wherever they were cut.

mod compress;
mod declared;
mod document;
mod json_ld;
mod pen;
mod piece;
mod prefixes;
mod style;
mod turtle;
mod xml;

pub use compress::Compression;
pub(crate) use compress::Compressor;
pub(crate) use declared::declared_prefixes;
pub(crate) use document::Document;
pub(crate) use pen::{Pen, Terms, Used};
pub(crate) use piece::{format_all, format_front};
pub(crate) use prefixes::Prefix;
pub(crate) use style::Style;
