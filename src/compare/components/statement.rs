//! A statement with blank nodes, apart from their labels.

use crate::merge::{Packed, push_four, push_list};
use crate::store::IdQuad;

/// Marks the number of a blank node.
pub(in crate::compare) const NODE: u64 = 1 << 63;
/// Marks the number of a *template*: the text of a triple term without the labels of its blank nodes.
pub(in crate::compare) const TEMPLATE: u64 = 1 << 62;

/// What fills the template of a triple term.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::compare) struct Nested {
    /// Left to right.
    pub(in crate::compare) nodes: Vec<u64>,
    /// Of the triple term, in the joint dictionary.
    pub(in crate::compare) id: u64,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::compare) struct Statement {
    /// Each an ID of the joint dictionary, a node or, for the object, a template.
    pub(in crate::compare) terms: IdQuad,
    pub(in crate::compare) nested: Option<Box<Nested>>,
    /// Its place in its store.
    pub(in crate::compare) ordinal: u64,
}

#[inline(always)]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

/// Scrambles `value` into `state`. The constants are fixed, so that every run takes the same steps.
#[inline(always)]
pub(in crate::compare) fn mix(state: u64, value: u64) -> u64 {
    fold(fold(state ^ 0x243F_6A88_85A3_08D3, 0x9E37_79B9_7F4A_7C15) ^ value, 0xD1B5_4A32_D192_ED03)
}

impl Statement {
    /// From a quad of the joint dictionary whose object is no triple term with blank nodes.
    #[inline(always)]
    pub(super) fn of(quad: &IdQuad, first_node: u64, ordinal: u64) -> Self {
        Self { terms: quad.map(|id| id.checked_sub(first_node).map_or(id, |node| NODE | node)), nested: None, ordinal }
    }

    /// Calls `visit` with each occurrence of a node, in the order of the text.
    #[inline(always)]
    pub(in crate::compare) fn each_node(&self, mut visit: impl FnMut(u64)) {
        for (place, term) in self.terms.into_iter().enumerate() {
            if term & NODE != 0 {
                visit(term & !NODE);
            } else if let (2, Some(nested)) = (place, &self.nested) {
                nested.nodes.iter().copied().for_each(&mut visit);
            }
        }
    }

    #[inline(always)]
    pub(in crate::compare) fn first_node(&self) -> u64 {
        let mut first = None;
        self.each_node(|node| _ = first.get_or_insert(node));
        first.expect("it has a blank node")
    }

    #[inline(always)]
    pub(in crate::compare) fn rename(&mut self, mut new: impl FnMut(u64) -> u64) {
        for term in self.terms.iter_mut().filter(|term| **term & NODE != 0) {
            *term = NODE | new(*term & !NODE);
        }
        if let Some(nested) = &mut self.nested {
            nested.nodes.iter_mut().for_each(|node| *node = new(*node));
        }
    }

    /// A hash of its ground terms and of where its nodes stand.
    #[inline(always)]
    pub(in crate::compare) fn shape(&self) -> u64 {
        let [subject, predicate, object, graph] = self.terms.map(|term| term.min(NODE));
        mix(
            fold(subject ^ 0x4528_21E6_38D0_1377, predicate ^ 0xBE54_66CF_34E9_0C6C),
            fold(object ^ 0xC0AC_29B7_C97C_50DD, graph ^ 0x3F84_D5B5_B547_0917),
        )
    }

    /// All that tells it from the other statements of its component, or of an isomorphic one.
    pub(in crate::compare) fn content(&self) -> (&IdQuad, &[u64]) {
        (&self.terms, self.nested.as_ref().map_or(&[], |nested| &nested.nodes))
    }

    /// Appends its content, as it differs from the terms `before`, which become its own.
    #[inline(always)]
    pub(super) fn push_content(&self, out: &mut Vec<u8>, before: &mut IdQuad) {
        push_four(out, std::array::from_fn(|place| (self.terms[place] ^ before[place]).rotate_left(2)));
        *before = self.terms;
        if let Some(nested) = &self.nested {
            push_list(out, nested.nodes.iter().copied());
        }
    }

    #[inline(always)]
    pub(super) fn read_content(packed: &mut Packed<'_>, before: &mut IdQuad, ordinal: u64) -> Self {
        let changes = packed.four();
        *before = std::array::from_fn(|place| before[place] ^ changes[place].rotate_right(2));
        let nested = (before[2] & TEMPLATE != 0).then(|| {
            let mut nodes = Vec::new();
            packed.list(&mut nodes);
            Box::new(Nested { nodes, id: 0 })
        });
        Self { terms: *before, nested, ordinal }
    }

    /// Appends all but the ordinal.
    #[inline(always)]
    pub(super) fn push(&self, out: &mut Vec<u8>, before: &mut IdQuad) {
        self.push_content(out, before);
        if let Some(nested) = &self.nested {
            push_four(out, [nested.id, 0, 0, 0]);
        }
    }

    #[inline(always)]
    pub(super) fn read(packed: &mut Packed<'_>, before: &mut IdQuad, ordinal: u64) -> Self {
        let mut statement = Self::read_content(packed, before, ordinal);
        if let Some(nested) = &mut statement.nested {
            nested.id = packed.four()[0];
        }
        statement
    }
}
