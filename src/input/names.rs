//! What the name of a file says of it.

use crate::rdf::format::{COMPRESSED, Format, extensions};

const ARCHIVES: &[&str] = &["zip", "tar", "tgz", "tbz2", "txz"];
/// Archives and compressions that are not read. A name of RDF before one of these still counts.
const OTHER_PACKINGS: &[&str] = &["7z", "rar", "z", "lz", "lzo", "sz", "snappy", "deflate"];
/// Names of RDF that tell no syntax which is read.
const OTHER_RDF: &[&str] = &["owl", "ndjsonld", "jelly", "brf", "trdf"];

/// The extensions below that are also codes of languages.
const LANGUAGES: &[&str] = &["bs", "cs", "gv", "mk", "pl", "ps", "ru", "sh", "so", "ts"];

/// Each reason to pass a file over, with the extensions that it holds for.
const NOT_RDF: &[(&str, &str)] = &[
    (
        "it is named as prose or a document",
        "md markdown mdx rmd qmd rst adoc asciidoc textile wiki mediawiki bs tex bib rtf pdf ps epub \
         doc docx odt ppt pptx odp key eml",
    ),
    ("it is named as a table", "csv tsv xls xlsx xlsm ods parquet arrow npy npz sqlite"),
    (
        "it is named as a picture, a font or a recording",
        "svg svgz png jpg jpeg gif webp bmp ico tif tiff eps ai psd odg vsdx drawio graffle graphml dot gv puml mmd \
         woff woff2 otf ttf eot mp3 mp4 wav ogg webm mov avi",
    ),
    (
        "it is named as a query, a schema or a language other than RDF",
        "rq ru sparql srx srj shex shexj shaclc shc sql cypher graphql xsl xslt xsd dtd rng rnc sch xq xquery \
         ofn omn owx obo swrl",
    ),
    (
        "it is named as a program or its settings",
        "py pyc ipynb r rb pl php js mjs cjs jsx ts tsx vue map css scss less java class jar war whl kt scala groovy \
         gradle clj cs c h cc cpp hpp go rs hs lua swift sh bash zsh bat cmd ps1 awk sed mk cmake o so dll exe wasm \
         yaml yml toml ini cfg conf properties lock cff j2 jinja jinja2 mustache hbs ejs erb haml liquid vm ftl tpl tmpl",
    ),
    (
        "it is named as a checksum, a log, a patch or a backup",
        "md5 sha1 sha256 sha512 crc asc sig log diff patch rdfp bak orig rej swp",
    ),
    ("it is unfinished", "partial crdownload"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Says {
    Rdf,
    Nothing,
    /// It is passed over, for this reason.
    SomethingElse(&'static str),
}

fn is_among(known: &[&str], extension: &str) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(extension))
}

/// Whether the extension before those of compression is one of these.
pub(crate) fn is_named_as(name: &str, known: &[&str]) -> bool {
    extensions(name).next().is_some_and(|extension| is_among(known, extension))
}

pub(super) fn is_named_as_packed(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, last)| is_among(COMPRESSED, last) || is_among(ARCHIVES, last))
}

/// The same without `.br`, which is also a language and a country.
pub(super) fn is_surely_packed(name: &str) -> bool {
    is_named_as_packed(name) && !name.to_ascii_lowercase().ends_with(".br")
}

/// Whether the name is that of a file with a JSON document on each line.
pub(crate) fn is_named_as_records(name: &str) -> bool {
    is_named_as(name, &["ndjson", "jsonl", "ndjsonld"])
}

pub(super) const HIDDEN: &str = "it is hidden";

/// Whether a file, or a folder on the way to it, is hidden.
pub(super) fn is_hidden(path: &str) -> bool {
    path.split('/').any(|name| name.starts_with('.') && !matches!(name, "." | ".."))
}

/// `path` starts within a folder or an archive.
pub(super) fn says(path: &str) -> Says {
    if is_hidden(path) {
        return Says::SomethingElse(HIDDEN);
    }
    let is_packing =
        |extension: &&str| [COMPRESSED, ARCHIVES, OTHER_PACKINGS].iter().any(|all| is_among(all, extension));
    let Some(extension) = extensions(path).find(|extension| !is_packing(extension)) else { return Says::Nothing };
    // Most web pages that come with a dump only describe it.
    let is_page = is_among(&["html", "htm", "xhtml"], extension);
    if Format::from_extension(extension).is_some() && !is_page || is_among(OTHER_RDF, extension) {
        return Says::Rdf;
    }
    // In `example.org.tar`, the name of a host is no extension, and in `labels.pl.gz` a language is none.
    if !is_named_as(path, &[extension]) || is_among(LANGUAGES, extension) && is_named_as_packed(path) {
        return Says::Nothing;
    }
    let extension = if extension.ends_with('~') { "bak" } else { extension };
    let lists = |all: &str| all.split(' ').any(|known| known.eq_ignore_ascii_case(extension));
    NOT_RDF.iter().find(|(_, all)| lists(all)).map_or(Says::Nothing, |(reason, _)| Says::SomethingElse(reason))
}
