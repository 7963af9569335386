//! Quadmill turns RDF dumps into dictionary-encoded, sorted, compressed ID files, called stores.
//!
//! | To | Use |
//! |---|---|
//! | load dumps into a store, or merge stores | [`Loader`] |
//! | parse or validate without a store | [`Parser`] |
//! | read quads and terms | [`Store`] |
//! | write a store as text | [`Dumper`] |
//! | keep, drop and rewrite statements while they are read | [`Filter`] |
//! | write another syntax | [`Converter`], [`Compression`] |
//! | take a subset of a store, or patch it | [`Loader::subset`], [`Loader::patch`] |
//! | cut a store into files | [`Splitter`] |
//! | write HDT, Parquet or arrays of IDs | [`Exporter`] |
//! | compare stores | [`Comparer`] |
//! | commit several outputs together | [`Outputs`] |
//! | bound threads and memory, follow progress | [`Resources`] |
//!
//! A term is always its canonical N-Triples text, so two terms are equal if their texts are.
//!
//! ```
//! use quadmill::{Loader, Store};
//! # let dir = tempfile::tempdir()?;
//! # let path = dir.path().join("sample.qm");
//!
//! Loader::default().load(["datasets/sample.nt"], &path)?;
//!
//! let store = Store::open(&path)?;
//! let label = store.id("<http://www.w3.org/2000/01/rdf-schema#label>")?;
//! for quad in store.quads() {
//!     let quad = quad?;
//!     if Some(quad.predicate) == label {
//!         println!("{}", store.term(quad.object)?.unwrap());
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod compare;
mod error;
mod export;
mod filter;
mod input;
mod intern;
mod load;
mod merge;
mod output;
mod paged;
mod prepare;
mod rdf;
mod read;
mod resources;
mod scan;
mod store;
mod syntax;
mod sys;
mod write;

pub use compare::{Bijection, Comparer, Core, Diff, Difference, HashAlgorithm, Isomorphism};
pub use error::{Error, Result, SyntaxError};
pub use export::{Breakdown, Converter, Exporter, HdtExported, KgeExported, Order, Stats};
pub use filter::Filter;
pub use input::Input;
pub use load::{Loaded, Loader, PartCheck};
pub use output::{Outputs, PendingFile, discard_pending_files};
pub use prepare::{Patched, Split, Splitter, Subset, Subsetted};
pub use rdf::format::{Dialect, Format};
pub use read::{Parser, Report, Statement};
pub use resources::{Observer, Resources};
pub use scan::Kernel;
pub use store::{Dumper, Info, Parts, Pattern, Quad, Store};
pub use write::Compression;
