//! Taking apart the triple terms that have blank nodes, by three external sorts.
//!
//! The first brings each term's text to its statements. The second numbers the templates and finds
//! the nodes for the labels. The third brings those numbers back to the statements.

use twox_hash::XxHash3_128;

use super::joint::Joint;
use super::labels::Labels;
use super::statement::{Nested, Statement, TEMPLATE};
use crate::error::Result;
use crate::merge::{Feed, Key, Runtime, Scale, Sorted, Sorter, scattered};
use crate::rdf::term::push_renamed;
use crate::store::TermBlock;

/// The second number of a key in the last sort. The nodes follow the template.
const QUAD: u64 = 0;
const TEMPLATE_NUMBER: u64 = 1;
const FIRST_NODE: u64 = 2;

/// A text, and the key under which its number is wanted.
fn push_question(feed: &mut Feed<'_>, key: Key, text: &[u8], asker: Key) -> Result<()> {
    feed.push(key, |out| {
        out.extend_from_slice(text);
        // No term holds this byte, so the questions for one text stay together, in the order of the texts.
        out.push(0);
        out.extend_from_slice(bytemuck::bytes_of(&asker));
    })
}

fn question(content: &[u8]) -> (&[u8], Key) {
    let (text, asker) = content.split_at(content.len() - size_of::<Key>());
    (&text[..text.len() - 1], bytemuck::pod_read_unaligned(asker))
}

/// The statements of the stores that `hold` names whose object is such a term, for [`each_statement`].
/// `triples` has the terms. `labels` learn of the nodes that occur nowhere else.
pub(super) fn take_apart(
    joint: &Joint<'_>,
    (triples, hold): (Sorter, [bool; 2]),
    labels: &mut [Labels<'_>],
    runtime: &Runtime<'_>,
) -> Result<Sorted> {
    for (side, column) in joint.aligned.quads().iter().enumerate().filter(|(side, _)| hold[*side]) {
        column.each_block(0..column.0.quad_blocks.len(), runtime.pool, |first, quads| {
            let mut feed = triples.feed();
            let mut nested = (first..).zip(quads).filter(|(_, quad)| joint.is_unground_triple(quad[2]));
            nested.try_for_each(|(ordinal, quad)| {
                feed.push_four([scattered(quad[2]), 1 + 2 * ordinal + side as u64], *quad)
            })
        })?;
    }
    let triples = triples.finish(runtime)?;
    let [templates, parts] = [1, 2].map(|times| Sorter::new(runtime, times * triples.bytes()));
    let leaves = [(); 2].map(|()| Sorter::new(runtime, 0));
    triples.each_bucket(runtime.pool, |_, cursor| {
        let (mut templates, mut parts, mut leaves) =
            (templates.feed(), parts.feed(), leaves.each_ref().map(Sorter::feed));
        let (mut template, mut inside) = (Vec::new(), TermBlock::default());
        cursor.each(|record| {
            let Some(number) = record.key()[1].checked_sub(1) else {
                (template, inside) = Default::default();
                push_renamed(&mut template, record.content(), |out, label| {
                    out.push(b'_');
                    inside.push(label);
                });
                return Ok(());
            };
            let home = scale(joint).up(number);
            parts.push_four([home, QUAD], record.packed().four())?;
            push_question(
                &mut templates,
                [XxHash3_128::oneshot(&template) as u64, 0],
                &template,
                [home, TEMPLATE_NUMBER],
            )?;
            let mut places = (FIRST_NODE..).zip(inside.iter());
            places.try_for_each(|(place, label)| {
                push_question(&mut leaves[number as usize % 2], [0, 0], label, [home, place])
            })
        })
    })?;
    drop(triples);
    number_templates(&templates.finish(runtime)?, &parts, runtime)?;
    for (leaves, labels) in leaves.into_iter().zip(labels) {
        find_nodes(&leaves.finish(runtime)?, labels, &parts, runtime)?;
    }
    parts.finish(runtime)
}

/// For twice the ordinal of a statement, plus its side.
fn scale(joint: &Joint<'_>) -> Scale {
    Scale::below(2 * joint.stores.iter().map(|store| store.totals.quads).max().unwrap_or(0))
}

/// A template's number is the index of the first question for it.
fn number_templates(questions: &Sorted, answers: &Sorter, runtime: &Runtime<'_>) -> Result<()> {
    questions.each_bucket(runtime.pool, |_, mut cursor| {
        let (mut answers, mut template, mut number) = (answers.feed(), Vec::new(), 0);
        while let Some(record) = cursor.peek() {
            let (text, asker) = question(record.content());
            if template != text {
                (template, number) = (text.to_vec(), cursor.index());
            }
            answers.push_four(asker, [number, 0, 0, 0])?;
            cursor.advance()?;
        }
        Ok(())
    })
}

fn find_nodes(questions: &Sorted, labels: &mut Labels<'_>, answers: &Sorter, runtime: &Runtime<'_>) -> Result<()> {
    const WRITTEN_AT_ONCE: usize = 1 << 20;
    let inner = runtime.temp_store(|writer| {
        let (mut answers, mut reader, mut next) = (answers.feed(), labels.reader(), labels.len());
        let (mut label, mut node, mut new) = (Vec::new(), 0, TermBlock::default());
        let mut write =
            |new: TermBlock| writer.terms(new.len(), |range, out| out.extend(range.map(|index| new.get(index))));
        questions.all()?.each(|record| {
            let (text, asker) = question(record.content());
            if label != text {
                label = text.to_vec();
                node = reader.node(text)?.unwrap_or_else(|| {
                    new.push(text);
                    next += 1;
                    next - 1
                });
            }
            if new.bytes() > WRITTEN_AT_ONCE {
                write(std::mem::take(&mut new))?;
            }
            answers.push_four(asker, [node, 0, 0, 0])
        })?;
        write(new)
    })?;
    labels.inner = Some(inner).filter(|inner| inner.totals.terms > 0);
    Ok(())
}

/// Calls `visit` with the side and the statement, for those of one bucket of what [`take_apart`] returned.
pub(super) fn each_statement(
    joint: &Joint<'_>,
    mut cursor: crate::merge::Cursor<'_>,
    mut visit: impl FnMut(usize, &Statement) -> Result<()>,
) -> Result<()> {
    while let Some(home) = cursor.first() {
        let mut parts = Vec::new();
        while let Some(record) = cursor.peek_at(home) {
            parts.push(record.packed().four());
            cursor.advance()?;
        }
        let number = scale(joint).down(home);
        let mut statement = Statement::of(&parts[QUAD as usize], joint.first_node, number / 2);
        let id = std::mem::replace(&mut statement.terms[2], TEMPLATE | parts[TEMPLATE_NUMBER as usize][0]);
        statement.nested =
            Some(Box::new(Nested { nodes: parts[FIRST_NODE as usize..].iter().map(|part| part[0]).collect(), id }));
        visit(number as usize % 2, &statement)?;
    }
    Ok(())
}
