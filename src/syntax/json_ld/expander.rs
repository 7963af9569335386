//! From a JSON value to statements in one step, without an expanded document or a node map in between.
//!
//! It follows the Expansion algorithm of JSON-LD 1.1, section 5.1, whose steps the comments number.
//! Where that returns a value, this makes a term and puts it in the [`Place`] that it was given.

use std::ops::Range;
use std::sync::Arc;

use typed_arena::Arena;

use super::context::{Context, Term};
use super::contexts::{Active, Contexts, Recent};
use super::keyword::{Keyword, Keywords};
use super::place::{Flaw, Made, MapKey, Place, Slot, Target};
use super::remote::Problem;
use super::strings::Text;
use super::tape::{Kind, Tape};
use crate::scan::Scanner;
use crate::syntax::batch::{Batch, Fault, Remarks, Span, Tallies};
use crate::syntax::lexer::Lexer;
use crate::syntax::rules::Rules;
use crate::syntax::stateful::BATCH_SCRATCH;
use crate::sys::with_stack;

pub(super) struct Failure {
    pub(super) fault: Fault,
    /// Whether no value around it may be dropped to get past it.
    pub(super) is_fatal: bool,
}

pub(super) type Step<T = ()> = Result<T, Box<Failure>>;

impl From<Box<Fault>> for Box<Failure> {
    fn from(fault: Box<Fault>) -> Self {
        Box::new(Failure { fault: *fault, is_fatal: false })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Meaning<'a> {
    Keyword(Keyword),
    Property { iri: [Text<'a>; 2], term: Option<&'a Term> },
}

/// An entry of an object, or of one that `@nest` folds into it.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    /// Its token. That of the value is the next.
    pub(super) key: usize,
    pub(super) name: &'a [u8],
    pub(super) meaning: Meaning<'a>,
    pub(super) context: Active<'a>,
}

/// An object whose contexts are applied and whose keys are expanded.
pub(super) struct Object<'a> {
    pub(super) token: usize,
    /// The context before those of its types.
    pub(super) untyped: Active<'a>,
    /// Among those of the expander.
    pub(super) entries: Range<usize>,
    pub(super) keywords: Keywords,
}

/// What an expander refers to, and so must outlive it.
#[derive(Default)]
pub(super) struct Arenas {
    strings: Arena<u8>,
    contexts: Arena<Arc<Context>>,
}

/// How much of everything there was at some time.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    quads: usize,
    faults: usize,
    tallies: Tallies,
    names: usize,
    entries: usize,
    members: usize,
    claims: usize,
}

pub(super) struct Expander<'a> {
    pub(super) lexer: Lexer<'a, Scanner>,
    pub(super) tape: Tape<'a>,
    pub(super) strings: &'a Arena<u8>,
    pub(super) contexts: Recent<'a>,
    pub(super) quads: &'a mut Vec<[Span; 4]>,
    pub(super) faults: &'a mut Vec<Fault>,
    pub(super) tallies: &'a mut Tallies,
    pub(super) remarks: &'a mut Remarks,
    /// Those of the objects that are being expanded.
    pub(super) entries: Vec<Entry<'a>>,
    /// Those of the lists that are being expanded, each with its token.
    pub(super) members: Vec<(Made, usize)>,
    pub(super) flaws: Vec<Flaw>,
    /// The holes whose items make statements, by their starts.
    pub(super) claims: Vec<(usize, Slot)>,
    /// The terms of RDF and XSD that were written so far.
    pub(super) constants: Vec<(&'static str, Span)>,
    /// Whether each value is a line or a script, which an error drops as a whole.
    pub(super) reads_records: bool,
    /// How long the scratch space may grow for the value at hand.
    limit: usize,
}

impl<'a> Expander<'a> {
    /// `offset` is where the text starts in its document.
    pub(super) fn new(
        text: &'a [u8],
        offset: u64,
        rules: &'a Rules,
        contexts: &'a Contexts,
        arenas: &'a Arenas,
        batch: &'a mut Batch,
    ) -> Self {
        let Batch { quads, scratch, faults, tallies, remarks, .. } = batch;
        let mut lexer = Lexer::new(rules.scanner, text, scratch, rules);
        lexer.offset = offset;
        Self {
            lexer,
            tape: Tape::new(text, rules),
            strings: &arenas.strings,
            contexts: Recent::new(contexts, rules, &arenas.contexts),
            quads,
            faults,
            tallies,
            remarks,
            entries: Vec::new(),
            members: Vec::new(),
            flaws: Vec::new(),
            claims: Vec::new(),
            constants: Vec::new(),
            reads_records: false,
            limit: 0,
        }
    }

    /// Whether it holds so much that another should take over.
    pub(super) fn is_full(&self) -> bool {
        self.lexer.scratch.len() + self.contexts.weight >= BATCH_SCRATCH
    }

    /// Expands the value on the tape. After a failure nothing of it is left, unless the reading keeps going.
    pub(super) fn expand(&mut self, place: &Place<'a>) -> Step {
        let factor = usize::try_from(self.lexer.rules.max_expansion).unwrap_or(usize::MAX);
        let growth = self.tape[0].range().len().saturating_mul(factor);
        self.limit = growth.saturating_add(self.lexer.scratch.len() + BATCH_SCRATCH);
        let mark = (!self.lexer.rules.keeps_going).then(|| self.mark());
        self.element(place, 0).inspect_err(|_| mark.into_iter().for_each(|mark| self.roll_back(mark)))
    }

