//! What one store has and another has not.

mod align;
mod candidates;
mod features;
mod labels;
mod near;

use std::fmt;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::comparer::Comparer;
use super::components::Parted;
use super::iso::{Piles, Twins};
use super::ordinals::quads_at;
use crate::error::{About, Result};
use crate::load::Loader;
use crate::merge::{Runtime, Scale, Sorted};
use crate::rdf::term::{push_line, push_renamed};
use crate::resources::Resources;
use crate::store::{Info, OUTPUT, Store, Writer, write_lines};

/// The statements that only one of the stores has, in its own IDs.
struct Only<'s> {
    store: &'s Store,
    ground: Store,
    blank: Store,
    /// If they are not the store's own: the label of each occurrence of a blank node.
    labels: Option<Sorted>,
}

/// What turns one store into another, from [`Comparer::diff`].
///
/// A structure of blank nodes that both stores have, up to labels, does not show. Of two that nearly
/// match, only the statements that differ do. Removed statements have the labels of the first store,
/// and so have added ones where a node has a counterpart there. Other nodes have the labels of the
/// second store, with a suffix on any that the first uses too.
pub struct Diff<'s> {
    sides: [Only<'s>; 2],
    resources: Resources,
}

impl fmt::Debug for Diff<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Diff").field("removed", &self.removed()).field("added", &self.added()).finish_non_exhaustive()
    }
}

fn append(writer: &mut Writer<'_, &File>, store: &Store, ordinals: &[u64], runtime: &Runtime<'_>) -> Result<()> {
    let quads = quads_at(store, ordinals, runtime)?;
    writer.quads(quads.len(), |range, out| out.extend(&quads[range]))
}

/// The quads of `store` whose ordinals are the keys of `ordinals`.
fn pick(store: &Store, ordinals: &Sorted, scale: Scale, runtime: &Runtime<'_>) -> Result<Store> {
    runtime.temp_quads(store.ids(), |writer| {
        let mut some = Vec::new();
        ordinals.all()?.each(|record| {
            some.push(scale.down(record.key()[0]));
            if some.len() > runtime.batch_bytes() / 128 {
                append(writer, store, &std::mem::take(&mut some), runtime)
            } else {
                Ok(())
            }
        })?;
        append(writer, store, &some, runtime)
    })
}

impl Comparer {
    /// What was removed from `a` and added to it to give a dataset that is isomorphic to `b`.
    pub fn diff<'s>(&self, a: &'s Store, b: &'s Store) -> Result<Diff<'s>> {
        let (pool, stores) = (self.resources.pool()?, [a, b]);
        let mut parted = Parted::new(&stores, [true; 2], Runtime::new(&self.resources, &pool, None), None)?;
        let (runtime, mut added_ground) = (&parted.runtime, None);
        let removed_ground = runtime.temp_quads(a.ids(), |removed| {
            added_ground = Some(runtime.temp_quads(b.ids(), |added| {
                let keep = |[only_a, only_b]: [Vec<u64>; 2]| {
                    append(removed, a, &only_a, runtime)?;
                    append(added, b, &only_b, runtime).map(|()| false)
                };
                parted.compare_ground(keep).map(drop)
            })?);
            Ok(())
        })?;
        let (piles, statements) = Piles::of(&mut parted)?;
        let (runtime, twins) = (&parted.runtime, Twins::new(None));
        let left = twins.search(twins.pair(piles, runtime)?.0, runtime, &mut self.begin_search(&statements)?)?;
        let changed = near::changes(left, stores, [0, 1].map(|side| parted.labels[side].len()), runtime)?;
        let only = |side: usize, ground, labels| {
            let blank = pick(stores[side], &changed.statements[side], changed.scales.ordinals[side], runtime)?;
            Result::<_>::Ok(Only { store: stores[side], ground, blank, labels })
        };
        let (added_ground, labels) =
            (added_ground.expect("set above"), labels::of_added(&changed, &parted.labels, runtime)?);
        Ok(Diff {
            sides: [only(0, removed_ground, None)?, only(1, added_ground, Some(labels))?],
            resources: self.resources.clone(),
        })
    }
}

impl Only<'_> {
    fn len(&self) -> u64 {
        self.ground.totals.quads + self.blank.totals.quads
    }

    /// Writes each statement as a line of N-Quads after `prefix`.
    fn write(&self, prefix: &[u8], resources: &Resources, out: &mut (dyn Write + Send)) -> Result<()> {
        const WRITTEN_AT_ONCE: usize = 256 << 10;
        // The rest is for the labels.
        let (pool, workspace) = (resources.pool()?, resources.workspace() / 2);
        let format = |text: &mut Vec<u8>, terms: [&[u8]; 4]| {
            text.extend_from_slice(prefix);
            push_line(text, terms);
        };
        for quads in [&self.ground].into_iter().chain(self.labels.is_none().then_some(&self.blank)) {
            self.store.resolve(quads.all(), (&pool, workspace), &mut |quads, terms| {
                write_lines(quads, terms, &pool, &format, &mut |text| out.write_all(text).about(OUTPUT))
            })?;
        }
        if let Some(labels) = &self.labels {
            let (mut labels, mut text, mut renamed) = (labels.all()?, Vec::new(), <[Vec<u8>; 4]>::default());
            self.store.resolve(self.blank.all(), (&pool, workspace), &mut |quads, terms| {
                for terms in terms.resolve(quads) {
                    let mut advanced = Ok(());
                    for (renamed, term) in renamed.iter_mut().zip(terms) {
                        renamed.clear();
                        push_renamed(renamed, term, |out, own| {
                            out.extend_from_slice(labels.peek().map_or(own, |label| label.content()));
                            advanced = std::mem::replace(&mut advanced, Ok(())).and_then(|()| labels.advance());
                        });
                    }
                    advanced?;
                    format(&mut text, renamed.each_ref().map(Vec::as_slice));
                    if text.len() >= WRITTEN_AT_ONCE {
                        out.write_all(&text).about(OUTPUT)?;
                        text.clear();
                    }
                }
                Ok(())
            })?;
            out.write_all(&text).about(OUTPUT)?;
        }
        out.flush().about(OUTPUT)
    }
}

impl Diff<'_> {
    /// How many statements were removed.
    pub fn removed(&self) -> u64 {
        self.sides[0].len()
    }

    /// How many statements were added. If none were added or removed, the stores are isomorphic.
    pub fn added(&self) -> u64 {
        self.sides[1].len()
    }

    /// Writes an RDF Patch: a `D` row for each removed statement, then an `A` row for each added one.
    pub fn write_patch(&self, mut out: impl Write + Send) -> Result<()> {
        self.sides[0].write(b"D ", &self.resources, &mut out)?;
        self.sides[1].write(b"A ", &self.resources, &mut out)
    }

    /// Writes the removed statements as a store, with the level and resources of `loader`.
    pub fn save_removed(&self, loader: &Loader, output: impl AsRef<Path>) -> Result<Info> {
        self.save(0, loader, output.as_ref())
    }

    /// Writes the added statements as a store, with the level and resources of `loader`.
    pub fn save_added(&self, loader: &Loader, output: impl AsRef<Path>) -> Result<Info> {
        self.save(1, loader, output.as_ref())
    }

    fn save(&self, side: usize, loader: &Loader, output: &Path) -> Result<Info> {
        let stores = self.sides.each_ref().map(|side| side.store);
        loader.save(&stores, output, |resources, out| self.sides[side].write(b"", resources, out))
    }
}
