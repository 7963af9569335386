//! A chunk that is parsed from a guess, in sections, so that only those which the guess spoiled are parsed again.
//!
//! ```text
//! sections   |-|----|------------------|    they grow, since a guess mostly fails at the start
//! repaired   |xxxxxx|
//! ```

use std::ops::Range;

use super::batch::{Batch, Tallies};
use super::stateful::{Parse, Passage, Stateful, Stop};

/// The first section is this part of the text.
const FIRST_SECTION: usize = 128;
/// Each ends this many times as far into the text as the last. A section starts with cold caches.
const GROWTH: usize = 4;
/// A guess is given up once this part of the text has had a fault in every section.
const GIVEN_UP_AFTER: usize = 8;

struct Section<E> {
    start: usize,
    parse: Parse<E>,
    /// What it has added to the batch.
    quads: Range<usize>,
    faults: Range<usize>,
    tallies: Tallies,
}

pub(crate) struct Draft<'t, S: Stateful> {
    pub(crate) passage: Passage<'t>,
    /// It also holds what the sections that were dropped have added.
    batch: Batch,
    sections: Vec<Section<S::Ending>>,
}

/// Keeps only these ranges of `items`, in their order.
fn keep<T: Clone>(items: &mut Vec<T>, ranges: impl Iterator<Item = Range<usize>> + Clone) {
    if ranges.clone().try_fold(0, |end, range| (range.start == end).then_some(range.end)) != Some(items.len()) {
        *items = ranges.map(|range| &items[range]).collect::<Vec<_>>().concat();
    }
}

impl<'t, S: Stateful> Draft<'t, S> {
    /// Of `batch` only the buffers are used.
    pub(crate) fn new(passage: Passage<'t>, mut batch: Batch) -> Self {
        batch.clear();
        Self { passage, batch, sections: Vec::new() }
    }

    fn parse(&mut self, within: Range<usize>, state: &S::State, is_guess: bool) -> Section<S::Ending> {
        let (start, batch) = (within.start, &mut self.batch);
        let (quads, faults) = (batch.quads.len(), batch.faults.len());
        let parse = S::parse(self.passage, within, state, is_guess, batch);
        Section {
            start,
            parse,
            quads: quads..batch.quads.len(),
            faults: faults..batch.faults.len(),
            tallies: std::mem::take(&mut batch.tallies),
        }
    }

    /// Makes the draft that of the units which start `within` the text, and moves `state` past them.
    /// It keeps every section that fits.
    pub(crate) fn revise(&mut self, within: Range<usize>, state: &mut S::State, is_guess: bool) -> Stop {
        let (length, recovers) = (self.passage.text.len(), self.passage.rules.recover);
        let mut earlier = std::mem::take(&mut self.sections).into_iter().peekable();
        let (mut at, mut has_only_faults) = (within.start, true);
        loop {
            let mut kept = None;
            while let Some(section) = earlier.next_if(|section| section.start <= at) {
                kept = (section.start == at && S::fits(&section.parse.ending, state)).then_some(section);
            }
            let own_end = if is_guess { (GROWTH * at).max(length / FIRST_SECTION).max(1) } else { within.end };
            let end = earlier.peek().map_or(own_end, |next| next.start).min(within.end);
            let mut section = kept.unwrap_or_else(|| self.parse(at..end, state, is_guess));
            S::advance(&mut section.parse.ending, state);
            if !is_guess {
                S::confirm(&section.parse.ending, state);
            }
            let stop = section.parse.stop;
            at = section.parse.end;
            has_only_faults &= !section.faults.is_empty();
            self.sections.push(section);
            let gives_up = is_guess && !recovers && has_only_faults && at > length / GIVEN_UP_AFTER;
            if stop != Stop::Reached || at >= within.end || gives_up {
                return stop;
            }
        }
    }

    /// Moves `state` past the sections as if all fitted, which is the best guess at the state after
    /// the text. Returns about how many bytes are to be parsed again.
    pub(crate) fn predict(&mut self, state: &mut S::State) -> usize {
        let mut fitting = 0;
        for Section { start, parse, .. } in &mut self.sections {
            fitting += if S::fits(&parse.ending, state) { parse.end - *start } else { 0 };
            S::advance(&mut parse.ending, state);
        }
        self.passage.text.len() - fitting
    }

    /// How much of the text is done.
    pub(crate) fn end(&self) -> usize {
        self.sections.last().map_or(0, |section| section.parse.end)
    }

    /// The statements and faults of the last revision.
    pub(crate) fn finish(self) -> Batch {
        let Self { passage, mut batch, sections } = self;
        for section in &sections {
            S::mend(&section.parse.ending, passage, section.quads.clone(), &mut batch);
            batch.tallies += section.tallies;
        }
        keep(&mut batch.quads, sections.iter().map(|section| section.quads.clone()));
        keep(&mut batch.faults, sections.iter().map(|section| section.faults.clone()));
        batch
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rdf::format::Format;
    use crate::scan::Scanner;
    use crate::syntax::{Rules, Turtle};

    /// The part of `text` that is parsed again, where it follows `real` and the guess was that it follows `guessed`.
    fn parsed_again(guessed: &str, real: &str, text: &str) -> f64 {
        let rules = Rules { format: Format::TriG, ..Rules::unlimited(Scanner::PORTABLE) };
        let draft = |text| Draft::<Turtle>::new(Passage::new(str::as_bytes(text), 0, false, &rules), Batch::default());
        let after = |text| {
            let mut state = Turtle::start(&rules);
            draft(text).revise(0..usize::MAX, &mut state, false);
            state
        };
        let (mut repaired, mut plain) = (draft(text), draft(text));
        repaired.revise(0..usize::MAX, &mut after(guessed), true);
        let from_the_guess = repaired.batch.quads.len();
        for draft in [&mut repaired, &mut plain] {
            assert_eq!(draft.revise(0..usize::MAX, &mut after(real), false), Stop::NeedsText);
        }
        let again = repaired.batch.quads.len() - from_the_guess;
        let [repaired, plain] = [repaired, plain].map(Draft::finish);
        assert!(repaired.statements(text.as_bytes()).iter().eq(plain.statements(text.as_bytes()).iter()));
        assert!(repaired.faults.is_empty());
        again as f64 / plain.quads.len() as f64
    }

    #[test]
    fn a_wrong_graph_is_mended_and_not_parsed_again() {
        let statements = "<x:s> <x:p> <x:o> .\n".repeat(5000);
        let across = format!("{statements}}}\n<x:next> {{\n{statements}");
        for guessed in ["", "<x:wrong> { ", "{ "] {
            assert_eq!(parsed_again(guessed, "<x:right> { ", &statements), 0.0);
            assert_eq!(parsed_again(guessed, "<x:right> { ", &across), 0.0);
            assert_eq!(parsed_again(guessed, "", &format!("{statements}<x:next> {{\n{statements}")), 0.0);
        }
    }

    #[test]
    fn a_wrong_prefix_costs_only_the_sections_that_use_it() {
        let record = |number| format!("PREFIX this: <x:{number}/>\nthis:g {{ this:s this:p this:o }}\n");
        let text = "this:s this:p this:o .\n".to_owned() + &(0..5000).map(record).collect::<String>();
        for guessed in ["", "PREFIX this: <x:wrong/> "] {
            let again = parsed_again(guessed, "PREFIX this: <x:right/> ", &text);
            assert!(again > 0.0 && again < 0.01, "{again}");
        }
    }
}
