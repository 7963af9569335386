//! What a store consists of.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use crate::error::Result;
use crate::merge::{QuadSorter, Runtime};
use crate::rdf::term::{Kind, Literal, blank_nodes, leaves, rdf};
use crate::resources::Resources;
use crate::store::{IdQuad, Pattern, Store, TermBlock, Unpacker};

/// A way to break the statements of a store down.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Breakdown {
    /// The statements in each named graph.
    Graphs,
    /// The statements with each predicate.
    Predicates,
    /// The distinct instances of each object of `rdf:type`.
    Classes,
    /// The statements whose object is a literal of each datatype.
    Datatypes,
    /// The statements whose object has each language tag.
    Languages,
}

/// The tallies by ID: those of the first three breakdowns, then the objects.
const OBJECTS: u64 = 3;

/// The statistics of a store, from [`Store::stats`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Stats<'s> {
    /// Distinct triples, whatever their graphs.
    pub triples: u64,
    /// Distinct subjects.
    pub subjects: u64,
    /// Distinct predicates.
    pub predicates: u64,
    /// Distinct objects.
    pub objects: u64,
    /// Distinct objects of `rdf:type`.
    pub classes: u64,
    /// Named graphs.
    pub graphs: u64,
    /// Distinct blank nodes, also inside triple terms. A store without any is ground.
    pub blank_nodes: u64,
    store: &'s Store,
    /// There may be billions of graphs, so these are on disk: the breakdown plus one, 1, an ID and its count.
    tallies: Store,
    datatypes: BTreeMap<String, u64>,
    languages: BTreeMap<String, u64>,
}

impl Stats<'_> {
    /// Calls `visit` with each term or language tag of a breakdown, in byte order, and its count.
    pub fn each(&self, breakdown: Breakdown, mut visit: impl FnMut(&str, u64) -> Result<()>) -> Result<()> {
        let held = match breakdown {
            Breakdown::Datatypes => &self.datatypes,
            Breakdown::Languages => &self.languages,
            _ => {
                let pattern = Pattern { subject: Some(breakdown as u64 + 1), ..Default::default() };
                return self.tallies.matching(pattern).try_for_each(|tally| {
                    let tally = tally?;
                    visit(&self.store.term(tally.object)?.unwrap_or_default(), tally.graph)
                });
            }
        };
        held.iter().try_for_each(|(name, count)| visit(name, *count))
    }
}

/// What some consecutive quads add to the tallies: each a tally, an ID, `mark` and a count.
fn tally(quads: &[IdQuad], after: Option<IdQuad>, is_a: Option<u64>, mark: u64) -> (Vec<IdQuad>, [u64; 2]) {
    let (mut ids, mut distinct) = (<[Vec<u64>; 4]>::default(), [0, 0]);
    for (index, quad) in quads.iter().enumerate() {
        // The last of equal subjects or triples is the one that counts.
        let next = quads.get(index + 1).or(after.as_ref());
        let [ends_subject, ends_triple] = [1, 3].map(|length| next.is_none_or(|next| next[..length] != quad[..length]));
        distinct = [distinct[0] + u64::from(ends_subject), distinct[1] + u64::from(ends_triple)];
        ids[Breakdown::Graphs as usize].extend((quad[3] != 0).then_some(quad[3]));
        ids[Breakdown::Predicates as usize].push(quad[1]);
        ids[Breakdown::Classes as usize].extend((ends_triple && Some(quad[1]) == is_a).then_some(quad[2]));
        ids[OBJECTS as usize].push(quad[2]);
    }
    ids.iter_mut().for_each(|ids| ids.sort_unstable());
    let counted = (0..)
        .zip(&ids)
        .flat_map(|(tally, ids)| ids.chunk_by(u64::eq).map(move |same| [tally, same[0], mark, same.len() as u64]));
    (counted.collect(), distinct)
}

