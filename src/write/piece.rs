//! Some statements that one thread has formatted, as bytes that wait for their turn.
//!
//! Lines are just their text. In another syntax the text of the first statement depends on the piece
//! before, so a piece has sections, after their lengths: the text from the end of its first statement
//! on, the terms of its first and of its last statement, and the prefixes that it uses.

use super::pen::{Pen, Terms};
use super::style::Style;
use crate::error::Result;
use crate::output::{FULL_PIECE, PIECE_BYTES};
use crate::syntax::Statements;

type Lengths = [usize; 10];

struct Piece<'s, 't> {
    style: &'s Style,
    pen: Pen,
    first: Option<Terms<'t>>,
    last: Option<Terms<'t>>,
}

impl<'s, 't> Piece<'s, 't> {
    fn new(style: &'s Style, expected_bytes: usize) -> Self {
        let mut text = Vec::with_capacity(expected_bytes);
        text.resize(if style.is_of_lines() { 0 } else { size_of::<Lengths>() }, 0);
        Self { style, pen: Pen { text, ..Pen::default() }, first: None, last: None }
    }

    #[inline(always)]
    fn push(&mut self, terms: Terms<'t>) -> Result<()> {
        let terms = self.style.placed(terms)?;
        if self.style.is_of_lines() {
            return self.style.step(&mut self.pen, None, Some(terms));
        }
        self.style.step(&mut self.pen, self.last.replace(terms), Some(terms))?;
        // It was written only so that a refusal comes in the order of the statements.
        if self.first.is_none() {
            self.first = Some(terms);
            self.pen.text.truncate(size_of::<Lengths>());
        }
        Ok(())
    }

    fn finish(self) -> Vec<u8> {
        let Pen { mut text, used } = self.pen;
        let Some((first, last)) = self.first.zip(self.last) else {
            return if self.style.is_of_lines() { text } else { Vec::new() };
        };
        let mut lengths: Lengths = [text.len() - size_of::<Lengths>(); _];
        for (length, section) in lengths[1..].iter_mut().zip(first.into_iter().chain(last).chain([&used.0[..]])) {
            *length = section.len();
            text.extend_from_slice(section);
        }
        text[..size_of::<Lengths>()].copy_from_slice(bytemuck::bytes_of(&lengths));
        text
    }
}

/// A piece with all the statements of a chunk.
pub(crate) fn format_all(style: &Style, mut statements: Statements<'_>) -> Result<Vec<u8>> {
    let mut piece = Piece::new(style, 160 * statements.quads.len());
    if style.is_of_lines() {
        statements = statements.push_lines(&mut piece.pen.text, style.keeps_graphs());
    }
    statements.iter().try_for_each(|terms| piece.push(terms)).map(|()| piece.finish())
}

/// Formats `rows` until a piece is full, and returns it with the number of rows that it took.
/// A row without a subject is no statement.
#[inline(always)]
pub(crate) fn format_front<'t>(style: &Style, rows: impl Iterator<Item = Terms<'t>>) -> Result<(Vec<u8>, usize)> {
    let (mut piece, mut taken) = (Piece::new(style, PIECE_BYTES), 0);
    for terms in rows {
        taken += 1;
        if !terms[0].is_empty() {
            piece.push(terms)?;
        }
        if piece.pen.text.len() >= FULL_PIECE {
            break;
        }
    }
    Ok((piece.finish(), taken))
}

/// A piece that is not of lines.
pub(super) struct Sections<'b> {
    pub(super) text: &'b [u8],
    pub(super) first: Terms<'b>,
    pub(super) last: Terms<'b>,
    pub(super) used: &'b [u8],
}

impl<'b> Sections<'b> {
    /// Takes one from the front of `bytes`.
    pub(super) fn take(bytes: &mut &'b [u8]) -> Option<Self> {
        let lengths: Lengths = bytemuck::pod_read_unaligned(bytes.split_off(..size_of::<Lengths>())?);
        let [text, s, p, o, g, last @ .., used] = lengths.map(|length| bytes.split_off(..length).expect("a section"));
        Some(Self { text, first: [s, p, o, g], last, used })
    }
}
