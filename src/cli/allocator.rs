//! Keeping freed memory out of the resident size.

/// glibc learns to keep blocks as large as any that was freed, in the arena of each thread. Every
/// thread that has once run a decoder would so hold on to a window. This fixes the limit.
pub(crate) fn return_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const LARGE: i32 = 3 << 20;
        // SAFETY: the calls only set parameters, under the lock of the allocator.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * LARGE);
        }
    }
}
