//! The inverse Burrows-Wheeler transform.
//!
//! Each row leads to the row of the byte before it, and every such step waits for memory. So the chain is cut
//! at every [`STRIDE`]th row, [`LANES`] pieces are followed in turn to make their waits overlap, and the pieces are
//! joined afterwards. The links form a permutation whatever the input, so every piece ends and no row is seen twice.

use super::column::Links;
use super::format::MAX_LEN;

const LANES: usize = 16;
const STRIDE: usize = 256;
const LANE_LEN: usize = MAX_LEN / LANES;

/// A stretch of text in the scratch buffer.
#[derive(Clone, Copy, Default)]
struct Piece {
    start: usize,
    end: usize,
    /// The piece that comes before this one in the text.
    before: usize,
}

#[derive(Default)]
pub(super) struct Inverter {
    /// One region for each lane, then one for the pieces finished singly. Each is filled from its end.
    scratch: Vec<u8>,
    /// Piece `i` starts from the cut in stride `i`. The remainders of unfinished pieces follow.
    pieces: Vec<Piece>,
}

/// The rows as a linked list.
#[derive(Clone, Copy)]
struct Chain<'a> {
    links: Links<'a>,
    /// Where in each stride the cut is, chosen so that the origin is one.
    phase: usize,
}

impl Chain<'_> {
    #[inline(always)]
    fn is_cut(&self, row: usize) -> bool {
        row % STRIDE == self.phase
    }
}

impl Inverter {
    /// Restores the text whose unrotated form is in row `origin`.
    pub(super) fn invert(&mut self, links: Links, origin: usize) -> Vec<u8> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("popcnt") && is_x86_feature_detected!("bmi2") {
            // SAFETY: the processor has both features that the function is compiled for.
            return unsafe { self.invert_with_popcnt(links, origin) };
        }
        self.invert_inline(links, origin)
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "popcnt,bmi2")]
    fn invert_with_popcnt(&mut self, links: Links, origin: usize) -> Vec<u8> {
        self.invert_inline(links, origin)
    }

    #[inline(always)]
    fn invert_inline(&mut self, links: Links, origin: usize) -> Vec<u8> {
        let chain = Chain { links, phase: origin % STRIDE };
        let cuts = (links.len - chain.phase).div_ceil(STRIDE);
        self.pieces.clear();
        self.pieces.resize(cuts, Piece::default());

        let (lane_room, unfinished) = if cuts < 4 * LANES {
            (0, (0..cuts).map(|piece| (piece, piece * STRIDE + chain.phase)).collect())
        } else {
            self.make_room(MAX_LEN);
            (MAX_LEN, self.follow_together(chain))
        };
        let mut at = lane_room + links.len;
        self.make_room(at);
        for (piece, mut row) in unfinished {
            let end = at;
            loop {
                at -= 1;
                (self.scratch[at], row) = links.follow(row, links.run(row));
                if chain.is_cut(row) {
                    break;
                }
            }
            self.pieces[piece] = Piece { start: at, end, before: row / STRIDE };
        }
        self.join(origin / STRIDE, links.len)
    }

    fn make_room(&mut self, len: usize) {
        if self.scratch.len() < len {
            self.scratch.reserve_exact(len - self.scratch.len());
            self.scratch.resize(len, 0);
        }
    }

    /// Follows pieces until there are too few to fill the lanes. Returns the rest, each with the row it starts from.
    #[inline(always)]
    fn follow_together(&mut self, chain: Chain) -> Vec<(usize, usize)> {
        let scratch = &mut self.scratch[..MAX_LEN];
        let cuts = self.pieces.len();
        let mut owners: [usize; LANES] = std::array::from_fn(|lane| lane);
        let mut rows = owners.map(|piece| piece * STRIDE + chain.phase);
        let mut runs = [0; LANES];
        let mut ends = [LANE_LEN; LANES];
        let mut next = LANES;
        let mut at = LANE_LEN;
        // Every lane may want a new piece in the same round.
        while next + LANES <= cuts && (1..=LANE_LEN).contains(&at) {
            at -= 1;
            // Two loops, so that no load has to wait for the one just before it.
            for lane in 0..LANES {
                runs[lane] = chain.links.run(rows[lane]);
            }
            for lane in 0..LANES {
                let (byte, mut row) = chain.links.follow(rows[lane], runs[lane]);
                let base = lane * LANE_LEN;
                scratch[base + at] = byte;
                if chain.is_cut(row) {
                    self.pieces[owners[lane]] =
                        Piece { start: base + at, end: base + ends[lane], before: row / STRIDE };
                    (owners[lane], ends[lane]) = (next, at);
                    row = next * STRIDE + chain.phase;
                    next += 1;
                }
                rows[lane] = row;
            }
        }
        let mut unfinished: Vec<_> = (next..cuts).map(|piece| (piece, piece * STRIDE + chain.phase)).collect();
        for lane in 0..LANES {
            let (base, before) = (lane * LANE_LEN, self.pieces.len());
            self.pieces[owners[lane]] = Piece { start: base + at, end: base + ends[lane], before };
            self.pieces.push(Piece::default());
            unfinished.push((before, rows[lane]));
        }
        unfinished
    }

    fn join(&self, last: usize, len: usize) -> Vec<u8> {
        let mut text = vec![0; len];
        let (mut index, mut at) = (last, len);
        loop {
            let Piece { start, end, before } = self.pieces[index];
            text[at - (end - start)..at].copy_from_slice(&self.scratch[start..end]);
            at -= end - start;
            index = before;
            if index == last {
                break;
            }
        }
        // The cycle through the origin is shorter than the block when the text is periodic, and is then one period.
        text.drain(..at);
        while text.len() < len {
            text.extend_from_within(..text.len().min(len - text.len()));
        }
        text
    }
}
