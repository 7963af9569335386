//! A document as a tree, from html5ever for HTML and from quick-xml for XHTML.

use std::borrow::Cow;
use std::cell::{Cell, Ref, RefCell};

use html5ever::interface::{ElementFlags, NodeOrText, QuirksMode, TreeSink};
use html5ever::tendril::{StrTendril, TendrilSink};
use html5ever::{Attribute, LocalName, Namespace, QualName};
use quick_xml::events::{BytesStart, Event};

use crate::syntax::rules::too_deep;
use crate::syntax::whole::failure::{Adapted, Failure};

#[derive(Default)]
pub(super) struct Node {
    /// `None` for text, for comments, and for the document, which is node 0.
    pub(super) name: Option<QualName>,
    pub(super) attributes: Vec<(String, String)>,
    pub(super) text: String,
    pub(super) comment: Option<Box<str>>,
    pub(super) children: Vec<usize>,
    pub(super) line: u64,
    parent: usize,
    depth: usize,
}

impl Node {
    pub(super) fn tag(&self) -> &str {
        self.name.as_ref().map_or("", |name| &name.local)
    }

    pub(super) fn get(&self, attribute: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value.as_str())
    }
}

struct Builder {
    nodes: RefCell<Vec<Node>>,
    line: Cell<u64>,
    deepest: Cell<usize>,
}

impl Builder {
    fn new() -> Self {
        Self { nodes: RefCell::new(vec![Node::default()]), line: Cell::new(1), deepest: Cell::new(0) }
    }

    fn add(&self, node: Node) -> usize {
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Node { line: self.line.get(), ..node });
        nodes.len() - 1
    }

    fn insert(&self, parent: usize, before: Option<usize>, child: NodeOrText<usize>) {
        let child = match child {
            NodeOrText::AppendNode(node) => node,
            NodeOrText::AppendText(text) => self.add(Node { text: text.into(), ..Node::default() }),
        };
        let mut nodes = self.nodes.borrow_mut();
        (nodes[child].parent, nodes[child].depth) = (parent, nodes[parent].depth + 1);
        self.deepest.set(self.deepest.get().max(nodes[parent].depth));
        let children = &mut nodes[parent].children;
        children.insert(
            before.and_then(|sibling| children.iter().rposition(|node| *node == sibling)).unwrap_or(children.len()),
            child,
        );
    }

    fn check_depth(&self, limit: usize) -> Adapted {
        if self.deepest.get() > limit { Err(Failure::Syntax([self.line.get(), 1], too_deep(limit))) } else { Ok(()) }
    }
}

fn plain(attribute: Attribute) -> (String, String) {
    let prefix = attribute
        .name
        .prefix
        .filter(|prefix| !prefix.is_empty())
        .map_or(String::new(), |prefix| format!("{}:", &*prefix));
    (prefix + &attribute.name.local, attribute.value.into())
}

impl TreeSink for Builder {
    type Handle = usize;
    type Output = Vec<Node>;
    type ElemName<'a> = Ref<'a, QualName>;

    fn finish(self) -> Vec<Node> {
        self.nodes.into_inner()
    }

