//! Pairing the nodes of two similar components so that many statements stay.
//!
//! The best pairing is too hard to find. This one starts from nodes with features that occur once on each
//! side, and spreads along the links. What is sure always goes before what is likely, and that before a guess.

use super::features::{below, look_around};
use crate::compare::components::{Component, Link, Statement, mix};
use crate::error::Result;
use crate::sys::Cancel;

/// How far around a node is looked to find it again.
const ROUNDS: usize = 6;
/// A node with very many statements is told from its siblings by so many.
const MOST_MARKS: usize = 64;

/// A hash, and a node that has it.
type Feature = (u64, u32);

/// Tells the hashes of a node.
type Describe<'d> = &'d dyn Fn(&View, u32, &mut dyn FnMut(u64));

/// What is known of the nodes of one component.
struct View {
    /// Of all their occurrences.
    colours: Vec<u64>,
    below: Vec<u64>,
    /// Of their neighbours that have partners.
    context: Vec<u64>,
    partners: Vec<Option<u32>>,
    links: Vec<Link>,
    /// Sorted: from, label and to. The label is odd against the direction of the link.
    arcs: Vec<(u32, u64, u32)>,
    /// Sorted: a node and a hash of one of its occurrences.
    marks: Vec<(u32, u64)>,
}

/// The stretch of a sorted list that has `node`.
fn stretch<T>(list: &[T], node: u32, node_of: impl Fn(&T) -> u32) -> &[T] {
    &list[list.partition_point(|item| node_of(item) < node)..list.partition_point(|item| node_of(item) <= node)]
}

impl View {
    fn new(component: &Component) -> Self {
        let (nodes, mut colours, mut links, mut marks) = (component.nodes.len(), Vec::new(), Vec::new(), Vec::new());
        component.survey(&mut colours, &mut links);
        for statement in &component.statements {
            let mut mark = statement.shape();
            statement.each_node(|node| {
                mark = mix(mark, 0);
                marks.push((node as u32, mark));
            });
        }
        let both_ways =
            |link: &Link| [(link.from, link.label << 1, link.to), (link.to, link.label << 1 | 1, link.from)];
        let mut arcs: Vec<_> = links.iter().flat_map(both_ways).collect();
        arcs.sort_unstable();
        marks.sort_unstable();
        let below = below(component, &links);
        arcs.dedup();
        Self { colours, below, context: vec![0; nodes], partners: vec![None; nodes], links, arcs, marks }
    }

    fn arcs(&self, node: u32) -> &[(u32, u64, u32)] {
        stretch(&self.arcs, node, |arc| arc.0)
    }

    fn is_free(&self, node: u32) -> bool {
        self.partners[node as usize].is_none()
    }

    fn free(&self) -> impl Iterator<Item = u32> {
        (0..self.partners.len() as u32).filter(|node| self.is_free(*node))
    }

    fn key(&self, key: Key, node: u32) -> u64 {
        let [context, below, colour] = [&self.context, &self.below, &self.colours].map(|hashes| hashes[node as usize]);
        match key {
            Key::All => mix(context, mix(below, colour)),
            Key::Itself => mix(below, colour),
            Key::Below => below,
            Key::Around => mix(context, colour),
            Key::Context => context,
            Key::Colour => colour,
            Key::Nothing => 0,
        }
    }

    /// Its occurrences, and what hangs from it.
    fn details(&self, node: u32) -> impl Iterator<Item = Feature> {
        let marks = stretch(&self.marks, node, |mark| mark.0).iter().take(MOST_MARKS).map(|mark| mark.1);
        let children = self.arcs(node).iter().take(MOST_MARKS).filter(|arc| arc.1 % 2 == 0);
        marks
            .chain(children.map(|(_, label, to)| mix(*label, self.below[*to as usize])))
            .map(move |detail| (detail, node))
    }
}

/// What two nodes must have in common.
#[derive(Clone, Copy)]
enum Key {
    All,
    Itself,
    Below,
    Around,
    Context,
    Colour,
    Nothing,
}

/// How boldly the neighbours of a pair are paired.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    /// If they are the only ones that are the same.
    Sure,
    /// If they are the only ones that are alike.
    Likely,
    /// In any order, if they hang from the pair.
    GuessBelow,
    GuessAbove,
}

const LEVELS: [Level; 4] = [Level::Sure, Level::Likely, Level::GuessBelow, Level::GuessAbove];

