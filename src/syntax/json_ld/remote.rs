//! The files that stand in for remote contexts. Nothing is ever fetched.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use ahash::AHashMap;
use oxiri::IriRef;
use serde_json::Value;

use super::context::NO_BASE;
use crate::sys::lock;

/// schema.org answers with a web page, and names this document in a `Link` header.
const SCHEMA_ORG: &str = "https://schema.org/docs/jsonldcontext.jsonld";

#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    /// The file for each URL.
    pub(crate) files: Arc<BTreeMap<String, PathBuf>>,
    /// It has the others, as `wget -x` saves them.
    pub(crate) folder: Option<PathBuf>,
    pub(crate) is_1_0: bool,
}

/// Why a context cannot be used.
#[derive(Debug, Clone)]
pub(super) struct Problem {
    pub(super) reason: String,
    /// Whether the fault is not the document's, so that nothing in it can be skipped to get past it.
    pub(super) is_fatal: bool,
}

/// `code` is the name that the specification has for the error.
pub(super) fn problem<T>(code: &str, why: impl std::fmt::Display) -> Result<T, Problem> {
    Err(Problem { reason: format!("{code}: {why}"), is_fatal: false })
}

fn unavailable(why: String) -> Problem {
    Problem { reason: format!("loading remote context failed: {why}"), is_fatal: true }
}

pub(super) struct Remote {
    /// The value of its `@context`.
    pub(super) context: Value,
    pub(super) bytes: usize,
}

/// Is told of a file of the folder before it is read, and may object.
pub(crate) type Announce = Box<dyn Fn(&Path) -> crate::error::Result<()> + Send + Sync>;

pub(super) struct Remotes {
    pub(super) options: Options,
    announce: Announce,
    read: Mutex<AHashMap<PathBuf, Arc<Remote>>>,
}

/// A name as wget gives it to a file: with its escapes undone, but for slashes and control characters.
fn file_name(escaped: &str) -> Vec<u8> {
    let (mut rest, mut name) = (escaped.as_bytes(), Vec::new());
    while let Some(first) = rest.split_off_first() {
        let digit = |at: usize| char::from(*rest.get(at)?).to_digit(16);
        let code = digit(0).zip(digit(1)).filter(|_| *first == b'%').map(|(high, low)| (high << 4 | low) as u8);
        rest = &rest[if code.is_some() { 2 } else { 0 }..];
        match code.unwrap_or(*first) {
            byte @ (b'/' | ..0x20 | 0x7F) => name.extend(format!("%{byte:02X}").bytes()),
            byte => name.push(byte),
        }
    }
    name
}

/// Where `wget -x` may have saved `url`, the likeliest place first. None leads out of the folder by its name.
fn places(url: &str) -> Vec<PathBuf> {
    let url = IriRef::parse_unchecked(url);
    let is_web = url.scheme().is_some_and(|scheme| matches!(&*scheme.to_ascii_lowercase(), "http" | "https"));
    let host = url.authority().and_then(|authority| authority.rsplit('@').next()).unwrap_or("").to_ascii_lowercase();
    let host = file_name(host.strip_suffix(":80").or(host.strip_suffix(":443")).unwrap_or(&host));
    if !is_web || matches!(&host[..], b"" | b"." | b"..") {
        return Vec::new();
    }
    let mut names = vec![host];
    for name in url.path().split('/').map(file_name) {
        match &name[..] {
            b"" | b"." => {}
            b".." => names.truncate(1.max(names.len() - 1)),
            _ => names.push(name),
        }
    }
    let query = url.query().map_or(Vec::new(), |query| file_name(&format!("?{query}")));
    let place = |last: &str, copy: &str| {
        PathBuf::from(OsStr::from_bytes(&[&names.join(&b'/')[..], last.as_bytes(), &query, copy.as_bytes()].concat()))
    };
    let mut places = vec![place("", ""), place("/index.html", "")];
    if url.path().ends_with('/') {
        places.reverse();
    }
    // wget adds this to a name that a folder has taken.
    places.push(place("", ".1"));
    places
}

