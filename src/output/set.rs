//! Replacing a set of files in a directory that holds others too.

use std::fs;
use std::io;
use std::path::Path;

/// The names in `dir` that belong to the set, in order.
pub(super) fn members(dir: &Path, is_member: fn(&str) -> bool) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(dir)? {
        let entry = entry?;
        let is_file = !entry.file_type()?.is_dir();
        names.extend(entry.file_name().into_string().ok().filter(|name| is_file && is_member(name)));
    }
    names.sort();
    Ok(names)
}

/// Moves the whole set, or nothing.
fn move_all(from: &Path, to: &Path, is_member: fn(&str) -> bool) -> io::Result<()> {
    let names = members(from, is_member)?;
    names.iter().enumerate().try_for_each(|(done, name)| {
        fs::rename(from.join(name), to.join(name))
            .inspect_err(|_| names[..done].iter().for_each(|name| _ = fs::rename(to.join(name), from.join(name))))
    })
}

/// Moves the set in `dir` to the directory `old`, and the one in `new` into its place; or does nothing.
pub(super) fn exchange(new: &Path, dir: &Path, old: &Path, is_member: fn(&str) -> bool) -> io::Result<()> {
    fs::create_dir_all(old)?;
    move_all(dir, old, is_member)?;
    move_all(new, dir, is_member).inspect_err(|_| _ = move_all(old, dir, is_member))
}
