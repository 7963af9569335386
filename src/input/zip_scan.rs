//! The members of a zip archive whose table of contents is lost, from their own headers.

use std::io::{self, BufRead, Read, Seek};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;

use super::archive::{Member, Paths, Visit, Watched, normalised};
use super::codec::Blamed;
use super::text::Content;
use crate::error::Result;

/// Returns whether the member was whole. If it is not, `visit` has heard why.
fn visit_whole(path: &[u8], content: impl Read, paths: &mut Paths, visit: Visit<'_, '_>) -> Result<bool> {
    let (mut content, is_folder, path) = (Watched::new(Blamed(content, "zip")), path.ends_with(b"/"), normalised(path));
    if !is_folder {
        visit(&path, paths.add(&path).unwrap_or(Member::File(Content::Stream(Box::new(&mut content)))))?;
    }
    if content.has_failed {
        return Ok(false);
    }
    match io::copy(&mut content, &mut io::sink()) {
        Ok(_) => Ok(true),
        Err(error) => visit(&path, Member::Broken(error)).map(|()| false),
    }
}

/// The path of a member in deflate whose checksum and sizes follow its data. Any other is left unread.
fn header_without_size(file: &mut (impl BufRead + Seek)) -> io::Result<Option<Vec<u8>>> {
    const FLAGS: u16 = 0b1001;
    const SIZE_FOLLOWS_AND_NOT_ENCRYPTED: u16 = 0b1000;
    const DEFLATE: u16 = 8;
    let mut header = [0; 30];
    file.read_exact(&mut header)?;
    let field = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
    if !header.starts_with(b"PK\x03\x04") || field(6) & FLAGS != SIZE_FOLLOWS_AND_NOT_ENCRYPTED || field(8) != DEFLATE {
        return file.seek_relative(-30).map(|()| None);
    }
    let mut path = vec![0; field(26).into()];
    file.read_exact(&mut path)?;
    file.seek_relative(field(28).into()).map(|()| Some(path))
}

/// Passes what follows such a member: perhaps a signature, the checksum, and two sizes of four or eight bytes.
fn pass_descriptor(file: &mut (impl BufRead + Seek), checksum: u32) -> io::Result<bool> {
    let mut bytes = Vec::new();
    file.take(28).read_to_end(&mut bytes)?;
    let rest = bytes.strip_prefix(b"PK\x07\x08").unwrap_or(&bytes);
    let next = [12, 20].into_iter().filter_map(|at| rest.get(at..)).find(|next| next.starts_with(b"PK\x03\x04"));
    let Some(next) = next.filter(|_| rest.starts_with(&checksum.to_le_bytes())) else { return Ok(false) };
    file.seek_relative(-(next.len() as i64)).map(|()| true)
}

/// Goes as far as it can. Returns whether that is a member of whose fault `visit` has heard.
pub(super) fn scan_zip(mut file: impl BufRead + Seek, visit: Visit<'_, '_>) -> Result<bool> {
    let mut paths = Paths::default();
    while let Ok(header) = header_without_size(&mut file) {
        if let Some(path) = header {
            let mut content = CrcReader::new(DeflateDecoder::new(&mut file));
            if !visit_whole(&path, &mut content, &mut paths, visit)? {
                return Ok(true);
            }
            let checksum = content.crc().sum();
            if !pass_descriptor(&mut file, checksum).unwrap_or(false) {
                break;
            }
        } else {
            let Ok(Some(member)) = zip::read::read_zipfile_from_stream(&mut file) else { break };
            let path = member.name_raw().to_owned();
            if !visit_whole(&path, member, &mut paths, visit)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
