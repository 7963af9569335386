//! A store as HDT.
//!
//! HDT numbers its terms by role, and sorts them without escapes or brackets, which is another
//! order than ours. So both terms and triples are sorted anew, externally if need be.

use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ahash::{AHashMap, AHashSet};
use rayon::prelude::*;

use super::exporter::Exporter;
use super::hdt_parts::{BLOCK_STRINGS, Packed, Section, write_control};
use crate::error::{About, Ending, Error, Result, excerpt};
use crate::merge::{QuadSorter, Runtime, TextSorter};
use crate::output::PendingFile;
use crate::rdf::hdt;
use crate::rdf::term::{Kind, Literal, bare_iri};
use crate::store::{IdQuad, Selection, Store, TermBlock, Unpacker};
use crate::sys::Pages;

/// The sections of the dictionary, in the order of the file.
const SHARED: usize = 0;
const SUBJECTS: usize = 1;
const PREDICATES: usize = 2;
const OBJECTS: usize = 3;

/// What an export to HDT came to.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HdtExported {
    /// The distinct triples written.
    pub triples: u64,
    /// The statements left out because HDT cannot hold them.
    pub dropped: u64,
    /// The statements taken out of a named graph.
    pub flattened: u64,
}

/// Cuts `ids` into stretches of at most `size`.
fn windows(ids: Range<u64>, size: usize) -> impl Iterator<Item = Range<u64>> + Clone {
    let size = size.max(64);
    ids.clone().step_by(size).map(move |start| start..ids.end.min(start.saturating_add(size as u64)))
}

/// The objects that HDT cannot hold.
struct Unsupported {
    triple_terms: Range<u64>,
    with_nul: AHashSet<u64>,
}

impl Unsupported {
    fn find(store: &Store, runtime: &Runtime<'_>) -> Result<Self> {
        let with_nul = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
            store.read_terms(block, unpacker, terms)?;
            let escape = memchr::memmem::Finder::new(b"\\u0000");
            let has_nul = |term: &[u8]| {
                escape.find(term).is_some()
                    && Literal::of(&String::from_utf8_lossy(term)).is_some_and(|literal| literal.value().contains('\0'))
            };
            Ok(store
                .ids_of(block)
                .zip(terms.iter())
                .filter(|(_, term)| has_nul(term))
                .map(|(id, _)| id)
                .collect::<Vec<_>>())
        };
        let mut found = Self {
            triple_terms: store.first_id_of(Kind::Triple)?..store.first_id_of(Kind::Iri)?,
            with_nul: AHashSet::new(),
        };
        runtime.pool.ordered(store.blocks_of(Kind::Literal).end, with_nul, |ids| {
            found.with_nul.extend(ids);
            Ok(())
        })?;
        Ok(found)
    }

    fn contains(&self, object: u64) -> bool {
        self.triple_terms.contains(&object) || !self.with_nul.is_empty() && self.with_nul.contains(&object)
    }
}

/// Appends a term as HDT spells it.
fn push_string(out: &mut Vec<u8>, term: &str) {
    match Literal::of(term) {
        Some(literal) => [&term[..1], &literal.value(), &term[1 + literal.escaped.len()..]]
            .iter()
            .for_each(|part| out.extend(part.as_bytes())),
        None => out.extend(bare_iri(term).as_bytes()),
    }
}

/// The dictionary of an HDT file, and what our IDs are in it.
struct Dictionary {
    sections: Vec<Section>,
    predicates: AHashMap<u64, u64>,
    /// For each subject or object: a running number, our ID, and HDT's.
    nodes: Store,
    /// The bytes of the terms of all statements.
    term_bytes: u64,
}

