//! Finding the documents in an input, through any layers of compression and archives.

use std::io::{self, BufReader};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::archive::Member;
use super::codec::Codec;
use super::data::Data;
use super::members::{LineSegments, decode_in_order};
use super::names::{self, Says};
use super::open::Opened;
use super::salvage::{Cut, peek_up_to_fault};
use super::sniff::{self, Wishes};
use super::source::Share;
use super::stream::Stream;
use super::tar::{is_tar, read_tar};
use super::text::{Content, Counted, evident_encoding, is_utf16, to_utf8};
use super::unchanged::Unchanged;
use super::zip::{ZipMembers, is_zip, read_zip};
use crate::error::{About, Ending, Error, Result};
use crate::rdf::format::Format;
use crate::resources::{Reservation, Resources};

/// Compressions and archives around one another. An archive can be made to hold itself.
const MAX_LAYERS: usize = 8;

pub(super) const NOT_REGULAR: &str = "it is not a regular file";

/// The kind of error of a file that is named as packed, and is neither that nor RDF: mostly a failed download.
pub(super) const MISNAMED: io::ErrorKind = io::ErrorKind::InvalidFilename;

/// A document of an input.
pub(crate) struct Found<'a, 'r> {
    pub(crate) name: String,
    /// Its number among the documents of an archive.
    pub(crate) member: Option<u64>,
    /// Its path in that archive, through any inner ones.
    pub(crate) path: Vec<u8>,
    /// The first bytes of the content.
    pub(crate) head: Vec<u8>,
    pub(crate) content: Content<'a, 'r>,
    pub(crate) cut: Cut,
    pub(crate) file: Option<Arc<Unchanged>>,
    /// The input, if it can be read only once.
    pub(crate) stream: Option<Stream>,
    /// Whether the content is other than the bytes of the input.
    pub(crate) is_packed: bool,
    /// Whether it had one, or was seen to be UTF-16. The content is then UTF-8, whatever it says.
    pub(crate) has_byte_order_mark: bool,
}

impl<'a, 'r> Found<'a, 'r> {
    /// Text that was made from an input.
    pub(crate) fn made(name: &str, content: Content<'a, 'r>) -> Self {
        Self {
            name: name.to_owned(),
            member: None,
            path: Vec::new(),
            head: Vec::new(),
            content,
            cut: Cut::default(),
            file: None,
            stream: None,
            is_packed: true,
            has_byte_order_mark: false,
        }
    }
}

/// Whoever has an input unpacked.
pub(crate) trait Host<'a> {
    fn document(&mut self, found: Found<'a, '_>) -> Result<()>;

    fn pass_over(&mut self, name: String, reason: &'static str) -> Result<()>;

    /// A file cannot be read to its end. Unless the error is returned, the next one is read.
    fn fail(&mut self, error: Error) -> Result<()> {
        Err(error)
    }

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
#[derive(Clone, Copy)]
struct Route<'p> {
    name: &'p str,
    path: &'p [u8],
    /// What its name says, if it was not named by the user.
    says: Option<Says>,
    layers: usize,
    is_decoded: bool,
    archives: usize,
    /// Whether its first bytes are all that it gives before an error.
    is_cut_short: bool,
}

impl<'p> Route<'p> {
    fn start(name: &'p str, says: Option<Says>) -> Self {
        Self { name, path: &[], says, layers: 0, is_decoded: false, archives: 0, is_cut_short: false }
    }
}

struct Unpacker<'u, 'a> {
    host: &'u mut dyn Host<'a>,
    wishes: Wishes,
    resources: &'a Resources,
    file: Option<Arc<Unchanged>>,
    stream: Option<Stream>,
    /// The documents so far, once an archive is entered.
    members: Option<u64>,
    has_failed: bool,
    /// Set if all this is one member of an archive whose others are read elsewhere.
    within: Option<(&'u ZipMembers<'a>, usize)>,
}

fn drain(content: Content<'_, '_>) -> io::Result<()> {
    io::copy(&mut content.into_reader(), &mut io::sink()).map(drop)
}

fn holds_no_rdf(name: &str) -> Error {
    Error::refused(format!("{name}: the archive"), Ending::NO_RDF)
}

/// Hands each document in `opened` to `host`, in order.
pub(crate) fn unpack<'a>(
    opened: Opened<'a>,
    wishes: Wishes,
    resources: &'a Resources,
    host: &mut dyn Host<'a>,
) -> Result<()> {
    unpack_as(opened, None, wishes, resources, host).map(drop)
}

/// The same for a file of a folder, if its name `says` anything. Returns whether it is an archive.
pub(super) fn unpack_as<'a>(
    opened: Opened<'a>,
    says: Option<Says>,
    wishes: Wishes,
    resources: &'a Resources,
    host: &mut dyn Host<'a>,
) -> Result<bool> {
    let Opened { name, head, content, is_cut_short, data, file, stream } = opened;
    let mut unpacker =
        Unpacker { host, wishes, resources, file, stream, members: None, has_failed: false, within: None };
    unpacker.layer(Route { is_cut_short, ..Route::start(name, says) }, head, content, data)?;
    Ok(unpacker.members.is_some())
}

