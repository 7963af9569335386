//! Records that all threads deal into buckets. They stay in memory while there is room, and else go to disk.
//!
//! A thread writes its buffers as one run, with a piece for each bucket. A piece ends with the place
//! of its bucket's piece before, so no index grows with the data.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use rayon::prelude::*;

use super::runtime::Runtime;
use crate::error::{About, Result};
use crate::sys::{Pages, Pool, lock};

/// Where a piece is: its run in memory, from 1, or 0 for the file; its offset; and its length, or 0 if there is none.
type Place = [u64; 3];

#[derive(Clone, Copy, Default)]
pub(super) struct Bucket {
    last: Place,
    pub(super) bytes: u64,
    pub(super) records: u64,
}

#[derive(Default)]
struct Stored {
    buckets: Vec<Bucket>,
    runs: Vec<Arc<OnceLock<Pages<u8>>>>,
    run_bytes: usize,
    file: Option<Arc<File>>,
    file_length: u64,
}

/// For each bucket some bytes, and how many records they are.
#[derive(Default)]
struct Buffers {
    buckets: Vec<(Vec<u8>, u64)>,
    bytes: usize,
}

pub(crate) struct Spool {
    stored: Mutex<Stored>,
    /// Those that no dealer has.
    idle: Mutex<Vec<Buffers>>,
    buckets: usize,
    buffer_bytes: usize,
    temp_dir: PathBuf,
    /// What all spools of the operation have in memory, and may have.
    spooled: Arc<AtomicUsize>,
    allowance: usize,
}

/// One thread's way into a spool.
pub(crate) struct Dealer<'s> {
    spool: &'s Spool,
    buffers: Buffers,
}

/// Writes on from a place in a file that other threads write to as well.
struct WriteAt<'f>(&'f File, u64);

