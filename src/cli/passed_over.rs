//! The files that were not read, summed up by kind.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use indicatif::HumanCount;

/// So many files of a kind are named, or else so many of their extensions.
const NAMED: usize = 3;

#[derive(Default)]
struct Kind {
    count: u64,
    first: Vec<String>,
    extensions: BTreeMap<String, u64>,
}

impl Kind {
    fn examples(&self) -> String {
        if self.count <= NAMED as u64 {
            return self.first.join(", ");
        }
        let mut extensions: Vec<_> = self.extensions.iter().collect();
        extensions.sort_by_key(|(_, count)| Reverse(**count));
        let common =
            extensions.iter().take(2 * NAMED).map(|(extension, count)| format!("{} .{extension}", HumanCount(**count)));
        common.chain([format!("such as {}", self.first[0])]).collect::<Vec<_>>().join(", ")
    }
}

/// By the reason.
#[derive(Default)]
pub(super) struct PassedOver(BTreeMap<String, Kind>);

impl PassedOver {
    pub(super) fn add(&mut self, file: &str, reason: &str) {
        let kind = self.0.entry(reason.to_owned()).or_default();
        kind.count += 1;
        kind.first.extend((kind.first.len() < NAMED).then(|| file.to_owned()));
        let extension = std::path::Path::new(file).extension().and_then(|extension| extension.to_str());
        if let Some(extension) = extension.filter(|extension| extension.len() <= 10) {
            *kind.extensions.entry(extension.to_ascii_lowercase()).or_default() += 1;
        }
    }

    /// A line for each kind, the most common first.
    pub(super) fn lines(&self) -> Vec<String> {
        let mut kinds: Vec<_> = self.0.iter().collect();
        kinds.sort_by_key(|(_, kind)| Reverse(kind.count));
        let line = |(reason, kind): (&String, &Kind)| {
            format!("{:>9}  {reason}: {}", HumanCount(kind.count).to_string(), kind.examples())
        };
        kinds.into_iter().map(line).collect()
    }
}
