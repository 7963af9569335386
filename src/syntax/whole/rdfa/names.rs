//! From attribute values to IRIs: terms, CURIEs and references (RDFa Core 1.1, section 7.4).

use std::collections::BTreeMap;
use std::rc::Rc;

use oxiri::Iri;

/// The initial context of RDFa 1.1, <https://www.w3.org/2011/rdfa-context/rdfa-1.1>. A namespace
/// that starts with `/` is under `http://www.w3.org`.
const INITIAL_PREFIXES: &str = "as https://www.w3.org/ns/activitystreams# cc http://creativecommons.org/ns# \
    csvw /ns/csvw# ctag http://commontag.org/ns# dc http://purl.org/dc/terms/ dc11 http://purl.org/dc/elements/1.1/ \
    dcat /ns/dcat# dcterms http://purl.org/dc/terms/ dqv /ns/dqv# duv https://www.w3.org/ns/duv# \
    foaf http://xmlns.com/foaf/0.1/ gr http://purl.org/goodrelations/v1# grddl /2003/g/data-view# \
    ical /2002/12/cal/icaltzd# jsonld /ns/json-ld# ldp /ns/ldp# ma /ns/ma-ont# oa /ns/oa# odrl /ns/odrl/2/ \
    og http://ogp.me/ns# org /ns/org# owl /2002/07/owl# prov /ns/prov# qb http://purl.org/linked-data/cube# \
    rdf /1999/02/22-rdf-syntax-ns# rdfa /ns/rdfa# rdfs /2000/01/rdf-schema# rev http://purl.org/stuff/rev# \
    rif /2007/rif# rr /ns/r2rml# schema http://schema.org/ sd /ns/sparql-service-description# \
    sioc http://rdfs.org/sioc/ns# skos /2004/02/skos/core# skosxl /2008/05/skos-xl# sosa /ns/sosa/ ssn /ns/ssn/ \
    time /2006/time# v http://rdf.data-vocabulary.org/# vcard /2006/vcard/ns# void http://rdfs.org/ns/void# \
    wdr /2007/05/powder# wdrs /2007/05/powder-s# xhv /1999/xhtml/vocab# xml /XML/1998/namespace xsd /2001/XMLSchema#";
const XHV: &str = "http://www.w3.org/1999/xhtml/vocab#";
/// The terms that XHTML adds to the initial context.
const XHTML_TERMS: &str = "alternate appendix bookmark chapter cite contents copyright first glossary help icon index \
    last meta next p3pv1 prev previous section start stylesheet subsection top up";

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Term {
    Iri(Rc<str>),
    Labelled(Rc<str>),
    Fresh(usize),
    Literal { value: Rc<str>, datatype: Option<Rc<str>>, language: Option<Rc<str>> },
}

/// What an element inherits for naming things.
#[derive(Clone)]
pub(super) struct Names {
    pub(super) base: Option<Rc<Iri<String>>>,
    /// Those that the document declares.
    pub(super) prefixes: Rc<BTreeMap<String, String>>,
    pub(super) vocabulary: Option<Rc<str>>,
    pub(super) is_xhtml: bool,
}

fn is_name(text: &str, also: &[char]) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && text.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c) || also.contains(&c))
}

impl Names {
    pub(super) fn declare(&mut self, prefix: &str, namespace: &str) {
        if prefix != "_" && is_name(prefix, &[]) {
            Rc::make_mut(&mut self.prefixes).insert(prefix.to_lowercase(), namespace.to_owned());
        }
    }

    /// Without a base it stays relative, which is refused if it ends up in a statement.
    pub(super) fn resolve(&self, reference: &str) -> Rc<str> {
        let reference = reference.trim_ascii();
        self.base.as_ref().map_or(reference.into(), |base| base.resolve_unchecked(reference).as_str().into())
    }

    fn curie(&self, text: &str) -> Option<Term> {
        let (prefix, reference) = text.split_once(':')?;
        let namespace = match prefix.to_lowercase().as_str() {
            "_" => return Some(Term::Labelled(reference.into())),
            _ if reference.starts_with("//") => return None,
            "" => XHV.to_owned(),
            prefix => self.prefixes.get(prefix).cloned().or_else(|| {
                let mut words = INITIAL_PREFIXES.split(' ');
                let (_, namespace) =
                    std::iter::from_fn(|| words.next().zip(words.next())).find(|pair| pair.0 == prefix)?;
                Some(format!("{}{namespace}", if namespace.starts_with('/') { "http://www.w3.org" } else { "" }))
            })?,
        };
        let iri = namespace + reference;
        Some(Term::Iri(if crate::syntax::has_scheme(iri.as_bytes()) { iri.into() } else { self.resolve(&iri) }))
    }

    /// SafeCURIEorCURIEorIRI.
    pub(super) fn resource(&self, text: &str) -> Option<Term> {
        match text.trim_ascii().strip_prefix('[').and_then(|text| text.strip_suffix(']')) {
            Some(safe) => self.curie(safe),
            None => self.curie(text.trim_ascii()).or_else(|| Some(Term::Iri(self.resolve(text)))),
        }
    }

    /// TERMorCURIEorAbsIRI.
    pub(super) fn name(&self, text: &str) -> Option<Term> {
        if text.contains(':') {
            return self
                .curie(text)
                .or_else(|| crate::syntax::has_scheme(text.as_bytes()).then(|| Term::Iri(text.into())));
        }
        let iri = match (&self.vocabulary, text.to_lowercase().as_str()) {
            _ if !is_name(text, &['/']) => return None,
            (Some(vocabulary), _) => format!("{vocabulary}{text}"),
            (None, "describedby") => "http://www.w3.org/2007/05/powder-s#describedby".to_owned(),
            (None, term @ ("license" | "role")) => format!("{XHV}{term}"),
            (None, term) if self.is_xhtml && XHTML_TERMS.split(' ').any(|known| known == term) => {
                format!("{XHV}{term}")
            }
            _ => return None,
        };
        Some(Term::Iri(iri.into()))
    }
}
