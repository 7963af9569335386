//! IRIs and blank nodes in canonical form, and what a statement comes to if a term is not good.

use super::context::{Against, Base, Expanded, NO_BASE_SCHEME};
use super::contexts::Active;
use super::expander::{Expander, Failure, Step};
use super::place::{Flaw, Kept, Made, MapKey, Place, Slot};
use super::strings::{Text, abridged};
use crate::syntax::batch::{Fault, Span};
use crate::syntax::lexer::iri::{NEEDS_BASE, has_scheme, resolve};
use crate::syntax::lexer::{Parsed, fault};

impl<'a> Expander<'a> {
    #[cold]
    fn flaw(&mut self, fault: Fault, token: usize, is_ill_formed: bool) -> Made {
        let shown = abridged(self.tape.source(token));
        let fault = Fault { extent: Some(self.tape[token].range()), ..fault };
        self.lexer.repaired = false;
        self.flaws.push(Flaw { fault, shown, is_ill_formed, is_fresh: true });
        Made::Flawed(self.flaws.len() - 1)
    }

    /// What the lexer has made of a token.
    #[inline]
    pub(super) fn made(&mut self, term: Parsed<Span>, token: usize) -> Made {
        match term {
            Ok(span) if std::mem::take(&mut self.lexer.repaired) => Made::Repaired(span),
            Ok(span) => Made::Good(span),
            Err(fault) => self.flaw(*fault, token, false),
        }
    }

    /// The same for an IRI or a language tag.
    #[inline]
    pub(super) fn made_if_well_formed(&mut self, term: Parsed<Span>, token: usize) -> Made {
        match term {
            Err(fault) => self.flaw(*fault, token, true),
            term => self.made(term, token),
        }
    }

    #[inline]
    pub(super) fn constant(&mut self, term: &'static str) -> Made {
        let known = self.constants.iter().find(|(known, _)| std::ptr::eq(*known, term)).map(|(_, span)| *span);
        Made::Good(known.unwrap_or_else(|| {
            let span = self.lexer.write(term.as_bytes());
            self.constants.push((term, span));
            span
        }))
    }

    /// The IRI or blank node that the string at `token` names.
    #[inline]
    pub(super) fn reference(&mut self, context: Active<'a>, token: usize, against: Against) -> Made {
        let text = match self.tape.text(token, self.strings) {
            Ok(text) => text,
            Err(fault) => return self.flaw(*fault, token, false),
        };
        match context.expand(text, against).0 {
            Expanded::Joined([start, end]) if start.bytes.starts_with(b"_:") => Made::Good(match end.bytes {
                [] => self.lexer.given_label(&start.bytes[2..]),
                end => self.lexer.given_label(&[&start.bytes[2..], end].concat()),
            }),
            Expanded::Joined(iri) => self.absolute_iri(iri, token),
            Expanded::Relative(reference) => self.relative_iri(context, reference.bytes, token),
            Expanded::Null | Expanded::Keyword(_) => Made::Dropped,
        }
    }

