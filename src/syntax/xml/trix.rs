//! The grammar of TriX, with the `qname` and the nested `triple` that Jena and RDF4J write.

use super::cursor::{WellFormed, shown};
use super::entities::is_blank;
use super::frame::Role;
use super::namespaces::{Vocabulary, is_plain};
use super::parser::{Parser, Problem, Step, invalid};
use super::tokenizer::{Named, Piece};
use crate::rdf::term::{Kind, push_char, rdf};
use crate::syntax::batch::{Fault, Span};

impl<'a> Parser<'a> {
    pub(super) fn trix(&mut self) -> Step {
        self.check_namespaces()?;
        self.inherit();
        self.expect_many(Role::TriX);
        Ok(())
    }

    pub(super) fn graph(&mut self) -> Step {
        self.check_namespaces()?;
        let element = self.tokenizer.element;
        if !element.is(Vocabulary::TriX, "graph") {
            return invalid(element.at, format!("expected graph, found {}", element.shown()));
        }
        self.inherit();
        self.expect_many(Role::Graph { name: None, has_triples: false });
        Ok(())
    }

    /// An element of a graph, up to its end tag.
    pub(super) fn in_graph(&mut self, name: Option<Span>, has_triples: bool) -> Step {
        let element = self.tokenizer.element;
        if element.is(Vocabulary::TriX, "triple") {
            *self.outer_role() = Role::Graph { name, has_triples: true };
            self.check_namespaces()?;
            self.inherit();
            let triple = self.triple()?;
            self.emit_in(triple, name.unwrap_or(self.default_graph));
            return Ok(());
        }
        // Without its name, the triples of the graph would go into another.
        *self.outer_role() = Role::Skipped;
        let with_graph = |problem| match problem {
            Problem::Invalid(fault) => Problem::Invalid(Box::new(Fault {
                reason: fault.reason + " (the rest of the graph goes with it)",
                ..*fault
            })),
            other => other,
        };
        if name.is_some() || has_triples {
            return invalid(
                element.at,
                format!("expected triple, found {}; a graph has one name, which comes first", element.shown()),
            )
            .map_err(with_graph);
        }
        let name = self.term().and_then(|name| self.resource(name, &element)).map_err(with_graph)?;
        *self.outer_role() = Role::Graph { name: Some(name), has_triples: false };
        Ok(())
    }

    fn resource(&self, term: Span, element: &Named<'_>) -> Step<Span> {
        match Kind::of(self.lexer.term(term)) {
            Kind::Iri | Kind::Blank => Ok(term),
            Kind::Literal | Kind::Triple => {
                invalid(element.at, format!("expected uri or id, found {}", element.shown()))
            }
        }
    }

    /// Goes to the next tag in a triple, and returns whether that is a start tag.
    fn has_term(&mut self) -> Step<bool> {
        self.tokenizer.skip_space()?;
        let at = self.tokenizer.position();
        if !self.tokenizer.is_at_tag() && !is_blank(&self.text()?) {
            return invalid(at, "a triple cannot hold text; put it into a plainLiteral");
        }
        Ok(!self.tokenizer.is_at_end_tag())
    }