fn is_schema_org(url: &str) -> bool {
    places(url).iter().any(|place| ["schema.org", "www.schema.org"].map(Path::new).contains(&place.as_path()))
}

/// Whether a shell takes it as it is.
fn is_plain(c: char) -> bool {
    c.is_alphanumeric() || "%+,-./:=@_".contains(c)
}

/// As one word of a shell's command.
fn quoted(word: &str) -> String {
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

impl Remotes {
    pub(super) fn new(options: Options, announce: Announce) -> Self {
        Self { options, announce, read: Mutex::default() }
    }

    fn in_folder(&self, url: &str) -> Option<PathBuf> {
        let folder = self.options.folder.as_ref()?;
        let linked = if is_schema_org(url) { places(SCHEMA_ORG) } else { Vec::new() };
        let real = folder.canonicalize().ok()?;
        let is_inside =
            |path: &PathBuf| path.canonicalize().is_ok_and(|path| path.starts_with(&real) && path.is_file());
        linked.into_iter().chain(places(url)).map(|place| folder.join(place)).find(is_inside)
    }

    fn missing(&self, url: &str) -> Problem {
        // In this word a `?` can match no file, so it needs no quotes.
        let is_word = url.chars().all(|c| c == '?' || is_plain(c));
        let by_file = format!("--context {}=FILE", if is_word { url.to_owned() } else { quoted(url) });
        if places(url).is_empty() {
            return unavailable(format!("the context {url} is never fetched; {by_file} supplies it"));
        }
        let folder = quoted(&self.options.folder.as_deref().unwrap_or(Path::new("contexts")).to_string_lossy());
        let source = if is_schema_org(url) { SCHEMA_ORG } else { url.split('#').next().unwrap_or(url) };
        let command = format!("wget -x -P {folder} --header='Accept: application/ld+json' {}", quoted(source));
        let then = if self.options.folder.is_some() { "" } else { " and add --contexts contexts" };
        unavailable(format!("the context {url} is never fetched; run `{command}`{then}, or give {by_file}"))
    }

    pub(super) fn load(&self, url: &str) -> Result<Arc<Remote>, Problem> {
        let url = url.strip_prefix(NO_BASE).unwrap_or(url);
        let given = [url, url.split('#').next().unwrap_or(url)].into_iter().find_map(|url| self.options.files.get(url));
        let path = given.cloned().or_else(|| self.in_folder(url)).ok_or_else(|| self.missing(url))?;
        let mut read = lock(&self.read);
        if let Some(remote) = read.get(&path) {
            return Ok(remote.clone());
        }
        let failed = |why: String| unavailable(format!("the context {url} is to come from {}: {why}", path.display()));
        (self.announce)(&path).map_err(|error| failed(error.to_string()))?;
        let text = std::fs::read(&path).map_err(|error| failed(error.to_string()))?;
        let text = text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&text);
        let mut document: Value = serde_json::from_slice(text).map_err(|error| match text.trim_ascii_start() {
            [b'<', ..] => failed("that is a web page, not JSON".to_owned()),
            _ => failed(format!("that is not JSON ({error})")),
        })?;
        let Some(context) = document.get_mut("@context").map(Value::take) else {
            let reason =
                format!("invalid remote context: {url} is to come from {}, which has no @context", path.display());
            return Err(Problem { reason, is_fatal: true });
        };
        Ok(read.entry(path).or_insert(Arc::new(Remote { context, bytes: text.len() })).clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_has_the_places_that_wget_gives_it() {
        for (url, first) in [
            ("https://Example.org:443/a%20b/c.jsonld#x", "example.org/a b/c.jsonld"),
            ("http://user@example.org:8080/a/", "example.org:8080/a/index.html"),
            ("http://example.org/a?v=1/2", "example.org/a?v=1%2F2"),
            ("http://example.org/a/../../%2e%2e/b%2f..%2fc", "example.org/b%2F..%2Fc"),
        ] {
            assert_eq!(places(url)[0], Path::new(first));
        }
        for url in ["file:///etc/passwd", "http://../a", "http://%2e%2e/a", "http:///a", "urn:a", "relative", ""] {
            assert!(places(url).is_empty(), "{url}");
        }
    }
}
