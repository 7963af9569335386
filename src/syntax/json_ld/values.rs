//! Scalars, value objects, language maps and JSON literals.

use super::context::{Against, Coercion, Direction, Term, direction_of};
use super::contexts::Active;
use super::expander::{Expander, Meaning, Object, Step};
use super::keyword::Keyword;
use super::place::{Made, Place};
use super::tape::Kind;
use crate::rdf::term::{push_string, rdf, xsd};
use crate::syntax::batch::Span;
use crate::syntax::lexer::Parsed;

impl<'a> Expander<'a> {
    /// Step 4.
    #[inline]
    pub(super) fn scalar(&mut self, place: &Place<'a>, token: usize) -> Step {
        if place.is_floating() {
            return Ok(());
        }
        let context = self.property_scoped(place.context, place.term, token)?;
        let term = if context.id == place.context.id { place.term } else { place.within(context).term };
        match self.coerced(context, term, token) {
            (node, true) => self.put_reference(place, node, token),
            (literal, false) => self.put_value(place, literal, token),
        }
    }

    /// The Value Expansion algorithm. Also returns whether the term is a node.
    #[inline]
    pub(super) fn coerced(&mut self, context: Active<'a>, term: Option<&'a Term>, token: usize) -> (Made, bool) {
        let is_string = self.tape[token].kind.is_string();
        let literal = match term.map(|term| &term.coercion) {
            Some(Coercion::Id) if is_string => return (self.reference(context, token, Against::Base), true),
            Some(Coercion::Vocab) if is_string => return (self.reference(context, token, Against::Vocabulary), true),
            Some(Coercion::Json) => self.json_literal(token),
            Some(Coercion::Datatype(datatype)) => {
                let datatype = self.absolute_iri([datatype.text(), super::strings::Text::EMPTY], token);
                self.typed(token, Some(datatype))
            }
            _ if is_string => {
                let language = term.and_then(|term| term.language.as_deref()).or(context.language.as_deref());
                let direction = term.and_then(|term| term.direction).unwrap_or(context.direction);
                self.tagged(token, language.unwrap_or("").as_bytes(), direction, token)
            }
            _ => self.typed(token, None),
        };
        (literal, false)
    }

    #[inline]
    fn string(&mut self, token: usize) -> Parsed<Span> {
        let string = self.tape[token];
        if string.kind != Kind::Escaped {
            return self.tape.check_utf8(token).map(|()| Span::new(string.start, string.end));
        }
        let mark = self.lexer.mark();
        self.lexer.repaired |= self.tape.push_canonical(self.lexer.vector, token, self.lexer.scratch)?;
        Ok(self.lexer.prefer_source(self.lexer.since(mark), Span::new(string.start, string.end)))
    }

    /// A string, with a language unless that is empty. The language was read at the token `tag`.
    #[inline]
    fn tagged(&mut self, token: usize, language: &[u8], direction: Direction, tag: usize) -> Made {
        match self.string(token) {
            Ok(string) if !language.is_empty() => {
                let literal = self.lexer.given_language(string, language, direction, self.tape[tag].start);
                self.made_if_well_formed(literal, tag)
            }
            string => self.made(string, token),
        }
    }

    /// The lexical form of a scalar, and its own datatype unless it is a string.
    fn lexical_form(&mut self, token: usize, as_double: bool) -> Parsed<(Span, Option<&'static str>)> {
        let (kind, mark) = (self.tape[token].kind, self.lexer.mark());
        if kind.is_string() {
            return self.string(token).map(|string| (string, None));
        }
        self.lexer.scratch.push(b'"');
        let datatype = if kind == Kind::Boolean {
            self.lexer.write(self.tape.source(token));
            xsd!("boolean")
        } else if self.tape.push_number(token, as_double, self.lexer.scratch)? {
            xsd!("double")
        } else {
            xsd!("integer")
        };
        self.lexer.scratch.push(b'"');
        Ok((self.lexer.since(mark), Some(datatype)))
    }

    /// A scalar with a datatype, or with its own.
    fn typed(&mut self, token: usize, datatype: Option<Made>) -> Made {
        let given = match datatype {
            None => None,
            Some(Made::Good(span) | Made::Repaired(span)) => Some(span),
            Some(flawed) => return flawed,
        };
        self.lexer.repaired = matches!(datatype, Some(Made::Repaired(_)));
        let as_double = given.is_some_and(|span| self.lexer.term(span) == xsd!("double").as_bytes());
        let at = self.tape[token].start;
        let literal = self.lexical_form(token, as_double).and_then(|(string, own)| match (given, own) {
            (Some(datatype), _) => self.lexer.typed(string, datatype, at),
            (None, Some(own)) => Ok(self.suffixed(string, own)),
            (None, None) => Ok(string),
        });
        let literal = literal.map(|literal| self.lexer.valued(literal, at));
        self.made(literal, token)
    }

