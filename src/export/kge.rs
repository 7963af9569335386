//! The links between entities as numbers, for training knowledge graph embeddings.

use std::io::Write;
use std::path::Path;

use super::exporter::Exporter;
use crate::error::{About, Result};
use crate::merge::{Quads, Runtime};
use crate::output::PendingFile;
use crate::paged::{Marks, Ranks};
use crate::rdf::term::Kind;
use crate::store::{IdQuad, Store, TermBlock, Unpacker};

/// What an export for embeddings came to.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct KgeExported {
    /// Distinct triples written.
    pub triples: u64,
    /// The IRIs and blank nodes that are their subjects and objects.
    pub entities: u64,
    /// Their predicates.
    pub relations: u64,
    /// Statements left out, since their object is a literal or a triple term.
    pub dropped: u64,
    /// Statements taken out of a named graph.
    pub flattened: u64,
}

/// A line for each member: its number, a tab, and its IRI or its label with the `_:`.
fn write_names(store: &Store, members: &Ranks, file: &mut PendingFile, runtime: &Runtime<'_>) -> Result<()> {
    let lines = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
        let (ids, mut text) = (store.ids_of(block), Vec::new());
        if members.below(ids.start)? < members.below(ids.end)? {
            store.read_terms(block, unpacker, terms)?;
            for (id, term) in ids.zip(terms.iter()) {
                if members.contains(id)? {
                    _ = write!(text, "{}\t", members.below(id)?);
                    text.extend_from_slice(if Kind::of(term) == Kind::Iri { &term[1..term.len() - 1] } else { term });
                    text.push(b'\n');
                }
            }
        }
        Ok(text)
    };
    runtime.pool.ordered(store.term_blocks.len(), lines, |text| file.write_all(&text).about(file.path().display()))
}

impl Exporter {
    /// Writes `train.tsv`, with the numbers of head, relation and tail on each line, and `entities.dict`
    /// and `relations.dict`, with a number and a name. Both count from 0. All graphs are merged, and
    /// statements whose object is a literal or a triple term are left out.
    pub fn kge(&self, store: &Store, dir: impl AsRef<Path>) -> Result<KgeExported> {
        let (dir, first_entity, blocks) = (dir.as_ref(), store.first_id_of(Kind::Iri)?, store.quad_blocks.len());
        self.writing(store, dir, |outputs, runtime| {
            outputs.write_into(dir, ["entities.dict", "relations.dict", "train.tsv"], self.replace, |files| {
                runtime.observer.phase("find entities", Some(store.totals.quads));
                let marks = || Marks::new(store.ids().end, runtime.workspace / 8, runtime);
                let [entities, relations] = [marks()?, marks()?];
                Quads(store, None).each_block(0..blocks, runtime.pool, |_, quads| {
                    runtime.observer.advance(quads.len() as u64);
                    let mut links = quads.iter().filter(|quad| quad[2] >= first_entity);
                    links.try_for_each(|quad| {
                        entities.insert(quad[0]).and(entities.insert(quad[2])).and(relations.insert(quad[1])).map(drop)
                    })
                })?;
                let budget = runtime.workspace / 4;
                let [entities, relations] = [entities.ranked(budget, runtime)?, relations.ranked(budget, runtime)?];
                runtime.observer.phase("write terms", None);
                write_names(store, &entities, &mut files[0], runtime)?;
                write_names(store, &relations, &mut files[1], runtime)?;

                runtime.observer.phase("write quads", Some(store.totals.quads));
                let lines = |(unpacker, quads): &mut (Unpacker, Vec<IdQuad>), block: usize| {
                    store.read_quads(block, unpacker, quads)?;
                    runtime.observer.advance(quads.len() as u64);
                    let (mut text, mut triples, mut dropped, mut flattened) = (Vec::new(), 0, 0, 0);
                    // A triple is written for the last of its graphs, which the index shows at the end of a block.
                    let after = quads[1..].iter().chain(store.quad_blocks.get(block + 1).map(|next| &next.first));
                    for (&[head, relation, tail, graph], next) in quads.iter().zip(after.chain([&[0; 4]])) {
                        dropped += u64::from(tail < first_entity);
                        flattened += u64::from(tail >= first_entity && graph != 0);
                        if tail >= first_entity && next[..3] != [head, relation, tail] {
                            _ = writeln!(
                                text,
                                "{}\t{}\t{}",
                                entities.below(head)?,
                                relations.below(relation)?,
                                entities.below(tail)?
                            );
                            triples += 1;
                        }
                    }
                    Ok((text, [triples, dropped, flattened]))
                };
                let (file, mut totals) = (&mut files[2], [0; 3]);
                runtime.pool.ordered(blocks, lines, |(text, counts)| {
                    totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
                    file.write_all(&text).about(file.path().display())
                })?;
                let [triples, dropped, flattened] = totals;
                Ok(KgeExported { triples, entities: entities.len(), relations: relations.len(), dropped, flattened })
            })
        })
    }
}
