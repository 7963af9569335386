//! Terms as their canonical N-Triples text: telling them apart, taking them apart, writing them.

use std::borrow::Cow;
use std::ops::Range;

/// The text of a term in the RDF namespace.
macro_rules! rdf {
    ($name:literal) => {
        concat!("<http://www.w3.org/1999/02/22-rdf-syntax-ns#", $name, ">")
    };
}

/// The text of a term in the XML Schema namespace.
macro_rules! xsd {
    ($name:literal) => {
        concat!("<http://www.w3.org/2001/XMLSchema#", $name, ">")
    };
}
pub(crate) use {rdf, xsd};

/// The kinds of term, in the order in which their texts sort.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Literal,
    Triple,
    Iri,
    Blank,
}

impl Kind {
    pub(crate) fn of(term: &[u8]) -> Self {
        match term {
            [b'"', ..] => Self::Literal,
            [b'<', b'<', ..] => Self::Triple,
            [b'_', ..] => Self::Blank,
            _ => Self::Iri,
        }
    }

    /// Sorts before every term of this kind and after every term of the kinds before it.
    pub(crate) fn lower_bound(self) -> &'static [u8] {
        match self {
            Self::Literal => b"",
            Self::Triple => b"<<",
            Self::Iri => b"<=",
            Self::Blank => b"_",
        }
    }
}

/// Appends `c` as it stands inside a canonical string.
pub(crate) fn push_string_char(out: &mut Vec<u8>, c: char) {
    let short = match c {
        '\u{8}' => b'b',
        '\t' => b't',
        '\n' => b'n',
        '\u{c}' => b'f',
        '\r' => b'r',
        '"' => b'"',
        '\\' => b'\\',
        '\0'..='\u{1f}' | '\u{7f}' | '\u{fffe}' | '\u{ffff}' => {
            return out.extend_from_slice(format!("\\u{:04X}", u32::from(c)).as_bytes());
        }
        _ => return push_char(out, c),
    };
    out.extend_from_slice(&[b'\\', short]);
}

pub(crate) fn push_char(out: &mut Vec<u8>, c: char) {
    out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
}

/// Appends `value` as a canonical string with its quotes.
pub(crate) fn push_string(out: &mut Vec<u8>, value: &str) {
    out.push(b'"');
    value.chars().for_each(|c| push_string_char(out, c));
    out.push(b'"');
}

/// The character that `\` followed by `letter` stands for.
pub(crate) fn short_escape(letter: u8) -> Option<char> {
    Some(match letter {
        b'b' => '\u{8}',
        b't' => '\t',
        b'n' => '\n',
        b'f' => '\u{c}',
        b'r' => '\r',
        b'"' | b'\'' | b'\\' => char::from(letter),
        _ => return None,
    })
}

/// Appends a statement as a line of canonical N-Quads. An empty graph is the default graph.
#[inline]
pub(crate) fn push_line(out: &mut Vec<u8>, [subject, predicate, object, graph]: [&[u8]; 4]) {
    for term in [subject, predicate, object] {
        out.extend_from_slice(term);
        out.push(b' ');
    }
    if !graph.is_empty() {
        out.extend_from_slice(graph);
        out.push(b' ');
    }
    out.extend_from_slice(b".\n");
}

/// What stands between the quotes of a literal, and what follows them.
#[inline]
pub(crate) fn split_literal(term: &[u8]) -> (&[u8], &[u8]) {
    let end = memchr::memrchr(b'"', &term[1..]).unwrap_or(0);
    (&term[1..][..end], term.get(end + 2..).unwrap_or_default())
}

/// The parts of a literal's text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Literal<'a> {
    /// What stands between the quotes, still escaped.
    pub(crate) escaped: &'a str,
    /// With its angle brackets; given for every literal, also where the text leaves it out.
    pub(crate) datatype: &'a str,
    pub(crate) language: Option<&'a str>,
    pub(crate) direction: Option<&'a str>,
}

