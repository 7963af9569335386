//! Large arrays taken straight from the kernel: on huge pages, resident only where touched, and
//! given back the moment they are dropped, which an allocator does not promise.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU32, AtomicU64};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use crate::error::{Ending, Error, Result};

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// Reserves `bytes` of zeroed address space.
pub(crate) fn reserve(bytes: usize) -> Result<MmapMut> {
    // The kernel aligns a mapping for huge pages if its length is a multiple of their size.
    let huge = bytes >= HUGE_PAGE;
    let length = if huge { bytes.checked_next_multiple_of(HUGE_PAGE).unwrap_or(bytes) } else { bytes.max(1) };
    let map =
        MmapOptions::new().len(length).no_reserve_swap().map_anon().map_err(|error| {
            Error::refused(format!("cannot get {bytes} bytes of memory ({error})"), Ending::NO_MEMORY)
        })?;
    #[cfg(target_os = "linux")]
    if huge {
        // Only a hint: without it the same work takes more page faults. A last part is not worth a whole huge page.
        let _ = map.advise_range(memmap2::Advice::HugePage, 0, bytes - bytes % HUGE_PAGE);
    }
    Ok(map)
}

/// Has the allocator give back what it has kept of freed blocks, which the next step may have no use for.
pub(crate) fn return_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call takes the allocator's locks, and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// A zeroed array.
pub(crate) struct Pages<T> {
    map: MmapMut,
    len: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub(crate) fn zeroed(len: usize) -> Result<Self> {
        Ok(Self { map: reserve(len.saturating_mul(size_of::<T>()))?, len, element: PhantomData })
    }

    /// Makes the pages of a new array resident. One that is read before it is written would else fault twice, and interrupt the other cores.
    pub(crate) fn touch(&mut self) {
        self.map[..self.len * size_of::<T>()].iter_mut().step_by(4 << 10).for_each(|byte| *byte = 0);
    }

    /// The same pages as an array of another type, with whatever they held, if they have room
    /// for it. Touching a page for the second time costs no fault.
    pub(crate) fn recycle<U: Pod>(self, len: usize) -> Result<Pages<U>> {
        if self.map.len() / size_of::<U>() < len {
            drop(self);
            return Pages::zeroed(len);
        }
        Ok(Pages { map: self.map, len, element: PhantomData })
    }
}

impl Pages<u32> {
    /// The array for several threads to write to.
    pub(crate) fn as_atomics(&mut self) -> &[AtomicU32] {
        // SAFETY: `AtomicU32` has the layout of `u32`, and `&mut self` excludes plain accesses.
        unsafe { std::slice::from_raw_parts(self.map.as_mut_ptr().cast(), self.len) }
    }
}

impl Pages<u64> {
    /// The array for several threads to write to.
    pub(crate) fn as_atomics(&mut self) -> &[AtomicU64] {
        // SAFETY: `AtomicU64` has the size of `u64`, the mapping is page-aligned, and `&mut self` excludes plain accesses.
        unsafe { std::slice::from_raw_parts(self.map.as_mut_ptr().cast(), self.len) }
    }
}

impl From<MmapMut> for Pages<u8> {
    fn from(map: MmapMut) -> Self {
        Self { len: map.len(), map, element: PhantomData }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the mapping is page-aligned and holds `len` elements, and any bytes are a `Pod`.
        unsafe { std::slice::from_raw_parts(self.map.as_ptr().cast(), self.len) }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` excludes every other reference.
        unsafe { std::slice::from_raw_parts_mut(self.map.as_mut_ptr().cast(), self.len) }
    }
}

/// Asks for the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
