//! Joining pieces into a document.

use std::io::Write;

use super::pen::{Pen, Terms, Used};
use super::piece::Sections;
use super::style::Style;
use crate::error::{About, Result};

/// Prefixes are declared at the top only, which parallel readers need. A text up to this length
/// is held back so that it declares just those that it uses; a longer one declares all.
const HELD_BYTES: usize = 2 << 20;
/// Shorter pieces are written together.
const WRITTEN_AT_ONCE: usize = 64 << 10;

pub(crate) struct Document<'s, W> {
    style: &'s Style,
    out: W,
    /// What errors call it.
    name: String,
    /// With the text that is not written yet.
    pen: Pen,
    last: Option<[Vec<u8>; 4]>,
    has_header: bool,
}

fn borrowed(terms: &[Vec<u8>; 4]) -> Terms<'_> {
    terms.each_ref().map(Vec::as_slice)
}

impl<'s, W: Write> Document<'s, W> {
    /// `used` are the prefixes to declare, if they are known.
    pub(crate) fn new(style: &'s Style, out: W, name: impl ToString, used: Option<&Used>) -> Self {
        let text = used.map_or_else(Vec::new, |used| style.header(Some(used)));
        let pen = Pen { text, used: Used::default() };
        Self { style, out, name: name.to_string(), pen, last: None, has_header: used.is_some() }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Adds one piece or several.
    pub(crate) fn add(&mut self, mut pieces: &[u8]) -> Result<()> {
        if self.style.is_of_lines() {
            return self.out.write_all(pieces).about(&self.name);
        }
        while let Some(Sections { text, first, last, used }) = Sections::take(&mut pieces) {
            self.style.step(&mut self.pen, self.last.as_ref().map(borrowed), Some(first))?;
            self.pen.used.add_bits(used);
            self.last = Some(last.map(<[u8]>::to_vec));
            if self.pen.text.len() + text.len() <= if self.has_header { WRITTEN_AT_ONCE } else { HELD_BYTES } {
                self.pen.put(text);
                continue;
            }
            self.write_held(None)?;
            self.out.write_all(text).about(&self.name)?;
        }
        Ok(())
    }

    fn write_held(&mut self, used: Option<&Used>) -> Result<()> {
        if !std::mem::replace(&mut self.has_header, true) {
            self.out.write_all(&self.style.header(used)).about(&self.name)?;
        }
        self.out.write_all(&std::mem::take(&mut self.pen.text)).about(&self.name)
    }

    pub(crate) fn finish(mut self) -> Result<W> {
        self.style.step(&mut self.pen, self.last.as_ref().map(borrowed), None)?;
        let used = self.pen.put(self.style.footer()).used.clone();
        self.write_held(Some(&used))?;
        self.out.flush().about(&self.name).map(|()| self.out)
    }
}