impl Write for WriteAt<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_at(bytes, self.1).inspect(|written| self.1 += *written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Spool {
    pub(crate) fn new(runtime: &Runtime<'_>, buckets: usize) -> Self {
        Self {
            stored: Mutex::new(Stored { buckets: vec![Bucket::default(); buckets], ..Stored::default() }),
            idle: Mutex::default(),
            buckets,
            buffer_bytes: (runtime.thread_share() / 48).min(4 << 20),
            temp_dir: runtime.temp_dir.clone(),
            spooled: runtime.spooled.clone(),
            allowance: runtime.workspace / 4,
        }
    }

    pub(crate) fn buckets(&self) -> usize {
        self.buckets
    }

    /// Of all buckets, as far as they are flushed.
    pub(crate) fn records(&self) -> u64 {
        lock(&self.stored).buckets.iter().map(|bucket| bucket.records).sum()
    }

    pub(super) fn bucket(&self, bucket: usize) -> Bucket {
        lock(&self.stored).buckets[bucket]
    }

    pub(crate) fn dealer(&self) -> Dealer<'_> {
        let new = || Buffers { buckets: vec![Default::default(); self.buckets], bytes: 0 };
        Dealer { spool: self, buffers: lock(&self.idle).pop().unwrap_or_else(new) }
    }

    /// Makes all that was pushed readable. No dealer may be left.
    pub(crate) fn flush(&self, pool: &Pool) -> Result<()> {
        let idle = std::mem::take(&mut *lock(&self.idle));
        pool.install(|| idle.into_par_iter().try_for_each(|mut buffers| self.write(&mut buffers)))
    }

    fn write(&self, buffers: &mut Buffers) -> Result<()> {
        let filled = || buffers.buckets.iter().enumerate().filter(|(_, (_, records))| *records > 0);
        let length: usize = filled().map(|(_, (bytes, _))| bytes.len() + size_of::<Place>()).sum();
        if length == 0 {
            return Ok(());
        }
        let resident = length.next_multiple_of(4 << 10);
        let fits = |spooled: usize| Some(spooled + resident).filter(|spooled| *spooled <= self.allowance);
        let mut stored = lock(&self.stored);
        let (mut run, mut file) = (None, None);
        let mut place = if self.spooled.fetch_update(Relaxed, Relaxed, fits).is_ok() {
            stored.run_bytes += resident;
            stored.runs.push(Arc::clone(run.insert(Arc::default())));
            [stored.runs.len() as u64, 0, 0]
        } else {
            if stored.file.is_none() {
                stored.file = Some(Arc::new(tempfile::tempfile_in(&self.temp_dir).about(self.temp_dir.display())?));
            }
            file = stored.file.clone();
            stored.file_length += length as u64;
            [0, stored.file_length - length as u64, 0]
        };
        let (start, mut pieces) = (place[1], Vec::new());
        for (index, (bytes, records)) in filled() {
            let bucket = &mut stored.buckets[index];
            place = [place[0], place[1] + place[2], (bytes.len() + size_of::<Place>()) as u64];
            pieces.push((bytes, std::mem::replace(&mut bucket.last, place)));
            bucket.bytes += bytes.len() as u64;
            bucket.records += records;
        }
        drop(stored);
        let copy = |out: &mut dyn Write| {
            let piece = |(bytes, before): &(&Vec<u8>, Place)| {
                out.write_all(bytes).and_then(|()| out.write_all(bytemuck::bytes_of(before)))
            };
            pieces.iter().try_for_each(piece).and_then(|()| out.flush()).about(self.temp_dir.display())
        };
        if let Some(run) = run {
            let mut pages = Pages::zeroed(length)?;
            copy(&mut &mut pages[..])?;
            run.get_or_init(|| pages);
        } else if let Some(file) = file {
            copy(&mut BufWriter::with_capacity(length.min(256 << 10), WriteAt(&file, start)))?;
        }
        for (bytes, records) in &mut buffers.buckets {
            bytes.clear();
            // The buckets may take turns in being full.
            bytes.shrink_to(3 * self.buffer_bytes / self.buckets);
            *records = 0;
        }
        buffers.bytes = 0;
        Ok(())
    }

    /// Appends the records of a piece to `out`, and returns the place of the piece before.
    fn read(&self, [run, offset, length]: Place, out: &mut Vec<u8>) -> Result<Place> {
        if let Some(run) = (run as usize).checked_sub(1) {
            let run = lock(&self.stored).runs[run].clone();
            out.extend_from_slice(&run.get().expect("a flushed spool")[offset as usize..][..length as usize]);
        } else {
            let (file, start) = (lock(&self.stored).file.clone().expect("the file of the piece"), out.len());
            out.resize(start + length as usize, 0);
            file.read_exact_at(&mut out[start..], offset).about(self.temp_dir.display())?;
        }
        let end = out.len() - size_of::<Place>();
        let before = bytemuck::pod_read_unaligned(&out[end..]);
        out.truncate(end);
        Ok(before)
    }

    /// All records of a bucket, in no order.
    pub(super) fn whole(&self, bucket: usize) -> Result<Vec<u8>> {
        let Bucket { mut last, bytes, .. } = self.bucket(bucket);
        let mut out = Vec::with_capacity(bytes as usize + size_of::<Place>());
        while last[2] > 0 {
            last = self.read(last, &mut out)?;
        }
        Ok(out)
    }

    /// The same, some records at a time.
    pub(crate) fn pieces(&self, bucket: usize) -> impl Iterator<Item = Result<Vec<u8>>> + Send {
        let mut next = self.bucket(bucket).last;
        std::iter::from_fn(move || {
            let (place, mut out) = (Some(std::mem::take(&mut next)).filter(|place| place[2] > 0)?, Vec::new());
            Some(self.read(place, &mut out).map(|before| next = before).map(|()| out))
        })
    }

    /// Calls `visit` with each of those pieces, on all threads.
    pub(crate) fn each_piece(
        &self,
        bucket: usize,
        pool: &Pool,
        visit: impl Fn(&[u8]) -> Result<()> + Sync,
    ) -> Result<()> {
        pool.install(|| {
            self.pieces(bucket).par_bridge().try_for_each(|piece| pool.cancel.check().and_then(|()| visit(&piece?)))
        })
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        self.spooled.fetch_sub(lock(&self.stored).run_bytes, Relaxed);
    }
}

impl Dealer<'_> {
    pub(super) fn buckets(&self) -> usize {
        self.buffers.buckets.len()
    }

    /// Adds the record that `write` appends.
    #[inline(always)]
    pub(crate) fn push(&mut self, bucket: usize, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        let (bytes, records) = &mut self.buffers.buckets[bucket];
        let before = bytes.len();
        write(bytes);
        *records += 1;
        self.buffers.bytes += bytes.len() - before;
        if self.buffers.bytes >= self.spool.buffer_bytes { self.spool.write(&mut self.buffers) } else { Ok(()) }
    }
}

impl Drop for Dealer<'_> {
    fn drop(&mut self) {
        lock(&self.spool.idle).push(std::mem::take(&mut self.buffers));
    }
}
