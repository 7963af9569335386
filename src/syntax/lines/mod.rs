//! N-Triples and N-Quads, 1.1 and 1.2. Functions are named after the grammar's productions.

mod dialects;
mod stops;

use super::batch::{Batch, Fault, Span};
use super::lexer::{Lexed, Lexer, Parsed, fault};
use super::position::{after_line_end, line_end};
use super::rules::Rules;
use super::stateful::{Passage, Stateful};
use super::stem::Stem;
use super::turtle::Turtle;
use super::utf8::{first_invalid, not_utf8};
use crate::rdf::format::Format;
use crate::rdf::term::{Kind, bare_iri};
use crate::scan::{Scanner, Vector, with_vector};
use crate::sys::prefetch;
use dialects::DialectLine;
use stops::{MAPPED, Stops};

/// Parses `text`, which is whole lines and starts at byte `offset` of its document, into `batch`.
pub(crate) fn parse_lines(text: &[u8], offset: u64, rules: &Rules, batch: &mut Batch) {
    if rules.dialect.is_some() {
        return document(rules.scanner, text, offset, rules, batch, |lexer, _, at, graph, quads| {
            lexer.line_of_dialect(at, graph, quads)
        });
    }
    with_vector!(rules.scanner, vector => vector.enter(
        #[inline(always)]
        || document(vector, text, offset, rules, batch, #[inline(always)] |lexer, stops, at, graph, quads| lexer.line(stops, at, graph, quads)),
    ));
}

/// The canonical text of the single term in `text`, or why it is not one. It lies in `text` if
/// that is canonical, and else in `scratch`.
pub(crate) fn canonical_term<'a>(text: &'a [u8], rules: &Rules, scratch: &'a mut Vec<u8>) -> Result<&'a [u8], String> {
    scratch.clear();
    simdutf8::basic::from_utf8(text).map_err(|_| "it is not UTF-8")?;
    let mut lexer = Lexer::new(rules.scanner, text, scratch, rules);
    let span = lexer
        .object(0)
        .and_then(|(span, end)| if end == text.len() { Ok(span) } else { lexer.expected(end, "the end of the term") });
    Ok(span.map_err(|fault| fault.reason)?.of(text, scratch))
}

/// The canonical term of an absolute IRI that a user has given, with or without angle brackets.
pub(crate) fn iri_term(iri: &str, rules: &Rules) -> Option<Vec<u8>> {
    let term = canonical_term(format!("<{}>", bare_iri(iri)).as_bytes(), rules, &mut Vec::new()).ok()?.to_vec();
    (Kind::of(&term) == Kind::Iri).then_some(term)
}

/// The same in the default mode, as it stands between the brackets. Fails with the reason.
pub(crate) fn absolute_iri(iri: &str) -> Result<String, String> {
    match iri_term(iri, &Rules::unlimited(Scanner::PORTABLE)) {
        Some(term) => Ok(bare_iri(&String::from_utf8_lossy(&term)).to_owned()),
        None => Err(format!("{iri:?} is not a valid absolute IRI")),
    }
}

#[inline(always)]
fn document<V: Vector>(
    vector: V,
    text: &[u8],
    offset: u64,
    rules: &Rules,
    batch: &mut Batch,
    line: impl Fn(&mut Lexer<'_, V>, &Stops<'_>, usize, Span, &mut Vec<[Span; 4]>) -> Parsed<usize>,
) {
    // Checking afterwards finds the text in the cache, which parsing has asked for while it had other work.
    let mut invalid = usize::MAX;
    loop {
        lines(vector, text, offset, rules, batch, invalid, &line);
        if invalid != usize::MAX || simdutf8::basic::from_utf8(text).is_ok() {
            return;
        }
        invalid = first_invalid(text, 0);
    }
}

/// `invalid` is the first byte that is not UTF-8.
#[inline(always)]
fn lines<V: Vector>(
    vector: V,
    text: &[u8],
    offset: u64,
    rules: &Rules,
    batch: &mut Batch,
    mut invalid: usize,
    line: &impl Fn(&mut Lexer<'_, V>, &Stops<'_>, usize, Span, &mut Vec<[Span; 4]>) -> Parsed<usize>,
) {
    /// How far ahead the text is fetched.
    const AHEAD: usize = MAPPED + 2048;
    batch.clear();
    let Batch { quads, scratch, faults, line_ends, tallies, .. } = batch;
    let mut lexer = Lexer::new(vector, text, scratch, rules);
    lexer.offset = offset;
    let default_graph = if rules.graph.is_empty() { Span::NONE } else { lexer.write(&rules.graph) };
    let (mut at, mut lines, mut stops) = (0, 0, Stops::new());
    while at < text.len() {
        (0..4).for_each(|line| prefetch(text.as_ptr().wrapping_add(at + AHEAD + 64 * line)));
        // Without a map, every IRI goes the general way.
        if !rules.strict {
            stops.move_to(text, at, vector);
        }
        let before = quads.len();
        let end = match line(&mut lexer, &stops, at, default_graph, quads) {
            Ok(end) if end <= invalid && end - at <= rules.max_line => {
                if lexer.repaired {
                    tallies.repaired += (quads.len() - before) as u64;
                    lexer.repaired = false;
                }
                if rules.check_values {
                    faults.append(&mut lexer.ill_typed);
                }
                end
            }
            outcome => {
                quads.truncate(before);
                lexer.ill_typed.clear();
                lexer.repaired = false;
                let end = line_end(text, at);
                faults.push(match outcome {
                    _ if end - at > rules.max_line => rules.overlong(at),
                    Err(fault) if fault.at < invalid => with_hint(*fault, &text[at..end], rules),
                    _ => not_utf8(text, invalid.min(text.len() - 1)),
                });
                if !rules.recover {
                    return;
                }
                if invalid < end {
                    invalid = first_invalid(text, end);
                }
                end
            }
        };
        lines += 1;
        at = after_line_end(text, end);
    }
    *line_ends = lines;
}

impl Lexer<'_, Scanner> {
    /// One line in which `<< >>` may stand. Returns the place of its line end.
    fn line_of_dialect(&mut self, at: usize, default_graph: Span, quads: &mut Vec<[Span; 4]>) -> Parsed<usize> {
        let at = self.skip_spaces(at);
        if !matches!(self.byte(at), b'<' | b'_' | b'[') {
            return self.line_without_statement(at);
        }
        let mut line = DialectLine { lexer: self, triples: Vec::new() };
        let (end, triples) = (line.statement(at)?, line.triples);
        let (graph, end) = self.end_of_statement(end, default_graph)?;
        quads.extend(triples.into_iter().map(|[subject, predicate, object]| [subject, predicate, object, graph]));
        Ok(end)
    }
}

