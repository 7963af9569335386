//! Matching the statements with blank nodes of two stores, up to labels.
//!
//! A statement is a *shape*, its ground terms and where its blank nodes stand, and a list of
//! those. One with a single node colours it; one with two is a pair of arcs; one with more gets a
//! vertex of its own. Colours and labels are hashes, so the result is checked on the statements.

mod graph;
mod pieces;
mod problem;
mod refine;
mod search;

use ahash::{AHashMap, AHashSet};

use super::split::{Held, Joint};
use super::work::Work;
use crate::error::{Error, Result};
use crate::rdf::term::push_renamed;
use graph::{Arc, Graph, mix};
use pieces::Matcher;
use search::Search;

/// The ground IDs of a statement, and its other terms with their nodes numbered as they first occur.
type Shapes = AHashMap<Vec<u8>, u32>;

/// The statements with blank nodes of one store.
pub(super) struct Structure<'j> {
    /// By node, with the `_:`.
    pub(super) labels: Vec<&'j [u8]>,
    /// For each statement its shape, then its distinct nodes.
    words: Vec<u32>,
    ends: Vec<usize>,
}

impl<'j> Structure<'j> {
    fn new(held: &[Held], joint: &'j Joint<'_>, shapes: &mut Shapes) -> Self {
        let mut structure = Self { labels: Vec::new(), words: Vec::new(), ends: vec![0] };
        let (mut numbers, mut shape, mut nodes) = (AHashMap::<&[u8], u32>::new(), Vec::new(), Vec::<u32>::new());
        for statement in held {
            shape.clear();
            nodes.clear();
            for id in statement.ids {
                let Some(text) = joint.unground(id) else {
                    shape.push(0);
                    shape.extend(id.to_le_bytes());
                    continue;
                };
                push_renamed(&mut shape, text, |shape, label| {
                    let node = *numbers.entry(label).or_insert_with(|| {
                        structure.labels.push(label);
                        structure.labels.len() as u32 - 1
                    });
                    let place = nodes.iter().position(|known| *known == node).unwrap_or(nodes.len());
                    nodes.extend((place == nodes.len()).then_some(node));
                    shape.push(1);
                    shape.extend((place as u32).to_le_bytes());
                });
            }
            let next = shapes.len() as u32;
            structure
                .words
                .push(shapes.get(&shape).copied().unwrap_or_else(|| *shapes.entry(shape.clone()).or_insert(next)));
            structure.words.extend(&nodes);
            structure.ends.push(structure.words.len());
        }
        structure
    }

    fn statements(&self) -> impl Iterator<Item = &[u32]> {
        self.ends.windows(2).map(|ends| &self.words[ends[0]..ends[1]])
    }

    fn graph(&self) -> Graph {
        let (mut colours, mut arcs) = (vec![0u64; self.labels.len()], Vec::new());
        for statement in self.statements() {
            let label = |role: usize| mix(u64::from(statement[0]), role as u64);
            let mut link = |from: u32, to: u32, role: usize| {
                arcs.extend([
                    (from, Arc { to, label: label(2 * role + 1) }),
                    (to, Arc { to: from, label: label(2 * role + 2) }),
                ]);
            };
            match statement[1..] {
                [node] => colours[node as usize] = colours[node as usize].wrapping_add(label(0)),
                [first, second] => link(first, second, 0),
                ref nodes => {
                    nodes.iter().enumerate().for_each(|(role, node)| link(colours.len() as u32, *node, role));
                    colours.push(label(0));
                }
            }
        }
        Graph::new(colours, arcs)
    }
}

/// How the blank nodes of two stores correspond.
pub(super) struct Matching<'j> {
    pub(super) structures: [Structure<'j>; 2],
    /// For each store and node, its partner in the other, if its component has one.
    pub(super) partners: [Vec<Option<u32>>; 2],
    /// A store, and a statement among those held of it whose component has no partner.
    pub(super) lone: Option<(usize, usize)>,
}

/// Matches as many connected components as can be matched. With `all_or_nothing`, it stops at the
/// first that cannot.
pub(super) fn match_components<'j>(
    joint: &'j Joint<'_>,
    held: &[Vec<Held>; 2],
    all_or_nothing: bool,
    work: &mut Work,
) -> Result<Matching<'j>> {
    let mut shapes = Shapes::new();
    let structures = held.each_ref().map(|held| Structure::new(held, joint, &mut shapes));
    let (ours, theirs) = (structures[0].graph(), structures[1].graph());
    let graphs = [&ours, &theirs];
    let components = graphs.map(|graph| graph.components(|_| false, |_, _| true));
    let mut search = Search { refiner: refine::Refiner::default(), work };
    let mut matcher = Matcher::new(
        graphs,
        components,
        |side, vertex| graphs[side].colours[vertex as usize],
        all_or_nothing,
        &mut search.refiner,
        search.work,
    )?;
    let mut answer = None;
    while let Some(problem) = matcher.resume(answer) {
        answer = Some(search.solve(problem)?);
    }
    let mut partners = structures.each_ref().map(|structure| vec![None; structure.labels.len()]);
    for (from, to) in matcher.pairs() {
        if let [Some(ours), Some(theirs)] = {
            let [a, b] = &mut partners;
            [a.get_mut(from as usize), b.get_mut(to as usize)]
        } {
            (*ours, *theirs) = (Some(to), Some(from));
        }
    }
    // A component's first member is a node, since the other vertices are numbered after the nodes.
    let lone = matcher.lone().map(|(side, node)| {
        (side, structures[side].statements().position(|statement| statement[1..].contains(&node)).unwrap_or(0))
    });
    let matching = Matching { structures, partners, lone };
    if matching.holds() { Ok(matching) } else { Err(Error::Undecided { work: search.work.spent() }) }
}

impl Matching<'_> {
    /// Those of a store's held statements whose component has no partner.
    pub(super) fn unmatched(&self, side: usize, held: &[Held]) -> impl Iterator<Item = Held> {
        let statements = self.structures[side].statements().zip(held);
        statements.filter(move |(words, _)| self.partners[side][words[1] as usize].is_none()).map(|(_, held)| *held)
    }

    /// Whether the partners are a bijection that carries exactly the matched statements of the
    /// first store onto those of the second, and, unless a statement is lone, all are matched.
    fn holds(&self) -> bool {
        let matched = |side: usize| {
            self.structures[side]
                .statements()
                .filter(move |statement| self.partners[side][statement[1] as usize].is_some())
        };
        let mutual = (0..)
            .zip(&self.partners[0])
            .all(|(node, partner)| partner.is_none_or(|partner| self.partners[1][partner as usize] == Some(node)));
        let (theirs, mut image): (AHashSet<&[u32]>, _) = (matched(1).collect(), Vec::new());
        let mut is_theirs = |statement: &[u32]| {
            image.clear();
            image.push(statement[0]);
            image.extend(statement[1..].iter().map(|node| self.partners[0][*node as usize].unwrap_or(u32::MAX)));
            theirs.contains(&image[..])
        };
        mutual
            && matched(0).count() == theirs.len()
            && matched(0).all(&mut is_theirs)
            && (self.lone.is_some() || self.partners.iter().flatten().all(Option::is_some))
    }
}
