//! The options that drop and change statements while they are read.

use std::path::PathBuf;

use quadmill::{Filter, Result};

use super::options::{Inputs, read_stdin_once};

#[derive(Clone, Copy, clap::ValueEnum)]
enum TripleTerms {
    /// Blank nodes of the type rdf:PropositionForm
    Nodes,
}

#[derive(clap::Args)]
#[command(
    next_help_heading = "Filters (VALUE is an IRI, the start of one and *, or @FILE with one to a line; each may be repeated)"
)]
pub(super) struct Filters {
    /// Keep only the statements with such a predicate
    #[arg(long, value_name = "VALUE")]
    keep_predicate: Vec<String>,
    /// Drop the statements with such a predicate
    #[arg(long, value_name = "VALUE")]
    drop_predicate: Vec<String>,
    /// Keep only the statements with such a subject; _:* is every blank node
    #[arg(long, value_name = "VALUE")]
    keep_subject: Vec<String>,
    /// Drop the statements with such a subject
    #[arg(long, value_name = "VALUE")]
    drop_subject: Vec<String>,
    /// Keep only the statements in such a graph; `default` is the default graph
    #[arg(long, value_name = "VALUE")]
    keep_graph: Vec<String>,
    /// Drop the statements in such a graph
    #[arg(long, value_name = "VALUE")]
    drop_graph: Vec<String>,
    /// Drop the literals in other languages, as in en,de; en keeps en-GB too, and terms without a tag stay
    #[arg(long, value_name = "TAGS")]
    keep_language: Vec<String>,
    /// Change the start of IRIs, after the filters have seen them; never the text of a literal
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"])]
    rewrite: Vec<String>,
    /// Turn blank nodes into IRIs that start so, the same on every run
    #[arg(long, value_name = "IRI")]
    skolemize: Option<String>,
    /// Encode triple terms for a store without RDF 1.2
    #[arg(long, value_name = "FORM")]
    triple_terms_as: Option<TripleTerms>,
}

impl Filters {
    pub(super) fn filter(&self, inputs: &Inputs) -> Result<Filter> {
        type Add = fn(Filter, &str) -> Result<Filter>;
        let lists: [(&[String], Add); 8] = [
            (&self.keep_predicate, Filter::keep_predicate),
            (&self.drop_predicate, Filter::drop_predicate),
            (&self.keep_subject, Filter::keep_subject),
            (&self.drop_subject, Filter::drop_subject),
            (&self.keep_graph, Filter::keep_graph),
            (&self.drop_graph, Filter::drop_graph),
            (&self.keep_language, Filter::keep_language),
            (self.skolemize.as_slice(), Filter::skolemize),
        ];
        let files = lists.iter().flat_map(|(values, _)| *values).filter_map(|value| value.strip_prefix('@'));
        read_stdin_once(files.map(PathBuf::from).collect::<Vec<_>>().iter().chain(&inputs.paths))?;
        let mut filter = Filter::new().triple_terms_as_nodes(self.triple_terms_as.is_some());
        for (values, add) in lists {
            filter = values.iter().try_fold(filter, |filter, value| add(filter, value))?;
        }
        self.rewrite.as_chunks().0.iter().try_fold(filter, |filter, [old, new]| filter.rewrite(old, new))
    }
}
