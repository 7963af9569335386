//! Where statements go.

use super::progress::Progress;
use crate::error::Result;
use crate::syntax::Statements;

/// Tells how much of each input the sinks have taken so far, at least.
pub(crate) type Taken<'t> = &'t dyn Fn() -> Vec<Progress>;

/// Takes the statements of every syntax, a chunk at a time and in any order.
pub(crate) trait Sink {
    /// Returns bytes to be written out in the order of the input, if there are any.
    fn accept(&mut self, statements: Statements<'_>, taken: Taken<'_>) -> Result<Vec<u8>>;
}

impl<F: FnMut(Statements<'_>) -> Result<Vec<u8>>> Sink for F {
    fn accept(&mut self, statements: Statements<'_>, _: Taken<'_>) -> Result<Vec<u8>> {
        self(statements)
    }
}

/// Takes the bytes that the sinks return, in the order of the input.
pub(crate) type Output<'o> = &'o mut (dyn FnMut(&[u8]) -> Result<()> + Send);
