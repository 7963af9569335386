//! The public face of loading.

use std::io::{Seek, Write};
use std::path::Path;
use std::time::Duration;

use super::checkpoint::{Checkpoint, Job};
use super::parts::PartCheck;
use super::run::Step;
use super::run_dir::RunDir;
use super::spill::{Gathered, Plan, Runs};
use crate::error::{About, Error, Result};
use crate::input::{Input, take_share};
use crate::merge::{Rename, Runtime, merge_in_tiers};
use crate::output::{Outputs, PendingFile, Protected};
use crate::read::{Parser, Report};
use crate::resources::Resources;
use crate::store::{DEFAULT_LEVEL, Info, Parts, Role, Store, Writer, check_level};
use crate::sys::{Stopwatch, piped, return_free_memory};

/// A run numbers its terms in 32 bits, and this leaves room for the chunks that are under way.
const RUN_LIMIT: usize = 1 << 31;

/// What a load came to.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Loaded {
    /// What was read.
    pub report: Report,
    /// What was written.
    pub info: Info,
    /// The sorted runs that went to disk because the input was larger than the memory.
    pub runs: u64,
    /// Those of them that an interrupted load had left.
    pub resumed_runs: u64,
    /// The time that threads waited for a shard of the interner, added up.
    pub lock_wait: Duration,
    /// The time of the steps that one worker at a time does for all, added up: cutting or decoding the
    /// longest stretch that has a single reader, handing state on, reporting, what lies between the
    /// parallel steps of sorting and merging, and writing in order.
    pub serial_time: Duration,
}

/// Turns RDF documents into a [`Store`](crate::Store).
///
/// The same statements and level give the same bytes, whatever the threads, the kernel, the
/// memory or the order of the lines.
///
/// ```
/// use quadmill::{Loader, Parser};
/// # let dir = tempfile::tempdir()?;
/// # let output = dir.path().join("sample.qm");
///
/// let loader = Loader::new(Parser::new().strict(true)).level(9);
/// let loaded = loader.load(["datasets/sample.nt"], &output)?;
/// assert!(loaded.info.quads <= loaded.report.statements);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Loader {
    pub(crate) parser: Parser,
    pub(super) level: i32,
    pub(super) replace: bool,
    pub(super) resume: bool,
    pub(super) part: Option<[u32; 2]>,
    pub(super) part_check: PartCheck,
    pub(super) run_limit: usize,
}

impl Default for Loader {
    fn default() -> Self {
        Self::new(Parser::new())
    }
}

impl Loader {
    /// A loader that reads as `parser` does, and with its resources.
    pub fn new(parser: Parser) -> Self {
        Self {
            parser,
            level: DEFAULT_LEVEL,
            replace: false,
            resume: false,
            part: None,
            part_check: PartCheck::Complete,
            run_limit: RUN_LIMIT,
        }
    }

    /// Compresses at this zstd level, up to 22. The default is 3.
    #[must_use]
    pub fn level(self, level: i32) -> Self {
        Self { level, ..self }
    }

    /// Replaces an existing output, once the new one is complete. By default it is an error.
    #[must_use]
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Goes on from the runs that an interrupted load of the same inputs, with the same options
    /// and output, has left; if there are none, starts from the beginning. If this load fails in
    /// turn, its runs are kept. By default a load clears such runs, and leaves none when it fails.
    #[must_use]
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Loads only share `index` of `count`, from 1, of the inputs, which must be files. N-Triples
    /// and N-Quads are divided at line ends if they are plain, in bzip2, or in gzip, zstd or xz of
    /// several members. Other files go to one share each.
    ///
    /// The [merge](Self::merge) of all parts, with shared blank nodes, is byte for byte the store
    /// of a single load.
    #[must_use]
    pub fn part(self, index: u32, count: u32) -> Self {
        Self { part: Some([index, count]), ..self }
    }

    /// Sets what a [merge](Self::merge) demands of parts.
    #[must_use]
    pub fn part_check(self, part_check: PartCheck) -> Self {
        Self { part_check, ..self }
    }

