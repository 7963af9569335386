//! Finding the documents in an input, through any layers of compression and archives.

use std::io::{self, BufReader};
use std::sync::Arc;

use super::codec::Codec;
use super::data::Data;
use super::members::{LineSegments, decode_in_order};
use super::open::Opened;
use super::sniff;
use super::source::Share;
use super::stream::Stream;
use super::tar::{is_tar, read_tar};
use super::text::{Content, Counted, evident_encoding, is_utf16, peek, to_utf8};
use super::unchanged::Unchanged;
use super::zip::{ZipMembers, is_zip, read_zip};
use crate::error::{About, Error, Result};
use crate::rdf::format::Format;
use crate::resources::{Reservation, Resources};

/// Compressions and archives around one another. An archive can be made to hold itself.
pub(super) const MAX_LAYERS: usize = 8;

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
    /// Whether it had one, or was seen to be UTF-16. The content is then UTF-8, whatever it says.
    pub(crate) has_byte_order_mark: bool,
}

/// Whoever has an input unpacked.
pub(crate) trait Host<'a> {
    fn document(&mut self, found: Found<'a, '_>) -> Result<()>;

    fn pass_over(&mut self, name: String, reason: &'static str) -> Result<()>;

    /// Waits until `is_ready`, which is told whether all that comes before in the inputs is done.
    fn wait_until(&mut self, is_ready: &mut dyn FnMut(bool) -> bool) -> Result<()>;

    /// Tells the hosts of other members that what they wait for may have come.
    fn wake_others(&mut self) {}

    /// Sets a decoder's memory aside. Decoders share a part of the budget; one that finds it
    /// spent waits for room, or until it is the first.
    fn reserve(&mut self, bytes: usize, resources: &Resources) -> Result<Reservation> {
        let mut reservation = None;
        self.wait_until(&mut |is_first| {
            let limit = if is_first { usize::MAX } else { resources.decoder_memory() };
            reservation = resources.reservations.try_reserve(bytes, limit);
            reservation.is_some()
        })?;
        Ok(reservation.expect("what was waited for"))
    }
}

/// How the content at hand was reached.
#[derive(Clone, Copy, Default)]
struct Depth {
    layers: usize,
    is_decoded: bool,
    archives: usize,
}

struct Unpacker<'u, 'a> {
    host: &'u mut dyn Host<'a>,
    resources: &'a Resources,
    file: Option<Arc<Unchanged>>,
    stream: Option<Stream>,
    /// The documents so far, once an archive is entered.
    members: Option<u64>,
    /// Set if all this is one member of an archive whose others are read elsewhere.
    within: Option<(&'u ZipMembers<'a>, usize)>,
}

fn holds_no_rdf(name: &str) -> Error {
    Error::Refused(format!("{name}: the archive holds no RDF file"))
}

/// Hands each document in `opened` to `host`, in order.
pub(crate) fn unpack<'a>(opened: Opened<'a>, resources: &'a Resources, host: &mut dyn Host<'a>) -> Result<()> {
    let Opened { name, head, content, data, file, stream } = opened;
    let mut unpacker = Unpacker { host, resources, file, stream, members: None, within: None };
    unpacker.layer(name, head, content, data, Depth::default())?;
    if unpacker.members == Some(0) { Err(holds_no_rdf(name)) } else { Ok(()) }
}

/// The same for one member of an archive, or for its end.
pub(crate) fn unpack_member<'a>(
    zip: &ZipMembers<'a>,
    index: u64,
    file: Option<Arc<Unchanged>>,
    resources: &'a Resources,
    host: &mut dyn Host<'a>,
) -> Result<()> {
    let within = Some((zip, index as usize));
    let mut unpacker = Unpacker { host, resources, file, stream: None, members: Some(0), within };
    if index == zip.len() {
        return if unpacker.documents_elsewhere()? == 0 { Err(holds_no_rdf(zip.name)) } else { Ok(()) };
    }
    let size = zip.visit(index as usize, &mut |name, member| unpacker.member(name, member, Depth::default()))?;
    resources.observer.advance(size);
    zip.count(index as usize, unpacker.members.unwrap_or(0));
    unpacker.host.wake_others();
    Ok(())
}

impl<'a> Opened<'a> {
    /// Its members, if it is a zip archive that several threads can read.
    pub(crate) fn zip_members(&self) -> Result<Option<ZipMembers<'a>>> {
        self.data.as_ref().filter(|_| is_zip(&self.head)).map(|data| ZipMembers::new(self.name, data)).transpose()
    }

    /// The segments of its `share`, if it is compressed lines that can be read from the middle.
    /// `given` is the syntax that the user has named.
    pub(crate) fn line_segments(
        &self,
        share: &Share,
        given: Option<Format>,
        resources: &Resources,
        host: &mut dyn Host<'a>,
    ) -> Result<Option<LineSegments<'a>>> {
        let (Some(data), Some(codec)) = (&self.data, Codec::of(&self.head)) else { return Ok(None) };
        // It has threads of its own.
        if codec == Codec::Bzip2 && *share == Share::Whole {
            return Ok(None);
        }
        let _reservation = host.reserve(codec.memory(&self.head, 1), resources)?;
        let Some(format) = sniff::line_format(self.name, data, given) else { return Ok(None) };
        LineSegments::new(codec, data, format, share).about(self.name)
    }
}

