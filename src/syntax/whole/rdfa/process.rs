//! The processing sequence of RDFa Core 1.1, section 7.5, with the rules of HTML and XHTML.
//! The numbers in comments are its steps.

use std::cell::RefCell;
use std::rc::Rc;

use oxiri::Iri;

use super::dom::Node;
use super::names::{Names, Term};
use super::values;
use crate::rdf::term::{bare_iri, rdf};

/// A triple and the line of the element that made it.
pub(super) type Found = ([Term; 3], u64);

/// The members of each list of one subject, by predicate.
type Lists = Rc<RefCell<Vec<(Term, Vec<Term>)>>>;

#[derive(Clone, Copy)]
enum Direction {
    Forward,
    Reverse,
    InList,
}

/// The evaluation context.
#[derive(Clone)]
struct Context {
    names: Names,
    language: Option<Rc<str>>,
    parent_subject: Term,
    parent_object: Term,
    incomplete: Rc<[(Term, Direction)]>,
    lists: Lists,
}

/// What steps 5 and 6 settle.
struct Resources {
    subject: Term,
    object: Option<Term>,
    typed: Option<Term>,
    skip: bool,
}

pub(super) struct Processor<'d> {
    nodes: &'d [Node],
    found: Vec<Found>,
    heeds_xml_base: bool,
    fresh: usize,
    line: u64,
}

pub(super) fn iri(term: &str) -> Term {
    Term::Iri(bare_iri(term).into())
}

fn list_of<'l>(lists: &'l mut Vec<(Term, Vec<Term>)>, predicate: &Term) -> &'l mut Vec<Term> {
    let at = lists.iter().position(|list| list.0 == *predicate).unwrap_or(lists.len());
    lists.extend((at == lists.len()).then(|| (predicate.clone(), Vec::new())));
    &mut lists[at].1
}

/// The base of a page, for which the user has `given` one.
pub(super) fn base_of(nodes: &[Node], given: Option<&str>) -> Option<Iri<String>> {
    let mut names = Names { base: None, prefixes: Rc::default(), vocabulary: None, is_xhtml: false };
    let declared = nodes.iter().filter(|node| node.tag() == "base").find_map(|node| node.get("href"));
    given.into_iter().chain(declared).for_each(|reference| rebase(&mut names, reference));
    names.base.map(Rc::unwrap_or_clone)
}

pub(super) fn process(nodes: &[Node], base: Option<&str>, is_xhtml: bool, heeds_xml_base: bool) -> Vec<Found> {
    let names = Names { base: base_of(nodes, base).map(Rc::new), prefixes: Rc::default(), vocabulary: None, is_xhtml };
    let document = Term::Iri(names.resolve(""));
    let context = Context {
        names,
        language: None,
        parent_subject: document.clone(),
        parent_object: document,
        incomplete: Rc::new([]),
        lists: Rc::default(),
    };
    let mut processor = Processor { nodes, heeds_xml_base, found: Vec::new(), fresh: 0, line: 1 };
    nodes[0].children.iter().for_each(|root| processor.element(*root, &context, true));
    processor.found
}

fn rebase(names: &mut Names, reference: &str) {
    let base = names.resolve(reference);
    if crate::syntax::has_scheme(base.as_bytes()) {
        names.base = Some(Rc::new(Iri::parse_unchecked(base.to_string())));
    }
}

