//! The public face of merging.

use std::path::Path;

use super::loader::Loader;
use super::run_dir::RunDir;
use crate::error::Result;
use crate::input::Input;
use crate::merge::{Rename, Runtime, merge_in_tiers};
use crate::output::PendingFile;
use crate::store::{Info, Role, Writer, check_level};

impl Loader {
    /// Merges stores into a new one at `output`. An input that is not a store is loaded on the way.
    /// The output may be one of the inputs only if that is a store.
    ///
    /// This is the RDF merge, which keeps the blank nodes of the inputs apart. If the parser has
    /// [shared blank nodes](crate::Parser::shared_blank_nodes), it is the plain union.
    ///
    /// ```
    /// use quadmill::Loader;
    /// # let dir = tempfile::tempdir()?;
    /// # let [first, both] = ["first.qm", "both.qm"].map(|name| dir.path().join(name));
    ///
    /// let loader = Loader::default();
    /// let triples = loader.load(["datasets/sample.nt"], &first)?.info;
    /// let merged = loader.merge([first, "datasets/sample.nq".into()], &both)?;
    /// assert!(merged.quads > triples.quads);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn merge<'a>(
        &self,
        inputs: impl IntoIterator<Item = impl Into<Input<'a>>>,
        output: impl AsRef<Path>,
    ) -> Result<Info> {
        check_level(self.level)?;
        let inputs: Vec<Input<'_>> = inputs.into_iter().map(Into::into).collect();
        let output = output.as_ref();
        self.writing(output, |loader, outputs| {
            // Each is listed again when its turn comes, but a refusal should come before the work.
            let resources = &loader.parser.resources;
            let unobserved = loader.parser.clone().resources(resources.clone().unobserved());
            unobserved.list(inputs.iter().filter_map(Input::as_path))?;
            let parts = self.part_check.mark(&inputs, self.parser.shared_blank_nodes)?;
            let mut file = outputs.take_store(output, self.replace)?;
            let dir = RunDir::of(output, None, &self.parser.resources)?;
            dir.clear()?;
            let pool = resources.pool()?;
            let mut writer = Writer::new(&mut file, output.display(), Role::Store, self.level, &pool)?;
            loader.merge_into(inputs, &dir, &mut writer, &Runtime::new(resources, &pool, Some(output)))?;
            let info = writer.finish_as(parts)?;
            resources.observer.phase("sync", None);
            file.commit().map(|()| info)
        })
    }

    fn merge_into(
        &self,
        inputs: Vec<Input<'_>>,
        dir: &RunDir,
        writer: &mut Writer<'_, &mut PendingFile>,
        runtime: &Runtime<'_>,
    ) -> Result<()> {
        let (count, mut inputs, mut next_scope) = (inputs.len(), inputs.into_iter(), 0);
        let apart = count > 1 && !self.parser.shared_blank_nodes;
        let mut open = |index: usize| {
            let mut loader = self.clone();
            loader.parser.place_in_merge = (count > 1 && !apart).then_some(index as u64);
            let store = loader.open(inputs.next().expect("one for each index"))?;
            let rename = if apart { Rename::apart(&store, &mut next_scope, runtime.pool)? } else { Rename::Keep };
            Ok((store, rename))
        };
        merge_in_tiers(count, &mut open, dir, writer, runtime)
    }
}
