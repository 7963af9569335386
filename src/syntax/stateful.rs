//! What a syntax that carries state from chunk to chunk must tell, to be parsed on all cores.
//!
//! Its text is a sequence of *units*, and between two of those all that a parser knows is a
//! `State`. So text can be parsed from a guess at the state, and the `Ending` of that parse tells
//! later whether the guess mattered.

use std::ops::Range;

use super::batch::Batch;
use super::rules::Rules;

/// Prefixes can blow a chunk up without bound, so a batch ends once its terms take this much.
pub(super) const BATCH_SCRATCH: usize = 32 << 20;

/// Some text of a document. Unless it is the last, it ends where its syntax allows a cut.
#[derive(Clone, Copy)]
pub(crate) struct Passage<'t> {
    pub(crate) text: &'t [u8],
    /// Where it starts in the document.
    pub(crate) offset: u64,
    pub(crate) is_last: bool,
    pub(crate) rules: &'t Rules,
    pub(super) is_utf8: bool,
}

impl<'t> Passage<'t> {
    pub(crate) fn new(text: &'t [u8], offset: u64, is_last: bool, rules: &'t Rules) -> Self {
        Self { text, offset, is_last, rules, is_utf8: simdutf8::basic::from_utf8(text).is_ok() }
    }
}

/// Why a parse stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    /// At the first unit that was not asked for.
    Reached,
    /// All that is left, if anything, is the start of a unit.
    NeedsText,
    BatchIsFull,
    /// At a fault that it may not or cannot get past.
    Failed,
}

pub(crate) struct Parse<E> {
    /// All before this place is done.
    pub(crate) end: usize,
    pub(crate) stop: Stop,
    pub(crate) ending: E,
}

pub(crate) trait Stateful {
    /// What is in force between two units. A clone should cost little.
    type State: Clone + Send;
    /// What a parse took from its state, and what it changed there.
    type Ending;

    fn start(rules: &Rules) -> Self::State;

    /// The likely state after the byte `before`, which is no white space, given one from further back.
    fn guess(earlier: Self::State, before: u8) -> Self::State;

    /// Adds to `batch` the units that start `within` the passage. From a guess it goes on after any fault.
    fn parse(
        passage: Passage<'_>,
        within: Range<usize>,
        state: &Self::State,
        is_guess: bool,
        batch: &mut Batch,
    ) -> Parse<Self::Ending>;

    /// Whether the parse, once it is mended, is what a parse from `state` would have been.
    fn fits(ending: &Self::Ending, state: &Self::State) -> bool;

    /// Moves `state` from the start of the parse to its end, and notes what there is to mend.
    fn advance(ending: &mut Self::Ending, state: &mut Self::State);

    /// Called once `state` has been moved past a parse that is sure to count. It may change what all states share.
    fn confirm(_ending: &Self::Ending, _state: &Self::State) {}

    /// Mends the `quads` of the parse. No other chunk waits for this.
    fn mend(_ending: &Self::Ending, _passage: Passage<'_>, _quads: Range<usize>, _batch: &mut Batch) {}
}
