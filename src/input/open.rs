//! Opening an input: its first bytes, and the cheapest way to the rest.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use super::codec::Codec;
use super::data::Data;
use super::salvage::peek_up_to_fault;
use super::source::{FileInfo, Input, Share, Source};
use super::stream::Stream;
use super::text::{Content, Counted, HEAD, Whole};
use super::unchanged::Unchanged;
use super::zip::is_zip;
use crate::error::{About, Error, Result};
use crate::resources::Resources;
use crate::store::MAGIC;
use crate::sys::{Mapping, lock};

/// A smaller file is read in one call, which costs less than to map it.
const MAP_FROM: u64 = 128 << 10;

pub(crate) struct Opened<'a> {
    pub(super) name: &'a str,
    pub(super) head: Vec<u8>,
    pub(super) content: Content<'a, 'a>,
    /// Whether the head is all that it gives before an error.
    pub(super) is_cut_short: bool,
    /// The same bytes, if they are compressed or a zip archive and can be read at any place.
    pub(super) data: Option<Data<'a>>,
    /// A check to make once its last chunk is parsed.
    pub(crate) file: Option<Arc<Unchanged>>,
    /// Set if it can be read only once.
    pub(super) stream: Option<Stream>,
}

fn is_packed(head: &[u8]) -> bool {
    Codec::of(head).is_some() || is_zip(head)
}

/// All of a small file, if it still is as it was listed. Whatever else is the matter, the usual way will tell.
fn read_as_listed(file: &File, input: &Input<'_>) -> Option<Vec<u8>> {
    let listed = input.file.filter(|listed| (1..MAP_FROM).contains(&listed.size) && input.share == Share::Whole)?;
    let mut bytes = vec![0; listed.size as usize];
    file.read_exact_at(&mut bytes, 0).ok()?;
    (FileInfo::of(&file.metadata().ok()?) == Some(listed)).then_some(bytes)
}

pub(crate) fn open<'a>(input: &'a Input<'_>, resources: &'a Resources) -> Result<Opened<'a>> {
    let name = &input.name;
    if let Some(obstacle) = &input.obstacle {
        return Err(io::Error::other(obstacle.clone())).about(name);
    }
    if let Some(reader) = lock(&input.peeked).take() {
        return Opened::stream(name, reader, resources);
    }
    match &input.source {
        Source::Bytes(bytes) => {
            let opened = Opened::new(name, Content::Whole(Whole::Slice(bytes), 0))?;
            Ok(Opened { data: is_packed(&opened.head).then_some(Data::Slice(bytes)), ..opened })
        }
        Source::Reader(reader) => {
            let reader = lock(reader).take().ok_or_else(|| Error::Refused(format!("{name}: it was read already")))?;
            Opened::stream(name, reader, resources)
        }
        Source::Path(path) => Opened::file(input, path, resources),
    }
}

impl<'a> Opened<'a> {
    fn new(name: &'a str, content: Content<'a, 'a>) -> Result<Self> {
        let (head, content, is_cut_short) = peek_up_to_fault(content).about(name)?;
        Ok(Self { name, head, content, is_cut_short, data: None, file: None, stream: None })
    }

    fn stream(name: &'a str, reader: Box<dyn Read + Send>, resources: &'a Resources) -> Result<Self> {
        let stream = Stream::new(reader, resources.temp_dir_for(None));
        let content = Content::Stream(Box::new(Counted(stream.clone(), &*resources.observer)));
        Ok(Self { stream: Some(stream), ..Self::new(name, content)? })
    }

    fn file(input: &'a Input<'_>, path: &Path, resources: &'a Resources) -> Result<Self> {
        let name = &input.name;
        let file = File::open(path).about(name)?;
        if let Some(bytes) = read_as_listed(&file, input) {
            return Self::new(name, Content::Whole(Whole::Owned(Arc::new(bytes)), 0));
        }
        let before = file.metadata().about(name)?;
        // The files of /proc and the like have content and no length.
        if !before.is_file() || before.len() == 0 {
            return Self::stream(name, Box::new(file), resources);
        }
        let file = Arc::new(file);
        let data = Data::File(file.clone(), before.len());
        let is_packed = is_packed(&data.read_at(0, HEAD).about(name)?);
        let map = match (!is_packed).then(|| Mapping::new(&file)) {
            Some(Err(error)) if input.share != Share::Whole => return Err(error).about(name),
            // Not every file system can map; reading always works.
            map => map.and_then(io::Result::ok).map(Arc::new),
        };
        let opened = match &map {
            Some(map) => Self::new(name, Content::Whole(Whole::Mapped(map.clone(), map.len()), 0))?,
            None => {
                let content = Content::Stream(Box::new(Counted(file, &*resources.observer)));
                let head = data.read_at(0, HEAD).about(name)?;
                Self {
                    name,
                    head,
                    content,
                    is_cut_short: false,
                    data: is_packed.then_some(data),
                    file: None,
                    stream: None,
                }
            }
        };
        Ok(Self { file: Some(Arc::new(Unchanged { path: path.to_owned(), before, map })), ..opened })
    }

    /// Whether it is a file that starts as a store does.
    pub(crate) fn is_store(&self) -> bool {
        self.stream.is_none() && self.head.starts_with(MAGIC)
    }
}
