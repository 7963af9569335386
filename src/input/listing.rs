//! The list of inputs, with directories replaced by their RDF files.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::codec::Codec;
use super::source::{FileInfo, Input};
use super::text::{Content, peek, to_utf8};
use super::unpack::MAX_LAYERS;
use super::{sniff, tar, zip};
use crate::error::{About, Error, Result};
use crate::output::is_work_dir;
use crate::rdf::format::Format;
use crate::resources::Resources;

/// Fewer files are not worth starting threads for.
const EXAMINED_IN_PARALLEL: usize = 512;

/// Each input is checked to exist, so that a mistyped last name does not cost the whole load.
pub(crate) fn list<'a>(
    inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
    resources: &Resources,
) -> Result<Vec<Input<'a>>> {
    let mut list = Vec::new();
    for mut input in inputs.into_iter().map(Into::into) {
        let found = input.as_path().map(Path::metadata).transpose().about(&input.name)?;
        match input.as_path() {
            Some(path) if found.as_ref().is_some_and(fs::Metadata::is_dir) => {
                let files = rdf_files(path, resources)?;
                if files.is_empty() {
                    return Err(Error::Refused(format!("{}: the directory holds no RDF file", input.name)));
                }
                list.extend(files);
            }
            _ => {
                input.file = found.as_ref().and_then(FileInfo::of);
                list.push(input);
            }
        }
    }
    Ok(list)
}

/// A path that is not entered, and why it is not read either, if that is known yet.
type Leaf = (PathBuf, Option<&'static str>);

/// The leaves at any depth, in the byte order of their names.
fn walk(root: &Path) -> Result<Vec<Leaf>> {
    let (mut leaves, mut seen) = (Vec::new(), HashSet::new());
    let mut waiting = vec![(root.to_owned(), false)];
    while let Some((path, is_known_as_file)) = waiting.pop() {
        let directory = (!is_known_as_file).then(|| path.metadata().ok()).flatten().filter(fs::Metadata::is_dir);
        let unwanted = match directory {
            None => None,
            Some(_) if is_work_dir(&path) => continue,
            Some(_) if path != root && sniff::is_hidden(&path.to_string_lossy()) => Some("it is hidden"),
            Some(found) if !seen.insert((found.dev(), found.ino())) => Some("it was read already"),
            Some(_) => {
                let child = |entry: io::Result<fs::DirEntry>| {
                    entry.map(|entry| (entry.path(), entry.file_type().is_ok_and(|kind| kind.is_file())))
                };
                let children = fs::read_dir(&path).and_then(|entries| entries.map(child).collect());
                let mut children: Vec<_> = children.about(path.display())?;
                children.sort_unstable_by(|a, b| b.0.as_os_str().cmp(a.0.as_os_str()));
                waiting.extend(children);
                continue;
            }
        };
        leaves.push((path, unwanted));
    }
    Ok(leaves)
}

/// Decides now, not when the file is read, so that only documents are numbered.
fn examine<'a>((path, unwanted): Leaf) -> Result<(Input<'a>, Option<&'static str>)> {
    let found = path.metadata();
    let mut input = Input::path(path);
    input.file = found.as_ref().ok().and_then(FileInfo::of);
    let unwanted = match (found, input.as_path()) {
        _ if unwanted.is_some() => unwanted,
        (Err(error), _) if Format::from_path(&input.name).is_some() => return Err(error).about(input.name),
        (Err(_), _) => Some("it is a broken link"),
        (Ok(found), Some(path)) if found.is_file() => reason_to_pass_over(path, &input.name).about(&input.name)?,
        (Ok(_), _) => Some("it is not a regular file"),
    };
    Ok((input, unwanted))
}

/// The observer hears of the other files.
fn rdf_files<'a>(root: &Path, resources: &Resources) -> Result<Vec<Input<'a>>> {
    let leaves = walk(root)?;
    let examined: Vec<_> = if leaves.len() < EXAMINED_IN_PARALLEL {
        leaves.into_iter().map(examine).collect()
    } else {
        resources.pool()?.install(|| leaves.into_par_iter().map(examine).collect())
    };
    let mut files = Vec::with_capacity(examined.len());
    for examined in examined {
        match examined? {
            (input, Some(reason)) => resources.observer.passed_over(&input.name, reason),
            (input, None) => files.push(input),
        }
    }
    Ok(files)
}

fn reason_to_pass_over(path: &Path, name: &str) -> io::Result<Option<&'static str>> {
    if let Some(verdict) = sniff::judge_member_name(name) {
        return Ok(verdict.err());
    }
    let (mut head, mut content) = peek(Content::Stream(Box::new(File::open(path)?)))?;
    for _ in 0..MAX_LAYERS {
        let Some(codec) = Codec::of(&head) else { break };
        (head, content) = peek(Content::Stream(codec.decode(content.into_reader(), 1)?))?;
    }
    if zip::is_zip(&head) || tar::is_tar(&head) {
        return Ok(None);
    }
    Ok(sniff::judge_member_content(&to_utf8(head, content)?.0).err())
}
