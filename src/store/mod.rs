//! The store file: its format, its writer and its reader. `docs/format.md` describes the bytes.

mod blocks;
mod bytes;
mod cache;
mod dump;
mod index;
mod layout;
mod lookup;
mod parts;
mod quad_block;
mod reader;
mod resolve;
mod selection;
mod term_block;
mod term_reader;
mod verify;
mod writer;

pub(crate) use bytes::DEFAULT_LEVEL;
pub(crate) use bytes::Unpacker;
pub use dump::Dumper;
pub(crate) use dump::{OUTPUT, write_lines};
pub(crate) use index::KEY_LENGTH;
pub(crate) use layout::{MAGIC, Role};
pub use lookup::{Pattern, Quad};
pub use parts::Parts;
pub(crate) use quad_block::{BLOCK_QUADS, IdQuad};
pub use reader::{Info, Store};
pub(crate) use resolve::{Resolver, TermTable};
pub(crate) use selection::Selection;
pub(crate) use term_block::{TermBlock, partition_point};
pub(crate) use term_reader::TermReader;
pub(crate) use writer::{RUN_LEVEL, Writer, check_level};
