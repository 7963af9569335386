//! Where the large arrays of a document are, and where they can be cut between items.
//!
//! It is found from quotes, brackets and commas alone. Each block of text is summed up by itself, so
//! that all cores can do that, and the summaries are then taken in order:
//!
//! ```text
//! block      "b": [1]}, {"c": 2}], "d": [{"e": [3,
//! summary            }          ],      [{     [      what it closes, its outermost comma, what it opens
//! ```
//!
//! On text that is not JSON the outline means nothing, and the tokenizer finds the fault.

use std::ops::Range;

use crate::scan::class::{Backslash, JsonMark, Quote};
use crate::scan::{Scanner, Vector, with_vector};

/// An array of this length is read in pieces. A shorter one is held whole with the node that it is in.
pub(crate) const LARGE: usize = if cfg!(any(test, fuzzing)) { 64 } else { 1 << 20 };

/// What the text before a byte means for it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Quoting {
    is_in_string: bool,
    is_escaped: bool,
}

impl Quoting {
    /// The likely one at `at`. A string that has begun is mostly followed by one of `:,]}` and holds no line end.
    fn guess(text: &[u8], Range { start, end }: Range<usize>) -> Self {
        let is_escaped =
            |at: usize| text[..at].iter().rev().take(64).take_while(|byte| **byte == b'\\').count() % 2 == 1;
        let mut stops = memchr::memchr2_iter(b'"', b'\n', &text[start..end]).map(|at| start + at);
        let is_in_string = stops.find(|at| !is_escaped(*at)).is_some_and(|at| {
            let next = text[at + 1..end].iter().find(|byte| !byte.is_ascii_whitespace());
            text[at] == b'"' && matches!(next, Some(b':' | b',' | b']' | b'}'))
        });
        Self { is_in_string, is_escaped: is_escaped(start) }
    }

    /// Which of 64 bytes are in strings. Moves on past the first `length`.
    #[inline(always)]
    fn strings(&mut self, quotes: u64, backslashes: u64, length: usize) -> u64 {
        let mut escaped = u128::from(self.is_escaped);
        let mut escaping = backslashes & !(escaped as u64);
        while escaping != 0 {
            escaped |= 2 << escaping.trailing_zeros();
            escaping &= (escaping - 1) & !(escaped as u64);
        }
        // Each bit becomes the parity of the quotes up to it.
        let mut inside = (quotes & !(escaped as u64)) ^ u64::from(self.is_in_string);
        for shift in [1, 2, 4, 8, 16, 32] {
            inside ^= inside << shift;
        }
        *self = Self { is_in_string: inside >> (length - 1) & 1 == 1, is_escaped: escaped >> length & 1 == 1 };
        inside
    }
}

/// What a block leaves for others to match. Places count from its start.
#[derive(Default)]
pub(crate) struct Summary {
    before: Quoting,
    after: Quoting,
    closed: Vec<u32>,
    /// The first between what it closes and what it opens.
    comma: Option<u32>,
    opened: Vec<(u32, u8)>,
    line_end: Option<usize>,
}

impl Summary {
    /// That of a block of `text`, from a guess at how it starts.
    pub(crate) fn guess(scanner: Scanner, text: &[u8], block: Range<usize>) -> Self {
        Self::new(scanner, &text[block.clone()], Quoting::guess(text, block))
    }

    fn new(scanner: Scanner, block: &[u8], before: Quoting) -> Self {
        let line_end = memchr::memchr2(b'\n', b'\r', block);
        let mut summary = Self { before, after: before, line_end, ..Self::default() };
        with_vector!(scanner, vector => vector.enter(#[inline(always)] || summary.scan(vector, block)));
        summary
    }

    #[inline(always)]
    fn scan(&mut self, vector: impl Vector, block: &[u8]) {
        for start in (0..block.len()).step_by(64) {
            let length = (block.len() - start).min(64);
            let (quotes, backslashes) =
                (vector.mask_at::<Quote>(block, start), vector.mask_at::<Backslash>(block, start));
            let strings = self.after.strings(quotes, backslashes, length);
            let mut marks = vector.mask_at::<JsonMark>(block, start) & !strings & u64::MAX >> (64 - length);
            while marks != 0 {
                let at = start + marks.trailing_zeros() as usize;
                marks &= marks - 1;
                match block[at] {
                    b',' if self.comma.is_none() && self.opened.is_empty() => self.comma = Some(at as u32),
                    b',' => {}
                    opener @ (b'[' | b'{') => self.opened.push((at as u32, opener)),
                    _ if self.opened.pop().is_some() => {}
                    _ => {
                        self.closed.push(at as u32);
                        self.comma = None;
                    }
                }
            }
        }
    }
}

/// A large array, an object that holds one, or the root.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Container {
    pub(super) range: Range<usize>,
    pub(super) is_array: bool,
    /// The containers around it.
    pub(super) depth: usize,
    /// Places after commas between its items.
    pub(super) cuts: Vec<usize>,
    pub(super) holds_large: bool,
}

/// Some text of a document: its root, or items of a root array.
pub(crate) struct Section {
    /// In the order of their starts, so the first is the root.
    pub(super) containers: Vec<Container>,
    pub(super) is_first: bool,
    pub(super) is_last: bool,
}

impl Section {
    /// Where it lies in the document.
    pub(crate) fn range(&self) -> Range<usize> {
        self.containers[0].range.clone()
    }

