//! Who hears of an operation's progress.

use std::io;

use crate::error::SyntaxError;

/// Hears what an operation does while it runs. Every method does nothing by default.
pub trait Observer: Send + Sync {
    /// A phase starts. `total` is the sum that [`advance`](Self::advance) will reach, if known:
    /// bytes of input for the phase named `parse`, terms or statements for the others.
    fn phase(&self, _name: &str, _total: Option<u64>) {}

    /// The current phase got further by `amount`. Called from any thread.
    fn advance(&self, _amount: u64) {}

    /// A statement was dropped or found at fault, or a document [has failed](SyntaxError::ends_document). Calls come in the order of the input.
    /// An error returned here ends the operation.
    fn rejected(&self, _error: &SyntaxError) -> io::Result<()> {
        Ok(())
    }

    /// A file of a directory or a member of an archive was not read, for the given reason.
    fn passed_over(&self, _file: &str, _reason: &str) {}

    /// The specification of its syntax has `count` of a file's `things` left out. By default they count as passed over.
    fn left_out(&self, file: &str, count: u64, things: &str, reason: &str) {
        self.passed_over(&format!("{file} ({count} of its {things})"), reason);
    }

    /// The options may not do what was meant.
    fn warning(&self, _message: &str) {}

    /// A reading has ended that met `count` keys of JSON-LD which no context maps. `examples` are
    /// the first few that differ.
    fn ignored_keys(&self, _count: u64, _examples: &[String]) {}
}

pub(super) struct Deaf;
impl Observer for Deaf {}
