//! Structures of blank nodes that are hard to compare, as N-Triples. The benchmarks and the unit tests use them too.
#![allow(dead_code, reason = "each uses a part")]

use std::collections::HashMap;

use fastrand::Rng;

fn arcs(pairs: impl IntoIterator<Item = (usize, usize)>) -> String {
    pairs.into_iter().map(|(from, to)| format!("_:n{from} <x:p> _:n{to} .\n")).collect()
}

fn edges(pairs: impl IntoIterator<Item = (usize, usize)>) -> String {
    arcs(pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]))
}

fn all_pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|a| (0..a).map(move |b| (a, b)))
}

pub(crate) fn ring(size: usize) -> String {
    arcs((0..size).map(|node| (node, (node + 1) % size)))
}

pub(crate) fn clique(size: usize) -> String {
    edges(all_pairs(size))
}

pub(crate) fn grid(side: usize) -> String {
    let across = (0..side * side).filter(|node| node % side > 0).map(|node| (node - 1, node));
    edges(across.chain((side..side * side).map(|node| (node - side, node))))
}

/// The rook's moves on a board of 4 by 4. It has the parameters of [`shrikhande`].
pub(crate) fn rook() -> String {
    edges(all_pairs(16).filter(|(a, b)| a / 4 == b / 4 || a % 4 == b % 4))
}

pub(crate) fn shrikhande() -> String {
    edges((0..16).flat_map(|a| [(0, 1), (1, 0), (1, 1)].map(|(x, y)| (a, (a / 4 + x) % 4 * 4 + (a + y) % 4))))
}

/// The Cai-Fürer-Immerman graph of a circular ladder. Only the parity of `twists` matters, and
/// no refinement sees it.
pub(crate) fn twisted_ladder(rungs: usize, twists: usize) -> String {
    // A junction has ten nodes: two for each of its three links, and one for each even choice among those.
    let inside = (0..2 * rungs).flat_map(|junction| {
        let choices = [0b000, 0b011, 0b101, 0b110].into_iter().enumerate();
        choices.flat_map(move |(middle, bits)| {
            (0..3).map(move |link| (10 * junction + 6 + middle, 10 * junction + 2 * link + (bits >> link & 1)))
        })
    });
    let rails = (0..2 * rungs).map(|junction| (10 * junction, 10 * ((junction + 2) % (2 * rungs)) + 2));
    let links = rails.chain((0..rungs).map(|rung| (20 * rung + 4, 20 * rung + 14))).enumerate();
    edges(
        inside.chain(
            links.flat_map(|(link, (a, b))| [0, 1].map(|bit| (a + bit, b + (bit ^ usize::from(link < twists))))),
        ),
    )
}

/// Each of `count` predicates permutes the nodes, so that all nodes look alike.
pub(crate) fn permutations(random: &mut Rng, size: usize, count: usize) -> String {
    let mut images: Vec<_> = (0..size).collect();
    let permutation = |predicate| {
        random.shuffle(&mut images);
        arcs(images.iter().copied().enumerate()).replace("x:p", &format!("x:p{predicate}"))
    };
    (0..count).map(permutation).collect()
}

/// Identical trees of five nodes.
pub(crate) fn trees(count: usize) -> String {
    let branch = |tree, side| {
        format!(
            "_:t{tree} <x:branch> _:t{tree}{side} .\n_:t{tree}{side} <x:leaf> _:t{tree}{side}x .\n_:t{tree}{side}x <x:value> \"1\" .\n"
        )
    };
    (0..count)
        .map(|tree| branch(tree, 'l') + &branch(tree, 'r'))
        .collect::<String>()
        .replace("rx <x:value> \"1\"", "rx <x:value> \"2\"")
}

/// An RDF list of zeros.
pub(crate) fn list(length: usize) -> String {
    let rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
    let rest = |cell| if cell == length { format!("<{rdf}nil>") } else { format!("_:c{cell}") };
    (0..length)
        .map(|cell| format!("_:c{cell} <{rdf}first> \"0\" .\n_:c{cell} <{rdf}rest> {} .\n", rest(cell + 1)))
        .collect()
}

/// The parts with their nodes kept apart, and, with `hub`, all tied to one more node.
pub(crate) fn side_by_side(parts: &[&String], hub: bool) -> String {
    let text: String =
        parts.iter().enumerate().map(|(index, part)| part.replace("_:", &format!("_:p{index}"))).collect();
    let spokes = text
        .lines()
        .filter(|_| hub)
        .map(|line| format!("_:hub <x:spoke> {} .\n", line.split(' ').next().unwrap_or_default()));
    spokes.collect::<String>() + &text
}

/// The lines in another order and with other labels.
pub(crate) fn relabelled(random: &mut Rng, text: &str) -> String {
    let mut labels = HashMap::new();
    let mut rename = |word: &str| match word.starts_with("_:") {
        true => labels.entry(word.to_owned()).or_insert_with(|| format!("_:r{:x}", random.u64(..))).clone(),
        false => word.to_owned(),
    };
    let mut lines: Vec<_> =
        text.lines().map(|line| line.split(' ').map(&mut rename).collect::<Vec<_>>().join(" ") + "\n").collect();
    random.shuffle(&mut lines);
    lines.concat()
}
