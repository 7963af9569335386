//! The canonicalization algorithm of RDFC-1.0, on all threads.
//!
//! Nodes whose first-degree hash is unique are numbered first. The others fall into *clusters*, connected
//! among themselves. An N-degree hash looks no further than one cluster and the unique nodes around it,
//! and numbers all of that cluster. So the hashes are independent, and only the numbers are issued in order.

use rayon::prelude::*;

use super::algorithm::HashAlgorithm;
use super::rdfc::{Dataset, HASH, Hash, Issuer, State, Statement, permutations};
use crate::compare::work::Work;
use crate::error::{Error, Result};
use crate::sys::Pool;

/// A task is expected to take about so many steps, or to be a single hash.
const TASK_STEPS: u64 = 1 << 16;

struct Cluster {
    /// Its nodes with the least first-degree hash, in order. The specification comes to it through those.
    starts: Vec<u32>,
    /// A guess at the steps of the hash of one of them.
    steps: u64,
    /// The node whose neighbours can be put in the most orders.
    hardest: u32,
}

impl Dataset<'_, '_> {
    /// The nodes without a canonical number that share a statement with `node`, each after what its hash is made of.
    fn related(&self, node: u32) -> impl Iterator<Item = ((usize, &[u8], &Hash), u32)> {
        self.statements_of[node as usize].iter().flat_map(move |index| {
            let statement = &self.statements[*index as usize];
            statement.nodes.into_iter().enumerate().filter_map(move |(position, related)| {
                let related =
                    related.filter(|related| *related != node && self.canonical[*related as usize].is_none())?;
                Some(((position, statement.terms[1], &self.first_degree[related as usize]), related))
            })
        })
    }

    /// The members of each cluster. Sets their places.
    fn connect(&mut self) -> Vec<Vec<u32>> {
        let (mut places, mut clusters) = (vec![u32::MAX; self.canonical.len()], Vec::new());
        for first in (0..self.canonical.len()).filter(|node| self.canonical[*node].is_none()) {
            if places[first] != u32::MAX {
                continue;
            }
            let (mut members, mut next) = (vec![first as u32], 0);
            places[first] = 0;
            while let Some(node) = members.get(next).copied() {
                for (_, related) in self.related(node) {
                    if places[related as usize] == u32::MAX {
                        places[related as usize] = members.len() as u32;
                        members.push(related);
                    }
                }
                next += 1;
            }
            clusters.push(members);
        }
        self.places = places;
        clusters
    }

    fn cluster(&self, mut members: Vec<u32>) -> Cluster {
        members.sort_unstable();
        let orders = |node: &u32| {
            let mut related: Vec<_> = self.related(*node).collect();
            related.sort_unstable();
            related.chunk_by(|a, b| a.0 == b.0).map(permutations).max().unwrap_or(1)
        };
        let (orders, hardest) = members
            .iter()
            .rev()
            .map(|node| (orders(node), *node))
            .max_by_key(|(orders, _)| *orders)
            .unwrap_or_default();
        let size: usize = members.iter().map(|node| self.statements_of[*node as usize].len()).sum();
        let least = members.iter().map(|node| &self.first_degree[*node as usize]).min();
        members.retain(|node| Some(&self.first_degree[*node as usize]) == least);
        Cluster { starts: members, steps: orders.saturating_mul((HASH * size) as u64), hardest }
    }
}

/// The canonical number of each of the nodes `0..nodes`. `label_of` names one for an error.
pub(super) fn number(
    statements: &[Statement<'_>],
    (nodes, label_of): (usize, &dyn Fn(u32) -> String),
    algorithm: HashAlgorithm,
    pool: &Pool,
    work: &mut Work,
) -> Result<Vec<u32>> {
    let mut statements_of = vec![Vec::new(); nodes];
    for (index, statement) in (0..).zip(statements) {
        for node in statement.nodes.into_iter().flatten() {
            let list: &mut Vec<u32> = &mut statements_of[node as usize];
            list.extend((list.last() != Some(&index)).then_some(index));
        }
    }
    let hash =
        |(node, list): (usize, &Vec<u32>)| State::hash_first_degree_quads(statements, list, node as u32, algorithm);
    let first_degree: Vec<_> = pool.install(|| statements_of.par_iter().enumerate().map(hash).collect());
    let (mut by_hash, mut canonical, mut next): (Vec<_>, _, _) = ((0..nodes as u32).collect(), vec![None; nodes], 0..);
    pool.install(|| by_hash.par_sort_unstable_by_key(|node| &first_degree[*node as usize]));
    for group in
        by_hash.chunk_by(|a, b| first_degree[*a as usize] == first_degree[*b as usize]).filter(|group| group.len() == 1)
    {
        canonical[group[0] as usize] = next.next();
    }
    let mut dataset = Dataset { statements, statements_of, first_degree, algorithm, canonical, places: Vec::new() };
    let members = dataset.connect();
    let mut clusters: Vec<_> =
        pool.install(|| members.into_par_iter().map(|members| dataset.cluster(members)).collect());
    // If one is hopeless, no time is spent on the others.
    clusters.sort_by_key(|cluster| std::cmp::Reverse(cluster.steps.saturating_mul(cluster.starts.len() as u64)));
    let mut results = least_hashes(&dataset, &clusters, (pool, work), label_of)?;
    let first_degree = |numbered: &[u32]| &dataset.first_degree[numbered[0] as usize];
    pool.install(|| {
        results.par_sort_unstable_by(|a, b| (first_degree(&a.1), &a.0, a.1[0]).cmp(&(first_degree(&b.1), &b.0, b.1[0])))
    });
    let mut canonical = dataset.canonical;
    results.into_iter().flat_map(|(_, numbered)| numbered).for_each(|node| canonical[node as usize] = next.next());
    Ok(canonical.into_iter().flatten().collect())
}

/// For each cluster the least N-degree hash of its starts, and its nodes as that has numbered them.
fn least_hashes(
    dataset: &Dataset<'_, '_>,
    clusters: &[Cluster],
    (pool, work): (&Pool, &mut Work),
    label_of: &dyn Fn(u32) -> String,
) -> Result<Vec<(Hash, Vec<u32>)>> {
    let (mut tasks, mut steps) = (Vec::<Vec<(usize, u32)>>::new(), u64::MAX);
    for (index, cluster) in clusters.iter().enumerate() {
        for start in &cluster.starts {
            if steps >= TASK_STEPS {
                tasks.push(Vec::new());
                steps = 0;
            }
            tasks.last_mut().expect("pushed above").push((index, *start));
            steps = steps.saturating_add(cluster.steps);
        }
    }
    let search = |temporary: &mut Issuer, task: usize, work: &mut Work| {
        let mut state = State { dataset, temporary, work };
        tasks[task].iter().map(|(_, start)| state.start_from(*start)).collect::<Result<Vec<_>>>()
    };
    let (mut least, mut done) = (Vec::<(Hash, Vec<u32>)>::new(), 0);
    let outcome = work.share((pool, tasks.len()), search, |results| {
        for ((cluster, _), result) in tasks[done].iter().zip(results) {
            match least.get_mut(*cluster) {
                None => least.push(result),
                Some(known) if result.0 < known.0 => *known = result,
                Some(_) => {}
            }
        }
        done += 1;
        None::<()>
    });
    match outcome {
        Err(Error::Undecided { work, .. }) => {
            Err(Error::Undecided { work, blank_node: Some(label_of(clusters[tasks[done][0].0].hardest)) })
        }
        outcome => outcome.map(|_| least),
    }
}
