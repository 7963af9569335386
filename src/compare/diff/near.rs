//! From the components without a twin to the statements that were removed and added.
//!
//! In each round, components that nearly match are aligned. A statement that then has an image
//! stays. One without is a change if one of its nodes has a partner, and else goes on to the next round.

use super::align::{Alignment, align};
use super::candidates::choose;
use super::features::Likeness;
use crate::compare::components::{Component, OneAtATime, Statement, Written};
use crate::compare::iso::Piles;
use crate::error::Result;
use crate::merge::{Feed, Runtime, Scale, Sorted, Sorter, scattered};
use crate::store::Store;
use crate::sys::Cancel;

/// Two components nearly match if one in so many statements of the smaller stays.
const NEAR: usize = 3;
const MOST_ROUNDS: usize = 32;
/// Piles of more bytes get another round only if the last has taken a sixteenth off them.
const SMALL_PILES: u64 = 1 << 20;

/// The second number of the key that tells a node's partner.
pub(super) const PARTNER: u64 = 0;

/// Takes the changes.
struct Changes {
    /// For each side, the ordinals of the statements.
    statements: [Sorter; 2],
    nodes: Sorter,
    scales: Scales,
}

/// For the first numbers of the keys of [`Changed`].
#[derive(Clone, Copy)]
pub(super) struct Scales {
    pub(super) ordinals: [Scale; 2],
    pub(super) nodes: [Scale; 2],
}

pub(super) struct Changed {
    /// For each side, the ordinals of the statements.
    pub(super) statements: [Sorted; 2],
    /// Under each node of the second store: its [`PARTNER`], if it has one, and then each of its
    /// occurrences in an added statement, as one more than the ordinal, with its place there.
    pub(super) nodes: Sorted,
    pub(super) scales: Scales,
}

/// One thread's way into the changes.
struct Outlet<'o> {
    statements: [Feed<'o>; 2],
    nodes: Feed<'o>,
    scales: Scales,
}

impl Changes {
    fn outlet(&self) -> Outlet<'_> {
        Outlet {
            statements: self.statements.each_ref().map(Sorter::feed),
            nodes: self.nodes.feed(),
            scales: self.scales,
        }
    }
}

impl Outlet<'_> {
    fn change(&mut self, side: usize, statement: &Statement, nodes: &[u64]) -> Result<()> {
        let (mut place, mut pushed) =
            (0, self.statements[side].push_bytes([self.scales.ordinals[side].up(statement.ordinal), 0], &[]));
        statement.each_node(|node| {
            if side == 1 && pushed.is_ok() {
                let key = [self.scales.nodes[1].up(nodes[node as usize]), 1 + statement.ordinal];
                pushed = self.nodes.push_four(key, [place, 0, 0, 0]);
                place += 1;
            }
        });
        pushed
    }

    /// Aligns two components, and leaves in them the statements that it has not settled.
    fn settle(&mut self, components: &mut [Component; 2], cancel: &Cancel) -> Result<()> {
        components[1].statements.sort_unstable();
        let [ours, theirs] = &*components;
        let Alignment { partners, staying } = align([ours, theirs], cancel)?;
        if NEAR * staying.len() < ours.statements.len().min(theirs.statements.len()) {
            return Ok(());
        }
        let mut stays = [ours, theirs].map(|component| vec![false; component.statements.len()]);
        let mut is_paired = [ours, theirs].map(|component| vec![false; component.nodes.len()]);
        for (side, index) in staying.into_iter().flat_map(|pair| pair.into_iter().enumerate()) {
            stays[side][index] = true;
            components[side].statements[index].each_node(|node| is_paired[side][node as usize] = true);
        }
        for (node, partner) in partners.iter().enumerate().filter(|(node, _)| is_paired[0][*node]) {
            let partner = theirs.nodes[partner.expect("a statement of it stays") as usize];
            self.nodes.push_four([self.scales.nodes[1].up(partner), PARTNER], [ours.nodes[node], 0, 0, 0])?;
        }
        for (side, component) in components.iter_mut().enumerate() {
            for (statement, _) in
                std::mem::take(&mut component.statements).into_iter().zip(&stays[side]).filter(|(_, stays)| !**stays)
            {
                let mut is_change = false;
                statement.each_node(|node| is_change |= is_paired[side][node as usize]);
                if is_change {
                    self.change(side, &statement, &component.nodes)?
                } else {
                    component.statements.push(statement)
                }
            }
        }
        Ok(())
    }
}