impl Store {
    /// Counts what the store consists of, within the memory budget.
    ///
    /// ```
    /// use quadmill::{Breakdown, Loader, Resources};
    ///
    /// let store = Loader::default().open("datasets/sample.nq")?;
    /// let stats = store.stats(&Resources::new())?;
    /// stats.each(Breakdown::Graphs, |graph, quads| Ok(println!("{graph} has {quads} quads")))?;
    /// assert_eq!(stats.graphs, 3);
    /// # Ok::<(), quadmill::Error>(())
    /// ```
    pub fn stats(&self, resources: &Resources) -> Result<Stats<'_>> {
        let pool = resources.pool()?;
        let (runtime, is_a) = (Runtime::new(resources, &pool, None), self.search(rdf!("type").as_bytes())?.ok());
        runtime.observer.phase("count", Some(self.totals.quads));
        let (mut sorter, mut distinct) =
            (QuadSorter::new(&runtime, runtime.workspace / 2, self.totals.quads.saturating_mul(4))?, [0, 0]);
        let blocks: Vec<_> = (0..self.quad_blocks.len()).collect();
        let count = |(unpacker, quads): &mut (Unpacker, Vec<IdQuad>), block: &usize| {
            self.read_quads(*block, unpacker, quads)?;
            runtime.observer.advance(quads.len() as u64);
            Ok(tally(quads, self.quad_blocks.get(block + 1).map(|next| next.first), is_a, *block as u64))
        };
        for group in blocks.chunks(2 * pool.current_num_threads()) {
            for (counted, ends) in
                pool.install(|| group.par_iter().map_init(Default::default, count).collect::<Result<Vec<_>>>())?
            {
                counted.into_iter().try_for_each(|entry| sorter.push(entry))?;
                distinct = [distinct[0] + ends[0], distinct[1] + ends[1]];
            }
        }
        let (mut literals, mut sizes, mut open) = (Literals::new(self)?, [0; 4], None::<IdQuad>);
        let tallies = runtime.temp_quads(1..u64::MAX, |writer| {
            let mut close = |entries: &[IdQuad]| {
                entries.iter().for_each(|entry| sizes[entry[0] as usize] += 1);
                let (by_id, objects) = entries.split_at(entries.partition_point(|entry| entry[0] < OBJECTS));
                objects.iter().try_for_each(|[_, id, _, count]| literals.add(*id, *count))?;
                writer.quads(by_id.len(), |range, out| {
                    out.extend(by_id[range].iter().map(|[tally, id, _, count]| [tally + 1, 1, *id, *count]))
                })
            };
            sorter.finish(|entries| {
                let mut summed = Vec::new();
                for entry in entries {
                    match &mut open {
                        Some(open) if open[..2] == entry[..2] => open[3] += entry[3],
                        _ => summed.extend(open.replace(*entry)),
                    }
                }
                close(&summed)
            })?;
            close(open.as_slice())
        })?;
        let ([graphs, predicates, classes, objects], [subjects, triples]) = (sizes, distinct);
        let mut inner = BTreeSet::new();
        self.each_term_of(Kind::Triple, |term| inner.extend(blank_nodes(term).map(<[u8]>::to_vec)))?;
        let mut blank_nodes = self.ids().end - self.first_id_of(Kind::Blank)?;
        inner.iter().try_for_each(|node| self.search(node).map(|found| blank_nodes += u64::from(found.is_err())))?;
        let Literals { datatypes, languages, .. } = literals;
        Ok(Stats {
            triples,
            subjects,
            predicates,
            objects,
            classes,
            graphs,
            blank_nodes,
            store: self,
            tallies,
            datatypes,
            languages,
        })
    }

    /// Calls `visit` with each IRI and literal that the store uses, also inside triple terms, in byte order.
    pub fn vocabulary(&self, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        let is_name = |term: &[u8]| matches!(Kind::of(term), Kind::Iri | Kind::Literal);
        let mut inner = BTreeSet::new();
        self.each_term_of(Kind::Triple, |term| {
            inner.extend(leaves(term).map(|leaf| term[leaf].to_vec()).filter(|leaf| is_name(leaf)))
        })?;
        let mut inner = inner.into_iter().peekable();
        for term in self.terms().filter(|term| term.as_ref().map_or(true, |term| is_name(term.as_bytes()))) {
            let term = term?;
            while let Some(before) =
                inner.next_if(|leaf| **leaf <= *term.as_bytes()).filter(|leaf| *leaf != term.as_bytes())
            {
                visit(self.text(&before)?)?;
            }
            visit(&term)?;
        }
        inner.try_for_each(|leaf| visit(self.text(&leaf)?))
    }
}

/// Counts datatypes and languages, given the literals in the order of their IDs.
struct Literals<'s> {
    store: &'s Store,
    end: u64,
    ids: std::ops::Range<u64>,
    terms: TermBlock,
    unpacker: Unpacker,
    datatypes: BTreeMap<String, u64>,
    languages: BTreeMap<String, u64>,
}

impl<'s> Literals<'s> {
    fn new(store: &'s Store) -> Result<Self> {
        let (terms, unpacker, datatypes, languages) = Default::default();
        Ok(Self { store, end: store.first_id_of(Kind::Triple)?, ids: 0..0, terms, unpacker, datatypes, languages })
    }

    fn add(&mut self, id: u64, count: u64) -> Result<()> {
        if id >= self.end {
            return Ok(());
        }
        if !self.ids.contains(&id) {
            let block = self.store.block_of(id);
            self.store.read_terms(block, &mut self.unpacker, &mut self.terms)?;
            self.ids = self.store.ids_of(block);
        }
        let Some(literal) = Literal::of(self.store.text(self.terms.get((id - self.ids.start) as usize))?) else {
            return Ok(());
        };
        for (counts, name) in [(&mut self.datatypes, Some(literal.datatype)), (&mut self.languages, literal.language)] {
            match name.map(|name| (counts.get_mut(name), name)) {
                Some((Some(total), _)) => *total += count,
                Some((None, name)) => _ = counts.insert(name.to_owned(), count),
                None => {}
            }
        }
        Ok(())
    }
}
