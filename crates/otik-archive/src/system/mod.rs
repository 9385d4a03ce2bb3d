//! What differs between operating systems. Where there are no Unix modes, owners or links, members get
//! plain ones and links are not restored.

#[cfg(not(unix))]
mod other;
#[cfg(unix)]
mod unix;

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

#[cfg(not(unix))]
pub(crate) use other::*;
#[cfg(unix)]
pub(crate) use unix::*;

/// Tells a file from all others, whatever its names.
pub(crate) type Identity = (u64, u64);

/// Something on the disk whose attributes are read or set. A link is never followed.
#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Open(&'a File),
    At(&'a Path),
}

impl Node<'_> {
    pub(crate) fn metadata(self) -> io::Result<Metadata> {
        match self {
            Self::Open(file) => file.metadata(),
            Self::At(path) => metadata_at(path),
        }
    }

    /// Like [`metadata`](Self::metadata), but never from a cache. FUSE and network file systems keep one, and
    /// it does not show what has been done to the file by another way.
    pub(crate) fn fresh_metadata(self) -> io::Result<Metadata> {
        let cached = self.metadata()?;
        if self.refresh(&cached) { self.metadata() } else { Ok(cached) }
    }
}

/// The metadata of what is at `path`, however long that is. A link is not followed.
pub(crate) fn metadata_at(path: &Path) -> io::Result<Metadata> {
    with_short_path(path, |path| fs::symlink_metadata(path))
}

pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    with_short_path(from, |from| with_short_path(to, |to| fs::rename(from, to)))
}

pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    with_short_path(path, |path| fs::remove_file(path))
}

pub(crate) fn bytes_of(path: &Path) -> &[u8] {
    path.as_os_str().as_encoded_bytes()
}

/// Whether `error` says that the file system does not do this at all.
pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Unsupported || is_refused_operation(error)
}
