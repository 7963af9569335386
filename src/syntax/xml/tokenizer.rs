//! Tags and the text between them, with entities expanded and prefixes resolved.

use std::sync::Arc;

use typed_arena::Arena;

use super::cursor::{Cursor, Malformed, Name, Reference, WellFormed, malformed, shown};
use super::dtd::Dtd;
use super::entities::{Expander, collapse_spaces, predefined};
use super::namespaces::{Namespace, Namespaces, Vocabulary, is_plain};
use crate::scan::Vector;
use crate::scan::class::{XmlTextStop, XmlValueStop};
use crate::syntax::batch::Fault;
use crate::syntax::rules::too_deep;

/// Some of what stands between two tags.
pub(super) enum Piece<'a> {
    /// It has no character that a canonical string escapes.
    Text(&'a [u8]),
    Character(char),
    Comment(&'a [u8]),
    Instruction([&'a [u8]; 2]),
}

/// The name of an element or an attribute, and where it stands in the document.
#[derive(Clone, Copy, Default)]
pub(super) struct Named<'a> {
    pub(super) name: Name<'a>,
    pub(super) namespace: Namespace<'a>,
    pub(super) at: usize,
}

impl Named<'_> {
    #[inline(always)]
    pub(super) fn is(&self, vocabulary: Vocabulary, local: &str) -> bool {
        self.namespace.vocabulary == vocabulary && self.name.local() == local.as_bytes()
    }

    pub(super) fn shown(&self) -> String {
        shown(self.name.written)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Attribute<'a> {
    pub(super) named: Named<'a>,
    pub(super) value: &'a [u8],
    /// Whether the value can stand as it is in an IRI and in a string.
    pub(super) is_plain: bool,
}

#[derive(Clone, Copy)]
pub(super) struct OpenElement<'a> {
    pub(super) name: &'a [u8],
    /// How many there were before its own.
    pub(super) bindings: usize,
}

#[derive(Clone, Copy)]
struct OpenEntity<'a> {
    name: &'a [u8],
    /// After the reference.
    around: Cursor<'a>,
    /// The elements that were open there.
    depth: usize,
}

#[derive(Clone)]
pub(super) struct Tokenizer<'a> {
    pub(super) cursor: Cursor<'a>,
    pub(super) expander: Expander<'a>,
    pub(super) dtd: Option<&'a Arc<Dtd>>,
    pub(super) open: Vec<OpenElement<'a>>,
    pub(super) namespaces: Namespaces<'a>,
    /// Of the last start tag. Those that declare namespaces are not among the attributes.
    pub(super) element: Named<'a>,
    pub(super) attributes: Vec<Attribute<'a>>,
    /// What is wrong with the namespaces of that tag, which is well-formed all the same.
    pub(super) misuse: Option<Box<Fault>>,
    /// The start tags so far in the outermost entity, which all have the same place.
    pub(super) tags_in_entity: u64,
    entities: Vec<OpenEntity<'a>>,
    cdata_end: Option<usize>,
    /// Set after `<a/>`, whose end tag is implied.
    is_in_empty: bool,
    /// Where the text starts in the input.
    offset: u64,
    /// For the values that are not as they stand in the text.
    values: &'a Arena<u8>,
}

impl<'a> Tokenizer<'a> {
    pub(super) fn new(cursor: Cursor<'a>, expander: Expander<'a>, values: &'a Arena<u8>) -> Self {
        Self {
            cursor,
            expander,
            dtd: None,
            open: Vec::new(),
            namespaces: Namespaces::new(),
            element: Named::default(),
            attributes: Vec::new(),
            misuse: None,
            tags_in_entity: 0,
            entities: Vec::new(),
            cdata_end: None,
            is_in_empty: false,
            offset: expander.offset,
            values,
        }
    }

    /// In the document. All within an entity has the place of the reference to that.
    #[inline]
    pub(super) fn position(&self) -> usize {
        self.entities.first().map_or(self.cursor.at, |entity| entity.around.at - entity.name.len() - 2)
    }

    /// Whether another tokenizer could go on from here, given the open elements.
    #[inline]
    pub(super) fn can_be_left(&self) -> bool {
        self.entities.is_empty() && !self.is_in_empty && self.cdata_end.is_none()
    }

