//! One JSON value as a list of tokens, so that the entries of an object can be taken in any order.
//!
//! ```text
//! text    {  "a"  :  [  1  ,  2  ]  ,  "b"  :  null  }
//! token   0   1      2  3     4         5       6
//! next    7   2      5  4     5         6       7         the token after all that is in this one
//! ```

use std::cell::RefCell;
use std::ops::{Index, Range};

use crate::scan::class::{JsonIriStop, NotSpace, StringStop};
use crate::scan::{Vector, with_vector};
use crate::syntax::lexer::{Parsed, describe, fault, unexpected};
use crate::syntax::rules::{Rules, too_deep};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Null,
    Boolean,
    Number,
    /// A string that can stand as it is in a literal, and in an IRI too.
    Bare,
    /// One that can stand as it is in a literal.
    Plain,
    /// One that may need another spelling.
    Escaped,
    Array,
    /// An array that was passed over, to be read in pieces.
    Hole,
    Object,
}

impl Kind {
    pub(super) fn is_string(self) -> bool {
        matches!(self, Self::Bare | Self::Plain | Self::Escaped)
    }

    pub(super) fn is_array(self) -> bool {
        matches!(self, Self::Array | Self::Hole)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token {
    pub(super) kind: Kind,
    next: u32,
    pub(super) start: usize,
    pub(super) end: usize,
}

impl Token {
    pub(super) fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// A place among the items of an array or the entries of an object. It does not borrow the tape.
#[derive(Clone, Copy)]
pub(super) struct Children {
    at: usize,
    end: usize,
}

impl Children {
    #[inline]
    pub(super) fn item(&mut self, tape: &Tape<'_>) -> Option<usize> {
        let item = self.at;
        (item < self.end).then(|| self.at = tape[item].next as usize).map(|()| item)
    }

    /// The key of the next entry. Its value is the token after it.
    #[inline]
    pub(super) fn key(&mut self, tape: &Tape<'_>) -> Option<usize> {
        let key = self.at;
        (key < self.end).then(|| self.at = tape[key + 1].next as usize).map(|()| key)
    }
}

/// Where a value may lie.
#[derive(Clone, Copy)]
pub(super) struct Bounds<'h> {
    pub(super) end: usize,
    /// The arrays and objects around it.
    pub(super) depth: usize,
    /// The most bytes that it may have beside its holes.
    pub(super) longest: usize,
    pub(super) holes: &'h [Range<usize>],
}

pub(super) struct Tape<'a> {
    pub(super) text: &'a [u8],
    pub(super) rules: &'a Rules,
    tokens: Vec<Token>,
    /// The arrays and objects that are being read.
    open: Vec<usize>,
    /// Whether the whole value is.
    pub(super) is_utf8: bool,
    /// The starts of the holes whose content was asked for.
    pub(super) wanted: RefCell<Vec<usize>>,
}

impl Index<usize> for Tape<'_> {
    type Output = Token;

    #[inline(always)]
    fn index(&self, index: usize) -> &Token {
        &self.tokens[index]
    }
}

/// The first place from `at` on that is no white space.
#[inline(always)]
pub(super) fn skip_space(vector: impl Vector, text: &[u8], at: usize) -> usize {
    match text.get(at..at + 2) {
        Some([b'!'..=0xFF, _]) => at,
        Some([b' ', b'!'..=0xFF]) => at + 1,
        _ => vector.find::<NotSpace>(text, at),
    }
}

impl<'a> Tape<'a> {
    pub(super) fn new(text: &'a [u8], rules: &'a Rules) -> Self {
        Self { text, rules, tokens: Vec::new(), open: Vec::new(), is_utf8: true, wanted: RefCell::default() }
    }

    /// Reads the value that starts at `start`, which becomes token 0, and returns its end.
    pub(super) fn read(&mut self, start: usize, bounds: Bounds<'_>) -> Parsed<usize> {
        self.tokens.clear();
        self.open.clear();
        let end = with_vector!(self.rules.scanner, vector => vector.enter(
            #[inline(always)]
            || Tokenizer { vector, text: self.text, tape: self, bounds }.value(start),
        ))?;
        let starts = std::iter::once(start).chain(bounds.holes.iter().map(|hole| hole.end));
        let ends = bounds.holes.iter().map(|hole| hole.start).chain([end]);
        self.is_utf8 = starts
            .zip(ends)
            .all(|(start, end)| self.text.get(start..end).is_none_or(|text| simdutf8::basic::from_utf8(text).is_ok()));
        Ok(end)
    }

