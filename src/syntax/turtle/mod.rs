//! Turtle, TriG and Nested Named Graphs, 1.1 and 1.2.
//!
//! A unit is a directive, a statement, or the opening or closing of a graph.

mod document;
mod n3;
mod parser;
mod recent;
mod recover;
mod shortcut;
mod state;
mod terms;
mod triples;
mod units;

pub(crate) use document::Turtle;
pub(crate) use n3::starts_logic;