    /// `string`, the last thing in the scratch space, with a datatype.
    fn suffixed(&mut self, string: Span, datatype: &str) -> Span {
        self.lexer.write(b"^^");
        self.lexer.write(datatype.as_bytes());
        self.lexer.since(string.start)
    }

    fn json_literal(&mut self, token: usize) -> Made {
        let mut json = String::new();
        let literal = self.tape.push_json(token, &mut json).map(|()| {
            let mark = self.lexer.mark();
            push_string(self.lexer.scratch, &json);
            self.suffixed(self.lexer.since(mark), rdf!("JSON"))
        });
        self.made(literal, token)
    }

    /// Step 13.6.
    pub(super) fn json(&mut self, place: &Place<'a>, token: usize) -> Step {
        let literal = self.json_literal(token);
        self.put_value(place, literal, token)
    }

    /// Step 13.7.
    pub(super) fn language_map(&mut self, place: &Place<'a>, term: &Term, map: usize) -> Step {
        let (direction, mut keys) = (term.direction.unwrap_or(place.context.direction), self.tape.children(map));
        while let Some(key) = keys.key(&self.tape) {
            let has_language = self.keyword(place.context, key) != Some(Keyword::None);
            let mut items = self.tape.one_or_many(key + 1);
            while let Some(item) = items.item(&self.tape) {
                self.or_skip([item; 2], |this| match this.tape[item].kind {
                    Kind::Null => Ok(()),
                    kind if kind.is_string() => {
                        let language = if has_language { this.tape.text(key, this.strings)?.bytes } else { b"" };
                        let literal = this.tagged(item, language, direction, key);
                        this.put_value(place, literal, item)
                    }
                    _ => this.error(item, "invalid language map value", "it must be a string"),
                })?;
            }
        }
        Ok(())
    }

    /// The datatype of a value object whose first `@type` has this key.
    fn datatype(&mut self, object: &Object<'a>, key: usize) -> Step<Made> {
        let is_type = |index: &usize| matches!(self.entries[*index].meaning, Meaning::Keyword(Keyword::Type));
        if !self.tape[key + 1].kind.is_string() || object.entries.clone().filter(is_type).count() > 1 {
            return self.error(key + 1, "invalid typed value", "a value has one @type");
        }
        match self.reference(object.untyped, key + 1, Against::Vocabulary) {
            Made::Flawed(flaw) if self.flaws[flaw].is_ill_formed => {
                self.error(key + 1, "invalid typed value", &self.flaws[flaw].fault.reason)
            }
            Made::Good(span) if self.lexer.term(span).starts_with(b"_:") => {
                self.error(key + 1, "invalid typed value", "a blank node is no datatype")
            }
            Made::Dropped => self.error(key + 1, "invalid typed value", "the datatype is no IRI"),
            datatype => Ok(datatype),
        }
    }

    /// Step 15.
    pub(super) fn value_object(&mut self, place: &Place<'a>, object: &Object<'a>) -> Step {
        use Keyword::{Direction, Index, Language, Type, Value};
        let keywords = object.keywords;
        let value = self.entry(object, Value).expect("what makes it a value object").key + 1;
        let (kind, is_json) = (self.tape[value].kind, self.is_json(object));
        if is_json && self.contexts.is_1_0() || !is_json && (kind.is_array() || kind == Kind::Object) {
            return self.error(value, "invalid value object value", "@value must be a string, a number or a boolean");
        }
        if !keywords.is_within([Value, Type, Index]) && !keywords.is_within([Value, Language, Direction, Index])
            || self.has_properties(object)
        {
            let why = "beside @value there can be only @index, and either @type or @language and @direction";
            return self.error(object.token, "invalid value object", why);
        }
        let literal = if is_json {
            self.json_literal(value)
        } else if kind == Kind::Null {
            return Ok(());
        } else if let Some(language) = self.entry(object, Language) {
            if !kind.is_string() {
                return self.error(value, "invalid language-tagged value", "only a string can have a language");
            }
            let direction =
                self.entry(object, Direction).map(|entry| self.tape.unescaped(entry.key + 1)).transpose()?;
            let direction = direction.and_then(|name| direction_of(&name)).unwrap_or("");
            self.tagged(value, self.tape.text(language.key + 1, self.strings)?.bytes, direction, language.key + 1)
        } else {
            let datatype = self.entry(object, Type).map(|entry| self.datatype(object, entry.key)).transpose()?;
            self.typed(value, datatype)
        };
        self.put_value(place, literal, object.token)
    }
}
