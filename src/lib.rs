//! Quadmill turns RDF dumps into dictionary-encoded, sorted, compressed ID files, called stores.
//!
//! | To | Use |
//! |---|---|
//! | load dumps into a store, or merge stores | [`Loader`] |
//! | build a store from statements of your own | [`Loader::build`], [`TermBuf`] |
//! | parse or validate without a store | [`Parser`], [`Parser::statements`] |
//! | take a term apart | [`Term`] |
//! | read quads and terms | [`Store`] |
//! | write a store as text, or visit its statements | [`Dumper`] |
//! | keep, drop and rewrite statements while they are read | [`Filter`] |
//! | write another syntax | [`Converter`], [`Compression`] |
//! | take a subset of a store, or patch it | [`Loader::subset`], [`Loader::patch`] |
//! | cut a store into files | [`Splitter`] |
//! | write HDT, Parquet or arrays of IDs | [`Exporter`] |
//! | compare stores | [`Comparer`] |
//! | commit several outputs together | [`Outputs`] |
//! | bound threads and memory, follow progress, cancel | [`Resources`] |
//! | tell errors apart | [`Error::kind`] |
//!
//! A term is always its canonical N-Triples text, so two terms are equal if their texts are.
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `cli` | yes | the command, which a library needs nothing of |
//! | `parquet` | yes | `Exporter::parquet` |
//! | `oxrdf` | no | `TryFrom` between [`Term`], [`TermBuf`] and the statements here, and the terms and quads of oxrdf 0.3 |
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

// The wheel has the command within its module, and that names this crate as any program does.
#[cfg(feature = "python")]
extern crate self as quadmill;

#[cfg(feature = "python")]
mod cli;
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
#[cfg(feature = "python")]
mod python;
mod rdf;
mod read;
mod resources;
mod scan;
mod store;
mod syntax;
mod sys;
mod terms;
mod write;

pub use compare::{Bijection, Comparer, Core, Diff, Difference, HashAlgorithm, Isomorphism};
pub use error::{Error, ErrorKind, Result, SyntaxError};
pub use export::{Breakdown, Converter, Exporter, HdtExported, KgeExported, Order, Stats};
pub use filter::Filter;
pub use input::Input;
pub use load::{Builder, Loaded, Loader, PartCheck};
pub use output::{Outputs, PendingFile, discard_pending_files};
pub use prepare::{Patched, Split, Splitter, Subset, Subsetted};
pub use rdf::format::{Dialect, Format};
pub use read::{Parser, Report, Statements};
pub use resources::{Observer, Resources};
pub use scan::Kernel;
pub use store::{Dumper, Info, Parts, Pattern, Quad, Store};
pub use terms::{Direction, Statement, StatementBuf, Term, TermBuf, TermKind};
pub use write::Compression;
