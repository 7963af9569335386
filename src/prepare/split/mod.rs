//! Cutting a store into files of one size, of which no two share a blank node.
//!
//! One pass measures the text, in *granules* that may not be cut. A plan deals those to the files,
//! and a second pass writes several files at a time.

mod files;
mod measure;
mod plan;
mod rows;

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::export::Converter;
use crate::merge::Runtime;
use crate::store::{Resolver, Store};
use crate::write::Compression;
use files::Files;
use plan::{Goal, MOST_FILES};
use rows::Rows;

/// Writes a store as several documents that a triple store can load at once.
///
/// The statements that share a blank node go to one file, since loaders take a label to mean
/// another node in each file. The files are `part-00000.nq` and so on, and do not depend on the threads or the memory.
///
/// ```
/// use quadmill::{Compression, Converter, Format, Loader, Parser, Splitter};
/// # let dir = tempfile::tempdir()?;
/// # let folder = dir.path().join("parts");
///
/// let store = Loader::default().open("datasets/sample.nq")?;
/// let splitter = Splitter::into_files(Converter::new(Parser::new(), Format::TriG), 2);
/// let split = splitter.compression(Compression::Gzip).split(&store, &folder)?;
/// assert_eq!(split.files[1], folder.join("part-00001.trig.gz"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Splitter {
    converter: Converter,
    goal: Goal,
    compression: Option<Compression>,
    replace: bool,
}

/// What splitting came to.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Split {
    /// Those that were written, in order.
    pub files: Vec<PathBuf>,
    /// The statements in all of them.
    pub statements: u64,
    /// The files that exceed the [size](Splitter::into_size), since one statement or one structure of blank nodes does.
    pub oversized: u64,
}

fn is_part(name: &str) -> bool {
    let Some((number, extensions)) = name.strip_prefix("part-").and_then(|rest| rest.split_once('.')) else {
        return false;
    };
    let (syntax, compression) = extensions.split_once('.').unwrap_or((extensions, "gz"));
    number.len() == 5
        && number.bytes().all(|byte| byte.is_ascii_digit())
        && ["nt", "nq", "ttl", "trig", "rdf", "jsonld"].contains(&syntax)
        && compression.parse::<Compression>().is_ok_and(|known| known.extension() == compression)
}

impl Splitter {
    /// Into so many files, up to 100,000, or fewer if the store cannot fill them. They are written
    /// as `converter` writes, and with the resources of its parser.
    pub fn into_files(converter: Converter, count: u64) -> Self {
        Self { converter, goal: Goal::Files(count), compression: None, replace: false }
    }

    /// Into files of at most so many bytes before compression.
    pub fn into_size(converter: Converter, bytes: u64) -> Self {
        Self { goal: Goal::Size(bytes), ..Self::into_files(converter, 1) }
    }

    /// Compresses each file.
    #[must_use]
    pub fn compression(self, compression: Compression) -> Self {
        Self { compression: Some(compression), ..self }
    }

    /// Replaces all the files of an earlier split in the directory, once the new ones are complete. By default they are an error.
    #[must_use]
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Writes the files into `dir`, all of them or none.
    pub fn split(&self, store: &Store, dir: impl AsRef<Path>) -> Result<Split> {
        if matches!(self.goal, Goal::Files(count) if !(1..=MOST_FILES).contains(&count)) {
            return Err(Error::Refused(format!("--files is from 1 to {MOST_FILES}")));
        }
        self.converter.refuse_singleton_properties()?;
        let (dir, all) = (dir.as_ref(), &self.converter.parser.resources);
        let style = self.converter.style_for(store)?;
        let (compressors, resources) =
            self.compression.map_or((all.thread_count(), all.clone()), |packing| packing.share(all));
        let pool = resources.pool()?;
        all.writing(|_, outputs| {
            outputs.protect_all(store.sources.iter().cloned())?;
            outputs.write_set(dir, is_part, self.replace, |create| {
                let runtime = Runtime::new(
                    &resources,
                    &pool,
                    Some(&if dir.is_dir() { dir.join("part") } else { dir.to_owned() }),
                );
                let (rows, observer) = (Rows::new(store, runtime)?, &*resources.observer);
                // The granules and the pieces that wait for their files take the rest.
                let mut resolver = Resolver::new(store, true, &pool, resources.workspace() / 8 * 7)?;
                observer.phase("measure", Some(rows.len()));
                let measured = measure::measure(&rows, &mut resolver, &style, self.goal, &pool, observer)?;
                let frame = (style.header(Some(&measured.used)).len() + style.footer().len()) as u64;
                let plan = plan::plan(measured.granules, self.goal, frame)?;
                let extension = self.converter.to.extension();
                let packed = self.compression.map_or(String::new(), |packing| format!(".{}", packing.extension()));
                let names: Vec<_> =
                    (0..plan.len()).map(|number| format!("part-{number:05}.{extension}{packed}")).collect();
                observer.phase("write", Some(store.totals.quads));
                let files = Files::new(&names, create, &style, &measured.used, self.compression, compressors);
                let statements = files.write(&plan, &rows, &mut resolver, &pool, observer)?;
                assert_eq!(statements, store.totals.quads, "every statement is in one file");
                let is_oversized =
                    |file: &&plan::Share| matches!(self.goal, Goal::Size(most) if frame + file.bytes > most);
                let oversized = plan.iter().filter(is_oversized).count() as u64;
                Ok(Split { files: names.iter().map(|name| dir.join(name)).collect(), statements, oversized })
            })
        })
    }
}
