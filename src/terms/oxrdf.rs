//! Conversions to and from the types of oxrdf.
//!
//! Both ways can fail: oxrdf checks more than the default mode does, and lets a program make what is no RDF.
//! An IRI that a parser has accepted is passed on as it is.

use oxrdf::{
    BaseDirection, BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, QuadRef, TermRef, Triple,
};

use super::owned::TermBuf;
use super::statement::{Statement, StatementBuf};
use super::view::{Direction, Term};
use crate::error::{Error, Result, excerpt};

fn misplaced(term: Term<'_>) -> Error {
    Error::Refused(format!("{} cannot stand in this place", excerpt(term.as_str())))
}

fn named_node(term: Term<'_>) -> Result<NamedNode> {
    term.iri().map(NamedNode::new_unchecked).ok_or_else(|| misplaced(term))
}

fn resource(term: Term<'_>) -> Result<NamedOrBlankNode> {
    term.label().map_or_else(|| named_node(term).map(Into::into), |label| Ok(BlankNode::new_unchecked(label).into()))
}

impl TryFrom<Term<'_>> for oxrdf::Term {
    type Error = Error;

    fn try_from(mut term: Term<'_>) -> Result<Self> {
        let mut heads = Vec::new();
        while let Some([subject, predicate, object]) = term.triple() {
            heads.push((resource(subject)?, named_node(predicate)?));
            term = object;
        }
        let innermost = match (term.value().zip(term.datatype()), term.language(), term.direction()) {
            (None, ..) => resource(term)?.into(),
            (Some((value, datatype)), None, _) => {
                Literal::new_typed_literal(value, NamedNode::new_unchecked(datatype)).into()
            }
            (Some((value, _)), Some(tag), None) => Literal::new_language_tagged_literal_unchecked(value, tag).into(),
            (Some((value, _)), Some(tag), Some(direction)) => {
                let direction = if direction == Direction::Rtl { BaseDirection::Rtl } else { BaseDirection::Ltr };
                Literal::new_directional_language_tagged_literal_unchecked(value, tag, direction).into()
            }
        };
        Ok(heads
            .into_iter()
            .rfold(innermost, |object, (subject, predicate)| Triple { subject, predicate, object }.into()))
    }
}

impl TryFrom<Statement<'_>> for Quad {
    type Error = Error;

    fn try_from(statement: Statement<'_>) -> Result<Self> {
        let graph = statement.graph().map(resource).transpose()?.map_or(GraphName::DefaultGraph, Into::into);
        let object = oxrdf::Term::try_from(statement.object())?;
        Ok(Self::new(resource(statement.subject())?, named_node(statement.predicate())?, object, graph))
    }
}

impl TryFrom<TermRef<'_>> for TermBuf {
    type Error = Error;

    fn try_from(term: TermRef<'_>) -> Result<Self> {
        term.to_string().parse()
    }
}

impl TryFrom<&oxrdf::Term> for TermBuf {
    type Error = Error;

    fn try_from(term: &oxrdf::Term) -> Result<Self> {
        term.as_ref().try_into()
    }
}

impl TryFrom<QuadRef<'_>> for StatementBuf {
    type Error = Error;

    fn try_from(quad: QuadRef<'_>) -> Result<Self> {
        let [subject, predicate, object] =
            [quad.subject.into(), quad.predicate.into(), quad.object].map(TermBuf::try_from);
        let graph = (!quad.graph_name.is_default_graph()).then(|| quad.graph_name.to_string().parse::<TermBuf>());
        Ok(Statement::new(&subject?, &predicate?, &object?, graph.transpose()?.as_deref()).into())
    }
}

impl TryFrom<&Quad> for StatementBuf {
    type Error = Error;

    fn try_from(quad: &Quad) -> Result<Self> {
        quad.as_ref().try_into()
    }
}
