//! An array of numbers.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::error::{About, Result};
use crate::merge::Runtime;
use crate::sys::lock;

/// Tests need many pages from few numbers.
const PAGE_WORDS: usize = if cfg!(test) { 2 } else { 512 };

struct Page {
    number: u64,
    is_changed: bool,
    words: [u64; PAGE_WORDS],
}

struct OnDisk {
    file: File,
    dir: PathBuf,
    /// Each page has one place here.
    cache: Vec<Mutex<Page>>,
}

enum Words {
    InMemory(Vec<AtomicU64>),
    OnDisk(OnDisk),
}

/// All are 0 at first.
pub(crate) struct Table(Words);

impl OnDisk {
    #[inline(never)]
    fn with<T>(&self, index: u64, act: impl FnOnce(&AtomicU64) -> T) -> Result<T> {
        let (number, place) = (index / PAGE_WORDS as u64, index as usize % PAGE_WORDS);
        let offset = |number: u64| number * 8 * PAGE_WORDS as u64;
        let page = &mut *lock(&self.cache[(number % self.cache.len() as u64) as usize]);
        if page.number != number {
            if page.is_changed {
                self.file
                    .write_all_at(bytemuck::cast_slice(&page.words), offset(page.number))
                    .about(self.dir.display())?;
            }
            (page.number, page.is_changed) = (u64::MAX, false);
            self.file
                .read_exact_at(bytemuck::cast_slice_mut(&mut page.words), offset(number))
                .about(self.dir.display())?;
            page.number = number;
        }
        let word = AtomicU64::new(page.words[place]);
        let (outcome, word) = (act(&word), word.into_inner());
        page.is_changed |= std::mem::replace(&mut page.words[place], word) != word;
        Ok(outcome)
    }
}

impl Table {
    /// It takes at most about `budget` bytes of memory.
    pub(crate) fn new(length: u64, budget: usize, runtime: &Runtime<'_>) -> Result<Self> {
        if length <= budget as u64 / 8 {
            return Ok(Self(Words::InMemory(bytemuck::zeroed_vec(length as usize))));
        }
        let (file, dir) = (runtime.temp_file()?, runtime.temp_dir.clone());
        file.set_len(8 * length.next_multiple_of(PAGE_WORDS as u64)).about(dir.display())?;
        let page = |number| Mutex::new(Page { number: number as u64, is_changed: false, words: [0; PAGE_WORDS] });
        let cache = (0..(budget / size_of::<Page>()).max(1)).map(page).collect();
        Ok(Self(Words::OnDisk(OnDisk { file, dir, cache })))
    }

    #[inline(always)]
    pub(crate) fn with<T>(&self, index: u64, act: impl FnOnce(&AtomicU64) -> T) -> Result<T> {
        match &self.0 {
            Words::InMemory(words) => Ok(act(&words[index as usize])),
            Words::OnDisk(disk) => disk.with(index, act),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, index: u64) -> Result<u64> {
        self.with(index, |word| word.load(Relaxed))
    }

    #[inline(always)]
    pub(crate) fn set(&self, index: u64, value: u64) -> Result<()> {
        self.with(index, |word| word.store(value, Relaxed))
    }
}