    /// Limits `inputs` to this loader's part, and returns the mark of its store.
    fn take_part(&self, inputs: &mut [Input<'_>]) -> Result<Option<Parts>> {
        const MOST_PARTS: u32 = 1_000_000;
        let Some([index, count]) = self.part else { return Ok(None) };
        if !(1..=count).contains(&index) || count > MOST_PARTS {
            return Err(Error::Refused(format!("--part I/N needs I from 1 to N, and N up to {MOST_PARTS}")));
        }
        let options = self.parser.fingerprint_of(inputs);
        let job = take_share(inputs, [index as usize - 1, count as usize], self.parser.divisibility(), &options)?;
        Ok(Parts::unless_complete(vec![index], count, job))
    }

    /// Loads `inputs` into a new store at `output`. If it fails, `output` is as it was before.
    /// It may be one of the inputs only if that is a store.
    ///
    /// The blank nodes of several documents are kept apart by a prefix to their labels.
    pub fn load<'a>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
        output: impl AsRef<Path>,
    ) -> Result<Loaded> {
        check_level(self.level)?;
        let output = output.as_ref();
        self.writing(output, |loader, outputs| {
            let mut inputs = loader.parser.list(inputs)?;
            let parts = self.take_part(&mut inputs)?;
            if parts.is_some() {
                // A part holds less than its inputs, so it cannot stand in for a store among them.
                inputs.iter().filter_map(Input::as_path).try_for_each(|path| outputs.protect(path))?;
            }
            let mut file = outputs.take_store(output, self.replace)?;
            let job = Job::new(&self.parser, self.part, &inputs);
            let mut dir = RunDir::of(output, Some(&job), &self.parser.resources)?;
            let resumed = if self.resume { dir.resume(&job)? } else { dir.clear().map(|()| Checkpoint::default())? };
            let runs = Runs { dir: &dir, job: &job, resumed };
            let loaded = loader.write(&inputs, parts, runs, &mut file, &output.display().to_string())?;
            self.parser.resources.observer.phase("sync", None);
            file.commit()?;
            dir.hand_to(outputs);
            Ok(loaded)
        })
    }

