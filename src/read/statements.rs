//! The parser as an iterator.

use std::fmt;

use super::consume::visit_each;
use super::parser::Parser;
use super::report::Report;
use crate::error::Result;
use crate::input::Input;
use crate::sys::Ahead;
use crate::terms::StatementBuf;

/// The statements of some inputs in their order, from [`Parser::statements`]. It ends after an error.
pub struct Statements {
    chunks: Ahead<Vec<StatementBuf>, Report>,
    chunk: std::vec::IntoIter<StatementBuf>,
}

impl Parser {
    /// Reads the inputs a little ahead of the caller, on other threads. Dropping the iterator ends that.
    /// Each statement is a copy, which [`for_each`](Self::for_each) saves.
    ///
    /// ```
    /// use quadmill::Parser;
    ///
    /// for statement in Parser::new().statements(["datasets/sample.ttl"]) {
    ///     let statement = statement?;
    ///     if statement.object().language() == Some("en") {
    ///         println!("{} {}", statement.subject(), statement.object().value().unwrap());
    ///     }
    /// }
    /// # Ok::<(), quadmill::Error>(())
    /// ```
    pub fn statements(&self, inputs: impl IntoIterator<Item = impl Into<Input<'static>>>) -> Statements {
        let (parser, inputs) = (self.clone(), inputs.into_iter().map(Into::into).collect::<Vec<_>>());
        let chunks = Ahead::new(move |send| {
            parser.for_each_chunk(inputs, &mut |statements: crate::syntax::Statements<'_>| {
                let mut chunk = Vec::with_capacity(statements.quads.len());
                let output = visit_each(statements, |statement| {
                    chunk.push(statement.into());
                    Ok(())
                })?;
                send(chunk).map(|()| output)
            })
        });
        Statements { chunks, chunk: Vec::new().into_iter() }
    }
}

impl Statements {
    /// The totals, once the iterator has ended without an error.
    pub fn report(&self) -> Option<&Report> {
        self.chunks.outcome.as_ref()
    }
}

impl Iterator for Statements {
    type Item = Result<StatementBuf>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.chunk.len() == 0 {
            match self.chunks.next()? {
                Ok(chunk) => self.chunk = chunk.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
        self.chunk.next().map(Ok)
    }
}

impl std::iter::FusedIterator for Statements {}

impl fmt::Debug for Statements {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statements").field("report", &self.report()).finish_non_exhaustive()
    }
}
