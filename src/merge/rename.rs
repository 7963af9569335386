//! Keeping the blank nodes of merged stores apart, without changing the order of their terms.
//!
//! Each store gets a range of scope numbers. If all its labels have a scope already, the numbers
//! are shifted; else the labels get a prefix. So merging again and again adds no second prefix.

use rayon::prelude::*;

use crate::error::Result;
use crate::rdf::term::{Kind, blank_nodes, push_renamed, push_scope, split_scope};
use crate::store::{Store, TermBlock, Unpacker};
use crate::sys::Pool;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rename {
    Keep,
    /// Puts every label into this scope.
    Prefix(u64),
    /// Adds to the scope that every label has.
    Shift(u64),
    /// Removes the one scope that all labels have.
    Strip,
}

impl Rename {
    /// The renaming into the scopes from `next_scope` on, which moves past those that it uses.
    pub(crate) fn apart(store: &Store, next_scope: &mut u64, pool: &Pool) -> Result<Self> {
        // The number of scopes that a block's labels need, or `u64::MAX` if one has none.
        let scopes_in = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
            store.read_terms(block, unpacker, terms)?;
            let scopes = terms
                .iter()
                .flat_map(blank_nodes)
                .map(|node| split_scope(&node[2..]).map_or(u64::MAX, |scope| scope.0 + 1));
            Result::<u64>::Ok(scopes.max().unwrap_or(0))
        };
        let blocks = store.blocks_of(Kind::Triple).into_par_iter().chain(store.blocks_of(Kind::Blank));
        let first = *next_scope;
        let (rename, used) = match pool
            .install(|| blocks.map_init(Default::default, scopes_in).try_reduce(|| 0, |a, b| Ok(a.max(b))))?
        {
            0 => (Self::Keep, 1),
            u64::MAX => (Self::Prefix(first), 1),
            scopes => (Self::Shift(first), scopes),
        };
        *next_scope += used;
        Ok(rename)
    }

    /// Appends the renamed term.
    pub(crate) fn apply(self, out: &mut Vec<u8>, term: &[u8]) {
        push_renamed(out, term, |out, node| {
            let label = &node[2..];
            let (scope, rest) = match (self, split_scope(label)) {
                (Self::Prefix(scope), _) => (Some(scope), label),
                (Self::Shift(by), Some((scope, rest))) => (Some(scope + by), rest),
                (Self::Strip, Some((_, rest))) => (None, rest),
                _ => (None, label),
            };
            out.extend_from_slice(b"_:");
            scope.into_iter().for_each(|scope| push_scope(out, scope));
            out.extend_from_slice(rest);
        });
    }
}
