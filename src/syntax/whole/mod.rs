//! RDFa and HDT, whose documents one thread reads as a whole. Their statements become lines of N-Quads,
//! so that they are checked, repaired and made canonical by the same code as all others.

mod failure;
mod hdt;
mod lines;
mod rdfa;

use std::io::Read;
use std::path::Path;

pub(crate) use failure::{Failure, Position};
pub(crate) use rdfa::{Scripts, has_rdf_in_page};

use crate::rdf::format::Format;
use crate::syntax::rules::Rules;
use failure::Adapted;
use lines::{Emit, Lines};

/// Reads a document that starts with `head`, and returns the JSON-LD in it, which is yet to be read.
pub(crate) fn read(
    reader: &mut dyn Read,
    head: &[u8],
    rules: &Rules,
    temp_dir: &Path,
    emit: Emit<'_>,
) -> Adapted<Scripts> {
    let mut lines = Lines::new(rules, emit);
    // These parsers recurse, and their depth is limited before they see the text.
    let stack = rules.max_depth.saturating_mul(16 << 10).clamp(8 << 20, 1 << 30);
    stacker::grow(stack, || match rules.format {
        Format::Hdt => hdt::read(reader, temp_dir, &mut lines).map(|()| Scripts::default()),
        _ => rdfa::read(reader, head, &mut lines),
    })
}
