//! Writing several files at a time. Any thread formats a piece, and one at a time writes to each file.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Mutex;

use super::plan::Share;
use super::rows::{GAP, Rows, Stretch};
use crate::error::{About, Error, Result};
use crate::output::{Create, PIECE_QUADS, PendingFile};
use crate::resources::Observer;
use crate::store::{IdQuad, Resolver, TermTable};
use crate::sys::{Pool, inputs_at_once, lock};
use crate::write::{Compression, Compressor, Document, Style, Used, format_front};

/// With more pieces waiting for a file, a thread waits too.
const MOST_WAITING: usize = 2;

/// Some rows of a batch, of which `text` has those before `rest`.
struct Piece {
    file: usize,
    text: Vec<u8>,
    rest: Range<usize>,
    ends_file: bool,
}

#[derive(Default)]
struct Output<'s> {
    waiting: Mutex<VecDeque<Piece>>,
    progress: Mutex<Progress<'s>>,
}

#[derive(Default)]
enum Progress<'s> {
    /// Before its first piece, and after its last.
    #[default]
    Closed,
    Open(Box<Document<'s, Compressor<PendingFile>>>),
    /// The thread of an earlier piece may come later, and must not give another reason.
    Failed(String),
}

pub(super) struct Files<'f> {
    names: &'f [String],
    create: Create<'f>,
    style: &'f Style,
    used: &'f Used,
    compression: Option<Compression>,
    /// How many are written at a time, and the threads of each one's compressor.
    lanes: usize,
    lane_threads: usize,
    outputs: Vec<Output<'f>>,
}

impl<'f> Files<'f> {
    /// `threads` may write or compress at once.
    pub(super) fn new(
        names: &'f [String],
        create: Create<'f>,
        style: &'f Style,
        used: &'f Used,
        compression: Option<Compression>,
        threads: usize,
    ) -> Self {
        let lanes = threads.min(names.len()).min(inputs_at_once() / 2).max(1);
        let outputs = names.iter().map(|_| Output::default()).collect();
        Self { names, create, style, used, compression, lanes, lane_threads: threads / lanes, outputs }
    }

    /// Returns how many statements it has written.
    pub(super) fn write(
        &self,
        plan: &[Share],
        rows: &Rows<'_>,
        resolver: &mut Resolver<'_>,
        pool: &Pool,
        observer: &dyn Observer,
    ) -> Result<u64> {
        let in_turns = (0..plan.len()).step_by(self.lanes).flat_map(|first| {
            let files = first..plan.len().min(first + self.lanes);
            let mut lanes: VecDeque<_> = files.map(|file| rows.stretches(file, &plan[file].rows)).collect();
            std::iter::from_fn(move || {
                loop {
                    let mut lane = lanes.pop_front()?;
                    if let Some(stretch) = lane.next() {
                        lanes.push_back(lane);
                        return Some(stretch);
                    }
                }
            })
        });
        let mut statements = 0;
        rows.each_batch(in_turns, resolver, pool, &mut |stretches, quads, table| {
            let pieces = self.pieces(stretches);
            let make = |(): &mut (), index: usize| {
                let Piece { file, ref rest, ends_file, .. } = pieces[index];
                let (text, taken) = format_front(self.style, table.resolve(&quads[rest.clone()]))?;
                let count = quads[rest.clone()].iter().filter(|row| row[0] != GAP[0]).count() as u64;
                Ok((Piece { file, text, rest: rest.start + taken..rest.end, ends_file }, count))
            };
            let queue = |(piece, count): (Piece, u64)| {
                let file = piece.file;
                lock(&self.outputs[file].waiting).push_back(piece);
                statements += count;
                observer.advance(count);
                Ok(file)
            };
            pool.pipeline(pieces.len(), make, queue, |(): &mut (), file| self.drain(file, quads, table), Ok)
        })?;
        Ok(statements)
    }

    /// The pieces of a batch, without their text. The files that are open together take turns.
    fn pieces(&self, stretches: &[Stretch]) -> Vec<Piece> {
        let (mut pieces, mut counts, mut end) = (Vec::new(), BTreeMap::<usize, usize>::new(), 0);
        for stretch in stretches {
            let (start, file) = (end, stretch.file);
            end += stretch.len();
            for first in (start..end).step_by(PIECE_QUADS) {
                let (rest, turn) = (first..end.min(first + PIECE_QUADS), counts.entry(file).or_default());
                *turn += 1;
                pieces.push((
                    *turn,
                    Piece { file, text: Vec::new(), ends_file: stretch.ends_file && rest.end == end, rest },
                ));
            }
        }
        pieces.sort_by_key(|(turn, piece)| (piece.file / self.lanes, *turn));
        pieces.into_iter().map(|(_, piece)| piece).collect()
    }

    /// Writes the pieces that wait for a file, unless another thread is doing so.
    fn drain(&self, file: usize, quads: &[IdQuad], table: &TermTable) -> Result<()> {
        let Output { waiting, progress } = &self.outputs[file];
        let next = || lock(waiting).pop_front();
        // Whoever leaves looks once more, for a piece whose own thread has found the file taken.
        while !lock(waiting).is_empty() {
            let mut slot = match progress.try_lock() {
                Ok(slot) => slot,
                Err(_) if lock(waiting).len() <= MOST_WAITING => break,
                Err(_) => lock(progress),
            };
            while let Some(piece) = next() {
                self.append(&mut slot, piece, quads, table)
                    .inspect_err(|error| *slot = Progress::Failed(error.to_string()))?;
            }
        }
        Ok(())
    }

    fn append(&self, progress: &mut Progress<'f>, piece: Piece, quads: &[IdQuad], table: &TermTable) -> Result<()> {
        let Piece { file, text, mut rest, ends_file } = piece;
        let mut document = match std::mem::take(progress) {
            Progress::Closed => self.begin(file)?,
            Progress::Open(document) => document,
            Progress::Failed(message) => return Err(Error::Refused(message)),
        };
        document.add(&text)?;
        while !rest.is_empty() {
            let (text, taken) = format_front(self.style, table.resolve(&quads[rest.clone()]))?;
            document.add(&text)?;
            rest.start += taken;
        }
        if !ends_file {
            *progress = Progress::Open(document);
            return Ok(());
        }
        let name = document.name().to_owned();
        document.finish()?.finish().about(name)?.commit()
    }

    fn begin(&self, file: usize) -> Result<Box<Document<'f, Compressor<PendingFile>>>> {
        let file = (self.create)(&self.names[file])?;
        let name = file.path().display().to_string();
        let compressor = Compressor::new(self.compression, self.lane_threads, file).about(&name)?;
        Ok(Box::new(Document::new(self.style, compressor, name, Some(self.used))))
    }
}