    /// After a fault in a root object, ends that after its last whole entry. If the fault lies in an
    /// array, that is kept with its whole items, and its key is returned.
    pub(super) fn end_early(&mut self) -> Option<usize> {
        let array = self.open.get(1).copied().filter(|array| self[*array].kind == Kind::Array);
        let depth = 1 + usize::from(array.is_some());
        self.tokens.truncate(self.open.get(depth).copied().unwrap_or(usize::MAX));
        // It may have lost digits.
        self.tokens.pop_if(|last| last.kind == Kind::Number && last.end == self.text.len());
        let (next, end) = (self.tokens.len() as u32, self.tokens.last().map_or(0, |last| last.end));
        for open in array.into_iter().chain([0]) {
            self.tokens[open] = Token { next, end, ..self.tokens[open] };
        }
        let mut key = 1;
        while key + 1 < self.tokens.len() {
            key = self[key + 1].next as usize;
        }
        self.leave_out_from(key);
        self.is_utf8 = false;
        array.map(|array| array - 1)
    }

    /// Takes the entries from this key on out of the root.
    pub(super) fn leave_out_from(&mut self, key: usize) {
        self.tokens[0].next = key as u32;
    }

    /// Those of an array or an object.
    #[inline]
    pub(super) fn children(&self, parent: usize) -> Children {
        if self[parent].kind == Kind::Hole {
            self.wanted.borrow_mut().push(self[parent].start);
        }
        Children { at: parent + 1, end: self[parent].next as usize }
    }

    /// The items of an array, or else the value itself.
    #[inline]
    pub(super) fn one_or_many(&self, value: usize) -> Children {
        match self[value].kind.is_array() {
            true => self.children(value),
            false => Children { at: value, end: self[value].next as usize },
        }
    }

    /// A token as it is written, with all that is in it.
    #[inline]
    pub(super) fn source(&self, token: usize) -> &'a [u8] {
        &self.text[self[token].range()]
    }
}

struct Tokenizer<'t, 'a, V> {
    vector: V,
    text: &'a [u8],
    tape: &'t mut Tape<'a>,
    bounds: Bounds<'t>,
}

impl<V: Vector> Tokenizer<'_, '_, V> {
    /// Past the end it is 0, which no token starts with.
    #[inline(always)]
    fn byte(&self, at: usize) -> u8 {
        if at < self.bounds.end { self.text[at] } else { 0 }
    }

    #[inline(always)]
    fn skip_space(&self, at: usize) -> usize {
        skip_space(self.vector, self.text, at).min(self.bounds.end)
    }

    #[cold]
    fn expected<T>(&self, at: usize, what: &str) -> Parsed<T> {
        fault(at, unexpected(self.text, at, what))
    }

    #[inline(always)]
    fn push(&mut self, kind: Kind, start: usize, end: usize) -> usize {
        let next = (self.tape.tokens.len() + 1) as u32;
        self.tape.tokens.push(Token { kind, next, start, end });
        end
    }

    #[inline(always)]
    fn value(mut self, start: usize) -> Parsed<usize> {
        // A token has a byte at least, so their number fits its field.
        let longest = self.bounds.longest.min(u32::MAX as usize - 2);
        let (mut at, mut limit) = (start, start + longest);
        loop {
            at = match self.byte(at) {
                b'"' => self.string(at)?,
                b'[' | b'{' if self.bounds.depth + self.tape.open.len() >= self.tape.rules.max_depth => {
                    return fault(at, too_deep(self.tape.rules.max_depth));
                }
                b'[' if self.bounds.holes.first().is_some_and(|hole| hole.start == at) => {
                    let hole = self.bounds.holes.split_off_first().expect("the hole that was seen");
                    limit += hole.len() - 1;
                    self.push(Kind::Hole, at, hole.end)
                }
                opener @ (b'[' | b'{') => {
                    let kind = if opener == b'[' { Kind::Array } else { Kind::Object };
                    self.tape.open.push(self.tape.tokens.len());
                    self.push(kind, at, at);
                    at = self.skip_space(at + 1);
                    // In ASCII, each closing bracket is two after its opening one.
                    if self.byte(at) != opener + 2 {
                        at = if kind == Kind::Object { self.key(at)? } else { at };
                        continue;
                    }
                    at
                }
                b'-' | b'0'..=b'9' => self.number(at)?,
                _ => self.word(at)?,
            };
            loop {
                if at > limit {
                    let reason = format!("the node is longer than {longest} bytes; --max-line raises the limit");
                    return fault(start, reason);
                }
                let Some(&parent) = self.tape.open.last() else { return Ok(at) };
                at = self.skip_space(at);
                match (self.tape.tokens[parent].kind, self.byte(at)) {
                    (Kind::Object, b',') => break at = self.key(self.skip_space(at + 1))?,
                    (_, b',') => break at = self.skip_space(at + 1),
                    (Kind::Object, b'}') | (Kind::Array, b']') => at += 1,
                    (Kind::Object, _) => return self.expected(at, "',' or '}'"),
                    _ => return self.expected(at, "',' or ']'"),
                }
                self.tape.tokens[parent].next = self.tape.tokens.len() as u32;
                self.tape.tokens[parent].end = at;
                self.tape.open.pop();
            }
        }
    }

