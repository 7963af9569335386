//! Quadmill turns RDF dumps into dictionary-encoded, sorted, compressed ID files, called stores.
//!
//! | To | Use |
//! |---|---|
//! | load dumps into a store, or merge stores | [`Loader`] |
//! | parse or validate without a store | [`Parser`] |
//! | read quads and terms | [`Store`] |
//! | write a store as text | [`Dumper`] |
//! | write another syntax | [`Converter`] |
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
mod input;
mod intern;
mod load;
mod merge;
mod output;
mod rdf;
mod read;
mod resources;
mod scan;
mod store;
mod syntax;
mod sys;

pub use compare::{Bijection, Comparer, Core, Diff, Difference, HashAlgorithm, Isomorphism};
pub use error::{Error, Result, SyntaxError};
pub use export::{Breakdown, Converter, Exporter, HdtExported, Order, Stats};
pub use input::Input;
pub use load::{Loaded, Loader, PartCheck};
pub use output::{Outputs, PendingFile, discard_pending_files};
pub use rdf::format::{Dialect, Format};
pub use read::{Parser, Report, Statement};
pub use resources::{Observer, Resources};
pub use scan::Kernel;
pub use store::{Dumper, Info, Parts, Pattern, Quad, Store};
