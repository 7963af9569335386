//! Nodes and their properties: graphs, maps and lists.

use super::context::{Against, Expanded, Term};
use super::contexts::Active;
use super::expander::{Entry, Expander, Meaning, Object, Step};
use super::keyword::Keyword;
use super::place::{Made, MapKey, Place, Target, Wrap};
use super::processor::Scope;
use super::strings::Text;
use super::tape::Kind;
use crate::rdf::term::rdf;

/// What the label of an unnamed node has before its place. One token may need one of each.
const NODE: u8 = b'j';
const GRAPH: u8 = b'g';
const CELL: u8 = b'l';

impl<'a> Expander<'a> {
    fn fresh(&mut self, kind: u8, token: usize) -> Made {
        Made::Good(self.lexer.fresh_blank_node(kind, self.tape[token].start))
    }

    /// Makes `term` what its place says.
    #[inline]
    fn put(&mut self, place: &Place<'a>, term: Made, token: usize) -> Step {
        match place.target {
            Target::Root | Target::Nothing | Target::Included => {}
            Target::Object => self.emit([place.node, place.predicate, term, place.graph], token)?,
            Target::Subject => self.emit([term, place.predicate, place.node, place.graph], token)?,
            Target::List | Target::ImpliedList | Target::Member => self.members.push((term, token)),
        }
        match place.map_key {
            MapKey::Statement { predicate, object } => self.emit([term, predicate, object, place.graph], token),
            MapKey::Nothing | MapKey::Id(_) => Ok(()),
        }
    }

