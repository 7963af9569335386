//! The prefixes of an output, and finding the one for an IRI.

use ahash::{AHashMap, AHashSet};

use crate::rdf::term::{is_label, is_name_start};
use crate::syntax::absolute_iri;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Prefix {
    /// Without its colon.
    pub(crate) name: String,
    pub(crate) namespace: String,
}

impl Prefix {
    /// Fails with the reason if Turtle cannot declare it.
    pub(crate) fn new(name: &str, namespace: &str) -> Result<Self, String> {
        let is_name = name.starts_with(is_name_start) && is_label(name);
        if !is_name && !name.is_empty() {
            return Err(format!("{name:?} cannot be the name of a prefix"));
        }
        Ok(Self { name: name.to_owned(), namespace: absolute_iri(namespace)? })
    }
}

#[derive(Debug, Default)]
pub(super) struct Prefixes {
    pub(super) all: Vec<Prefix>,
    /// Their numbers by the [`stem`] of their namespace, the longest namespace first.
    by_stem: AHashMap<Box<[u8]>, Vec<usize>>,
}

/// An IRI up to the last byte that cannot stand in a local name without an escape.
#[inline]
pub(super) fn stem(iri: &[u8]) -> &[u8] {
    const IN_NAME: [bool; 256] = {
        let (mut table, mut byte) = ([true; 256], 0u8);
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
            byte += 1;
        }
        table
    };
    &iri[..iri.iter().rposition(|byte| !IN_NAME[usize::from(*byte)]).map_or(0, |last| last + 1)]
}

impl Prefixes {
    /// Of those with one name or one namespace, the first counts.
    pub(super) fn new(candidates: impl Iterator<Item = Prefix>) -> Self {
        let (mut names, mut namespaces, mut prefixes) = (AHashSet::new(), AHashSet::new(), Self::default());
        for prefix in candidates {
            if !names.contains(&prefix.name) && namespaces.insert(prefix.namespace.clone()) {
                names.insert(prefix.name.clone());
                prefixes.by_stem.entry(stem(prefix.namespace.as_bytes()).into()).or_default().push(prefixes.all.len());
                prefixes.all.push(prefix);
            }
        }
        for numbers in prefixes.by_stem.values_mut() {
            numbers.sort_by_key(|number| std::cmp::Reverse(prefixes.all[*number].namespace.len()));
        }
        prefixes
    }

    /// The number of a prefix and the rest of `iri`, which `is_local` must accept. That is asked
    /// only of text whose ASCII is letters, digits, `_`, `-` and `.`.
    #[inline]
    pub(super) fn split<'i>(&self, iri: &'i [u8], is_local: impl Fn(&[u8]) -> bool) -> Option<(usize, &'i [u8])> {
        let stem = stem(iri);
        self.by_stem.get(stem)?.iter().find_map(|number| {
            let (rest, tail) = (&iri[stem.len()..], &self.all[*number].namespace.as_bytes()[stem.len()..]);
            let local = if tail.is_empty() { rest } else { rest.strip_prefix(tail)? };
            is_local(local).then_some((*number, local))
        })
    }
}
