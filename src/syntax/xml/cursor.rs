//! The small productions of XML: names, references, comments and instructions.

use memchr::{memchr, memmem};

use crate::rdf::term::{is_name_char, is_name_start};
use crate::scan::class::XmlNameStop;
use crate::scan::{Scanner, Vector};
use crate::syntax::batch::Fault;
use crate::syntax::lexer::{describe, unexpected};
use crate::syntax::utf8::char_at;

/// A fault of the XML itself, after which nothing can be read. One that lies at the end of the text may only need more text.
pub(super) struct Malformed(pub(super) Box<Fault>);

pub(super) type WellFormed<T> = Result<T, Malformed>;

#[cold]
pub(super) fn malformed<T>(at: usize, reason: impl Into<String>) -> WellFormed<T> {
    Err(Malformed(Box::new(Fault::new(at, reason))))
}

/// For messages.
pub(super) fn shown(text: &[u8]) -> String {
    const LONGEST: usize = 200;
    let ending = if text.len() > LONGEST { "..." } else { "" };
    String::from_utf8_lossy(&text[..text.len().min(LONGEST)]).into_owned() + ending
}

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

fn is_xml_char(c: char) -> bool {
    !matches!(c, '\0'..='\u{8}' | '\u{B}' | '\u{C}' | '\u{E}'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}')
}

pub(super) fn is_nc_name(text: &[u8]) -> bool {
    let text = String::from_utf8_lossy(text);
    text.starts_with(|c| c == '_' || is_name_start(c)) && text.chars().all(|c| c == '.' || is_name_char(c))
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Name<'a> {
    pub(super) written: &'a [u8],
    /// Where the local part starts.
    local: usize,
    /// Whether it is an NCName, or two around a colon.
    pub(super) is_qualified: bool,
}

impl<'a> Name<'a> {
    pub(super) fn prefix(&self) -> &'a [u8] {
        &self.written[..self.local.saturating_sub(1)]
    }

    pub(super) fn local(&self) -> &'a [u8] {
        &self.written[self.local..]
    }
}

pub(super) enum Reference<'a> {
    Character(char),
    Entity(&'a [u8]),
}

