//! RDFa with its scripts, and, by their magic bytes, bzip2 and the archives.
#![no_main]

mod parsing;

use quadmill::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| parsing::check(data, &[Format::Rdfa]));
