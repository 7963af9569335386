//! Dividing a document into portions that can be parsed at once.
//!
//! An object with large arrays is expanded here with *holes* in their places. That tells in which
//! context and graph their items stand, wherever the keys that decide it are.
//!
//! ```text
//! {"@graph": [ {...}, {...}, {...}, {...} ], "@context": {...}, "@id": "g"}
//! |expanded |values         |values       |expanded                       |
//! ```

use std::ops::Range;
use std::sync::Arc;

use ahash::AHashMap;

use super::contexts::Contexts;
use super::expander::{Arenas, Expander};
use super::outline::{Container, Section};
use super::place::{Slot, Target};
use super::portion::{Next, Portion, Values, longest};
use super::tape::Bounds;
use crate::error::Result;
use crate::syntax::batch::{Batch, Fault};
use crate::syntax::rules::Rules;
use crate::sys::with_stack;

/// Gets the length of each portion, in order.
pub(crate) type Send<'s> = &'s mut dyn FnMut(usize, Portion) -> Result<()>;

struct Planner<'p> {
    text: &'p [u8],
    section: &'p Section,
    rules: &'p Rules,
    contexts: &'p Contexts,
    /// Where the last portion has ended in the document.
    at: usize,
    send: Send<'p>,
}

/// An object that is expanded but for its holes.
struct Skeleton {
    batch: Batch,
    has_failed: bool,
    /// By the starts of their holes in the object.
    slots: AHashMap<usize, Slot>,
    wanted: Vec<usize>,
}

/// Sends the portions of `text`, which is that of `section`.
pub(crate) fn plan(text: &[u8], section: &Section, rules: &Rules, contexts: &Contexts, send: Send<'_>) -> Result<()> {
    let root = &section.containers[0];
    let target = if root.is_array { Target::Nothing } else { Target::Root };
    let slot = Some(Arc::new(Slot::outermost(contexts.initial(), &rules.graph, target)));
    let mut planner = Planner { text, section, rules, contexts, at: root.range.start, send };
    if root.is_array {
        planner.array(root, slot, if section.is_first { Next::Opening } else { Next::Item }, section.is_last)
    } else if root.holds_large {
        planner.object(root, slot)
    } else {
        planner.send(root.range.end, Portion::Values(Values { slot, next: Next::Root, depth: 0, are_last: true }))
    }
}

/// Takes those from `origin` on, and counts their places from there.
fn take_faults(faults: &mut Vec<Fault>, origin: usize) -> Vec<Fault> {
    let moved = |at: usize| at.saturating_sub(origin);
    let taken = faults.split_off(faults.partition_point(|fault| fault.at < origin)).into_iter();
    taken
        .map(|fault| {
            let extent = fault.extent.map(|extent| moved(extent.start)..moved(extent.end));
            Fault { at: moved(fault.at), extent, ..fault }
        })
        .collect()
}

impl Planner<'_> {
    fn send(&mut self, end: usize, portion: Portion) -> Result<()> {
        (self.send)(end - std::mem::replace(&mut self.at, end), portion)
    }

    fn array(&mut self, array: &Container, slot: Option<Arc<Slot>>, mut next: Next, ends: bool) -> Result<()> {
        let values =
            |next, are_last| Portion::Values(Values { slot: slot.clone(), next, depth: array.depth + 1, are_last });
        let mut cuts = array.cuts.iter().peekable();
        for inner in self.section.within(array, |_| true).map(Some).chain([None]) {
            let end = inner.map_or(array.range.end, |inner| inner.range.start);
            while let Some(cut) = cuts.next_if(|cut| **cut <= end) {
                self.send(*cut, values(next, false))?;
                next = Next::Item;
            }
            self.send(end, values(next, inner.is_none() && ends))?;
            with_stack(|| match inner {
                Some(inner) if inner.is_array => self.array(inner, slot.clone(), Next::Opening, true),
                Some(inner) => self.object(inner, slot.clone()),
                None => Ok(()),
            })?;
            next = Next::Separator;
        }
        Ok(())
    }

    /// `holes` are ranges of its text.
    fn expand(&self, object: &Container, slot: Option<&Slot>, holes: &[Range<usize>], first: usize) -> Skeleton {
        let origin = self.section.range().start;
        let text = &self.text[object.range.start - origin..object.range.end - origin];
        let (arenas, mut batch) = (Arenas::default(), Batch::default());
        let mut expander =
            Expander::new(text, object.range.start as u64, self.rules, self.contexts, &arenas, &mut batch);
        let place = slot.map(|slot| expander.place_of(slot));
        let bounds = Bounds { end: text.len(), depth: object.depth, longest: longest(self.rules), holes };
        let failure = expander.read(place.as_ref(), 0, bounds).err();
        let (slots, wanted) = (expander.claims.into_iter().collect(), expander.tape.wanted.into_inner());
        let has_failed = failure.is_some();
        batch.faults.sort_by_key(|fault| fault.at);
        failure.into_iter().for_each(|failure| batch.end_with(failure.fault));
        batch.move_to(text, first);
        Skeleton { batch, has_failed, slots, wanted }
    }

    fn object(&mut self, object: &Container, slot: Option<Arc<Slot>>) -> Result<()> {
        let Range { start, end } = object.range;
        let mut arrays: Vec<_> = self.section.within(object, |inner| inner.is_array).collect();
        // An array that is a list, a context or a literal is needed whole.
        let (holes, Skeleton { mut batch, mut has_failed, mut slots, .. }) = loop {
            let holes: Vec<_> = arrays.iter().map(|array| array.range.start - start..array.range.end - start).collect();
            let first = holes.first().map_or(end - start, |hole| hole.start);
            let mut skeleton = self.expand(object, slot.as_deref(), &holes, first);
            if skeleton.wanted.is_empty() {
                break (holes, skeleton);
            }
            skeleton.wanted.sort_unstable();
            arrays.retain(|array| skeleton.wanted.binary_search(&(array.range.start - start)).is_err());
        };
        let mut doubts: Vec<_> = batch.remarks.doubt.take().into_iter().collect();
        let mut faults = std::mem::take(&mut batch.faults);
        let mut batch = Some(batch);
        // From the last piece to the first, which has all statements.
        let mut pieces = Vec::new();
        for origin in holes.iter().rev().map(|hole| hole.end).chain([0]) {
            let mut piece = batch.take_if(|_| origin == 0).unwrap_or_default();
            piece.faults = take_faults(&mut faults, origin);
            piece.remarks.doubt = take_faults(&mut doubts, origin).pop();
            let has_failed = !piece.faults.is_empty() && std::mem::take(&mut has_failed);
            pieces.push(Portion::Expanded { has_failed, batch: piece.into() });
        }
        for (array, piece) in arrays.into_iter().map(Some).chain([None]).zip(pieces.into_iter().rev()) {
            self.send(array.map_or(end, |array| array.range.start), piece)?;
            if let Some(array) = array {
                let slot = slots.remove(&(array.range.start - start)).map(Arc::new);
                with_stack(|| self.array(array, slot, Next::Opening, true))?;
            }
        }
        Ok(())
    }
}
