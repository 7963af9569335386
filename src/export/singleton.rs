//! Named graphs as singleton properties, the mapping of Nested Named Graphs for stores without graphs.
//!
//! ```text
//! :a :p :b :X .        :a :p_1 :b .   :p_1 rdfs:subPropertyOf :p ; nng:nestedIn :X ;
//! :X nng:domain :D .                       rdfs:domain :D .
//! ```

use std::io::Write;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use ahash::AHashSet;
use twox_hash::XxHash3_128;

use crate::error::Result;
use crate::merge::Runtime;
use crate::output::write_pieces;
use crate::paged::{Lists, Marks, Ranks, Table};
use crate::rdf::term::{leaves, split_literal};
use crate::store::{IdQuad, Resolver, Selection, Store, TermBlock, TermReader, TermTable, Unpacker};
use crate::write::{Document, Style, format_front};

/// What a graph says of its statements' subjects and objects.
const FRAGMENTS: [&str; 2] = ["<http://nng.io/domain>", "<http://nng.io/range>"];
const SUB_PROPERTY_OF: &str = "<http://www.w3.org/2000/01/rdf-schema#subPropertyOf>";
const NESTED_IN: &str = "<http://nng.io/nestedIn>";
const SCHEMA: [&str; 2] =
    ["<http://www.w3.org/2000/01/rdf-schema#domain>", "<http://www.w3.org/2000/01/rdf-schema#range>"];

/// What becomes of the predicate of a row, with the number of the property that is minted from it.
#[derive(Clone, Copy)]
enum Minted {
    Nothing,
    Predicate(u64),
    /// It is the subject, and has this predicate.
    Subject(u64, &'static &'static str),
}

/// The numbers of underscores that, with digits after them, would make `iri` from one of `predicates`.
fn clashes<'i>(iri: &'i [u8], predicates: &'i AHashSet<u128>) -> impl Iterator<Item = usize> + 'i {
    let digits = iri.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    let stem = &iri[..iri.len() - digits];
    let underscores = stem.iter().rev().take_while(|byte| digits > 0 && **byte == b'_').count();
    (1..=underscores).filter(move |count| predicates.contains(&XxHash3_128::oneshot(&stem[..stem.len() - count])))
}

/// The fewest underscores with which no minted IRI is one of the store, even as a datatype or inside a triple term.
fn separator(store: &Store, predicates: &Ranks, runtime: &Runtime<'_>) -> Result<String> {
    let (mut reader, mut digests, mut taken) = (TermReader::new(store), AHashSet::new(), AHashSet::new());
    predicates
        .each(|id| reader.term(id).map(|term| _ = digests.insert(XxHash3_128::oneshot(&term[..term.len() - 1]))))?;
    let search = |(unpacker, terms): &mut (Unpacker, TermBlock), block| {
        store.read_terms(block, unpacker, terms)?;
        let iris = terms.iter().flat_map(|term| leaves(term).filter_map(|leaf| term[leaf].strip_suffix(b">")));
        let iris = iris
            .map(|iri| if iri.starts_with(b"\"") { split_literal(iri).1.get(2..).unwrap_or_default() } else { iri });
        Ok(iris.flat_map(|iri| clashes(iri, &digests)).collect::<Vec<_>>())
    };
    let blocks = if digests.is_empty() { 0 } else { store.term_blocks.len() };
    runtime.pool.ordered(blocks, search, |found| {
        taken.extend(found);
        Ok(())
    })?;
    Ok("_".repeat(1 + (1..).take_while(|count| taken.contains(count)).count()))
}

fn format(
    style: &Style,
    rows: &[IdQuad],
    minted: &[Minted],
    table: &TermTable,
    separator: &str,
) -> Result<(Vec<u8>, usize)> {
    let mut properties = TermBlock::default();
    for (row, minted) in rows.iter().zip(minted) {
        properties.push_with(|text| {
            if let (Minted::Predicate(number) | Minted::Subject(number, _), [start @ .., _]) =
                (minted, table.get(row[1]))
            {
                text.extend_from_slice(start);
                _ = write!(text, "{separator}{number}>");
            }
        });
    }
    let statements = table.resolve(rows).zip(minted).zip(properties.iter());
    format_front(
        style,
        statements.map(|(([subject, predicate, object, _], minted), property)| match minted {
            Minted::Nothing => [subject, predicate, object, &[]],
            Minted::Predicate(_) => [subject, property, object, &[]],
            Minted::Subject(_, predicate) => [property, predicate.as_bytes(), object, &[]],
        }),
    )
}

