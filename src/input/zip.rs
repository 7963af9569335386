//! The members of a zip archive, one after another or by several threads at once.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Seek};
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use zip::ZipArchive;
use zip::result::ZipError;

use super::archive::{Member, Visit, Watched, link, link_target, normalised};
use super::codec::{Blamed, blame};
use super::data::{Data, DataReader};
use super::members::Offer;
use super::text::Content;
use super::zip_scan::scan_zip;
use crate::error::{About, Result};
use crate::sys::lock;

pub(super) fn is_zip(head: &[u8]) -> bool {
    // One that was meant to span several files, and needed only one, has a marker first.
    let head = head.strip_prefix(b"PK\x07\x08").or(head.strip_prefix(b"PK00")).unwrap_or(head);
    head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06")
}

fn describe(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(error) => blame("zip", error),
        ZipError::InvalidArchive(_) => blame("zip", io::Error::other(error.to_string())),
        _ => io::Error::other(error),
    }
}

fn open_archive<R: Read + Seek>(name: &str, file: R) -> Result<ZipArchive<R>> {
    let archive = ZipArchive::new(file).map_err(describe).about(name)?;
    if archive.has_duplicate_names() {
        return Err(io::Error::other("two members have the same name, so one would be lost")).about(name);
    }
    Ok(archive)
}

/// Returns the member's packed size.
fn visit_member<R: Read + Seek>(
    name: &str,
    archive: &mut ZipArchive<R>,
    index: usize,
    visit: Visit<'_, '_>,
) -> Result<u64> {
    const LONGEST_LINK: u64 = 4096;
    let entry = archive.by_index_data(index).map_err(describe).about(name)?;
    let (path, size, is_encrypted) = (normalised(entry.name_raw()), entry.compressed_size(), entry.encrypted());
    if entry.is_dir() {
        return Ok(size);
    }
    let mut target = Vec::new();
    let member = match archive.by_index(index) {
        Ok(member) if member.is_symlink() => {
            let read = Blamed(member, "zip").take(LONGEST_LINK).read_to_end(&mut target);
            read.map_or_else(Member::Broken, |_| Member::Link(None))
        }
        Ok(member) => {
            let mut content = Watched::new(Blamed(member, "zip"));
            visit(&path, Member::File(Content::Stream(Box::new(&mut content))))?;
            // The checksum is tested at the member's end.
            match (content.was_read && !content.has_failed).then(|| io::copy(&mut content, &mut io::sink())) {
                Some(Err(error)) => Member::Broken(error),
                _ => return Ok(size),
            }
        }
        Err(_) if is_encrypted => {
            Member::Locked(io::Error::other("it is encrypted; unpack it with its password first"))
        }
        Err(error @ (ZipError::Io(_) | ZipError::InvalidArchive(_))) => Member::Broken(describe(error)),
        Err(error) => Member::Locked(describe(error)),
    };
    let is_member =
        |path: &[u8]| [b"", &b"./"[..]].iter().any(|dot| archive.index_for_name_raw(&[dot, path].concat()).is_some());
    let member = if matches!(member, Member::Link(_)) { link(link_target(&path, &target), is_member) } else { member };
    visit(&path, member).map(|()| size)
}

/// If its table of contents is of no use, it `salvages` what it can before it fails.
pub(super) fn read_zip(name: &str, mut file: impl Read + Seek, salvages: bool, visit: Visit<'_, '_>) -> Result<()> {
    let error = match open_archive(name, &mut file) {
        Ok(mut archive) => {
            return (0..archive.len()).try_for_each(|index| visit_member(name, &mut archive, index, visit).map(drop));
        }
        Err(error) => error,
    };
    let is_told = salvages && file.rewind().is_ok() && scan_zip(BufReader::new(file), visit)?;
    if is_told { Ok(()) } else { Err(error) }
}

/// Documents are numbered through the archive, and only its content tells how many a member holds.
#[derive(Default)]
struct Numbering {
    /// For each member up to the first whose count is unknown, the documents up to its end.
    ends: Vec<u64>,
    /// The counts of later members.
    ahead: BTreeMap<usize, u64>,
}

/// An archive whose members are read at the same time. After the last comes one more turn, which ends it.
pub(crate) struct ZipMembers<'a> {
    pub(super) name: &'a str,
    archive: ZipArchive<DataReader<'a>>,
    taken: Mutex<u64>,
    /// Whether a member has. It is set before that member is counted.
    pub(super) has_failed: AtomicBool,
    numbering: Mutex<Numbering>,
}

impl<'a> ZipMembers<'a> {
    /// The first member is the caller's to read.
    pub(super) fn new(name: &'a str, data: &Data<'a>) -> Result<Self> {
        let archive = open_archive(name, data.reader(0))?;
        Ok(Self {
            name,
            archive,
            taken: Mutex::new(1),
            has_failed: AtomicBool::new(false),
            numbering: Mutex::default(),
        })
    }

    pub(crate) fn len(&self) -> u64 {
        self.archive.len() as u64
    }

    /// The next member, if `admits` its number.
    pub(crate) fn offer(&self, admits: impl Fn(u64) -> bool) -> Offer {
        let mut taken = lock(&self.taken);
        match *taken {
            next if next > self.len() => Offer::Done,
            next if !admits(next) => Offer::NotNow,
            next => {
                *taken += 1;
                Offer::Segment(next)
            }
        }
    }

    pub(super) fn visit(&self, index: usize, visit: Visit<'_, 'a>) -> Result<u64> {
        visit_member(self.name, &mut self.archive.clone(), index, visit)
    }

    /// Notes how many documents a member holds, unless that is known already.
    pub(super) fn count(&self, index: usize, documents: u64) {
        let Numbering { ends, ahead } = &mut *lock(&self.numbering);
        if index >= ends.len() {
            ahead.entry(index).or_insert(documents);
        }
        while let Some(documents) = ahead.remove(&ends.len()) {
            ends.push(ends.last().unwrap_or(&0) + documents);
        }
    }

    /// The documents before a member, once that is known.
    pub(super) fn before(&self, index: usize) -> Option<u64> {
        index.checked_sub(1).map_or(Some(0), |last| lock(&self.numbering).ends.get(last).copied())
    }
}
