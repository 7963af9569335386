//! Dealing granules to files.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::store::Store;

/// Their numbers have five digits.
pub(super) const MOST_FILES: u64 = 100_000;
/// The files are about as even as one part in so many.
const GRANULES_PER_FILE: u64 = 128;
/// With very many files they get fewer, to save memory.
const MANY_GRANULES: u64 = 1 << 17;

#[derive(Debug, Clone, Copy)]
pub(super) enum Goal {
    Files(u64),
    Size(u64),
}

/// Rows that go to one file.
pub(super) struct Granule {
    pub(super) rows: Range<u64>,
    pub(super) bytes: u64,
    pub(super) is_ground: bool,
}

/// What one file gets.
#[derive(Clone, Default)]
pub(super) struct Share {
    pub(super) rows: Vec<Range<u64>>,
    pub(super) bytes: u64,
    granules: usize,
}

fn too_many_files() -> Error {
    Error::Refused(format!("that would be more than {MOST_FILES} files; give a larger --size"))
}

impl Goal {
    pub(super) fn granule_bytes(self, store: &Store) -> u64 {
        /// Less than most statements take.
        const STATEMENT_BYTES: u64 = 60;
        let terms: u64 = store.term_blocks.iter().map(|block| block.text_length as u64).sum();
        let total = terms.max(STATEMENT_BYTES * store.totals.quads);
        let file = match self {
            Self::Files(count) => total / count,
            Self::Size(bytes) => bytes,
        };
        (file / GRANULES_PER_FILE).max((total / MANY_GRANULES).min(file / 8))
    }

    /// Fails if so many bytes in so many granules are sure to need too many files.
    pub(super) fn check(self, bytes: u64, granules: usize) -> Result<()> {
        match self {
            Self::Size(most) if granules as u64 > MOST_FILES && bytes / MOST_FILES > most => Err(too_many_files()),
            _ => Ok(()),
        }
    }
}

impl Share {
    fn take(&mut self, granule: &Granule) {
        match self.rows.last_mut() {
            Some(last) if last.end == granule.rows.start => last.end = granule.rows.end,
            _ => self.rows.push(granule.rows.clone()),
        }
        self.bytes += granule.bytes;
        self.granules += 1;
    }
}

/// Components and large granules go one by one to the file that has least, the largest first. The
/// other ground ones then fill all files to one level, in their order, so that each block is read about once.
fn deal(granules: &[Granule], count: usize) -> Vec<Share> {
    let small = granules.iter().map(|granule| granule.bytes).sum::<u64>() / count as u64 / 16;
    let (filler, mut others): (Vec<_>, Vec<_>) =
        granules.iter().partition(|granule| granule.is_ground && granule.bytes <= small);
    others.sort_by_key(|granule| Reverse(granule.bytes));
    let mut shares = vec![Share::default(); count];
    let mut least: BinaryHeap<_> = (0..count).map(|file| Reverse((0, file))).collect();
    for granule in others {
        let Reverse((bytes, file)) = &mut *least.peek_mut().expect("one file at least");
        shares[*file].take(granule);
        *bytes = shares[*file].bytes;
    }
    let (mut volume, mut below) = (filler.iter().map(|granule| granule.bytes).sum::<u64>(), 0);
    while let Some(Reverse((bytes, _))) = least.pop().filter(|Reverse((bytes, _))| bytes * below <= volume) {
        (volume, below) = (volume + bytes, below + 1);
    }
    let (level, mut filler, mut wanted, mut given) = (volume.div_ceil(below), filler.into_iter().peekable(), 0, 0);
    for share in &mut shares {
        wanted += level.saturating_sub(share.bytes);
        while let Some(granule) = filler.next_if(|granule| given + granule.bytes / 2 < wanted) {
            share.take(granule);
            given += granule.bytes;
        }
        share.rows.sort_unstable_by_key(|rows| rows.start);
    }
    assert!(filler.next().is_none(), "the level has room for all");
    shares.retain(|share| share.granules > 0);
    shares
}

/// The share of each file, whose header and footer take `frame` bytes.
pub(super) fn plan(granules: Vec<Granule>, goal: Goal, frame: u64) -> Result<Vec<Share>> {
    let mut shares = match goal {
        Goal::Files(count) => deal(&granules, count as usize),
        Goal::Size(most) => {
            let room = most.saturating_sub(frame).max(1);
            let mut count = granules.iter().map(|granule| granule.bytes.min(room)).sum::<u64>().div_ceil(room).max(1);
            loop {
                let shares = deal(&granules, count as usize);
                if shares.len() as u64 > MOST_FILES {
                    return Err(too_many_files());
                }
                if shares.iter().all(|share| share.bytes <= room || share.granules == 1) {
                    break shares;
                }
                count += count / 64 + 1;
            }
        }
    };
    if shares.is_empty() {
        // An empty store has one row, which is a gap.
        shares.push(Share { rows: std::iter::once(0..1).collect(), ..Share::default() });
    }
    Ok(shares)
}
