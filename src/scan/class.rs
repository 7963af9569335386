//! The classes of bytes that the parsers search for.

/// What a class holds of the bytes from 0x80 up.
#[derive(Clone, Copy)]
pub(crate) enum High {
    None,
    One(u8),
    All,
}

/// A set of bytes.
pub(crate) trait Class {
    /// Inclusive ranges of ASCII.
    const RANGES: &'static [(u8, u8)];
    const HIGH: High = High::None;

    /// `RANGES` for a byte shuffle: bit `h` of entry `l` is set if byte `16h + l` is in the class.
    const BY_LOW_NIBBLE: [u8; 16] = {
        let (mut table, mut range) = ([0; 16], 0);
        while range < Self::RANGES.len() {
            let (mut byte, last) = Self::RANGES[range];
            while byte <= last {
                table[(byte & 15) as usize] |= 1 << (byte >> 4);
                byte += 1;
            }
            range += 1;
        }
        table
    };

    #[inline]
    fn contains(byte: u8) -> bool {
        match Self::HIGH {
            _ if byte < 0x80 => Self::BY_LOW_NIBBLE[usize::from(byte & 15)] >> (byte >> 4) & 1 == 1,
            High::None => false,
            High::One(only) => byte == only,
            High::All => true,
        }
    }
}

const fn one(byte: u8) -> (u8, u8) {
    (byte, byte)
}

/// What the grammar forbids in an IRI, which includes the `>` that ends it.
pub(crate) struct IriStop;
impl Class for IriStop {
    const RANGES: &'static [(u8, u8)] =
        &[(0, b' '), one(b'"'), one(b'<'), one(b'>'), one(b'\\'), one(b'^'), one(b'`'), (b'{', b'}')];
}

/// What the grammar allows in an IRI and RFC 3987 allows only in places.
pub(crate) struct IriSuspect;
impl Class for IriSuspect {
    const RANGES: &'static [(u8, u8)] = &[one(b'#'), one(b'%'), one(b':'), one(b'@'), one(b'['), one(b']'), one(0x7F)];
    const HIGH: High = High::All;
}

/// What ends the authority of nearly every IRI.
pub(crate) struct Slash;
impl Class for Slash {
    const RANGES: &'static [(u8, u8)] = &[one(b'/')];
}

/// What ends a string or may need another spelling in it. 0xEF starts U+FFFE and U+FFFF.
pub(crate) struct StringStop;
impl Class for StringStop {
    const RANGES: &'static [(u8, u8)] = &[(0, 0x1F), one(b'"'), one(b'\\'), one(0x7F)];
    const HIGH: High = High::One(0xEF);
}

/// The same for the strings that may end with `'`.
pub(crate) struct TurtleStringStop;
impl Class for TurtleStringStop {
    const RANGES: &'static [(u8, u8)] = &[(0, 0x1F), one(b'"'), one(b'\''), one(b'\\'), one(0x7F)];
    const HIGH: High = StringStop::HIGH;
}

/// All but `A-Z`, `a-z`, `0-9`, `_` and `-`, of which most names and labels consist.
pub(crate) struct NameStop;
impl Class for NameStop {
    const RANGES: &'static [(u8, u8)] = &[(0, b','), (b'.', b'/'), (b':', b'@'), (b'[', b'^'), one(b'`'), (b'{', 0x7F)];
    const HIGH: High = High::All;
}

/// The same for a name of XML, which may also hold `.`.
pub(crate) struct XmlNameStop;
impl Class for XmlNameStop {
    const RANGES: &'static [(u8, u8)] = &[(0, b','), one(b'/'), (b':', b'@'), (b'[', b'^'), one(b'`'), (b'{', 0x7F)];
    const HIGH: High = High::All;
}

/// What ends text in XML, or needs another spelling in a string.
pub(crate) struct XmlTextStop;
impl Class for XmlTextStop {
    const RANGES: &'static [(u8, u8)] = &[(0, 0x1F), one(b'"'), one(b'&'), one(b'<'), (b'\\', b']'), one(0x7F)];
    const HIGH: High = StringStop::HIGH;
}

/// What may end the value of an attribute, or cannot stand as it is in an IRI or a string.
pub(crate) struct XmlValueStop;
impl Class for XmlValueStop {
    const RANGES: &'static [(u8, u8)] = &[
        (0, b' '),
        one(b'"'),
        (b'&', b'\''),
        one(b'<'),
        one(b'>'),
        one(b'\\'),
        one(b'^'),
        one(b'`'),
        (b'{', b'}'),
        one(0x7F),
    ];
    const HIGH: High = StringStop::HIGH;
}

/// What ends a string of JSON, or cannot stand as it is in an IRI or a literal.
pub(crate) struct JsonIriStop;
impl Class for JsonIriStop {
    const RANGES: &'static [(u8, u8)] =
        &[(0, b' '), one(b'"'), one(b'<'), one(b'>'), one(b'\\'), one(b'^'), one(b'`'), (b'{', b'}'), one(0x7F)];
    const HIGH: High = StringStop::HIGH;
}

/// All but the white space of JSON.
pub(crate) struct NotSpace;
impl Class for NotSpace {
    const RANGES: &'static [(u8, u8)] = &[(0, 0x08), (0x0B, 0x0C), (0x0E, 0x1F), (b'!', 0x7F)];
    const HIGH: High = High::All;
}

pub(crate) struct Quote;
impl Class for Quote {
    const RANGES: &'static [(u8, u8)] = &[one(b'"')];
}

pub(crate) struct Backslash;
impl Class for Backslash {
    const RANGES: &'static [(u8, u8)] = &[one(b'\\')];
}

/// What opens, parts and closes the values of JSON.
pub(crate) struct JsonMark;
impl Class for JsonMark {
    const RANGES: &'static [(u8, u8)] = &[one(b','), one(b'['), one(b']'), one(b'{'), one(b'}')];
}
