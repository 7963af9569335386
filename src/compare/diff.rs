//! What one store has and another has not.

use std::fs::File;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;

use ahash::{AHashMap, AHashSet};

use super::comparer::Comparer;
use super::iso::{Matching, match_components};
use super::split::{Joint, quads_at};
use crate::error::{About, Result};
use crate::load::Loader;
use crate::merge::Runtime;
use crate::rdf::term::{push_line, push_renamed};
use crate::resources::Resources;
use crate::store::{Info, OUTPUT, Store, Writer, write_lines};

/// The statements that only one of the stores has, in its own IDs.
#[derive(Debug)]
struct Only<'s> {
    store: &'s Store,
    ground: Store,
    blank: Store,
    /// The labels that must change.
    fresh: AHashMap<Vec<u8>, Vec<u8>>,
}

/// What turns one store into another, from [`Comparer::diff`].
///
/// Statements that are connected through blank nodes count as a whole: if the other store has the
/// same structure up to labels none of them shows, and else all do. Removed statements have the
/// labels of the first store. Added ones have those of the second, but for any that the first
/// store uses too, which get a suffix.
#[derive(Debug)]
pub struct Diff<'s> {
    sides: [Only<'s>; 2],
    resources: Resources,
}

fn append(writer: &mut Writer<'_, &File>, store: &Store, ordinals: &[u64], runtime: &Runtime<'_>) -> Result<()> {
    let quads = quads_at(store, ordinals, runtime)?;
    writer.quads(quads.len(), |range, out| out.extend(&quads[range]))
}

/// New labels for the unmatched nodes of the second store that the first has too.
fn fresh_labels(Matching { structures: [ours, theirs], partners, .. }: &Matching<'_>) -> AHashMap<Vec<u8>, Vec<u8>> {
    let taken: AHashSet<_> = ours.labels.iter().copied().collect();
    let added =
        || theirs.labels.iter().zip(&partners[1]).filter(|(_, partner)| partner.is_none()).map(|(label, _)| *label);
    let (clashing, kept): (Vec<_>, AHashSet<_>) =
        (added().filter(|label| taken.contains(label)).collect(), added().collect());
    let with = |label: &[u8], number: u64| [label, format!("_{number}").as_bytes()].concat();
    let is_free = |label: Vec<u8>| !taken.contains(&label[..]) && !kept.contains(&label[..]);
    // The last underscore parts a new label, so no two of them are the same.
    let first_free =
        |label| (1..).map(|number| with(label, number)).find(|fresh| is_free(fresh.clone())).unwrap_or_default();
    clashing.into_iter().map(|label| (label.to_vec(), first_free(label))).collect()
}

impl Comparer {
    /// What was removed from `a` and added to it to give a dataset that is isomorphic to `b`.
    pub fn diff<'s>(&self, a: &'s Store, b: &'s Store) -> Result<Diff<'s>> {
        let pool = self.resources.pool()?;
        let (runtime, stores) = (Runtime::new(&self.resources, &pool, None), [a, b]);
        let joint = Joint::new(&stores, &runtime, None)?;
        let (mut held, mut added_ground) = (None, None);
        let removed_ground = runtime.temp_quads(a.ids(), |removed| {
            added_ground = Some(runtime.temp_quads(b.ids(), |added| {
                held = joint.split([true; 2], &runtime, |[only_a, only_b]| {
                    append(removed, a, &only_a, &runtime)?;
                    append(added, b, &only_b, &runtime).map(ControlFlow::Continue)
                })?;
                Ok(())
            })?);
            Ok(())
        })?;
        let (held, added_ground) = held.zip(added_ground).expect("the walk ran to its end");
        let matching = match_components(&joint, &held, false, &mut self.begin_search(&held))?;
        let only = |side: usize, ground, fresh| {
            let unmatched = matching.unmatched(side, &held[side]);
            let (store, ordinals): (_, Vec<_>) = (stores[side], unmatched.map(|statement| statement.ordinal).collect());
            runtime.temp_quads(store.ids(), |writer| append(writer, store, &ordinals, &runtime)).map(|blank| Only {
                store,
                ground,
                blank,
                fresh,
            })
        };
        let sides = [only(0, removed_ground, AHashMap::new())?, only(1, added_ground, fresh_labels(&matching))?];
        Ok(Diff { sides, resources: self.resources.clone() })
    }
}

impl Only<'_> {
    fn len(&self) -> u64 {
        self.ground.totals.quads + self.blank.totals.quads
    }

    /// Writes each statement as a line of N-Quads after `prefix`.
    fn write(&self, prefix: &[u8], resources: &Resources, out: &mut (dyn Write + Send)) -> Result<()> {
        let pool = resources.pool()?;
        for (quads, renames) in [(&self.ground, false), (&self.blank, !self.fresh.is_empty())] {
            let format = |text: &mut Vec<u8>, terms: [&[u8]; 4]| {
                text.extend_from_slice(prefix);
                if !renames {
                    return push_line(text, terms);
                }
                let renamed = terms.map(|term| {
                    let mut renamed = Vec::new();
                    push_renamed(&mut renamed, term, |out, label| {
                        out.extend(self.fresh.get(label).map_or(label, Vec::as_slice))
                    });
                    renamed
                });
                push_line(text, renamed.each_ref().map(Vec::as_slice));
            };
            self.store.resolve(quads.all(), (&pool, resources.workspace()), &mut |quads, terms| {
                write_lines(quads, terms, &pool, &format, &mut |text| out.write_all(text).about(OUTPUT))
            })?;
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
