//! Reading RDFa and HDT: the reader parses a document itself, and sends its statements on as N-Quads.

use std::io::{self, Read};

use super::event::{Event, Outcome};
use super::reader::Reader;
use super::task::Text;
use crate::error::{About, Result, SyntaxError};
use crate::input::{Cut, Found, Tally};
use crate::rdf::format::Format;
use crate::syntax::Rules;
use crate::syntax::whole::{self, Failure, Position};

/// Fails where a text was cut. HTML may end anywhere, and would give a part of a literal.
struct Uncut<R>(R, Cut);

impl<R: Read> Read for Uncut<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).and_then(|read| self.1.check().map(|()| read))
    }
}

impl<'a> Reader<'_, 'a, '_> {
    pub(super) fn whole(&mut self, rules: &Rules, found: Found<'a, '_>) -> Result<()> {
        let parser = self.reading.parser;
        let of_lines = Rules { format: Format::NQuads, dialect: None, may_be_turtle: false, ..rules.clone() };
        let document = self.begin(found.name, of_lines, found.file);
        let mut reader = Uncut(found.content.into_counted_reader(&*parser.resources.observer), found.cut);
        let (mut text, mut positions, mut source) = (Vec::new(), Vec::new(), Tally(&mut reader, 0));
        let mut send = |text: &mut Vec<u8>, positions: &mut Vec<Position>| {
            let offset = self.passed - document.start;
            self.passed += text.len() as u64;
            self.send(&document, std::mem::take(text).into(), offset, Text::Adapted(std::mem::take(positions)))
        };
        let temp_dir = parser.resources.temp_dir_for(None);
        let outcome = whole::read(&mut source, &found.head, rules, &temp_dir, &mut |line, position| {
            text.extend_from_slice(line);
            positions.push(position);
            if text.len() >= parser.chunk_bytes() { send(&mut text, &mut positions) } else { Ok(()) }
        });
        send(&mut text, &mut positions)?;
        self.enter(Event::Chunk(Outcome { bytes: source.1, ..Outcome::default() }))?;
        match outcome {
            Ok(scripts) => {
                self.scripts(&document, scripts)?;
                // A checksum may follow the text.
                io::copy(&mut reader, &mut io::sink()).map(drop).about(&document.name)
            }
            Err(Failure::Syntax(position, reason)) => {
                self.refuse(vec![SyntaxError::new(&document.name, position, reason)], true)
            }
            Err(Failure::Read(error)) => Err(error).about(&document.name),
            Err(Failure::Stopped(error)) => Err(error),
        }
    }
}