impl Dictionary {
    fn new(store: &Store, keep: &(dyn Fn(&IdQuad) -> bool + Sync), runtime: &Runtime<'_>) -> Result<Self> {
        runtime.observer.phase("sort terms", None);
        let mut sorter = TextSorter::new(runtime, runtime.workspace / 2);
        let term_bytes = AtomicU64::new(0);
        for ids in windows(store.ids(), runtime.workspace / 4 / 8) {
            // For each term, a bit for each place that it stands in, and above those how often it is used.
            let mut roles = Pages::<u64>::zeroed((ids.end - ids.start) as usize)?;
            Selection { keep: Some(keep), ..store.all() }.each_batch(
                runtime.pool,
                runtime.batch_bytes() / 2,
                |quads| {
                    for (place, id) in
                        quads.iter().flat_map(|quad| quad[..3].iter().enumerate()).filter(|(_, id)| ids.contains(id))
                    {
                        let role = &mut roles[(id - ids.start) as usize];
                        *role = (*role | 1 << place) + (1 << 3);
                    }
                    Ok(())
                },
            )?;
            // A record is a section, a string, a NUL and our ID, so it sorts by the first two.
            let records = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
                let (mut records, mut bytes) = (TermBlock::default(), 0);
                store.read_terms(block, unpacker, terms)?;
                for (id, term) in store.ids_of(block).zip(terms.iter()).filter(|(id, _)| ids.contains(id)) {
                    let (role, term) = (roles[(id - ids.start) as usize], store.text(term)?);
                    bytes += (role >> 3) * term.len() as u64;
                    let as_node =
                        [None, Some(SUBJECTS), Some(OBJECTS), Some(SHARED)][(role & 1 | role >> 1 & 2) as usize];
                    for section in as_node.into_iter().chain((role & 2 != 0).then_some(PREDICATES)) {
                        records.push_with(|record| {
                            record.push(section as u8);
                            push_string(record, term);
                            record.push(0);
                            record.extend(id.to_be_bytes());
                        });
                    }
                }
                term_bytes.fetch_add(bytes, Relaxed);
                Ok(records)
            };
            let blocks: Vec<_> = (store.block_of(ids.start)..=store.block_of(ids.end - 1)).collect();
            for group in blocks.chunks(4 * runtime.pool.current_num_threads()) {
                let made = runtime.pool.install(|| {
                    group.par_iter().copied().map_init(Default::default, records).collect::<Result<Vec<_>>>()
                })?;
                made.into_iter().for_each(|records| sorter.add(records));
                if sorter.is_full() {
                    sorter.spill()?;
                }
            }
        }
        let mut sections = (0..4)
            .map(|_| Ok(Section::new([runtime.temp_file()?, runtime.temp_file()?])))
            .collect::<Result<Vec<_>>>()?;
        let (mut predicates, mut numbers) = (AHashMap::new(), 1..);
        let nodes = runtime.temp_quads(1..u64::MAX, |writer| {
            sorter.finish(|records| {
                let mut nodes = Vec::with_capacity(records.len());
                for (record, id) in records.iter().filter_map(|record| record.split_last_chunk()) {
                    let (section, id) = (usize::from(record[0]), u64::from_be_bytes(*id));
                    sections[section].push(&record[1..record.len() - 1]).about(runtime.temp_dir.display())?;
                    match section {
                        PREDICATES => _ = predicates.insert(id, sections[section].count),
                        // The IDs of the other two sections go on from the shared ones.
                        _ => nodes.push([
                            numbers.next().unwrap_or_default(),
                            1,
                            id,
                            sections[section].count + if section == SHARED { 0 } else { sections[SHARED].count },
                        ]),
                    }
                }
                writer.quads(nodes.len(), |range, out| out.extend(&nodes[range]))
            })
        })?;
        Ok(Self { sections, predicates, nodes, term_bytes: term_bytes.into_inner() })
    }

    /// Hands the kept quads to `sorter` as triples in HDT's IDs.
    fn translate(
        &self,
        store: &Store,
        keep: &(dyn Fn(&IdQuad) -> bool + Sync),
        sorter: &mut QuadSorter<'_>,
        runtime: &Runtime<'_>,
    ) -> Result<()> {
        /// Marks the IDs of a batch that are translated already.
        const DONE: u64 = 1 << 63;
        let (windows, mut loaded) = (windows(store.ids(), runtime.workspace / 4 / 8), None);
        let mut map = Pages::<u64>::zeroed(windows.clone().next().map_or(0, |ids| (ids.end - ids.start) as usize))?;
        let room = if windows.clone().count() > 1 { runtime.workspace / 4 } else { runtime.batch_bytes() / 2 };
        Selection { keep: Some(keep), ..store.all() }.each_batch(runtime.pool, room, |quads| {
            for ids in windows.clone() {
                if loaded.replace(ids.clone()).as_ref() != Some(&ids) {
                    self.nodes.all().each_batch(runtime.pool, runtime.batch_bytes() / 4, |nodes| {
                        nodes
                            .iter()
                            .filter(|node| ids.contains(&node[2]))
                            .for_each(|node| map[(node[2] - ids.start) as usize] = node[3]);
                        Ok(())
                    })?;
                }
                let translate = |[subject, _, object, _]: &mut IdQuad| {
                    [subject, object]
                        .into_iter()
                        .filter(|id| ids.contains(id))
                        .for_each(|id| *id = map[(*id - ids.start) as usize] | DONE);
                };
                runtime.pool.install(|| quads.par_iter_mut().with_min_len(4096).for_each(translate));
            }
            quads.iter().try_for_each(|[s, p, o, _]| sorter.push([s & !DONE, self.predicates[p], o & !DONE, 0]))
        })
    }
}

