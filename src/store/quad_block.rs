//! A block of sorted quads, column by column.
//!
//! Subjects with the same predicates tend to have neighbouring objects, so an object is stated as
//! a step from the object that the same predicate had for the subject before.

use std::ops::Range;

use ahash::AHashMap;

use super::bytes::{Bytes, Decoded, push_varint, unzigzag, zigzag};

/// Larger blocks compress a little better; smaller ones make a look-up read less.
pub(super) const BLOCK_QUADS: usize = 32 << 10;

/// Subject, predicate, object and graph.
pub(crate) type IdQuad = [u64; 4];

#[derive(Default)]
pub(super) struct Encoder {
    pub(super) streams: [Vec<u8>; 6],
    numbers: AHashMap<u64, usize>,
    /// By the predicate's number: its first object under the last subject that had it.
    first_objects: Vec<u64>,
}

impl Encoder {
    pub(super) fn encode(&mut self, quads: &[IdQuad]) {
        self.streams.iter_mut().for_each(Vec::clear);
        self.numbers.clear();
        self.first_objects.clear();
        let [predicates, codes, subjects, first_objects, next_objects, graphs] = &mut self.streams;
        let has_graphs = quads.iter().any(|quad| quad[3] != 0);
        let mut before = [0; 4];
        for quad in quads {
            let [subject, predicate, object, graph] = *quad;
            if (subject, predicate) == (before[0], before[1]) {
                codes.push(0);
                push_varint(next_objects, object - before[2]);
            } else {
                let number = *self.numbers.entry(predicate).or_insert_with(|| {
                    push_varint(predicates, predicate);
                    self.first_objects.push(0);
                    self.first_objects.len() - 1
                });
                push_varint(codes, 1 + 2 * number as u64 + u64::from(subject != before[0]));
                if subject != before[0] {
                    push_varint(subjects, subject - before[0]);
                }
                push_varint(first_objects, zigzag(self.first_objects[number], object));
                self.first_objects[number] = object;
            }
            if has_graphs {
                push_varint(graphs, zigzag(before[3], graph));
            }
            before = *quad;
        }
    }
}

/// Fills `quads`, and checks that they ascend and use only `ids`.
pub(super) fn decode(payload: Bytes<'_>, quads: &mut [IdQuad], ids: Range<u64>) -> Decoded<()> {
    let [mut predicates, mut codes, mut subjects, mut first_objects, mut next_objects, mut graphs] =
        payload.streams()?;
    let has_graphs = !graphs.0.is_empty();
    // By number: the predicate, and its first object under the last subject that had it.
    let mut known: Vec<[u64; 2]> = Vec::new();
    let [mut subject, mut predicate, mut object, mut graph] = [0u64; 4];
    let (mut ascending, mut in_range) = (true, true);
    for quad in quads {
        let before = [subject, predicate, object, graph];
        if has_graphs {
            graph = unzigzag(graph, graphs.varint()?);
            in_range &= (graph == 0) | ids.contains(&graph);
        }
        match codes.size()?.checked_sub(1) {
            None => {
                object = object.wrapping_add(next_objects.varint()?);
                ascending &= (object, graph) > (before[2], before[3]);
            }
            Some(code) => {
                if code / 2 == known.len() {
                    known.push([predicates.varint()?, 0]);
                }
                let entry = known.get_mut(code / 2).ok_or("it names an unknown predicate")?;
                if code % 2 == 1 {
                    subject = subject.wrapping_add(subjects.varint()?);
                }
                entry[1] = unzigzag(entry[1], first_objects.varint()?);
                [predicate, object] = *entry;
                ascending &= (subject > before[0]) | (subject == before[0]) & (predicate > before[1]);
            }
        }
        in_range &= ids.contains(&subject) & ids.contains(&predicate) & ids.contains(&object);
        *quad = [subject, predicate, object, graph];
    }
    match (ascending, in_range) {
        (false, _) => Err("its statements are out of order"),
        (_, false) => Err("it uses an ID that no term has"),
        _ => Bytes::finished(&[predicates, codes, subjects, first_objects, next_objects, graphs]),
    }
}
