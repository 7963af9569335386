//! IRIs: the grammar, resolution against a base, and RFC 3987.

use oxiri::Iri;

use super::cursor::{Lexed, Lexer, Parsed, describe, fault};
use crate::rdf::term::push_char;
use crate::scan::Vector;
use crate::scan::class::{Class, IriStop, IriSuspect, Slash};
use crate::syntax::batch::Span;

pub(in crate::syntax) const NEEDS_BASE: &str =
    "the IRI is relative, and there is no base; --base IRI supplies one, and --base-from-path one for each file";

/// Whether `iri`, given without its `<`, starts with a scheme and a colon.
#[inline(always)]
pub(crate) fn has_scheme(iri: &[u8]) -> bool {
    if let Some(head) = iri.first_chunk::<8>().map(|head| u64::from_le_bytes(*head)) {
        let (http, https) = (u64::from_le_bytes(*b"\0\0\0http:"), u64::from_le_bytes(*b"\0\0https:"));
        // Not `||`: dumps mix the two at random, and a branch between them would be mispredicted.
        if (head << 24 == http) | (head << 16 == https) {
            return true;
        }
    }
    let in_scheme = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
    iri.first().is_some_and(u8::is_ascii_alphabetic) && iri.iter().find(|byte| !in_scheme(byte)) == Some(&b':')
}

/// True only if the absolute IRI in `text[start..end]`, which fits the grammar, also fits
/// RFC 3987. It knows the common shape, `scheme://host/path#fragment`; the rest is left to a
/// full parser.
#[inline(always)]
fn plainly_rfc_3987(vector: impl Vector, text: &[u8], start: usize, end: usize) -> bool {
    let colon = vector.find::<IriSuspect>(text, start);
    let path = match text.get(colon + 1..colon + 3) {
        Some(b"//") => vector.find::<Slash>(text, colon + 3),
        _ => colon + 1,
    };
    let mut in_fragment = false;
    let mut at = vector.find::<IriSuspect>(text, colon + 1);
    while at < end {
        let (fits, length) = match text[at..end] {
            _ if at < path => return false,
            [b':' | b'@', ..] => (true, 1),
            [b'#', ..] => (!std::mem::replace(&mut in_fragment, true), 1),
            [b'%', high, low, ..] => (high.is_ascii_hexdigit() && low.is_ascii_hexdigit(), 3),
            // U+00A0 to U+D7FF, the first range of `ucschar`.
            [0xC2, 0xA0..=0xBF, ..] | [0xC3..=0xDF, ..] => (true, 2),
            [0xE0..=0xED, ..] => (true, 3),
            _ => return false,
        };
        if !fits {
            return false;
        }
        at = vector.find::<IriSuspect>(text, at + length);
    }
    true
}

/// Fails with a reason.
pub(in crate::syntax) fn resolve(base: &Iri<String>, reference: &str, strict: bool) -> Result<Iri<String>, String> {
    // RFC 3986 removes dot segments from a merged path, also those that came from the base. oxiri leaves these.
    let merges_dots = base.path().starts_with('/')
        && base.path().contains("/.")
        && !matches!(reference.bytes().next(), None | Some(b'/' | b'?' | b'#'));
    let directory =
        merges_dots.then(|| base.resolve_unchecked(&format!("/.{}", base.path().trim_end_matches(|c| c != '/'))));
    let base = directory.as_ref().unwrap_or(base);
    // It also leaves those after an authority in the reference.
    if let Some(authority) = reference.strip_prefix("//").and_then(|rest| rest.find(['/', '?', '#'])).map(|end| end + 2)
        && let (start, path @ [b'/', ..]) = (&reference[..authority], &reference.as_bytes()[authority..])
        && path.windows(2).any(|pair| pair == b"/.")
    {
        return resolve(&resolve(base, start, strict)?, &format!("/.{}", &reference[authority..]), strict);
    }
    let resolved = match strict {
        false => base.resolve_unchecked(reference),
        true => base.resolve(reference).map_err(|error| format!("the IRI breaks RFC 3987 ({error})"))?,
    };
    if has_scheme(resolved.as_bytes()) {
        Ok(resolved)
    } else {
        Err("the IRI has no scheme before its colon".to_owned())
    }
}

fn resolve_at(base: Option<&Iri<String>>, reference: &str, strict: bool, at: usize) -> Parsed<Iri<String>> {
    let Some(base) = base else {
        return fault(at, NEEDS_BASE);
    };
    resolve(base, reference, strict).or_else(|reason| fault(at, reason))
}

