//! The options of reading.

use std::path::Path;

use oxiri::Iri;

use super::paths::FromPath;
use crate::error::{Error, Result};
use crate::filter::Filter;
use crate::input::{self, Divisibility, Input, Wishes};
use crate::output::{Holds, Protected};
use crate::rdf::format::{Dialect, Format};
use crate::rdf::term::bare_iri;
use crate::resources::Resources;
use crate::scan::{Kernel, Scanner};
use crate::syntax::{DEFAULT_MAX_DEPTH, DEFAULT_MAX_EXPANSION, DEFAULT_MAX_LINE, Rules, iri_term, json_ld};

/// A chunk and the tables made from it should stay in a core's own cache; a smaller one would
/// repeat more terms and cost more hand-overs.
const DEFAULT_CHUNK_SIZE: usize = 256 << 10;

/// How inputs are read, and a streaming parser that reads them so.
///
/// ```
/// use quadmill::{Input, Parser};
///
/// let text = br#"<http://example.org/s> <http://example.org/p> "caf\u00E9"@FR ."#;
/// let mut objects = Vec::new();
/// let report = Parser::new().for_each([Input::bytes("example.nt", text)], |statement| {
///     objects.push(statement.object.to_owned());
///     Ok(())
/// })?;
/// assert_eq!(objects, ["\"café\"@fr"]);
/// assert_eq!(report.statements, 1);
/// # Ok::<(), quadmill::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Parser {
    pub(crate) resources: Resources,
    pub(crate) format: Option<Format>,
    dialect: Option<Dialect>,
    pub(super) json_ld: json_ld::Options,
    pub(crate) filter: Filter,
    pub(crate) base: Option<String>,
    graph: Option<String>,
    pub(super) base_from_path: Option<FromPath>,
    pub(super) graph_from_path: Option<FromPath>,
    pub(super) n3: bool,
    strict: bool,
    repair: bool,
    pub(crate) canonical_values: bool,
    datatypes: bool,
    skip_invalid: bool,
    pub(super) keep_going: bool,
    /// Go on after a fault only to list the others.
    pub(super) list_all: bool,
    pub(crate) shared_blank_nodes: bool,
    /// Which input of a merge is read, where that is a union.
    pub(crate) place_in_merge: Option<u64>,
    pub(crate) max_depth: usize,
    pub(crate) max_line: usize,
    max_expansion: u64,
    kernel: Option<Kernel>,
    pub(crate) chunk_size: usize,
    /// Where lines and statements are counted from; tests start near 2^32.
    pub(crate) counters_start: u64,
}

impl Default for Parser {
    fn default() -> Self {
        Self::new()
    }
}

impl Parser {
    /// The default mode: the W3C grammar, UTF-8 and absolute IRIs; the first fault is an error.
    pub fn new() -> Self {
        Self {
            resources: Resources::new(),
            format: None,
            dialect: None,
            json_ld: json_ld::Options::default(),
            filter: Filter::new(),
            base: None,
            graph: None,
            base_from_path: None,
            graph_from_path: None,
            n3: false,
            strict: false,
            repair: false,
            canonical_values: false,
            datatypes: false,
            skip_invalid: false,
            keep_going: false,
            list_all: false,
            shared_blank_nodes: false,
            place_in_merge: None,
            max_depth: DEFAULT_MAX_DEPTH,
            max_line: DEFAULT_MAX_LINE,
            max_expansion: DEFAULT_MAX_EXPANSION,
            kernel: None,
            chunk_size: DEFAULT_CHUNK_SIZE,
            counters_start: 0,
        }
    }

    /// Sets the threads, the memory and the observer.
    #[must_use]
    pub fn resources(self, resources: Resources) -> Self {
        Self { resources, ..self }
    }

