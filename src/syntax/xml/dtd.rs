//! The internal subset of a DTD: its entities and its default attributes.

use ahash::AHashMap;
use typed_arena::Arena;

use super::cursor::{Cursor, Reference, WellFormed, malformed};
use super::entities::{Entities, Expander, collapse_spaces};
use crate::rdf::term::push_char;

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct AttributeList {
    /// By name, whether the type is other than CDATA.
    pub(super) is_tokenized: AHashMap<Box<[u8]>, bool>,
    /// Names and values.
    pub(super) defaults: Vec<[Box<[u8]>; 2]>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Dtd {
    pub(super) entities: Entities,
    /// By the name of their element.
    pub(super) attributes: AHashMap<Box<[u8]>, AttributeList>,
}

struct Subset<'s, 'a> {
    dtd: Dtd,
    parameters: Entities,
    expander: &'s mut Expander<'a>,
    is_standalone: bool,
    /// Set after a parameter entity that was not read, and that may have declared anything first (XML, section 5.1).
    is_ignoring: bool,
}

/// Returns whether there is one.
fn external_id(cursor: &mut Cursor<'_>) -> WellFormed<bool> {
    let literals = if cursor.eat("PUBLIC") { 2 } else { usize::from(cursor.eat("SYSTEM")) };
    for _ in 0..literals {
        cursor.space()?;
        cursor.quoted("an identifier")?;
    }
    Ok(literals > 0)
}

/// References to characters are replaced now, and those to entities where the entity is used.
fn entity_value(cursor: &mut Cursor<'_>) -> WellFormed<Box<[u8]>> {
    let mut inner = cursor.within_quotes("the value of an entity")?;
    let mut value = Vec::new();
    while !inner.is_at_end() {
        let at = inner.at;
        match inner.byte(0) {
            b'%' => return malformed(at, "the value of an entity cannot hold '%' here; write &#37;"),
            b'&' => match inner.reference()? {
                Reference::Character(c) => push_char(&mut value, c),
                Reference::Entity(_) => value.extend_from_slice(&inner.text[at..inner.at]),
            },
            _ => push_char(&mut value, inner.character()?),
        }
    }
    Ok(value.into())
}

/// The rest of a declaration that only a validator needs.
fn skip_declaration(cursor: &mut Cursor<'_>) -> WellFormed<()> {
    while !cursor.eat(">") {
        match cursor.byte(0) {
            b'"' | b'\'' => _ = cursor.quoted("an identifier")?,
            b'<' | b'%' | 0 => return cursor.expected("'>' to close the declaration"),
            _ => _ = cursor.character()?,
        }
    }
    Ok(())
}

impl Subset<'_, '_> {
    fn entity_declaration(&mut self, cursor: &mut Cursor<'_>) -> WellFormed<()> {
        cursor.space()?;
        let is_parameter = cursor.eat("%") && cursor.space().map(|()| true)?;
        let name = cursor.name("the name of an entity")?.written;
        cursor.space()?;
        let value = if external_id(cursor)? { None } else { Some(entity_value(cursor)?) };
        if cursor.skip_space() && value.is_none() && cursor.eat("NDATA") {
            cursor.space()?;
            cursor.name("the name of a notation")?;
            cursor.skip_space();
        }
        if !self.is_ignoring {
            let entities = if is_parameter { &mut self.parameters } else { &mut self.dtd.entities };
            entities.entry(name.into()).or_insert(value);
        }
        cursor.expect(">", "'>' to close the declaration")
    }

    fn attribute_list(&mut self, cursor: &mut Cursor<'_>) -> WellFormed<()> {
        cursor.space()?;
        let element = cursor.name("the name of an element")?.written;
        while cursor.skip_space() && cursor.byte(0) != b'>' {
            let name = cursor.name("the name of an attribute")?.written;
            cursor.space()?;
            let kind = if cursor.byte(0) == b'(' { &[] } else { cursor.name("the type of an attribute")?.written };
            if kind == b"NOTATION" {
                cursor.space()?;
            }
            if cursor.eat("(") {
                cursor.until(")", "a list of values")?;
            }
            cursor.space()?;
            let is_tokenized = kind != b"CDATA";
            let default = self.default_value(cursor)?;
            if self.is_ignoring {
                continue;
            }
            let list = self.dtd.attributes.entry(element.into()).or_default();
            if !list.is_tokenized.contains_key(name) {
                list.is_tokenized.insert(name.into(), is_tokenized);
                let default = default.map(|value| if is_tokenized { collapse_spaces(&value) } else { value });
                list.defaults.extend(default.map(|value| [name.into(), value.into()]));
            }
        }
        cursor.expect(">", "'>' to close the declaration")
    }

    fn default_value(&mut self, cursor: &mut Cursor<'_>) -> WellFormed<Option<Vec<u8>>> {
        if cursor.eat("#REQUIRED") || cursor.eat("#IMPLIED") {
            return Ok(None);
        }
        if cursor.eat("#FIXED") {
            cursor.space()?;
        }
        let value = cursor.within_quotes("a default value")?;
        if self.is_ignoring { Ok(None) } else { self.expander.normalise(value, Some(&self.dtd.entities)).map(Some) }
    }

    fn declaration(&mut self, cursor: &mut Cursor<'_>) -> WellFormed<()> {
        match () {
            () if cursor.eat("<!--") => cursor.comment().map(drop),
            () if cursor.eat("<?") => cursor.instruction().map(drop),
            () if cursor.eat("<!ENTITY") => self.entity_declaration(cursor),
            () if cursor.eat("<!ATTLIST") => self.attribute_list(cursor),
            () if cursor.eat("<!ELEMENT") || cursor.eat("<!NOTATION") => skip_declaration(cursor),
            () => cursor.expected("a declaration, or ']' to close the DTD"),
        }
    }

    /// A declaration, or a reference to a parameter entity. The last of `texts` is the one at hand.
    fn item<'t>(&mut self, texts: &mut Vec<(Cursor<'t>, &'t [u8])>, copies: &'t Arena<u8>) -> WellFormed<()> {
        let (cursor, _) = texts.last_mut().expect("the document's own");
        if !cursor.eat("%") {
            return self.declaration(cursor);
        }
        let (at, name) = (cursor.at - 1, cursor.name("the name of a parameter entity")?.written);
        cursor.expect(";", "';' to end the reference")?;
        let cursor = *cursor;
        if let Some(Some(_)) = self.parameters.get(name) {
            let text = self.expander.enter(Some(&self.parameters), name, texts[1..].iter().map(|text| text.1), at)?;
            texts.push((cursor.in_entity(copies.alloc_extend(text.iter().copied())), name));
        } else {
            self.is_ignoring = !self.is_standalone;
        }
        Ok(())
    }

    /// Up to its `]`. Returns the place after that.
    fn read(&mut self, cursor: Cursor<'_>) -> WellFormed<usize> {
        let copies = Arena::new();
        let (mut texts, offset) = (vec![(cursor, &[][..])], self.expander.offset - cursor.at as u64);
        loop {
            self.expander.offset = offset + texts[0].0.at as u64;
            let is_in_entity = texts.len() > 1;
            let (cursor, _) = texts.last_mut().expect("the document's own");
            cursor.skip_space();
            if is_in_entity && cursor.is_at_end() {
                texts.pop();
            } else if !is_in_entity && cursor.eat("]") {
                return Ok(cursor.at);
            } else if let Err(mut error) = self.item(&mut texts, &copies) {
                if is_in_entity {
                    error.0.at = texts[0].0.at - 1;
                }
                return Err(error);
            }
        }
    }
}

impl Dtd {
    /// After its `<!DOCTYPE`, which is where `expander` stands.
    pub(super) fn read(cursor: &mut Cursor<'_>, expander: &mut Expander<'_>, is_standalone: bool) -> WellFormed<Self> {
        let start = cursor.at;
        cursor.space()?;
        cursor.name("the name of the root element")?;
        cursor.skip_space();
        external_id(cursor)?;
        cursor.skip_space();
        let mut subset =
            Subset { dtd: Self::default(), parameters: Entities::new(), expander, is_standalone, is_ignoring: false };
        if cursor.eat("[") {
            subset.expander.offset += (cursor.at - start) as u64;
            cursor.at = subset.read(*cursor)?;
            cursor.skip_space();
        }
        cursor.expect(">", "'>' to close the DOCTYPE").map(|()| subset.dtd)
    }
}
