//! What is a document's own: the scope of its blank nodes, its base and its graph.

use std::path::Path;

use oxiri::Iri;

use super::reading::Reading;
use crate::input::{Digest, Found, Identify, Identities, is_named_as};
use crate::rdf::format::Format;
use crate::rdf::term::push_scope;
use crate::syntax::{Rules, Stem};

impl Reading<'_> {
    /// The numbers of a document among the inputs and in its archive, as the start of a label.
    fn place_of(&self, input: usize, member: Option<u64>) -> Vec<u8> {
        let (input, mut place) = ((self.inputs.len() > 1).then_some(input as u64), Vec::new());
        input.into_iter().chain(member).for_each(|number| push_scope(&mut place, number));
        place
    }

    /// `member` is the number and path of a document in an archive.
    fn rules_without_stem(&self, format: Format, input: usize, name: &str, member: Option<(u64, &[u8])>) -> Rules {
        let parser = self.parser;
        let scope =
            if parser.shared_blank_nodes { Vec::new() } else { self.place_of(input, member.map(|member| member.0)) };
        let mut rules = Rules { format, scope, ..self.rules.clone() };
        let [base, graph] = [&parser.base_from_path, &parser.graph_from_path]
            .map(|from_path| from_path.as_ref()?.iri(&self.inputs[input], member.map_or(&[], |member| member.1)));
        rules.base = base.map(Iri::parse_unchecked).or(rules.base);
        rules.graph = graph.map_or(rules.graph, |iri| format!("<{iri}>").into_bytes());
        rules.is_named_xhtml = format == Format::Rdfa && is_named_as(name, &["xhtml"]);
        let stated = parser.format.or_else(|| Format::from_path(name));
        // Content is taken for Turtle, and not for TriG, only if it has rules.
        rules.is_n3 = format == Format::Turtle && (parser.n3 || is_named_as(name, &["n3"]) || stated != Some(format));
        rules.may_be_turtle = format == Format::NTriples || stated.is_none();
        rules
    }

    pub(super) fn rules_of(
        &self,
        format: Format,
        input: usize,
        found: &Found<'_, '_>,
        identities: &Identities,
    ) -> Rules {
        let mut rules =
            self.rules_without_stem(format, input, &found.name, found.member.map(|number| (number, &found.path[..])));
        let has_unnamed = rules.dialect.is_some() || !matches!(format, Format::NTriples | Format::NQuads);
        if !self.parser.list_all && (has_unnamed || self.parser.filter.skolemizes()) {
            let identify = identities.of(found, &self.inputs[input], self.parser.wishes(), &self.parser.resources);
            rules.stem = self.stem(&rules, input, found.member, identify);
        }
        rules
    }

    /// The rules of a compressed file of lines that is read in segments.
    pub(super) fn rules_of_segments(&self, format: Format, input: usize, identities: &Identities) -> Rules {
        let (parser, source) = (self.parser, &self.inputs[input]);
        let mut rules = self.rules_without_stem(format, input, &source.name, None);
        if !parser.list_all && parser.filter.skolemizes() {
            rules.stem =
                self.stem(&rules, input, None, identities.of_packed(source, parser.wishes(), &parser.resources));
        }
        rules
    }

    fn stem(&self, rules: &Rules, input: usize, member: Option<u64>, identify: Identify) -> Stem {
        let (parser, format, mut places) = (self.parser, rules.format, Vec::new());
        parser.place_in_merge.into_iter().for_each(|number| push_scope(&mut places, number));
        // An archive of one document is read as that document.
        if parser.shared_blank_nodes && (member != Some(0) || self.inputs.len() > 1) {
            places.extend(self.place_of(input, member));
        }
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
