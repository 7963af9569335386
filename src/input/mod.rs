//! From files, streams and archives to documents, and from those to chunks of text.

mod bzip2;
mod codec;
mod cutter;
mod data;
mod digest;
mod identity;
mod listing;
mod members;
mod open;
mod shares;
mod sniff;
mod source;
mod spool;
mod stream;
mod tar;
mod text;
mod transcode;
mod unchanged;
mod unpack;
mod zip;

pub(crate) use cutter::{Cutter, Piece};
pub(crate) use digest::Digest;
pub(crate) use identity::Identities;
pub(crate) use listing::list;
pub(crate) use members::{LineSegments, Offer};
pub(crate) use open::open;
pub(crate) use shares::{Divisibility, take_share};
pub(crate) use sniff::{Choice, choose_format, is_named_as_records};
pub use source::Input;
pub(crate) use source::{FileInfo, Share};
pub(crate) use spool::Spool;
pub(crate) use text::{Buffers, Chunk, Content, Tally, Whole};
pub(crate) use transcode::Transcoder;
pub(crate) use unchanged::Unchanged;
pub(crate) use unpack::{Found, Host, unpack, unpack_member};
pub(crate) use zip::ZipMembers;
