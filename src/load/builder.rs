//! A store from statements that a program produces.

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::loader::{Loaded, Loader};
use crate::error::{About, Error, Result, excerpt};
use crate::input::Input;
use crate::rdf::format::Format;
use crate::rdf::term::{Kind, push_line};
use crate::syntax::{Rules, canonical_term};
use crate::sys::pipe;
use crate::terms::Statement;

/// What messages call the statements, whose lines are their numbers.
const NAME: &str = "the statements";
const SENT_AT_ONCE: usize = 256 << 10;

/// Takes the statements of a store, in any order, within [`Loader::build`].
pub struct Builder<'b> {
    out: &'b mut dyn Write,
    rules: Rules,
    lines: Vec<u8>,
    scratch: Vec<u8>,
}

impl Builder<'_> {
    /// Adds a statement, whose terms are N-Triples text in any spelling. If one is not valid, or not in
    /// its place, that is an error and nothing is added; the caller may go on.
    pub fn add<'s>(&mut self, statement: impl Into<Statement<'s>>) -> Result<()> {
        let Statement { subject, predicate, object, graph } = statement.into();
        let places = [
            ("a subject", Some(subject)),
            ("a predicate", Some(predicate)),
            ("an object", Some(object)),
            ("a graph name", graph),
        ];
        for (place, (role, text)) in places.into_iter().enumerate() {
            let Some(text) = text else { continue };
            let reason = match (place, canonical_term(text.as_bytes(), &self.rules, &mut self.scratch).map(Kind::of)) {
                (2, Ok(_)) | (_, Ok(Kind::Iri)) | (0 | 3, Ok(Kind::Blank)) => continue,
                (_, Ok(_)) => "no term of its kind can".to_owned(),
                (_, Err(reason)) => reason,
            };
            return Err(Error::Refused(format!("{:?} cannot be {role}: {reason}", excerpt(text))));
        }
        push_line(&mut self.lines, [subject, predicate, object, graph.unwrap_or_default()].map(str::as_bytes));
        if self.lines.len() >= SENT_AT_ONCE { self.send() } else { Ok(()) }
    }

    fn send(&mut self) -> Result<()> {
        self.out.write_all(&std::mem::take(&mut self.lines)).about(NAME)
    }
}

impl fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").finish_non_exhaustive()
    }
}

impl Loader {
    /// Writes a store of the statements that `produce` adds. That runs on this thread, while the others
    /// load them as one document, within the memory. If it fails, its error is returned and no store is written.
    ///
    /// ```
    /// use quadmill::{Loader, Statement, TermBuf};
    /// # let dir = tempfile::tempdir()?;
    /// # let output = dir.path().join("squares.qm");
    ///
    /// let loaded = Loader::default().build(&output, |store| {
    ///     (1..=100).try_for_each(|n| {
    ///         let square = TermBuf::typed(&format!("{}", n * n), "http://www.w3.org/2001/XMLSchema#integer")?;
    ///         store.add(Statement::new(&format!("<x:{n}>"), "<x:square>", &square, None))
    ///     })
    /// })?;
    /// assert_eq!(loaded.info.quads, 100);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn build<E: From<Error>>(
        &self,
        output: impl AsRef<Path>,
        produce: impl FnOnce(&mut Builder<'_>) -> Result<(), E>,
    ) -> Result<Loaded, E> {
        let (output, rules) = (output.as_ref(), Rules::unlimited(self.parser.scanner()?));
        let loader = Self { parser: self.parser.clone().format(Format::NQuads), ..self.clone() };
        std::thread::scope(|scope| {
            let (mut inlet, outlet) = pipe();
            let load = move || loader.load([Input::reader(NAME, outlet)], output);
            let loading = std::thread::Builder::new().spawn_scoped(scope, load).map_err(Error::no_threads)?;
            let mut builder = Builder { out: &mut inlet, rules, lines: Vec::new(), scratch: Vec::new() };
            let produced = produce(&mut builder).and_then(|()| Ok(builder.send()?));
            // A pipe that is not ended fails the load. One that is broken shows that the load has failed first.
            let is_own_fault = produced.is_err() && !inlet.is_broken();
            inlet.close(produced.is_ok());
            let loaded = loading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            produced.err().filter(|_| is_own_fault).map_or_else(|| Ok(loaded?), Err)
        })
    }
}