impl<V: Vector> Lexer<'_, V> {
    /// IRIREF, made absolute.
    #[inline(always)]
    pub(in crate::syntax) fn iriref(&mut self, at: usize) -> Lexed {
        let text = self.text;
        let stop = self.vector.find::<IriStop>(text, at + 1);
        if text.get(stop) == Some(&b'>')
            && has_scheme(&text[at + 1..])
            && (!self.rules.strict || plainly_rfc_3987(self.vector, text, at + 1, stop))
        {
            return Ok((Span::new(at, stop + 1), stop + 1));
        }
        self.unusual_iriref(at)
    }

    #[cold]
    #[inline(never)]
    fn unusual_iriref(&mut self, at: usize) -> Lexed {
        let vector = self.vector;
        let (mut span, end) = vector.enter(
            #[inline(always)]
            || self.unescaped_iriref(at),
        )?;
        if !has_scheme(&self.term(span)[1..]) {
            span = self.resolve(span, at)?;
        }
        self.check_rfc_3987(span, at)?;
        Ok((self.prefer_source(span, Span::new(at, end)), end))
    }

    /// The same, but a relative one is let through if there is no base, and gives no term.
    pub(in crate::syntax) fn iriref_if_resolvable(&mut self, at: usize) -> Parsed<(Option<Span>, usize)> {
        match self.iriref(at) {
            Err(fault) if fault.reason == NEEDS_BASE => {
                self.base = Some(Iri::parse_unchecked("x:/".to_owned()));
                let checked = self.iriref(at);
                self.base = None;
                checked.map(|(_, end)| (None, end))
            }
            lexed => lexed.map(|(iri, end)| (Some(iri), end)),
        }
    }

    /// In the strict mode, checks an absolute IRI that fits the grammar.
    #[inline(always)]
    pub(in crate::syntax) fn check_rfc_3987(&self, span: Span, at: usize) -> Parsed<()> {
        let term = self.term(span);
        if !self.rules.strict || plainly_rfc_3987(self.vector, term, 1, term.len() - 1) {
            return Ok(());
        }
        match Iri::parse(String::from_utf8_lossy(&term[1..term.len() - 1])) {
            Ok(_) => Ok(()),
            Err(error) => fault(at, format!("the IRI breaks RFC 3987 ({error}); it is accepted without --strict")),
        }
    }

    fn resolve(&mut self, span: Span, at: usize) -> Parsed<Span> {
        self.used_base = true;
        let reference = String::from_utf8_lossy(self.term(Span::new(span.start + 1, span.end - 1)));
        let resolved = resolve_at(self.base.as_ref(), &reference, self.rules.strict, at)?;
        self.rewind(span.start);
        for part in [b"<", resolved.as_bytes(), b">"] {
            self.write(part);
        }
        Ok(self.since(span.start))
    }

    /// Writes a character that IRIs forbid, if it may be repaired.
    fn forbidden_in_iri(&mut self, c: char, at: usize) -> Parsed<()> {
        if !self.rules.repair {
            let name = if matches!(c, '\n' | '\r') { "a line break".to_owned() } else { describe(c) };
            return fault(at, format!("an IRI cannot hold {name}; --repair percent-encodes it"));
        }
        self.repaired = true;
        self.write(format!("%{:02X}", u32::from(c)).as_bytes());
        Ok(())
    }

    fn bracketed(&mut self, iri: &[u8], at: usize) -> Parsed<Span> {
        let mark = self.write(b"<").start;
        for byte in iri {
            if IriStop::contains(*byte) {
                self.forbidden_in_iri(char::from(*byte), at)?
            } else {
                self.scratch.push(*byte)
            }
        }
        self.write(b">");
        Ok(self.since(mark))
    }

    /// An IRI that another syntax has read at `at`, made absolute. The base may have any characters too.
    pub(in crate::syntax) fn given_iri(
        &mut self,
        reference: &[u8],
        base: Option<&Iri<String>>,
        at: usize,
    ) -> Parsed<Span> {
        let mut iri = self.bracketed(reference, at)?;
        if !has_scheme(reference) {
            let reference = String::from_utf8_lossy(self.term(Span::new(iri.start + 1, iri.end - 1)));
            let resolved = resolve_at(base, &reference, self.rules.strict, at)?;
            self.rewind(iri.start);
            iri = self.bracketed(resolved.as_bytes(), at)?;
        }
        self.check_rfc_3987(iri, at).map(|()| iri)
    }

    /// Writes the IRI at `start` to the scratch space, with its escapes undone.
    #[inline(always)]
    fn unescaped_iriref(&mut self, start: usize) -> Lexed {
        let mark = self.write(b"<").start;
        let mut at = start + 1;
        loop {
            let stop = self.vector.find::<IriStop>(self.text, at);
            self.copy(Span::new(at, stop));
            let (c, next) = match (self.byte(stop), self.byte(stop + 1)) {
                (b'>', _) => {
                    self.write(b">");
                    return Ok((self.since(mark), stop + 1));
                }
                (b'\n' | b'\r', _) => return self.expected(stop, "'>' to close the IRI"),
                // Repairing this would swallow the next term.
                (b' ' | b'\t', b'<') => return self.expected(stop, "'>' to close the IRI"),
                (b'\\', b'u' | b'U') => self.uchar(stop)?,
                (byte, _) => (char::from(byte), stop + 1),
            };
            if !u8::try_from(c).is_ok_and(IriStop::contains) {
                push_char(self.scratch, c);
            } else {
                self.forbidden_in_iri(c, stop)?;
            }
            at = next;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::{Scanner, with_vector};

    #[test]
    fn the_shortcut_accepts_nothing_that_rfc_3987_forbids() {
        let pieces = [
            "/", "//", "a", "1", ":", "@", "#", "?", "%", "%4f", "[", "]", "é", "\u{85}", "\u{7f}", "\u{d7ff}",
            "\u{e000}", "\u{fffd}", "🧭", "~", "'",
        ];
        let (mut random, mut accepted) = (fastrand::Rng::with_seed(3987), 0);
        for _ in 0..200_000 {
            let mut iri = ["http://", "x:"][random.usize(..2)].to_owned();
            (0..random.usize(..7)).for_each(|_| iri.push_str(random.choice(pieces).unwrap()));
            let text = format!("<{iri}> </next/term#:>");
            let scanner = Scanner::choose(None).unwrap();
            if with_vector!(scanner, vector => plainly_rfc_3987(vector, text.as_bytes(), 1, iri.len() + 1)) {
                assert!(Iri::parse(iri.as_str()).is_ok(), "{iri}");
                accepted += 1;
            }
        }
        assert!(accepted > 20_000);
    }
}
