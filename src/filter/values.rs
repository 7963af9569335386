//! The values that name subjects, predicates and graphs, and files of them.

use std::path::Path;

use crate::error::{Result, excerpt};
use crate::input::{Input, each_line};
use crate::rdf::well_known::WELL_KNOWN;
use crate::resources::Resources;
use crate::scan::Scanner;
use crate::syntax::{DEFAULT_MAX_LINE, Rules, canonical_term};

/// Canonical text.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Value {
    Term(Vec<u8>),
    /// All terms that start so.
    Start(Vec<u8>),
}

impl Value {
    /// An IRI or a blank node, or the start of one and a `*`. Fails with the reason.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let (rules, mut scratch) = (Rules::unlimited(Scanner::PORTABLE), Vec::new());
        let mut canonical = |term: String| canonical_term(term.as_bytes(), &rules, &mut scratch).map(<[u8]>::to_vec);
        let parsed = match text.strip_suffix('*') {
            Some(start) if start.starts_with("_:") => canonical(format!("{start}a")).map(|_| Self::Start(start.into())),
            // It need not have its scheme yet.
            Some(start) => canonical(format!("<x:{}>", start.trim_start_matches('<').trim_end_matches('>')))
                .map(|term| Self::Start([b"<", &term[3..term.len() - 1]].concat())),
            None if text.starts_with("_:") || text.starts_with('<') && !text.starts_with("<<") => {
                canonical(text.to_owned()).map(Self::Term)
            }
            None => canonical(format!("<{text}>")).map(Self::Term),
        };
        let hint = "an absolute IRI, or the start of one and a *";
        let parsed = parsed.ok().filter(|value| !matches!(value, Self::Start(start) if !may_start_a_term(start)));
        parsed.ok_or_else(|| format!("expected {hint}, and found {:?}", excerpt(text)))
    }

    /// What to say if `text` is an IRI that looks like a prefixed name.
    pub(crate) fn doubt(text: &str) -> Option<String> {
        let (name, local) = text.split_once(':')?;
        let (_, namespace) = WELL_KNOWN.iter().find(|known| known.0 == name)?;
        Some(format!("{text} is taken as an IRI, and not as short for {namespace}{local}"))
    }
}

/// Whether all before any colon can be a scheme.
fn may_start_a_term(start: &[u8]) -> bool {
    let scheme = start[1..].split(|byte| *byte == b':').next().unwrap_or_default();
    start[0] == b'_'
        || start.get(1).is_none_or(u8::is_ascii_alphabetic)
            && scheme.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte))
}

/// Calls `visit` with each line of a file, but for empty ones and comments. That fails with the reason, or else goes on.
pub(crate) fn each_value(
    path: &Path,
    resources: &Resources,
    mut visit: impl FnMut(&str) -> Result<Result<(), String>>,
) -> Result<()> {
    let input = if path == Path::new("-") { Input::stdin() } else { Input::path(path) };
    each_line(&input, DEFAULT_MAX_LINE, &resources.clone().unobserved(), |line| match line.text.trim_ascii() {
        text if text.is_empty() || text.starts_with('#') => Ok(()),
        text => visit(text)?
            .map_err(|reason| line.fault(line.text.len() - line.text.trim_ascii_start().len(), reason).into()),
    })
}