/// Brings each host together with its guests. The components that are neither go to `next`.
fn assemble(piles: Piles, chosen: [Sorted; 2], next: &[Sorter; 2], runtime: &Runtime<'_>) -> Result<Sorted> {
    let groups = Sorter::new(runtime, 2 * piles.0[0].bytes());
    for (side, (pile, chosen)) in piles.0.into_iter().zip(chosen).enumerate() {
        pile.each_bucket(runtime.pool, |bucket, mut cursor| {
            let (mut chosen, mut groups, mut next) = (chosen.bucket(bucket)?, groups.feed(), next[side].feed());
            while let Some(record) = cursor.peek() {
                if let Some(choice) = chosen.peek().filter(|choice| choice.key()[1] == cursor.index()) {
                    let [host, rank, ..] = choice.packed().four();
                    groups.push_bytes([scattered(host), 2 * rank + side as u64], record.content())?;
                    chosen.advance()?;
                } else {
                    next.copy(record)?;
                }
                cursor.advance()?;
            }
            Ok(())
        })?;
    }
    groups.finish(runtime)
}

fn round(piles: Piles, likeness: Likeness, changes: &Changes, runtime: &Runtime<'_>) -> Result<Piles> {
    let (chosen, next) =
        (choose(&piles, likeness, runtime)?, piles.0.each_ref().map(|pile| Sorter::new(runtime, pile.bytes())));
    let large = OneAtATime::new(runtime);
    assemble(piles, chosen, &next, runtime)?.each_bucket(runtime.pool, |_, mut cursor| {
        let (mut outlet, mut next) = (changes.outlet(), next.each_ref().map(Sorter::feed));
        while let Some(group) = cursor.first() {
            let (mut turn, mut components) = (None, <[Component; 2]>::default());
            while let Some(record) = cursor.peek_at(group) {
                let (side, written) = (record.key()[1] as usize % 2, Written::of(record));
                let size = components[side].statements.len() + written.len();
                // The guests together are not much larger than their host.
                if size == written.len() || size <= components[1 - side].statements.len() * 3 / 2 {
                    large.admit(size, &mut turn);
                    components[side].append(written.read());
                } else {
                    next[side].push_bytes([scattered(written.first_ordinal()), 0], record.content())?;
                }
                cursor.advance()?;
            }
            outlet.settle(&mut components, &runtime.pool.cancel)?;
            for (component, next) in components.into_iter().zip(&mut next) {
                component.parts().iter().try_for_each(|part| {
                    next.push([scattered(part.statements[0].ordinal), 0], |out| part.write(out))
                })?;
            }
        }
        Ok(())
    })?;
    Piles::finish(next, runtime)
}

/// `nodes` has the number of blank nodes of each of `stores`.
pub(super) fn changes(
    mut piles: Piles,
    stores: [&Store; 2],
    nodes: [u64; 2],
    runtime: &Runtime<'_>,
) -> Result<Changed> {
    runtime.observer.phase("pair near matches", None);
    let scales =
        Scales { ordinals: stores.map(|store| Scale::below(store.totals.quads)), nodes: nodes.map(Scale::below) };
    let statements = piles.0.each_ref().map(|pile| Sorter::new(runtime, 4 * pile.bytes()));
    let changes = Changes { statements, nodes: Sorter::new(runtime, 8 * piles.0[1].bytes()), scales };
    let bytes = |piles: &Piles| piles.0.iter().map(Sorted::bytes).sum::<u64>();
    let mut idle_rounds = 0;
    for number in 0..MOST_ROUNDS {
        if piles.is_one_sided() || idle_rounds == 2 {
            break;
        }
        let before = bytes(&piles);
        piles = round(piles, if number == 0 { Likeness::AllButOne } else { Likeness::Parts }, &changes, runtime)?;
        let gain = before.saturating_sub(bytes(&piles));
        idle_rounds += usize::from(number > 0 && (gain == 0 || before > SMALL_PILES && gain < before / 16));
    }
    let large = OneAtATime::new(runtime);
    for (side, pile) in piles.0.into_iter().enumerate() {
        pile.each_bucket(runtime.pool, |_, cursor| {
            let mut outlet = changes.outlet();
            cursor.each(|record| {
                let (written, mut turn) = (Written::of(record), None);
                large.admit(written.len(), &mut turn);
                let component = written.read();
                component.statements.iter().try_for_each(|statement| outlet.change(side, statement, &component.nodes))
            })
        })?;
    }
    let Changes { statements: [removed, added], nodes, .. } = changes;
    Ok(Changed {
        statements: [removed.finish(runtime)?, added.finish(runtime)?],
        nodes: nodes.finish(runtime)?,
        scales,
    })
}