/// The same for one member of an archive, or for its end.
pub(crate) fn unpack_member<'a>(
    zip: &ZipMembers<'a>,
    index: u64,
    file: Option<Arc<Unchanged>>,
    wishes: Wishes,
    resources: &'a Resources,
    host: &mut dyn Host<'a>,
) -> Result<()> {
    let within = Some((zip, index as usize));
    let mut unpacker =
        Unpacker { host, wishes, resources, file, stream: None, members: Some(0), has_failed: false, within };
    if index == zip.len() {
        let is_barren = unpacker.documents_elsewhere()? == 0 && !zip.has_failed.load(Relaxed);
        return if is_barren { unpacker.host.fail(holds_no_rdf(zip.name)) } else { Ok(()) };
    }
    let route = Route::start(zip.name, None);
    let size = zip.visit(index as usize, &mut |path, member| unpacker.member(route, path, member))?;
    resources.observer.advance(size);
    zip.has_failed.fetch_or(unpacker.has_failed, Relaxed);
    zip.count(index as usize, unpacker.members.unwrap_or(0));
    unpacker.host.wake_others();
    Ok(())
}

impl<'a> Opened<'a> {
    /// Its members, if it is a zip archive that several threads can read.
    pub(crate) fn zip_members(&self) -> Option<ZipMembers<'a>> {
        // If it does not open, reading it in order tells why.
        ZipMembers::new(self.name, self.data.as_ref().filter(|_| is_zip(&self.head))?).ok()
    }

    /// The segments of its `share`, if it is compressed lines that can be read from the middle.
    pub(crate) fn line_segments(
        &self,
        share: &Share,
        wishes: Wishes,
        resources: &Resources,
        host: &mut dyn Host<'a>,
    ) -> Result<Option<LineSegments<'a>>> {
        let (Some(data), Some(codec)) = (&self.data, Codec::of(&self.head)) else { return Ok(None) };
        // bzip2 has threads of its own.
        if codec == Codec::Bzip2 && *share == Share::Whole || !codec.has_members() {
            return Ok(None);
        }
        let _reservation = host.reserve(codec.memory(&self.head, 1), resources)?;
        let Some(format) = sniff::line_format(self.name, data, wishes) else { return Ok(None) };
        LineSegments::new(codec, data, format, share).about(self.name)
    }
}

