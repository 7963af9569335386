//! The public face of outputs that commit together.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::group::{Admission, Group};
use super::guard::{Destination, Holds, Protected};
use super::pending::PendingFile;
use super::set::members;
use super::staged::{Staged, refuse_existing};
use super::target::{Target, refuse_dash};
use super::work_dir::{WorkDir, create_unfinished_dir};
use crate::error::{About, Error, Result};
use crate::sys::lock;

/// What the work directory for a set of files is named after.
const SET_ANCHOR: &str = ".quadmill";

/// Begins the file of this name.
pub(crate) type Create<'c> = &'c (dyn Fn(&str) -> Result<PendingFile> + Sync);

/// Outputs that appear together or not at all, none of which may be an input or another output.
///
/// An operation whose [resources](crate::Resources::outputs) have these leaves its output
/// waiting here, and tells them which files it reads. Clones share all that. What is not committed
/// is removed when the last is dropped.
///
/// ```
/// use std::io::Write;
/// use quadmill::{Loader, Outputs, Parser, Resources};
/// # let dir = tempfile::tempdir()?;
/// # let [store, notes] = ["sample.qm", "sample.txt"].map(|name| dir.path().join(name));
///
/// let outputs = Outputs::new();
/// let loader = Loader::new(Parser::new().resources(Resources::new().outputs(&outputs)));
/// let loaded = loader.load(["datasets/sample.nt"], &store)?;
/// let mut file = outputs.create(&notes, false)?;
/// writeln!(file, "{} quads", loaded.info.quads)?;
/// file.commit()?;
///
/// assert!(outputs.create("datasets/sample.nt", true).is_err());
/// assert!(!store.exists() && !notes.exists());
/// outputs.commit()?;
/// assert!(store.exists() && notes.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Outputs {
    group: Arc<Group>,
    reserved: Arc<Mutex<Vec<(PathBuf, PendingFile)>>>,
}

impl Outputs {
    /// None yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Begins a file, which joins the others once it is [committed](PendingFile::commit) itself.
    /// Unless `replace` is set, an existing file is an error.
    pub fn create(&self, path: impl AsRef<Path>, replace: bool) -> Result<PendingFile> {
        PendingFile::in_group(&self.group, path.as_ref(), replace, Holds::Other)
    }

    /// Begins a store that a later operation will write under this same path, so that a refusal
    /// comes before the work and not after it.
    pub fn reserve_store(&self, path: impl AsRef<Path>, replace: bool) -> Result<()> {
        let file = self.create_store(path.as_ref(), replace)?;
        lock(&self.reserved).push((path.as_ref().to_owned(), file));
        Ok(())
    }

    /// Refuses every output that is this file. Operations do so by themselves for the files that
    /// they read, but let a store replace a store.
    pub fn protect(&self, path: impl AsRef<Path>) -> Result<()> {
        self.protect_all([Protected::new(path.as_ref(), Holds::Other)])
    }

    /// Gives every finished output its name. If one fails, all files are as they were.
    pub fn commit(&self) -> Result<()> {
        self.group.commit()
    }

    pub(crate) fn protect_all(&self, sources: impl IntoIterator<Item = Protected>) -> Result<()> {
        sources.into_iter().try_for_each(|source| self.group.protect(source))
    }

    /// Counts a file that the caller writes to as an output, until the result is dropped.
    #[cfg(feature = "python")]
    pub(crate) fn admit_stream(&self, path: &Path) -> Result<impl Send + Sync + use<>> {
        self.group.admit(Destination::in_place(path, path.metadata()))
    }

    fn create_store(&self, path: &Path, replace: bool) -> Result<PendingFile> {
        PendingFile::in_group(&self.group, path, replace, Holds::Store)
    }

    /// The store that was reserved as `path`, or else a new one.
    pub(crate) fn take_store(&self, path: &Path, replace: bool) -> Result<PendingFile> {
        let reserved = lock(&self.reserved).extract_if(.., |(name, _)| name == path).next();
        reserved.map_or_else(|| self.create_store(path, replace), |(_, file)| Ok(file))
    }

    pub(crate) fn remove_after_commit(&self, runs: WorkDir) {
        self.group.remove_after_commit(runs);
    }

    /// Calls `write` with the files `names` in `dir`. A new directory appears as a whole. In one
    /// that exists only those files are touched.
    pub(crate) fn write_into<const N: usize, T>(
        &self,
        dir: &Path,
        names: [&str; N],
        replace: bool,
        write: impl FnOnce(&mut [PendingFile; N]) -> Result<T>,
    ) -> Result<T> {
        let fill = |create: Create<'_>| {
            let files = names.into_iter().map(create).collect::<Result<Vec<_>>>()?;
            let mut files = <[PendingFile; N]>::try_from(files).expect("one for each name");
            let written = write(&mut files)?;
            files.into_iter().try_for_each(PendingFile::commit).map(|()| written)
        };
        if dir.is_dir() { fill(&|name| self.create(dir.join(name), replace)) } else { self.write_new_dir(dir, fill) }
    }

    /// Calls `fill` to write a set of files into `dir`, whose names `is_member` must accept. They take
    /// the place of all such files that are there, and no other file is touched.
    pub(crate) fn write_set<T>(
        &self,
        dir: &Path,
        is_member: fn(&str) -> bool,
        replace: bool,
        fill: impl FnOnce(Create<'_>) -> Result<T>,
    ) -> Result<T> {
        if !dir.is_dir() {
            return self.write_new_dir(dir, fill);
        }
        for old in members(dir, is_member).about(dir.display())? {
            let path = dir.join(old);
            self.group.admit(Destination::named(&path, &path, Holds::Other))?;
            if !replace {
                refuse_existing(&path)?;
            }
        }
        let anchor = dir.join(SET_ANCHOR);
        let admission = self.group.admit(Destination::named(dir, &anchor, Holds::Other))?;
        let mut staged = admission.stage(anchor, replace)?;
        staged.set = Some(is_member);
        self.fill_staged(dir, staged, admission, fill)
    }

    fn write_new_dir<T>(&self, dir: &Path, fill: impl FnOnce(Create<'_>) -> Result<T>) -> Result<T> {
        refuse_dash(dir)?;
        let path = match Target::of(dir.components().as_path()).about(dir.display())? {
            Target::Named(path) if !path.exists() => path,
            _ => {
                return Err(Error::Refused(format!(
                    "{}: this output is a directory, and that is a file",
                    dir.display()
                )));
            }
        };
        let admission = self.group.admit(Destination::named(dir, &path, Holds::Other))?;
        self.fill_staged(dir, admission.stage(path, false)?, admission, fill)
    }

    fn fill_staged<T>(
        &self,
        dir: &Path,
        mut staged: Staged,
        admission: Admission,
        fill: impl FnOnce(Create<'_>) -> Result<T>,
    ) -> Result<T> {
        staged.remove_leftovers();
        let temporary = staged.temporary()?;
        create_unfinished_dir(&temporary).about(dir.display())?;
        let filled = fill(&|name| PendingFile::in_directory(&self.group, &temporary.join(name), dir.join(name)))?;
        let _ = fs::File::open(temporary).and_then(|dir| dir.sync_all());
        self.group.add(staged, admission);
        Ok(filled)
    }
}
