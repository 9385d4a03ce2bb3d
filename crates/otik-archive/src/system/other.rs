//! Systems without Unix's modes, owners and extended attributes.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

use otik_container::Timestamp;

use super::{Identity, Node};
use crate::Kind;

fn unsupported<T>() -> io::Result<T> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Whether `name` means just itself. On Windows a colon or a backslash leads elsewhere, and a final dot or space is
/// dropped.
pub(crate) fn is_plain_name(name: &[u8]) -> bool {
    str::from_utf8(name)
        .is_ok_and(|name| !name.contains([':', '\\']) && !name.ends_with(['.', ' ']))
}

pub(crate) fn path_of(name: &[u8]) -> &Path {
    str::from_utf8(name).unwrap_or_default().as_ref()
}

pub(crate) fn identity(_: &Metadata) -> Option<Identity> {
    None
}

pub(crate) fn name_count(_: &Metadata) -> u64 {
    1
}

pub(crate) fn change_time(_: &Metadata) -> Option<(i64, i64)> {
    None
}

pub(crate) fn may_have_holes(_: &Metadata) -> bool {
    false
}

pub(crate) fn special_kind(_: &Metadata) -> Option<Kind> {
    None
}

pub(crate) fn mode_and_owner(metadata: &Metadata) -> (u32, (u64, u64)) {
    (if metadata.is_dir() { 0o755 } else { 0o644 }, own_owner())
}

pub(crate) fn own_owner() -> (u64, u64) {
    (0, 0)
}

pub(crate) fn user_name(_: u32) -> Option<String> {
    None
}

pub(crate) fn group_name(_: u32) -> Option<String> {
    None
}

pub(crate) fn user_number(_: &str) -> Option<u32> {
    None
}

pub(crate) fn group_number(_: &str) -> Option<u32> {
    None
}

pub(crate) fn with_short_path<T>(
    path: &Path,
    operation: impl FnOnce(&Path) -> io::Result<T>,
) -> io::Result<T> {
    operation(path)
}

pub(crate) fn open_in_place(path: &Path) -> io::Result<File> {
    File::open(path)
}

pub(crate) fn open_folder(_: &Path) -> io::Result<Option<File>> {
    Ok(None)
}

pub(crate) fn close(_: File) -> io::Result<()> {
    Ok(())
}

pub(crate) fn make_folder(path: &Path, _mode: u32) -> io::Result<()> {
    fs::create_dir(path)
}

pub(crate) fn make_symlink(_: &[u8], _: &Path) -> io::Result<()> {
    unsupported()
}

pub(crate) fn make_special(_: &Kind, _: &Path) -> io::Result<()> {
    unsupported()
}

pub(crate) fn next_data(_: &File, _: u64) -> io::Result<Option<(u64, u64)>> {
    unsupported()
}

pub(crate) fn punch_hole(_: &File, _: u64, _: u64) {}

pub(crate) fn free_space(_: &File) -> Option<u64> {
    None
}

pub(crate) fn needs_sync_of_each(_: &Path) -> bool {
    true
}

pub(crate) fn sync(_: &Path) -> io::Result<()> {
    Ok(())
}

pub(super) fn is_refused_operation(_: &io::Error) -> bool {
    false
}

impl Node<'_> {
    pub(super) fn refresh(self, _: &Metadata) -> bool {
        false
    }

    pub(crate) fn set_owner(self, _: Option<u32>, _: Option<u32>) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn set_mode(self, _: u32) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn set_time(self, time: Timestamp) -> io::Result<()> {
        let Self::Open(file) = self else { return Ok(()) };
        file.set_modified(time.to_system_time().ok_or(io::ErrorKind::InvalidInput)?)
    }

    pub(crate) fn xattr_names(self) -> io::Result<Vec<Vec<u8>>> {
        unsupported()
    }

    pub(crate) fn xattr(self, _: &[u8]) -> io::Result<Option<Vec<u8>>> {
        unsupported()
    }

    pub(crate) fn set_xattr(self, _: &[u8], _: &[u8]) -> io::Result<()> {
        unsupported()
    }

    pub(crate) fn remove_xattr(self, _: &[u8]) -> io::Result<()> {
        unsupported()
    }
}
