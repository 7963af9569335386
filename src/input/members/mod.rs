//! Decoding the members of one compressed file at the same time: gzip members, zstd frames, xz
//! blocks and bzip2 blocks.
//!
//! The file is divided into *segments* of whole members. Lines are parsed as each segment yields
//! them, so that members of any size need no buffer. Other content is put back in order.

mod bzip2;
mod decoder;
mod framing;
mod gzip;
mod lines;
mod ordered;
mod segments;
#[cfg(test)]
mod tests;
mod xz;
mod zstd;

pub(crate) use lines::LineSegments;
pub(super) use ordered::decode_in_order;
pub(crate) use segments::Offer;
pub(super) use segments::has_second_member;