    /// HTML says how to go on after every error.
    fn parse_error(&self, _: Cow<'static, str>) {}

    fn get_document(&self) -> usize {
        0
    }

    fn elem_name<'a>(&'a self, target: &'a usize) -> Ref<'a, QualName> {
        Ref::map(self.nodes.borrow(), |nodes| {
            nodes[*target].name.as_ref().expect("only elements are asked for their names")
        })
    }

    fn create_element(&self, name: QualName, attributes: Vec<Attribute>, _: ElementFlags) -> usize {
        self.add(Node { name: Some(name), attributes: attributes.into_iter().map(plain).collect(), ..Node::default() })
    }

    fn create_comment(&self, text: StrTendril) -> usize {
        self.add(Node { comment: Some((*text).into()), ..Node::default() })
    }

    fn create_pi(&self, _: StrTendril, _: StrTendril) -> usize {
        self.add(Node::default())
    }

    fn append(&self, parent: &usize, child: NodeOrText<usize>) {
        self.insert(*parent, None, child);
    }

    fn append_based_on_parent_node(&self, element: &usize, previous: &usize, child: NodeOrText<usize>) {
        let is_attached = self.nodes.borrow()[*element].depth > 0;
        if is_attached { self.append_before_sibling(element, child) } else { self.append(previous, child) }
    }

    fn append_doctype_to_document(&self, _: StrTendril, _: StrTendril, _: StrTendril) {}

    /// The content of a template is not part of the document, so it goes to a node outside the tree.
    fn get_template_contents(&self, template: &usize) -> usize {
        let depth = self.nodes.borrow()[*template].depth;
        self.add(Node { depth, ..Node::default() })
    }

    fn same_node(&self, a: &usize, b: &usize) -> bool {
        a == b
    }

    fn set_quirks_mode(&self, _: QuirksMode) {}

    fn append_before_sibling(&self, sibling: &usize, child: NodeOrText<usize>) {
        if let NodeOrText::AppendNode(node) = &child {
            self.remove_from_parent(node);
        }
        let parent = self.nodes.borrow()[*sibling].parent;
        self.insert(parent, Some(*sibling), child);
    }

    fn add_attrs_if_missing(&self, target: &usize, attributes: Vec<Attribute>) {
        let node = &mut self.nodes.borrow_mut()[*target];
        let missing: Vec<_> = attributes.into_iter().map(plain).filter(|(name, _)| node.get(name).is_none()).collect();
        node.attributes.extend(missing);
    }

    fn remove_from_parent(&self, target: &usize) {
        let mut nodes = self.nodes.borrow_mut();
        if std::mem::take(&mut nodes[*target].depth) > 0 {
            let parent = nodes[*target].parent;
            nodes[parent].children.retain(|child| child != target);
        }
    }

    fn reparent_children(&self, node: &usize, new_parent: &usize) {
        let children = std::mem::take(&mut self.nodes.borrow_mut()[*node].children);
        children.into_iter().for_each(|child| self.append(new_parent, NodeOrText::AppendNode(child)));
    }

    fn set_current_line(&self, line: u64) {
        self.line.set(line);
    }
}

pub(super) fn parse_html(mut text: &str, max_depth: usize) -> Adapted<Vec<Node>> {
    let mut options = html5ever::ParseOpts::default();
    // So that `noscript` holds elements, and not text.
    options.tree_builder.scripting_enabled = false;
    let mut parser = html5ever::parse_document(Builder::new(), options);
    // In pieces, since the parser takes quadratic time on a document that nests without end.
    while let Some((piece, rest)) = (8192..8196)
        .find_map(|length: usize| text.split_at_checked(length.min(text.len())))
        .filter(|_| !text.is_empty())
    {
        parser.process(piece.into());
        parser.tokenizer.sink.sink.check_depth(max_depth)?;
        text = rest;
    }
    Ok(parser.finish())
}

/// The text with the entities of HTML, which the DTD of XHTML declares, replaced.
fn unescape(raw: &[u8]) -> Result<String, String> {
    let (raw, mut text) = (String::from_utf8_lossy(raw).replace("\r\n", "\n"), String::new());
    let mut pieces = raw.split('&');
    text.push_str(pieces.next().unwrap_or_default());
    for piece in pieces {
        let (name, rest) = piece.split_at(piece.find(';').ok_or("an '&' starts no entity")? + 1);
        match html5ever::data::NAMED_ENTITIES.get(name) {
            Some((first, second)) => {
                text.extend([*first, *second].into_iter().filter(|code| *code != 0).filter_map(char::from_u32))
            }
            None => {
                text.push_str(&quick_xml::escape::unescape(&format!("&{name}")).map_err(|error| error.to_string())?)
            }
        }
        text.push_str(rest);
    }
    Ok(text)
}

fn xml_element(start: &BytesStart<'_>) -> Result<Node, String> {
    let attribute = |attribute: Result<quick_xml::events::attributes::Attribute<'_>, _>| {
        let attribute = attribute.map_err(|error: quick_xml::events::attributes::AttrError| error.to_string())?;
        Ok((String::from_utf8_lossy(attribute.key.as_ref()).into_owned(), unescape(&attribute.value)?))
    };
    let name =
        QualName::new(None, Namespace::default(), LocalName::from(&*String::from_utf8_lossy(start.name().as_ref())));
    Ok(Node {
        name: Some(name),
        attributes: start.attributes().map(attribute).collect::<Result<_, String>>()?,
        ..Node::default()
    })
}

pub(super) fn parse_xml(text: &str, max_depth: usize) -> Adapted<Vec<Node>> {
    let (builder, mut reader, mut open, mut counted) = (Builder::new(), quick_xml::Reader::from_str(text), vec![0], 0);
    reader.config_mut().expand_empty_elements = true;
    loop {
        let position = reader.buffer_position() as usize;
        builder
            .line
            .set(builder.line.get() + memchr::memchr_iter(b'\n', &text.as_bytes()[counted..position]).count() as u64);
        counted = position;
        let (refuse, parent) =
            (|reason: String| Failure::Syntax([builder.line.get(), 1], reason), open[open.len() - 1]);
        match reader.read_event().map_err(|error| refuse(error.to_string()))? {
            Event::Start(start) => {
                open.push(builder.add(xml_element(&start).map_err(refuse)?));
                builder.append(&parent, NodeOrText::AppendNode(open[open.len() - 1]));
                builder.check_depth(max_depth)?;
            }
            Event::End(_) if open.len() > 1 => _ = open.pop(),
            Event::Text(raw) => builder.append(&parent, NodeOrText::AppendText(unescape(&raw).map_err(refuse)?.into())),
            Event::Comment(raw) => {
                let comment = builder.create_comment((*String::from_utf8_lossy(&raw)).into());
                builder.append(&parent, NodeOrText::AppendNode(comment));
            }
            Event::CData(raw) => {
                builder.append(&parent, NodeOrText::AppendText((*String::from_utf8_lossy(&raw)).into()))
            }
            Event::Eof if open.len() > 1 => {
                return Err(refuse("the document ends before its elements are closed".to_owned()));
            }
            Event::Eof => return Ok(builder.finish()),
            _ => {}
        }
    }
}
