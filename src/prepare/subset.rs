//! The statements about some subjects, as a store.

use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::kept::Kept;
use super::reach::{new_marks, reach};
use crate::error::{Error, Result};
use crate::filter::{Value, each_value};
use crate::load::Loader;
use crate::merge::Runtime;
use crate::output::{Holds, Protected};
use crate::paged::Marks;
use crate::resources::Resources;
use crate::store::{Info, Store, TermBlock, TermReader};

/// Which statements [`Loader::subset`] takes: all about the chosen subjects, in every graph, and all
/// about the blank nodes that those reach as objects or inside triple terms.
///
/// A subject is chosen if any one condition chooses it. A *value* is an IRI, a blank node of the
/// store, or the start of one followed by `*`.
#[derive(Debug, Clone)]
pub struct Subset {
    having: Vec<[String; 2]>,
    subjects: Vec<String>,
    files: Vec<PathBuf>,
    hops: u64,
    hub_size: u64,
    invert: bool,
}

/// What taking a subset came to.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Subsetted {
    /// What was written.
    pub info: Info,
    /// The values for subjects that fit no term of the store.
    pub unknown_subjects: u64,
    /// The subjects whose links were not followed, since they are [too large](Subset::hub_size).
    pub hubs: u64,
}

impl Default for Subset {
    fn default() -> Self {
        Self::new()
    }
}

impl Subset {
    /// Chooses no subject yet.
    pub fn new() -> Self {
        Self { having: Vec::new(), subjects: Vec::new(), files: Vec::new(), hops: 0, hub_size: 1000, invert: false }
    }

    /// Chooses the subjects of the statements that fit two values. The object may also be a literal
    /// or a triple term as in N-Triples, and `*` alone fits any term.
    #[must_use]
    pub fn having(mut self, predicate: impl Into<String>, object: impl Into<String>) -> Self {
        self.having.push([predicate.into(), object.into()]);
        self
    }

    /// Chooses the subjects that fit a value.
    #[must_use]
    pub fn subject(mut self, value: impl Into<String>) -> Self {
        self.subjects.push(value.into());
        self
    }

    /// Chooses the subjects that fit a line of a file, which may be of any length and compressed. `-` is standard input.
    #[must_use]
    pub fn subjects(mut self, file: impl Into<PathBuf>) -> Self {
        self.files.push(file.into());
        self
    }

    /// Also takes the IRIs that are objects of what is taken, so many times over. Blank nodes cost no hop.
    #[must_use]
    pub fn hops(self, hops: u64) -> Self {
        Self { hops, ..self }
    }

    /// A subject that a hop has reached, and that has more statements than this, is taken but leads
    /// to no further IRI. The default is 1000.
    #[must_use]
    pub fn hub_size(self, hub_size: u64) -> Self {
        Self { hub_size, ..self }
    }

    /// Takes all other statements instead.
    #[must_use]
    pub fn invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }

    fn mark_having(&self, store: &Store, seeds: &Marks, runtime: &Runtime<'_>) -> Result<()> {
        let ids = |text: &String| -> Result<Range<u64>> {
            let ids = match text.as_str() {
                "*" => return Ok(store.ids()),
                _ if text.starts_with('"') || text.starts_with("<<") => store.id(text)?.map_or(0..0, |id| id..id + 1),
                _ => match Value::parse(text).map_err(|reason| Error::Refused(format!("--having: {reason}")))? {
                    Value::Term(term) => store.search(&term)?.map_or(0..0, |id| id..id + 1),
                    Value::Start(start) => store.ids_starting_with(&start)?,
                },
            };
            if ids.is_empty() {
                let doubt = Value::doubt(text).map_or(String::new(), |doubt| format!("; {doubt}"));
                runtime.observer.warning(&format!("--having: no term of {} fits {text}{doubt}", store.name));
            }
            Ok(ids)
        };
        let pairs = self.having.iter().map(|[predicate, object]| Ok([ids(predicate)?, ids(object)?]));
        let pairs = pairs.collect::<Result<Vec<_>>>()?;
        if pairs.is_empty() {
            return Ok(());
        }
        runtime.observer.phase("choose subjects", Some(store.totals.quads));
        Kept::All.each_block(store, runtime, |_, quads| {
            for [predicates, objects] in &pairs {
                let mut fitting =
                    quads.iter().filter(|quad| predicates.contains(&quad[1]) && objects.contains(&quad[2]));
                fitting.try_for_each(|quad| seeds.insert(quad[0]).map(drop))?;
            }
            Ok(())
        })
    }

    /// Returns how many values fit no term.
    fn mark_named(&self, store: &Store, seeds: &Marks, resources: &Resources, runtime: &Runtime<'_>) -> Result<u64> {
        let (mut named, mut unknown) = (Named::default(), 0);
        let mut add = |text: &str| {
            match Value::parse(text) {
                Ok(Value::Term(term)) => named.terms.push(&term),
                Ok(Value::Start(start)) => named.starts.push(&start),
                Err(reason) => return Ok(Err(reason)),
            }
            if named.bytes() > runtime.workspace / 3 {
                unknown += std::mem::take(&mut named).mark(store, seeds, runtime)?;
            }
            Ok(Ok(()))
        };
        for value in &self.subjects {
            add(value)?.map_err(|reason| Error::Refused(format!("--subject: {reason}")))?;
        }
        self.files.iter().try_for_each(|path| each_value(path, resources, &mut add))?;
        Ok(unknown + named.mark(store, seeds, runtime)?)
    }
}

