//! Hashes of a component and of its parts that do not depend on labels, and that a small change mostly leaves alone.

use crate::compare::components::{Component, Link, mix};
use crate::compare::iso::spread;

/// How far around a node its features look.
const REACH: usize = 3;

/// What features stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Likeness {
    /// The whole component, and that less any one statement. It finds a single change to a value, however common all values are.
    AllButOne,
    /// Each statement, those of each node and those less any one, and what is around and below each node.
    Parts,
}

/// For each node the sum of the shapes of the statements that it comes first in.
fn own_sums(component: &Component) -> Vec<u64> {
    let mut sums = vec![0u64; component.nodes.len()];
    for statement in &component.statements {
        let sum = &mut sums[statement.first_node() as usize];
        *sum = sum.wrapping_add(statement.shape());
    }
    sums
}

/// For each node a hash of its own statements and, as far as there is no cycle, of all below it.
/// A change alters it only above itself.
pub(super) fn below(component: &Component, links: &[Link]) -> Vec<u64> {
    let (mut below, mut children, mut upward) =
        (own_sums(component), vec![0u32; component.nodes.len()], links.to_vec());
    upward.sort_unstable_by_key(|link| link.to);
    links.iter().for_each(|link| children[link.from as usize] += 1);
    let mut finished: Vec<_> = (0..children.len() as u32).filter(|node| children[*node as usize] == 0).collect();
    while let Some(node) = finished.pop() {
        for link in upward[upward.partition_point(|link| link.to < node)..].iter().take_while(|link| link.to == node) {
            let parent = link.from as usize;
            below[parent] = below[parent].wrapping_add(mix(link.label, below[node as usize]));
            children[parent] -= 1;
            finished.extend((children[parent] == 0).then_some(link.from));
        }
    }
    below
}

/// Takes `colours` through some rounds of refinement, and shows each round's to `visit`.
pub(super) fn look_around(
    mut colours: Vec<u64>,
    links: &[Link],
    rounds: usize,
    mut visit: impl FnMut(&[u64]),
) -> Vec<u64> {
    let mut next = Vec::new();
    for _ in 0..rounds {
        spread(&colours, links, &mut next);
        std::mem::swap(&mut colours, &mut next);
        visit(&colours);
    }
    colours
}

/// Distinct, and in order.
pub(super) fn features(component: &Component, likeness: Likeness) -> Vec<u64> {
    let (mut colours, mut links, mut features) = (Vec::new(), Vec::new(), Vec::new());
    component.survey(&mut colours, &mut links);
    // Where each node is, going by the links alone.
    let places = look_around(vec![0; colours.len()], &links, 2 * REACH, |_| {});
    let shapes = component.statements.iter().map(|statement| (statement.first_node() as usize, statement.shape()));
    if likeness == Likeness::AllButOne {
        let placed = shapes.map(|(node, shape)| mix(places[node], shape));
        let whole = placed.clone().fold(0, u64::wrapping_add);
        features.extend(placed.map(|one| whole.wrapping_sub(one)).chain([whole]));
    } else {
        let (sums, outline) =
            (own_sums(component), places.iter().fold(0, |sum, place| mix(0, *place).wrapping_add(sum)));
        features.extend(shapes.flat_map(|(node, shape)| [shape, sums[node].wrapping_sub(shape)]));
        features.extend(places.iter().zip(&sums).flat_map(|(place, sum)| [*sum, mix(outline, mix(*place, *sum))]));
        features.extend(below(component, &links));
        look_around(colours, &links, REACH, |colours| features.extend(colours));
    }
    features.retain(|feature| *feature != 0);
    features.sort_unstable();
    features.dedup();
    features
}
