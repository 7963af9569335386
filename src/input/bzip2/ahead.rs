//! Guesses where blocks start and has worker threads decode them before they are needed.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, bounded};
use memchr::memmem;

use super::block::{Block, MAX_COMPRESSED, Workspace};
use super::format::BLOCK_MAGIC;
use super::window::Window;

const JOBS_PER_THREAD: usize = 2;
const BYTES_PER_THREAD: usize = 1 << 20;
const SCAN_LEN: usize = 64 << 10;

/// At any bit offset the magic number covers this many whole bytes after its first, which is enough for a guess.
pub(in crate::input) const MAGIC_REACH: usize = 5;

/// The bits of `bytes` at which a block seems to start, ascending.
pub(in crate::input) fn likely_blocks(bytes: &[u8]) -> Vec<u64> {
    let mut found = Vec::new();
    for shift in 0..8 {
        let pattern = (BLOCK_MAGIC << (16 - shift)).to_be_bytes();
        let matches = memmem::find_iter(bytes.get(1..).unwrap_or_default(), &pattern[1..=MAGIC_REACH]);
        found.extend(matches.map(|at| at as u64 * 8 + shift));
    }
    found.sort_unstable();
    found
}

/// Positions count bits from the start of the input.
pub(super) struct Lookahead {
    threads: usize,
    /// The first byte not yet searched for the start of a magic number.
    scanned: u64,
    at_end: bool,
    /// Likely starts that have no job yet, ascending.
    guesses: VecDeque<u64>,
    /// Jobs by start, ascending.
    pending: VecDeque<(u64, Receiver<Block>)>,
    pool: Option<Pool>,
}

impl Lookahead {
    pub(super) fn new(threads: usize) -> Self {
        Self { threads, scanned: 0, at_end: false, guesses: VecDeque::new(), pending: VecDeque::new(), pool: None }
    }

    /// The block that truly starts at `position`, if a worker managed it. A failure is not reported, since it may
    /// only mean that a false magic number cut the job's input short.
    pub(super) fn take<R: Read>(&mut self, window: &mut Window<R>, position: u64) -> io::Result<Option<Block>> {
        if self.threads <= 1 {
            return Ok(None);
        }
        self.guesses.drain(..self.guesses.partition_point(|&start| start < position));
        self.pending.retain(|&(start, _)| start >= position);
        self.scanned = self.scanned.max(position / 8);
        self.submit(window, position)?;
        if self.pending.front().is_none_or(|&(start, _)| start != position) {
            return Ok(None);
        }
        Ok(self.pending.pop_front().and_then(|(_, reply)| reply.recv().ok()))
    }

    fn submit<R: Read>(&mut self, window: &mut Window<R>, position: u64) -> io::Result<()> {
        let horizon = position / 8 + (MAX_COMPRESSED + self.threads * BYTES_PER_THREAD) as u64;
        while self.pending.len() < self.threads * JOBS_PER_THREAD {
            while self.guesses.len() < 2 && !self.at_end && self.scanned < horizon {
                self.scan(window)?;
            }
            let Some(&start) = self.guesses.front() else { break };
            let end = match self.guesses.get(1) {
                Some(next) => next.div_ceil(8),
                // A lone block is not worth starting threads for.
                None if self.at_end && self.pool.is_some() => self.scanned,
                None => break,
            };
            self.guesses.pop_front();
            let bytes = window.get(start / 8, ((end - start / 8) as usize).min(MAX_COMPRESSED))?.to_vec();
            let (reply, receiver) = bounded(1);
            let pool = self.pool.get_or_insert_with(|| Pool::new(self.threads));
            pool.send(Job { bytes, skip: (start % 8) as u32, reply });
            self.pending.push_back((start, receiver));
        }
        Ok(())
    }

    fn scan<R: Read>(&mut self, window: &mut Window<R>) -> io::Result<()> {
        let bytes = window.get(self.scanned, SCAN_LEN + MAGIC_REACH)?;
        self.guesses.extend(likely_blocks(bytes).into_iter().map(|bit| self.scanned * 8 + bit));
        self.at_end = bytes.len() < SCAN_LEN + MAGIC_REACH;
        self.scanned += if self.at_end { bytes.len() } else { SCAN_LEN } as u64;
        Ok(())
    }
}

/// Dropping a job unanswered leaves its block to the reading thread.
struct Job {
    bytes: Vec<u8>,
    skip: u32,
    reply: Sender<Block>,
}

struct Pool {
    jobs: Option<Sender<Job>>,
    workers: Vec<JoinHandle<()>>,
}

impl Pool {
    /// Makes do with the threads that the system grants, even none.
    fn new(threads: usize) -> Self {
        let (jobs, queue) = bounded(threads * JOBS_PER_THREAD);
        let spawn = |_| {
            let queue = queue.clone();
            thread::Builder::new().name("bzip2".into()).spawn(move || work(&queue)).ok()
        };
        Self { jobs: Some(jobs), workers: (0..threads).map_while(spawn).collect() }
    }

    fn send(&self, job: Job) {
        if let Some(jobs) = &self.jobs {
            let _ = jobs.send(job);
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.jobs = None;
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}

fn work(queue: &Receiver<Job>) {
    let mut workspace = Workspace::default();
    for job in queue {
        if let Ok(block) = workspace.decode(&job.bytes, job.skip) {
            // Nobody listens if the guess was wrong.
            let _ = job.reply.send(block);
        }
    }
}
