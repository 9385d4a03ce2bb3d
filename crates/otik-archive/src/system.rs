//! What differs between operating systems. Where there are no Unix modes, owners or links, members get
//! plain ones and links are not restored.

#[cfg(not(unix))]
pub(crate) use other::*;
#[cfg(unix)]
pub(crate) use unix::*;

/// Tells a file from all others, whatever its names.
pub(crate) type Identity = (u64, u64);

#[cfg(unix)]
mod unix {
    use std::ffi::OsStr;
    use std::fs::{self, File, Metadata, Permissions};
    use std::io;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt};
    use std::path::Path;

    use otik_container::Timestamp;
    use rustix::fs::{AtFlags, CWD, OFlags, Timespec, Timestamps, UTIME_OMIT};

    pub(crate) fn is_plain_name(_: &[u8]) -> bool {
        true
    }

    pub(crate) fn path_of(name: &[u8]) -> &Path {
        OsStr::from_bytes(name).as_ref()
    }

    pub(crate) fn identity(metadata: &Metadata) -> Option<super::Identity> {
        Some((metadata.dev(), metadata.ino()))
    }

    pub(crate) fn has_other_names(metadata: &Metadata) -> bool {
        metadata.nlink() > 1
    }

    pub(crate) fn is_pipe(metadata: &Metadata) -> bool {
        metadata.file_type().is_fifo()
    }

    pub(crate) fn mode_and_owner(metadata: &Metadata) -> (u32, (u64, u64)) {
        (metadata.mode() & 0o7777, (metadata.uid().into(), metadata.gid().into()))
    }

    /// Neither follows a link nor waits on a pipe, if one has taken the file's place.
    pub(crate) fn open_in_place(path: &Path) -> io::Result<File> {
        File::options()
            .read(true)
            .custom_flags((OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32)
            .open(path)
    }

    pub(crate) fn permissions(mode: u32) -> Option<Permissions> {
        Some(Permissions::from_mode(mode))
    }

    pub(crate) fn make_symlink(target: &[u8], path: &Path) -> io::Result<()> {
        std::os::unix::fs::symlink(path_of(target), path)
    }

    pub(crate) fn make_pipe(path: &Path) -> io::Result<()> {
        #[cfg(target_os = "linux")]
        return Ok(rustix::fs::mkfifoat(CWD, path, rustix::fs::Mode::RUSR)?);
        #[cfg(not(target_os = "linux"))]
        Err(io::Error::new(
            io::ErrorKind::Unsupported,
            format!("no named pipe can be made at {path:?}"),
        ))
    }

    /// Of a link, it sets the link's own time.
    pub(crate) fn set_time(path: &Path, time: Timestamp) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
            last_modification: Timespec { tv_sec: time.seconds, tv_nsec: time.nanoseconds as _ },
        };
        Ok(rustix::fs::utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW)?)
    }

    /// Waits until all that was written under `folder` is on the disk.
    pub(crate) fn sync(folder: &Path) -> io::Result<()> {
        let folder = fs::File::open(folder)?;
        #[cfg(target_os = "linux")]
        rustix::fs::syncfs(&folder)?;
        #[cfg(not(target_os = "linux"))]
        rustix::fs::sync();
        folder.sync_all()
    }
}

#[cfg(not(unix))]
mod other {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::path::Path;

    use otik_container::Timestamp;

    /// A drive, a stream or a backslash would lead elsewhere, and so would dots that are dropped.
    pub(crate) fn is_plain_name(name: &[u8]) -> bool {
        str::from_utf8(name)
            .is_ok_and(|name| !name.contains([':', '\\']) && !name.ends_with(['.', ' ']))
    }

    pub(crate) fn path_of(name: &[u8]) -> &Path {
        str::from_utf8(name).unwrap_or_default().as_ref()
    }

    pub(crate) fn identity(_: &Metadata) -> Option<super::Identity> {
        None
    }

    pub(crate) fn has_other_names(_: &Metadata) -> bool {
        false
    }

    pub(crate) fn is_pipe(_: &Metadata) -> bool {
        false
    }

    pub(crate) fn mode_and_owner(metadata: &Metadata) -> (u32, (u64, u64)) {
        (if metadata.is_dir() { 0o755 } else { 0o644 }, (0, 0))
    }

    pub(crate) fn open_in_place(path: &Path) -> io::Result<File> {
        File::open(path)
    }

    pub(crate) fn permissions(_: u32) -> Option<Permissions> {
        None
    }

    pub(crate) fn make_symlink(_: &[u8], _: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn make_pipe(_: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(crate) fn set_time(_: &Path, _: Timestamp) -> io::Result<()> {
        Ok(())
    }

    pub(crate) fn sync(_: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