/// Pairs the nodes that have the same feature, in order. Each pair comes after how many have it on the side that has more.
fn meet(mut features: [Vec<Feature>; 2]) -> Vec<(usize, [u32; 2])> {
    for features in &mut features {
        features.sort_unstable();
        features.dedup();
    }
    let (mut pairs, mut rest) = (Vec::new(), &features[1][..]);
    for ours in features[0].chunk_by(|a, b| a.0 == b.0) {
        rest = &rest[rest.iter().take_while(|theirs| theirs.0 < ours[0].0).count()..];
        let theirs = &rest[..rest.iter().take_while(|theirs| theirs.0 == ours[0].0).count()];
        pairs.extend(ours.iter().zip(theirs).map(|(a, b)| (ours.len().max(theirs.len()), [a.1, b.1])));
    }
    pairs
}

/// The pairs among those that are alone with a feature, those with more such features first.
fn elect(pairs: impl IntoIterator<Item = (usize, [u32; 2])>) -> Vec<[u32; 2]> {
    let mut votes: Vec<_> = pairs.into_iter().filter(|(sharers, _)| *sharers == 1).map(|(_, pair)| pair).collect();
    votes.sort_unstable();
    let mut counted: Vec<_> = votes.chunk_by(|a, b| a == b).map(|same| (usize::MAX - same.len(), same[0])).collect();
    counted.sort_unstable();
    counted.into_iter().map(|(_, pair)| pair).collect()
}

struct Aligner {
    views: [View; 2],
    pairs: Vec<[u32; 2]>,
    /// For each level, how many of the pairs it has been at.
    visited: [usize; 4],
}

impl Aligner {
    /// Does nothing, and returns false, if one of the two has a partner.
    fn pair(&mut self, pair: [u32; 2]) -> bool {
        if !self.views.iter().zip(pair).all(|(view, node)| view.is_free(node)) {
            return false;
        }
        for (side, view) in self.views.iter_mut().enumerate() {
            view.partners[pair[side] as usize] = Some(pair[1 - side]);
            for (_, label, to) in stretch(&view.arcs, pair[side], |arc| arc.0) {
                let context = &mut view.context[*to as usize];
                *context = context.wrapping_add(mix(*label, self.pairs.len() as u64));
            }
        }
        self.pairs.push(pair);
        true
    }

    /// Takes the pairs in turn, and spreads from each at the first `levels` before it takes the next.
    fn adopt(&mut self, pairs: impl IntoIterator<Item = [u32; 2]>, levels: usize) {
        for pair in pairs {
            if self.pair(pair) {
                self.settle(levels);
            }
        }
    }

    /// Spreads from all pairs at the first `levels`.
    fn settle(&mut self, levels: usize) {
        let Some(level) = levels.checked_sub(1) else { return };
        self.settle(level);
        while let Some(pair) = self.pairs.get(self.visited[level]).copied() {
            self.visited[level] += 1;
            let neighbours = [0, 1].map(|side| {
                let free = self.views[side].arcs(pair[side]).iter().filter(|arc| self.views[side].is_free(arc.2));
                free.filter(|arc| LEVELS[level] != Level::GuessBelow || arc.1 % 2 == 0)
                    .map(|arc| (arc.1, arc.2))
                    .collect::<Vec<_>>()
            });
            if neighbours.iter().all(|free| !free.is_empty()) {
                self.visit(&neighbours, level);
            }
        }
    }

