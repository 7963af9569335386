//! The grammar of RDF/XML 1.2. Functions are named after its productions.

use std::io::Write;

use super::cursor::shown;
use super::frame::{Link, Role};
use super::namespaces::{RDF, Vocabulary};
use super::parser::{Parser, Problem, Step, invalid};
use super::tokenizer::{Attribute, Named};
use crate::rdf::term::rdf;
use crate::syntax::batch::{Fault, Span};

/// What a name means to the grammar.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    Id,
    About,
    NodeId,
    Resource,
    Datatype,
    ParseType,
    Annotation,
    AnnotationNodeId,
    Type,
    Version,
    Rdf,
    Description,
    Li,
    /// `rdf:aboutEach`, `rdf:aboutEachPrefix` and `rdf:bagID`.
    Withdrawn,
    Other,
}

impl Syntax {
    #[inline]
    fn in_rdf(local: &[u8]) -> Self {
        match local {
            b"resource" => Self::Resource,
            b"about" => Self::About,
            b"datatype" => Self::Datatype,
            b"Description" => Self::Description,
            b"type" => Self::Type,
            b"ID" => Self::Id,
            b"nodeID" => Self::NodeId,
            b"parseType" => Self::ParseType,
            b"li" => Self::Li,
            b"annotation" => Self::Annotation,
            b"annotationNodeID" => Self::AnnotationNodeId,
            b"version" => Self::Version,
            b"RDF" => Self::Rdf,
            b"aboutEach" | b"aboutEachPrefix" | b"bagID" => Self::Withdrawn,
            _ => Self::Other,
        }
    }

    #[inline]
    pub(super) fn of_element(named: &Named<'_>) -> Self {
        if named.namespace.vocabulary == Vocabulary::Rdf { Self::in_rdf(named.name.local()) } else { Self::Other }
    }

    /// The first specification let some go without a prefix.
    #[inline]
    pub(super) fn of_attribute(named: &Named<'_>) -> Self {
        match (named.namespace.vocabulary, Self::in_rdf(named.name.local())) {
            (Vocabulary::Rdf, syntax)
            | (
                Vocabulary::None,
                syntax @ (Self::Id | Self::About | Self::Resource | Self::ParseType | Self::Type | Self::Version),
            ) => syntax,
            _ => Self::Other,
        }
    }
}

