//! What a parser makes of one chunk.

use crate::rdf::term::push_line;

/// Where a term's canonical text lies: in the chunk, or, counting on from the chunk's end, in
/// the batch's scratch space.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    /// The default graph.
    pub(crate) const NONE: Self = Self { start: 0, end: 0 };

    #[inline(always)]
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.end - self.start
    }

    #[inline(always)]
    pub(crate) fn of<'a>(self, text: &'a [u8], scratch: &'a [u8]) -> &'a [u8] {
        match self.start.checked_sub(text.len()) {
            None => &text[self.start..self.end],
            Some(start) => &scratch[start..self.end - text.len()],
        }
    }
}

/// Something wrong at a byte of a chunk.
#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub(crate) at: usize,
    pub(crate) reason: String,
    /// The text that is dropped for it, if that is not its line.
    pub(crate) extent: Option<std::ops::Range<usize>>,
    /// Whether it is only an ill-typed literal, for which nothing is dropped.
    pub(crate) is_ill_typed: bool,
}

impl Fault {
    pub(crate) fn new(at: usize, reason: impl Into<String>) -> Self {
        Self { at, reason: reason.into(), extent: None, is_ill_typed: false }
    }
}

/// What a parser counts beside statements and faults.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tallies {
    pub(crate) repaired: u64,
    /// Where an input is a sequence of documents: those that begin in the chunk, but for the first of all.
    pub(crate) records: u64,
    /// Elements that their specification says to pass over.
    pub(crate) ignored: u64,
    /// Keys of JSON-LD that no context maps.
    pub(crate) ignored_keys: u64,
    /// Statements that JSON-LD says to drop.
    pub(crate) dropped: u64,
}

impl Tallies {
    /// Whether there is something to say of the document when it ends.
    pub(crate) fn has_notices(self) -> bool {
        self.ignored + self.ignored_keys + self.dropped > 0
    }
}

impl std::ops::AddAssign for Tallies {
    fn add_assign(&mut self, other: Self) {
        self.repaired += other.repaired;
        self.records += other.records;
        self.ignored += other.ignored;
        self.ignored_keys += other.ignored_keys;
        self.dropped += other.dropped;
    }
}

/// How many of the ignored keys are named.
const NAMED_KEYS: usize = 5;

/// What a parser of JSON-LD has to say beside its tallies. `F` is how a fault is given.
#[derive(Debug)]
pub(crate) struct Remarks<F = Fault> {
    /// The first few that differ.
    pub(crate) ignored_keys: Vec<String>,
    /// The first ill-formed term of a statement that was dropped. It is an error unless its document ignores keys too.
    pub(crate) doubt: Option<F>,
}

impl<F> Default for Remarks<F> {
    fn default() -> Self {
        Self { ignored_keys: Vec::new(), doubt: None }
    }
}

impl<F> Remarks<F> {
    pub(crate) fn has_room(&self) -> bool {
        self.ignored_keys.len() < NAMED_KEYS
    }

    pub(crate) fn name(&mut self, key: String) {
        if self.has_room() && !self.ignored_keys.contains(&key) {
            self.ignored_keys.push(key);
        }
    }

    /// Adds those on later text.
    pub(crate) fn append(&mut self, next: Self) {
        next.ignored_keys.into_iter().for_each(|key| self.name(key));
        self.doubt = self.doubt.take().or(next.doubt);
    }
}

/// The statements and faults of one chunk. Its buffers serve chunk after chunk.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub(crate) quads: Vec<[Span; 4]>,
    /// Terms that are not canonical as they stand in the chunk.
    pub(crate) scratch: Vec<u8>,
    /// In the order of the text.
    pub(crate) faults: Vec<Fault>,
    pub(crate) line_ends: u64,
    pub(crate) tallies: Tallies,
    pub(crate) remarks: Remarks,
}

impl Batch {
    pub(crate) fn clear(&mut self) {
        /// One huge term must not pin its memory for the rest of a load.
        const KEPT_SCRATCH: usize = 4 << 20;
        self.quads.clear();
        self.scratch.clear();
        self.scratch.shrink_to(KEPT_SCRATCH);
        self.faults.clear();
        self.line_ends = 0;
        self.tallies = Tallies::default();
        self.remarks = Remarks::default();
    }

