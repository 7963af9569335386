//! Reading some lines from the middle of a file, with the errors of reading all of it.

use std::ops::Range;
use std::sync::Arc;

use crate::error::SyntaxError;
use crate::input::{Buffers, Chunk, Content, Cutter, LineSegments, Piece, Whole};
use crate::syntax::position::{after_line_end, count_line_ends, line_end};
use crate::syntax::{Batch, Rules, cuts, parse_lines};
use crate::sys::Mapping;

enum Source<'a> {
    /// `before` is the text from any byte order mark up to the excerpt.
    Plain {
        map: Arc<Mapping>,
        before: Range<usize>,
        lines_before: Option<u64>,
    },
    Compressed(Arc<LineSegments<'a>>),
}

/// A stretch of whole lines of a document. The rest is read only if the stretch has faults.
pub(super) struct Excerpt<'a> {
    source: Source<'a>,
    rules: Box<Rules>,
}

fn mapped(map: &Arc<Mapping>, range: Range<usize>) -> Content<'static, 'static> {
    Content::Whole(Whole::Mapped(map.clone(), range.end), range.start)
}

/// Those that can be read.
fn chunks<'a>(content: Content<'a, 'a>, max_line: usize) -> impl Iterator<Item = Chunk<'a>> {
    let mut cutter = Cutter::new(content, cuts::between_lines, 1 << 20, max_line, &Buffers::default());
    std::iter::from_fn(move || cutter.next().ok().flatten()).filter_map(|piece| match piece {
        Piece::Text(chunk) => Some(chunk),
        Piece::Overlong(_) | Piece::Skipped(_) => None,
    })
}

impl<'a> Excerpt<'a> {
    /// The lines that start within `bytes`: their excerpt, their text, and where that starts in the document.
    pub(super) fn plain(
        map: Arc<Mapping>,
        document_start: usize,
        bytes: &Range<u64>,
        rules: &Rules,
    ) -> (Self, Content<'static, 'static>, u64) {
        let [start, end] = [bytes.start, bytes.end].map(|at| match map.len().min(at as usize) {
            at if at <= document_start => document_start,
            at => after_line_end(&map, line_end(&map, at - 1)),
        });
        let content = mapped(&map, start..end);
        let source = Source::Plain { map, before: document_start..start, lines_before: None };
        (Self { source, rules: Box::new(rules.clone()) }, content, (start - document_start) as u64)
    }

    pub(super) fn compressed(segments: Arc<LineSegments<'a>>, rules: &Rules) -> Self {
        Self { source: Source::Compressed(segments), rules: Box::new(rules.clone()) }
    }

    /// Counts the line of an error from further back than the start of the excerpt.
    pub(super) fn place(&mut self, error: &mut SyntaxError) {
        match &mut self.source {
            Source::Plain { map, before, lines_before } => {
                let count =
                    || chunks(mapped(map, before.clone()), usize::MAX).map(|chunk| count_line_ends(&chunk)).sum();
                error.line += *lines_before.get_or_insert_with(count);
            }
            Source::Compressed(segments) => {
                error.from_byte = segments.start(0).filter(|start| *start > 0);
                // The first line there belongs to the share before.
                error.line += u64::from(error.from_byte.is_some());
            }
        }
    }

    /// Whether the document has a valid statement anywhere.
    pub(super) fn document_has_statement(&self) -> bool {
        let whole = match &self.source {
            Source::Plain { map, before, .. } => Ok(mapped(map, before.start..map.len())),
            Source::Compressed(segments) => segments.whole(),
        };
        let mut batch = Batch::default();
        whole.into_iter().flat_map(|whole| chunks(whole, self.rules.max_line)).any(|chunk| {
            parse_lines(&chunk, 0, &self.rules, &mut batch);
            !batch.quads.is_empty()
        })
    }
}