impl<V: Vector> Lexer<'_, V> {
    /// One line. Returns the place of its line end.
    #[inline(always)]
    fn line(
        &mut self,
        stops: &Stops<'_>,
        mut at: usize,
        default_graph: Span,
        quads: &mut Vec<[Span; 4]>,
    ) -> Parsed<usize> {
        let (subject, predicate, object);
        if let Some(first) = stops.web_iri(at)
            && let Some(second) = stops.web_iri(first.end + 1)
        {
            (subject, predicate, at) = (first, second, second.end + 1);
        } else {
            if self.byte(at) != b'<' {
                at = self.skip_spaces(at);
                if !matches!(self.byte(at), b'<' | b'_') {
                    return self.line_without_statement(at);
                }
            }
            (subject, at) = self.subject(at)?;
            (predicate, at) = self.predicate(self.skip_spaces(at))?;
        }
        if self.byte(at) == b'<'
            && let Some(third) = stops.web_iri(at)
        {
            if self.has(third.end, b" .\n") {
                quads.push([subject, predicate, third, default_graph]);
                return Ok(third.end + 2);
            }
            (object, at) = (third, third.end);
        } else {
            (object, at) = self.object(self.skip_spaces(at))?;
            if self.has(at, b" .\n") {
                quads.push([subject, predicate, object, default_graph]);
                return Ok(at + 2);
            }
        }
        let (graph, end) = self.end_of_statement(at, default_graph)?;
        quads.push([subject, predicate, object, graph]);
        Ok(end)
    }

    /// All after the object. Returns the graph and the place of the line end.
    #[inline(always)]
    fn end_of_statement(&mut self, at: usize, default_graph: Span) -> Lexed {
        let (mut graph, mut at) = (default_graph, self.skip_spaces(at));
        if matches!(self.byte(at), b'<' | b'_') {
            let (name, end) = self.graph_label(at)?;
            (graph, at) = (name, self.skip_spaces(end));
        }
        match self.byte(at) {
            b'.' => Ok((graph, self.end_of_line(at + 1)?)),
            _ => self.expected(at, "'.' to end the statement"),
        }
    }

    #[inline(always)]
    fn end_of_line(&self, at: usize) -> Parsed<usize> {
        let at = self.skip_spaces(at);
        match self.byte(at) {
            b'\n' | b'\r' => Ok(at),
            b'#' => Ok(line_end(self.text, at)),
            _ => self.expected(at, "the end of the line"),
        }
    }

    #[inline(never)]
    fn line_without_statement(&mut self, at: usize) -> Parsed<usize> {
        match self.byte(at) {
            b'\n' | b'\r' | b'#' => self.end_of_line(at),
            _ if self.has(at, b"VERSION") => self.version_directive(at + b"VERSION".len()),
            // Files that each had a byte order mark were joined.
            _ if self.has(at, "\u{FEFF}".as_bytes()) => fault(at, "a byte order mark stands in the middle of the file"),
            _ => self.expected(at, "a subject (an IRI or a blank node)"),
        }
    }

    fn version_directive(&mut self, at: usize) -> Parsed<usize> {
        let at = self.skip_spaces(at);
        if self.byte(at) != b'"' {
            return self.expected(at, "a version in double quotes");
        }
        let (_, end) = self.string_literal_quote(at)?;
        self.end_of_line(end)
    }

    #[inline(always)]
    pub(super) fn subject(&mut self, at: usize) -> Lexed {
        match self.byte(at) {
            b'<' => self.iri(at, "a subject"),
            b'_' => self.blank_node_label(at),
            _ => self.expected(at, "a subject (an IRI or a blank node)"),
        }
    }

    #[inline(always)]
    pub(super) fn predicate(&mut self, at: usize) -> Lexed {
        match self.byte(at) {
            b'<' => self.iri(at, "a predicate"),
            _ => self.expected(at, "a predicate (an IRI)"),
        }
    }

    #[inline(always)]
    pub(super) fn object(&mut self, at: usize) -> Lexed {
        match self.byte(at) {
            b'<' if self.byte(at + 1) == b'<' => self.nested_triple_terms(at),
            _ => self.plain_object(at),
        }
    }

    #[inline(always)]
    fn plain_object(&mut self, at: usize) -> Lexed {
        match self.byte(at) {
            b'<' => self.iriref(at),
            b'"' => self.literal(at).map(|(literal, end)| (self.valued(literal, at), end)),
            b'_' => self.blank_node_label(at),
            _ => self.expected(at, "an object (an IRI, a blank node, a literal or a triple term)"),
        }
    }

    #[inline(always)]
    fn graph_label(&mut self, at: usize) -> Lexed {
        let label = if self.byte(at) == b'<' { self.iri(at, "a graph name") } else { self.blank_node_label(at) };
        match label {
            _ if self.rules.format != Format::NTriples => label,
            Ok((_, end)) if self.byte(self.skip_spaces(end)) == b'.' => {
                fault(at, "N-Triples has no graph names; the name .nq or --format nq reads N-Quads")
            }
            _ => self.expected(at, "'.' to end the statement"),
        }
    }

    /// An IRI where a triple term cannot stand.
    #[inline(always)]
    fn iri(&mut self, at: usize, role: &str) -> Lexed {
        if self.byte(at + 1) == b'<' {
            return self.misplaced_triple(at, role);
        }
        self.iriref(at)
    }

    #[inline(always)]
    fn literal(&mut self, at: usize) -> Lexed {
        let (string, end) = self.string_literal_quote(at)?;
        let at = self.skip_spaces(end);
        match self.byte(at) {
            b'@' => self.lang_dir(string, at),
            b'^' if self.byte(at + 1) == b'^' => {
                let at = self.skip_spaces(at + 2);
                if self.byte(at) != b'<' {
                    return self.expected(at, "a datatype (an IRI)");
                }
                let (datatype, end) = self.iri(at, "a datatype")?;
                Ok((self.typed(string, datatype, at)?, end))
            }
            _ => Ok((string, end)),
        }
    }

    /// Triple terms nest only in the object, so a loop does what would else need a stack.
    #[inline(never)]
    fn nested_triple_terms(&mut self, start: usize) -> Lexed {
        let vector = self.vector;
        vector.enter(
            #[inline(always)]
            || {
                let (mut heads, mut at) = (Vec::new(), start);
                while self.has(at, b"<<") {
                    if self.byte(at + 2) != b'(' {
                        return self.misplaced_triple(at, "an object");
                    }
                    if heads.len() == self.rules.max_depth {
                        return self.too_deep(at);
                    }
                    let (subject, end) = self.subject(self.skip_spaces(at + 3))?;
                    let (predicate, end) = self.predicate(self.skip_spaces(end))?;
                    heads.push([subject, predicate]);
                    at = self.skip_spaces(end);
                }
                let (object, mut at) = self.plain_object(at)?;
                for _ in &heads {
                    at = self.skip_spaces(at);
                    if !self.has(at, b")>>") {
                        return self.expected(at, "')>>' to close the triple term");
                    }
                    at += 3;
                }
                let written = self.triple_term(&heads, object);
                Ok((self.prefer_source(written, Span::new(start, at)), at))
            },
        )
    }

    #[cold]
    fn misplaced_triple(&self, at: usize, role: &str) -> Lexed {
        match self.byte(at + 2) {
            b'(' => fault(at, format!("a triple term cannot be {role}")),
            _ => fault(at, "<< s p o >> is an earlier syntax, which --dialect rdf-star or --dialect occurrences reads"),
        }
    }
}

/// Adds a hint to the fault of a line, if that line is Turtle.
#[cold]
#[inline(never)]
fn with_hint(mut fault: Fault, line: &[u8], rules: &Rules) -> Fault {
    const LONGEST: usize = 4 << 10;
    if !rules.may_be_turtle || line.len() > LONGEST || fault.reason.contains("--") {
        return fault;
    }
    let (mut batch, rules) = (
        Batch::default(),
        Rules { format: Format::Turtle, stem: Stem::default(), check_values: false, ..rules.clone() },
    );
    Turtle::parse(Passage::new(line, 0, true, &rules), 0..usize::MAX, &Turtle::start(&rules), false, &mut batch);
    let goes_on = matches!(line.trim_ascii_end(), [.., b';' | b',' | b'[']);
    if batch.faults.first().is_none_or(|first| goes_on && first.at >= line.len()) {
        fault.reason += "; this looks like Turtle, which --format ttl reads";
    }
    fault
}