    /// Reads the start tag of a term.
    fn open_term(&mut self) -> Step<Named<'a>> {
        if !self.has_term()? {
            return invalid(self.tokenizer.position(), "a triple needs a subject, a predicate and an object");
        }
        self.tokenizer.start_tag()?;
        Ok(self.tokenizer.element)
    }

    fn closed_term(&mut self) -> Step<Span> {
        let inherited = self.frame().inherited;
        let term = self.term()?;
        self.tokenizer.end_tag()?;
        self.frame().inherited = inherited;
        Ok(term)
    }

    /// The content of a triple, up to its end tag.
    fn triple(&mut self) -> Step<[Span; 3]> {
        let mut heads = Vec::new();
        let object = loop {
            let element = self.open_term()?;
            if element.is(Vocabulary::TriX, "triple") {
                return invalid(element.at, "a triple can stand only in the place of an object");
            }
            let subject = self.closed_term().and_then(|subject| self.resource(subject, &element))?;
            let (element, predicate) = (self.open_term()?, self.closed_term()?);
            if Kind::of(self.lexer.term(predicate)) != Kind::Iri {
                return invalid(element.at, format!("expected uri for the predicate, found {}", element.shown()));
            }
            heads.push([subject, predicate]);
            if !self.open_term()?.is(Vocabulary::TriX, "triple") {
                break self.closed_term()?;
            }
            self.inherit();
        };
        for around in (0..heads.len()).rev() {
            if self.has_term()? {
                return invalid(self.tokenizer.position(), "a triple has only three terms");
            }
            if around > 0 {
                self.tokenizer.end_tag()?;
            }
        }
        let [subject, predicate] = heads[0];
        Ok([subject, predicate, if heads.len() > 1 { self.lexer.triple_term(&heads[1..], object) } else { object }])
    }

    /// The text up to the next tag.
    fn text(&mut self) -> WellFormed<Vec<u8>> {
        let mut text = Vec::new();
        while let Some(piece) = self.tokenizer.piece()? {
            match piece {
                Piece::Text(more) => text.extend_from_slice(more),
                Piece::Character(c) => push_char(&mut text, c),
                Piece::Comment(_) | Piece::Instruction(_) => {}
            }
            self.tokenizer.check_length(text.len())?;
        }
        Ok(text)
    }

    /// The term whose start tag was the last, up to its end tag.
    fn term(&mut self) -> Step<Span> {
        self.check_namespaces()?;
        self.inherit();
        let element = self.tokenizer.element;
        let is_known = |named: &Named<'_>| match named.name.local() {
            b"datatype" => element.name.local() == b"typedLiteral",
            _ => named.namespace.vocabulary != Vocabulary::None,
        };
        if let Some(other) =
            self.tokenizer.attributes.iter().map(|attribute| attribute.named).find(|named| !is_known(named))
        {
            let reason = format!(
                "{} cannot stand on {}; a plainLiteral takes xml:lang, and a typedLiteral datatype",
                other.shown(),
                element.shown()
            );
            return invalid(other.at, reason);
        }
        let term = match element.name.local() {
            kind @ (b"uri" | b"id" | b"qname") if element.namespace.vocabulary == Vocabulary::TriX => {
                let text = self.text()?;
                self.named_term(kind, text.trim_ascii(), element.at)?
            }
            _ if element.is(Vocabulary::TriX, "plainLiteral") => {
                let (string, _) = self.string()?;
                self.tagged(string, element.at)?
            }
            _ if element.is(Vocabulary::TriX, "typedLiteral") => self.typed_literal(element.at)?,
            _ => {
                return invalid(
                    element.at,
                    format!("expected uri, id, plainLiteral or typedLiteral, found {}", element.shown()),
                );
            }
        };
        if self.tokenizer.is_at_end_tag() {
            Ok(term)
        } else {
            invalid(self.tokenizer.position(), format!("{} can hold only text", element.shown()))
        }
    }

    fn named_term(&mut self, kind: &[u8], text: &[u8], at: usize) -> Step<Span> {
        match kind {
            b"uri" => self.iri(text, is_plain(text), at),
            b"id" if text.is_empty() => invalid(at, "an id needs a label"),
            b"id" => Ok(self.lexer.given_label(text)),
            _ => {
                let (prefix, local) =
                    memchr::memchr(b':', text).map_or((&[][..], text), |colon| (&text[..colon], &text[colon + 1..]));
                match self.tokenizer.namespaces.find(prefix) {
                    Some(namespace) => self.iri(&[namespace.iri, local].concat(), false, at),
                    None => {
                        invalid(at, format!("the prefix of {} is not declared; declare it with xmlns", shown(text)))
                    }
                }
            }
        }
    }

    fn typed_literal(&mut self, at: usize) -> Step<Span> {
        let attribute =
            self.tokenizer.attributes.iter().find(|attribute| attribute.named.name.local() == b"datatype").copied();
        let Some(attribute) = attribute else { return invalid(at, "a typedLiteral needs the attribute datatype") };
        let datatype = self.iri_in(&attribute)?;
        // Some writers put an XML literal in as markup, and others escape it as they do any text.
        let has_markup = self.lexer.term(datatype) == rdf!("XMLLiteral").as_bytes() && {
            let mut ahead = self.tokenizer.clone();
            while ahead.piece().is_ok_and(|piece| piece.is_some()) {}
            ahead.is_at_tag() && !ahead.is_at_end_tag()
        };
        let string = if has_markup {
            let text = self.tokenizer.xml_literal()?;
            self.string_of(&text)
        } else {
            self.string()?.0
        };
        self.typed(string, datatype, at)
    }
}