    /// Returns where its value starts.
    #[inline(always)]
    fn key(&mut self, at: usize) -> Parsed<usize> {
        if self.byte(at) != b'"' {
            return self.expected(at, "a key in double quotes");
        }
        let end = self.string(at)?;
        let colon = self.skip_space(end);
        if self.byte(colon) != b':' {
            return self.expected(colon, "':' after the key");
        }
        Ok(self.skip_space(colon + 1))
    }

    #[inline(always)]
    fn string(&mut self, start: usize) -> Parsed<usize> {
        let mut at = self.vector.find::<JsonIriStop>(self.text, start + 1);
        let mut kind = Kind::Bare;
        if self.byte(at) != b'"' {
            (kind, at) = (Kind::Plain, self.vector.find::<StringStop>(self.text, at));
        }
        while self.byte(at) != b'"' {
            kind = Kind::Escaped;
            at = self.vector.find::<StringStop>(self.text, self.unusual_character(at)?);
        }
        Ok(self.push(kind, start, at + 1))
    }

    /// Returns the place after it.
    #[inline(never)]
    fn unusual_character(&self, at: usize) -> Parsed<usize> {
        match (self.byte(at), self.byte(at + 1)) {
            _ if at >= self.bounds.end => self.expected(self.bounds.end, "'\"' to close the string"),
            (b'\\', b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't') => Ok(at + 2),
            (b'\\', b'u') if (2..6).all(|digit| self.byte(at + digit).is_ascii_hexdigit()) => Ok(at + 6),
            (b'\\', b'u') => fault(at, "\\u must be followed by 4 hexadecimal digits"),
            (b'\\', _) => self.expected(at + 1, "an escape of JSON after the backslash"),
            (byte @ ..0x20, _) if !self.tape.rules.repair => {
                let name =
                    if matches!(byte, b'\n' | b'\r') { "a line break".to_owned() } else { describe(byte.into()) };
                fault(at, format!("a string of JSON cannot hold {name} unless it is escaped; --repair accepts it"))
            }
            _ => Ok(at + 1),
        }
    }

    /// Passes over one digit or more.
    fn digits(&self, start: usize) -> Parsed<usize> {
        let count = self.text[start..self.bounds.end].iter().take_while(|byte| byte.is_ascii_digit()).count();
        if count > 0 { Ok(start + count) } else { self.expected(start, "a digit") }
    }

    fn number(&mut self, start: usize) -> Parsed<usize> {
        let first = start + usize::from(self.byte(start) == b'-');
        let mut at = self.digits(first)?;
        if self.byte(first) == b'0' && at > first + 1 {
            return fault(first, "a number of JSON cannot have a leading zero");
        }
        if self.byte(at) == b'.' {
            at = self.digits(at + 1)?;
        }
        if matches!(self.byte(at), b'e' | b'E') {
            at = self.digits(at + 1 + usize::from(matches!(self.byte(at + 1), b'+' | b'-')))?;
        }
        Ok(self.push(Kind::Number, start, at))
    }

    fn word(&mut self, at: usize) -> Parsed<usize> {
        let words = [("null", Kind::Null), ("true", Kind::Boolean), ("false", Kind::Boolean)];
        match words.iter().find(|(word, _)| self.text[at..self.bounds.end].starts_with(word.as_bytes())) {
            Some((word, kind)) => Ok(self.push(*kind, at, at + word.len())),
            None => self.expected(at, "a JSON value"),
        }
    }
}
