//! How reading a document can end early.

use crate::error::Error;

/// A line and a column, from 1.
pub(crate) type Position = [u64; 2];

/// Why a document could not be read to its end.
pub(crate) enum Failure {
    Syntax(Position, String),
    Read(std::io::Error),
    /// What the consumer of the statements returned.
    Stopped(Error),
}

pub(super) type Adapted<T = ()> = Result<T, Failure>;