/// A place in some text, which is valid UTF-8.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub(super) text: &'a [u8],
    pub(super) at: usize,
    pub(super) scanner: Scanner,
    /// Whether the text is that of an entity, in which a carriage return stands for itself.
    pub(super) is_replacement: bool,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(text: &'a [u8], at: usize, scanner: Scanner) -> Self {
        Self { text, at, scanner, is_replacement: false }
    }

    pub(super) fn in_entity<'e>(&self, text: &'e [u8]) -> Cursor<'e> {
        Cursor { text, at: 0, scanner: self.scanner, is_replacement: true }
    }

    /// Past the end it is 0, which XML never holds.
    #[inline(always)]
    pub(super) fn byte(&self, ahead: usize) -> u8 {
        self.text.get(self.at + ahead).copied().unwrap_or(0)
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.at >= self.text.len()
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    #[inline(always)]
    pub(super) fn eat(&mut self, token: &str) -> bool {
        let is_there = self.rest().starts_with(token.as_bytes());
        self.at += if is_there { token.len() } else { 0 };
        is_there
    }

    #[cold]
    pub(super) fn expected<T>(&self, what: &str) -> WellFormed<T> {
        malformed(self.at, unexpected(self.text, self.at, what))
    }

    #[inline(always)]
    pub(super) fn expect(&mut self, token: &str, what: &str) -> WellFormed<()> {
        if self.eat(token) { Ok(()) } else { self.expected(what) }
    }

    /// Returns whether there was any.
    #[inline(always)]
    pub(super) fn skip_space(&mut self) -> bool {
        let start = self.at;
        while is_space(self.byte(0)) {
            self.at += 1;
        }
        self.at > start
    }

    pub(super) fn space(&mut self) -> WellFormed<()> {
        if self.skip_space() { Ok(()) } else { self.expected("a space") }
    }

    #[inline(always)]
    fn starts_nc_name(&self, at: usize) -> bool {
        match self.text.get(at) {
            Some(0x80..) => char_at(self.text, at).is_some_and(is_name_start),
            byte => byte.is_some_and(|byte| byte.is_ascii_alphabetic() || *byte == b'_'),
        }
    }

    #[inline(always)]
    pub(super) fn name(&mut self, what: &str) -> WellFormed<Name<'a>> {
        let (start, mut local) = (self.at, 0);
        let mut is_qualified = self.starts_nc_name(start);
        if !is_qualified && self.byte(0) != b':' {
            return self.expected(what);
        }
        loop {
            let base = self.at;
            let mut stops = self.scanner.mask_at::<XmlNameStop>(self.text, base);
            while stops != 0 {
                self.at = base + stops.trailing_zeros() as usize;
                if self.byte(0) != b':' {
                    break;
                }
                is_qualified &= local == 0 && self.starts_nc_name(self.at + 1);
                local = self.at + 1 - start;
                stops &= stops - 1;
            }
            match self.byte(0) {
                _ if stops == 0 => self.at = base + 64,
                0x80.. if char_at(self.text, self.at).is_some_and(is_name_char) => {
                    self.at += self.byte(0).leading_ones() as usize;
                }
                _ => return Ok(Name { written: &self.text[start..self.at], local, is_qualified }),
            }
        }
    }

    /// The next character, with every line end of the document as a line feed.
    pub(super) fn character(&mut self) -> WellFormed<char> {
        let Some(c) = char_at(self.text, self.at) else { return self.expected("more text") };
        if !is_xml_char(c) {
            return malformed(self.at, format!("XML cannot hold {}", describe(c)));
        }
        self.at += c.len_utf8();
        if c == '\r' && !self.is_replacement {
            self.eat("\n");
            return Ok('\n');
        }
        Ok(c)
    }

    /// All up to `end`, which is passed too.
    pub(super) fn until(&mut self, end: &str, within: &str) -> WellFormed<&'a [u8]> {
        let (start, rest) = (self.at, self.rest());
        let found = match end.as_bytes() {
            [byte] => memchr(*byte, rest),
            end => memchr::memchr_iter(end[0], rest)
                .take(4)
                .find(|at| rest[*at..].starts_with(end))
                .or_else(|| memmem::find(rest, end)),
        };
        let Some(length) = found else { return malformed(self.text.len(), format!("the input ends within {within}")) };
        let is_suspect = |byte: &u8| *byte < b' ' && !is_space(*byte) || *byte == 0xEF;
        if rest[..length].iter().fold(false, |any, byte| any | is_suspect(byte)) {
            while self.at < start + length {
                self.character()?;
            }
        }
        self.at = start + length + end.len();
        Ok(&rest[..length])
    }

    /// What stands between two quotes, as it is.
    pub(super) fn quoted(&mut self, what: &str) -> WellFormed<&'a [u8]> {
        match ["\"", "'"].into_iter().find(|quote| self.eat(quote)) {
            Some(quote) => self.until(quote, what),
            None => self.expected(&format!("{what} in quotes")),
        }
    }

    /// The same as a cursor of its own, whose places are those of this one.
    pub(super) fn within_quotes(&mut self, what: &str) -> WellFormed<Self> {
        let start = self.at + 1;
        let end = start + self.quoted(what)?.len();
        Ok(Self { text: &self.text[..end], at: start, ..*self })
    }

    /// After its `<!--`.
    pub(super) fn comment(&mut self) -> WellFormed<&'a [u8]> {
        let text = self.until("--", "a comment")?;
        if self.eat(">") { Ok(text) } else { malformed(self.at - 2, "a comment cannot hold '--'") }
    }

    /// The target and the data of a processing instruction, after its `<?`.
    pub(super) fn instruction(&mut self) -> WellFormed<[&'a [u8]; 2]> {
        let (start, target) = (self.at, self.name("the target of an instruction")?.written);
        if !self.rest().starts_with(b"?>") {
            self.space()?;
        }
        if target.eq_ignore_ascii_case(b"xml") {
            return malformed(
                start,
                "an XML declaration can stand only at the start of a document; is the one before it cut short?",
            );
        }
        Ok([target, self.until("?>", "an instruction")?])
    }

    /// From its `&`.
    pub(super) fn reference(&mut self) -> WellFormed<Reference<'a>> {
        let start = self.at;
        self.at += 1;
        if !self.eat("#") {
            let name = self.name("a name after '&' (write the character itself as &amp;)")?;
            self.expect(";", "';' to end the reference (write '&' itself as &amp;)")?;
            return Ok(Reference::Entity(name.written));
        }
        let radix = if self.eat("x") { 16 } else { 10 };
        let mut code = None;
        while let Some(digit) = char::from(self.byte(0)).to_digit(radix) {
            code = Some(code.unwrap_or(0u32).saturating_mul(radix).saturating_add(digit));
            self.at += 1;
        }
        let Some(code) = code else { return self.expected("the number of a character") };
        self.expect(";", "';' to end the reference")?;
        match char::from_u32(code).filter(|c| is_xml_char(*c)) {
            Some(c) => Ok(Reference::Character(c)),
            None => malformed(start, format!("XML cannot hold the character {}", shown(&self.text[start..self.at]))),
        }
    }
}
