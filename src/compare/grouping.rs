//! The components of a single store, for those who must keep them together.

use super::components::{NODE, Parted};
use crate::error::Result;
use crate::merge::Runtime;
use crate::store::{IdQuad, Store};

/// Calls `visit` with each quad that has a blank node, component by component, and with whether it
/// is the first of its own. Returns a test for the other quads.
pub(crate) fn group_by_blank_nodes<'s>(
    store: &'s Store,
    runtime: Runtime<'_>,
    mut visit: impl FnMut(IdQuad, bool) -> Result<()>,
) -> Result<impl Fn(&IdQuad) -> bool + Sync + 's> {
    let mut parted = Parted::new(&[store], [true, false], runtime, None)?;
    let first_node = parted.joint.first_node;
    if parted.labels[0].len() > 0 {
        parted.find_strays()?;
        parted.gather(0)?.stream(|statement, is_first| {
            let mut quad = statement.terms.map(|term| term.checked_sub(NODE).map_or(term, |node| first_node + node));
            statement.nested.iter().for_each(|nested| quad[2] = nested.id);
            visit(quad, is_first)
        })?;
    }
    let joint = parted.joint;
    Ok(move |quad: &IdQuad| quad.iter().all(|id| *id < first_node) && !joint.is_unground_triple(quad[2]))
}
