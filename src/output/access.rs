//! Giving a new file the owner and permissions of the one that it replaces.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

/// Lets nobody read `new` who could not read the file at `old`, if there is one. Failures are
/// ignored: they mean a file system that has no such thing.
pub(super) fn inherit(old: &Path, new: &File) {
    const GROUP_BITS: u32 = 0o070;
    let Some(found) = fs::metadata(old).ok().filter(fs::Metadata::is_file) else { return };
    let _ = fchown(new, Some(found.uid()), None);
    let same_group =
        fchown(new, None, Some(found.gid())).is_ok() || new.metadata().is_ok_and(|new| new.gid() == found.gid());
    #[cfg(target_os = "linux")]
    inherit_access_list(old, new);
    let mode = found.mode() & 0o777;
    // Another group may do only what everybody may.
    let mode = if same_group { mode } else { mode & (!GROUP_BITS | mode << 3) };
    let _ = new.set_permissions(Permissions::from_mode(mode));
}

#[cfg(target_os = "linux")]
fn inherit_access_list(old: &Path, new: &File) {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr};
    const NAME: &str = "system.posix_acl_access";
    let mut list = vec![0; 64 << 10];
    let _ = match getxattr(old, NAME, &mut list[..]) {
        Ok(length) => fsetxattr(new, NAME, &list[..length], XattrFlags::empty()),
        // The directory may have given it one.
        Err(_) => fremovexattr(new, NAME),
    };
}
