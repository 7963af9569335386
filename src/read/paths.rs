//! The IRIs that documents get from their paths.

use std::fmt::Write;
use std::path::Component;

use crate::input::Input;
use crate::rdf::term::bare_iri;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct FromPath {
    /// Without one, it gives file URLs.
    pub(super) prefix: Option<String>,
}

/// Appends a path, with all percent-encoded that RFC 3987 does not allow in one.
fn push_path(iri: &mut String, path: &[u8]) {
    let is_allowed = |c: char| {
        c.is_ascii_alphanumeric()
            || "/-._~!$&'()*+,;=:@".contains(c)
            || matches!(c, '\u{A0}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFEF}')
            || matches!(c, '\u{10000}'..'\u{E0000}') && u32::from(c) & 0xFFFF < 0xFFFE
    };
    let escape = |iri: &mut String, bytes: &[u8]| bytes.iter().for_each(|byte| _ = write!(iri, "%{byte:02X}"));
    for chunk in path.utf8_chunks() {
        for c in chunk.valid().chars() {
            if is_allowed(c) { iri.push(c) } else { escape(iri, c.encode_utf8(&mut [0; 4]).as_bytes()) }
        }
        escape(iri, chunk.invalid());
    }
}

/// Links are not followed, so it is the path that the user knows.
fn file_url(input: &Input<'_>) -> Option<String> {
    let (path, mut names) = (std::path::absolute(input.as_path()?).ok()?, Vec::new());
    for component in path.components() {
        match component {
            Component::Normal(name) => names.push(name.as_encoded_bytes()),
            Component::ParentDir => _ = names.pop(),
            _ => {}
        }
    }
    let mut url = "file:///".to_owned();
    push_path(&mut url, &names.join(&b'/'));
    Some(url)
}

impl FromPath {
    pub(super) fn new(prefix: Option<&str>) -> Self {
        let with_path = |prefix: &str| {
            let is_host = prefix.split_once("://").is_some_and(|(_, rest)| !rest.contains(['/', '?', '#']));
            format!("{prefix}{}", if is_host { "/" } else { "" })
        };
        Self { prefix: prefix.map(bare_iri).map(with_path) }
    }

    /// That of an input, or of the `member` of it with this path. What is no file has no file URL.
    pub(super) fn iri(&self, input: &Input<'_>, member: &[u8]) -> Option<String> {
        let (mut iri, own) = match &self.prefix {
            None => (file_url(input)?, Some(&b""[..])),
            Some(prefix) => {
                (prefix.clone(), input.inner_path().filter(|_| member.is_empty() || input.folder().is_some()))
            }
        };
        let names: Vec<_> = own.into_iter().chain(Some(member).filter(|member| !member.is_empty())).collect();
        push_path(&mut iri, &names.join(&b'/'));
        Some(iri)
    }
}