/// The attributes of a start tag that the grammar names. The tokenizer keeps only the others.
#[derive(Default)]
struct Given<'a> {
    /// `rdf:about`, `rdf:nodeID`, `rdf:resource`, `rdf:datatype` or `rdf:parseType`, which exclude one another.
    main: Option<(Syntax, Attribute<'a>)>,
    id: Option<Attribute<'a>>,
    annotation: Option<(Syntax, Attribute<'a>)>,
}

#[cold]
fn clash<T>(first: &Named<'_>, second: &Named<'_>) -> Step<T> {
    invalid(
        second.at,
        format!("{} and {} cannot stand on one element; keep one of them", first.shown(), second.shown()),
    )
}

impl<'a> Parser<'a> {
    #[inline]
    fn constant(&mut self, term: &str) -> Span {
        self.lexer.write(term.as_bytes())
    }

    /// Sorts the attributes of the last start tag.
    #[inline]
    fn attributes(&mut self) -> Step<Given<'a>> {
        self.check_namespaces()?;
        let (mut given, mut kept, mut direction) = (Given::default(), 0, None);
        // A bit for each `Syntax`.
        let mut seen = 0u16;
        self.inherit();
        for index in 0..self.tokenizer.attributes.len() {
            let attribute = self.tokenizer.attributes[index];
            let (named, syntax) = (&attribute.named, Syntax::of_attribute(&attribute.named));
            if syntax != Syntax::Other && seen & 1 << syntax as u16 != 0 {
                return invalid(
                    named.at,
                    format!("{} is given both with and without a prefix; keep one", named.shown()),
                );
            }
            seen |= 1 << syntax as u16;
            let earlier = match syntax {
                Syntax::About | Syntax::NodeId | Syntax::Resource | Syntax::Datatype | Syntax::ParseType => {
                    given.main.replace((syntax, attribute))
                }
                Syntax::Annotation | Syntax::AnnotationNodeId => given.annotation.replace((syntax, attribute)),
                Syntax::Id => given.id.replace(attribute).map(|earlier| (syntax, earlier)),
                Syntax::Version => {
                    self.frame().inherited.mode.is_rdf_1_2 = attribute.value >= &b"1.2"[..];
                    None
                }
                Syntax::Withdrawn => {
                    return invalid(named.at, format!("{} was withdrawn from RDF in 2004; remove it", named.shown()));
                }
                Syntax::Rdf | Syntax::Description | Syntax::Li => {
                    return invalid(named.at, format!("{} can only be an element, not an attribute", named.shown()));
                }
                _ if named.name.written.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"xml")) => None,
                _ if named.is(Vocabulary::Its, "version") => None,
                _ if named.is(Vocabulary::Its, "dir") => direction.replace(attribute).and(None),
                Syntax::Type | Syntax::Other => {
                    self.tokenizer.attributes[kept] = attribute;
                    kept += 1;
                    None
                }
            };
            if let Some((_, earlier)) = earlier {
                return clash(&earlier.named, named);
            }
        }
        self.tokenizer.attributes.truncate(kept);
        if let Some(Attribute { named, value, .. }) = direction.filter(|_| self.frame().inherited.mode.is_rdf_1_2) {
            self.frame().inherited.mode.direction = match value {
                b"ltr" => "--ltr",
                b"rtl" => "--rtl",
                b"" => "",
                _ => {
                    return invalid(
                        named.at,
                        format!("{} must be ltr, rtl or empty, not {}", named.shown(), shown(value)),
                    );
                }
            };
        }
        Ok(given)
    }

    fn property_attributes(&mut self, subject: Span) -> Step {
        let was_repaired = self.lexer.repaired;
        for index in 0..self.tokenizer.attributes.len() {
            let attribute = self.tokenizer.attributes[index];
            let named = &attribute.named;
            let statement = match (Syntax::of_attribute(named), named.namespace.vocabulary) {
                (Syntax::Type, _) => [subject, self.constant(rdf!("type")), self.iri_in(&attribute)?],
                (_, Vocabulary::None) => {
                    let (name, prefix) = (named.shown(), if named.name.written == b"lang" { "xml" } else { "rdf" });
                    let is_known = prefix == "xml" || Syntax::in_rdf(named.name.written) != Syntax::Other;
                    let mend = if is_known {
                        format!("write {prefix}:{name}")
                    } else {
                        "give it the prefix of its vocabulary".to_owned()
                    };
                    return invalid(named.at, format!("the attribute {name} is in no namespace; {mend}"));
                }
                _ => {
                    let (predicate, string) = (self.iri_of(named)?, self.string_of(attribute.value));
                    [subject, predicate, self.tagged(string, named.at)?]
                }
            };
            self.emit(statement);
            self.lexer.repaired = was_repaired;
        }
        Ok(())
    }

    /// The start tag of `rdf:RDF`. Published files give it schema locations and the like, which say nothing in RDF.
    pub(super) fn rdf(&mut self) -> Step {
        let given = self.attributes()?;
        let syntax = given.main.or(given.annotation).map(|given| given.1).or(given.id);
        let other = self.tokenizer.attributes.first().copied().filter(|_| self.lexer.rules.strict);
        if let Some(Attribute { named, .. }) = syntax.or(other) {
            return invalid(
                named.at,
                format!("{} cannot stand on rdf:RDF; move it to an rdf:Description within", named.shown()),
            );
        }
        self.expect_many(Role::Rdf);
        Ok(())
    }

    /// The start tag of a node element. Returns its subject.
    pub(super) fn node_element(&mut self) -> Step<Span> {
        let (given, element) = (self.attributes()?, self.tokenizer.element);
        let syntax = Syntax::of_element(&element);
        if !matches!(syntax, Syntax::Description | Syntax::Type | Syntax::Other) {
            let mend = if syntax == Syntax::Li {
                "put it into an rdf:Bag, rdf:Seq or rdf:Alt"
            } else {
                "write rdf:Description or a class"
            };
            return invalid(element.at, format!("{} cannot be a node element; {mend}", element.shown()));
        }
        self.lexer.repaired = false;
        let subject = match (given.main.or(given.annotation), given.id) {
            (Some((Syntax::About | Syntax::NodeId, main)), Some(id)) => return clash(&main.named, &id.named),
            (Some((Syntax::About, about)), _) if given.annotation.is_none() => self.iri_in(&about)?,
            (Some((Syntax::NodeId, label)), _) if given.annotation.is_none() => self.node_id(&label)?,
            (Some(first), _) => {
                let (syntax, Attribute { named, .. }) = given.annotation.unwrap_or(first);
                let mend =
                    if syntax == Syntax::Resource { "write rdf:about" } else { "it belongs on a property element" };
                return invalid(
                    named.at,
                    format!("{} cannot stand on the node element {}; {mend}", named.shown(), element.shown()),
                );
            }
            (None, Some(id)) => self.id(&id)?,
            (None, None) => self.fresh_node(b'b'),
        };
        self.expect(Role::Node { subject, items: 0 });
        Ok(subject)
    }

    /// The statements of that tag.
    pub(super) fn describe(&mut self, subject: Span) -> Step {
        let element = self.tokenizer.element;
        self.lexer.repaired = self.frame().is_repaired;
        if Syntax::of_element(&element) != Syntax::Description {
            let statement = [subject, self.constant(rdf!("type")), self.iri_of(&element)?];
            self.emit(statement);
            self.lexer.repaired = self.frame().is_repaired;
        }
        self.property_attributes(subject)
    }

    /// A node element within an element that has `outer` for its role.
    pub(super) fn inner_node_element(&mut self, outer: Role<Span>) -> Step {
        match outer {
            Role::Object(None) => {
                let (at, level) = (self.tokenizer.element.at, self.frames.len() - 2);
                let property = shown(self.tokenizer.open[level].name);
                let reason = format!(
                    "the property {property} holds a second node element; repeat the property, or give it rdf:parseType=\"Collection\""
                );
                return Err(Problem::Misplaced(Box::new(Fault::new(at, reason))));
            }
            Role::Object(_) => *self.outer_role() = Role::Object(None),
            _ => {}
        }
        let is_outer_repaired = self.lexer.repaired;
        let subject = self.node_element()?;
        self.lexer.repaired |= is_outer_repaired;
        match outer {
            Role::Object(Some(link)) => self.complete(link, subject),
            Role::Collection(link, last) => {
                let cell = self.fresh_node(b'c');
                self.append(link, last, cell);
                let first = self.constant(rdf!("first"));
                self.emit([cell, first, subject]);
                *self.outer_role() = Role::Collection(link, Some(cell));
            }
            _ => {}
        }
        self.describe(subject)
    }

    /// Makes `next` the rest of a collection.
    fn append(&mut self, link: Link<Span>, last: Option<Span>, next: Span) {
        let Some(last) = last else { return self.complete(link, next) };
        let rest = self.constant(rdf!("rest"));
        self.emit([last, rest, next]);
    }

    /// Makes the statement, and those about it.
    #[inline]
    fn complete(&mut self, link: Link<Span>, object: Span) {
        let Link { subject, predicate, reification, reifier } = link;
        self.emit([subject, predicate, object]);
        if let Some(statement) = reification {
            let class = self.constant(rdf!("Statement"));
            for (property, value) in [
                (rdf!("type"), class),
                (rdf!("subject"), subject),
                (rdf!("predicate"), predicate),
                (rdf!("object"), object),
            ] {
                let property = self.constant(property);
                self.emit([statement, property, value]);
            }
        }
        if let Some(reifier) = reifier {
            let statement =
                [reifier, self.constant(rdf!("reifies")), self.lexer.triple_term(&[[subject, predicate]], object)];
            self.emit(statement);
        }
    }

    #[inline]
    fn predicate(&mut self, subject: Span, items: u64) -> Step<Span> {
        let element = self.tokenizer.element;
        match Syntax::of_element(&element) {
            Syntax::Other | Syntax::Type => self.iri_of(&element),
            Syntax::Li => {
                *self.outer_role() = Role::Node { subject, items: items + 1 };
                let mark = self.lexer.mark();
                let _ = write!(self.lexer.scratch, "<{RDF}_{}>", items + 1);
                Ok(self.lexer.since(mark))
            }
            syntax => {
                let mend = if syntax == Syntax::Description {
                    "put a property element around it"
                } else {
                    "it is a name of the syntax"
                };
                invalid(element.at, format!("{} cannot be a property element; {mend}", element.shown()))
            }
        }
    }

    /// The start tag of a property element, and all its content if that is a literal.
    pub(super) fn property_element(&mut self, subject: Span, items: u64) -> Step {
        self.check_namespaces()?;
        let predicate = self.predicate(subject, items)?;
        let given = self.attributes()?;
        let reification = given.id.map(|id| self.id(&id)).transpose()?;
        let reifier = match &given.annotation {
            Some((Syntax::Annotation, iri)) => Some(self.iri_in(iri)?),
            Some((_, label)) => Some(self.node_id(label)?),
            None => None,
        };
        let link = Link { subject, predicate, reification, reifier };
        match (&given.main, self.tokenizer.attributes.first()) {
            (Some((Syntax::About, Attribute { named, .. })), _) => {
                let (name, property) = (named.shown(), self.shown_name());
                invalid(named.at, format!("{name} cannot stand on the property element {property}; write rdf:resource"))
            }
            (Some((Syntax::ParseType | Syntax::Datatype, main)), Some(other)) => clash(&main.named, &other.named),
            (Some((Syntax::ParseType, parse_type)), _) => self.parse_type_property_element(link, parse_type.value),
            (Some((Syntax::Datatype, datatype)), _) => self.literal_property_element(link, Some(datatype)),
            (None, None) => self.literal_property_element(link, None),
            (main, other) => {
                let cause = main.as_ref().map(|main| &main.1).or(other).expect("one of them is there").named;
                self.empty_property_element(link, main.as_ref(), &cause)
            }
        }
    }

    /// Or else, once a start tag follows, a resourcePropertyElt.
    #[inline]
    fn literal_property_element(&mut self, link: Link<Span>, datatype: Option<&Attribute<'_>>) -> Step {
        let at = self.tokenizer.element.at;
        let iri = datatype.map(|datatype| self.iri_in(datatype)).transpose()?;
        let (string, is_only_space) = self.string()?;
        if self.tokenizer.is_at_end_tag() {
            let literal = match iri {
                Some(iri) => self.typed(string, iri, at)?,
                None => self.tagged(string, at)?,
            };
            self.complete(link, literal);
            return Ok(());
        }
        if !is_only_space || datatype.is_some() {
            let what = datatype.map_or("text".to_owned(), |datatype| datatype.named.shown());
            let reason = format!(
                "{} has both {what} and an element; for markup in a literal write rdf:parseType=\"Literal\"",
                self.shown_name()
            );
            return invalid(self.tokenizer.position(), reason);
        }
        self.lexer.rewind(string.start);
        self.expect(Role::Object(Some(link)));
        Ok(())
    }

    /// `cause` is an attribute that makes it one. White space in it can mean nothing, and only the strict mode minds.
    #[inline]
    fn empty_property_element(
        &mut self,
        link: Link<Span>,
        main: Option<&(Syntax, Attribute<'_>)>,
        cause: &Named<'_>,
    ) -> Step {
        let object = match main {
            Some((Syntax::Resource, iri)) => self.iri_in(iri)?,
            Some((_, label)) => self.node_id(label)?,
            None => self.fresh_node(b'b'),
        };
        self.complete(link, object);
        self.property_attributes(object)?;
        if self.tokenizer.is_at_end() {
            return Ok(());
        }
        let (string, is_only_space) = self.string()?;
        if is_only_space && self.tokenizer.is_at_end_tag() && (string.len() == 2 || !self.lexer.rules.strict) {
            return Ok(());
        }
        let (property, name) = (self.shown_name(), cause.shown());
        invalid(
            cause.at,
            format!("{property} has the attribute {name}, and so must be empty; remove the attribute or the content"),
        )
    }

    fn parse_type_property_element(&mut self, link: Link<Span>, parse_type: &[u8]) -> Step {
        match parse_type {
            b"Resource" => {
                let subject = self.fresh_node(b'b');
                self.complete(link, subject);
                self.frame().role = Role::Node { subject, items: 0 };
            }
            b"Collection" => self.expect(Role::Collection(link, None)),
            b"Triple" if self.frame().inherited.mode.is_rdf_1_2 => self.expect(Role::Triple(link)),
            b"Triple" => self.tallies.ignored += 1,
            _ => {
                let (at, text) = (self.tokenizer.element.at, self.tokenizer.xml_literal()?);
                let (datatype, string) = (self.constant(rdf!("XMLLiteral")), self.string_of(&text));
                let literal = self.typed(string, datatype, at)?;
                self.complete(link, literal);
            }
        }
        Ok(())
    }

    /// What is left to do before the end tag of the innermost element.
    #[inline]
    pub(super) fn end_content(&mut self) -> Step {
        match self.frame().role {
            Role::Collection(link, last) => {
                self.lexer.repaired = self.frame().is_repaired && last.is_none();
                let nil = self.constant(rdf!("nil"));
                self.append(link, last, nil);
            }
            Role::Triple(link) => {
                let start = self.frame().start;
                let [[subject, predicate, object, _]] = self.quads[start.quads..] else {
                    let (property, count) = (self.shown_name(), self.quads.len() - start.quads);
                    return invalid(
                        start.at,
                        format!("{property} has rdf:parseType=\"Triple\", and so must hold one statement, not {count}"),
                    );
                };
                self.quads.pop();
                self.lexer.repaired = self.frame().is_repaired || self.tallies.repaired > start.tallies.repaired;
                self.tallies.repaired = start.tallies.repaired;
                let term = self.lexer.triple_term(&[[subject, predicate]], object);
                self.complete(link, term);
            }
            _ => {}
        }
        Ok(())
    }
}
