//! The syntaxes that are not lines, Turtle or XML. Their statements become lines of N-Quads, so that they
//! are checked, repaired and made canonical by the same code as all others.

mod failure;
mod guard;
mod hdt;
mod json_ld;
mod lines;
mod rdfa;
mod settings;

use std::io::Read;
use std::path::Path;

pub(crate) use failure::{Failure, Position};
pub(crate) use settings::Settings;

use crate::rdf::format::Format;
use crate::syntax::Rules;
use failure::Adapted;
use lines::{Emit, Lines};

/// Reads a document that is not in one of our own syntaxes. `head` is how it starts. Returns how
/// many statements its specification says to drop.
pub(crate) fn read(
    reader: &mut dyn Read,
    head: &[u8],
    rules: &Rules,
    settings: &Settings,
    temp_dir: &Path,
    emit: Emit<'_>,
) -> Adapted<u64> {
    let mut lines = Lines::new(rules, emit);
    // These parsers recurse, and their depth is limited before they see the text.
    let stack = rules.max_depth.saturating_mul(16 << 10).clamp(8 << 20, 1 << 30);
    stacker::grow(stack, || match rules.format {
        Format::JsonLd => json_ld::read(reader, settings, &mut lines),
        Format::Hdt => hdt::read(reader, temp_dir, &mut lines).map(|()| 0),
        _ => rdfa::read(reader, head, &mut lines).map(|()| 0),
    })
}
