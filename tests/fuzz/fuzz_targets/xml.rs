//! RDF/XML and TriX.
#![no_main]

mod parsing;

use quadmill::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| parsing::check(data, &[Format::RdfXml, Format::TriX, Format::RdfXml]));
