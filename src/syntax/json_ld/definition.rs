//! The Create Term Definition algorithm of JSON-LD 1.1, section 4.2. The numbers in comments are its steps.

use std::sync::Arc;

use ahash::AHashMap;
use serde_json::{Map, Value};

use super::context::{
    Against, Coercion, Context, Expanded, Mapping, Name, Scoped, Term, Terms, direction_of, is_absolute, new_id,
    prefix_of,
};
use super::keyword::{Keyword, Keywords, looks_like_keyword};
use super::remote::{Problem, problem};
use super::strings::{Text, abridged};
use crate::syntax::lexer::iri::has_scheme;
use crate::sys::with_stack;

/// The entries of a context that define no term.
const SETTINGS: [&str; 8] =
    ["@base", "@direction", "@import", "@language", "@propagate", "@protected", "@version", "@vocab"];
const ENTRIES_OF_1_0: [&str; 5] = ["@container", "@id", "@language", "@reverse", "@type"];
const ENTRIES_OF_1_1: [&str; 6] = ["@context", "@direction", "@index", "@nest", "@prefix", "@protected"];

/// One object of a local context.
pub(super) struct Definitions<'d> {
    pub(super) entries: &'d Map<String, Value>,
    /// That of the remote context that it stands in.
    pub(super) url: Option<&'d Arc<str>>,
    pub(super) overrides_protected: bool,
    pub(super) is_1_0: bool,
}

struct Definer<'d, 'c> {
    local: Definitions<'d>,
    context: &'c mut Context,
    /// Is told the length of each term and IRI, and may object.
    spend: &'c mut dyn FnMut(usize) -> Result<(), Problem>,
    protects: bool,
    /// False while the definition is being made.
    defined: AHashMap<&'d str, bool>,
    scoped: Vec<(&'d str, Arc<Value>)>,
}

/// Adds the definitions to `context`, and returns the contexts within them, which are not checked yet.
pub(super) fn define_all<'d>(
    context: &mut Context,
    local: Definitions<'d>,
    spend: &mut dyn FnMut(usize) -> Result<(), Problem>,
) -> Result<Vec<(&'d str, Arc<Value>)>, Problem> {
    let Some(protects) = local.entries.get("@protected").map_or(Some(false), Value::as_bool) else {
        return problem("invalid @protected value", "it must be true or false");
    };
    let entries = local.entries;
    context.terms = Arc::new(Terms { outer: Some(context.terms.clone()), ..Terms::default() });
    let mut definer = Definer { local, context, spend, protects, defined: AHashMap::new(), scoped: Vec::new() };
    entries.keys().filter(|key| !SETTINGS.contains(&key.as_str())).try_for_each(|term| definer.define(term))?;
    let scoped = definer.scoped;
    context.has_scoped |= !scoped.is_empty();
    let terms = Arc::make_mut(&mut context.terms);
    terms.compact();
    if let (true, Some(outer)) = (terms.own.is_empty(), terms.outer.clone()) {
        context.terms = outer;
    }
    Ok(scoped)
}

fn invalid<T>(code: &str, term: &str, why: &str) -> Result<T, Problem> {
    problem(code, format!("the term \"{}\" {why}", abridged(term.as_bytes())))
}

fn is_iri(mapping: &Mapping) -> bool {
    matches!(mapping, Mapping::Iri(iri) if has_scheme(iri.text().bytes))
}

fn is_node(mapping: &Mapping) -> bool {
    is_iri(mapping) || matches!(mapping, Mapping::Iri(iri) if iri.text().bytes.starts_with(b"_:"))
}

/// Step 19.1.
fn container_of(value: &Value, is_1_0: bool) -> Option<Keywords> {
    use Keyword::{Graph, Id, Index, Language, List, Set, Type};
    let mut container = Keywords::default();
    let items = value.as_array().filter(|_| !is_1_0).map_or(std::slice::from_ref(value), Vec::as_slice);
    for item in items.iter().filter(|_| !value.is_null()) {
        container.insert(Keyword::of(item.as_str()?.as_bytes())?);
    }
    let is_known =
        container.is_within([List]) || container.is_within([Set, Language]) || container.is_within([Set, Index]);
    let is_new = container.is_within([Set, Type])
        || container.is_within([Set, Graph, Id])
        || container.is_within([Set, Graph, Index]);
    (is_known || is_new && !is_1_0).then_some(container)
}

