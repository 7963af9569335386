//! Loading: intern the statements, rank the terms, sort the quads, write the store.

mod builder;
mod checkpoint;
mod loader;
mod merger;
mod parts;
mod quads;
mod rank;
mod run;
mod run_dir;
mod spill;
mod splitters;
#[cfg(test)]
mod tests;

pub use builder::Builder;
pub use loader::{Loaded, Loader};
pub use parts::PartCheck;
