//! What the name of an output leads to.

use std::fs::{self, File};
use std::io;
use std::os::fd::{FromRawFd, RawFd};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::sys::parent_of;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

pub(super) enum Target {
    /// A regular file, a directory, or nothing yet. The path does not end in a link, so that what
    /// a link points to is replaced, and not the link.
    Named(PathBuf),
    /// A descriptor of this process, as in `/dev/stderr`. The file behind it is the caller's.
    Descriptor(RawFd),
    /// A device, a FIFO, or a descriptor of another process.
    Special,
}

/// `-` means standard output to a user, not a file of that name.
pub(crate) fn refuse_dash(path: &Path) -> Result<()> {
    if path == Path::new("-") {
        Err(Error::Refused("this output needs a name; it cannot go to standard output".to_owned()))
    } else {
        Ok(())
    }
}

/// Whether an output of this name is written in place, so that it has no directory to work in.
pub(crate) fn is_stream(path: &Path) -> bool {
    matches!(Target::of(path), Ok(Target::Descriptor(_) | Target::Special))
}

/// The target if `path` is an entry in a directory of descriptors, or a name for one.
fn descriptor(path: &Path) -> Option<Target> {
    let standard = ["/dev/stdin", "/dev/stdout", "/dev/stderr"].iter().position(|name| path == Path::new(name));
    if let Some(number) = standard {
        return Some(Target::Descriptor(number as RawFd));
    }
    let number = path.file_name()?.to_str()?.parse().ok()?;
    let dir = parent_of(path).canonicalize().ok()?;
    if dir == Path::new("/dev/fd") {
        return Some(Target::Descriptor(number));
    }
    let is_ours = || Path::new("/proc/self").canonicalize().is_ok_and(|ours| dir.starts_with(ours));
    (dir.starts_with("/proc") && dir.ends_with("fd"))
        .then(|| if is_ours() { Target::Descriptor(number) } else { Target::Special })
}

impl Target {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            if let Some(target) = descriptor(&path) {
                return Ok(target);
            }
            match fs::symlink_metadata(&path) {
                Ok(found) if found.is_symlink() => path = parent_of(&path).join(fs::read_link(&path)?),
                Ok(found) if !found.is_file() && !found.is_dir() => return Ok(Self::Special),
                _ => return Ok(Self::Named(path)),
            }
        }
        Err(io::Error::from_raw_os_error(libc::ELOOP))
    }
}

/// A copy of a descriptor, which writes where the original would.
pub(super) fn duplicate(descriptor: RawFd) -> io::Result<File> {
    /// Above the numbers that people write in a shell, so that a mistyped one is not a copy.
    const LOWEST_COPY: RawFd = 10;
    // SAFETY: the calls take no pointer, and fail on a number that is no open descriptor.
    let (flags, copy) = unsafe {
        (libc::fcntl(descriptor, libc::F_GETFD), libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, LOWEST_COPY))
    };
    if copy == -1 {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: the descriptor is new, so nothing else owns it.
    let file = unsafe { File::from_raw_fd(copy) };
    // One that was inherited lacks this flag. Any other file or socket may be one of our own.
    if flags & libc::FD_CLOEXEC != 0 && !file.metadata()?.file_type().is_fifo() {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    Ok(file)
}
