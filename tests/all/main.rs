//! The tests of the public API and of the command, in one program so that they link once.

mod blank_nodes;
mod canon;
mod cases;
mod command;
mod comparisons;
mod conversions;
mod damage;
mod dumps;
mod exports;
mod hdt;
mod inputs;
mod interruptions;
mod layout;
mod lines;
mod merges;
mod outputs;
mod parts;
mod release;
mod resuming;
mod sequences;
mod stores;
mod support;
mod turtle;
mod w3c;
mod web_syntaxes;
mod xml;
