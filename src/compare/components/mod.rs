//! Parting stores into their ground statements, which stream past, and the components of the
//! others, which are brought together one by one. Neither is held as a whole.

mod component;
mod gather;
mod joint;
mod labels;
mod nested;
mod roots;
mod statement;

pub(super) use component::{Component, Link, OneAtATime, Written};
pub(super) use gather::Gathered;
pub(super) use joint::{Joint, See};
pub(super) use labels::Labels;
pub(super) use statement::{NODE, Statement, mix};

use crate::error::Result;
use crate::merge::{Runtime, Sorter};
use crate::rdf::term::Kind;
use crate::store::{IdQuad, Store};
use gather::Strays;

/// One or two stores that are being compared.
pub(super) struct Parted<'s, 'r> {
    pub(super) joint: Joint<'s>,
    pub(super) labels: Vec<Labels<'s>>,
    /// With what is left of the workspace.
    pub(super) runtime: Runtime<'r>,
    /// Of the stores whose components are wanted, until those are gathered.
    strays: Vec<Option<Strays>>,
}

impl<'s, 'r> Parted<'s, 'r> {
    /// `hold` names the stores whose components are wanted. `see` is shown every term but the blank nodes, with its joint ID.
    pub(super) fn new(
        stores: &[&'s Store],
        hold: [bool; 2],
        runtime: Runtime<'r>,
        see: Option<See<'_>>,
    ) -> Result<Self> {
        let triple_blocks = stores.iter().flat_map(|store| &store.term_blocks[store.blocks_of(Kind::Triple)]);
        let triples = Sorter::new(&runtime, triple_blocks.map(|block| 2 * block.text_length as u64).sum());
        let joint = Joint::new(stores, &runtime, &triples, see)?;
        let runtime = runtime.beside(joint.bytes());
        let mut labels = stores.iter().map(|store| Labels::new(store)).collect::<Result<Vec<_>>>()?;
        let nested =
            joint.has_unground_triples().then(|| nested::take_apart(&joint, (triples, hold), &mut labels, &runtime));
        let strays: Vec<_> =
            labels.iter().zip(hold).map(|(labels, hold)| hold.then(|| Strays::new(labels.len(), &runtime))).collect();
        if let Some(nested) = nested {
            nested?.each_bucket(runtime.pool, |_, cursor| {
                let mut dealers: Vec<_> = strays.iter().map(|strays| strays.as_ref().map(Strays::dealer)).collect();
                nested::each_statement(&joint, cursor, |side, statement| {
                    dealers[side].iter_mut().try_for_each(|dealer| dealer.push(statement))
                })
            })?;
        }
        Ok(Self { joint, labels, runtime, strays })
    }

    /// `alone` gets, some at a time, the ordinals of the ground statements that only one store has.
    /// If it returns true, so does this, at once.
    pub(super) fn compare_ground(&self, alone: impl FnMut([Vec<u64>; 2]) -> Result<bool>) -> Result<bool> {
        let quads = self.joint.stores.iter().map(|store| store.totals.quads).sum();
        self.runtime.observer.phase("compare statements", Some(quads));
        let take = |side: usize, quads: Vec<_>| {
            let Some(mut dealer) = self.strays[side].as_ref().map(Strays::dealer) else { return Ok(()) };
            quads
                .iter()
                .try_for_each(|(ordinal, quad)| dealer.push(&Statement::of(quad, self.joint.first_node, *ordinal)))
        };
        self.joint.walk(&self.runtime, take, alone)
    }

    /// In place of that, for a single store whose ground statements are of no interest.
    pub(super) fn find_strays(&self) -> Result<()> {
        let (column, first_node) = (&self.joint.aligned.quads()[0], self.joint.first_node);
        let strays = self.strays[0].as_ref().expect("they are wanted");
        column.each_block(column.blocks_of(0..first_node)?, self.runtime.pool, |first, quads| {
            let is_stray = |quad: &IdQuad| {
                quad[0] < first_node && quad[2].max(quad[3]) >= first_node && !self.joint.is_unground_triple(quad[2])
            };
            let mut dealer = strays.dealer();
            (first..)
                .zip(quads)
                .filter(|(_, quad)| is_stray(quad))
                .try_for_each(|(ordinal, quad)| dealer.push(&Statement::of(quad, first_node, ordinal)))
        })
    }

    /// The components of a store, once the ground statements are compared.
    pub(super) fn gather(&mut self, side: usize) -> Result<Gathered> {
        self.runtime.observer.phase("find structures", None);
        gather::gather(
            &self.joint,
            side,
            &self.labels[side],
            self.strays[side].take().expect("they are wanted, and once"),
            &self.runtime,
        )
    }
}
