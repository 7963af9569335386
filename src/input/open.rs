//! Opening an input and finding the documents in it, through any layers of compression and archives.

use std::fs::{File, Metadata};
use std::io::{self, Cursor, Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::sync::Arc;

use super::archive::{self, Archive};
use super::chunks::{Whole, fill};
use super::codec::Codec;
use super::shares::Share;
use super::stream::Stream;
use super::transcode::Transcoder;
use super::{Input, Source, sniff};
use crate::error::{About, Error, Result};
use crate::resources::{Observer, Reservation, Resources};
use crate::sys::{Mapping, lock};

/// How much of a document is looked at to tell what it is.
pub(super) const HEAD: usize = 16 << 10;
/// A smaller file is read, which costs less than to map it.
const MAP_FROM: u64 = 64 << 10;
/// Compressions and archives around one another. An archive can be made to hold itself.
pub(super) const MAX_LAYERS: usize = 8;

/// The text of a document.
pub(crate) enum Content<'a, 'r> {
    /// From the given offset on.
    Whole(Whole<'a>, usize),
    Stream(Box<dyn Read + 'r>),
}

impl<'a: 'r, 'r> Content<'a, 'r> {
    /// The bytes of a whole input count as progress when they are read; those of a stream have.
    pub(crate) fn into_counted_reader(self, observer: &'r dyn Observer) -> Box<dyn Read + 'r> {
        match self {
            Self::Whole(..) => Box::new(Counted(self.into_reader(), observer)),
            Self::Stream(reader) => reader,
        }
    }

    pub(super) fn into_reader(self) -> Box<dyn Read + 'r> {
        match self {
            Self::Whole(whole, at) => Box::new(whole.reader(at)),
            Self::Stream(reader) => reader,
        }
    }
}

/// A document of an input.
pub(crate) struct Found<'a, 'r> {
    pub(crate) name: String,
    /// Its number among the documents of an archive.
    pub(crate) member: Option<u64>,
    /// The first bytes of the content.
    pub(crate) head: Vec<u8>,
    pub(crate) content: Content<'a, 'r>,
    pub(crate) file: Option<Arc<Unchanged>>,
    /// The input, if it can be read only once.
    pub(crate) stream: Option<Stream>,
    /// Whether the content is other than the bytes of the input.
    pub(crate) is_packed: bool,
}

/// Whoever has an input opened.
pub(crate) trait Host<'a> {
    fn document(&mut self, found: Found<'a, '_>) -> Result<()>;
    fn pass_over(&mut self, name: String, reason: &'static str) -> Result<()>;
    /// Waits until all that comes before in the inputs is done.
    fn wait_for_turn(&mut self) -> Result<()>;
}

/// Tells the observer of each byte that is read.
struct Counted<'r, R>(R, &'r dyn Observer);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|read| self.1.advance(*read as u64))
    }
}

impl<R: Seek> Seek for Counted<'_, R> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

struct Opener<'o, 'a> {
    host: &'o mut dyn Host<'a>,
    resources: &'a Resources,
    file: Option<Arc<Unchanged>>,
    stream: Option<Stream>,
    /// The documents so far, once an archive is entered.
    members: Option<u64>,
}

