//! The unpacked texts of an input, for those who read them in order and not with the parser.

use std::io::{BufRead, BufReader, Read};

use super::open::open;
use super::sniff::Wishes;
use super::source::Input;
use super::unpack::{Found, Host, unpack};
use crate::error::{About, Error, Result, SyntaxError};
use crate::rdf::format::Format;
use crate::resources::Resources;
use crate::syntax::line_too_long;

/// Gets the name and the text of a document.
type Visit<'v> = &'v mut dyn FnMut(&str, &mut dyn Read) -> Result<()>;

struct Visitor<'v> {
    visit: Visit<'v>,
    /// The name of the input, if it may not be an archive.
    single: Option<&'v str>,
}

impl Visitor<'_> {
    fn enter_archive(&self) -> Result<()> {
        self.single.map_or(Ok(()), |name| {
            Err(Error::Refused(format!("{name}: an archive is read only for RDF; unpack it first")))
        })
    }
}

impl<'a> Host<'a> for Visitor<'_> {
    fn document(&mut self, found: Found<'a, '_>) -> Result<()> {
        found.member.map_or(Ok(()), |_| self.enter_archive())?;
        (self.visit)(&found.name, &mut found.content.into_reader())?;
        found.cut.check().about(found.name)
    }

    fn pass_over(&mut self, _: String, _: &'static str) -> Result<()> {
        self.enter_archive()
    }

    fn wait_until(&mut self, is_ready: &mut dyn FnMut(bool) -> bool) -> Result<()> {
        assert!(is_ready(true), "nothing comes before it");
        Ok(())
    }
}

pub(crate) fn each_text(input: &Input<'_>, wishes: Wishes, resources: &Resources, visit: Visit<'_>) -> Result<()> {
    read(input, wishes, resources, Visitor { visit, single: None })
}

fn read(input: &Input<'_>, wishes: Wishes, resources: &Resources, mut visitor: Visitor<'_>) -> Result<()> {
    let opened = open(input, resources)?;
    let file = opened.file.clone();
    let outcome = unpack(opened, wishes, resources, &mut visitor);
    file.map_or(Ok(()), |file| file.check()).and(outcome)
}

/// A line of a text, without its end.
#[derive(Clone, Copy)]
pub(crate) struct Line<'l> {
    pub(crate) file: &'l str,
    pub(crate) number: u64,
    pub(crate) text: &'l str,
}

impl Line<'_> {
    /// An error at a byte of it.
    pub(crate) fn fault(&self, at: usize, reason: impl Into<String>) -> SyntaxError {
        let column = 1 + self.text[..at].chars().count() as u64;
        SyntaxError {
            text: self.text.to_owned(),
            place: at,
            ..SyntaxError::new(self.file, [self.number, column], reason.into())
        }
    }
}

/// Calls `visit` with each line of a text that is no RDF. It must be UTF-8, and no line longer than `most` bytes.
pub(crate) fn each_line(
    input: &Input<'_>,
    most: usize,
    resources: &Resources,
    mut visit: impl FnMut(Line<'_>) -> Result<()>,
) -> Result<()> {
    let wishes = Wishes { format: Some(Format::NQuads), ..Wishes::default() };
    let visit: Visit<'_> = &mut |file, reader| {
        let (mut reader, mut bytes) = (BufReader::with_capacity(64 << 10, reader), Vec::new());
        let (mut number, mut follows_return) = (1, false);
        loop {
            resources.cancel.check()?;
            let buffer = reader.fill_buf().about(file)?;
            let (is_at_end, end) = (buffer.is_empty(), memchr::memchr2(b'\n', b'\r', buffer));
            let ending = end.map(|end| buffer[end]);
            bytes.extend_from_slice(&buffer[..end.unwrap_or(buffer.len())]);
            let taken = end.map_or(buffer.len(), |end| end + 1);
            reader.consume(taken);
            if bytes.len() > most {
                return Err(Line { file, number, text: "" }.fault(0, line_too_long(most)).into());
            }
            if is_at_end && bytes.is_empty() {
                return Ok(());
            }
            if ending.is_none() && !is_at_end {
                continue;
            }
            let ends_crlf = follows_return && bytes.is_empty() && ending == Some(b'\n');
            follows_return = ending == Some(b'\r');
            if !ends_crlf {
                match simdutf8::compat::from_utf8(&bytes) {
                    Ok(text) => visit(Line { file, number, text })?,
                    Err(error) => {
                        let line = Line { file, number, text: &String::from_utf8_lossy(&bytes) };
                        return Err(line.fault(error.valid_up_to(), "the text is not UTF-8").into());
                    }
                }
                number += 1;
                bytes.clear();
            }
        }
    };
    read(input, wishes, resources, Visitor { visit, single: Some(&input.name) })
}
