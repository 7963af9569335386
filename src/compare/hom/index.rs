//! Sorted facts, in memory or in a temporary file of which some pages are cached.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;

use crate::error::{About, Result};
use crate::merge::{QuadSorter, Runtime};
use crate::store::IdQuad;
use crate::sys::{Pages, lock};

/// The facts of a page. Tests need many pages from few facts.
const PAGE: usize = if cfg!(test) { 2 } else { 64 };

pub(super) enum Index {
    Held(Pages<IdQuad>, usize),
    Paged(Paged),
}

pub(super) struct Paged {
    file: File,
    name: String,
    len: usize,
    /// The first fact of every so many pages.
    fences: Vec<IdQuad>,
    stride: usize,
    /// Each page has one slot that it may be in, after its number.
    slots: Vec<Mutex<(usize, Vec<IdQuad>)>>,
}

impl Index {
    /// Of the at most `count` facts of `sorter`, in about `budget` bytes.
    pub(super) fn new(sorter: QuadSorter<'_>, count: usize, budget: usize, runtime: &Runtime<'_>) -> Result<Self> {
        let mut len = 0;
        if count * size_of::<IdQuad>() <= budget {
            let mut held = Pages::zeroed(count)?;
            sorter.finish(|facts| {
                held[len..][..facts.len()].copy_from_slice(facts);
                len += facts.len();
                Ok(())
            })?;
            return Ok(Self::Held(held, len));
        }
        let (file, name) = (runtime.temp_file()?, runtime.temp_dir.display().to_string());
        let stride = count.div_ceil(PAGE).div_ceil((budget / 4 / size_of::<IdQuad>()).max(2));
        let (mut out, mut fences) = (BufWriter::new(&file), Vec::new());
        sorter.finish(|facts| {
            fences.extend(facts.iter().skip(len.next_multiple_of(stride * PAGE) - len).step_by(stride * PAGE));
            len += facts.len();
            out.write_all(bytemuck::cast_slice(facts)).about(&name)
        })?;
        out.flush().about(&name)?;
        drop(out);
        let slots = (0..=budget / 3 * 2 / (PAGE * size_of::<IdQuad>())).map(|_| Mutex::new((usize::MAX, Vec::new())));
        Ok(Self::Paged(Paged { file, name, len, fences, stride, slots: slots.collect() }))
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Held(_, len) | Self::Paged(Paged { len, .. }) => *len,
        }
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> Result<IdQuad> {
        match self {
            Self::Held(facts, _) => Ok(facts[index]),
            Self::Paged(paged) => paged.with_page(index / PAGE, |facts| facts[index % PAGE]),
        }
    }

    /// Where the facts from `low` to `high` are.
    pub(super) fn between(&self, low: &IdQuad, high: &IdQuad) -> Result<Range<usize>> {
        let facts = match self {
            Self::Held(facts, len) => &facts[..*len],
            Self::Paged(paged) => return Ok(paged.count(|fact| fact < low)?..paged.count(|fact| fact <= high)?),
        };
        let start = facts.partition_point(|fact| fact < low);
        // Most stretches are short, so gallop to the end.
        let reach = std::iter::successors(Some(1), |reach| Some(reach * 4))
            .find(|reach| facts.get(start + reach).is_none_or(|fact| fact > high));
        let near = &facts[start..facts.len().min(start + reach.unwrap_or(0))];
        Ok(start..start + near.partition_point(|fact| fact <= high))
    }
}

impl Paged {
    fn with_page<T>(&self, page: usize, read: impl FnOnce(&[IdQuad]) -> T) -> Result<T> {
        let (number, facts) = &mut *lock(&self.slots[page % self.slots.len()]);
        if *number != page {
            *number = usize::MAX;
            facts.resize(PAGE.min(self.len - page * PAGE), [0; 4]);
            let offset = (page * PAGE * size_of::<IdQuad>()) as u64;
            self.file.read_exact_at(bytemuck::cast_slice_mut(facts), offset).about(&self.name)?;
            *number = page;
        }
        Ok(read(facts))
    }

    /// How many facts are `before` the others.
    fn count(&self, before: impl Fn(&IdQuad) -> bool) -> Result<usize> {
        let Some(fence) = self.fences.partition_point(&before).checked_sub(1) else { return Ok(0) };
        // Page `low` starts before, and page `high` does not.
        let (mut low, mut high) = (fence * self.stride, self.len.div_ceil(PAGE).min((fence + 1) * self.stride));
        while high - low > 1 {
            let middle = low.midpoint(high);
            if self.with_page(middle, |facts| before(&facts[0]))? { low = middle } else { high = middle }
        }
        self.with_page(low, |facts| low * PAGE + facts.partition_point(before))
    }
}
