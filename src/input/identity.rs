//! A number that tells a document from every other, for the labels of its unnamed blank nodes.
//!
//! It is the digest of the document's text, so that the same document gets the same labels from a
//! file, an archive or a pipe. Where that would take long, it is the digest of the packed input
//! with the document's place in it; and for a pipe too long to read ahead, a random number or, if that
//! will not do, the digest of its start.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::digest::Digest;
use super::sniff::Wishes;
use super::source::{Input, Source};
use super::stream::{Stream, StreamDigest};
use super::text::HEAD;
use super::texts::each_text;
use super::unpack::Found;
use crate::error::{About, Error, Result};
use crate::resources::Resources;
use crate::sys::unique_number;

/// A packed input up to this size is unpacked a second time for the digests of its texts.
const UNPACKED_TWICE: u64 = 16 << 20;

/// Works out a document's number when it is called, from any thread.
pub(crate) type Identify = Box<dyn Fn() -> Result<u128> + Send + Sync>;

/// The digests of one input, each taken once.
#[derive(Default)]
struct Digests {
    of_bytes: OnceLock<u128>,
    of_stream: OnceLock<Option<u128>>,
    /// `None` if the input is damaged, which reading it will report in its place.
    of_texts: OnceLock<Option<Vec<u128>>>,
}

/// Gives the documents of one input their numbers.
#[derive(Clone, Default)]
pub(crate) struct Identities(Arc<Digests>);

impl Digests {
    fn of_text(&self, input: &Input<'_>, member: u64, wishes: Wishes, resources: &Resources) -> Option<u128> {
        let digest_all = || {
            let mut digests = Vec::new();
            let mut take = |name: &str, text: &mut dyn io::Read| {
                let mut digest = Digest::default();
                io::copy(text, &mut digest).map(|_| digests.push(digest.finish())).about(name)
            };
            each_text(input, Wishes { keeps_going: false, ..wishes }, resources, &mut take).ok().map(|()| digests)
        };
        self.of_texts.get_or_init(digest_all).as_ref()?.get(member as usize).copied()
    }

    fn of_file(&self, path: &Path, resources: &Resources) -> Result<u128> {
        if let Some(digest) = self.of_bytes.get() {
            return Ok(*digest);
        }
        let file = File::open(path).about(path.display())?;
        let threads = file.metadata().about(path.display())?.len().div_ceil(16 << 20).max(1) as usize;
        let pool = resources.clone().threads(threads.min(resources.thread_count())).pool()?;
        let digest = Digest::of_file(&file, &pool).about(path.display())?;
        Ok(*self.of_bytes.get_or_init(|| digest))
    }

    fn of_stream(&self, stream: &Stream, wishes: Wishes) -> Result<u128> {
        let digest = self.of_stream.get_or_init(|| match stream.digest() {
            Some(StreamDigest::OfAll(digest)) => Some(digest),
            Some(StreamDigest::OfStart(digest)) if wishes.is_repeatable => Some(digest),
            _ => (!wishes.is_repeatable).then(|| unique_number().into()),
        });
        let reason = "--skolemize must read ahead in a pipe, which has failed; --temp-dir gives that another place";
        digest.ok_or_else(|| Error::Refused(reason.to_owned()))
    }
}

fn known(identity: u128) -> Identify {
    Box::new(move || Ok(identity))
}

impl Identities {
    pub(crate) fn of(
        &self,
        found: &Found<'_, '_>,
        input: &Input<'_>,
        wishes: Wishes,
        resources: &Resources,
    ) -> Identify {
        if found.head.len() < HEAD && !found.head.is_empty() {
            return known(Digest::of(&found.head));
        }
        self.of_place(input, found.member.unwrap_or(0), found.is_packed, found.stream.clone(), wishes, resources)
    }

    /// The same for a compressed file that is one document.
    pub(crate) fn of_packed(&self, input: &Input<'_>, wishes: Wishes, resources: &Resources) -> Identify {
        self.of_place(input, 0, true, None, wishes, resources)
    }

    fn of_place(
        &self,
        input: &Input<'_>,
        member: u64,
        is_packed: bool,
        stream: Option<Stream>,
        wishes: Wishes,
        resources: &Resources,
    ) -> Identify {
        let (digests, resources) = (self.0.clone(), resources.clone().unobserved());
        // Of the whole file, so that all parts of a load agree.
        let length = input.file.map(|file| file.size).or(input.size());
        let unpacks_twice =
            is_packed && length.is_some_and(|length| length <= UNPACKED_TWICE) && input.as_store().is_none();
        let placed = move |digest: u128| digest.wrapping_add(member.into());
        match (&input.source, stream) {
            (_, Some(stream)) => Box::new(move || digests.of_stream(&stream, wishes).map(placed)),
            (Source::Path(path), None) => {
                let path = path.clone();
                Box::new(move || {
                    let of_text = unpacks_twice
                        .then(|| digests.of_text(&Input::path(&path), member, wishes, &resources))
                        .flatten();
                    of_text.map_or_else(|| digests.of_file(&path, &resources).map(placed), Ok)
                })
            }
            // They are borrowed, so they cannot wait until the number is needed.
            (Source::Bytes(bytes), None) => {
                let of_text = unpacks_twice.then(|| digests.of_text(input, member, wishes, &resources)).flatten();
                known(of_text.unwrap_or_else(|| placed(*digests.of_bytes.get_or_init(|| Digest::of(bytes)))))
            }
            (Source::Reader(_), None) => unreachable!("a reader is opened as a stream"),
        }
    }
}
