//! The labels that the blank nodes of added statements get in a patch.

use super::near::{Changed, PARTNER};
use crate::compare::components::Labels;
use crate::error::Result;
use crate::merge::{Runtime, Sorted, Sorter};

/// The first of `_1`, `_10`, `_100` and so on that ends no label.
fn free_suffix(labels: &[Labels<'_>]) -> Result<Vec<u8>> {
    let mut taken = ahash::AHashSet::new();
    for labels in labels {
        let mut reader = labels.reader();
        for node in 0..labels.len() {
            let label = reader.label(node)?;
            let zeros = label.iter().rev().take_while(|byte| **byte == b'0').count();
            taken.extend(label[..label.len() - zeros].ends_with(b"_1").then_some(zeros));
        }
    }
    Ok([&b"_1"[..], &b"0".repeat((0..).take_while(|zeros| taken.contains(zeros)).count())].concat())
}

/// A label for each occurrence of a node in an added statement, in the order of the text. It is
/// that of the node's partner. One without keeps its own, with a suffix if the first store has that too.
pub(super) fn of_added(
    Changed { nodes, scales, statements }: &Changed,
    labels: &[Labels<'_>],
    runtime: &Runtime<'_>,
) -> Result<Sorted> {
    let [by_partner, by_place] = [(); 2].map(|()| Sorter::new(runtime, nodes.bytes()));
    let suffix = if statements[1].len() > 0 { free_suffix(labels)? } else { Vec::new() };
    nodes.each_bucket(runtime.pool, |_, mut cursor| {
        let (mut by_partner, mut by_place) = (by_partner.feed(), by_place.feed());
        let [mut ours, mut theirs] = [&labels[0], &labels[1]].map(Labels::reader);
        while let Some(node) = cursor.first() {
            let (mut partner, mut label) = (None, Vec::new());
            while let Some(record) = cursor.peek_at(node) {
                let ([_, tag], [number, ..]) = (record.key(), record.packed().four());
                match (tag, partner) {
                    (PARTNER, _) => partner = Some(number),
                    (_, Some(partner)) => {
                        by_partner.push_four([scales.nodes[0].up(partner), tag - 1], [number, 0, 0, 0])?
                    }
                    (_, None) => {
                        if label.is_empty() {
                            label.extend_from_slice(theirs.label(scales.nodes[1].down(node))?);
                            label.extend(ours.node(&label)?.into_iter().flat_map(|_| &suffix));
                        }
                        by_place.push_bytes([scales.ordinals[1].up(tag - 1), number], &label)?;
                    }
                }
                cursor.advance()?;
            }
        }
        Ok(())
    })?;
    by_partner.finish(runtime)?.each_bucket(runtime.pool, |_, cursor| {
        let (mut by_place, mut ours) = (by_place.feed(), labels[0].reader());
        cursor.each(|record| {
            let ([partner, ordinal], [place, ..]) = (record.key(), record.packed().four());
            by_place.push_bytes([scales.ordinals[1].up(ordinal), place], ours.label(scales.nodes[0].down(partner))?)
        })
    })?;
    by_place.finish(runtime)
}