    /// Pairs the free neighbours of a pair, each of which comes after the label of its arc.
    fn visit(&mut self, neighbours: &[Vec<Feature>; 2], level: usize) {
        let features = |aligner: &Self, of: Describe<'_>| {
            let mut features = [Vec::new(), Vec::new()];
            for ((view, neighbours), features) in aligner.views.iter().zip(neighbours).zip(&mut features) {
                for (label, node) in neighbours.iter().filter(|neighbour| view.is_free(neighbour.1)) {
                    of(view, *node, &mut |feature| features.push((mix(*label, feature), *node)));
                }
            }
            meet(features)
        };
        let by_keys = |aligner: &mut Self, keys: &[Key]| {
            for key in keys {
                let pairs = features(aligner, &|view, node, add| add(view.key(*key, node)));
                let guesses = matches!(LEVELS[level], Level::GuessBelow | Level::GuessAbove);
                aligner.adopt(
                    pairs.into_iter().filter(|(sharers, _)| guesses || *sharers == 1).map(|(_, pair)| pair),
                    level,
                );
            }
        };
        by_keys(self, &[Key::All, Key::Itself]);
        if LEVELS[level] != Level::Sure {
            by_keys(self, &[Key::Below]);
            let pairs = features(self, &|view, node, add| view.details(node).for_each(|detail| add(detail.0)));
            self.adopt(elect(pairs), level);
            by_keys(self, &[Key::Around, Key::Context, Key::Colour, Key::Nothing]);
        }
    }

    fn meet_free(&self, feature: impl Fn(usize, u32) -> u64) -> Vec<(usize, [u32; 2])> {
        meet([0, 1].map(|side| self.views[side].free().map(|node| (feature(side, node), node)).collect()))
    }

    fn meet_marks(&self) -> Vec<(usize, [u32; 2])> {
        meet(
            self.views.each_ref().map(|view| {
                view.marks.iter().filter(|mark| view.is_free(mark.0)).map(|mark| (mark.1, mark.0)).collect()
            }),
        )
    }

    fn meet_keys(&self, key: Key) -> Vec<(usize, [u32; 2])> {
        self.meet_free(|side, node| self.views[side].key(key, node))
    }

    /// The free nodes, by ever more of their surroundings.
    fn meet_surroundings(&self, colours: fn(&View) -> Vec<u64>) -> Vec<(usize, [u32; 2])> {
        let (mut colours, mut pairs) = (self.views.each_ref().map(colours), Vec::new());
        for _ in 0..ROUNDS {
            colours =
                [0, 1].map(|side| look_around(std::mem::take(&mut colours[side]), &self.views[side].links, 1, |_| {}));
            pairs.extend(self.meet_free(|side, node| colours[side][node as usize]));
        }
        pairs
    }
}

/// What the pairing goes by where they disagree.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trust {
    /// It finds an item that was inserted in a list.
    Features,
    /// From the likeliest pair on. It is better where a change has made one node look like another.
    Links,
    /// The links without the values. It is better where those repeat.
    Outline,
}

/// For each node of the first component, its partner in the second if it has one.
fn partners(components: [&Component; 2], trust: Trust, cancel: &Cancel) -> Result<Vec<Option<u32>>> {
    cancel.check()?;
    let mut aligner = Aligner { views: components.map(View::new), pairs: Vec::new(), visited: [0; 4] };
    if trust == Trust::Outline {
        aligner.adopt(elect(aligner.meet_surroundings(|view| vec![0; view.colours.len()])), 2);
    }
    // One statement may have moved to another node, so what a node is as a whole counts twice.
    let wholes = [aligner.meet_keys(Key::Below), aligner.meet_keys(Key::Colour)].concat().repeat(2);
    aligner.adopt(elect(wholes.into_iter().chain(aligner.meet_marks())), if trust == Trust::Features { 0 } else { 2 });
    cancel.check()?;
    aligner.settle(1);
    if aligner.views.iter().all(|view| view.free().next().is_some()) {
        aligner.adopt(elect(aligner.meet_surroundings(|view| view.colours.clone())), 1);
    }
    cancel.check()?;
    aligner.settle(LEVELS.len());
    // What that has not reached starts from its rarest likeness.
    for mut pairs in [aligner.meet_keys(Key::Itself), aligner.meet_marks()] {
        cancel.check()?;
        pairs.sort_unstable();
        aligner.adopt(pairs.into_iter().map(|(_, pair)| pair), LEVELS.len());
    }
    Ok(std::mem::take(&mut aligner.views[0].partners))
}

/// How two components overlap.
pub(super) struct Alignment {
    /// For each node of the first, its partner in the second.
    pub(super) partners: Vec<Option<u32>>,
    /// The statements that stay: the index of each in the first, and that of its image in the second.
    pub(super) staying: Vec<[usize; 2]>,
}

/// The statements of the second component must be in order.
pub(super) fn align([ours, theirs]: [&Component; 2], cancel: &Cancel) -> Result<Alignment> {
    let attempt = |trust| {
        let partners = partners([ours, theirs], trust, cancel)?;
        let image_of = |(index, statement): (usize, &Statement)| {
            let mut image = statement.clone();
            image.rename(|node| partners[node as usize].unwrap_or(u32::MAX).into());
            Some([index, theirs.statements.binary_search_by(|other| other.content().cmp(&image.content())).ok()?])
        };
        Result::<_>::Ok(Alignment {
            staying: ours.statements.iter().enumerate().filter_map(image_of).collect(),
            partners,
        })
    };
    let mut best = attempt(Trust::Features)?;
    for trust in [Trust::Links, Trust::Outline] {
        if best.staying.len() + 1 < ours.statements.len().max(theirs.statements.len()) {
            best = std::cmp::max_by_key(attempt(trust)?, best, |alignment| alignment.staying.len());
        }
    }
    Ok(best)
}