/// The bitmaps that mark the last predicate of a subject and the last object of a pair, and the
/// arrays of those predicates and objects.
fn adjacency_lists(sorter: QuadSorter<'_>, largest: [u64; 2], runtime: &Runtime<'_>) -> Result<[Packed; 4]> {
    let packed = |largest| runtime.temp_file().map(|file| Packed::new(file, largest));
    let (mut lists, mut before) = ([packed(1)?, packed(1)?, packed(largest[0])?, packed(largest[1])?], None);
    let mut step = |next: Option<IdQuad>| {
        let Some([subject, predicate, object, _]) = std::mem::replace(&mut before, next) else { return Ok(()) };
        let ends_subject = next.is_none_or(|next| next[0] != subject);
        let ends_pair = ends_subject || next.is_some_and(|next| next[1] != predicate);
        if ends_pair {
            lists[0].push(ends_subject.into())?;
            lists[2].push(predicate)?;
        }
        lists[1].push(ends_pair.into()).and_then(|()| lists[3].push(object))
    };
    sorter.finish(|triples| {
        triples.iter().try_for_each(|triple| step(Some(*triple))).about(runtime.temp_dir.display())
    })?;
    step(None).about(runtime.temp_dir.display())?;
    // hdt-cpp cannot open a bitmap without a set bit.
    let mut bitmaps = lists[..2].iter_mut().filter(|bitmap| bitmap.count == 0);
    bitmaps.try_for_each(|bitmap| bitmap.push(1)).about(runtime.temp_dir.display())?;
    Ok(lists)
}

/// The RDF header, with what readers look for in it, and no time or path. hdt-cpp merges only files that
/// have an original size, which here is that of N-Triples.
fn header(triples: u64, [shared, subjects, predicates, objects]: [u64; 4], strings: u64, term_bytes: u64) -> String {
    let (hdt, void, dataset) = ("http://purl.org/HDT/hdt#", "http://rdfs.org/ns/void#", "<urn:x-quadmill:dataset>");
    let (is_a, format) = (crate::rdf::term::rdf!("type"), "<http://purl.org/dc/terms/format>");
    format!(
        "{dataset} {is_a} <{hdt}Dataset> .\n{dataset} {is_a} <{void}Dataset> .\n\
         {dataset} <{void}triples> \"{triples}\" .\n{dataset} <{void}properties> \"{predicates}\" .\n\
         {dataset} <{void}distinctSubjects> \"{}\" .\n{dataset} <{void}distinctObjects> \"{}\" .\n\
         {dataset} <{hdt}statisticalInformation> _:statistics .\n_:statistics <{hdt}originalSize> \"{}\" .\n\
         {dataset} <{hdt}formatInformation> _:format .\n\
         _:format <{hdt}dictionary> _:dictionary .\n_:format <{hdt}triples> _:triples .\n\
         _:dictionary {format} <{hdt}dictionaryFour> .\n_:dictionary <{hdt}dictionarynumSharedSubjectObject> \"{shared}\" .\n\
         _:dictionary <{hdt}dictionarymapping> \"1\" .\n_:dictionary <{hdt}dictionarysizeStrings> \"{strings}\" .\n\
         _:dictionary <{hdt}dictionaryblockSize> \"{BLOCK_STRINGS}\" .\n\
         _:triples {format} <{hdt}triplesBitmap> .\n_:triples <{hdt}triplesnumTriples> \"{triples}\" .\n\
         _:triples <{hdt}triplesOrder> \"SPO\" .\n",
        shared + subjects,
        shared + objects,
        term_bytes + triples * "   .\n".len() as u64,
    )
}