    #[inline]
    pub(super) fn mark(&self) -> Mark {
        Mark {
            quads: self.quads.len(),
            faults: self.faults.len(),
            tallies: *self.tallies,
            names: self.remarks.ignored_keys.len(),
            entries: self.entries.len(),
            members: self.members.len(),
            claims: self.claims.len(),
        }
    }

    pub(super) fn roll_back(&mut self, mark: Mark) {
        self.quads.truncate(mark.quads);
        self.faults.truncate(mark.faults);
        *self.tallies = mark.tallies;
        self.remarks.ignored_keys.truncate(mark.names);
        self.entries.truncate(mark.entries);
        self.members.truncate(mark.members);
        self.claims.truncate(mark.claims);
    }

    /// Does `work`. Where bad statements are skipped, an error drops only that work, whose text reaches from one token to another.
    #[inline]
    pub(super) fn or_skip(&mut self, [first, last]: [usize; 2], work: impl FnOnce(&mut Self) -> Step) -> Step {
        let mark = (self.lexer.rules.recover && !self.reads_records).then(|| self.mark());
        match (work(self), mark) {
            (Err(failure), Some(mark)) if !failure.is_fatal => {
                self.roll_back(mark);
                self.faults.push(Fault { extent: Some(self.tape[first].start..self.tape[last].end), ..failure.fault });
                Ok(())
            }
            (outcome, _) => outcome,
        }
    }

    /// `code` is the name that the specification has for the error.
    #[cold]
    pub(super) fn error<T>(&self, token: usize, code: &str, why: &str) -> Step<T> {
        Err(self.failure(token, Problem { reason: format!("{code}: {why}"), is_fatal: false }))
    }

    #[cold]
    pub(super) fn failure(&self, token: usize, Problem { reason, is_fatal }: Problem) -> Box<Failure> {
        Box::new(Failure { fault: Fault::new(self.tape[token].start, reason), is_fatal })
    }

    /// A long prefix or vocabulary can blow a node up without bound.
    #[inline]
    pub(super) fn check_growth(&self, token: usize) -> Step {
        if self.lexer.scratch.len() <= self.limit {
            return Ok(());
        }
        let factor = self.lexer.rules.max_expansion;
        let reason = format!("the node grows to more than {factor} times its length; --max-expansion raises the limit");
        Err(self.failure(token, Problem { reason, is_fatal: true }))
    }

    /// Steps 1 to 6.
    pub(super) fn element(&mut self, place: &Place<'a>, token: usize) -> Step {
        self.check_growth(token)?;
        match self.tape[token].kind {
            Kind::Null => Ok(()),
            Kind::Array | Kind::Hole => with_stack(|| self.array(place, token)),
            // A list without one of its members would say something else.
            _ if place.is_in_list() => self.value(place, token),
            _ => self.or_skip([token; 2], |this| this.value(place, token)),
        }
    }

    #[inline]
    fn value(&mut self, place: &Place<'a>, token: usize) -> Step {
        if self.tape[token].kind != Kind::Object {
            return self.scalar(place, token);
        }
        with_stack(|| {
            let object = self.open(place, token)?;
            self.object(place, &object)?;
            self.entries.truncate(object.entries.start);
            Ok(())
        })
    }

    fn array(&mut self, place: &Place<'a>, token: usize) -> Step {
        if place.target == Target::Member {
            return self.list(place, token, Target::List, |this, content| this.array(content, token));
        }
        let place = place.for_items();
        if self.tape[token].kind == Kind::Hole && !place.is_in_list() && matches!(place.map_key, MapKey::Nothing) {
            self.claims.push((self.tape[token].start, self.slot_of(&place)));
            return Ok(());
        }
        let mut items = self.tape.children(token);
        while let Some(item) = items.item(&self.tape) {
            self.element(&place, item)?;
        }
        Ok(())
    }

    /// Steps 15 to 19.
    fn object(&mut self, place: &Place<'a>, object: &Object<'a>) -> Step {
        use Keyword::{Index, Language, List, Set, Value};
        let keywords = object.keywords;
        if keywords.has(Value) {
            return self.value_object(place, object);
        }
        if !keywords.has_any([List, Set]) {
            let is_nothing = keywords.has(Language) && keywords.is_within([Language]) && !self.has_properties(object);
            return if is_nothing { Ok(()) } else { self.node(place, object) };
        }
        let keyword = if keywords.has(List) { List } else { Set };
        if keyword == List && place.is_floating() && keywords.is_within([List, Index]) {
            return Ok(());
        }
        if !keywords.is_within([keyword, Index]) || self.has_properties(object) {
            return self.error(
                object.token,
                "invalid set or list object",
                "only @index may stand beside @set or @list",
            );
        }
        let entry = self.entry(object, keyword).expect("the keyword that it has");
        let (place, content) = (Place { is_in_map: false, ..place.within(entry.context) }, entry.key + 1);
        match (keyword, place.target) {
            (List, Target::ImpliedList) => self.element(&Place { target: Target::List, ..place }, content),
            (List, _) | (_, Target::Member) => {
                self.list(&place, object.token, Target::List, |this, place| this.element(place, content))
            }
            _ => self.element(&place, content),
        }
    }
}
