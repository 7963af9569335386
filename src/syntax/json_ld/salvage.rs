//! The statements that are sure of a root object whose JSON has a fault.

use super::context::Term;
use super::expander::{Expander, Meaning, Step};
use super::keyword::Keyword;
use super::place::Place;

impl<'a> Expander<'a> {
    /// Expands the entries before the fault, unless a context or an identifier after it would change them.
    pub(super) fn salvage(&mut self, place: &Place<'a>) -> Step {
        let cut_key = self.tape.end_early();
        let mut keys = self.tape.children(0);
        if !std::iter::from_fn(|| keys.key(&self.tape)).any(|key| self.is_context(key) && Some(key) != cut_key) {
            return Ok(());
        }
        let mark = self.mark();
        let object = self.open(place, 0)?;
        let is_anonymous = !object.keywords.has(Keyword::Id)
            && (self.has_properties(&object) || !object.keywords.is_within([Keyword::Graph]));
        let is_one_value = |term: &Term| term.is_json() || term.container.has(Keyword::List);
        let needs_all_items = self.entries[object.entries].iter().any(|entry| match entry.meaning {
            _ if Some(entry.key) != cut_key => false,
            Meaning::Property { term, .. } => term.is_some_and(is_one_value),
            Meaning::Keyword(keyword) => keyword != Keyword::Graph,
        });
        self.roll_back(mark);
        cut_key.filter(|_| needs_all_items).into_iter().for_each(|key| self.tape.leave_out_from(key));
        if is_anonymous { Ok(()) } else { self.expand(place) }
    }
}
