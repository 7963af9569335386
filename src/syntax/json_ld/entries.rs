//! Opening an object: which context it is read in, and what its keys mean there.

use super::context::{Against, Expanded, Scoped, Term, direction_of};
use super::contexts::{Active, Local};
use super::expander::{Entry, Expander, Meaning, Object, Step};
use super::keyword::{Keyword, Keywords};
use super::place::{Made, Place, Target};
use super::processor::Scope;
use super::strings::abridged;
use super::tape::Kind;
use crate::sys::with_stack;

impl<'a> Expander<'a> {
    /// Steps 7 to 14, but for the values of the entries.
    pub(super) fn open(&mut self, place: &Place<'a>, token: usize) -> Step<Object<'a>> {
        let context = match &place.context.previous {
            Some(previous) if !place.is_in_map && self.starts_node(place.context, token) => previous,
            _ => place.context,
        };
        let context = self.property_scoped(context, place.term, token)?;
        let untyped = self.embedded(context, token)?;
        let context = if untyped.has_scoped { self.type_scoped(untyped, token)? } else { untyped };
        let (start, mut keywords) = (self.entries.len(), Keywords::default());
        self.gather(context, token, start, &mut keywords)?;
        Ok(Object { token, untyped, entries: start..self.entries.len(), keywords })
    }

    /// The keyword that a key is or stands for.
    pub(super) fn keyword(&self, context: Active<'a>, key: usize) -> Option<Keyword> {
        match context.expand(self.tape.text(key, self.strings).ok()?, Against::Vocabulary).0 {
            Expanded::Keyword(keyword) => Some(keyword),
            _ => None,
        }
    }

    /// Whether an object is neither a value nor a mere reference.
    fn starts_node(&self, context: Active<'a>, object: usize) -> bool {
        let (mut keys, mut count, mut has_id) = (self.tape.children(object), 0, false);
        while let Some(key) = keys.key(&self.tape) {
            match self.keyword(context, key) {
                Some(Keyword::Value) => return false,
                keyword => has_id |= keyword == Some(Keyword::Id),
            }
            count += 1;
        }
        !has_id || count > 1
    }

    pub(super) fn scoped(
        &mut self,
        context: Active<'a>,
        scoped: &Scoped,
        scope: Scope,
        token: usize,
    ) -> Step<Active<'a>> {
        self.contexts.apply(context, Local::Scoped(scoped), scope).map_err(|problem| self.failure(token, problem))
    }

