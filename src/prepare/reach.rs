//! From some subjects to the blank nodes that they reach, and along their links.
//!
//! A hop is a pass over the blocks of the newest subjects. Blank nodes may form a list of millions, so
//! their links are held apart and walked one by one.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::kept::Kept;
use crate::error::Result;
use crate::merge::{Quads, Runtime, Sorter};
use crate::paged::{Lists, Marks};
use crate::rdf::term::{Kind, blank_nodes};
use crate::store::{IdQuad, Pattern, Store, TermBlock, TermReader, Unpacker};

/// The terms that lead on without a hop, numbered from 0: the triple terms, then the blank nodes.
struct Passages {
    triples: Range<u64>,
    blanks: Range<u64>,
}

impl Passages {
    fn number(&self, id: u64) -> Option<u64> {
        match id.checked_sub(self.blanks.start) {
            Some(blank) => Some(self.triples.end - self.triples.start + blank),
            None => self.triples.contains(&id).then(|| id - self.triples.start),
        }
    }

    fn id(&self, number: u64) -> u64 {
        let triple = self.triples.start + number;
        triple.checked_sub(self.triples.end).map_or(triple, |blank| self.blanks.start + blank)
    }

    /// For each, those that it leads to.
    fn links(&self, store: &Store, runtime: &Runtime<'_>) -> Result<Lists> {
        let (inside, blocks) = (Sorter::new(runtime, 0), store.blocks_of(Kind::Triple));
        let take_apart = |(unpacker, terms): &mut (Unpacker, TermBlock), index| {
            store.read_terms(blocks.start + index, unpacker, terms)?;
            let mut feed = inside.feed();
            for (id, term) in
                store.ids_of(blocks.start + index).zip(terms.iter()).filter(|(id, _)| self.triples.contains(id))
            {
                for (place, label) in (0..).zip(blank_nodes(term)) {
                    // No label holds a NUL, so the records are in the order of the labels.
                    feed.push([0, 0], |out| {
                        [label, &[0], bytemuck::bytes_of(&[id, place])]
                            .iter()
                            .for_each(|part| out.extend_from_slice(part))
                    })?;
                }
            }
            Ok(())
        };
        runtime.pool.ordered(blocks.len(), take_apart, Ok)?;
        let (inside, column) = (inside.finish(runtime)?, Quads(store, None));
        let blocks = column.blocks_of(self.blanks.clone())?;
        let most =
            inside.len() + store.quad_blocks[blocks.clone()].iter().map(|block| block.extent.count as u64).sum::<u64>();
        let links = Lists::new(self.number(self.blanks.end).unwrap_or(0), most, runtime.workspace / 3, runtime)?;
        let link = |from: u64, to: u64| Some([self.number(from)?, self.number(to)?]);
        let mut labels = TermReader::new(store);
        inside.all()?.each(|record| {
            let (label, place) = record.content().split_at(record.content().len() - size_of::<[u64; 2]>());
            let node = labels.id(&label[..label.len() - 1])?;
            links.push_all(node.and_then(|node| link(bytemuck::pod_read_unaligned(&place[..8]), node)).as_slice())
        })?;
        column.each_block(blocks, runtime.pool, |_, quads| {
            links.push_all(&quads.iter().filter_map(|quad| link(quad[0], quad[2])).collect::<Vec<_>>())
        })?;
        Ok(links)
    }
}

pub(super) fn new_marks(store: &Store, runtime: &Runtime<'_>) -> Result<Marks> {
    Marks::new(store.ids().end, runtime.workspace / 16, runtime)
}

/// How many statements a subject has.
fn count_of(store: &Store, subject: u64) -> Result<u64> {
    let blocks = store.blocks_for(Pattern { subject: Some(subject), ..Pattern::default() });
    let (mut unpacker, mut quads, mut count) = (Unpacker::default(), Vec::new(), 0);
    for block in blocks.clone() {
        count += if block == blocks.start || block + 1 == blocks.end {
            store.read_quads(block, &mut unpacker, &mut quads)?;
            quads.iter().filter(|quad| quad[0] == subject).count()
        } else {
            store.quad_blocks[block].extent.count
        };
    }
    Ok(count as u64)
}