    /// Puts a graph in the place of the value at `token`, and returns the place within that.
    fn wrap(&mut self, place: &Place<'a>, token: usize) -> Step<Place<'a>> {
        let graph = if let MapKey::Id(id) = place.map_key { id } else { self.fresh(GRAPH, token) };
        self.put(place, graph, token).map(|()| Place::new(place.context, graph, Target::Nothing))
    }

    /// For a node of which nothing more is said.
    #[inline]
    pub(super) fn put_reference(&mut self, place: &Place<'a>, node: Made, token: usize) -> Step {
        if place.wrap == Wrap::None { self.put(place, node, token) } else { self.wrap(place, token).map(drop) }
    }

    /// For a literal or a list.
    #[inline]
    pub(super) fn put_value(&mut self, place: &Place<'a>, value: Made, token: usize) -> Step {
        match (place.target, place.map_key) {
            _ if place.wrap != Wrap::None => self.wrap(place, token).map(drop),
            (Target::Subject, _) => self.error(token, "invalid reverse property value", "it must be a node"),
            (Target::Included, _) => self.error(token, "invalid @included value", "it must be a node"),
            (_, MapKey::Statement { .. }) => self.error(token, "invalid value object", "this map can hold only nodes"),
            _ => self.put(place, value, token),
        }
    }

    pub(super) fn node(&mut self, place: &Place<'a>, object: &Object<'a>) -> Step {
        use Keyword::{Graph, Id, Index};
        let keywords = object.keywords;
        let is_graph = keywords.has(Graph) && keywords.is_within([Graph, Id, Index]) && !self.has_properties(object);
        if let Some(entry) = self.entry(object, Graph)
            && is_graph
            && place.target == Target::Root
            && keywords.is_within([Graph])
        {
            return self.element(&Place::new(entry.context, place.graph, Target::Nothing), entry.key + 1);
        }
        let is_wrapped = place.wrap == Wrap::All || place.wrap == Wrap::AllButGraphs && !is_graph;
        let place = if is_wrapped { &self.wrap(place, object.token)? } else { place };
        let node = match (self.entry(object, Id), place.map_key) {
            (Some(entry), _) => self.reference(entry.context, entry.key + 1, Against::Base),
            (None, MapKey::Id(id)) => id,
            (None, _) => self.fresh(NODE, object.token),
        };
        self.put(place, node, object.token)?;
        for index in object.entries.clone() {
            let entry = self.entries[index];
            if !matches!(entry.meaning, Meaning::Keyword(Id)) {
                self.or_skip([entry.key, entry.key + 1], |this| this.say(node, place.graph, object, &entry))?;
            }
        }
        Ok(())
    }

    /// Makes the statements of one entry of `node`.
    #[inline]
    fn say(&mut self, node: Made, graph: Made, object: &Object<'a>, entry: &Entry<'a>) -> Step {
        let value = entry.key + 1;
        match entry.meaning {
            Meaning::Property { iri, term } => self.property([node, graph], entry, iri, term, false),
            Meaning::Keyword(Keyword::Type) => self.types([node, graph], object.untyped, value),
            Meaning::Keyword(Keyword::Graph) => self.element(&Place::new(entry.context, node, Target::Nothing), value),
            Meaning::Keyword(Keyword::Included) => {
                self.element(&Place::new(entry.context, graph, Target::Included), value)
            }
            Meaning::Keyword(Keyword::Reverse) => self.reverse([node, graph], entry.context, value),
            Meaning::Keyword(_) => Ok(()),
        }
    }

    #[inline]
    fn types(&mut self, [node, graph]: [Made; 2], context: Active<'a>, value: usize) -> Step {
        let (predicate, mut types) = (self.constant(rdf!("type")), self.tape.one_or_many(value));
        while let Some(token) = types.item(&self.tape) {
            let class = self.reference(context, token, Against::Vocabulary);
            self.emit([node, predicate, class, graph], token)?;
        }
        Ok(())
    }

    /// Step 13.4.13.
    fn reverse(&mut self, [node, graph]: [Made; 2], context: Active<'a>, value: usize) -> Step {
        let object = self.open(&Place::new(context, graph, Target::Nothing), value)?;
        for index in object.entries.clone() {
            let entry = self.entries[index];
            self.or_skip([entry.key, entry.key + 1], |this| match entry.meaning {
                Meaning::Property { iri, term } => this.property([node, graph], &entry, iri, term, true),
                Meaning::Keyword(_) => {
                    this.error(entry.key, "invalid reverse property map", "it cannot have a keyword")
                }
            })?;
        }
        self.entries.truncate(object.entries.start);
        Ok(())
    }

    /// Steps 13.5 to 13.14.
    #[inline]
    fn property(
        &mut self,
        [node, graph]: [Made; 2],
        entry: &Entry<'a>,
        iri: [Text<'a>; 2],
        term: Option<&'a Term>,
        is_reversed: bool,
    ) -> Step {
        let target =
            if term.is_some_and(|term| term.is_reverse) == is_reversed { Target::Object } else { Target::Subject };
        let predicate = self.predicate(iri, entry.key);
        let mut place = Place { key: entry.name, term, node, predicate, ..Place::new(entry.context, graph, target) };
        let value = entry.key + 1;
        let Some(term) = term else { return self.element(&place, value) };
        let container = term.container;
        if container.has(Keyword::Graph) && !term.is_map() {
            place.wrap = Wrap::All;
        }
        let content = |this: &mut Self, place: &Place<'a>| match this.tape[value].kind {
            _ if term.is_json() => this.json(place, value),
            Kind::Object if container.has(Keyword::Language) => this.language_map(place, term, value),
            Kind::Object if term.is_map() => this.map(place, term, value),
            _ => this.element(place, value),
        };
        match container.has(Keyword::List) {
            true if self.is_null(*entry, Some(term)) => Ok(()),
            true => self.list(&place, value, Target::ImpliedList, content),
            false => content(self, &place),
        }
    }

    /// Step 13.8.
    fn map(&mut self, place: &Place<'a>, term: &'a Term, map: usize) -> Step {
        let wrap = if term.container.has(Keyword::Graph) { Wrap::AllButGraphs } else { Wrap::None };
        let mut keys = self.tape.children(map);
        while let Some(key) = keys.key(&self.tape) {
            self.or_skip([key, key + 1], |this| {
                let map_key = this.map_key(place.context, term, key)?;
                let mut place = Place { is_in_map: true, wrap, map_key, ..*place };
                if term.container.has(Keyword::Type) {
                    place.context = this.context_of_type(place.context, key)?;
                    place.term = place.context.term(place.key).or(place.term);
                }
                this.element(&place, key + 1)
            })?;
        }
        Ok(())
    }

    /// That of the nodes under a key of a type map.
    fn context_of_type(&mut self, context: Active<'a>, key: usize) -> Step<Active<'a>> {
        let context = context.previous.as_ref().unwrap_or(context);
        match context.term(self.tape.text(key, self.strings)?.bytes) {
            Some(Term { scoped: Some(scoped), .. }) => self.scoped(context, scoped, Scope::Type, key),
            _ => Ok(context),
        }
    }

    fn map_key(&mut self, context: Active<'a>, term: &'a Term, key: usize) -> Step<MapKey> {
        Ok(match &term.index {
            _ if self.keyword(context, key) == Some(Keyword::None) => MapKey::Nothing,
            _ if term.container.has(Keyword::Id) => MapKey::Id(self.reference(context, key, Against::Base)),
            _ if term.container.has(Keyword::Type) => MapKey::Statement {
                predicate: self.constant(rdf!("type")),
                object: self.reference(context, key, Against::Vocabulary),
            },
            None => MapKey::Nothing,
            Some(index) => {
                let (property, term) = context.expand(Text::new(index.as_bytes()), Against::Vocabulary);
                let predicate =
                    if let Expanded::Joined(iri) = property { self.predicate(iri, key) } else { Made::Dropped };
                MapKey::Statement { predicate, object: self.coerced(context, term, key).0 }
            }
        })
    }

    /// Puts the list at `token` in its place. `fill` expands its content, for a place with the given target.
    pub(super) fn list(
        &mut self,
        place: &Place<'a>,
        token: usize,
        target: Target,
        fill: impl FnOnce(&mut Self, &Place<'a>) -> Step,
    ) -> Step {
        if place.wrap != Wrap::None {
            return self.wrap(place, token).map(drop);
        }
        if place.is_in_list() && self.contexts.is_1_0() {
            return self.error(token, "list of lists", "JSON-LD 1.0 has none");
        }
        let start = self.members.len();
        fill(self, &Place { target, map_key: MapKey::Nothing, ..*place })?;
        let members = self.members.split_off(start);
        let [first, rest, nil] = [rdf!("first"), rdf!("rest"), rdf!("nil")].map(|name| self.constant(name));
        let cell_of =
            |this: &mut Self, index: usize| members.get(index).map_or(nil, |member| this.fresh(CELL, member.1));
        let mut cell = cell_of(self, 0);
        self.put_value(place, cell, token)?;
        for (index, (member, token)) in members.iter().enumerate() {
            let next = cell_of(self, index + 1);
            self.emit([cell, first, *member, place.graph], *token)?;
            self.emit([cell, rest, next, place.graph], *token)?;
            cell = next;
        }
        Ok(())
    }
}
