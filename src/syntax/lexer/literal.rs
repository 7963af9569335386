//! Literals: strings, language tags and datatypes.

use oxilangtag::LanguageTag;

use super::cursor::{Lexed, Lexer, Parsed, describe, fault};
use crate::rdf::term::{Literal, bare_iri, push_string_char, rdf, short_escape, xsd};
use crate::rdf::xsd::{Verdict, judge};
use crate::scan::Vector;
use crate::scan::class::StringStop;
use crate::syntax::batch::{Fault, Span};

impl<V: Vector> Lexer<'_, V> {
    /// STRING_LITERAL_QUOTE, with its quotes.
    #[inline(always)]
    pub(in crate::syntax) fn string_literal_quote(&mut self, start: usize) -> Lexed {
        let mut at = start + 1;
        loop {
            let stop = self.vector.find::<StringStop>(self.text, at);
            at = match self.byte(stop) {
                b'"' => return Ok((Span::new(start, stop + 1), stop + 1)),
                b'\\' if matches!(self.byte(stop + 1), b'"' | b'\\' | b'n' | b'r' | b't' | b'b' | b'f') => stop + 2,
                0xEF if self.byte(stop + 1) != 0xBF || self.byte(stop + 2) < 0xBE => stop + 1,
                _ => return self.respelled_string(start, stop),
            };
        }
    }

    /// The rest of a string that is canonical from `start` up to `at`.
    #[inline(never)]
    fn respelled_string(&mut self, start: usize, mut at: usize) -> Lexed {
        let mark = self.mark();
        self.copy(Span::new(start, at));
        let vector = self.vector;
        vector.enter(
            #[inline(always)]
            || loop {
                match self.byte(at) {
                    b'"' => return Ok(()),
                    b'\n' | b'\r' => return self.expected(at, "'\"' to close the string"),
                    _ => {
                        let next = self.string_char(at)?;
                        at = vector.find::<StringStop>(self.text, next);
                        self.copy(Span::new(next, at));
                    }
                }
            },
        )?;
        self.write(b"\"");
        Ok((self.prefer_source(self.since(mark), Span::new(start, at + 1)), at + 1))
    }

    /// Writes the character or escape at `at` in canonical form, and returns the place after it.
    #[inline]
    pub(in crate::syntax) fn string_char(&mut self, at: usize) -> Parsed<usize> {
        let (c, next) = match (self.byte(at), self.byte(at + 1)) {
            (b'\\', b'u' | b'U') => self.uchar(at)?,
            (b'\\', letter) => match short_escape(letter) {
                Some(c) => (c, at + 2),
                None => {
                    let found = describe(self.char_at(at + 1).unwrap_or('\n'));
                    return fault(at, format!("a backslash followed by {found} is not an escape"));
                }
            },
            _ => match self.char_at(at) {
                Some(c) => (c, at + c.len_utf8()),
                None => return self.expected(at, "the rest of the string"),
            },
        };
        push_string_char(self.scratch, c);
        Ok(next)
    }

    /// `string` with the LANG_DIR at `at`.
    #[inline(always)]
    pub(in crate::syntax) fn lang_dir(&mut self, string: Span, at: usize) -> Lexed {
        let mut end = at + 1;
        while self.byte(end).is_ascii_lowercase() {
            end += 1;
        }
        // Two or three letters are a well-formed tag in every mode.
        let mut plain = matches!(end - at, 3 | 4);
        if self.byte(end) == b'-' {
            let subtag = end + 1;
            end = subtag;
            while self.byte(end).is_ascii_lowercase() {
                end += 1;
            }
            // So they are with one extended language, script or region after them.
            plain &= matches!(end - subtag, 2..=4);
        }
        if !plain || matches!(self.byte(end), b'-' | b'_' | b'0'..=b'9' | b'A'..=b'Z') {
            return self.unusual_lang_dir(string, at);
        }
        Ok((self.suffixed(string, b"", Span::new(at, end)), end))
    }

    #[inline(never)]
    fn unusual_lang_dir(&mut self, string: Span, at: usize) -> Lexed {
        let text = self.text;
        let in_tag = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
        let mut end = at + 1 + text[at + 1..].iter().take_while(in_tag).count();
        // An underscore is taken in only to be repaired, and not if it starts a blank node.
        end -= usize::from(self.has(end - 1, b"_:"));
        let written = String::from_utf8_lossy(&text[at + 1..end]);
        let (tag, direction) = written.split_at(written.find("--").unwrap_or(written.len()));
        if !matches!(direction, "" | "--ltr" | "--rtl") {
            return fault(at + 1 + tag.len(), "the base direction must be --ltr or --rtl");
        }
        let literal = self.with_tag(string, tag, direction, [at, at + 1 + tag.find('_').unwrap_or(0)])?;
        Ok((if string.end == at { self.prefer_source(literal, Span::new(string.start, end)) } else { literal }, end))
    }

    /// The places are those of the tag and of its first `_`.
    fn with_tag(&mut self, string: Span, tag: &str, direction: &str, [at, underscore]: [usize; 2]) -> Parsed<Span> {
        let mut subtags = tag.split(['-', '_']);
        let language = subtags.next().unwrap_or_default();
        let is_subtag = |subtag: &str| !subtag.is_empty() && subtag.bytes().all(|byte| byte.is_ascii_alphanumeric());
        if language.is_empty() || !language.bytes().all(|b| b.is_ascii_alphabetic()) || !subtags.all(is_subtag) {
            return fault(at, "a language tag is letters, then groups of letters or digits each after a '-'");
        }
        if tag.contains('_') {
            if !self.rules.repair {
                return fault(underscore, "a language tag cannot hold '_'; --repair turns it into '-'");
            }
            self.repaired = true;
        }
        let mark = self.reopen(string);
        let tag_start = self.write(b"@").end;
        self.scratch.extend(tag.bytes().map(|byte| if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() }));
        if self.rules.strict
            && let Err(error) = LanguageTag::parse(String::from_utf8_lossy(self.term(self.since(tag_start))))
        {
            return fault(at, format!("the language tag breaks BCP 47 ({error}); it is accepted without --strict"));
        }
        self.write(direction.as_bytes());
        Ok(self.since(mark))
    }

    /// `string` with a tag that another syntax has read at `at`, and a direction with its `--` if there is one.
    #[inline]
    pub(in crate::syntax) fn given_language(
        &mut self,
        string: Span,
        tag: &[u8],
        direction: &str,
        at: usize,
    ) -> Parsed<Span> {
        let (&[first @ b'a'..=b'z', second @ b'a'..=b'z'], "") = (tag, direction) else {
            return self.with_tag(string, &String::from_utf8_lossy(tag), direction, [at; 2]);
        };
        let mark = self.reopen(string);
        self.write(&[b'@', first, second]);
        Ok(self.since(mark))
    }

    /// `string` with `datatype`, which was read at `at`.
    #[inline(always)]
    pub(in crate::syntax) fn typed(&mut self, string: Span, datatype: Span, at: usize) -> Parsed<Span> {
        const STRING: &[u8] = xsd!("string").as_bytes();
        const LANG_STRING: &[u8] = rdf!("langString").as_bytes();
        const DIR_LANG_STRING: &[u8] = rdf!("dirLangString").as_bytes();
        let name = self.term(datatype);
        if name == STRING {
            return Ok(string);
        }
        if name == LANG_STRING || name == DIR_LANG_STRING {
            if !self.rules.repair {
                return fault(
                    at,
                    "this datatype needs a language tag instead; --repair makes the literal a plain string",
                );
            }
            self.repaired = true;
            return Ok(string);
        }
        Ok(self.suffixed(string, b"^^", datatype))
    }

    /// A whole literal that starts at `at`, after what the options ask to be done with its value.
    #[inline(always)]
    pub(in crate::syntax) fn valued(&mut self, literal: Span, at: usize) -> Span {
        if self.rules.canonical_values | self.rules.check_values { self.judge_value(literal, at) } else { literal }
    }

    #[inline(never)]
    fn judge_value(&mut self, span: Span, at: usize) -> Span {
        let text = String::from_utf8_lossy(self.term(span));
        let Some(literal) = Literal::of(&text) else { return span };
        let value = literal.value();
        match judge(&value, literal.datatype) {
            Verdict::IllTyped if self.rules.check_values => {
                let name = bare_iri(literal.datatype).rsplit('#').next().unwrap_or_default();
                let reason = format!("the literal is ill-typed: this is not a lexical form of {name}");
                self.ill_typed.push(Fault { is_ill_typed: true, ..Fault::new(at, reason) });
                span
            }
            // Only forms that need no escape ever change.
            Verdict::WellTyped(canonical) if self.rules.canonical_values && canonical != value => {
                let rewritten = format!("\"{canonical}\"^^{}", literal.datatype);
                self.write(rewritten.as_bytes())
            }
            _ => span,
        }
    }

    /// `string`, `link` and `suffix` in a row, copied only if the chunk does not have them so.
    #[inline(always)]
    fn suffixed(&mut self, string: Span, link: &[u8], suffix: Span) -> Span {
        if string.end + link.len() == suffix.start && suffix.end <= self.text.len() {
            return Span::new(string.start, suffix.end);
        }
        let mark = self.reopen(string);
        self.write(link);
        self.copy(suffix);
        self.since(mark)
    }
}