/// The subjects whose links are not followed.
struct Hubs<'h> {
    store: &'h Store,
    size: u64,
    found: Marks,
    count: AtomicU64,
}

impl Hubs<'_> {
    /// Whether the subject of `run`, which is all that a block has of it, is one.
    fn check(&self, block: usize, run: &[IdQuad]) -> Result<bool> {
        let subject = run[0][0];
        let is_at_border = self.store.quad_blocks[block..].iter().take(2).any(|entry| entry.first[0] == subject);
        let is_hub = self.size < if is_at_border { count_of(self.store, subject)? } else { run.len() as u64 };
        self.count.fetch_add((is_hub && self.found.insert(subject)?).into(), Relaxed);
        Ok(is_hub)
    }
}

/// All that `seeds` reach in so many hops, and the number of hubs on the way: subjects that a hop has
/// reached, with more than `hub_size` statements. The blank nodes of those are entered last, and so lead to no IRI.
pub(super) fn reach(
    store: &Store,
    seeds: Marks,
    hops: u64,
    hub_size: u64,
    runtime: &Runtime<'_>,
) -> Result<(Marks, u64)> {
    let [triples, iris, blanks] = [Kind::Triple, Kind::Iri, Kind::Blank].map(|kind| store.first_id_of(kind));
    let iris = iris?..blanks?;
    let passages = Passages { triples: triples?..iris.start, blanks: iris.end..store.ids().end };
    runtime.observer.phase("link blank nodes", None);
    let links = (!passages.blanks.is_empty()).then(|| passages.links(store, runtime)).transpose()?;
    let hubs = Hubs { store, size: hub_size, found: new_marks(store, runtime)?, count: AtomicU64::new(0) };
    let reached = new_marks(store, runtime)?;
    let enter = |id: u64, newest: &Marks| Ok(reached.insert(id)? && newest.insert(id)?);
    // Adds to some subjects the blank nodes that they reach.
    let add_blank_nodes = |subjects: &Marks, spares_hubs: bool| {
        let Some(links) = &links else { return Ok(()) };
        runtime.observer.phase("follow blank nodes", Some(store.totals.quads));
        Kept::About(subjects).each_block(store, runtime, |block, quads| {
            for run in quads.chunk_by(|a, b| a[0] == b[0]) {
                let mut numbers = run.iter().filter_map(|quad| passages.number(quad[2])).peekable();
                if spares_hubs && iris.contains(&run[0][0]) && numbers.peek().is_some() && hubs.check(block, run)? {
                    continue;
                }
                for number in numbers {
                    if enter(passages.id(number), subjects)? {
                        links.walk(number, |number| enter(passages.id(number), subjects))?;
                    }
                }
            }
            Ok(())
        })
    };
    reached.add(&seeds)?;
    let mut newest = seeds;
    for hop in 0..=hops {
        add_blank_nodes(&newest, 0 < hop && hop < hops)?;
        if hop == hops || !newest.has_any(store.ids())? {
            break;
        }
        runtime.observer.phase("follow links", Some(store.totals.quads));
        let next = new_marks(store, runtime)?;
        Kept::About(&newest).each_block(store, runtime, |block, quads| {
            for run in quads.chunk_by(|a, b| a[0] == b[0]) {
                let mut targets = run.iter().map(|quad| quad[2]).filter(|object| iris.contains(object)).peekable();
                if hop == 0 || targets.peek().is_some() && !hubs.check(block, run)? {
                    targets.try_for_each(|target| enter(target, &next).map(drop))?;
                }
            }
            Ok(())
        })?;
        newest = next;
    }
    add_blank_nodes(&hubs.found, false)?;
    Ok((reached, hubs.count.into_inner()))
}