/// Hands each document in `input` to `host`. Returns a check that the input has stayed the same,
/// to be made once its last chunk is parsed.
pub(crate) fn open<'a>(
    input: &'a Input<'_>,
    resources: &'a Resources,
    host: &mut dyn Host<'a>,
) -> Result<Option<Arc<Unchanged>>> {
    let (name, observer) = (&input.name, &*resources.observer);
    let mut opener = Opener { host, resources, file: None, stream: None, members: None };
    let content = match &input.source {
        Source::Bytes(bytes) => Content::Whole(Whole::Slice(bytes), 0),
        Source::Reader(reader) => {
            let reader = lock(reader).take().ok_or_else(|| Error::Refused(format!("{name}: it was read already")))?;
            opener.read_once(reader)
        }
        Source::Path(path) => {
            let file = File::open(path).about(name)?;
            let before = file.metadata().about(name)?;
            // Not every file system can map; reading always works.
            let map = (before.is_file() && before.len() >= MAP_FROM).then(|| Mapping::new(&file).ok()).flatten();
            let map =
                if map.is_none() && input.share != Share::Whole { Some(Mapping::new(&file).about(name)?) } else { map };
            let map = map.map(Arc::new);
            if before.is_file() && before.len() > 0 {
                opener.file =
                    Some(Arc::new(Unchanged { name: name.clone(), path: path.clone(), before, map: map.clone() }));
            }
            match map {
                Some(map) => Content::Whole(Whole::Mapped(map.clone(), map.len()), 0),
                None if opener.file.is_none() => opener.read_once(Box::new(file)),
                None => Content::Stream(Box::new(Counted(file, observer))),
            }
        }
    };
    let opened = opener.unwrap(name, content, 0, false);
    if let (Err(_), Some(file)) = (&opened, &opener.file) {
        file.check()?;
    }
    opened?;
    if opener.members == Some(0) {
        return Err(Error::Refused(format!("{name}: the archive holds no RDF file")));
    }
    Ok(opener.file)
}

impl<'a> Opener<'_, 'a> {
    fn read_once(&mut self, reader: Box<dyn Read + Send>) -> Content<'a, 'a> {
        let stream = self.stream.insert(Stream::new(reader, self.resources.temp_dir_for(None)));
        Content::Stream(Box::new(Counted(stream.clone(), &*self.resources.observer)))
    }

    fn unwrap<'r>(&mut self, name: &str, content: Content<'a, 'r>, layers: usize, decoded: bool) -> Result<()>
    where
        'a: 'r,
    {
        if layers > MAX_LAYERS {
            return Err(Error::Refused(format!("{name}: more than {MAX_LAYERS} layers of compression and archives")));
        }
        let (head, content) = peek(content).about(name)?;
        if head.is_empty() && !decoded && sniff::is_named_as_packed(name) {
            return Err(io::Error::other("it is empty, which no compressed file or archive is")).about(name);
        }
        if let Some(codec) = Codec::of(&head) {
            let (threads, _loan) = self.borrow_for(codec, &head)?;
            let decoded = codec.decode(content.into_counted_reader(&*self.resources.observer), threads).about(name)?;
            return self.unwrap(name, Content::Stream(decoded), layers + 1, true);
        }
        match Archive::of(&head) {
            Some(kind) => self.archive(kind, name, content, layers),
            None => self.document(name, head, content, layers),
        }
    }

    /// Sets a decoder's threads and memory aside. Lanes share a part of the budget; one that finds
    /// it spent waits until its input is the first.
    fn borrow_for(&mut self, codec: Codec, head: &[u8]) -> Result<(usize, Reservation)> {
        let (loans, share) = (&self.resources.reservations, self.resources.workspace() / 4);
        let threads = codec.threads(self.resources.thread_count().div_ceil(loans.count() + 1), share);
        let bytes = codec.memory(head, threads);
        if let Some(loan) = loans.try_reserve(bytes, share) {
            return Ok((threads, loan));
        }
        self.host.wait_for_turn()?;
        Ok((threads, loans.reserve(bytes)))
    }

    fn archive<'r>(&mut self, kind: Archive, name: &str, content: Content<'a, 'r>, layers: usize) -> Result<()>
    where
        'a: 'r,
    {
        self.members.get_or_insert(0);
        let resources = self.resources;
        let content = if kind == Archive::Tar {
            Content::Stream(content.into_counted_reader(&*self.resources.observer))
        } else {
            content
        };
        let mut visit = |name: String, member: Option<&mut dyn Read>| match (sniff::judge_member_name(&name), member) {
            (Some(Err(reason)), _) => self.host.pass_over(name, reason),
            (_, None) => self.host.pass_over(name, "it is not a regular file"),
            (_, Some(member)) => self.unwrap(&name, Content::Stream(Box::new(member)), layers + 1, false),
        };
        match content {
            Content::Whole(whole, at) => {
                archive::read_zip(name, Counted(whole.reader(at), &*resources.observer), &mut visit)
            }
            Content::Stream(stream) if kind == Archive::Tar => archive::read_tar(name, stream, &mut visit),
            // A zip archive's table of contents is at its end.
            Content::Stream(mut stream) => {
                let mut copy = tempfile::spooled_tempfile_in(1 << 20, resources.temp_dir_for(None));
                io::copy(&mut stream, &mut copy).about(name)?;
                archive::read_zip(name, copy, &mut visit)
            }
        }
    }

    fn document<'r>(&mut self, name: &str, head: Vec<u8>, content: Content<'a, 'r>, layers: usize) -> Result<()>
    where
        'a: 'r,
    {
        let is_packed = layers > 0 || is_utf16(&head);
        let content = if is_utf16(&head) {
            Content::Stream(content.into_counted_reader(&*self.resources.observer))
        } else {
            content
        };
        let (head, content) = to_utf8(head, content).about(name)?;
        if self.members.is_some()
            && sniff::judge_member_name(name).is_none()
            && let Err(reason) = sniff::judge_member_content(&head)
        {
            return self.host.pass_over(name.to_owned(), reason);
        }
        let member = self.members;
        self.members = member.map(|count| count + 1);
        let (file, stream) = (self.file.clone(), self.stream.clone());
        self.host.document(Found { name: name.to_owned(), member, head, content, file, stream, is_packed })
    }
}