impl<'a> Unpacker<'_, 'a> {
    fn unwrap<'r>(&mut self, name: &str, content: Content<'a, 'r>, depth: Depth) -> Result<()>
    where
        'a: 'r,
    {
        if depth.layers > MAX_LAYERS {
            return Err(Error::Refused(format!("{name}: more than {MAX_LAYERS} layers of compression and archives")));
        }
        let (head, content) = peek(content).about(name)?;
        self.layer(name, head, content, None, depth)
    }

    /// `data` is the same as `content`, if that can be read at any place.
    fn layer<'r>(
        &mut self,
        name: &str,
        head: Vec<u8>,
        content: Content<'a, 'r>,
        data: Option<Data<'a>>,
        depth: Depth,
    ) -> Result<()>
    where
        'a: 'r,
    {
        let (resources, observer) = (self.resources, &*self.resources.observer);
        if head.is_empty() && !depth.is_decoded && sniff::is_named_as_packed(name) {
            return Err(io::Error::other("it is empty, which no compressed file or archive is")).about(name);
        }
        if let Some(codec) = Codec::of(&head) {
            let available = resources.threads_per_decoder();
            let threads = codec.threads(available, resources.decoder_memory());
            let _reservation = self.host.reserve(codec.memory(&head, threads), resources)?;
            let depth = Depth { layers: depth.layers + 1, is_decoded: true, ..depth };
            let mut read = |text: Box<dyn io::Read + '_>| self.unwrap(name, Content::Stream(text), depth);
            return match data.and_then(|data| decode_in_order(codec, &data, available, resources, &mut read)) {
                Some(outcome) => outcome,
                None => read(codec.decode(content.into_counted_reader(observer), threads).about(name)?),
            };
        }
        if !is_zip(&head) && !is_tar(&head) {
            return self.document(name, head, content, depth);
        }
        self.members.get_or_insert(0);
        let visit = &mut |name, member: Option<Content<'a, '_>>| self.member(name, member, depth);
        match (content, data) {
            (content, _) if !is_zip(&head) => read_tar(name, content, observer, visit),
            (_, Some(data)) => read_zip(name, Counted(data.reader(0), observer), visit),
            (Content::Whole(whole, 0), None) => read_zip(name, Counted(whole.reader(0), observer), visit),
            // Its table of contents is at its end.
            (content, None) => {
                let mut copy = tempfile::spooled_tempfile_in(1 << 20, resources.temp_dir_for(None));
                io::copy(&mut content.into_counted_reader(observer), &mut copy).about(name)?;
                read_zip(name, BufReader::new(copy), visit)
            }
        }
    }

    /// `depth` is that of its archive.
    fn member(&mut self, name: String, content: Option<Content<'a, '_>>, depth: Depth) -> Result<()> {
        let depth = Depth { layers: depth.layers + 1, is_decoded: false, archives: depth.archives + 1 };
        match (sniff::judge_member_name(&name), content) {
            (Some(Err(reason)), _) => self.host.pass_over(name, reason),
            (_, None) => self.host.pass_over(name, "it is not a regular file"),
            (_, Some(content)) => self.unwrap(&name, content, depth),
        }
    }

    /// The documents in the earlier members that other threads read.
    fn documents_elsewhere(&mut self) -> Result<u64> {
        let Some((zip, index)) = self.within else { return Ok(0) };
        self.host.wait_until(&mut |_| zip.before(index).is_some())?;
        Ok(zip.before(index).expect("what was waited for"))
    }

    fn document<'r>(&mut self, name: &str, head: Vec<u8>, content: Content<'a, 'r>, depth: Depth) -> Result<()>
    where
        'a: 'r,
    {
        let is_packed = depth.layers > 0 || is_utf16(&head);
        let has_byte_order_mark = evident_encoding(&head).is_some();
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
        // The members after this one need not wait until it is read.
        if let Some((zip, index)) = self.within.filter(|_| depth.archives == 1) {
            zip.count(index, 1);
            self.host.wake_others();
        }
        let elsewhere = self.documents_elsewhere()?;
        let member = self.members.map(|before| elsewhere + before);
        self.members = self.members.map(|count| count + 1);
        let (file, stream) = (self.file.clone(), self.stream.clone());
        self.host.document(Found {
            name: name.to_owned(),
            member,
            head,
            content,
            file,
            stream,
            is_packed,
            has_byte_order_mark,
        })
    }
}