impl Processor<'_> {
    fn emit(&mut self, subject: &Term, predicate: &Term, object: &Term) {
        self.found.push(([subject, predicate, object].map(Term::clone), self.line));
    }

    fn fresh(&mut self) -> Term {
        self.fresh += 1;
        Term::Fresh(self.fresh)
    }

    /// Steps 2 to 4.
    fn local_context(&mut self, node: &Node, parent: &Context) -> Context {
        let mut local = parent.clone();
        node.get("xml:base")
            .into_iter()
            .filter(|_| self.heeds_xml_base)
            .for_each(|base| rebase(&mut local.names, base));
        if let Some(vocabulary) = node.get("vocab") {
            local.names.vocabulary = (!vocabulary.trim_ascii().is_empty()).then(|| local.names.resolve(vocabulary));
            // A document without a base has no name to say this of.
            if let (Some(vocabulary), Some(_)) = (&local.names.vocabulary, &local.names.base) {
                self.emit(
                    &Term::Iri(local.names.resolve("")),
                    &iri("http://www.w3.org/ns/rdfa#usesVocabulary"),
                    &Term::Iri(vocabulary.clone()),
                );
            }
        }
        for (name, value) in &node.attributes {
            name.strip_prefix("xmlns:").into_iter().for_each(|prefix| local.names.declare(prefix, value));
        }
        let mut words = node.get("prefix").unwrap_or_default().split_ascii_whitespace();
        while let Some((prefix, namespace)) = words.find_map(|word| word.strip_suffix(':')).zip(words.next()) {
            local.names.declare(prefix, namespace);
        }
        if let Some(language) = node.get("xml:lang").or(node.get("lang")) {
            local.language = (!language.is_empty()).then(|| language.into());
        }
        local
    }

    /// Steps 5 and 6.
    fn resources(&mut self, node: &Node, local: &Context, has_relation: bool, is_root: bool) -> Resources {
        let about = node.get("about").and_then(|text| local.names.resource(text));
        let (target, has_type) = (target(node, &local.names), node.get("typeof").is_some());
        let root = is_root.then(|| Term::Iri(local.names.resolve("")));
        let inherited = about.clone().or(root.clone()).unwrap_or(local.parent_object.clone());
        if has_relation {
            let object = target.or_else(|| (has_type && node.get("about").is_none()).then(|| self.fresh()));
            let typed = if node.get("about").is_none() { object.clone() } else { about };
            return Resources { subject: inherited, object, typed: typed.filter(|_| has_type), skip: false };
        }
        if node.get("property").is_some() && node.get("content").is_none() && node.get("datatype").is_none() {
            let typed = has_type.then(|| about.or(root).or(target).unwrap_or_else(|| self.fresh()));
            return Resources { subject: inherited, object: typed.clone(), typed, skip: false };
        }
        let (subject, skip) = match about.or(target).or(root) {
            Some(subject) => (subject, false),
            None if matches!(node.tag(), "head" | "body") => (inherited, false),
            None if has_type => (self.fresh(), false),
            None => (inherited, node.get("property").is_none()),
        };
        Resources { typed: has_type.then(|| subject.clone()), subject, object: None, skip }
    }

    fn element(&mut self, index: usize, parent: &Context, is_root: bool) {
        let node = &self.nodes[index];
        if node.name.is_none() {
            return;
        }
        self.line = node.line;
        let mut local = self.local_context(node, parent);
        // Beside a property, HTML takes plain words in rel and rev for its own link types.
        let only_curies = !local.names.is_xhtml && node.get("property").is_some();
        let [rel, rev] = ["rel", "rev"].map(|attribute| {
            let words = node.get(attribute)?.split_ascii_whitespace().filter(|word| !only_curies || word.contains(':'));
            Some(words.collect::<Vec<_>>()).filter(|words| !only_curies || !words.is_empty())
        });
        let has_relation = rel.is_some() || rev.is_some();
        let Resources { subject, mut object, typed, skip } = self.resources(node, &local, has_relation, is_root);
        let predicates = |words: &[&str]| -> Vec<_> {
            words.iter().filter_map(|word| local.names.name(word)).filter(|name| matches!(name, Term::Iri(_))).collect()
        };
        let words = |attribute| node.get(attribute).unwrap_or_default().split_ascii_whitespace().collect::<Vec<_>>();
        // 7
        for class in words("typeof").into_iter().filter_map(|word| local.names.name(word)) {
            typed.iter().for_each(|typed| self.emit(typed, &iri(rdf!("type")), &class));
        }
        // 8
        let starts_lists = is_root || subject != parent.parent_subject;
        let lists = if starts_lists { Lists::default() } else { parent.lists.clone() };
        // 9 and 10
        let forward = if node.get("inlist").is_some() { Direction::InList } else { Direction::Forward };
        let relations = predicates(&rel.unwrap_or_default()).into_iter().map(|predicate| (predicate, forward));
        let mut incomplete: Vec<_> = relations
            .chain(predicates(&rev.unwrap_or_default()).into_iter().map(|predicate| (predicate, Direction::Reverse)))
            .collect();
        match &object {
            Some(object) => std::mem::take(&mut incomplete)
                .iter()
                .for_each(|relation| self.relate(&subject, relation, object, &lists)),
            None if incomplete.is_empty() => {}
            None => {
                incomplete
                    .iter()
                    .filter(|relation| matches!(relation.1, Direction::InList))
                    .for_each(|relation| _ = list_of(&mut lists.borrow_mut(), &relation.0));
                object = Some(self.fresh());
            }
        }
        // 11
        let properties = predicates(&words("property"));
        if !properties.is_empty() {
            let value = self.property_value(index, &local, has_relation, typed);
            properties.into_iter().for_each(|predicate| self.relate(&subject, &(predicate, forward), &value, &lists));
        }
        // 12 and 13
        if !skip {
            parent
                .incomplete
                .iter()
                .for_each(|relation| self.relate(&parent.parent_subject, relation, &subject, &parent.lists));
            local = Context {
                parent_object: object.unwrap_or(subject.clone()),
                parent_subject: subject.clone(),
                incomplete: incomplete.into(),
                lists: lists.clone(),
                ..local
            };
        }
        node.children.iter().for_each(|child| crate::sys::with_stack(|| self.element(*child, &local, false)));
        // 14
        for (predicate, members) in if starts_lists { lists.take() } else { Vec::new() } {
            let mut rest = iri(rdf!("nil"));
            for member in members.iter().rev() {
                let cell = self.fresh();
                self.emit(&cell, &iri(rdf!("first")), member);
                self.emit(&cell, &iri(rdf!("rest")), &rest);
                rest = cell;
            }
            self.emit(&subject, &predicate, &rest);
        }
    }

    fn relate(&mut self, subject: &Term, (predicate, direction): &(Term, Direction), object: &Term, lists: &Lists) {
        match direction {
            Direction::Forward => self.emit(subject, predicate, object),
            Direction::Reverse => self.emit(object, predicate, subject),
            Direction::InList => list_of(&mut lists.borrow_mut(), predicate).push(object.clone()),
        }
    }

    /// Step 11.
    fn property_value(&self, index: usize, local: &Context, has_relation: bool, typed: Option<Term>) -> Term {
        let node = &self.nodes[index];
        let (content, datetime) = (node.get("content"), node.get("datetime"));
        let declared = node.get("datatype").map(|text| local.names.name(text.trim_ascii()));
        if declared.is_none() && content.or(datetime).is_none() {
            let resource = target(node, &local.names).filter(|_| !has_relation);
            if let Some(resource) = resource.or(typed.filter(|_| node.get("about").is_none())) {
                return resource;
            }
        }
        let (mut value, is) = (String::new(), |datatype: &str| declared == Some(Some(iri(datatype))));
        if is(rdf!("XMLLiteral")) {
            values::markup(self.nodes, index, Some(&local.names), &mut value);
        } else if is(rdf!("HTML")) {
            value = values::html(self.nodes, index);
        } else {
            value = content.or(datetime).map_or_else(|| values::text(self.nodes, index), str::to_owned);
        }
        let datatype = match declared {
            Some(Some(Term::Iri(datatype))) => Some(datatype),
            None if content.is_none() && (datetime.is_some() || node.tag() == "time") => {
                values::temporal_type(&value).map(|name| format!("http://www.w3.org/2001/XMLSchema#{name}").into())
            }
            _ => None,
        };
        Term::Literal { value: value.into(), language: local.language.clone().filter(|_| datatype.is_none()), datatype }
    }
}

/// What `resource`, `href` or `src` names, in that order.
fn target(node: &Node, names: &Names) -> Option<Term> {
    let link = || node.get("href").or(node.get("src")).map(|reference| Term::Iri(names.resolve(reference)));
    node.get("resource").and_then(|text| names.resource(text)).or_else(link)
}