impl<'a> Literal<'a> {
    pub(crate) fn of(term: &'a str) -> Option<Self> {
        // Neither an IRI nor a language tag holds a quote, so the last one closes the string.
        let (escaped, suffix) = term.strip_prefix('"')?.rsplit_once('"')?;
        let (datatype, language, direction) = match suffix.strip_prefix('@') {
            None => (suffix.strip_prefix("^^").unwrap_or(xsd!("string")), None, None),
            Some(tag) => match tag.split_once("--") {
                None => (rdf!("langString"), Some(tag), None),
                Some((tag, direction)) => (rdf!("dirLangString"), Some(tag), Some(direction)),
            },
        };
        Some(Self { escaped, datatype, language, direction })
    }

    /// The lexical form.
    pub(crate) fn value(&self) -> Cow<'a, str> {
        if !self.escaped.contains('\\') {
            return Cow::Borrowed(self.escaped);
        }
        let mut value = String::with_capacity(self.escaped.len());
        let mut rest = self.escaped;
        while let Some((plain, escape)) = rest.split_once('\\') {
            value.push_str(plain);
            let (c, length) = match escape.bytes().next() {
                Some(b'u') => {
                    let code = escape.get(1..5).and_then(|hex| u32::from_str_radix(hex, 16).ok());
                    (code.and_then(char::from_u32), 5)
                }
                letter => (letter.and_then(short_escape), 1),
            };
            value.push(c.unwrap_or(char::REPLACEMENT_CHARACTER));
            rest = escape.get(length..).unwrap_or_default();
        }
        value.push_str(rest);
        Cow::Owned(value)
    }
}