impl<'d> Definer<'d, '_> {
    fn set(&mut self, term: &str, definition: Option<Arc<Term>>) {
        Arc::make_mut(&mut self.context.terms).own.insert(term.as_bytes().into(), definition);
    }

    /// Defines `term` first, if the local context has it.
    fn require(&mut self, term: &[u8]) -> Result<(), Problem> {
        match str::from_utf8(term).ok().and_then(|term| self.local.entries.get_key_value(term)) {
            Some((term, _)) => with_stack(|| self.define(term)),
            None => Ok(()),
        }
    }

    /// IRI expansion with the local context.
    fn expand(&mut self, value: &str) -> Result<Mapping, Problem> {
        let value = value.as_bytes();
        if !looks_like_keyword(value) {
            self.require(value)?;
            if let Some(prefix) = prefix_of(value).filter(|prefix| !is_absolute(value, prefix))
                && self.context.term(value).is_none()
            {
                self.require(prefix)?;
            }
        }
        let parts = match self.context.expand(Text::new(value), Against::Vocabulary).0 {
            Expanded::Null => return Ok(Mapping::Null),
            Expanded::Keyword(keyword) => return Ok(Mapping::Keyword(keyword)),
            Expanded::Joined(parts) => parts,
            Expanded::Relative(text) => [text, Text::EMPTY],
        };
        let iri = parts.map(|part| part.bytes).concat();
        (self.spend)(iri.len()).map(|()| Mapping::Iri(Name::new(&iri)))
    }

    fn define(&mut self, term: &'d str) -> Result<(), Problem> {
        match self.defined.get(term) {
            Some(true) => return Ok(()),
            Some(false) => return invalid("cyclic IRI mapping", term, "is defined by way of itself"),
            None if term.is_empty() => return problem("invalid term definition", "a term cannot be empty"),
            None => self.defined.insert(term, false),
        };
        (self.spend)(term.len())?;
        let value = &self.local.entries[term];
        let is_setting =
            |(key, value): (&String, &Value)| key == "@protected" || key == "@container" && value == "@set";
        let only_sets = value.as_object().is_some_and(|entries| !entries.is_empty() && entries.iter().all(is_setting));
        if Keyword::of(term.as_bytes()).is_some() && (term != "@type" || self.local.is_1_0 || !only_sets) {
            return invalid("keyword redefinition", term, "is a keyword");
        }
        if term == "@type" || !looks_like_keyword(term.as_bytes()) {
            let previous = self.context.terms.get(term.as_bytes()).cloned();
            if previous.is_some() {
                self.set(term, None);
            }
            let definition = self.definition(term, value)?;
            // Step 27.
            let kept = previous.filter(|previous| previous.is_protected && !self.local.overrides_protected);
            if let Some(kept) = &kept
                && definition.clone().is_none_or(|definition| Term { is_protected: true, ..definition } != **kept)
            {
                return invalid("protected term redefinition", term, "is protected");
            }
            self.set(term, kept.or(definition.map(Arc::new)));
        }
        self.defined.insert(term, true);
        Ok(())
    }

    /// Steps 7 to 26. There is none if the term is to stand for a future keyword.
    fn definition(&mut self, term: &'d str, value: &'d Value) -> Result<Option<Term>, Problem> {
        let mut definition = Term { is_protected: self.protects, ..Term::default() };
        let Value::Object(entries) = value else {
            if !value.is_null() && !value.is_string() {
                return invalid("invalid term definition", term, "must be defined by a string, an object or null");
            }
            let Some(mapping) = self.mapping(term, Some(value))? else { return Ok(None) };
            let ends_as_prefix = matches!(&mapping, Mapping::Iri(iri)
                if !is_iri(&mapping) || iri.text().bytes.last().is_some_and(|last| b":/?#[]@".contains(last)));
            let is_prefix = self.local.is_1_0 || ends_as_prefix && !term.contains([':', '/']) && value != term;
            return Ok(Some(Term { mapping, is_prefix, ..definition }));
        };
        let is_known = |key: &str| ENTRIES_OF_1_0.contains(&key) || !self.local.is_1_0 && ENTRIES_OF_1_1.contains(&key);
        if let Some(key) = entries.keys().find(|key| !is_known(key)) {
            return invalid(
                "invalid term definition",
                term,
                &format!("cannot have the entry \"{}\"", abridged(key.as_bytes())),
            );
        }
        if let Some(value) = entries.get("@type") {
            definition.coercion = self.coercion(term, value)?;
        }
        let mapping = match entries.get("@reverse") {
            Some(value) => self.reverse_mapping(term, value, entries)?,
            None => self.mapping(term, entries.get("@id"))?,
        };
        let Some(mapping) = mapping else { return Ok(None) };
        definition.mapping = mapping;
        definition.is_reverse = entries.contains_key("@reverse");
        definition.is_prefix = self.local.is_1_0;
        self.set_container(term, entries, &mut definition)?;
        for (key, value) in entries {
            self.set_entry(term, key, value, &mut definition)?;
        }
        Ok(Some(definition))
    }

    /// Step 12.
    fn coercion(&mut self, term: &str, value: &Value) -> Result<Coercion, Problem> {
        match value.as_str().map(|name| self.expand(name)).transpose()? {
            Some(Mapping::Keyword(Keyword::Id)) => Ok(Coercion::Id),
            Some(Mapping::Keyword(Keyword::Other(_))) if value == "@vocab" => Ok(Coercion::Vocab),
            Some(Mapping::Keyword(Keyword::Json)) if !self.local.is_1_0 => Ok(Coercion::Json),
            Some(Mapping::Keyword(Keyword::None)) if !self.local.is_1_0 => Ok(Coercion::None),
            Some(Mapping::Iri(iri)) if has_scheme(iri.text().bytes) => Ok(Coercion::Datatype(iri)),
            _ => invalid("invalid type mapping", term, "must have an IRI, @id, @vocab, @json or @none as its @type"),
        }
    }

    /// Step 13.
    fn reverse_mapping(
        &mut self,
        term: &str,
        value: &Value,
        entries: &Map<String, Value>,
    ) -> Result<Option<Mapping>, Problem> {
        let container = entries.get("@container").map_or(Some(Keywords::default()), |value| container_of(value, false));
        if entries.contains_key("@id")
            || entries.contains_key("@nest")
            || !container.is_some_and(|container| container.is_within([Keyword::Set, Keyword::Index]))
        {
            return invalid("invalid reverse property", term, "cannot have @id, @nest or such a @container");
        }
        match value.as_str().map(|name| self.expand(name)).transpose()? {
            _ if value.as_str().is_some_and(|name| looks_like_keyword(name.as_bytes())) => Ok(None),
            Some(mapping) if is_node(&mapping) => Ok(Some(mapping)),
            _ => invalid("invalid IRI mapping", term, "must have an IRI as its @reverse"),
        }
    }

    /// Steps 14 to 18.
    fn mapping(&mut self, term: &'d str, id: Option<&Value>) -> Result<Option<Mapping>, Problem> {
        let id = match id {
            Some(Value::Null) => return Ok(Some(Mapping::Null)),
            Some(Value::String(id)) if id != term => id,
            None | Some(Value::String(_)) => return self.implied_mapping(term).map(Some),
            Some(_) => return invalid("invalid IRI mapping", term, "must have a string or null as its @id"),
        };
        if looks_like_keyword(id.as_bytes()) && Keyword::of(id.as_bytes()).is_none() {
            return Ok(None);
        }
        let mapping = self.expand(id)?;
        if mapping == Mapping::Keyword(Keyword::Context) {
            return invalid("invalid keyword alias", term, "cannot stand for @context");
        }
        if !is_node(&mapping) && !matches!(mapping, Mapping::Keyword(_)) {
            return invalid(
                "invalid IRI mapping",
                term,
                &format!("stands for \"{}\", which is no IRI", abridged(id.as_bytes())),
            );
        }
        let has_inner_colon = term.bytes().rev().skip(1).rev().skip(1).any(|byte| byte == b':');
        if (has_inner_colon || term.contains('/')) && !self.local.is_1_0 {
            self.defined.insert(term, true);
            if self.expand(term)? != mapping {
                return invalid("invalid IRI mapping", term, "has the form of an IRI, and so cannot stand for another");
            }
        }
        Ok(Some(mapping))
    }

    /// Steps 15 to 18.
    fn implied_mapping(&mut self, term: &str) -> Result<Mapping, Problem> {
        let iri = if let Some(prefix) = prefix_of(term.as_bytes()) {
            let is_compact = !is_absolute(term.as_bytes(), prefix);
            if is_compact {
                self.require(prefix)?;
            }
            match self.context.term(prefix).map(|prefix| &prefix.mapping) {
                Some(Mapping::Iri(start)) if is_compact => {
                    [start.text().bytes, &term.as_bytes()[prefix.len() + 1..]].concat()
                }
                _ => term.as_bytes().to_vec(),
            }
        } else if term == "@type" {
            return Ok(Mapping::Keyword(Keyword::Type));
        } else if let Some(vocabulary) = &self.context.vocabulary {
            [vocabulary.text().bytes, term.as_bytes()].concat()
        } else {
            return invalid("invalid IRI mapping", term, "needs an @id, since there is no @vocab");
        };
        (self.spend)(iri.len()).map(|()| Mapping::Iri(Name::new(&iri)))
    }

    /// Step 19.
    fn set_container(&self, term: &str, entries: &Map<String, Value>, definition: &mut Term) -> Result<(), Problem> {
        let Some(value) = entries.get("@container") else { return Ok(()) };
        let Some(container) = container_of(value, self.local.is_1_0) else {
            return invalid("invalid container mapping", term, &format!("cannot have {value} as its @container"));
        };
        definition.container = container;
        match definition.coercion {
            _ if !container.has(Keyword::Type) => {}
            Coercion::Unset => definition.coercion = Coercion::Id,
            Coercion::Id | Coercion::Vocab => {}
            _ => return invalid("invalid type mapping", term, "is a map of types, so its @type must be @id or @vocab"),
        }
        Ok(())
    }

    /// Steps 11 and 20 to 25.
    fn set_entry(&mut self, term: &'d str, key: &str, value: &Value, definition: &mut Term) -> Result<(), Problem> {
        let wrong = |code: &str| invalid(code, term, &format!("cannot have {value} as its {key}"));
        let is_coerced = definition.coercion != Coercion::Unset && self.local.entries[term].get("@type").is_some();
        match (key, value) {
            ("@protected", Value::Bool(is_protected)) => definition.is_protected = *is_protected,
            ("@protected", _) => return wrong("invalid @protected value"),
            ("@index", Value::String(index)) if definition.container.has(Keyword::Index) => {
                // The term may be its own index.
                if index != term && !is_iri(&self.expand(index)?) {
                    return wrong("invalid term definition");
                }
                definition.index = Some(index.as_str().into());
            }
            ("@index", _) => return wrong("invalid term definition"),
            ("@context", _) => {
                let local = Arc::new(value.clone());
                self.scoped.push((term, local.clone()));
                definition.scoped = Some(Scoped { id: new_id(), local, url: self.local.url.cloned() });
            }
            ("@language" | "@direction", _) if is_coerced => {}
            ("@language", Value::Null | Value::String(_)) => {
                definition.language = Some(value.as_str().unwrap_or("").into())
            }
            ("@language", _) => return wrong("invalid language mapping"),
            ("@direction", Value::Null) => definition.direction = Some(""),
            ("@direction", _) => match value.as_str().and_then(|name| direction_of(name.as_bytes())) {
                None => return wrong("invalid base direction"),
                direction => definition.direction = direction,
            },
            ("@nest", Value::String(nest)) if Keyword::of(nest.as_bytes()).is_none_or(|nest| nest == Keyword::Nest) => {
                definition.nest = Some(nest.as_str().into());
            }
            ("@nest", _) => return wrong("invalid @nest value"),
            ("@prefix", _) if term.contains([':', '/']) => return wrong("invalid term definition"),
            ("@prefix", Value::Bool(true)) if matches!(definition.mapping, Mapping::Keyword(_)) => {
                return wrong("invalid term definition");
            }
            ("@prefix", Value::Bool(is_prefix)) => definition.is_prefix = *is_prefix,
            ("@prefix", _) => return wrong("invalid @prefix value"),
            _ => {}
        }
        Ok(())
    }
}