    /// Opens `input` if it is a store. Else loads it into a temporary store, which is gone once it
    /// is dropped. So whatever takes a store can take RDF too. A store is loaded anew only to give
    /// it [canonical values](Parser::canonical_values) or to [filter](Parser::filter) it.
    pub fn open<'a>(&self, input: impl Into<Input<'a>>) -> Result<Store> {
        let input = input.into();
        if let Some(path) = input.as_store().filter(|_| !self.parser.canonical_values && self.parser.filter.keeps_all())
        {
            let store = Store::open(path)?;
            return self.parser.resources.protect(store.sources.iter().cloned()).map(|()| store);
        }
        let (name, resources) = (input.name.clone(), &self.parser.resources);
        let (inputs, temp_dir) = (self.parser.list([input])?, resources.temp_dir_for(None));
        let file = tempfile::tempfile_in(&temp_dir).about(temp_dir.display())?;
        let (dir, job) = (RunDir::anonymous(resources), Job::new(&self.parser, None, &[]));
        let runs = Runs { dir: &dir, job: &job, resumed: Checkpoint::default() };
        Self { level: 1, ..self.clone() }.write(&inputs, None, runs, &file, &temp_dir.display().to_string())?;
        let mut store = Store::from_file(file, name, Role::Store)?;
        store.sources = self.parser.sources(&inputs).collect();
        Ok(store)
    }

    /// Writes a store of the canonical N-Quads that `produce` makes from `stores`. Of this loader's
    /// parser only the resources count; `produce` gets a share of them, or, if they are too few to share, runs first.
    pub(crate) fn save(
        &self,
        stores: &[&Store],
        output: &Path,
        produce: impl FnOnce(&Resources, &mut (dyn Write + Send)) -> Result<()> + Send,
    ) -> Result<Info> {
        self.parser.resources.writing(|resources, outputs| {
            outputs.protect_all(stores.iter().flat_map(|store| &store.sources).cloned())?;
            let loader = |share: &Resources| Self {
                parser: Parser::for_canonical_text(share.clone()),
                resume: false,
                part: None,
                ..self.clone()
            };
            let loaded = if resources.can_be_halved() {
                let share = resources.halved();
                piped(
                    |out| produce(&share, out),
                    |text| loader(&share).load([Input::reader("statements", text)], output),
                )
            } else {
                let dir = resources.temp_dir_for(Some(output));
                let mut file = tempfile::tempfile_in(&dir).about(dir.display())?;
                let mut packer = zstd::Encoder::new(&mut file, 1).about(dir.display())?;
                produce(resources, &mut packer)?;
                packer.finish().and_then(|file| file.rewind()).about(dir.display())?;
                return_free_memory();
                loader(resources)
                    .load([Input::reader("statements", zstd::Decoder::new(file).about(dir.display())?)], output)
            };
            loaded.map(|loaded| loaded.info)
        })
    }

    /// Writes a store that is made from `sources`, with what `write` hands to the writer.
    pub(crate) fn write_store<T>(
        &self,
        sources: impl IntoIterator<Item = Protected>,
        output: &Path,
        write: impl FnOnce(&Resources, &mut Writer<'_, &mut PendingFile>, Runtime<'_>) -> Result<T>,
    ) -> Result<(Info, T)> {
        check_level(self.level)?;
        self.writing(output, |loader, outputs| {
            outputs.protect_all(sources)?;
            let (mut file, resources) = (outputs.take_store(output, self.replace)?, &loader.parser.resources);
            let pool = resources.pool()?;
            let mut writer = Writer::new(&mut file, output.display(), Role::Store, self.level, &pool)?;
            let written = write(resources, &mut writer, Runtime::new(resources, &pool, Some(output)))?;
            let info = writer.finish()?;
            resources.observer.phase("sync", None);
            file.commit().map(|()| (info, written))
        })
    }

    /// Calls `write` with the outputs, and with this loader set to tell them of its inputs and to
    /// put its temporary files beside `output`, unless they have a place.
    pub(super) fn writing<T>(&self, output: &Path, write: impl FnOnce(&Self, &Outputs) -> Result<T>) -> Result<T> {
        self.parser.resources.writing(|resources, outputs| {
            let mut resources = resources.clone().temp_dir(resources.temp_dir_for(Some(output)));
            resources.serial = Stopwatch::default();
            write(&Self { parser: self.parser.clone().resources(resources), ..self.clone() }, outputs)
        })
    }

    fn write(
        &self,
        inputs: &[Input<'_>],
        parts: Option<Parts>,
        runs: Runs<'_>,
        out: impl Write + Send,
        name: &str,
    ) -> Result<Loaded> {
        let resources = &self.parser.resources;
        let (pool, dir, resumed) = (resources.pool()?, runs.dir, runs.resumed.clone());
        let input_bytes = inputs.iter().map(|input| input.size().unwrap_or(1 << 28)).sum();
        let plan = Plan {
            resources,
            pool: &pool,
            runs,
            scanner: self.parser.scanner()?,
            input_bytes,
            run_limit: self.run_limit,
        };
        plan.spilling(|spiller| {
            let (report, taken) =
                self.parser.resume_in_parallel(inputs, &resumed.inputs, |thread| spiller.sink(thread), None)?;
            // Only now is it known that an archive held a single document, which keeps its labels.
            let is_lone_member = inputs.len() == 1 && report.members == 1 && !self.parser.shared_blank_nodes;
            // The nodes for triple terms have no scope, so stripping would change the order.
            let rename =
                if is_lone_member && !self.parser.filter.triple_terms_as_nodes { Rename::Strip } else { Rename::Keep };
            let (gathered, lock_wait) = spiller.finish(taken)?;
            let runs = if let Gathered::OnDisk(runs) = gathered { runs as u64 } else { 0 };
            let info = resources.serial.time_own(|| {
                let mut writer = Writer::new(out, name, Role::Store, self.level, &pool)?;
                write_gathered(gathered, rename, dir, &mut writer, &Runtime::new(resources, &pool, None))?;
                writer.finish_as(parts)
            })?;
            let resumed_runs = resumed.runs as u64;
            Ok(Loaded { report, info, runs, resumed_runs, lock_wait, serial_time: Duration::ZERO })
        })
        .map(|loaded| Loaded { serial_time: resources.serial.total(), ..loaded })
    }
}

fn write_gathered<W: Write + Send>(
    gathered: Gathered,
    rename: Rename,
    dir: &RunDir,
    writer: &mut Writer<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<()> {
    match gathered {
        Gathered::InMemory(run) => run.write(rename, writer, runtime.pool, &mut |step| {
            if let Step::Begins(name) = step {
                runtime.observer.phase(name, None);
            }
        }),
        Gathered::OnDisk(runs) => {
            merge_in_tiers(runs, &mut |number| Ok((dir.open_run(number)?, rename)), dir, writer, runtime)
        }
    }
}
