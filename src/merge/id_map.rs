//! The map from a store's IDs to those of a merged dictionary.
//!
//! It ascends, so each 64 entries are a base and a few bits an entry: about one byte a term.
//! If even that exceeds the budget, segments of it wait in a temporary file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

const CHUNK: usize = 64;
/// The entries of a segment, the unit that goes to disk. Tests need many segments from few terms.
const SEGMENT: usize = if cfg!(test) { 4 * CHUNK } else { 1024 * CHUNK };
const HEAD_WORDS: usize = 2 * SEGMENT / CHUNK;

#[derive(Default)]
struct Segment {
    /// For each chunk its base, and where its bits start above their width; then the bits.
    /// Empty while the segment is only on disk.
    words: Vec<u64>,
    length: usize,
    on_disk: Option<u64>,
}

pub(crate) struct IdMap {
    first_id: u64,
    segments: Vec<Segment>,
    open: Vec<u64>,
    resident: usize,
    /// The IDs from the first of these on count up from the second.
    tail: [u64; 2],
}

impl IdMap {
    pub(super) fn new(first_id: u64) -> Self {
        Self { first_id, segments: Vec::new(), open: Vec::new(), resident: 0, tail: [u64::MAX, 0] }
    }

    /// Adds the new IDs of the next terms, each as a distance from `base`.
    pub(super) fn extend(&mut self, base: u64, mut distances: &[u32]) {
        while !distances.is_empty() {
            let fitting =
                distances.split_off(..distances.len().min(SEGMENT - self.open.len())).expect("it has so many");
            self.open.extend(fitting.iter().map(|distance| base + u64::from(*distance)));
            if self.open.len() == SEGMENT {
                self.seal();
            }
        }
    }

    fn seal(&mut self) {
        let mut words = vec![0; HEAD_WORDS];
        for (number, ids) in self.open.chunks(CHUNK).enumerate() {
            // What an ID is ahead of consecutive numbering. It never falls.
            let lead = |index: usize| ids[index] - ids[0] - index as u64;
            let (width, start) = ((u64::BITS - lead(ids.len() - 1).leading_zeros()) as usize, words.len());
            (words[2 * number], words[2 * number + 1]) = (ids[0], (start << 8 | width) as u64);
            words.resize(start + width + 2, 0);
            for index in (0..ids.len()).filter(|_| width > 0) {
                let (word, bits) = (start + index * width / 64, u128::from(lead(index)) << (index * width % 64));
                words[word] |= bits as u64;
                words[word + 1] |= (bits >> 64) as u64;
            }
            words.truncate(start + width);
        }
        // A look-up reads two words.
        words.extend([0, 0]);
        words.shrink_to_fit();
        self.resident += size_of_val(&*words);
        self.segments.push(Segment { length: words.len(), words, on_disk: None });
        self.open.clear();
    }

    /// The terms that were not added get the IDs from `next_id` on. Returns the first of those terms.
    pub(super) fn count_on(&mut self, next_id: u64) -> u64 {
        self.tail = [self.first_id + (self.segments.len() * SEGMENT + self.open.len()) as u64, next_id];
        self.tail[0]
    }

    pub(super) fn finish(&mut self) {
        if !self.open.is_empty() {
            self.seal();
        }
        self.open = Vec::new();
    }

    /// The new ID of a term whose segment is in memory. The default graph stays 0.
    #[inline(always)]
    pub(crate) fn get(&self, id: u64) -> u64 {
        if id == 0 {
            return 0;
        }
        if let Some(beyond) = id.checked_sub(self.tail[0]) {
            return self.tail[1] + beyond;
        }
        let index = id - self.first_id;
        let (words, index) =
            (&self.segments[(index / SEGMENT as u64) as usize].words, (index % SEGMENT as u64) as usize);
        let (head, index) = (&words[index / CHUNK * 2..][..2], index % CHUNK);
        let (start, width) = (head[1] as usize >> 8, head[1] as usize & 0xFF);
        let pair = &words[start + index * width / 64..][..2];
        let bits = (u128::from(pair[1]) << 64 | u128::from(pair[0])) >> (index * width % 64);
        head[0] + index as u64 + (bits & ((1 << width) - 1)) as u64
    }

    pub(super) fn resident_bytes(&self) -> usize {
        self.resident
    }

    /// Moves the finished segments to the end of `file`.
    pub(super) fn unload(&mut self, file: &File) -> io::Result<()> {
        let mut end = file.metadata()?.len();
        for segment in self.segments.iter_mut().filter(|segment| !segment.words.is_empty()) {
            let words = std::mem::take(&mut segment.words);
            if segment.on_disk.is_none() {
                file.write_all_at(bytemuck::cast_slice(&words), end)?;
                segment.on_disk = Some(end);
                end += size_of_val(&*words) as u64;
            }
        }
        self.resident = 0;
        Ok(())
    }

    /// Cuts the map into stretches of segments that each fit `budget`.
    pub(super) fn windows(&self, budget: usize) -> Vec<Range<usize>> {
        let (mut windows, mut bytes) = (Vec::<Range<usize>>::new(), 0);
        for (index, segment) in self.segments.iter().enumerate() {
            bytes += 8 * segment.length;
            match windows.last_mut() {
                Some(window) if bytes <= budget => window.end += 1,
                _ => {
                    windows.push(index..index + 1);
                    bytes = 8 * segment.length;
                }
            }
        }
        windows
    }

    /// Makes `window` the part that is in memory, and returns the IDs that it maps.
    pub(super) fn load(&mut self, window: Range<usize>, file: &File) -> io::Result<Range<u64>> {
        if self.segments[window.clone()].iter().any(|segment| segment.words.is_empty()) {
            self.unload(file)?;
            for segment in &mut self.segments[window.clone()] {
                segment.words = vec![0; segment.length];
                file.read_exact_at(
                    bytemuck::cast_slice_mut(&mut segment.words),
                    segment.on_disk.expect("just unloaded"),
                )?;
                self.resident += 8 * segment.length;
            }
        }
        let id_at = |segment: usize| self.first_id + segment as u64 * SEGMENT as u64;
        Ok(id_at(window.start)..id_at(window.end))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_of_every_width_come_back() {
        let mut random = fastrand::Rng::with_seed(12);
        for bits in 0..52 {
            let ids: Vec<u64> =
                (0..1000).scan(0, |id, _| Some(std::mem::replace(id, *id + random.u64(1..=1 << bits)) + 1)).collect();
            let first = u64::from(u32::MAX) - 500;
            let mut map = IdMap::new(first);
            ids.iter().for_each(|id| map.extend(*id, &[0]));
            map.finish();
            assert_eq!((first..first + 1000).map(|id| map.get(id)).collect::<Vec<_>>(), ids);
        }
    }
}