    /// The outermost containers within `outer` that are `wanted`.
    pub(super) fn within(
        &self,
        outer: &Container,
        wanted: fn(&Container) -> bool,
    ) -> impl Iterator<Item = &Container> + use<'_> {
        let (Range { start: mut at, end }, depth) = (outer.range.clone(), outer.depth);
        std::iter::from_fn(move || {
            let rest = &self.containers[self.containers.partition_point(|container| container.range.start < at)..];
            let mut inner = rest.iter().take_while(|container| container.range.start < end);
            inner.find(|container| container.depth > depth && wanted(container)).inspect(|found| at = found.range.end)
        })
    }
}

pub(crate) struct Outline {
    scanner: Scanner,
    max_depth: usize,
    quoting: Quoting,
    /// How much of the document was added.
    at: usize,
    open: Vec<Container>,
    /// Those that are open beyond the limit.
    too_deep: usize,
    closed: Vec<Container>,
    is_first: bool,
    has_line_end: bool,
}

impl Outline {
    /// The longest block. No large array lies within one.
    pub(crate) const BLOCK: usize = LARGE / 4;

    /// The root's `opener` stands at `at`, and the blocks follow it.
    pub(crate) fn new(scanner: Scanner, opener: u8, at: usize, max_depth: usize) -> Self {
        let (quoting, open, closed) = (Quoting::default(), Vec::new(), Vec::new());
        let mut outline = Self {
            scanner,
            max_depth,
            quoting,
            at: at + 1,
            open,
            too_deep: 0,
            closed,
            is_first: true,
            has_line_end: false,
        };
        outline.open(at, opener);
        outline
    }

    fn open(&mut self, at: usize, opener: u8) {
        let depth = self.open.len();
        if depth > self.max_depth {
            self.too_deep += 1;
            return;
        }
        self.open.push(Container {
            range: at..at,
            is_array: opener == b'[',
            depth,
            cuts: Vec::new(),
            holds_large: false,
        });
    }

    fn close(&mut self, end: usize) {
        if self.too_deep > 0 {
            self.too_deep -= 1;
            return;
        }
        let Some(mut container) = self.open.pop() else { return };
        container.range.end = end;
        if container.depth == 0 || container.holds_large || container.is_array && container.range.len() >= LARGE {
            self.open.last_mut().into_iter().for_each(|outer| outer.holds_large = true);
            self.closed.push(container);
        }
    }

    /// Takes the next block. Its summary is made here unless the `guess` was right, which is returned.
    pub(crate) fn add(&mut self, block: &[u8], guess: Option<Summary>) -> bool {
        let summary = guess.filter(|guess| guess.before == self.quoting);
        let was_right = summary.is_some();
        let summary = summary.unwrap_or_else(|| Summary::new(self.scanner, block, self.quoting));
        let start = self.at;
        for closer in summary.closed {
            self.close(start + closer as usize + 1);
            if self.has_ended() {
                self.has_line_end |= summary.line_end.is_some_and(|at| at < closer as usize);
                return was_right;
            }
        }
        if let (Some(comma), Some(array), 0) = (summary.comma, self.open.last_mut(), self.too_deep) {
            array.cuts.extend(array.is_array.then_some(start + comma as usize + 1));
        }
        summary.opened.into_iter().for_each(|(at, opener)| self.open(start + at as usize, opener));
        self.has_line_end |= summary.line_end.is_some();
        self.quoting = summary.after;
        self.at += block.len();
        was_right
    }

    /// To be called at the end of the text.
    pub(crate) fn end(&mut self) {
        while !self.has_ended() {
            self.close(self.at);
        }
    }

    /// Whether the root is closed.
    pub(crate) fn has_ended(&self) -> bool {
        self.open.is_empty()
    }

    pub(crate) fn is_one_line(&self) -> bool {
        !self.has_line_end
    }

    /// Takes all that is complete: the rest if the root has ended, or else a root array up to its last cut.
    pub(crate) fn take(&mut self) -> Option<Section> {
        if let Some(root) = self.open.first_mut() {
            let cut = root.cuts.pop()?;
            let cuts = std::mem::take(&mut root.cuts);
            self.closed.push(Container { range: root.range.start..cut, cuts, ..*root });
            root.range.start = cut;
        }
        let end = self.closed.last()?.range.end;
        let mut containers: Vec<_> = self.closed.extract_if(.., |container| container.range.end <= end).collect();
        containers.sort_by_key(|container| (container.range.start, container.depth));
        Some(Section { containers, is_first: std::mem::take(&mut self.is_first), is_last: self.has_ended() })
    }
}
