//! The JSON-LD in a page.

use oxiri::Iri;

use super::dom::Node;
use crate::syntax::position::{after_line_end, last_line_characters, line_end};
use crate::syntax::whole::failure::Position;

#[derive(Default)]
pub(crate) struct Scripts {
    /// That of the page, which its `base` element may have changed.
    pub(crate) base: Option<Iri<String>>,
    /// The content of each, and where that starts.
    pub(crate) found: Vec<(String, Position)>,
}

pub(super) fn is_json_ld(node: &Node) -> bool {
    let media_type = node.get("type").and_then(|value| value.split(';').next());
    node.tag() == "script"
        && media_type.is_some_and(|name| name.trim_ascii().eq_ignore_ascii_case("application/ld+json"))
}

/// Finds the columns of texts whose lines are known, in the order of the page.
struct Finder<'t> {
    /// What is left of the page, and where that starts.
    rest: &'t [u8],
    position: Position,
}

impl Finder<'_> {
    fn find(&mut self, content: &str, line: u64) -> Position {
        while self.position[0] < line && !self.rest.is_empty() {
            self.rest = &self.rest[after_line_end(self.rest, line_end(self.rest, 0))..];
            self.position = [self.position[0] + 1, 1];
        }
        let start = [b">", &content.as_bytes()[..line_end(content.as_bytes(), 0)]].concat();
        let found = memchr::memmem::find(self.rest, &start).filter(|at| line_end(&self.rest[..*at], 0) == *at);
        let Some(passed) = found.and_then(|at| self.rest.split_off(..=at)) else { return [line, 1] };
        self.position[1] += last_line_characters(passed);
        [line, self.position[1]]
    }
}

/// Those that are in the tree of `page` and are not empty.
pub(super) fn find(page: &str, nodes: &[Node]) -> Vec<(String, Position)> {
    let (mut finder, mut found) = (Finder { rest: page.as_bytes(), position: [1, 1] }, Vec::new());
    let mut waiting = vec![0];
    while let Some(node) = waiting.pop().map(|index| &nodes[index]) {
        if !is_json_ld(node) {
            waiting.extend(node.children.iter().rev());
            continue;
        }
        let content: String = node.children.iter().map(|child| nodes[*child].text.as_str()).collect();
        if !content.trim_ascii().is_empty() {
            let position = finder.find(&content, node.line);
            found.push((content, position));
        }
    }
    found
}