    /// Gives a fault of this tokenizer its place in the document.
    pub(super) fn place(&self, Malformed(mut fault): Malformed) -> Fault {
        if let Some(entity) = self.entities.last() {
            fault.at = self.position();
            fault.reason = format!("in the entity {}: {}", shown(entity.name), fault.reason);
        }
        *fault
    }

    /// Of a literal so far, which entities may have made longer than its text.
    #[inline(always)]
    pub(super) fn check_length(&self, length: usize) -> WellFormed<()> {
        let rules = self.expander.rules;
        if length > rules.max_line { malformed(self.element.at, rules.too_long()) } else { Ok(()) }
    }

    pub(super) fn expander(&mut self) -> &mut Expander<'a> {
        self.expander.offset = self.offset + self.position() as u64;
        &mut self.expander
    }

    /// Where white space means nothing.
    #[inline]
    pub(super) fn skip_space(&mut self) -> WellFormed<()> {
        while !self.is_in_empty && self.cdata_end.is_none() {
            self.cursor.skip_space();
            if self.entities.is_empty() || !self.cursor.is_at_end() {
                break;
            }
            self.leave_entity()?;
        }
        Ok(())
    }

    #[cold]
    fn leave_entity(&mut self) -> WellFormed<()> {
        let depth = self.open.len();
        if let Some(entity) = self.entities.pop_if(|entity| entity.depth == depth) {
            self.cursor = entity.around;
            self.tags_in_entity *= u64::from(!self.entities.is_empty());
            return Ok(());
        }
        let name = self.open.last().map(|open| shown(open.name)).unwrap_or_default();
        malformed(self.cursor.at, format!("the text ends before <{name}> is closed"))
    }

    /// The character, or else nothing once the entity is entered.
    fn reference(&mut self) -> WellFormed<Option<char>> {
        let at = self.cursor.at;
        let name = match self.cursor.reference()? {
            Reference::Character(c) => return Ok(Some(c)),
            Reference::Entity(name) => name,
        };
        if let Some(c) = predefined(name) {
            return Ok(Some(c));
        }
        self.expander();
        let open = self.entities.iter().map(|entity| entity.name);
        let text = self.expander.enter(self.dtd.map(|dtd| &dtd.entities), name, open, at)?;
        self.entities.push(OpenEntity { name, around: self.cursor, depth: self.open.len() });
        self.cursor = self.cursor.in_entity(text);
        Ok(None)
    }

    #[inline(always)]
    pub(super) fn is_at_tag(&self) -> bool {
        self.is_in_empty
            || self.cursor.byte(0) == b'<'
                && !matches!(self.cursor.byte(1), b'!' | b'?' | 0)
                && self.cdata_end.is_none()
    }

    /// Given that it is at a tag.
    #[inline(always)]
    pub(super) fn is_at_end_tag(&self) -> bool {
        self.is_in_empty || self.cursor.byte(1) == b'/'
    }

    /// Whether the innermost element has no more content.
    #[inline(always)]
    pub(super) fn is_at_end(&self) -> bool {
        self.is_at_tag() && self.is_at_end_tag()
    }

    /// After a start tag, passes the content if that is one piece of text.
    #[inline(always)]
    pub(super) fn plain_content(&mut self) -> Option<&'a [u8]> {
        let Cursor { text, at, scanner, .. } = self.cursor;
        let end = scanner.find::<XmlTextStop>(text, at);
        (!self.is_in_empty && text[end..].starts_with(b"</")).then(|| {
            self.cursor.at = end;
            &text[at..end]
        })
    }

    /// The next piece, or `None` at a tag.
    #[inline(always)]
    pub(super) fn piece(&mut self) -> WellFormed<Option<Piece<'a>>> {
        while !self.is_at_tag() {
            let Cursor { text, at, scanner, .. } = self.cursor;
            self.cursor.at = scanner.find::<XmlTextStop>(text, at);
            if self.cursor.at > at {
                return Ok(Some(Piece::Text(&text[at..self.cursor.at])));
            }
            if let Some(piece) = self.special_piece()? {
                return Ok(Some(piece));
            }
        }
        Ok(None)
    }

    /// Nothing where an entity or a CDATA section starts or ends.
    fn special_piece(&mut self) -> WellFormed<Option<Piece<'a>>> {
        let cursor = &mut self.cursor;
        Ok(match cursor.byte(0) {
            _ if self.cdata_end == Some(cursor.at) => {
                cursor.at += "]]>".len();
                self.cdata_end = None;
                None
            }
            _ if self.cdata_end.is_some() => Some(Piece::Character(cursor.character()?)),
            _ if cursor.is_at_end() => self.leave_entity().map(|()| None)?,
            b'&' => self.reference()?.map(Piece::Character),
            b'<' if cursor.eat("<!--") => Some(Piece::Comment(cursor.comment()?)),
            b'<' if cursor.eat("<?") => Some(Piece::Instruction(cursor.instruction()?)),
            b'<' if cursor.eat("<![CDATA[") => {
                self.cdata_end = Some(cursor.at + cursor.clone().until("]]>", "a CDATA section")?.len());
                None
            }
            b'<' => {
                return malformed(cursor.at, "expected a tag, a comment or a CDATA section; write '<' itself as &lt;");
            }
            b']' if cursor.rest().starts_with(b"]]>") => {
                return malformed(cursor.at, "text cannot hold ']]>'; write ]]&gt;");
            }
            _ => Some(Piece::Character(cursor.character()?)),
        })
    }

    /// Returns the element's name.
    #[inline]
    pub(super) fn end_tag(&mut self) -> WellFormed<&'a [u8]> {
        let (start, open) = (self.cursor.at, *self.open.last().expect("an element is open"));
        if !std::mem::take(&mut self.is_in_empty) {
            match self.cursor.rest()[2..].strip_prefix(open.name) {
                Some([b'>', ..]) => self.cursor.at += open.name.len() + 3,
                _ => self.unusual_end_tag(open.name)?,
            }
            if self.entities.last().is_some_and(|entity| entity.depth == self.open.len()) {
                return malformed(start, format!("</{}> closes an element from outside", shown(open.name)));
            }
        }
        self.namespaces.truncate(open.bindings);
        self.open.pop();
        Ok(open.name)
    }

    #[cold]
    fn unusual_end_tag(&mut self, open: &[u8]) -> WellFormed<()> {
        let start = self.cursor.at;
        self.cursor.at += 2;
        let name = self.cursor.name("the name of an element")?.written;
        self.cursor.skip_space();
        self.cursor.expect(">", "'>' to close the tag")?;
        if name == open {
            Ok(())
        } else {
            malformed(start, format!("expected </{}>, found </{}>", shown(open), shown(name)))
        }
    }

    pub(super) fn start_tag(&mut self) -> WellFormed<()> {
        let (at, limit) = (self.position(), self.expander.rules.max_depth);
        if self.open.len() >= limit {
            return malformed(self.cursor.at, too_deep(limit));
        }
        self.cursor.at += 1;
        let name = self.cursor.name("the name of an element (write '<' itself as &lt;)")?;
        self.attributes.clear();
        loop {
            let has_space = self.cursor.skip_space();
            self.is_in_empty = self.cursor.eat("/>");
            match () {
                () if self.is_in_empty || self.cursor.eat(">") => break,
                () if has_space => self.attribute()?,
                () => return self.cursor.expected("a space, or '>' to close the tag"),
            }
        }
        self.tags_in_entity += u64::from(!self.entities.is_empty());
        self.element = Named { name, namespace: Namespace::default(), at };
        if let Some(twice) = repeated(&self.attributes, |attribute| attribute.named.name.written) {
            return malformed(twice.at, format!("the attribute {} is given twice", twice.shown()));
        }
        if self.dtd.is_some_and(|dtd| !dtd.attributes.is_empty()) {
            self.apply_attribute_list()?;
        }
        self.open.push(OpenElement { name: name.written, bindings: self.namespaces.bindings.len() });
        self.misuse = None;
        self.resolve_prefixes();
        Ok(())
    }

    #[inline(always)]
    fn attribute(&mut self) -> WellFormed<()> {
        let at = self.position();
        let cursor = &mut self.cursor;
        let named =
            Named { name: cursor.name("an attribute, or '>' to close the tag")?, namespace: Namespace::default(), at };
        cursor.skip_space();
        cursor.expect("=", "'=' after the name of the attribute")?;
        cursor.skip_space();
        let (quote, start) = (cursor.byte(0), cursor.at + 1);
        if matches!(quote, b'"' | b'\'') {
            let stop = cursor.scanner.find::<XmlValueStop>(cursor.text, start);
            if cursor.text.get(stop) == Some(&quote) {
                cursor.at = stop + 1;
                self.attributes.push(Attribute { named, value: &cursor.text[start..stop], is_plain: true });
                return Ok(());
            }
        }
        self.unusual_value(named)
    }

    fn unusual_value(&mut self, named: Named<'a>) -> WellFormed<()> {
        let written = self.cursor.within_quotes("the value of an attribute")?;
        let mut value = written.rest();
        if value.iter().any(|byte| matches!(byte, ..b' ' | b'&' | b'<')) {
            let entities = self.dtd.map(|dtd| &dtd.entities);
            value = self.values.alloc_extend(self.expander().normalise(written, entities)?);
        }
        self.attributes.push(Attribute { named, value, is_plain: is_plain(value) });
        Ok(())
    }

    #[cold]
    fn apply_attribute_list(&mut self) -> WellFormed<()> {
        let Some(list) = self.dtd.and_then(|dtd| dtd.attributes.get(self.element.name.written)) else { return Ok(()) };
        for attribute in &mut self.attributes {
            if list.is_tokenized.get(attribute.named.name.written) == Some(&true) {
                attribute.value = self.values.alloc_extend(collapse_spaces(attribute.value));
                attribute.is_plain = is_plain(attribute.value);
            }
        }
        let mut given: Vec<_> = self.attributes.iter().map(|attribute| attribute.named.name.written).collect();
        given.sort_unstable();
        for [name, value] in list.defaults.iter().filter(|[name, _]| given.binary_search(&&**name).is_err()) {
            let at = self.element.at;
            self.expander().add(name.len() + value.len(), at)?;
            let named =
                Named { name: self.cursor.in_entity(name).name("a name")?, namespace: Namespace::default(), at };
            self.attributes.push(Attribute { named, value, is_plain: is_plain(value) });
        }
        Ok(())
    }

    #[inline(always)]
    fn resolve_prefixes(&mut self) {
        let Self { attributes, namespaces, misuse, element, .. } = self;
        let mut note = |named: &Named<'_>, reason: &str| {
            misuse.get_or_insert_with(|| Box::new(Fault::new(named.at, format!("{} {reason}", named.shown()))));
        };
        let mut declare = |Attribute { named, value, is_plain }: &Attribute<'a>| {
            let prefix = match named.name.written.strip_prefix(b"xmlns") {
                Some([]) => &[],
                Some([b':', prefix @ ..]) if named.name.is_qualified => prefix,
                _ => return true,
            };
            let namespace = Namespace::new(value, *is_plain);
            if (prefix == b"xml") != (namespace.vocabulary == Vocabulary::Xml) || prefix == b"xmlns" {
                note(named, "binds a prefix or a namespace that XML reserves");
            } else if value.is_empty() && !prefix.is_empty() {
                note(named, "is empty; a prefix needs a namespace");
            } else {
                namespaces.bind(prefix, namespace);
            }
            false
        };
        if attributes.iter().any(|attribute| attribute.named.name.written.starts_with(b"xmlns")) {
            attributes.retain(&mut declare);
        }
        let prefixed = attributes
            .iter_mut()
            .map(|attribute| &mut attribute.named)
            .filter(|named| named.name.local().len() < named.name.written.len());
        for named in std::iter::once(element).chain(prefixed) {
            match namespaces.find(named.name.prefix()) {
                _ if !named.name.is_qualified => {
                    note(named, "is not a prefix, a colon and a name that starts with a letter")
                }
                Some(namespace) => named.namespace = namespace,
                None => note(named, "has a prefix that is not declared; declare it with xmlns"),
            }
        }
        if let Some(twice) =
            repeated(attributes, |attribute| (attribute.named.name.local(), attribute.named.namespace.iri))
        {
            note(&twice, "is given twice, with two prefixes");
        }
    }
}

/// An attribute that has the key of an earlier one.
#[inline(always)]
fn repeated<'a, K: Ord>(attributes: &[Attribute<'a>], key: impl Fn(&Attribute<'a>) -> K) -> Option<Named<'a>> {
    match attributes {
        [] | [_] => None,
        [first, second] => (key(first) == key(second)).then_some(second.named),
        _ => {
            let mut sorted: Vec<_> = attributes.iter().collect();
            sorted.sort_by_key(|attribute| key(attribute));
            sorted.windows(2).find(|pair| key(pair[0]) == key(pair[1])).map(|pair| pair[1].named)
        }
    }
}
