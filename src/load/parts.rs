//! Checking that the parts of a load are merged whole, and once each.

use std::collections::BTreeMap;

use crate::error::{Ending, Error, Result};
use crate::input::Input;
use crate::store::{Parts, Store};

/// What a merge demands of inputs that are [parts](crate::Loader::part).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PartCheck {
    /// They are all the parts of one load, once each, and blank nodes are shared.
    #[default]
    Complete,
    /// The same, but some may be missing. The result is then a part in its turn.
    Partial,
    /// Nothing. The result is an ordinary store.
    Ignore,
}

impl PartCheck {
    /// The mark for the merge of `inputs`.
    pub(super) fn mark(self, inputs: &[Input<'_>], shared_blank_nodes: bool) -> Result<Option<Parts>> {
        let refuse = |reason: String| Err(Error::refused(reason, Ending::WRONG_PARTS));
        let (mut first, mut stranger, mut holders) = (None::<(Parts, &str)>, None, BTreeMap::new());
        for input in inputs.iter().filter(|_| self != Self::Ignore) {
            let Some(parts) = input.as_store().map(Store::open).transpose()?.and_then(|store| store.info().parts)
            else {
                stranger = stranger.or(Some(&input.name));
                continue;
            };
            let (job, name) = &*first.get_or_insert((parts.clone(), &input.name));
            if (job.job, job.count) != (parts.job, parts.count) {
                return refuse(format!(
                    "{} is from another job than {name}: the inputs, the options or the number of parts differ",
                    input.name
                ));
            }
            if let Some((number, other)) =
                parts.held.iter().find_map(|number| Some((number, holders.insert(*number, &input.name)?)))
            {
                return refuse(format!("part {number} is repeated, in {other} and {}", input.name));
            }
        }
        let Some((Parts { count, job, .. }, name)) = first else { return Ok(None) };
        let missing: Vec<_> = (1..=count)
            .filter(|number| !holders.contains_key(number))
            .take(10)
            .map(|number| number.to_string())
            .collect();
        match stranger {
            Some(stranger) => refuse(format!("{name} is a part of a load, and {stranger} is not")),
            None if self == Self::Complete && !missing.is_empty() => {
                let more = if count as usize - holders.len() > missing.len() { ", ..." } else { "" };
                refuse(format!(
                    "of {count} parts these are missing: {}{more}; --partial merges some parts into a larger one",
                    missing.join(", ")
                ))
            }
            None if !shared_blank_nodes && inputs.len() > 1 => {
                refuse("the parts of a load need --shared-blank-nodes, or their blank nodes fall apart".to_owned())
            }
            None => Ok(Parts::unless_complete(holders.into_keys().collect(), count, job)),
        }
    }
}
