//! The last column of a block's sorted rotations, stored as runs of equal bytes.
//!
//! Each row links to the row of the byte before it in the text, and all rows of a run link the same distance away.
//! Repetitive text such as RDF has few runs, so the links fit the second-level cache where one per row would not.

use super::format::{Fault, MAX_LEN};

const GROUP: usize = u32::BITS as usize;

/// Finds the run of each of [`GROUP`] rows.
#[derive(Clone, Copy, Default)]
struct Group {
    /// A bit for each row that starts a run, the first row lowest.
    starts: u32,
    /// Runs that start in earlier groups.
    earlier: u32,
}

/// The buffers grow on demand, which keeps small files cheap.
pub(super) struct Column {
    groups: Vec<Group>,
    /// `signed distance << 8 | byte`. Until [`Column::link`], distances leave out the rows of smaller bytes.
    runs: Vec<u32>,
    run_count: usize,
    len: usize,
    totals: [u32; 256],
}

impl Default for Column {
    fn default() -> Self {
        Self { groups: Vec::new(), runs: Vec::new(), run_count: 0, len: 0, totals: [0; 256] }
    }
}

impl Column {
    pub(super) fn clear(&mut self) {
        self.groups.fill(Group::default());
        (self.run_count, self.len, self.totals) = (0, 0, [0; 256]);
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Appends `count` rows, at least one. Unless `changed`, `byte` must be that of the last row, if there is one.
    #[inline(always)]
    pub(super) fn push(&mut self, byte: u8, count: usize, changed: bool) -> Result<(), Fault> {
        let (len, run_count) = (self.len, self.run_count);
        if len + count > self.runs.len() {
            self.grow(len + count)?;
        }
        let starts_run = changed | (len == 0);
        let total = &mut self.totals[usize::from(byte)];
        self.runs[run_count] = total.wrapping_sub(len as u32) << 8 | u32::from(byte);
        self.groups[len / GROUP].starts |= u32::from(starts_run) << (len % GROUP);
        *total += count as u32;
        (self.len, self.run_count) = (len + count, run_count + usize::from(starts_run));
        Ok(())
    }

    #[cold]
    fn grow(&mut self, len: usize) -> Result<(), Fault> {
        if len > MAX_LEN {
            return Err(Fault::Corrupt("a block is too long"));
        }
        let room = (len * 2).min(MAX_LEN);
        self.runs.reserve_exact(room - self.runs.len());
        self.runs.resize(room, 0);
        self.groups.resize(room.div_ceil(GROUP), Group::default());
        Ok(())
    }

    /// Completes the links; to be called once, after the last row.
    pub(super) fn link(&mut self) -> Links<'_> {
        let mut smaller = [0; 256];
        for byte in 1..256 {
            smaller[byte] = smaller[byte - 1] + self.totals[byte - 1];
        }
        for run in &mut self.runs[..self.run_count] {
            *run = run.wrapping_add(smaller[usize::from(*run as u8)] << 8);
        }
        let mut earlier = 0;
        for group in &mut self.groups[..self.len.div_ceil(GROUP)] {
            group.earlier = earlier;
            earlier += group.starts.count_ones();
        }
        Links { groups: &self.groups, runs: &self.runs, len: self.len }
    }
}

/// A permutation of the rows, whatever the input was.
#[derive(Clone, Copy)]
pub(super) struct Links<'a> {
    groups: &'a [Group],
    runs: &'a [u32],
    pub(super) len: usize,
}

impl Links<'_> {
    /// The run that holds `row`.
    #[inline(always)]
    pub(super) fn run(&self, row: usize) -> usize {
        let group = self.groups[row / GROUP];
        (group.earlier + (group.starts << (GROUP - 1 - row % GROUP)).count_ones()) as usize - 1
    }

    /// The byte of `row`, which is in `run`, and the row that it links to.
    #[inline(always)]
    pub(super) fn follow(&self, row: usize, run: usize) -> (u8, usize) {
        let entry = self.runs[run];
        (entry as u8, row.wrapping_add_signed((entry as i32 >> 8) as isize))
    }
}
