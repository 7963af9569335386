//! Coloured graphs with labelled arcs, on which isomorphism is decided.

use crate::compare::components::mix;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arc {
    pub(super) to: u32,
    pub(super) label: u64,
}

/// Every arc has one that goes back.
#[derive(Default)]
pub(super) struct Graph {
    pub(super) colours: Vec<u64>,
    /// Where the arcs of each vertex end.
    ends: Vec<u32>,
    arcs: Vec<Arc>,
}

impl Graph {
    /// From arcs with the vertices that they leave. Arcs between the same two vertices are fused.
    pub(super) fn new(colours: Vec<u64>, mut arcs: Vec<(u32, Arc)>) -> Self {
        arcs.sort_unstable_by_key(|(from, arc)| u64::from(*from) << 32 | u64::from(arc.to));
        let mut graph = Self { ends: vec![0; colours.len()], colours, arcs: Vec::with_capacity(arcs.len()) };
        for parallel in arcs.chunk_by(|a, b| (a.0, a.1.to) == (b.0, b.1.to)) {
            let sum = parallel.iter().fold(0u64, |sum, (_, arc)| sum.wrapping_add(arc.label));
            // Refinement adds labels up, so a fused label must not be the sum of others.
            graph.arcs.push(Arc { to: parallel[0].1.to, label: mix(0, sum) });
            graph.ends[parallel[0].0 as usize] += 1;
        }
        graph.ends.iter_mut().fold(0, |sum, end| {
            *end += sum;
            *end
        });
        graph
    }

    pub(super) fn len(&self) -> usize {
        self.colours.len()
    }

    /// Vertices and arcs.
    pub(super) fn size(&self) -> usize {
        self.colours.len() + self.arcs.len()
    }

    #[inline]
    pub(super) fn arcs(&self, vertex: u32) -> &[Arc] {
        let start = vertex.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.arcs[start as usize..self.ends[vertex as usize] as usize]
    }

    /// Whether `map`, a bijection, carries this graph onto `other`.
    pub(super) fn maps_onto(&self, other: &Self, map: &[u32]) -> bool {
        let mut seen = vec![(u32::MAX, 0); other.len()];
        (0..self.len() as u32).zip(map).all(|(vertex, image)| {
            let (ours, theirs) = (self.arcs(vertex), other.arcs(*image));
            theirs.iter().for_each(|arc| seen[arc.to as usize] = (vertex, arc.label));
            self.colours[vertex as usize] == other.colours[*image as usize]
                && ours.len() == theirs.len()
                && ours.iter().all(|arc| seen[map[arc.to as usize] as usize] == (vertex, arc.label))
        })
    }

    /// The connected components among the vertices that are not `dropped`, joined by the arcs
    /// that `counts` accepts.
    pub(super) fn components(&self, dropped: impl Fn(u32) -> bool, counts: impl Fn(u32, Arc) -> bool) -> Vec<Vec<u32>> {
        let mut seen: Vec<_> = (0..self.len() as u32).map(dropped).collect();
        let mut components = Vec::new();
        for start in 0..self.len() {
            if std::mem::replace(&mut seen[start], true) {
                continue;
            }
            let (mut members, mut next) = (vec![start as u32], 0);
            while let Some(vertex) = members.get(next).copied() {
                let reached = self.arcs(vertex).iter().filter(|arc| !seen[arc.to as usize] && counts(vertex, **arc));
                let before = members.len();
                members.extend(reached.map(|arc| arc.to));
                members[before..].iter().for_each(|member| seen[*member as usize] = true);
                next += 1;
            }
            components.push(members);
        }
        components
    }

    /// Each component as a graph of its own, whose vertex `i` is the component's `i`-th member.
    pub(super) fn subgraphs<'g>(
        &'g self,
        components: &'g [Vec<u32>],
        colour: impl Fn(u32) -> u64 + 'g,
    ) -> impl Iterator<Item = Self> + 'g {
        let mut homes = vec![(usize::MAX, 0); self.len()];
        for (component, members) in components.iter().enumerate() {
            (0..).zip(members).for_each(|(index, member)| homes[*member as usize] = (component, index));
        }
        components.iter().enumerate().map(move |(component, members)| {
            let mut graph = Self { colours: members.iter().map(|member| colour(*member)).collect(), ..Self::default() };
            for member in members {
                let inside = self.arcs(*member).iter().filter(|arc| homes[arc.to as usize].0 == component);
                graph.arcs.extend(inside.map(|arc| Arc { to: homes[arc.to as usize].1, ..*arc }));
                graph.ends.push(graph.arcs.len() as u32);
            }
            graph
        })
    }
}