/// The first bytes of `content`, and all of it.
pub(super) fn peek<'a, 'r>(content: Content<'a, 'r>) -> io::Result<(Vec<u8>, Content<'a, 'r>)> {
    match content {
        Content::Whole(ref whole, start) => Ok((whole[start..whole.len().min(start + HEAD)].to_vec(), content)),
        Content::Stream(mut reader) => {
            let mut head = vec![0; HEAD];
            let length = fill(&mut reader, &mut head)?;
            head.truncate(length);
            Ok((head.clone(), Content::Stream(Box::new(Cursor::new(head).chain(reader)))))
        }
    }
}

pub(super) fn is_utf16(head: &[u8]) -> bool {
    matches!(head, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..])
}

/// Drops a byte order mark, and converts the UTF-16 that it announces.
pub(super) fn to_utf8<'a: 'r, 'r>(head: Vec<u8>, content: Content<'a, 'r>) -> io::Result<(Vec<u8>, Content<'a, 'r>)> {
    let Some((encoding, mark)) = encoding_rs::Encoding::for_bom(&head) else { return Ok((head, content)) };
    match content {
        Content::Whole(whole, start) if !is_utf16(&head) => peek(Content::Whole(whole, start + mark)),
        content => {
            let mut reader = content.into_reader();
            reader.read_exact(&mut [0; 3][..mark])?;
            peek(Content::Stream(if is_utf16(&head) { Box::new(Transcoder::new(reader, encoding)) } else { reader }))
        }
    }
}

/// A file as it was when it was opened.
pub(crate) struct Unchanged {
    name: String,
    path: PathBuf,
    before: Metadata,
    map: Option<Arc<Mapping>>,
}

impl Unchanged {
    /// Fails if the file was cut or written to while it was read.
    pub(crate) fn check(&self) -> Result<()> {
        // A file that was removed or replaced by another is still whole through our descriptor.
        let now = self.path.metadata().ok().filter(|now| now.ino() == self.before.ino());
        let differs =
            |now: Metadata| now.len() != self.before.len() || now.modified().ok() != self.before.modified().ok();
        if now.is_some_and(differs) || self.map.as_ref().is_some_and(|map| map.lost_pages()) {
            return Err(io::Error::other("the file shrank or changed while it was being read")).about(&self.name);
        }
        Ok(())
    }
}
