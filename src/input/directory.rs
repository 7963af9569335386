//! The RDF files of a directory.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::archive::Archive;
use super::codec::Codec;
use super::open::{Content, MAX_LAYERS, peek, to_utf8};
use super::sniff;
use crate::error::{About, Result};
use crate::output::is_work_dir;
use crate::rdf::format::Format;
use crate::resources::Observer;

/// The files at any depth, in the byte order of their names. `observer` hears of the others.
pub(super) fn rdf_files(root: &Path, observer: &dyn Observer) -> Result<Vec<PathBuf>> {
    let (mut files, mut seen, mut waiting) = (Vec::new(), HashSet::new(), vec![root.to_owned()]);
    while let Some(path) = waiting.pop() {
        let name = path.display().to_string();
        let unwanted = match path.metadata() {
            Err(error) if Format::from_path(&name).is_some() => return Err(error).about(name),
            Err(_) => Some("it is a broken link"),
            Ok(entry) if entry.is_dir() && is_work_dir(&path) => continue,
            Ok(entry) if entry.is_dir() && path != root && sniff::is_hidden(&name) => Some("it is hidden"),
            Ok(entry) if entry.is_dir() && !seen.insert((entry.dev(), entry.ino())) => Some("it was read already"),
            Ok(entry) if entry.is_dir() => {
                let entries = fs::read_dir(&path).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
                let mut children: Vec<_> = entries.about(&name)?;
                children.sort_by(|a, b| b.cmp(a));
                waiting.extend(children);
                continue;
            }
            Ok(entry) if !entry.is_file() => Some("it is not a regular file"),
            Ok(_) => reason_to_pass_over(&path, &name).about(&name)?,
        };
        match unwanted {
            Some(reason) => observer.passed_over(&name, reason),
            None => files.push(path),
        }
    }
    Ok(files)
}

/// Decides now, not when the file is read, so that only documents are numbered.
fn reason_to_pass_over(path: &Path, name: &str) -> std::io::Result<Option<&'static str>> {
    if let Some(verdict) = sniff::judge_member_name(name) {
        return Ok(verdict.err());
    }
    let (mut head, mut content) = peek(Content::Stream(Box::new(File::open(path)?) as Box<dyn Read>))?;
    for _ in 0..MAX_LAYERS {
        let Some(codec) = Codec::of(&head) else { break };
        (head, content) = peek(Content::Stream(codec.decode(content.into_reader(), 1)?))?;
    }
    if Archive::of(&head).is_some() {
        return Ok(None);
    }
    Ok(sniff::judge_member_content(&to_utf8(head, content)?.0).err())
}