impl<'a> Unpacker<'_, 'a> {
    fn unwrap<'r>(&mut self, route: Route<'_>, content: Content<'a, 'r>) -> Result<()>
    where
        'a: 'r,
    {
        let name = route.name;
        if route.layers > MAX_LAYERS {
            return Err(Error::Refused(format!("{name}: more than {MAX_LAYERS} layers of compression and archives")));
        }
        let (head, content, is_cut_short) = peek_up_to_fault(content).about(name)?;
        self.layer(Route { is_cut_short, ..route }, head, content, None)
    }

    /// `data` is the same as `content`, if that can be read at any place.
    fn layer<'r>(
        &mut self,
        route: Route<'_>,
        head: Vec<u8>,
        content: Content<'a, 'r>,
        data: Option<Data<'a>>,
    ) -> Result<()>
    where
        'a: 'r,
    {
        let (name, resources, observer) = (route.name, self.resources, &*self.resources.observer);
        if route.is_cut_short && !self.wishes.keeps_going {
            return drain(content).about(name);
        }
        let must_be_rdf = route.says != Some(Says::Nothing);
        if head.is_empty() && !route.is_decoded && must_be_rdf && names::is_named_as_packed(name) {
            return Err(io::Error::other("it is empty, which no compressed file or archive is")).about(name);
        }
        if !is_zip(&head) && !is_tar(&head) {
            let Some(codec) = Codec::of_file(if route.is_decoded { "" } else { name }, &head) else {
                return self.document(route, head, content);
            };
            let (available, is_steady) = (resources.threads_per_decoder(), self.wishes.keeps_going);
            let threads = codec.threads(available, resources.decoder_memory());
            let _reservation = self.host.reserve(codec.memory(&head, threads), resources)?;
            let route = Route { layers: route.layers + 1, is_decoded: true, ..route };
            let mut read = |text: Box<dyn io::Read + '_>| self.unwrap(route, Content::Stream(text));
            return match data.and_then(|data| decode_in_order(codec, &data, available, is_steady, resources, &mut read))
            {
                Some(outcome) => outcome,
                None => read(codec.decode(content.into_counted_reader(observer), threads).about(name)?),
            };
        }
        let (before, salvages) = (*self.members.get_or_insert(0), self.wishes.keeps_going);
        let visit = &mut |path: &[u8], member: Member<'a, '_>| self.member(route, path, member);
        match (content, data) {
            (content, _) if !is_zip(&head) => read_tar(name, &head, content, observer, visit),
            (_, Some(data)) => read_zip(name, Counted(data.reader(0), observer), salvages, visit),
            (Content::Whole(whole, 0), None) => read_zip(name, Counted(whole.reader(0), observer), salvages, visit),
            // Its table of contents is at its end.
            (content, None) => {
                let mut copy = tempfile::spooled_tempfile_in(1 << 20, resources.temp_dir_for(None));
                io::copy(&mut content.into_counted_reader(observer), &mut copy).about(name)?;
                read_zip(name, BufReader::new(copy), salvages, visit)
            }
        }?;
        if must_be_rdf && self.members == Some(before) && !self.has_failed { Err(holds_no_rdf(name)) } else { Ok(()) }
    }

    /// `outer` leads to its archive.
    fn member(&mut self, outer: Route<'_>, path: &[u8], member: Member<'a, '_>) -> Result<()> {
        let shown = String::from_utf8_lossy(path).replace(char::is_control, "\u{FFFD}");
        let (name, says) = (format!("{}/{shown}", outer.name), names::says(&shown));
        let path = if outer.archives == 0 { path.to_vec() } else { [outer.path, path].join(&b'/') };
        let route = Route {
            path: &path,
            layers: outer.layers + 1,
            archives: outer.archives + 1,
            ..Route::start(&name, Some(says))
        };
        let leads_to_rdf = |target: &[u8]| names::says(&String::from_utf8_lossy(target)) == Says::Rdf;
        let refused = |reason: &str| Err(io::Error::other(reason)).about(&name);
        let outcome = match (member, says) {
            (Member::Broken(error), _) | (Member::Locked(error), Says::Rdf) => Err(error).about(&name),
            (_, Says::SomethingElse(reason)) => self.host.pass_over(name.clone(), reason),
            (Member::File(content), _) => self.unwrap(route, content),
            (Member::Locked(_), _) => {
                self.host.pass_over(name.clone(), "it is encrypted, or packed in a way that is not read")
            }
            (Member::Link(Some(target)), _) if leads_to_rdf(&target) => match self.wishes.names_by_path {
                true => refused("it is a link, whose own base or graph needs the archive to be unpacked"),
                false => self.host.pass_over(name.clone(), "it is a link to another member"),
            },
            (Member::Link(_), Says::Rdf) => refused("it is a link, and not to a member that is named as RDF"),
            (_, Says::Rdf) => refused(NOT_REGULAR),
            (_, Says::Nothing) => self.host.pass_over(name.clone(), NOT_REGULAR),
        };
        match outcome {
            Err(error) if error.is_fault_of(&name) => {
                self.has_failed = true;
                self.host.fail(error)
            }
            outcome => outcome,
        }
    }

    /// The documents in the earlier members that other threads read.
    fn documents_elsewhere(&mut self) -> Result<u64> {
        let Some((zip, index)) = self.within else { return Ok(0) };
        self.host.wait_until(&mut |_| zip.before(index).is_some())?;
        Ok(zip.before(index).expect("what was waited for"))
    }

    fn document<'r>(&mut self, route: Route<'_>, head: Vec<u8>, content: Content<'a, 'r>) -> Result<()>
    where
        'a: 'r,
    {
        let (name, cut) = (route.name, Cut::default());
        let is_packed = route.layers > 0 || is_utf16(&head);
        let has_byte_order_mark = evident_encoding(&head).is_some();
        let content = if self.wishes.keeps_going { cut.watch(content) } else { content };
        let content = if is_utf16(&head) {
            Content::Stream(content.into_counted_reader(&*self.resources.observer))
        } else {
            content
        };
        let (mut head, mut content) = to_utf8(head, content).about(name)?;
        let is_judged = route.says == Some(Says::Nothing);
        // The syntax of a document may be as far from its start as the sign that it is RDF.
        if (is_judged || self.wishes.format.is_none() && Format::from_path(name).is_none())
            && let Err(reason) = sniff::judge(name, &mut head, &mut content, self.wishes.format).about(name)?
            && is_judged
        {
            // What is damaged may have been RDF.
            route.is_cut_short.then(|| drain(content)).transpose().and(cut.check()).about(name)?;
            // Only zeros are a tar archive without members.
            let is_empty_tar = !head.is_empty() && head.iter().all(|byte| *byte == 0);
            if !route.is_decoded && names::is_surely_packed(name) && !is_empty_tar {
                let reason = format!("it is named as compressed or an archive, but {reason}");
                return Err(io::Error::new(MISNAMED, reason)).about(name);
            }
            return self.host.pass_over(name.to_owned(), reason);
        }
        // The members after this one need not wait until it is read.
        if let Some((zip, index)) = self.within.filter(|_| route.archives == 1) {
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
            path: route.path.to_vec(),
            head,
            content,
            cut,
            file,
            stream,
            is_packed,
            has_byte_order_mark,
        })
    }
}
