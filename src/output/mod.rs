//! Outputs that appear whole or not at all, and that harm no other file.

mod access;
mod group;
mod guard;
mod outputs;
mod pending;
mod pieces;
mod set;
mod staged;
mod target;
mod work_dir;

pub(crate) use guard::{Holds, Protected};
pub(crate) use outputs::Create;
pub use outputs::Outputs;
pub use pending::PendingFile;
pub(crate) use pieces::{FULL_PIECE, PIECE_BYTES, PIECE_QUADS, write_pieces};
pub(crate) use target::is_stream;
pub use work_dir::discard_pending_files;
#[cfg(feature = "python")]
pub(crate) use work_dir::remove_pending_files;
pub(crate) use work_dir::{WorkDir, create_unfinished, is_work_dir, with_suffix};