impl Exporter {
    /// Writes standard HDT: a front-coded dictionary in four sections, and bitmap triples in the order SPO.
    pub fn hdt(&self, store: &Store, output: impl AsRef<Path>) -> Result<HdtExported> {
        self.writing(store, output.as_ref(), |outputs, runtime| {
            let mut file = outputs.create(&output, self.replace)?;
            let exported = self.write_hdt(store, &mut file, runtime)?;
            file.commit().map(|()| exported)
        })
    }

    fn refuse_unsupported(&self, store: &Store, unsupported: &Unsupported) -> Result<()> {
        let refuse = |what: String, help: &str| {
            Err(Error::refused(format!("HDT cannot hold {what}; {help}"), Ending::NOT_IN_HDT))
        };
        let example = |id: u64| store.term(id).map(|term| excerpt(&term.unwrap_or_default()));
        match (store.totals.named_quads, unsupported.triple_terms.clone().next(), unsupported.with_nul.iter().min()) {
            _ if self.drop_unsupported => Ok(()),
            (named @ 1.., _, _) if !self.flatten_graphs => {
                refuse(format!("named graphs, which have {named} statements"), "--flatten-graphs merges them, and ")
            }
            (_, Some(id), _) => refuse(format!("triple terms, such as {}", example(id)?), ""),
            (_, _, Some(id)) => refuse(format!("a NUL, as in {}", example(*id)?), ""),
            _ => Ok(()),
        }
    }

    fn write_hdt(&self, store: &Store, file: &mut PendingFile, runtime: &Runtime<'_>) -> Result<HdtExported> {
        let unsupported = Unsupported::find(store, runtime)?;
        self.refuse_unsupported(store, &unsupported)?;
        let keep = |quad: &IdQuad| (quad[3] == 0 || self.flatten_graphs) && !unsupported.contains(quad[2]);
        let mut exported = HdtExported::default();
        if self.drop_unsupported || self.flatten_graphs {
            store.all().each_batch(runtime.pool, runtime.batch_bytes(), |quads| {
                exported.dropped += quads.iter().filter(|quad| !keep(quad)).count() as u64;
                exported.flattened += quads.iter().filter(|quad| quad[3] != 0 && keep(quad)).count() as u64;
                Ok(())
            })?;
        }
        let dictionary = Dictionary::new(store, &keep, runtime)?;
        runtime.observer.phase("sort triples", None);
        let mut sorter = QuadSorter::new(runtime, runtime.workspace / 3, store.totals.quads)?;
        dictionary.translate(store, &keep, &mut sorter, runtime)?;
        let counts = [SHARED, SUBJECTS, PREDICATES, OBJECTS].map(|section| dictionary.sections[section].count);
        let lists = adjacency_lists(sorter, [counts[PREDICATES], counts[SHARED] + counts[OBJECTS]], runtime)?;
        exported.triples = lists[3].count;

        runtime.observer.phase("write", None);
        let (name, strings) =
            (file.path().display().to_string(), dictionary.sections.iter().map(|section| section.length).sum());
        let (mut out, header) =
            (BufWriter::new(file), header(exported.triples, counts, strings, dictionary.term_bytes));
        write_control(&mut out, hdt::GLOBAL, "").about(&name)?;
        write_control(&mut out, hdt::HEADER, &format!("length={};", header.len())).about(&name)?;
        out.write_all(header.as_bytes()).about(&name)?;
        let properties = format!("mapping=1;sizeStrings={strings};elements={};", counts.iter().sum::<u64>());
        write_control(&mut out, hdt::DICTIONARY, &properties).about(&name)?;
        dictionary
            .sections
            .into_iter()
            .try_for_each(|section| section.write(&mut out, runtime.temp_file()?).about(&name))?;
        write_control(&mut out, hdt::TRIPLES, &format!("order=1;numTriples={};", exported.triples)).about(&name)?;
        lists.into_iter().enumerate().try_for_each(|(index, list)| list.write(&mut out, index < 2)).about(&name)?;
        out.flush().about(&name).map(|()| exported)
    }
}
