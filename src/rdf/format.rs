//! The RDF syntaxes, and the names that they go by.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// An RDF syntax. It parses from and displays as its short name, such as `nt`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// N-Triples: `nt`.
    NTriples,
    /// N-Quads: `nq`.
    NQuads,
    /// Turtle, and N3 that stays within it: `ttl`.
    Turtle,
    /// TriG: `trig`.
    TriG,
    /// RDF/XML: `rdfxml`.
    RdfXml,
    /// JSON-LD: `jsonld`.
    JsonLd,
    /// RDFa 1.1 in HTML or XHTML: `rdfa`.
    Rdfa,
    /// Nested Named Graphs, which is TriG whose graphs nest: `nng`.
    Nng,
    /// HDT, with a dictionary in four sections and bitmap triples: `hdt`.
    Hdt,
    /// TriX, named graphs in XML: `trix`.
    TriX,
}

/// An earlier form of statements about statements, which is read into that of RDF 1.2.
/// It parses from its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// `rdf-star`: `<< s p o >>` becomes a blank reifier, the same for the same triple.
    RdfStar,
    /// `occurrences`: the draft of December 2023, with `<< name | s p o >>`, `{| name | ... |}`
    /// and `rdf:occurrenceOf`.
    Occurrences,
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "rdf-star" => Ok(Self::RdfStar),
            "occurrences" => Ok(Self::Occurrences),
            _ => Err(Error::Refused(format!("no dialect is named {name:?}; there are rdf-star and occurrences"))),
        }
    }
}

/// Each syntax with its title and its file extensions, of which the first is its short name.
const FORMATS: &[(Format, &str, &[&str])] = &[
    (Format::NTriples, "N-Triples", &["nt", "ntriples"]),
    (Format::NQuads, "N-Quads", &["nq", "nquads"]),
    (Format::Turtle, "Turtle", &["ttl", "turtle", "n3", "ttls"]),
    (Format::TriG, "TriG", &["trig", "trigs"]),
    (Format::RdfXml, "RDF/XML", &["rdfxml", "rdf", "rdfs"]),
    (Format::JsonLd, "JSON-LD", &["jsonld"]),
    (Format::Rdfa, "RDFa", &["rdfa", "html", "htm", "xhtml"]),
    (Format::Nng, "Nested Named Graphs", &["nng"]),
    (Format::Hdt, "HDT", &["hdt"]),
    (Format::TriX, "TriX", &["trix"]),
];

/// The extensions of a name, from the last, without those of compression at its end.
pub(crate) fn extensions(name: &str) -> impl Iterator<Item = &str> {
    let all =
        name.rsplit('/').next().and_then(|file| file.split_once('.')).into_iter().flat_map(|(_, all)| all.rsplit('.'));
    all.skip_while(|extension| COMPRESSED.iter().any(|known| known.eq_ignore_ascii_case(extension)))
}

pub(crate) const COMPRESSED: &[&str] = &["gz", "gzip", "bz2", "bzip2", "xz", "zst", "zstd", "lz4", "br", "lzma"];

/// The first bytes of a store.
pub(crate) const STORE_MAGIC: &[u8; 8] = b"\x89QMILL\r\n";

/// Whether `path` is a regular file with those bytes.
pub(crate) fn starts_as_store(path: &std::path::Path) -> bool {
    use std::os::unix::fs::FileExt;
    let mut start = [0; STORE_MAGIC.len()];
    path.is_file()
        && std::fs::File::open(path).and_then(|file| file.read_exact_at(&mut start, 0)).is_ok()
        && start == *STORE_MAGIC
}

impl Format {
    /// The syntax that a file's name tells, as in `dump.ttl` or `dump.nq.gz`.
    pub fn from_path(path: impl AsRef<std::path::Path>) -> Option<Self> {
        extensions(&path.as_ref().to_string_lossy()).next().and_then(Self::from_extension)
    }

    fn entry(self) -> &'static (Format, &'static str, &'static [&'static str]) {
        FORMATS.iter().find(|entry| entry.0 == self).expect("every format is listed")
    }

    pub(crate) fn title(self) -> &'static str {
        self.entry().1
    }

    /// The usual one.
    pub(crate) fn extension(self) -> &'static str {
        self.entry().2[usize::from(self == Self::RdfXml)]
    }

    pub(crate) fn from_extension(extension: &str) -> Option<Self> {
        let matches = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(extension));
        FORMATS.iter().find(|entry| matches(entry.2)).map(|entry| entry.0)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.entry().2[0])
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let by_title = || FORMATS.iter().find(|entry| entry.1.eq_ignore_ascii_case(name)).map(|entry| entry.0);
        Self::from_extension(name).or_else(by_title).ok_or_else(|| {
            let known: Vec<_> = FORMATS.iter().map(|entry| entry.2[0]).collect();
            Error::Refused(format!("no syntax is named {name:?}; there are {}", known.join(", ")))
        })
    }
}