/// PN_CHARS_BASE.
pub(crate) fn is_name_start(c: char) -> bool {
    matches!(c,
        'A'..='Z' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// PN_CHARS.
pub(crate) fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '_' | '-' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Whether `text` may follow `_:`. The names of prefixes, and local names without escapes, have this shape too.
pub(crate) fn is_label(text: &str) -> bool {
    text.starts_with(|c: char| is_name_start(c) || c == '_' || c.is_ascii_digit())
        && text.chars().all(|c| is_name_char(c) || c == '.')
        && !text.ends_with('.')
}

/// Appends a blank node. A label that N-Quads cannot hold is written in hexadecimal, so that it is the same in every document.
pub(crate) fn push_blank_node(out: &mut Vec<u8>, label: &[u8]) {
    out.extend_from_slice(b"_:");
    if str::from_utf8(label).is_ok_and(is_label) {
        out.extend_from_slice(label);
    } else {
        out.extend_from_slice(b"qm-hex-");
        label.iter().for_each(|byte| out.extend_from_slice(format!("{byte:02x}").as_bytes()));
    }
}

/// An IRI without its angle brackets.
pub(crate) fn bare_iri(term: &str) -> &str {
    term.strip_prefix('<').and_then(|iri| iri.strip_suffix('>')).unwrap_or(term)
}

/// Where the IRIs, blank nodes and literals of a term stand, left to right: the term itself, or,
/// for a triple term nested `n` deep, its `2n + 1` leaves.
pub(crate) fn leaves(term: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let (mut at, mut end) = (0, term.len());
    let mut before_object = 0;
    std::iter::from_fn(move || {
        if before_object == 0 && term.get(at..end)?.starts_with(b"<<( ") {
            (at, end, before_object) = (at + 4, end - 4, 2);
        }
        let rest = term.get(at..end)?;
        // Only the innermost object can hold a space.
        let length = if before_object > 0 { memchr::memchr(b' ', rest)? } else { rest.len() };
        before_object -= usize::from(before_object > 0);
        let leaf = at..at + length;
        at = leaf.end + 1;
        Some(leaf)
    })
}

/// The blank nodes of a term, at any depth, each with its `_:`.
pub(crate) fn blank_nodes(term: &[u8]) -> impl Iterator<Item = &[u8]> {
    leaves(term).map(|leaf| &term[leaf]).filter(|leaf| leaf.starts_with(b"_:"))
}

/// Appends `term` with each blank node written by `rename`, which gets it with its `_:`.
pub(crate) fn push_renamed<'t>(out: &mut Vec<u8>, term: &'t [u8], mut rename: impl FnMut(&mut Vec<u8>, &'t [u8])) {
    let mut copied = 0;
    for leaf in leaves(term).filter(|leaf| term[leaf.clone()].starts_with(b"_:")) {
        out.extend_from_slice(&term[copied..leaf.start]);
        copied = leaf.end;
        rename(out, &term[leaf]);
    }
    out.extend_from_slice(&term[copied..]);
}

/// Appends the label prefix that keeps the blank nodes of document `number` apart: `a0_` to
/// `a9_`, `b10_` to `b99_`, and so on. The letter counts the digits, so prefixes sort by number.
pub(crate) fn push_scope(out: &mut Vec<u8>, number: u64) {
    let digits = number.to_string();
    out.push(b'a' + digits.len() as u8 - 1);
    out.extend_from_slice(digits.as_bytes());
    out.push(b'_');
}

/// The number in the prefix that [`push_scope`] gave `label`, and the rest of the label.
pub(crate) fn split_scope(label: &[u8]) -> Option<(u64, &[u8])> {
    // Up to 15 digits, so that adding up the numbers of many stores cannot overflow.
    let (letter, rest) = label.split_first().filter(|(letter, _)| (b'a'..=b'o').contains(letter))?;
    let (digits, rest) = rest.split_at_checked(usize::from(letter - b'a') + 1)?;
    let plain = digits.iter().all(u8::is_ascii_digit) && (digits[0] != b'0' || digits.len() == 1);
    Some((str::from_utf8(digits).ok().filter(|_| plain)?.parse().ok()?, rest.strip_prefix(b"_")?))
}

/// The length of the longest prefix that `a` and `b` share.
#[inline]
pub(crate) fn common_prefix(a: &[u8], b: &[u8]) -> usize {
    use wide::u8x16;
    let length = a.len().min(b.len());
    if length < 16 {
        return a.iter().zip(b).take_while(|(x, y)| x == y).count();
    }
    let mut at = 0;
    loop {
        let load = |text: &[u8]| u8x16::new(text[at..at + 16].try_into().expect("16 bytes"));
        let same = load(a).simd_eq(load(b)).to_bitmask();
        if same != 0xFFFF {
            return at + same.trailing_ones() as usize;
        }
        if at + 16 == length {
            return length;
        }
        // The last step overlaps the one before it.
        at = (at + 16).min(length - 16);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leaves_of_nested_triple_terms() {
        let term = r#"<<( _:a <x:p> <<( <x:s> <x:q> "_:b )>> <<( x"@en )>> )>>"#;
        let found: Vec<_> = leaves(term.as_bytes()).map(|leaf| &term[leaf]).collect();
        assert_eq!(found, ["_:a", "<x:p>", "<x:s>", "<x:q>", r#""_:b )>> <<( x"@en"#]);
        assert_eq!(leaves(b"\"a b\"").collect::<Vec<_>>(), [Range { start: 0, end: 5 }]);
    }

    #[test]
    fn literal_parts_and_escapes_round_trip() {
        let value = "a\"\\\n\0\u{7f}\u{ffff}é'";
        let mut text = Vec::new();
        push_string(&mut text, value);
        assert_eq!(text, r#""a\"\\\n\u0000\u007F\uFFFFé'""#.as_bytes());
        text.extend_from_slice(b"@en-gb--rtl");
        let literal = Literal::of(str::from_utf8(&text).unwrap()).unwrap();
        assert_eq!(literal.value(), value);
        assert_eq!((literal.language, literal.direction), (Some("en-gb"), Some("rtl")));
    }

    #[test]
    fn common_prefix_at_every_length() {
        for length in 0..70 {
            let a = vec![b'x'; length];
            assert_eq!(common_prefix(&a, &[b'x'; 80]), length);
            for at in 0..length {
                let mut b = a.clone();
                b[at] = b'y';
                assert_eq!(common_prefix(&a, &b), at);
            }
        }
    }
}
