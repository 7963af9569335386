//! A number that tells a document from every other, for the labels of its unnamed blank nodes.
//!
//! It is the digest of the document's text, so that the same document gets the same labels from a
//! file, an archive or a pipe. Where that would take long, it is the digest of the packed input
//! with the document's place in it; and for a pipe too long to read ahead, a random number.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::digest::Digest;
use super::open::open;
use super::sniff::Wishes;
use super::source::{Input, Source};
use super::stream::Stream;
use super::text::HEAD;
use super::unpack::{Found, Host, unpack};
use crate::error::{About, Result};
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
    /// `None` if the input is damaged, which reading it will report in its place.
    of_texts: OnceLock<Option<Vec<u128>>>,
}

/// Gives the documents of one input their numbers.
#[derive(Clone, Default)]
pub(crate) struct Identities(Arc<Digests>);

/// Takes the digest of each document.
struct Digester(Vec<u128>);

impl<'a> Host<'a> for Digester {
    fn document(&mut self, found: Found<'a, '_>) -> Result<()> {
        let mut digest = Digest::default();
        io::copy(&mut found.content.into_reader(), &mut digest).about(found.name)?;
        self.0.push(digest.finish());
        Ok(())
    }

    fn pass_over(&mut self, _: String, _: &'static str) -> Result<()> {
        Ok(())
    }

    fn wait_until(&mut self, is_ready: &mut dyn FnMut(bool) -> bool) -> Result<()> {
        assert!(is_ready(true), "nothing comes before it");
        Ok(())
    }
}

impl Digests {
    fn of_text(&self, input: &Input<'_>, member: u64, wishes: Wishes, resources: &Resources) -> Option<u128> {
        let digest_all = || {
            let mut digester = Digester(Vec::new());
            open(input, resources)
                .and_then(|opened| unpack(opened, Wishes { keeps_going: false, ..wishes }, resources, &mut digester))
                .ok()
                .map(|()| digester.0)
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

    fn of_stream(&self, stream: &Stream) -> u128 {
        *self.of_bytes.get_or_init(|| stream.digest().unwrap_or_else(|| unique_number().into()))
    }
}

impl Identities {
    pub(crate) fn of(
        &self,
        found: &Found<'_, '_>,
        input: &Input<'_>,
        wishes: Wishes,
        resources: &Resources,
    ) -> Identify {
        let known = |identity: u128| Box::new(move || Ok(identity));
        if found.head.len() < HEAD {
            return known(Digest::of(&found.head));
        }
        let (digests, resources) = (self.0.clone(), resources.clone().unobserved());
        let member = found.member.unwrap_or(0);
        let unpacks_twice = found.is_packed && input.size().is_some_and(|size| size <= UNPACKED_TWICE);
        let placed = move |digest: u128| digest.wrapping_add(member.into());
        match (&input.source, found.stream.clone()) {
            (_, Some(stream)) => Box::new(move || Ok(placed(digests.of_stream(&stream)))),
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
