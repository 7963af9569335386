//! Parsing Turtle in parallel, with the result of a sequential parse.
//!
//! A chunk's worker guesses that it starts between two statements, in the last context that is
//! known, and parses at once. Then it waits for the baton from the chunk before, which says where
//! that really ended and in what context. If the guess was wrong in a way that mattered, it parses
//! again. Only then does it pass the baton on and feed the sink.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, Sender};

use crate::error::Result;
use crate::syntax::{Batch, Context, Rules, Stop, parse_turtle, position};
use crate::sys::lock;

struct Baton {
    context: Context,
    /// The start of a unit that no chunk so far has completed.
    carry: Vec<u8>,
    /// How long the carry was when it was last parsed.
    tried: usize,
}

/// Hands out the legs of one document in order.
pub(super) struct Relay {
    next: Receiver<Baton>,
    latest: Arc<Mutex<Context>>,
    after_brace: bool,
}

/// One chunk's part in the relay.
pub(super) struct Leg {
    before: Receiver<Baton>,
    after: Sender<Baton>,
    latest: Arc<Mutex<Context>>,
    after_brace: bool,
    last: bool,
}

impl Relay {
    pub(super) fn new(rules: &Rules) -> Self {
        let ((sender, next), context) = (crossbeam_channel::bounded(1), Context::at_start(rules));
        let latest = Arc::new(Mutex::new(context.clone()));
        let _ = sender.send(Baton { context, carry: Vec::new(), tried: 0 });
        Self { next, latest, after_brace: false }
    }

    /// The leg of the next chunk. An empty one ends the document.
    pub(super) fn leg(&mut self, chunk: &[u8]) -> Leg {
        let (after, next) = crossbeam_channel::bounded(1);
        let after_brace = std::mem::replace(&mut self.after_brace, chunk.trim_ascii_end().ends_with(b"}"));
        Leg {
            before: std::mem::replace(&mut self.next, next),
            after,
            latest: self.latest.clone(),
            after_brace,
            last: chunk.is_empty(),
        }
    }
}

/// Gets a batch, the text that it was parsed from, how much of that is done, where that is in
/// the document, and whether the document cannot be read any further.
pub(super) type Deliver<'d> = &'d mut dyn FnMut(&mut Batch, &[u8], usize, u64, bool) -> Result<()>;

impl Leg {
    /// Parses `chunk`, which starts at `offset`. Workers take chunks in order, so the baton is
    /// always in the hands of a running thread.
    pub(super) fn run(
        self,
        chunk: &[u8],
        offset: u64,
        rules: &Rules,
        batch: &mut Batch,
        deliver: Deliver<'_>,
    ) -> Result<()> {
        let mut guessed = None;
        if self.before.is_empty() {
            let latest = lock(&self.latest).clone();
            let guess = if self.after_brace { latest.outside_graphs() } else { latest };
            guessed = Some((parse_turtle(chunk, offset, self.last, &guess, rules, batch), guess));
        }
        // No baton comes if the document has failed.
        let Ok(Baton { mut context, mut carry, tried }) = self.before.recv() else { return Ok(()) };
        let mut ending = guessed
            .filter(|(ending, guess)| carry.is_empty() && ending.holds_for(guess, &context))
            .map(|(ending, _)| ending);
        let start = offset - carry.len() as u64;
        let text = if carry.is_empty() {
            Cow::Borrowed(chunk)
        } else {
            carry.extend_from_slice(chunk);
            // A long statement is tried again only when its text has doubled, which keeps the time linear.
            if carry.len() < 2 * tried && carry.len() <= rules.max_line && !self.last {
                let _ = self.after.send(Baton { context, carry, tried });
                return Ok(());
            }
            Cow::Owned(carry)
        };
        let mut rest = &text[..];
        loop {
            let at = start + (text.len() - rest.len()) as u64;
            let ending = ending.take().unwrap_or_else(|| parse_turtle(rest, at, self.last, &context, rules, batch));
            let (consumed, stop) = (ending.consumed, ending.stop);
            ending.apply(&mut context);
            if stop == Stop::NeedsText {
                *lock(&self.latest) = context.clone();
                let carry = rest[consumed..].to_vec();
                let _ = self.after.send(Baton { context: std::mem::take(&mut context), tried: carry.len(), carry });
            }
            batch.line_ends = position::count_line_ends(&rest[..consumed]);
            deliver(batch, rest, consumed, at + consumed as u64, stop == Stop::Failed)?;
            if stop != Stop::BatchIsFull {
                return Ok(());
            }
            rest = &rest[consumed..];
        }
    }
}
