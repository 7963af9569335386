//! The members of a tar archive.

use std::io::{self, BufReader, Read};

use super::archive::{Member, Paths, Visit, Watched, link, link_target, normalised};
use super::codec::{Blamed, blame};
use super::sparse::Sparseness;
use super::text::{Content, Tally, Whole};
use crate::error::{About, Result};
use crate::resources::Observer;

const BLOCK: u64 = 512;
/// The types of GNU tar for a volume label, a listing of a directory, and the rest of a member of another volume.
const LABEL: u8 = b'V';
const LISTING: u8 = b'D';
const CONTINUED: u8 = b'M';
/// A smaller member is copied, which costs less than to release its pages one member at a time.
const IN_PLACE_FROM: u64 = 1 << 20;

pub(super) fn is_tar(head: &[u8]) -> bool {
    let Some(block) = head.get(..BLOCK as usize).filter(|block| block.contains(&0)) else { return false };
    // The oldest tar format has no magic, but every one has this checksum.
    let sum = block[..148].iter().chain(&[b' '; 8]).chain(&block[156..]).map(|byte| u32::from(*byte)).sum();
    block[257..].starts_with(b"ustar\0")
        || block[257..].starts_with(b"ustar  \0")
        || tar::Header::from_byte_slice(block).cksum().ok() == Some(sum)
}

/// A member whose early end is an error.
struct Exact<R>(R, u64);

impl<R: Read> Read for Exact<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(buffer)?;
        self.1 = self.1.saturating_sub(read as u64);
        if read == 0 && self.1 > 0 && !buffer.is_empty() { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(read) }
    }
}

/// Returns where the last member ends, unless the archive has failed within a member and `visit` has let that pass.
/// `whole` is the archive if it is in place.
fn visit_all<'a, R: Read>(
    name: &str,
    entries: io::Result<tar::Entries<'_, R>>,
    whole: Option<(&Whole<'a>, &dyn Observer)>,
    visit: Visit<'_, 'a>,
) -> Result<Option<u64>> {
    let (mut end, mut paths, mut links) = (0, Paths::default(), Vec::new());
    for entry in entries.about(name)? {
        let mut entry = entry.map_err(|error| blame("tar", error)).about(name)?;
        let (kind, size, start, before) = (entry.header().entry_type(), entry.size(), entry.raw_file_position(), end);
        end = start.saturating_add(if kind.is_gnu_sparse() { 0 } else { size });
        let is_no_member =
            kind.is_dir() || kind.is_pax_global_extensions() || matches!(kind.as_byte(), LABEL | LISTING);
        let sparseness = if is_no_member { Ok(Sparseness::default()) } else { Sparseness::of(&mut entry) };
        let sparseness = sparseness.map_err(|error| blame("tar", error)).about(name)?;
        let path = normalised(sparseness.name.as_deref().unwrap_or(&entry.path_bytes()));
        let target = entry.link_name_bytes().unwrap_or_default().into_owned();
        let is_plain = (kind.is_file() || kind.is_contiguous()) && sparseness.size.is_none();
        let in_place = whole
            .filter(|_| is_plain && size >= IN_PLACE_FROM)
            .and_then(|(whole, _)| Some(Content::Whole(whole.up_to(usize::try_from(end).ok()?)?, start as usize)));
        if let Some((_, observer)) = whole {
            // What is read in place counts as progress then.
            observer.advance(if in_place.is_some() { start } else { end }.saturating_sub(before));
        }
        // GNU tar stores a file that is named to it twice as a link to itself.
        if is_no_member
            || entry.path_bytes().ends_with(b"/") && size == 0
            || kind.is_hard_link() && normalised(&target) == path
        {
            continue;
        }
        if let Some(refused) = paths.add(&path) {
            visit(&path, refused)?;
            continue;
        }
        if kind.is_hard_link() || kind.is_symlink() {
            links.push((if kind.is_symlink() { link_target(&path, &target) } else { normalised(&target) }, path));
            continue;
        }
        let mut data = Watched::new(Blamed(Exact(entry, size), "tar"));
        let member = match in_place {
            Some(content) => Member::File(content),
            None if is_plain || kind.is_gnu_sparse() => Member::File(Content::Stream(Box::new(&mut data))),
            None if sparseness.size.is_some() => sparseness
                .fill(&mut data)
                .map_or_else(Member::Broken, |filled| Member::File(Content::Stream(Box::new(filled)))),
            None if kind.as_byte() == CONTINUED => Member::Broken(io::Error::other("it begins in another volume")),
            None => Member::Special,
        };
        visit(&path, member)?;
        if data.has_failed {
            return Ok(None);
        }
    }
    // A link may come before its target.
    links.into_iter().try_for_each(|(target, path)| visit(&path, link(target, |path| paths.has(path))))?;
    Ok(Some(end))
}

pub(super) fn read_tar<'a>(
    name: &str,
    head: &[u8],
    content: Content<'a, '_>,
    observer: &dyn Observer,
    visit: Visit<'_, 'a>,
) -> Result<()> {
    // Read on after an end marker: archives may be joined, and a checksum may follow.
    fn reading_on<R: Read>(reader: R) -> tar::Archive<R> {
        let mut archive = tar::Archive::new(reader);
        archive.set_ignore_zeros(true);
        archive
    }
    // A label leaves its size blank, which the tar crate refuses.
    let origin = if head[156] == LABEL && head[124] == 0 { BLOCK } else { 0 };
    let (end, length) = match content {
        Content::Whole(whole, 0) if origin == 0 => {
            let mut archive = reading_on(whole.clone().reader(0));
            (visit_all(name, archive.entries_with_seek(), Some((&whole, observer)), visit)?, whole.len() as u64)
        }
        content => {
            let mut reader = BufReader::new(content.into_counted_reader(observer));
            reader.read_exact(&mut [0; BLOCK as usize][..origin as usize]).about(name)?;
            let mut archive = reading_on(Tally(reader, 0));
            (visit_all(name, archive.entries(), None, visit)?, archive.into_inner().1)
        }
    };
    if end.is_some_and(|end| length < end.saturating_add(BLOCK)) {
        return Err(blame("tar", io::Error::other("its end marker is missing"))).about(name);
    }
    Ok(())
}