    /// A blank node makes no statement.
    #[inline]
    pub(super) fn predicate(&mut self, iri: [Text<'_>; 2], key: usize) -> Made {
        if iri[0].bytes.starts_with(b"_:") { Made::Dropped } else { self.absolute_iri(iri, key) }
    }

    #[inline]
    pub(super) fn absolute_iri(&mut self, [start, end]: [Text<'_>; 2], token: usize) -> Made {
        if !start.is_bare || !end.is_bare || !has_scheme(start.bytes) || start.bytes.starts_with(NO_BASE_SCHEME) {
            return self.unusual_iri(&[start.bytes, end.bytes].concat(), token);
        }
        let mark = self.lexer.mark();
        self.lexer.scratch.reserve(start.bytes.len() + end.bytes.len() + 2);
        self.lexer.scratch.push(b'<');
        self.lexer.scratch.extend_from_slice(start.bytes);
        self.lexer.scratch.extend_from_slice(end.bytes);
        self.lexer.scratch.push(b'>');
        let iri = self.lexer.since(mark);
        match self.lexer.check_rfc_3987(iri, self.tape[token].start) {
            Ok(()) => Made::Good(iri),
            Err(fault) => self.flaw(*fault, token, true),
        }
    }

    #[inline(never)]
    fn unusual_iri(&mut self, iri: &[u8], token: usize) -> Made {
        let at = self.tape[token].start;
        if iri.starts_with(NO_BASE_SCHEME) {
            return self.made(fault(at, NEEDS_BASE), token);
        }
        let made =
            if has_scheme(iri) { self.lexer.given_iri(iri, None, at) } else { fault(at, "the IRI has no scheme") };
        self.made_if_well_formed(made, token)
    }

    #[inline(never)]
    fn relative_iri(&mut self, context: Active<'a>, reference: &[u8], token: usize) -> Made {
        let resolved = match &context.base {
            Base::Null => Err("the IRI is relative, and @base is null".to_owned()),
            Base::Document => resolve(self.contexts.document_base, &String::from_utf8_lossy(reference), false),
            Base::Iri(base) => resolve(base, &String::from_utf8_lossy(reference), false),
        };
        match resolved {
            Ok(iri) => self.absolute_iri([Text::new(iri.as_bytes()), Text::EMPTY], token),
            Err(reason) => self.made_if_well_formed(fault(self.tape[token].start, reason), token),
        }
    }

    /// Adds the statement that the value at `token` makes.
    #[inline]
    pub(super) fn emit(&mut self, terms: [Made; 4], token: usize) -> Step {
        match terms {
            [Made::Good(subject), Made::Good(predicate), Made::Good(object), Made::Good(graph)]
                if self.lexer.ill_typed.is_empty() =>
            {
                self.quads.push([subject, predicate, object, graph]);
            }
            _ => self.emit_unusual(terms, token)?,
        }
        self.check_growth(token)
    }

    #[inline(never)]
    fn emit_unusual(&mut self, terms: [Made; 4], token: usize) -> Step {
        for fault in self.lexer.ill_typed.drain(..) {
            self.faults.push(Fault { extent: Some(self.tape[token].range()), ..fault });
        }
        let spans =
            terms.map(|term| if let Made::Good(span) | Made::Repaired(span) = term { Some(span) } else { None });
        if let [Some(subject), Some(predicate), Some(object), Some(graph)] = spans {
            self.quads.push([subject, predicate, object, graph]);
            self.tallies.repaired += u64::from(terms.iter().any(|term| matches!(term, Made::Repaired(_))));
            return Ok(());
        }
        let rules = self.lexer.rules;
        let flaws = terms.iter().filter_map(|term| if let Made::Flawed(flaw) = term { Some(*flaw) } else { None });
        let worst = flaws.min_by_key(|flaw| self.flaws[*flaw].is_ill_formed);
        let worst = worst.filter(|_| !terms.iter().any(|term| matches!(term, Made::Dropped)));
        let Some(flaw) = worst.filter(|flaw| !rules.strict || !self.flaws[*flaw].is_ill_formed) else {
            self.tallies.dropped += 1;
            return Ok(());
        };
        let fault = self.fault_of(flaw, token);
        if rules.recover {
            self.faults.push(fault);
        } else if self.flaws[flaw].is_ill_formed && !self.reads_records {
            self.tallies.dropped += 1;
            self.remarks.doubt.get_or_insert(fault);
        } else {
            return Err(Box::new(Failure { fault, is_fatal: true }));
        }
        Ok(())
    }

    /// The first statement that a flaw spoils is reported at the flaw, and each other at its own value.
    fn fault_of(&mut self, flaw: usize, token: usize) -> Fault {
        let Flaw { fault, shown, is_fresh, .. } = &mut self.flaws[flaw];
        if std::mem::take(is_fresh) {
            return fault.clone();
        }
        let reason = format!("the statement has the bad term {shown}: {}", fault.reason);
        Fault { extent: Some(self.tape[token].range()), ..Fault::new(self.tape[token].start, reason) }
    }

    pub(super) fn slot_of(&self, place: &Place<'a>) -> Slot {
        let terms = [place.graph, place.node, place.predicate].map(|made| match made {
            Made::Good(span) => Kept::Term { text: self.lexer.term(span).to_vec(), is_repaired: false },
            Made::Repaired(span) => Kept::Term { text: self.lexer.term(span).to_vec(), is_repaired: true },
            Made::Dropped => Kept::Dropped,
            Made::Flawed(flaw) => Kept::Flawed(Flaw { is_fresh: false, ..self.flaws[flaw].clone() }),
        });
        let Place { context, key, term, is_in_map, target, wrap, .. } = *place;
        Slot { context: context.clone(), key: key.to_vec(), term: term.cloned(), is_in_map, target, wrap, terms }
    }

    pub(super) fn place_of(&mut self, slot: &'a Slot) -> Place<'a> {
        let [graph, node, predicate] = slot.terms.each_ref().map(|kept| match kept {
            Kept::Term { text, .. } if text.is_empty() => Made::Good(Span::NONE),
            Kept::Term { text, is_repaired: false } => Made::Good(self.lexer.write(text)),
            Kept::Term { text, is_repaired: true } => Made::Repaired(self.lexer.write(text)),
            Kept::Dropped => Made::Dropped,
            Kept::Flawed(flaw) => {
                self.flaws.push(flaw.clone());
                Made::Flawed(self.flaws.len() - 1)
            }
        });
        let Slot { context, key, term, is_in_map, target, wrap, .. } = slot;
        let (is_in_map, target, wrap, term) = (*is_in_map, *target, *wrap, term.as_ref());
        Place { context, key, term, is_in_map, graph, target, node, predicate, wrap, map_key: MapKey::Nothing }
    }
}
