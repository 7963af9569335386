//! The shorthands of N3 that are plain RDF, and naming what is not.

use super::parser::Parser;
use super::triples::Subject;
use crate::syntax::batch::{Fault, Span};
use crate::syntax::lexer::{Lexed, Parsed, fault};

const SAME_AS: &[u8] = b"<http://www.w3.org/2002/07/owl#sameAs>";
const NO_LOGIC: &str = "N3 rules, formulas and variables are not RDF, and are not read";

pub(super) fn starts_implication(text: &[u8]) -> bool {
    matches!(text, [b'=', b'>', ..] | [b'<', b'=', b' ' | b'\t' | b'\n' | b'\r' | b'{', ..])
}

/// Whether it starts with an implication, a variable or a quantifier.
pub(crate) fn starts_logic(text: &[u8]) -> bool {
    starts_implication(text)
        || matches!(text, [b'?', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..])
        || text.starts_with(b"@forAll")
        || text.starts_with(b"@forSome")
}

impl Parser<'_> {
    /// The fault of a unit that ends at `end`, with another reason if that is logic.
    pub(super) fn name_logic(&self, fault: Fault, end: usize) -> Fault {
        let rest = &self.lexer.text[fault.at.min(end)..end];
        let has_logic = || (1..rest.len()).any(|at| b" \t\r\n{}".contains(&rest[at - 1]) && starts_logic(&rest[at..]));
        match starts_logic(rest) || rest.starts_with(b"{") && (self.lexer.rules.is_n3 || has_logic()) {
            true => Fault::new(fault.at, NO_LOGIC),
            false => fault,
        }
    }

    /// The place after a keyword at `at`, which may have an `@`.
    fn after_keyword(&self, at: usize, word: &str) -> Option<usize> {
        let at = at + usize::from(self.lexer.byte(at) == b'@');
        self.is_word(at, word).then(|| self.skip(at + word.len()))
    }

    fn check_subject(&self, term: Span, at: usize) -> Parsed<()> {
        match self.lexer.term(term) {
            [b'"', ..] | [b'<', b'<', ..] => {
                fault(at, "this would be a subject, which only an IRI or a blank node can be in RDF")
            }
            _ => Ok(()),
        }
    }

    /// A term, and any steps from it: `!p` to an object of `p`, and `^p` to a subject.
    #[inline(never)]
    pub(super) fn path(&mut self, start: usize) -> Lexed {
        let (mut term, mut end) = self.plain_object(start)?;
        loop {
            let at = self.skip(end);
            let step @ (b'!' | b'^') = self.lexer.byte(at) else { return Ok((term, end)) };
            let (predicate, after) = self.iri(self.skip(at + 1), "a predicate")?;
            let node = self.lexer.fresh_blank_node(b'p', at);
            let [subject, object] = if step == b'!' { [term, node] } else { [node, term] };
            self.check_subject(subject, start)?;
            self.emit(subject, predicate, object, at)?;
            (term, end) = (node, after);
        }
    }

    #[inline(never)]
    pub(super) fn n3_subject(&mut self, at: usize) -> Parsed<(Span, Subject, usize)> {
        let before = self.quads.len();
        let (subject, end) = self.path(at)?;
        let is_described =
            self.quads.len() > before && !(self.lexer.byte(at) == b'(' && self.lexer.byte(end - 1) == b')');
        Ok((subject, if is_described { Subject::Described } else { Subject::Plain }, end))
    }

    fn n3_verb(&mut self, at: usize) -> Lexed {
        match self.lexer.byte(at) {
            b'=' if self.lexer.byte(at + 1) != b'>' => Ok((self.lexer.write(SAME_AS), at + 1)),
            b'@' if self.is_a(at + 1) => self.verb(at + 1),
            // Else a repair might take it for the start of an IRI.
            _ if starts_implication(&self.lexer.text[at.min(self.lexer.text.len())..]) => fault(at, NO_LOGIC),
            _ => self.verb(at),
        }
    }

    /// A verb and its objects. Returns the place of the next token.
    #[inline(never)]
    pub(super) fn n3_verb_and_objects(&mut self, subject: Span, at: usize) -> Parsed<usize> {
        let (predicate, mut at) = if let Some(start) = self.after_keyword(at, "is") {
            let (predicate, end) = self.n3_verb(start).map(|(predicate, end)| (predicate, self.skip(end)))?;
            (predicate, self.after_keyword(end, "of").map_or_else(|| self.lexer.expected(end, "'of'"), Ok)?)
        } else if self.lexer.has(at, b"<-") && self.lexer.byte(at + 2).is_ascii_whitespace() {
            self.n3_verb(self.skip(at + 2)).map(|(predicate, end)| (predicate, self.skip(end)))?
        } else {
            let (predicate, end) = self.n3_verb(self.after_keyword(at, "has").unwrap_or(at))?;
            self.check_subject(subject, at)?;
            return self.object_list(subject, predicate, self.skip(end));
        };
        loop {
            let (other, end) = self.path(at)?;
            self.check_subject(other, at)?;
            self.emit(other, predicate, subject, at)?;
            at = self.skip(end);
            if self.lexer.byte(at) != b',' {
                return Ok(at);
            }
            at = self.skip(at + 1);
        }
    }
}
