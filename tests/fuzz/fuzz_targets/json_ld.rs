//! JSON-LD, in which arrays count as large from 64 bytes on.
#![no_main]

mod parsing;

use quadmill::Format;

libfuzzer_sys::fuzz_target!(|data: &[u8]| parsing::check(data, &[Format::JsonLd]));
