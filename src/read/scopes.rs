//! What keeps the blank nodes of a document from those of all others.

use std::path::Path;

use super::reading::Reading;
use crate::input::{Digest, Found, Identities};
use crate::rdf::format::{Format, extensions};
use crate::rdf::term::push_scope;
use crate::syntax::{Rules, Stem};

impl Reading<'_> {
    /// The numbers of a document among the inputs and in its archive, as the start of a label.
    fn place_of(&self, input: usize, member: Option<u64>) -> Vec<u8> {
        let (input, mut place) = ((self.inputs.len() > 1).then_some(input as u64), Vec::new());
        input.into_iter().chain(member).for_each(|number| push_scope(&mut place, number));
        place
    }

    /// The rules of a document that has no unnamed nodes.
    pub(super) fn rules_without_stem(&self, format: Format, input: usize, member: Option<u64>) -> Rules {
        let scope = if self.parser.shared_blank_nodes { Vec::new() } else { self.place_of(input, member) };
        Rules { format, scope, ..self.rules.clone() }
    }

    pub(super) fn rules_of(
        &self,
        format: Format,
        input: usize,
        found: &Found<'_, '_>,
        identities: &Identities,
    ) -> Rules {
        let mut rules = self.rules_without_stem(format, input, found.member);
        rules.is_named_xhtml =
            extensions(&found.name).next().is_some_and(|extension| extension.eq_ignore_ascii_case("xhtml"));
        if !self.parser.list_all && (rules.dialect.is_some() || !matches!(format, Format::NTriples | Format::NQuads)) {
            rules.stem = self.stem(&rules, input, found, identities);
        }
        rules
    }

    fn stem(&self, rules: &Rules, input: usize, found: &Found<'_, '_>, identities: &Identities) -> Stem {
        let (parser, format, mut places) = (self.parser, rules.format, Vec::new());
        parser.place_in_merge.into_iter().for_each(|number| push_scope(&mut places, number));
        // An archive of one document is read as that document.
        if parser.shared_blank_nodes && (found.member != Some(0) || self.inputs.len() > 1) {
            places.extend(self.place_of(input, found.member));
        }
        let identify = identities.of(found, &self.inputs[input], &parser.resources);
        // With another base, graph or context, the same text says other things of its nodes.
        let setting = [rules.base.as_ref().map_or("", |base| base.as_str()).as_bytes(), &rules.graph].concat();
        let contexts: Vec<_> =
            parser.context_files().filter(|_| format == Format::JsonLd).map(Path::to_owned).collect();
        Stem::new(move || {
            let mut digest = Digest::default();
            digest.update(&identify()?.to_le_bytes());
            digest.update(&setting);
            // One that cannot be read is an error only if the document uses it.
            contexts.iter().filter(|file| file.is_file()).flat_map(std::fs::read).for_each(|text| digest.update(&text));
            let digest = digest.finish();
            Ok([format!("qm-{:016x}-", digest as u64).as_bytes(), &places].concat())
        })
    }
}
