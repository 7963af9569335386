//! Terms and statements as callers see them.

mod owned;
#[cfg(feature = "oxrdf")]
mod oxrdf;
mod statement;
mod view;

pub use owned::TermBuf;
pub use statement::{Statement, StatementBuf};
pub use view::{Direction, Term, TermKind};
