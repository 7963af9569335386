//! The prefixes that inputs declare near their start.
//!
//! They must be known before any thread formats a statement, so they are not the parser's. The
//! search is loose: a prefix only abbreviates, and a wrong one harms nothing.

use std::io::Read;

use memchr::memmem;
use oxiri::Iri;
use serde_json::Value;

use super::prefixes::Prefix;
use crate::error::Error;
use crate::input::{Input, Wishes, each_text};
use crate::resources::Resources;

/// How much of a document is searched.
const SEARCHED_BYTES: u64 = 256 << 10;
const MOST_DOCUMENTS: usize = 64;
const MOST_PREFIXES: usize = 2000;

/// In the order of the inputs. What cannot be read is left for the parser to report.
pub(crate) fn declared_prefixes(inputs: &[Input<'_>], base: Option<&str>, resources: &Resources) -> Vec<Prefix> {
    let (resources, mut found, mut documents) = (resources.clone().unobserved(), Vec::new(), 0);
    let wishes = Wishes { keeps_going: true, ..Wishes::default() };
    for (number, input) in inputs.iter().enumerate().take(MOST_DOCUMENTS).filter(|found| found.1.as_store().is_none()) {
        // A later stream may have no writer until the inputs before it are read.
        let start = (input.size().is_none() && number == 0).then(|| input.peek());
        if input.size().is_none() && start.is_none() {
            continue;
        }
        let start = start.as_ref().map(|bytes| Input::bytes(&input.name, bytes));
        let _ = each_text(start.as_ref().unwrap_or(input), wishes, &resources, &mut |_, reader| {
            let mut head = Vec::new();
            let _ = reader.take(SEARCHED_BYTES).read_to_end(&mut head);
            search(&String::from_utf8_lossy(&head), base, &mut found);
            documents += 1;
            // The next document of an archive lies behind all of this one.
            let goes_on = documents < MOST_DOCUMENTS && (head.len() as u64) < SEARCHED_BYTES;
            if goes_on { Ok(()) } else { Err(Error::Refused(String::new())) }
        });
    }
    found.truncate(MOST_PREFIXES);
    found
}

/// What follows each `word`, in any case.
fn after<'t>(text: &'t str, lower: &'t [u8], word: &'t str) -> impl Iterator<Item = &'t str> {
    memmem::find_iter(lower, word).map(move |at| &text[at + word.len()..])
}

/// The text between the brackets or quotes at the start of `text`.
fn enclosed(text: &str) -> Option<&str> {
    let text = text.trim_start();
    let end = ['>', '"', '\''][['<', '"', '\''].iter().position(|start| text.starts_with(*start))?];
    text[1..].split_once([end, '<']).map(|(inside, _)| inside)
}

/// A name at the start of `text`, and what follows the `end` after it.
fn name_before(text: &str, end: impl Fn(char) -> bool) -> Option<(&str, &str)> {
    const LONGEST: usize = 100;
    let text = text.trim_start();
    let (at, _) = text.char_indices().take(LONGEST).find(|(_, c)| end(*c))?;
    Some((text[..at].trim_end(), text.get(at + 1..)?))
}

fn search(text: &str, base: Option<&str>, found: &mut Vec<Prefix>) {
    let lower = text.as_bytes().to_ascii_lowercase();
    let stated_base = after(text, &lower, "base").find_map(|rest| enclosed(rest).filter(|_| rest.starts_with(' ')));
    let base = stated_base.or(base).and_then(|base| Iri::parse(base).ok());
    let mut add = |name: &str, namespace: &str| {
        let resolved = || Prefix::new(name, base.as_ref()?.resolve(namespace).ok()?.as_str()).ok();
        let prefix = Prefix::new(name, namespace).ok().or_else(resolved);
        let is_new = |prefix: &Prefix| found.len() < MOST_PREFIXES && !found.contains(prefix);
        found.extend(prefix.filter(is_new));
    };
    for rest in after(text, &lower, "prefix").take(2 * MOST_PREFIXES) {
        if let Some(list) = rest.strip_prefix('=').and_then(enclosed) {
            let words: Vec<_> = list.split_whitespace().take(2 * MOST_PREFIXES).collect();
            words.as_chunks().0.iter().for_each(|[name, iri]| add(name.trim_end_matches(':'), iri));
        } else if let Some((name, rest)) = name_before(rest, |c| c == ':').filter(|_| rest.starts_with([' ', '\t'])) {
            enclosed(rest).filter(|_| rest.trim_start().starts_with('<')).inspect(|iri| add(name, iri));
        }
    }
    let entities = after(text, &lower, "<!entity").filter_map(|rest| name_before(rest, char::is_whitespace));
    let entities: Vec<_> = entities.take(MOST_PREFIXES).collect();
    for (name, rest) in after(text, &lower, "xmlns").filter_map(|rest| name_before(rest, |c| c == '=')) {
        let entity = |iri: &str| {
            let (name, rest) = iri.strip_prefix('&')?.split_once(';')?;
            Some(enclosed(entities.iter().find(|entity| entity.0 == name)?.1)?.to_owned() + rest)
        };
        enclosed(rest).inspect(|iri| add(name.trim_start_matches(':'), entity(iri).as_deref().unwrap_or(iri)));
    }
    let context = text.split_once("\"@context\"").and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
    if let Some(Ok(context)) = context.and_then(|rest| serde_json::Deserializer::from_str(rest).into_iter().next()) {
        let contexts = if let Value::Array(contexts) = context { contexts } else { vec![context] };
        for (name, value) in contexts.iter().filter_map(Value::as_object).flatten() {
            let name = if name == "@vocab" { "" } else { name };
            value.as_str().filter(|iri| iri.ends_with(['/', '#', ':', '_'])).inspect(|iri| add(name, iri));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_syntax_gives_its_prefixes() {
        for text in [
            "@prefix a: <x:a/> .\nPREFIX\t: <x:b#> # the prefix is: not one\n",
            "@base <x:/> . prefix a:<x:a/> @prefix : <x:b#>. @prefix 1: <x:c>.",
            "<!DOCTYPE r [<!ENTITY e 'x:a'>]><r xmlns:a = \"&e;/\" xmlns='x:b#'/>",
            "<html prefix=\"a: x:a/\n : x:b#\">",
        ] {
            let mut found = Vec::new();
            search(text, None, &mut found);
            assert_eq!(found, [("a", "x:a/"), ("", "x:b#")].map(|(a, b)| Prefix::new(a, b).unwrap()), "{text}");
        }
        let mut found = Vec::new();
        search(r#"{"@context": ["x:c", {"a": "x:a/", "b": "x:b"}], "c": "x:c/", "#, None, &mut found);
        search("@prefix : <#> .", Some("x:/b"), &mut found);
        assert_eq!(found, [("a", "x:a/"), ("", "x:/b#")].map(|(a, b)| Prefix::new(a, b).unwrap()));
    }
}
