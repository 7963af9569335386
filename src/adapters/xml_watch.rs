//! What is done to XML before oxrdfxml sees it.
//!
//! That parser takes text only in one piece and reads the inside of a DOCTYPE loosely. So comments
//! and instructions are dropped, CDATA becomes escaped text, and white space in attributes is
//! normalised as XML demands. On the way, nesting and the growth through entities are limited.

use std::sync::LazyLock;

use ahash::AHashMap;

use super::guard::{Depth, Watch};

/// Stands in for the empty language tag, which oxrdfxml refuses.
pub(super) const NO_LANGUAGE: &str = "x-quadmill-no-tag";
/// Ends every `nodeID`, so that none can be taken for a label that oxrdfxml has drawn. No document holds it.
pub(super) static WRITTEN: LazyLock<String> = LazyLock::new(|| format!("-x{:016x}", crate::sys::unique_number()));
/// What entities may add to any document, however short.
const FREE_EXPANSION: u64 = 1 << 20;
/// Longer names of entities are told apart by this much of them, which can only overstate a size.
const LONGEST_NAME: usize = 256;

/// Where in the markup a byte stands.
#[derive(Clone, Copy, Default)]
enum Place {
    #[default]
    Text,
    /// After so many bytes of markup whose kind is not clear yet. They are held back.
    Opening(usize),
    Tag {
        closing: bool,
        quote: Option<u8>,
    },
    Declaration {
        quote: Option<u8>,
    },
    /// In a comment or an instruction, which ends with these bytes.
    Dropping(&'static [u8]),
    /// With so many `]` held back.
    Cdata(usize),
}

/// Adds up what entities stand for. It takes everything that looks like a declaration or a
/// reference for one, so it never counts too little.
#[derive(Default)]
struct Entities {
    expanded: u64,
    sizes: AHashMap<Vec<u8>, u64>,
    largest: u64,
    /// The name so far, whether that is complete, and the size of the entity that is being declared.
    declared: Option<(Vec<u8>, bool, u64)>,
    /// The name after an `&`.
    reference: Option<Vec<u8>>,
    /// The last eight bytes.
    recent: u64,
}

impl Entities {
    fn see(&mut self, byte: u8) {
        let mut size = 0;
        match (&mut self.reference, byte) {
            (_, b'&') => self.reference = Some(Vec::new()),
            (Some(name), b';') => {
                let is_built_in = matches!(&name[..], b"lt" | b"gt" | b"amp" | b"quot" | b"apos" | [b'#', ..]);
                size = self.sizes.get(name).copied().unwrap_or(if is_built_in { 0 } else { self.largest });
                self.reference = None;
            }
            (Some(name), _) if name.len() < LONGEST_NAME => name.push(byte),
            _ => {}
        }
        (self.expanded, self.recent) = (self.expanded.saturating_add(size), self.recent << 8 | u64::from(byte));
        if let Some((name, _, size)) = self.declared.take_if(|_| byte == b'<') {
            self.largest = self.largest.max(size);
            self.sizes.entry(name).and_modify(|known| *known = size.max(*known)).or_insert(size);
        }
        if let Some((name, is_named, total)) = &mut self.declared {
            *total = total.saturating_add(size + 1);
            *is_named |= byte.is_ascii_whitespace() && !name.is_empty();
            name.extend((!*is_named && !byte.is_ascii_whitespace() && name.len() < LONGEST_NAME).then_some(byte));
        } else if self.recent == u64::from_be_bytes(*b"<!ENTITY") {
            self.declared = Some(Default::default());
        }
    }
}

pub(super) struct XmlWatch {
    place: Place,
    /// The last sixteen bytes of the input.
    recent: u128,
    depth: Depth,
    has_root: bool,
    /// Whether the attribute at hand is an `rdf:nodeID` or an `rdf:annotationNodeID`.
    in_label: bool,
    read: u64,
    max_expansion: u64,
    entities: Entities,
}

impl XmlWatch {
    pub(super) fn new(max_depth: usize, max_expansion: u64) -> Self {
        let depth = Depth { now: 0, limit: max_depth };
        Self {
            place: Place::Text,
            recent: 0,
            depth,
            has_root: false,
            in_label: false,
            read: 0,
            max_expansion,
            entities: Entities::default(),
        }
    }

    fn follows(&self, bytes: &[u8]) -> bool {
        self.recent.to_be_bytes().ends_with(bytes)
    }