/// Values for subjects that wait to be looked up together, in the order of the dictionary.
#[derive(Default)]
struct Named {
    terms: TermBlock,
    starts: TermBlock,
}

impl Named {
    /// With the list that they are sorted in.
    fn bytes(&self) -> usize {
        [&self.terms, &self.starts].iter().map(|values| values.bytes() + 16 * values.len()).sum()
    }

    /// Returns how many fit no term.
    fn mark(self, store: &Store, seeds: &Marks, runtime: &Runtime<'_>) -> Result<u64> {
        Ok(mark_terms(&self.terms, store, seeds, runtime)? + mark_starts(&self.starts, store, seeds, runtime)?)
    }
}

fn mark_starts(starts: &TermBlock, store: &Store, seeds: &Marks, runtime: &Runtime<'_>) -> Result<u64> {
    let mut starts: Vec<_> = starts.iter().collect();
    starts.sort_unstable();
    let (mut unknown, mut marked_to) = (0, 0);
    for start in starts {
        runtime.pool.cancel.check()?;
        let ids = store.ids_starting_with(start)?;
        unknown += u64::from(ids.is_empty());
        (ids.start.max(marked_to)..ids.end).try_for_each(|id| seeds.insert(id).map(drop))?;
        marked_to = marked_to.max(ids.end);
    }
    Ok(unknown)
}

fn mark_terms(terms: &TermBlock, store: &Store, seeds: &Marks, runtime: &Runtime<'_>) -> Result<u64> {
    let mut terms: Vec<_> = terms.iter().collect();
    let look_up = |terms: &[&[u8]]| {
        let (mut reader, mut unknown) = (TermReader::new(store), 0);
        for term in terms {
            match reader.id(term)? {
                Some(id) => _ = seeds.insert(id)?,
                None => unknown += 1,
            }
        }
        Ok(unknown)
    };
    runtime.pool.install(|| {
        terms.par_sort_unstable();
        terms.par_chunks(terms.len().div_ceil(runtime.pool.tasks()).max(1)).map(look_up).sum()
    })
}

impl Loader {
    /// Writes a subset of `store` as a new store, with this loader's level and resources.
    ///
    /// ```
    /// use quadmill::{Input, Loader, Subset};
    /// # let dir = tempfile::tempdir()?;
    /// # let output = dir.path().join("mills.qm");
    ///
    /// let text = b"PREFIX : <x:> :valk a :Mill ; :at [ :town 'Leiden' ] . :rhine a :River .";
    /// let store = Loader::default().open(Input::bytes("example.ttl", text))?;
    /// let mills = Subset::new().having("*", "x:Mill");
    /// assert_eq!(Loader::default().subset(&store, &mills, &output)?.info.quads, 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn subset(&self, store: &Store, subset: &Subset, output: impl AsRef<Path>) -> Result<Subsetted> {
        // A subset does not stand in for its store, so it may not replace it.
        let paths = store.sources.iter().map(|source| &source.path).chain(&subset.files);
        let sources = paths.map(|path| Protected::new(path, Holds::Other));
        let (info, [unknown_subjects, hubs]) =
            self.write_store(sources, output.as_ref(), |resources, writer, runtime| {
                let runtime = &runtime.beside(store.index_bytes());
                let seeds = new_marks(store, runtime)?;
                runtime.observer.phase("choose subjects", None);
                let unknown = subset.mark_named(store, &seeds, resources, runtime)?;
                subset.mark_having(store, &seeds, runtime)?;
                let (subjects, hubs) = reach(store, seeds, subset.hops, subset.hub_size, runtime)?;
                let kept = if subset.invert { Kept::NotAbout(&subjects) } else { Kept::About(&subjects) };
                kept.write(store, writer, runtime).map(|()| [unknown, hubs])
            })?;
        Ok(Subsetted { info, unknown_subjects, hubs })
    }
}
