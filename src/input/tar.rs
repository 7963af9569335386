//! The members of a tar archive. Nothing is extracted to a path that an archive names.

use std::io::{self, BufReader, Read};

use super::codec::{Blamed, blame};
use super::text::{Content, Tally, Whole};
use crate::error::{About, Result};
use crate::resources::Observer;

const BLOCK: u64 = 512;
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

/// Gets each member's name, and its content unless it is a link or a device.
pub(super) type Visit<'v, 'a> = &'v mut dyn FnMut(String, Option<Content<'a, '_>>) -> Result<()>;

pub(super) fn member_name(archive: &str, raw: &[u8]) -> String {
    let name = String::from_utf8_lossy(raw).replace(char::is_control, "\u{FFFD}");
    format!("{archive}/{}", name.trim_start_matches("./"))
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

/// Returns where the last member ends. `whole` is the archive, if it is in place.
fn visit_all<'a, R: Read>(
    name: &str,
    entries: io::Result<tar::Entries<'_, R>>,
    whole: Option<(&Whole<'a>, &dyn Observer)>,
    visit: Visit<'_, 'a>,
) -> Result<u64> {
    let mut end = 0;
    for entry in entries.about(name)? {
        let entry = entry.map_err(|error| blame("tar", error)).about(name)?;
        let (path, kind, size) = (member_name(name, &entry.path_bytes()), entry.header().entry_type(), entry.size());
        let (start, before) = (entry.raw_file_position(), end);
        end = start.saturating_add(if kind.is_gnu_sparse() { 0 } else { size });
        let is_plain = kind.is_file() || kind.is_contiguous();
        let in_place = whole.filter(|_| is_plain && size >= IN_PLACE_FROM);
        let in_place = in_place.and_then(|(whole, _)| whole.up_to(usize::try_from(end).ok()?));
        if let Some((_, observer)) = whole {
            // What is read in place counts as progress then.
            observer.advance(if in_place.is_some() { start } else { end }.saturating_sub(before));
        }
        if let Some(member) = in_place {
            visit(path, Some(Content::Whole(member, start as usize)))?;
        } else if is_plain || kind.is_gnu_sparse() {
            visit(path, Some(Content::Stream(Box::new(Blamed(Exact(entry, size), "tar")))))?;
        } else if !kind.is_dir() && !kind.is_pax_global_extensions() {
            visit(path, None)?;
        }
    }
    Ok(end)
}

pub(super) fn read_tar<'a>(
    name: &str,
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
    let (end, length) = match content {
        Content::Whole(whole, 0) => {
            let mut archive = reading_on(whole.clone().reader(0));
            (visit_all(name, archive.entries_with_seek(), Some((&whole, observer)), visit)?, whole.len() as u64)
        }
        content => {
            let mut archive = reading_on(Tally(BufReader::new(content.into_counted_reader(observer)), 0));
            (visit_all(name, archive.entries(), None, visit)?, archive.into_inner().1)
        }
    };
    if length < end.saturating_add(BLOCK) {
        return Err(blame("tar", io::Error::other("its end marker is missing"))).about(name);
    }
    Ok(())
}