    #[inline]
    pub(super) fn property_scoped(
        &mut self,
        context: Active<'a>,
        term: Option<&Term>,
        token: usize,
    ) -> Step<Active<'a>> {
        match term.and_then(|term| term.scoped.as_ref()) {
            Some(scoped) => self.scoped(context, scoped, Scope::Property, token),
            None => Ok(context),
        }
    }

    #[inline]
    pub(super) fn is_context(&self, key: usize) -> bool {
        match self.tape[key].kind {
            Kind::Escaped => self.tape.unescaped(key).is_ok_and(|name| name == b"@context"),
            _ => self.tape.source(key) == b"\"@context\"",
        }
    }

    /// Step 9. Each item of an array is applied by itself, so that a remote one is reused whatever follows it.
    #[inline]
    fn embedded(&mut self, mut context: Active<'a>, object: usize) -> Step<Active<'a>> {
        let (mut keys, mut seen) = (self.tape.children(object), None);
        while let Some(key) = keys.key(&self.tape) {
            if !self.is_context(key) {
                continue;
            }
            if let Some(earlier) = seen.replace(key) {
                self.check_repeated(earlier, key)?;
                continue;
            }
            let scope = if self.tape[key + 1].kind.is_array() { Scope::Item } else { Scope::Embedded };
            let mut locals = self.tape.one_or_many(key + 1);
            while let Some(local) = locals.item(&self.tape) {
                let applied = self.contexts.apply(context, Local::Written(self.tape.source(local)), scope);
                context = applied.map_err(|problem| self.failure(local, problem))?;
            }
        }
        Ok(context)
    }

    /// Step 11.
    fn type_scoped(&mut self, untyped: Active<'a>, object: usize) -> Step<Active<'a>> {
        let (mut keys, mut found) = (self.tape.children(object), Vec::new());
        while let Some(key) = keys.key(&self.tape) {
            if self.keyword(untyped, key) != Some(Keyword::Type) {
                continue;
            }
            let mut types = self.tape.one_or_many(key + 1);
            while let Some(token) = types.item(&self.tape) {
                let name =
                    self.tape[token].kind.is_string().then(|| self.tape.text(token, self.strings).ok()).flatten();
                if let Some(name) = name
                    && let Some(Term { scoped: Some(scoped), .. }) = untyped.term(name.bytes)
                {
                    found.push((self.tape.text(key, self.strings)?.bytes, name.bytes, scoped, token));
                }
            }
        }
        found.sort_by_key(|(key, name, ..)| (*key, *name));
        found
            .into_iter()
            .try_fold(untyped, |context, (.., scoped, token)| self.scoped(context, scoped, Scope::Type, token))
    }

    /// A keyword may come twice only as the same entry again.
    fn check_repeated(&self, earlier: usize, key: usize) -> Step {
        if [0, 1].iter().all(|part| self.tape.source(earlier + part) == self.tape.source(key + part)) {
            return Ok(());
        }
        let [earlier_name, name] = [earlier, key].map(|key| String::from_utf8_lossy(self.tape.source(key)));
        self.error(key, "colliding keywords", &format!("the object has {name} after {earlier_name}"))
    }

    fn ignore(&mut self, name: &[u8]) {
        self.tallies.ignored_keys += 1;
        if self.remarks.has_room() {
            self.remarks.name(abridged(name));
        }
    }

    /// Adds the entries of `object` that mean something. Those of its node start at `first`.
    fn gather(&mut self, context: Active<'a>, object: usize, first: usize, keywords: &mut Keywords) -> Step {
        let mut keys = self.tape.children(object);
        while let Some(key) = keys.key(&self.tape) {
            let name = match self.tape.text(key, self.strings) {
                Ok(name) => name,
                Err(fault) => {
                    self.or_skip([key, key + 1], |_| Err(fault.into()))?;
                    continue;
                }
            };
            let meaning = match context.expand(name, Against::Vocabulary) {
                (Expanded::Joined(iri), term) => Meaning::Property { iri, term },
                (Expanded::Keyword(Keyword::Nest), term) => {
                    with_stack(|| self.gather_nested(context, term, key + 1, first, keywords))?;
                    continue;
                }
                (Expanded::Keyword(Keyword::Context), _) | (Expanded::Null, Some(_)) => continue,
                (Expanded::Keyword(keyword), _) if self.is_meaningful(keyword) => {
                    if !self.admit(keyword, key, first, keywords)? {
                        continue;
                    }
                    Meaning::Keyword(keyword)
                }
                _ => {
                    self.ignore(name.bytes);
                    continue;
                }
            };
            self.entries.push(Entry { key, name: name.bytes, meaning, context });
        }
        Ok(())
    }

    /// Step 14.
    fn gather_nested(
        &mut self,
        context: Active<'a>,
        term: Option<&Term>,
        value: usize,
        first: usize,
        keywords: &mut Keywords,
    ) -> Step {
        let (context, mut objects) = (self.property_scoped(context, term, value)?, self.tape.one_or_many(value));
        while let Some(object) = objects.item(&self.tape) {
            let had_value = keywords.has(Keyword::Value);
            let is_object = self.tape[object].kind == Kind::Object;
            if is_object {
                self.gather(context, object, first, keywords)?;
            }
            if !is_object || keywords.has(Keyword::Value) && !had_value {
                return self.error(object, "invalid @nest value", "it must be an object without @value");
            }
        }
        Ok(())
    }

    fn is_meaningful(&self, keyword: Keyword) -> bool {
        match keyword {
            Keyword::Included | Keyword::Direction => !self.contexts.is_1_0(),
            _ => !matches!(keyword, Keyword::Json | Keyword::None | Keyword::Other(_)),
        }
    }

    fn are_strings(&self, value: usize) -> bool {
        let mut items = self.tape.one_or_many(value);
        std::iter::from_fn(|| items.item(&self.tape)).all(|item| self.tape[item].kind.is_string())
    }

    /// The checks of step 13.4 on the entry of a keyword. Returns whether it adds anything.
    #[inline]
    fn admit(&mut self, keyword: Keyword, key: usize, first: usize, keywords: &mut Keywords) -> Step<bool> {
        let (value, kind) = (key + 1, self.tape[key + 1].kind);
        match keyword {
            Keyword::Id if !kind.is_string() => return self.error(value, "invalid @id value", "it must be a string"),
            Keyword::Type if !kind.is_string() && !self.are_strings(value) => {
                return self.error(value, "invalid type value", "@type must be a string or an array of strings");
            }
            Keyword::Language if kind == Kind::Null && !self.lexer.rules.strict => return Ok(false),
            Keyword::Language if !kind.is_string() => {
                return self.error(value, "invalid language-tagged string", "@language must be a string");
            }
            Keyword::Direction if !kind.is_string() || direction_of(&self.tape.unescaped(value)?).is_none() => {
                return self.error(value, "invalid base direction", "@direction must be \"ltr\" or \"rtl\"");
            }
            Keyword::Index if !kind.is_string() => {
                return self.error(value, "invalid @index value", "it must be a string");
            }
            Keyword::Reverse if kind != Kind::Object => {
                return self.error(value, "invalid @reverse value", "it must be an object");
            }
            _ => {}
        }
        if keywords.insert(keyword) {
            return Ok(true);
        }
        if matches!(keyword, Keyword::Type | Keyword::Included | Keyword::Reverse) && !self.contexts.is_1_0() {
            return Ok(true);
        }
        let earlier = self.find(first..self.entries.len(), keyword).expect("the entry of a keyword that was seen");
        self.check_repeated(earlier.key, key).map(|()| false)
    }

    #[inline]
    fn find(&self, entries: std::ops::Range<usize>, keyword: Keyword) -> Option<Entry<'a>> {
        self.entries[entries]
            .iter()
            .find(|entry| matches!(entry.meaning, Meaning::Keyword(own) if own == keyword))
            .copied()
    }

    /// The first with this keyword.
    #[inline]
    pub(super) fn entry(&self, object: &Object<'a>, keyword: Keyword) -> Option<Entry<'a>> {
        if object.keywords.has(keyword) { self.find(object.entries.clone(), keyword) } else { None }
    }

    /// Whether any property has a value that does not expand to null.
    #[inline]
    pub(super) fn has_properties(&mut self, object: &Object<'a>) -> bool {
        object.entries.clone().any(|index| match self.entries[index].meaning {
            Meaning::Keyword(_) => false,
            Meaning::Property { term, .. } => !self.is_null(self.entries[index], term),
        })
    }

    /// Whether the value of a property expands to null. If it is at fault, its expansion will say so.
    pub(super) fn is_null(&mut self, entry: Entry<'a>, term: Option<&'a Term>) -> bool {
        let value = entry.key + 1;
        match self.tape[value].kind {
            _ if term.is_some_and(Term::is_json) => false,
            Kind::Object if !term.is_some_and(Term::is_map) => {
                let (mark, place) =
                    (self.mark(), Place { term, ..Place::new(entry.context, Made::Dropped, Target::Object) });
                let is_null = with_stack(|| self.open(&place, value).is_ok_and(|object| self.is_null_object(&object)));
                self.roll_back(mark);
                is_null
            }
            kind => kind == Kind::Null,
        }
    }

    fn is_null_object(&mut self, object: &Object<'a>) -> bool {
        let keywords = object.keywords;
        match self.entry(object, Keyword::Value).or(self.entry(object, Keyword::Set)) {
            Some(entry) => self.tape[entry.key + 1].kind == Kind::Null && !self.is_json(object),
            None => {
                keywords.has(Keyword::Language)
                    && keywords.is_within([Keyword::Language])
                    && !self.has_properties(object)
            }
        }
    }

    /// Whether its type is `@json`.
    #[inline]
    pub(super) fn is_json(&self, object: &Object<'a>) -> bool {
        self.entry(object, Keyword::Type).is_some_and(|entry| {
            self.tape[entry.key + 1].kind.is_string()
                && self.keyword(object.untyped, entry.key + 1) == Some(Keyword::Json)
        })
    }
}
