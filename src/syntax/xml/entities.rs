//! Expanding entities within a limit, and normalising the values of attributes.

use ahash::AHashMap;

use super::cursor::{Cursor, Reference, WellFormed, is_space, malformed, shown};
use crate::rdf::term::push_char;
use crate::syntax::rules::{Rules, too_deep};

/// What entities may add to any input, however short.
const FREE_EXPANSION: u64 = 1 << 20;

/// By name, the replacement text; `None` for an external one.
pub(super) type Entities = AHashMap<Box<[u8]>, Option<Box<[u8]>>>;

/// What entities and default attributes have added to the input so far.
#[derive(Debug, Clone, Copy)]
pub(super) struct Expansion {
    pub(super) bytes: u64,
    /// How many more there could have been at the start of this parse, without a fault.
    pub(super) slack: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Expander<'a> {
    pub(super) rules: &'a Rules,
    pub(super) expansion: Expansion,
    /// The place in the input that the limit is taken from.
    pub(super) offset: u64,
}

pub(super) fn predefined(name: &[u8]) -> Option<char> {
    Some(match name {
        b"amp" => '&',
        b"lt" => '<',
        b"gt" => '>',
        b"quot" => '"',
        b"apos" => '\'',
        _ => return None,
    })
}

impl Expander<'_> {
    pub(super) fn add(&mut self, length: usize, at: usize) -> WellFormed<()> {
        let factor = self.rules.max_expansion;
        self.expansion.bytes += length as u64;
        match self.offset.saturating_mul(factor).saturating_add(FREE_EXPANSION).checked_sub(self.expansion.bytes) {
            Some(slack) => self.expansion.slack = self.expansion.slack.min(slack),
            None => {
                let reason =
                    format!("entities grow the document more than {factor} times; --max-expansion raises the limit");
                return malformed(at, reason);
            }
        }
        Ok(())
    }

    /// The text of the entity that is referred to at `at`, from within those that are `open`.
    pub(super) fn enter<'e, 'o>(
        &mut self,
        entities: Option<&'e Entities>,
        name: &[u8],
        mut open: impl ExactSizeIterator<Item = &'o [u8]>,
        at: usize,
    ) -> WellFormed<&'e [u8]> {
        let reason = match entities.and_then(|entities| entities.get(name)) {
            _ if open.len() >= self.rules.max_depth => return malformed(at, too_deep(self.rules.max_depth)),
            _ if open.any(|open| open == name) => "refers to itself",
            Some(Some(text)) => return self.add(text.len(), at).map(|()| &**text),
            Some(None) => "is external, and external entities are never read",
            None => "is not declared in the document, and an external DTD is never read",
        };
        malformed(at, format!("the entity {} {reason}", shown(name)))
    }

    /// The value of an attribute, which is all that is left of `cursor`.
    pub(super) fn normalise<'v>(
        &mut self,
        mut cursor: Cursor<'v>,
        entities: Option<&'v Entities>,
    ) -> WellFormed<Vec<u8>> {
        let mut value = Vec::with_capacity(cursor.rest().len() + 64);
        // The texts around the entity at hand, each with the entity that it has referred to.
        let mut outer: Vec<(Cursor<'v>, &[u8])> = Vec::new();
        let mut step = |cursor: &mut Cursor<'v>, outer: &mut Vec<(Cursor<'v>, &'v [u8])>| {
            let (at, rest) = (cursor.at, cursor.rest());
            let plain = rest.iter().position(|byte| matches!(byte, ..b' ' | b'&' | b'<')).unwrap_or(rest.len());
            match cursor.byte(0) {
                _ if plain > 0 => {
                    value.extend_from_slice(&rest[..plain]);
                    cursor.at += plain;
                }
                b'<' => {
                    return malformed(at, "the value of an attribute cannot hold '<'; write &lt;, or close the quotes");
                }
                b'&' => match cursor.reference()? {
                    Reference::Character(c) => push_char(&mut value, c),
                    Reference::Entity(name) => match predefined(name) {
                        Some(c) => push_char(&mut value, c),
                        None => {
                            let text = self.enter(entities, name, outer.iter().map(|outer| outer.1), at)?;
                            outer.push((std::mem::replace(cursor, cursor.in_entity(text)), name));
                        }
                    },
                },
                _ => value.push(cursor.character().map(|_| b' ')?),
            }
            if value.len() > self.rules.max_line { malformed(at, self.rules.too_long()) } else { Ok(()) }
        };
        loop {
            if !cursor.is_at_end() {
                let mut outcome = step(&mut cursor, &mut outer);
                if let (Err(error), Some((outermost, name))) = (&mut outcome, outer.first()) {
                    error.0.at = outermost.at - name.len() - 2;
                }
                outcome?;
            } else if let Some((around, _)) = outer.pop() {
                cursor = around;
            } else {
                return Ok(value);
            }
        }
    }
}

/// What is done to a value whose declared type is not CDATA.
pub(super) fn collapse_spaces(value: &[u8]) -> Vec<u8> {
    value.split(|byte| *byte == b' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(&b' ')
}

pub(super) fn is_blank(text: &[u8]) -> bool {
    text.iter().all(|byte| is_space(*byte))
}
