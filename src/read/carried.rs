//! Parsing a syntax that carries state from chunk to chunk in parallel, with the result of a sequential parse.
//!
//! A chunk is parsed at once, from a guess at its state. Then the chunk before hands over the true
//! state, and only the sections that the guess has spoiled are parsed again. Once the state is
//! handed on, the sink is fed.
//!
//! If much is spoiled, the chunks after it are likely spoiled too. They get a *hint* at their state
//! first, and so repair theirs at the same time.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, unbounded};

use crate::error::Result;
use crate::syntax::{Batch, Draft, Passage, Rules, Stateful, Stop, position};
use crate::sys::{Stopwatch, lock};

/// A hint is given if this part of a chunk is to be parsed again.
const HINTED_FROM: usize = 8;
/// How often a chunk may be parsed before its true state is known.
const MOST_GUESSES: usize = 3;
const ALL: std::ops::Range<usize> = 0..usize::MAX;

struct Handover<State> {
    state: State,
    /// The start of a unit that no chunk so far has completed.
    carry: Vec<u8>,
    /// How long the carry was when it was last parsed.
    tried: usize,
}

enum Message<State> {
    Hint(State),
    Handover(Handover<State>),
}

/// Some statements that are final.
pub(super) struct Parsed<'p> {
    pub(super) batch: &'p mut Batch,
    pub(super) text: &'p [u8],
    /// How much of the text is not also that of the next statements.
    pub(super) consumed: usize,
    /// Where the last of them ends in the document.
    pub(super) end: u64,
    /// Whether the document cannot be read any further.
    pub(super) has_failed: bool,
}

pub(super) type Deliver<'d> = &'d mut dyn FnMut(Parsed<'_>) -> Result<()>;

/// One chunk's link to those before and after it, whatever the syntax.
pub(super) trait Carried: Send {
    /// The chunks of a document are begun in order, so one that waits does so for a running thread.
    fn parse(
        &mut self,
        text: &[u8],
        offset: u64,
        rules: &Rules,
        batch: &mut Batch,
        serial: &Stopwatch,
        deliver: Deliver<'_>,
    ) -> Result<()>;
}

struct Link<S: Stateful> {
    before: Receiver<Message<S::State>>,
    after: Sender<Message<S::State>>,
    /// The last true state that is known.
    latest: Arc<Mutex<S::State>>,
    /// The last byte before the chunk that is no white space.
    byte_before: u8,
}

/// Makes the links for the chunks of one document, which it gets in order.
pub(super) type Linker = Box<dyn FnMut(&[u8]) -> Box<dyn Carried>>;

pub(super) fn linker<S: Stateful + 'static>(rules: &Rules) -> Linker {
    let (sender, mut next) = unbounded();
    let _ = sender.send(Message::Handover(Handover { state: S::start(rules), carry: Vec::new(), tried: 0 }));
    let (latest, mut last_byte) = (Arc::new(Mutex::new(S::start(rules))), 0);
    Box::new(move |chunk| {
        let (after, receiver) = unbounded();
        let (before, byte_before) = (std::mem::replace(&mut next, receiver), last_byte);
        last_byte = chunk.trim_ascii_end().last().copied().unwrap_or(last_byte);
        Box::new(Link::<S> { before, after, latest: latest.clone(), byte_before })
    })
}

impl<S: Stateful> Link<S> {
    /// Gives the next chunk a hint, if `state` spoils much of this one.
    fn hint(&self, draft: &mut Draft<'_, S>, state: &S::State) {
        let mut predicted = state.clone();
        if draft.predict(&mut predicted) > draft.passage.text.len() / HINTED_FROM {
            let _ = self.after.send(Message::Hint(predicted));
        }
    }

    /// Guesses until the true state comes, which it does not if the document has failed. Also returns whether it has guessed.
    fn guess(&self, draft: &mut Draft<'_, S>) -> Option<(Handover<S::State>, bool)> {
        for guesses in 0.. {
            let earlier = match self.before.try_iter().last() {
                None if guesses == 0 => Message::Hint(lock(&self.latest).clone()),
                None => self.before.recv().ok()?,
                Some(newest) => newest,
            };
            match earlier {
                Message::Handover(handover) => return Some((handover, guesses > 0)),
                Message::Hint(earlier) if guesses < MOST_GUESSES => {
                    let mut state = S::guess(earlier, self.byte_before);
                    if guesses > 0 {
                        self.hint(draft, &state);
                    }
                    draft.revise(ALL, &mut state, true);
                }
                Message::Hint(_) => {}
            }
        }
        None
    }

    fn hand_over(&self, state: S::State, carry: Vec<u8>, tried: usize) {
        lock(&self.latest).clone_from(&state);
        let _ = self.after.send(Message::Handover(Handover { state, carry, tried }));
    }
}

impl<S: Stateful> Carried for Link<S> {
    fn parse(
        &mut self,
        text: &[u8],
        offset: u64,
        rules: &Rules,
        batch: &mut Batch,
        serial: &Stopwatch,
        deliver: Deliver<'_>,
    ) -> Result<()> {
        // An empty chunk ends its document.
        let passage = Passage::new(text, offset, text.is_empty(), rules);
        // The carry with the chunk after it.
        let mut joined;
        let mut draft = Draft::<S>::new(passage, std::mem::take(batch));
        let Some((Handover { mut state, carry, tried }, has_guessed)) = self.guess(&mut draft) else { return Ok(()) };
        let (began, carried) = (Instant::now(), carry.len());
        // The statements that start in the carry, and where they end.
        let mut completed = None;
        let mut stop = Stop::Reached;
        let mut from = 0;
        joined = carry;
        if carried > 0 {
            joined.extend_from_slice(passage.text);
            // A long unit is tried again only when its text has doubled, which keeps the time linear.
            if joined.len() < 2 * tried && joined.len() <= passage.rules.max_line && !passage.is_last {
                self.hand_over(state, joined, tried);
                return Ok(());
            }
            let text = Passage::new(&joined, passage.offset - carried as u64, passage.is_last, passage.rules);
            let mut first = Draft::<S>::new(text, Batch::default());
            stop = first.revise(0..carried, &mut state, false);
            if stop == Stop::Reached {
                from = first.end() - carried;
                completed = Some(first.finish());
            } else {
                draft = first;
            }
        } else if has_guessed {
            self.hint(&mut draft, &state);
        }
        if stop == Stop::Reached {
            stop = draft.revise(from..usize::MAX, &mut state, false);
        }
        if has_guessed {
            serial.add(began.elapsed());
        }
        loop {
            let (Passage { text, offset, is_last, rules, .. }, consumed) = (draft.passage, draft.end());
            if stop == Stop::NeedsText {
                self.hand_over(state.clone(), text[consumed..].to_vec(), text.len() - consumed);
            }
            if let Some(batch) = &mut completed.take() {
                batch.line_ends = position::count_line_ends(&joined[..carried]);
                deliver(Parsed {
                    batch,
                    text: &joined,
                    consumed: carried,
                    end: offset + from as u64,
                    has_failed: false,
                })?;
            }
            *batch = draft.finish();
            batch.line_ends = position::count_line_ends(&text[..consumed]);
            let end = offset + consumed as u64;
            deliver(Parsed { batch, text, consumed, end, has_failed: stop == Stop::Failed })?;
            if stop != Stop::BatchIsFull {
                return Ok(());
            }
            draft = Draft::new(Passage::new(&text[consumed..], end, is_last, rules), std::mem::take(batch));
            stop = draft.revise(ALL, &mut state, false);
        }
    }
}
