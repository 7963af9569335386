//! A block of sorted quads, column by column.
//!
//! Subjects with the same predicates tend to have neighbouring objects, so an object is stated as
//! a step from the object that the same predicate had for the subject before.

use std::ops::Range;

use ahash::AHashMap;

use super::bytes::{Bytes, Decoded, Tuning, Varints, unzigzag, zigzag};

/// Larger blocks compress a little better; smaller ones make a look-up read less.
pub(crate) const BLOCK_QUADS: usize = 32 << 10;

/// Subject, predicate, object and graph.
pub(crate) type IdQuad = [u64; 4];

pub(super) const TUNINGS: [Tuning; 6] =
    [Tuning::STEPS, Tuning::BYTES, Tuning::BYTES, Tuning::STEPS, Tuning::STEPS, Tuning::BYTES];
/// So many predicates are found without the map.
const RECENT: usize = 1024;

#[derive(Default)]
pub(super) struct Encoder {
    buffers: [Vec<u8>; 6],
    numbers: AHashMap<u64, usize>,
    /// By the predicate's number: its first object under the last subject that had it.
    first_objects: Vec<u64>,
}

impl Encoder {
    /// Returns the streams. No subject or predicate may be 0.
    pub(super) fn encode(&mut self, quads: &[IdQuad], has_graphs: bool) -> [&[u8]; 6] {
        self.numbers.clear();
        self.first_objects.clear();
        let [mut predicates, mut codes, mut subjects, mut first_objects, mut next_objects, mut graphs] =
            self.buffers.each_mut().map(|buffer| Varints::new(buffer, quads.len()));
        let (mut before, mut recent) = ([0; 4], [(0, 0); RECENT]);
        for quad in quads {
            let [subject, predicate, object, graph] = *quad;
            if (subject, predicate) == (before[0], before[1]) {
                codes.push_small(0);
                next_objects.push(object - before[2]);
            } else {
                let known = &mut recent[(predicate.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 54) as usize % RECENT];
                if known.0 != predicate {
                    let number = self.numbers.entry(predicate).or_insert_with(|| {
                        predicates.push(predicate);
                        self.first_objects.push(0);
                        self.first_objects.len() - 1
                    });
                    *known = (predicate, *number);
                }
                let (number, is_new) = (known.1, subject != before[0]);
                codes.push_small(1 + 2 * number as u64 + u64::from(is_new));
                // A step of 0 is one byte, which is taken back.
                subjects.push_small(subject - before[0]);
                subjects.length -= usize::from(!is_new);
                first_objects.push(zigzag(std::mem::replace(&mut self.first_objects[number], object), object));
            }
            if has_graphs {
                graphs.push_small(zigzag(before[3], graph));
            }
            before = *quad;
        }
        let lengths = [predicates, codes, subjects, first_objects, next_objects, graphs].map(|stream| stream.length);
        std::array::from_fn(|stream| &self.buffers[stream][..lengths[stream]])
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
