//! What the property tests of several syntaxes share.

use std::sync::{Arc, Mutex};

use crate::{
    Comparer, Converter, Format, Input, Isomorphism, Loader, Observer, Parser, Report, Resources, SyntaxError,
};

#[derive(Default)]
struct Heard(Mutex<Vec<String>>);

impl Observer for Heard {
    fn rejected(&self, error: &SyntaxError) -> std::io::Result<()> {
        self.0.lock().unwrap().push(format!("{error:?}"));
        Ok(())
    }

    fn passed_over(&self, name: &str, _: &str) {
        self.0.lock().unwrap().push(name.to_owned());
    }

    fn ignored_keys(&self, _: u64, examples: &[String]) {
        self.0.lock().unwrap().push(examples.join(" "));
    }
}

/// The statements and the report, or the error; and what the observer has heard.
pub(super) fn read(
    parser: &Parser,
    threads: usize,
    input: Input<'_>,
) -> (Result<(String, Report), String>, Vec<String>) {
    let (heard, mut out) = (Arc::new(Heard::default()), Vec::new());
    let parser = parser.clone().resources(Resources::new().threads(threads).observer(heard.clone()));
    let report = Converter::new(parser, Format::NQuads).convert([input], &mut out);
    let outcome = report.map(|report| (String::from_utf8(out).unwrap(), report)).map_err(|error| error.to_string());
    (outcome, std::mem::take(&mut heard.0.lock().unwrap()))
}

/// The report of listing all faults, and those.
pub(super) fn validate(parser: &Parser, threads: usize, input: Input<'_>) -> (Report, Vec<String>) {
    let heard = Arc::new(Heard::default());
    let parser = parser.clone().resources(Resources::new().threads(threads).observer(heard.clone()));
    (parser.validate([input]).unwrap(), std::mem::take(&mut heard.0.lock().unwrap()))
}

#[track_caller]
pub(super) fn assert_isomorphic(name: &str, text: &str, expected_lines: &str) {
    let loader = Loader::new(Parser::new().chunk_size(100).resources(Resources::new().threads(2)));
    let [ours, theirs] = [(name, text), ("a.nq", expected_lines)]
        .map(|(name, text)| loader.open(Input::bytes(name, text.as_bytes())).unwrap());
    assert!(matches!(Comparer::new().iso(&ours, &theirs).unwrap(), Isomorphism::Yes(_)), "{text}\n{expected_lines}");
}