    /// Reads every document in this syntax. By default its name tells, or else its content.
    #[must_use]
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// Also reads an earlier form of statements about statements.
    #[must_use]
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect: Some(dialect), ..self }
    }

    /// Reads the JSON-LD context at `url` from a file. A remote context is never fetched.
    #[must_use]
    pub fn context(mut self, url: impl Into<String>, file: impl Into<std::path::PathBuf>) -> Self {
        std::sync::Arc::make_mut(&mut self.json_ld.files).insert(url.into(), file.into());
        self
    }

    /// Finds the other JSON-LD contexts in a folder, under their hosts and paths, as `wget -x` saves them.
    #[must_use]
    pub fn contexts(mut self, folder: impl Into<std::path::PathBuf>) -> Self {
        self.json_ld.folder = Some(folder.into());
        self
    }

    /// Reads JSON-LD by the rules of version 1.0, and not 1.1.
    #[must_use]
    pub fn json_ld_1_0(mut self, json_ld_1_0: bool) -> Self {
        self.json_ld.is_1_0 = json_ld_1_0;
        self
    }

    /// Refuses XML whose entities add more than this many times its length, plus 1 MiB, and JSON-LD that
    /// its contexts blow up so. The default is 100.
    #[must_use]
    pub fn max_expansion(mut self, factor: u64) -> Self {
        self.max_expansion = factor;
        self
    }

    /// Resolves relative IRIs against this one, in the line formats too.
    #[must_use]
    pub fn base(self, iri: impl Into<String>) -> Self {
        Self { base: Some(iri.into()), ..self }
    }

    /// Puts the statements of the default graph into the graph with this IRI.
    #[must_use]
    pub fn graph(self, iri: impl Into<String>) -> Self {
        Self { graph: Some(iri.into()), ..self }
    }

    /// Gives each document a base of its own, in place of [`base`](Self::base): `prefix` and its path within
    /// its folder or archive, or without a prefix its file URL.
    #[must_use]
    pub fn base_from_path(self, prefix: Option<&str>) -> Self {
        Self { base_from_path: Some(FromPath::new(prefix)), ..self }
    }

    /// Gives each document a graph of its own for its default graph, named as by [`base_from_path`](Self::base_from_path).
    #[must_use]
    pub fn graph_from_path(self, prefix: Option<&str>) -> Self {
        Self { graph_from_path: Some(FromPath::new(prefix)), ..self }
    }

    /// Drops and changes statements as they are read.
    #[must_use]
    pub fn filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    /// Reads the shorthands of N3 in all Turtle, and not only in files that are named `.n3`.
    #[must_use]
    pub fn n3(self, n3: bool) -> Self {
        Self { n3, ..self }
    }

    /// Also demands that IRIs follow RFC 3987 and language tags BCP 47.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Mends the faults that have one clear meaning, and counts the statements mended.
    #[must_use]
    pub fn repair(self, repair: bool) -> Self {
        Self { repair, ..self }
    }

    /// Rewrites well-typed literals of XSD types to their canonical form, which never changes a value.
    #[must_use]
    pub fn canonical_values(self, canonical_values: bool) -> Self {
        Self { canonical_values, ..self }
    }

    /// Makes [`validate`](Self::validate) report ill-typed literals too. They are legal RDF, and always load.
    #[must_use]
    pub fn datatypes(self, datatypes: bool) -> Self {
        Self { datatypes, ..self }
    }

    /// Drops bad statements, counts them and tells the [observer](Resources::observer).
    /// A document with bad statements and no good one is still an error.
    #[must_use]
    pub fn skip_invalid(self, skip_invalid: bool) -> Self {
        Self { skip_invalid, ..self }
    }

    /// Skips bad statements, and goes on after a document that cannot be read to its end. Its statements
    /// before the fault are kept, and the [observer](Resources::observer) hears of the fault as of a bad
    /// statement. It is still an error if documents fail and no statement is read at all.
    #[must_use]
    pub fn keep_going(self, keep_going: bool) -> Self {
        Self { keep_going, ..self }
    }

    /// Takes the inputs as pieces of one document, so that equal labels are the same blank node.
    #[must_use]
    pub fn shared_blank_nodes(self, shared_blank_nodes: bool) -> Self {
        Self { shared_blank_nodes, ..self }
    }

    /// Refuses terms that are nested deeper than this. The default is 1000.
    #[must_use]
    pub fn max_depth(self, max_depth: usize) -> Self {
        Self { max_depth, ..self }
    }

    /// Refuses lines, statements of Turtle and nodes of JSON-LD of more bytes than this. The default is 1 GiB.
    #[must_use]
    pub fn max_line(self, bytes: u64) -> Self {
        Self { max_line: usize::try_from(bytes).unwrap_or(usize::MAX), ..self }
    }

    /// Uses this kernel, or fails if the processor lacks it.
    #[must_use]
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel: Some(kernel), ..self }
    }

    /// Hands the threads about this many bytes at a time. It changes the speed and no result.
    #[must_use]
    pub fn chunk_size(self, chunk_size: usize) -> Self {
        Self { chunk_size, ..self }
    }

    /// For N-Quads that this crate has written.
    pub(crate) fn for_canonical_text(resources: Resources) -> Self {
        Self::new().resources(resources).format(Format::NQuads).max_depth(usize::MAX).max_line(u64::MAX)
    }

    pub(crate) fn list<'a>(&self, inputs: impl IntoIterator<Item = impl Into<Input<'a>>>) -> Result<Vec<Input<'a>>> {
        let inputs = input::list(inputs, self.wishes(), &self.resources)?;
        self.resources.protect(self.sources(&inputs)).map(|()| inputs)
    }

    pub(crate) fn context_files(&self) -> impl Iterator<Item = &Path> {
        self.json_ld.files.values().map(|file| file.as_path())
    }

    pub(crate) fn context_folder(&self) -> Option<&Path> {
        self.json_ld.folder.as_deref()
    }

    /// Those of one reading.
    pub(super) fn new_contexts(&self) -> Result<json_ld::Contexts> {
        if let Some(folder) = self.context_folder().filter(|folder| folder.exists() && !folder.is_dir()) {
            return Err(Error::Refused(format!("--contexts needs a folder, and {} is none", folder.display())));
        }
        let resources = self.resources.clone();
        let protect = Box::new(move |path: &Path| resources.protect([Protected::new(path, Holds::Other)]));
        Ok(json_ld::Contexts::new(self.json_ld.clone(), protect, self.resources.workspace() / 16))
    }

    /// The files that reading `inputs` reads.
    pub(crate) fn sources(&self, inputs: &[Input<'_>]) -> impl Iterator<Item = Protected> {
        let others = self.context_files().chain(self.filter.files.iter().map(|path| path.as_path()));
        inputs.iter().filter_map(Input::to_protected).chain(others.map(|path| Protected::new(path, Holds::Other)))
    }

    pub(super) fn wishes(&self) -> Wishes {
        Wishes {
            format: self.format,
            skips_invalid: self.skip_invalid || self.keep_going,
            keeps_going: self.keep_going,
            names_by_path: self.base_from_path.is_some() || self.graph_from_path.is_some(),
            is_repeatable: self.filter.skolemizes(),
        }
    }

    /// The bytes of a chunk.
    pub(super) fn chunk_bytes(&self) -> usize {
        // The encoding makes five statements of one, and a thread holds all those of a chunk.
        if self.filter.triple_terms_as_nodes { self.chunk_size.div_ceil(4) } else { self.chunk_size }
    }

    pub(crate) fn divisibility(&self) -> Divisibility {
        Divisibility { wishes: self.wishes(), reads_in_order: self.dialect.is_some() || self.keep_going }
    }

    /// Every option that decides which statements are read, or where chunks end.
    pub(crate) fn fingerprint(&self) -> String {
        let Self { format, base, graph, strict, repair, skip_invalid, shared_blank_nodes, .. } = self;
        let limits = [self.max_depth, self.max_line, self.chunk_size];
        // Parts merge only if this text is the same, so an option that is not used must leave it as it is.
        let json_ld::Options { files, folder, is_1_0 } = &self.json_ld;
        let folder = folder.as_ref().map_or(String::new(), |folder| format!(", folder: {folder:?}"));
        let later = (self.keep_going, self.n3, &self.base_from_path, &self.graph_from_path);
        let later = if later == (false, false, &None, &None) { String::new() } else { format!(", {later:?}") };
        let later = if self.filter.keeps_all() { later } else { format!("{later}, {:?}", self.filter) };
        let settings =
            format!("contexts: {files:?}, json_ld_1_0: {is_1_0}, max_expansion: {}{folder}{later}", self.max_expansion);
        format!(
            "{:?}",
            (
                format,
                base,
                graph,
                strict,
                repair,
                skip_invalid,
                shared_blank_nodes,
                limits,
                self.dialect,
                self.canonical_values,
                format_args!("Settings {{ {settings} }}")
            )
        )
    }

    /// The same, with the IRIs that the paths of `inputs` give.
    pub(crate) fn fingerprint_of(&self, inputs: &[Input<'_>]) -> String {
        let mut text = self.fingerprint();
        for from_path in self.base_from_path.iter().chain(&self.graph_from_path) {
            text.extend(inputs.iter().filter_map(|input| from_path.iri(input, &[])));
        }
        text
    }

    pub(crate) fn scanner(&self) -> Result<Scanner> {
        Scanner::choose(self.kernel)
    }

    pub(super) fn rules(&self) -> Result<Rules> {
        let mut rules = Rules { strict: self.strict, ..Rules::unlimited(self.scanner()?) };
        let absolute = |option: &str, iri: &Option<String>| -> Result<Option<Vec<u8>>> {
            let Some(iri) = iri else { return Ok(None) };
            match iri_term(iri, &rules) {
                Some(term) => Ok(Some(term)),
                None => Err(Error::Refused(format!("{option} needs a valid absolute IRI, and {iri:?} is not one"))),
            }
        };
        let (base, graph) = (absolute("--base", &self.base)?, absolute("--graph", &self.graph)?);
        for (option, from_path) in
            [("--base-from-path", &self.base_from_path), ("--graph-from-path", &self.graph_from_path)]
        {
            absolute(option, &from_path.as_ref().and_then(|from_path| from_path.prefix.clone()))?;
        }
        if self.base_from_path.iter().flat_map(|from_path| &from_path.prefix).any(|prefix| prefix.contains('#')) {
            let reason = "--base-from-path cannot start with an IRI that has a '#', since a base loses all after that";
            return Err(Error::Refused(reason.to_owned()));
        }
        rules.base = base.map(|term| Iri::parse_unchecked(bare_iri(&String::from_utf8_lossy(&term)).to_owned()));
        rules.graph = graph.unwrap_or_default();
        Ok(Rules {
            dialect: self.dialect,
            canonical_values: self.canonical_values,
            check_values: self.datatypes && self.list_all,
            repair: self.repair,
            shares_labels: self.shared_blank_nodes,
            recover: self.wishes().skips_invalid || self.list_all,
            keeps_going: self.keep_going,
            max_depth: self.max_depth,
            max_line: self.max_line,
            max_expansion: self.max_expansion,
            ..rules
        })
    }

    /// For terms that stand outside any document, and that no option repairs or changes.
    pub(crate) fn term_rules(&self) -> Result<Rules> {
        let Rules { scanner, strict, base, max_depth, .. } = self.rules()?;
        Ok(Rules { strict, base, max_depth, ..Rules::unlimited(scanner) })
    }
}
