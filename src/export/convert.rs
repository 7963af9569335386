//! From one syntax to another, as a stream.

use std::io::Write;

use super::singleton::write_singletons;
use crate::error::{Error, Result};
use crate::input::Input;
use crate::merge::Runtime;
use crate::output::write_pieces;
use crate::rdf::format::Format;
use crate::read::{Parser, Report};
use crate::store::{Dumper, IdQuad, OUTPUT, Store};
use crate::syntax::Statements;
use crate::write::{Document, Prefix, Style, declared_prefixes, format_all, format_front};

/// Writes RDF in another syntax, on all threads and in the order of the input.
///
/// What the syntax cannot hold is an error, never dropped.
///
/// ```
/// use quadmill::{Converter, Format, Input, Parser};
///
/// let input = Input::bytes("example.nt", b"<x:s> <x:p> <x:a> .\n<x:s> <x:q> \"b\" .");
/// let mut out = Vec::new();
/// Converter::new(Parser::new(), Format::Turtle).prefix("e", "x:")?.convert([input], &mut out)?;
/// assert_eq!(out, b"@prefix e: <x:> .\n\ne:s e:p e:a ;\n    e:q \"b\" .\n");
/// # Ok::<(), quadmill::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Converter {
    pub(crate) parser: Parser,
    pub(crate) to: Format,
    flatten_graphs: bool,
    singleton_properties: bool,
    prefixes: Vec<Prefix>,
}

impl Converter {
    /// Reads as `parser` does, and writes N-Triples, N-Quads, Turtle, TriG, RDF/XML or JSON-LD.
    pub fn new(parser: Parser, to: Format) -> Self {
        Self { parser, to, flatten_graphs: false, singleton_properties: false, prefixes: Vec::new() }
    }

    /// Puts the statements of all graphs into the default graph. Without this, a named graph is
    /// an error in a syntax that has none.
    #[must_use]
    pub fn flatten_graphs(self, flatten_graphs: bool) -> Self {
        Self { flatten_graphs, ..self }
    }

    /// In a [dump](Self::dump), moves each statement of a named graph to the default graph, with a
    /// property of its own that is an `rdfs:subPropertyOf` its predicate and `nng:nestedIn` its graph.
    #[must_use]
    pub fn singleton_properties(self, singleton_properties: bool) -> Self {
        Self { singleton_properties, ..self }
    }

    /// Abbreviates IRIs by this prefix in Turtle, TriG and RDF/XML. It goes before those that the
    /// inputs declare near their start, and those before the well-known ones.
    pub fn prefix(mut self, name: &str, iri: &str) -> Result<Self> {
        let refused = |reason| Error::Refused(format!("--prefix: {reason}"));
        let prefix = Prefix::new(name.strip_suffix(':').unwrap_or(name), iri).map_err(refused)?;
        if self.prefixes.iter().any(|known| known.name == prefix.name && *known != prefix) {
            return Err(refused(format!("{name:?} is given two IRIs")));
        }
        self.prefixes.push(prefix);
        Ok(self)
    }

    /// Converts the inputs. `out` needs no buffer.
    pub fn convert<'a>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
        out: impl Write + Send,
    ) -> Result<Report> {
        self.refuse_singleton_properties()?;
        let inputs = self.parser.list(inputs)?;
        let style = self.style(&inputs)?;
        let format = |statements: Statements<'_>| format_all(&style, statements);
        let mut document = Document::new(&style, out, OUTPUT, None);
        let report = self.parser.read_in_parallel(&inputs, |_| format, Some(&mut |pieces| document.add(pieces)))?;
        document.finish().map(|_| report)
    }

    /// Writes what `dumper` selects of a store, and returns how many statements it has written.
    pub fn dump(&self, dumper: &Dumper, store: &Store, out: impl Write + Send) -> Result<u64> {
        if self.to == Format::NQuads && !self.flatten_graphs && !self.singleton_properties {
            return dumper.dump(store, out);
        }
        let (resources, style) = (&self.parser.resources, self.style_for(store)?);
        let (pool, fits) = (resources.pool()?, |quad: &IdQuad| dumper.pattern.fits(quad));
        let selection = dumper.clone().resources(resources.clone()).begin(store, &fits);
        let (mut document, mut written) = (Document::new(&style, out, OUTPUT, None), 0);
        if self.singleton_properties {
            written = write_singletons(selection, &style, &mut document, &Runtime::new(resources, &pool, None))?;
        } else {
            store.resolve(selection, (&pool, resources.workspace()), &mut |quads, terms| {
                resources.observer.advance(quads.len() as u64);
                written += quads.len() as u64;
                let piece = |rows| format_front(&style, terms.resolve(&quads[rows]));
                write_pieces(quads.len(), &pool, piece, |text| document.add(text))
            })?;
        }
        document.finish().map(|_| written)
    }

    pub(crate) fn refuse_singleton_properties(&self) -> Result<()> {
        let reason = "only a dump of a store has singleton properties, since they must differ from all its IRIs";
        if self.singleton_properties { Err(Error::Refused(reason.to_owned())) } else { Ok(()) }
    }

    fn style(&self, inputs: &[Input<'_>]) -> Result<Style> {
        let Parser { base, resources, filter, .. } = &self.parser;
        Style::new(self.to, self.flatten_graphs, &self.prefixes, || {
            let mut declared = declared_prefixes(inputs, base.as_deref(), resources);
            for Prefix { namespace, .. } in &mut declared {
                filter.rewrite_of(namespace.as_bytes()).inspect(|[old, new]| namespace.replace_range(..old.len(), new));
            }
            declared
        })
    }

    /// With the prefixes of the files that `store` was loaded from on the way.
    pub(crate) fn style_for(&self, store: &Store) -> Result<Style> {
        let is_file = |path: &&std::path::Path| !path.starts_with("/dev") && path.is_file();
        let files = store.sources.iter().map(|source| source.path.as_path()).take(64).filter(is_file);
        self.style(&files.map(Input::listed).collect::<Vec<_>>())
    }
}