    fn opening(&mut self, length: usize, out: &mut Vec<u8>) -> Place {
        let recent = self.recent.to_be_bytes();
        let held = &recent[recent.len() - length..];
        match held {
            b"<?" => Place::Dropping(b"?>"),
            b"<!--" => {
                self.recent = 0;
                Place::Dropping(b"-->")
            }
            b"<![CDATA[" => Place::Cdata(0),
            _ if b"<!--".starts_with(held) || b"<![CDATA[".starts_with(held) => Place::Opening(length),
            _ => {
                out.extend_from_slice(held);
                if held[1] == b'!' {
                    Place::Declaration { quote: None }
                } else {
                    Place::Tag { closing: held[1] == b'/', quote: None }
                }
            }
        }
    }

    /// Appends what `byte` becomes, and returns where the next byte stands.
    fn rewrite(&mut self, byte: u8, out: &mut Vec<u8>) -> Result<Place, String> {
        let (same, place) = ([byte], self.place);
        if matches!(place, Place::Tag { quote: None, .. }) && !b" \t\n=\"'".contains(&byte) {
            self.in_label = byte == b'D'
                && (self.follows(b":nodeID") || self.follows(b"annotationNodeID"))
                && !self.follows(b"xmlns:nodeID");
        }
        let (written, next): (&[u8], _) = match (place, byte) {
            (Place::Text, b'<') => (b"", Place::Opening(1)),
            (Place::Opening(length), _) => (b"", self.opening(length + 1, out)),
            (Place::Dropping(end), _) => (b"", if self.follows(end) { Place::Text } else { place }),
            (Place::Cdata(2), b'>') => (b"", Place::Text),
            (Place::Cdata(held @ ..2), b']') => (b"", Place::Cdata(held + 1)),
            (Place::Cdata(_), b']') => (b"]", place),
            (Place::Cdata(held), _) => {
                out.extend_from_slice(&b"]]"[..held]);
                let escaped =
                    [(b'<', &b"&lt;"[..]), (b'>', b"&gt;"), (b'&', b"&amp;")].into_iter().find(|pair| pair.0 == byte);
                (escaped.map_or(&same[..], |pair| pair.1), Place::Cdata(0))
            }
            (Place::Tag { closing, quote: None }, b'"' | b'\'') => (&same, Place::Tag { closing, quote: Some(byte) }),
            (Place::Tag { closing, quote }, _) if quote == Some(byte) => {
                if self.follows(b"xml:lang=\"\"") || self.follows(b"xml:lang=''") {
                    out.extend_from_slice(NO_LANGUAGE.as_bytes());
                }
                if std::mem::take(&mut self.in_label) {
                    out.extend_from_slice(WRITTEN.as_bytes());
                }
                (&same, Place::Tag { closing, quote: None })
            }
            (Place::Tag { .. }, b'\n' | b'\t') => (b" ", place),
            (Place::Tag { closing, quote: None }, b'>') => {
                self.has_root = true;
                match (closing, self.follows(b"/>")) {
                    (true, _) => self.depth.leave(),
                    (false, false) => self.depth.enter()?,
                    (false, true) => {}
                }
                (&same, Place::Text)
            }
            // The declarations inside a DOCTYPE are markup in their turn.
            (Place::Declaration { quote: None }, b'[' | b'>') => (&same, Place::Text),
            (Place::Declaration { quote: None }, b'"' | b'\'') => (b"\"", Place::Declaration { quote: Some(byte) }),
            (Place::Declaration { quote: None }, _)
                if self.entities.declared.is_some() && (self.follows(b" SYSTEM ") || self.follows(b" PUBLIC ")) =>
            {
                return Err("external entities are never read".to_owned());
            }
            (Place::Declaration { quote }, _) if quote == Some(byte) => (b"\"", Place::Declaration { quote: None }),
            (Place::Declaration { .. }, b'"') => (b"&quot;", place),
            (Place::Declaration { .. }, b'>') => (b"&gt;", place),
            _ => (&same, place),
        };
        out.extend_from_slice(written);
        Ok(next)
    }
}

impl Watch for XmlWatch {
    fn see(&mut self, byte: u8, out: &mut Vec<u8>) -> Result<bool, String> {
        let before = out.len();
        (self.recent, self.read) = (self.recent << 8 | u128::from(byte), self.read + 1);
        self.place = self.rewrite(byte, out)?;
        out[before..].iter().for_each(|byte| self.entities.see(*byte));
        if self.entities.expanded > self.read.saturating_mul(self.max_expansion).saturating_add(FREE_EXPANSION) {
            return Err(format!(
                "entities grow the document more than {} times; --max-expansion raises the limit",
                self.max_expansion
            ));
        }
        Ok(byte == b'>')
    }

    fn end(&mut self) -> Result<(), String> {
        match (self.depth.now, self.place) {
            (0, Place::Text) if self.has_root => Ok(()),
            (0, Place::Text) => Err("the document has no element".to_owned()),
            _ => Err("the document ends before its markup is closed".to_owned()),
        }
    }
}
