//! The prefixes that are in scope.

use crate::scan::class::{Class, XmlValueStop};
use crate::syntax::lexer::iri::has_scheme;

pub(crate) const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
pub(crate) const OWL: &str = "http://www.w3.org/2002/07/owl#";
pub(crate) const TRIX: &str = "http://www.w3.org/2004/03/trix/trix-1/";
pub(super) const XML: &str = "http://www.w3.org/XML/1998/namespace";
const ITS: &str = "http://www.w3.org/2005/11/its";

const BUCKETS: usize = 128;

/// The namespaces whose names mean something to a grammar.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Vocabulary {
    /// No namespace at all.
    #[default]
    None,
    Rdf,
    /// That of RDF with more characters after it, which RDF/XML forbids.
    BeyondRdf,
    Xml,
    Its,
    TriX,
    Other,
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Namespace<'a> {
    pub(super) iri: &'a [u8],
    pub(super) vocabulary: Vocabulary,
    /// Whether it is absolute, and has nothing that needs a closer look.
    pub(super) is_plain: bool,
}

pub(super) fn is_plain(value: &[u8]) -> bool {
    !value.iter().any(|byte| XmlValueStop::contains(*byte))
}

impl<'a> Namespace<'a> {
    pub(super) fn new(iri: &'a [u8], is_plain: bool) -> Self {
        let vocabulary = match iri.strip_prefix(RDF.as_bytes()) {
            Some([]) => Vocabulary::Rdf,
            Some(_) => Vocabulary::BeyondRdf,
            None if iri.is_empty() => Vocabulary::None,
            None if iri == XML.as_bytes() => Vocabulary::Xml,
            None if iri == ITS.as_bytes() => Vocabulary::Its,
            None if iri == TRIX.as_bytes() => Vocabulary::TriX,
            None => Vocabulary::Other,
        };
        Self { iri, vocabulary, is_plain: is_plain && has_scheme(iri) }
    }
}

#[derive(Clone)]
pub(super) struct Binding<'a> {
    pub(super) prefix: &'a [u8],
    pub(super) namespace: Namespace<'a>,
    key: u64,
    /// What its bucket held before.
    earlier: u32,
}

/// A stack of bindings, chained by the hash of their prefix. So declaring, finding and forgetting one each take a step.
#[derive(Clone)]
pub(super) struct Namespaces<'a> {
    pub(super) bindings: Vec<Binding<'a>>,
    /// The number, from 1, of the last binding in each.
    buckets: [u32; BUCKETS],
}

/// Up to eight bytes it is the prefix itself.
#[inline]
fn key_of(prefix: &[u8]) -> u64 {
    prefix.iter().fold(0, |key: u64, byte| key.rotate_left(8) ^ u64::from(*byte))
}

#[inline]
fn bucket_of(key: u64) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 57) as usize % BUCKETS
}

impl<'a> Namespaces<'a> {
    pub(super) fn new() -> Self {
        let mut namespaces = Self { bindings: Vec::with_capacity(32), buckets: [0; BUCKETS] };
        namespaces.bind(b"", Namespace::default());
        namespaces.bind(b"xml", Namespace::new(XML.as_bytes(), true));
        namespaces
    }

    pub(super) fn bind(&mut self, prefix: &'a [u8], namespace: Namespace<'a>) {
        let key = key_of(prefix);
        let earlier = std::mem::replace(&mut self.buckets[bucket_of(key)], self.bindings.len() as u32 + 1);
        self.bindings.push(Binding { prefix, namespace, key, earlier });
    }

    #[inline]
    pub(super) fn find(&self, prefix: &[u8]) -> Option<Namespace<'a>> {
        let key = key_of(prefix);
        let mut number = self.buckets[bucket_of(key)];
        loop {
            let binding = &self.bindings[(number as usize).checked_sub(1)?];
            if binding.key == key && (prefix.len().max(binding.prefix.len()) <= 8 || binding.prefix == prefix) {
                return Some(binding.namespace);
            }
            number = binding.earlier;
        }
    }

    /// Forgets all but the first `count`.
    #[inline]
    pub(super) fn truncate(&mut self, count: usize) {
        while let Some(binding) = (self.bindings.len() > count).then(|| self.bindings.pop()).flatten() {
            self.buckets[bucket_of(binding.key)] = binding.earlier;
        }
    }
}