/// The graphs and the predicates in them.
fn survey(selection: Selection<'_>, runtime: &Runtime<'_>) -> Result<[Ranks; 2]> {
    let marks = || Marks::new(selection.store.ids().end, runtime.workspace / 16, runtime);
    let [graphs, predicates] = [marks()?, marks()?];
    selection.each_batch(runtime.pool, runtime.batch_bytes(), |quads| {
        let mut named = quads.iter().filter(|quad| quad[3] != 0);
        named.try_for_each(|quad| graphs.insert(quad[3]).and(predicates.insert(quad[1])).map(drop))
    })?;
    Ok([graphs.ranked(runtime.workspace / 16, runtime)?, predicates.ranked(runtime.workspace / 16, runtime)?])
}

/// For each graph by its rank, twice the ID of each of its domains, and that plus one for its ranges.
fn fragments_of(store: &Store, graphs: &Ranks, predicates: [Option<u64>; 2], runtime: &Runtime<'_>) -> Result<Lists> {
    let most = if predicates == [None; 2] { 0 } else { store.totals.quads };
    let (lists, mut before) = (Lists::new(graphs.len(), most, runtime.workspace / 16, runtime)?, [0; 3]);
    let keep = |quad: &IdQuad| predicates.contains(&Some(quad[1]));
    let blocks = 0..if most == 0 { 0 } else { store.quad_blocks.len() };
    Selection { store, blocks, keep: Some(&keep) }.each_batch(runtime.pool, runtime.batch_bytes(), |quads| {
        for &mut [graph, predicate, value, _] in quads {
            if std::mem::replace(&mut before, [graph, predicate, value]) != before && graphs.contains(graph)? {
                lists.push_all(&[[graphs.below(graph)?, 2 * value + u64::from(Some(predicate) == predicates[1])]])?;
            }
        }
        Ok(())
    })?;
    Ok(lists)
}

/// Writes the statements of `selection` without graphs, and returns how many they have become.
pub(super) fn write_singletons<W: Write + Send>(
    selection: Selection<'_>,
    style: &Style,
    document: &mut Document<'_, W>,
    runtime: &Runtime<'_>,
) -> Result<u64> {
    let (store, pool) = (selection.store, runtime.pool);
    let [graphs, predicates] = survey(selection.clone(), runtime)?;
    let fragment_ids = [store.id(FRAGMENTS[0])?, store.id(FRAGMENTS[1])?];
    let (fragments, separator) =
        (fragments_of(store, &graphs, fragment_ids, runtime)?, separator(store, &predicates, runtime)?);
    let counts = Table::new(predicates.len(), runtime.workspace / 16, runtime)?;
    let mut resolver = Resolver::new(store, selection.is_all_of(store), pool, runtime.workspace / 2)?;
    let (room, mut written) = (resolver.batch_bytes / size_of::<(IdQuad, Minted)>(), 0);
    let mut write = |rows: &mut Vec<IdQuad>, minted: &mut Vec<Minted>| {
        let mut rest = &minted[..];
        resolver.resolve(rows, &mut |rows, table| {
            let minted = rest.split_off(..rows.len()).expect("one for each row");
            let piece = |some: Range<usize>| format(style, &rows[some.clone()], &minted[some], table, &separator);
            write_pieces(rows.len(), pool, piece, |text| document.add(text))
        })?;
        written += rows.len() as u64;
        rows.clear();
        minted.clear();
        Result::<_>::Ok(())
    };
    let (mut rows, mut minted) = (Vec::new(), Vec::new());
    let mut push = |row: IdQuad, what: Minted| {
        rows.push(row);
        minted.push(what);
        if rows.len() >= room { write(&mut rows, &mut minted) } else { Ok(()) }
    };
    selection.each_batch(pool, runtime.batch_bytes() / 2, |quads| {
        for &mut [subject, predicate, object, graph] in &mut *quads {
            if graph == 0 {
                if !(fragment_ids.contains(&Some(predicate)) && graphs.contains(subject)?) {
                    push([subject, predicate, object, 0], Minted::Nothing)?;
                }
                continue;
            }
            let number = 1 + counts.with(predicates.below(predicate)?, |count| count.fetch_add(1, Relaxed))?;
            push([subject, predicate, object, 0], Minted::Predicate(number))?;
            let mut describe = |how, value: u64| push([predicate, predicate, value, 0], Minted::Subject(number, how));
            describe(&SUB_PROPERTY_OF, predicate)?;
            describe(&NESTED_IN, graph)?;
            fragments.each(graphs.below(graph)?, |value| describe(&SCHEMA[value as usize % 2], value / 2))?;
        }
        runtime.observer.advance(quads.len() as u64);
        Ok(())
    })?;
    write(&mut rows, &mut minted).map(|()| written)
}