    /// Adds the fault that ends its document, and forgets any that lie after it.
    pub(super) fn end_with(&mut self, fault: Fault) {
        self.faults.retain(|other| other.at <= fault.at);
        self.faults.push(fault);
    }

    /// Makes a batch that was read from `text` go with any chunk of the given length.
    pub(super) fn move_to(&mut self, text: &[u8], length: usize) {
        for span in self.quads.as_flattened_mut().iter_mut().filter(|span| **span != Span::NONE) {
            let start = span.start.checked_sub(text.len()).unwrap_or_else(|| {
                self.scratch.extend_from_slice(&text[span.start..span.end]);
                self.scratch.len() - span.len()
            });
            *span = Span::new(length + start, length + start + span.len());
        }
    }

    /// Adds copies of statements, so that this batch needs no chunk.
    pub(crate) fn extend_from(&mut self, statements: Statements<'_>) {
        let text = self.scratch.len();
        self.scratch.extend_from_slice(statements.text);
        self.scratch.extend_from_slice(statements.scratch);
        let moved = |span: Span| if span == Span::NONE { span } else { Span::new(text + span.start, text + span.end) };
        self.quads.extend(statements.quads.iter().map(|quad| quad.map(moved)));
    }

    /// The statements, given the chunk that they were read from.
    pub(crate) fn statements<'a>(&'a self, text: &'a [u8]) -> Statements<'a> {
        Statements { text, scratch: &self.scratch, quads: &self.quads }
    }
}

/// Statements whose terms are canonical text. The default graph is the empty text.
#[derive(Clone, Copy)]
pub(crate) struct Statements<'a> {
    text: &'a [u8],
    scratch: &'a [u8],
    pub(crate) quads: &'a [[Span; 4]],
}

impl<'a> Statements<'a> {
    #[inline(always)]
    pub(crate) fn term(&self, span: Span) -> &'a [u8] {
        span.of(self.text, self.scratch)
    }

    /// The text of a term and all that follows it in its buffer.
    #[inline(always)]
    pub(crate) fn onward(&self, span: Span) -> &'a [u8] {
        match span.start.checked_sub(self.text.len()) {
            None => &self.text[span.start..],
            Some(start) => &self.scratch[start..],
        }
    }

    pub(crate) fn chunk_bytes(&self) -> usize {
        self.text.len()
    }

    /// The bytes of all that their terms lie in.
    pub(crate) fn text_bytes(&self) -> usize {
        self.text.len() + self.scratch.len()
    }

    pub(crate) fn chunks(self, size: usize) -> impl Iterator<Item = Self> {
        self.quads.chunks(size).map(move |quads| Self { quads, ..self })
    }

    /// Appends them as lines of N-Quads, but for those in a named graph unless `takes_graphs`; it stops before the
    /// first of those and returns the rest. Lines that are canonical as they stand are copied in runs.
    pub(crate) fn push_lines(self, out: &mut Vec<u8>, takes_graphs: bool) -> Self {
        let (text, mut run, mut quads) = (self.text, 0..0, self.quads);
        let joins = |left: Span, right: Span| left.end + 1 == right.start && text.get(left.end) == Some(&b' ');
        while let [quad @ [subject, predicate, object, graph], rest @ ..] = quads
            && (takes_graphs || *graph == Span::NONE)
        {
            let (last, is_joined) = if *graph == Span::NONE { (object, true) } else { (graph, joins(*object, *graph)) };
            let has_end = text.get(last.end..last.end + 3) == Some(b" .\n");
            if !(has_end && is_joined && joins(*subject, *predicate) && joins(*predicate, *object)) {
                out.extend_from_slice(&text[std::mem::take(&mut run)]);
                push_line(out, quad.map(|span| self.term(span)));
            } else if run.end == subject.start {
                run.end = last.end + 3;
            } else {
                out.extend_from_slice(&text[std::mem::replace(&mut run, subject.start..last.end + 3)]);
            }
            quads = rest;
        }
        out.extend_from_slice(&text[run]);
        Self { quads, ..self }
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = [&'a [u8]; 4]> {
        self.quads.iter().map(move |quad| quad.map(|span| self.term(span)))
    }
}
