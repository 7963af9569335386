//! Applying RDF Patch. The rows are sorted, so that the last for each statement is known; what they
//! add and delete becomes two stores, and those are merged with the first.

mod rows;

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use super::kept::Kept;
use crate::error::{About, Result};
use crate::input::{Input, each_line};
use crate::load::Loader;
use crate::merge::{Runtime, TextSorter, amend};
use crate::rdf::term::push_line;
use crate::read::Parser;
use crate::resources::Resources;
use crate::store::{Info, Store, TermBlock};
use crate::sys::return_free_memory;
use rows::{Change, Rows};

/// What applying patches came to.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Patched {
    /// What was written.
    pub info: Info,
    /// The statements that the store had and the result has not.
    pub removed: u64,
    /// The statements that the result has and the store had not.
    pub added: u64,
    /// The statements whose last row deletes them, and that the store did not have. A patch for another store has many.
    pub absent: u64,
}

/// What the threads and the writer of the output hold while the changes are loaded.
const IDLE_BYTES: usize = 12 << 20;

/// After the line of a change: its number, and whether it adds.
const TAG_BYTES: usize = size_of::<u64>() + 1;

/// Files of N-Quads: the statements whose last change deletes them, and those whose last change adds them.
fn net_changes(
    patches: &[Input<'_>],
    parser: &Parser,
    resources: &Resources,
    runtime: &Runtime<'_>,
) -> Result<[File; 2]> {
    runtime.observer.phase("read patches", None);
    let (mut rows, unobserved) = (Rows::new(parser.term_rules()?), resources.clone().unobserved());
    let (mut sorter, mut held) = (TextSorter::new(runtime, runtime.workspace / 3), TermBlock::default());
    let mut hold = |Change { number, adds, terms }: Change<'_>| {
        held.push_with(|record| {
            push_line(record, terms);
            record.extend(number.to_be_bytes().into_iter().chain([adds.into()]));
        });
        if held.bytes() > (runtime.workspace / 16).min(1 << 20) {
            sorter.add(std::mem::take(&mut held));
        }
        if sorter.is_full() { sorter.spill() } else { Ok(()) }
    };
    for patch in patches {
        each_line(patch, parser.max_line, &unobserved, |line| rows.line(line, &mut hold))?;
        rows.end_of_patch()?;
    }
    sorter.add(held);

    runtime.observer.phase("sort rows", None);
    let (files, dir) = ([runtime.temp_file()?, runtime.temp_file()?], runtime.temp_dir.display());
    let (mut outs, mut last_line, mut last_adds) = (files.each_ref().map(BufWriter::new), Vec::new(), false);
    sorter.finish(|records| {
        for (line, tag) in records.iter().filter_map(|record| record.split_last_chunk::<TAG_BYTES>()) {
            let [number @ .., adds] = *tag;
            let number = u64::from_be_bytes(number);
            let aborted = rows.aborted.get(rows.aborted.partition_point(|changes| changes.end <= number));
            if aborted.is_some_and(|changes| changes.contains(&number)) {
                continue;
            }
            if last_line != line {
                outs[usize::from(last_adds)].write_all(&last_line).about(&dir)?;
                line.clone_into(&mut last_line);
            }
            last_adds = adds == 1;
        }
        Ok(())
    })?;
    outs[usize::from(last_adds)].write_all(&last_line).about(&dir)?;
    outs.into_iter().try_for_each(|mut out| out.rewind()).about(&dir)?;
    Ok(files)
}

impl Loader {
    /// Applies patches in the text form of RDF Patch to `store`, in order, and writes the result as a
    /// store, with this loader's level and resources. The output may replace the store.
    ///
    /// The labels of blank nodes are those of the store. Adding what is there, or deleting what is not, changes
    /// nothing. An aborted transaction has no effect, and nor have headers and prefixes.
    ///
    /// ```
    /// use quadmill::{Input, Loader};
    /// # let dir = tempfile::tempdir()?;
    /// # let output = dir.path().join("new.qm");
    ///
    /// let store = Loader::default().open(Input::bytes("old.nt", b"_:a <x:p> \"old\" ."))?;
    /// let patch = Input::bytes("changes.rdfp", b"D _:a <x:p> \"old\" .\nA _:a <x:p> \"new\" .\n");
    /// let patched = Loader::default().patch(&store, [patch], &output)?;
    /// assert_eq!((patched.removed, patched.added, patched.info.quads), (1, 1, 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn patch<'a>(
        &self,
        store: &Store,
        patches: impl IntoIterator<Item = impl Into<Input<'a>>>,
        output: impl AsRef<Path>,
    ) -> Result<Patched> {
        let patches: Vec<Input<'_>> = patches.into_iter().map(Into::into).collect();
        let sources = store.sources.iter().cloned().chain(patches.iter().filter_map(Input::to_protected));
        let (info, [kept, deleted]) = self.write_store(sources, output.as_ref(), |resources, writer, runtime| {
            let loader =
                Self::new(Parser::for_canonical_text(resources.beside(IDLE_BYTES + store.index_bytes()).unobserved()));
            let [deleted, added] = net_changes(&patches, &self.parser, resources, &runtime)?.map(|file| {
                return_free_memory();
                loader.open(Input::reader("the rows of the patches", file))
            });
            let (deleted, added) = (deleted?, added?);
            return_free_memory();
            let (stores, mut kept) = ([&deleted, store, &added], 0);
            if deleted.totals.quads == 0 {
                kept = amend(stores, writer, &runtime)?;
            } else {
                // Only once the statements are known can the terms go that none of them uses.
                let amended = runtime.temp_store(|writer| amend(stores, writer, &runtime).map(|count| kept = count))?;
                Kept::All.write(&amended, writer, &runtime)?;
            }
            Ok([kept, deleted.totals.quads])
        })?;
        let removed = store.totals.quads - kept;
        Ok(Patched { removed, added: info.quads - kept, absent: deleted - removed, info })
    }
}
