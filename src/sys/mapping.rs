//! Input files mapped into memory, guarded against shrinking.
//!
//! Touching a page beyond the end of a file that shrank raises SIGBUS. The handler here puts
//! zeros in the place of the lost pages and notes it, so that the reader ends with an error.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::ops::{Deref, Range};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use memmap2::{Advice, Mmap, UncheckedAdvice};

/// A multiple of the page size on every supported system.
const PAGE_MULTIPLE: usize = 64 << 10;

/// What Linux maps at one fault, by default.
const FAULT_AROUND: usize = 64 << 10;

/// What the signal handler knows of one mapping.
struct Guard {
    taken: AtomicBool,
    start: AtomicUsize,
    end: AtomicUsize,
    tripped: AtomicBool,
}

static GUARDS: [Guard; 1024] = [const {
    Guard {
        taken: AtomicBool::new(false),
        start: AtomicUsize::new(0),
        end: AtomicUsize::new(0),
        tripped: AtomicBool::new(false),
    }
}; 1024];
static PREVIOUS_ACTION: OnceLock<libc::sigaction> = OnceLock::new();

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    // SAFETY: the kernel passes a valid `info` to a handler installed with SA_SIGINFO.
    let address = unsafe { (*info).si_addr() } as usize;
    for guard in &GUARDS {
        let (start, end) = (guard.start.load(SeqCst), guard.end.load(SeqCst));
        if (start..end).contains(&address) && guard.start.load(SeqCst) == start {
            guard.tripped.store(true, SeqCst);
            let from = address - (address - start) % PAGE_MULTIPLE;
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_FIXED;
            // SAFETY: the range lies in a mapping that the faulting thread keeps alive, and stays readable.
            if unsafe { libc::mmap(from as *mut c_void, end - from, libc::PROT_READ, flags, -1, 0) } != libc::MAP_FAILED
            {
                return;
            }
        }
    }
    // Not ours: the access is tried again, and meets the handler that was there before.
    if let Some(previous) = PREVIOUS_ACTION.get() {
        // SAFETY: `previous` is what `sigaction` itself reported.
        unsafe { libc::sigaction(signal, previous, std::ptr::null_mut()) };
    }
}

fn install_handler() {
    // SAFETY: all zeros is a valid `sigaction`, and the handler uses only atomics and system calls.
    PREVIOUS_ACTION.get_or_init(|| unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = on_bus_error as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, &mut previous);
        previous
    });
}

/// A whole file, read-only.
pub(crate) struct Mapping {
    map: Mmap,
    guard: &'static Guard,
}

impl Mapping {
    pub(crate) fn new(file: &File) -> io::Result<Self> {
        install_handler();
        // SAFETY: nothing can stop another process from changing the file. The bytes are only
        // read through bounds-checked slices, lost pages are replaced by the handler above, and
        // the reader fails the whole operation if the file changed while it was mapped.
        let map = unsafe { Mmap::map(file) }?;
        let guard = GUARDS.iter().find(|guard| !guard.taken.swap(true, SeqCst));
        let guard = guard.ok_or_else(|| io::Error::other("too many files are mapped"))?;
        guard.tripped.store(false, SeqCst);
        guard.start.store(map.as_ptr() as usize, SeqCst);
        guard.end.store(map.as_ptr() as usize + map.len(), SeqCst);
        let _ = map.advise(Advice::Sequential);
        Ok(Self { map, guard })
    }

    /// Whether a page could not be read, because the file shrank or its device failed.
    pub(crate) fn lost_pages(&self) -> bool {
        self.guard.tripped.load(SeqCst)
    }

    /// Brings the pages of `range` into the resident set. A fault maps its neighbours too, so this
    /// costs less than `MADV_POPULATE_READ`, which visits every page.
    pub(crate) fn populate(&self, range: Range<usize>) {
        self.map[range].iter().step_by(FAULT_AROUND).for_each(|byte| _ = std::hint::black_box(*byte));
    }

    /// Takes the pages of `range` out of the resident set. They can still be read.
    pub(crate) fn release(&self, range: Range<usize>) {
        // SAFETY: the pages of a shared file mapping come back with the same content.
        let _ = unsafe { self.map.unchecked_advise_range(UncheckedAdvice::DontNeed, range.start, range.len()) };
    }
}

impl Deref for Mapping {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.map
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        self.guard.end.store(0, SeqCst);
        self.guard.taken.store(false, SeqCst);
    }
}
