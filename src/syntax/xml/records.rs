//! What a root element is, and the records in a sequence of documents or in a wrapper.

use super::cursor::{WellFormed, malformed};
use super::frame::Role;
use super::namespaces::{OWL, TRIX, Vocabulary};
use super::parser::{LARGE, Parser, Problem, Step, invalid};
use super::rdf::Syntax;
use super::tokenizer::{Named, Tokenizer};
use crate::rdf::format::Format;

pub(crate) const OAI_PMH: &[u8] = b"http://www.openarchives.org/OAI/2.0/";
const OWL_2_DRAFT: &[u8] = b"http://www.w3.org/2006/12/owl2-xml#";
/// How far into a root element it looks for a sign of what that is.
const LOOKED_AHEAD: usize = 4 * LARGE as usize;

/// The first thing in a root element that tells what it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Sign {
    RdfElement,
    /// Another name of RDF.
    RdfName,
    OwlXml,
    End,
    NothingNear,
}

/// A name of RDF in the last start tag.
fn rdf_name<'a>(tokenizer: &Tokenizer<'a>) -> Option<Named<'a>> {
    let names = tokenizer.attributes.iter().map(|attribute| attribute.named);
    names.chain([tokenizer.element]).find(|named| named.namespace.vocabulary == Vocabulary::Rdf)
}

/// `ahead` stands after the start tag of the root.
fn look_ahead(ahead: &mut Tokenizer<'_>) -> WellFormed<Sign> {
    let root = ahead.element;
    let is_owl = |named: &Named<'_>| [OWL.as_bytes(), OWL_2_DRAFT].contains(&named.namespace.iri);
    let is_ontology = is_owl(&root) && root.name.local() == b"Ontology";
    if is_ontology && ahead.attributes.iter().any(|attribute| attribute.named.name.written == b"ontologyIRI") {
        return Ok(Sign::OwlXml);
    }
    if ahead
        .attributes
        .iter()
        .any(|attribute| matches!(Syntax::of_attribute(&attribute.named), Syntax::About | Syntax::Id))
        && root.namespace.vocabulary != Vocabulary::None
    {
        return Ok(Sign::RdfName);
    }
    loop {
        match ahead.element {
            element if Syntax::of_element(&element) == Syntax::Rdf => return Ok(Sign::RdfElement),
            _ if rdf_name(ahead).is_some() => return Ok(Sign::RdfName),
            // The properties of OWL start in lower case.
            element
                if is_ontology
                    && ahead.open.len() == 2
                    && is_owl(&element)
                    && element.name.local()[0].is_ascii_uppercase() =>
            {
                return Ok(Sign::OwlXml);
            }
            _ => {}
        }
        loop {
            while ahead.piece()?.is_some() {}
            if !ahead.is_at_end_tag() {
                break;
            }
            ahead.end_tag()?;
            if ahead.open.is_empty() {
                return Ok(Sign::End);
            }
        }
        ahead.start_tag()?;
    }
}

impl Parser<'_> {
    /// Gives the innermost element blank nodes of its own.
    fn begin_record(&mut self) {
        let is_later = std::mem::replace(&mut self.has_record, true);
        // The records within one entity have one offset, and no input is so long that these sums meet.
        let record = is_later.then_some(self.frame().offset.wrapping_add(self.tokenizer.tags_in_entity << 48));
        self.frame().inherited.mode.record = record;
        self.lexer.enter_record(record);
        self.tallies.records += u64::from(is_later);
    }

    fn sign(&self) -> Step<Sign> {
        let mut ahead = self.tokenizer.clone();
        let near = ahead.cursor.text.get(..ahead.cursor.at + LOOKED_AHEAD);
        ahead.cursor.text = near.unwrap_or(ahead.cursor.text);
        match look_ahead(&mut ahead) {
            Err(_) if near.is_none() && self.has_more => Err(Problem::Undecided),
            // A fault of the XML is met again in its turn.
            sign => Ok(sign.unwrap_or(Sign::NothingNear)),
        }
    }

    /// After the start tag of a root element.
    pub(super) fn root_element(&mut self) -> Step {
        let element = self.tokenizer.element;
        let is_trix = element.is(Vocabulary::TriX, "TriX") || element.is(Vocabulary::TriX, "trix");
        match (self.lexer.rules.format == Format::TriX, is_trix) {
            (true, true) => {
                self.begin_record();
                return self.trix();
            }
            (true, false) => {
                malformed(element.at, format!("expected TriX with xmlns=\"{TRIX}\", found {}", element.shown()))?
            }
            (false, true) => malformed(element.at, "this is TriX, which --format trix reads")?,
            (false, false) => self.check_namespaces()?,
        }
        if Syntax::of_element(&element) == Syntax::Rdf {
            self.begin_record();
            return self.rdf();
        }
        let sign = if element.namespace.iri == OAI_PMH { Sign::RdfElement } else { self.sign()? };
        match (sign, element.namespace.vocabulary) {
            (Sign::OwlXml, _) => Ok(malformed(
                element.at,
                "this is OWL/XML, which is no syntax of RDF; save it as RDF/XML or Turtle, as with ROBOT or Protégé",
            )?),
            (Sign::End, Vocabulary::None) => invalid(
                element.at,
                format!(
                    "{} holds no rdf:RDF, and is in no namespace; declare xmlns:rdf and write rdf:RDF",
                    element.shown()
                ),
            ),
            (Sign::End, _) if self.has_record => invalid(
                element.at,
                format!(
                    "{} stands among documents of RDF, and has no name of RDF in it; is it a saved error page?",
                    element.shown()
                ),
            ),
            (Sign::RdfElement | Sign::NothingNear, _) | (_, Vocabulary::None) => self.wrapped_element(),
            _ => {
                self.begin_record();
                let subject = self.node_element()?;
                self.describe(subject)
            }
        }
    }

    /// After a start tag in a wrapper.
    pub(super) fn wrapped_element(&mut self) -> Step {
        self.check_namespaces()?;
        if Syntax::of_element(&self.tokenizer.element) == Syntax::Rdf {
            self.begin_record();
            return self.rdf();
        }
        if let Some(named) = rdf_name(&self.tokenizer) {
            return invalid(
                named.at,
                format!("{} stands outside of rdf:RDF; put an rdf:RDF around its element", named.shown()),
            );
        }
        self.inherit();
        self.expect_many(Role::Wrapper);
        Ok(())
    }
}
