//! RDF/XML, through oxrdfxml, which never reads an external entity.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8};
use oxrdf::GraphNameRef;
use oxrdfxml::{RdfXmlParseError, RdfXmlParser};

use super::failure::{Adapted, Failure, unusable_base};
use super::guard::{Guard, Lookout};
use super::lines::{Lines, NO_BASE};
use super::settings::Settings;
use super::xml_watch::XmlWatch;
use crate::input::Transcoder;

/// The encoding that `name="value"` in `text` names.
pub(super) fn declared_encoding(text: &[u8], name: &str) -> Adapted<Option<&'static Encoding>> {
    let Some(start) = memchr::memmem::find(&text.to_ascii_lowercase(), name.as_bytes()) else { return Ok(None) };
    let Some(value) = text[start + name.len()..].trim_ascii_start().strip_prefix(b"=").map(<[u8]>::trim_ascii_start)
    else {
        return Ok(None);
    };
    let quote = usize::from(matches!(value, [b'"' | b'\'', ..]));
    let label = value[quote..].split(|byte| b"\"'; />".contains(byte)).next().unwrap_or_default();
    let unknown = || Failure::Syntax([1, 1], format!("the encoding {} is not known", String::from_utf8_lossy(label)));
    let encoding = Encoding::for_label_no_replacement(label).ok_or_else(unknown)?;
    // Text in which a declaration of UTF-16 can be read has been converted already.
    Ok(Some(encoding.output_encoding()))
}

/// The XML declaration that `head` starts with, if any.
pub(super) fn declaration(head: &[u8]) -> &[u8] {
    &head[..memchr::memmem::find(head, b"?>").filter(|_| head.starts_with(b"<?xml")).unwrap_or(0)]
}

pub(super) fn read(reader: &mut dyn Read, head: &[u8], settings: &Settings, lines: &mut Lines<'_>) -> Adapted {
    let encoding = declared_encoding(declaration(head), "encoding")?.unwrap_or(UTF_8);
    let text: Box<dyn Read + '_> =
        if encoding == UTF_8 { Box::new(reader) } else { Box::new(Transcoder::new(reader, encoding)) };
    let watch = XmlWatch::new(lines.rules.max_depth, settings.max_expansion);
    // Only the strict parser refuses an rdf:ID that is used twice.
    let parser = if lines.rules.strict { RdfXmlParser::new() } else { RdfXmlParser::new().lenient() };
    let (lookout, parser) =
        (Lookout::default(), parser.with_base_iri(lines.base().unwrap_or(NO_BASE)).map_err(unusable_base)?);
    for triple in parser.for_reader(Guard::new(text, watch, &lookout)) {
        match triple {
            Ok(triple) => lines.quad(triple.as_ref().in_graph(GraphNameRef::DefaultGraph), lookout.position())?,
            Err(RdfXmlParseError::Io(error)) => return Err(lookout.failure(error)),
            Err(RdfXmlParseError::Syntax(error)) => {
                return Err(Failure::Syntax(lookout.position(), lines.unmarked(&error.to_string()).into_owned()));
            }
        }
    }
    Ok(())
}
