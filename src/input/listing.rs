//! The list of inputs, with directories replaced by their RDF files.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::names::{self, Says};
use super::open::open;
use super::sniff::Wishes;
use super::source::{FileInfo, Input};
use super::unpack::{Found, Host, MISNAMED, NOT_REGULAR, unpack_as};
use crate::error::{About, Ending, Error, KEEP_GOING, Result};
use crate::output::is_work_dir;
use crate::resources::Resources;

/// Fewer files are not worth starting threads for.
const EXAMINED_IN_PARALLEL: usize = 512;

const READ_ALREADY: &str = "it is read under another name";

/// Each input is checked to exist, so that a mistyped last name does not cost the whole load.
pub(crate) fn list<'a>(
    inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
    wishes: Wishes,
    resources: &Resources,
) -> Result<Vec<Input<'a>>> {
    let mut list = Vec::new();
    for mut input in inputs.into_iter().map(Into::into) {
        let found = input.as_path().map(Path::metadata).transpose().about(&input.name)?;
        input.file = found.as_ref().and_then(FileInfo::of);
        let Some(folder) = input.as_path().filter(|_| found.is_some_and(|found| found.is_dir())) else {
            list.push(input);
            continue;
        };
        let files = rdf_files(folder, wishes, resources)?;
        if files.is_empty() {
            if !wishes.keeps_going {
                return Err(Error::refused(format!("{}: the directory", input.name), Ending::NO_RDF));
            }
            input.obstacle = Some("the directory holds no RDF file".to_owned());
            list.push(input);
        }
        list.extend(files);
    }
    Ok(list)
}

enum Verdict {
    Read,
    PassOver(&'static str),
    Fail(io::Error),
}

/// A path that is not entered, and its verdict if that is known yet.
type Leaf = (PathBuf, Option<Verdict>);

/// Whether `link` leads to a place that a walk from `root` comes to without it.
fn leads_within(link: &Path, root: &Path) -> bool {
    let (Ok(target), Ok(root)) = (link.canonicalize(), root.canonicalize()) else { return false };
    target.strip_prefix(root).is_ok_and(|inner| !names::is_hidden(&inner.to_string_lossy()))
}

/// The leaves at any depth, in the byte order of their names.
fn walk(root: &Path) -> Vec<Leaf> {
    let (mut leaves, mut seen) = (Vec::new(), HashSet::new());
    let mut waiting = vec![(root.to_owned(), false)];
    while let Some((path, is_known_as_file)) = waiting.pop() {
        let directory = (!is_known_as_file).then(|| path.metadata().ok()).flatten().filter(fs::Metadata::is_dir);
        let is_hidden = || path.file_name().is_some_and(|name| names::is_hidden(&name.to_string_lossy()));
        let verdict = match directory {
            None => None,
            Some(_) if is_work_dir(&path) => continue,
            Some(_) if path != root && is_hidden() => Some(Verdict::PassOver(names::HIDDEN)),
            // The folder is read under its own name, which its documents may take their bases from.
            Some(_) if path != root && path.is_symlink() && leads_within(&path, root) => {
                Some(Verdict::PassOver(READ_ALREADY))
            }
            Some(found) if !seen.insert((found.dev(), found.ino())) => Some(Verdict::PassOver(READ_ALREADY)),
            Some(_) => {
                let child = |entry: io::Result<fs::DirEntry>| {
                    entry.map(|entry| (entry.path(), entry.file_type().is_ok_and(|kind| kind.is_file())))
                };
                match fs::read_dir(&path).and_then(|entries| entries.map(child).collect::<io::Result<Vec<_>>>()) {
                    Ok(mut children) => {
                        children.sort_unstable_by(|a, b| b.0.as_os_str().cmp(a.0.as_os_str()));
                        waiting.extend(children);
                        continue;
                    }
                    Err(error) => Some(Verdict::Fail(error)),
                }
            }
        };
        leaves.push((path, verdict));
    }
    leaves
}

/// Stops at the first document, and keeps the last reason that it has heard.
struct Probe(&'static str);

impl<'a> Host<'a> for Probe {
    fn document(&mut self, _: Found<'a, '_>) -> Result<()> {
        Err(Error::Refused(String::new()))
    }

    fn pass_over(&mut self, _: String, reason: &'static str) -> Result<()> {
        self.0 = reason;
        Ok(())
    }

    fn wait_until(&mut self, is_ready: &mut dyn FnMut(bool) -> bool) -> Result<()> {
        assert!(is_ready(true), "nothing comes before it");
        Ok(())
    }
}

/// A file that is damaged is read, so that its error comes in its turn.
fn judge_content(input: &Input<'_>, wishes: Wishes, resources: &Resources) -> Verdict {
    let (mut probe, wishes) = (Probe(""), Wishes { keeps_going: false, ..wishes });
    match open(input, resources)
        .and_then(|opened| unpack_as(opened, Some(Says::Nothing), wishes, resources, &mut probe))
    {
        Ok(true) => Verdict::PassOver("it is an archive without RDF"),
        Ok(false) => Verdict::PassOver(probe.0),
        Err(Error::Io { file, source }) if source.kind() == MISNAMED && file == input.name => Verdict::Fail(source),
        Err(_) => Verdict::Read,
    }
}

/// Decides now, not when the file is read, so that only documents are numbered.
fn examine<'a>((path, verdict): Leaf, root: &Path, wishes: Wishes, resources: &Resources) -> (Input<'a>, Verdict) {
    let (found, says) = (path.metadata(), names::says(&path.file_name().unwrap_or_default().to_string_lossy()));
    let mut input = Input::path(path);
    input.file = found.as_ref().ok().and_then(FileInfo::of);
    input.folder_length = Some(root.as_os_str().len());
    let verdict = verdict.unwrap_or_else(|| match (says, found.map(|found| found.is_file())) {
        (Says::SomethingElse(reason), _) => Verdict::PassOver(reason),
        (Says::Rdf, Ok(true)) => Verdict::Read,
        (Says::Rdf, Ok(false)) => Verdict::Fail(io::Error::other(NOT_REGULAR)),
        (Says::Rdf, Err(error)) => Verdict::Fail(error),
        (Says::Nothing, Ok(true)) => judge_content(&input, wishes, resources),
        (Says::Nothing, Ok(false)) => Verdict::PassOver(NOT_REGULAR),
        (Says::Nothing, Err(_)) => Verdict::PassOver("it is a broken link"),
    });
    (input, verdict)
}

/// The observer hears of the other files.
fn rdf_files<'a>(root: &Path, wishes: Wishes, resources: &Resources) -> Result<Vec<Input<'a>>> {
    let (leaves, alone) = (walk(root), resources.clone().threads(1).unobserved());
    let examine = |leaf| examine(leaf, root, wishes, &alone);
    let examined: Vec<_> = if leaves.len() < EXAMINED_IN_PARALLEL {
        leaves.into_iter().map(examine).collect()
    } else {
        resources.pool()?.install(|| leaves.into_par_iter().map(examine).collect())
    };
    let mut files = Vec::with_capacity(examined.len());
    for (mut input, verdict) in examined {
        match verdict {
            Verdict::Read => files.push(input),
            Verdict::PassOver(reason) => resources.observer.passed_over(&input.name, reason),
            Verdict::Fail(error) if wishes.keeps_going => {
                input.obstacle = Some(error.to_string());
                files.push(input);
            }
            Verdict::Fail(error) => {
                return Err(io::Error::new(error.kind(), format!("{error}; {KEEP_GOING}"))).about(input.name);
            }
        }
    }
    Ok(files)
}
