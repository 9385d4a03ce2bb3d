//! The system calls of Unix.

use std::ffi::OsStr;
use std::fs::{self, DirBuilder, File, Metadata, Permissions};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{
    DirBuilderExt, FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown, lchown,
};
use std::path::Path;

use nix::sys::stat::{Mode, SFlag, mknod};
use nix::unistd::{Group, User};
use otik_container::Timestamp;
use rustix::fs::{AtFlags, CWD, OFlags, Timespec, Timestamps, UTIME_OMIT};
use rustix::io::Errno;
use xattr::FileExt;

use super::{Identity, Node};
use crate::{Device, Kind};

pub(crate) fn is_plain_name(_: &[u8]) -> bool {
    true
}

pub(crate) fn path_of(name: &[u8]) -> &Path {
    OsStr::from_bytes(name).as_ref()
}

pub(crate) fn identity(metadata: &Metadata) -> Option<Identity> {
    Some((metadata.dev(), metadata.ino()))
}

pub(crate) fn name_count(metadata: &Metadata) -> u64 {
    metadata.nlink()
}

/// When the contents or any attribute last changed. No program can set this time back.
pub(crate) fn change_time(metadata: &Metadata) -> Option<(i64, i64)> {
    Some((metadata.ctime(), metadata.ctime_nsec()))
}

/// Whether the file takes less room on the disk than its length.
pub(crate) fn may_have_holes(metadata: &Metadata) -> bool {
    metadata.is_file() && metadata.blocks().saturating_mul(512) < metadata.len()
}

/// The kind of a named pipe or a device.
pub(crate) fn special_kind(metadata: &Metadata) -> Option<Kind> {
    let number = metadata.rdev() as _;
    let device = Device { major: rustix::fs::major(number), minor: rustix::fs::minor(number) };
    match metadata.file_type() {
        found if found.is_fifo() => Some(Kind::Pipe),
        found if found.is_char_device() => Some(Kind::CharacterDevice(device)),
        found if found.is_block_device() => Some(Kind::BlockDevice(device)),
        _ => None,
    }
}

pub(crate) fn mode_and_owner(metadata: &Metadata) -> (u32, (u64, u64)) {
    (metadata.mode() & 0o7777, (metadata.uid().into(), metadata.gid().into()))
}

/// The user and the group that this process acts as.
pub(crate) fn own_owner() -> (u64, u64) {
    (rustix::process::geteuid().as_raw().into(), rustix::process::getegid().as_raw().into())
}

pub(crate) fn user_name(number: u32) -> Option<String> {
    Some(User::from_uid(number.into()).ok()??.name)
}

pub(crate) fn group_name(number: u32) -> Option<String> {
    Some(Group::from_gid(number.into()).ok()??.name)
}

pub(crate) fn user_number(name: &str) -> Option<u32> {
    Some(User::from_name(name).ok()??.uid.into())
}

pub(crate) fn group_number(name: &str) -> Option<u32> {
    Some(Group::from_name(name).ok()??.gid.into())
}

/// Calls `operation` with a path that leads where `path` does and that the system accepts.
///
/// A member's path may be nearly as long as the system allows, and the folder that it goes into adds to
/// that. So the start of a long path is replaced by the name that `/proc` has for that folder.
pub(crate) fn with_short_path<T>(
    path: &Path,
    operation: impl FnOnce(&Path) -> io::Result<T>,
) -> io::Result<T> {
    #[cfg(target_os = "linux")]
    {
        use std::os::fd::AsRawFd;
        /// It leaves room under the system's 4096 bytes for one more name.
        const LONGEST: usize = 3800;
        let mut rest = super::bytes_of(path);
        let mut folder = None::<std::os::fd::OwnedFd>;
        while rest.len() > LONGEST
            && let Some(cut @ 1..) = rest[..LONGEST - 100].iter().rposition(|&byte| byte == b'/')
        {
            let start = &rest[..cut];
            let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
            let parent = folder.as_ref().map_or(CWD, std::os::fd::AsFd::as_fd);
            folder = Some(rustix::fs::openat(parent, start, flags, rustix::fs::Mode::empty())?);
            rest = &rest[cut + 1..];
        }
        if let Some(folder) = folder
            && let alias = format!("/proc/self/fd/{}/", folder.as_raw_fd())
            && Path::new(&alias).exists()
        {
            return operation(path_of(&[alias.as_bytes(), rest].concat()));
        }
    }
    operation(path)
}

/// Opens a file for reading. If a link or a pipe has taken its place, it neither follows the one nor waits on the
/// other.
pub(crate) fn open_in_place(path: &Path) -> io::Result<File> {
    let flags = (OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32;
    with_short_path(path, |path| File::options().read(true).custom_flags(flags).open(path))
}

/// Opens a folder to set its attributes, where the system has a way to.
pub(crate) fn open_folder(path: &Path) -> io::Result<Option<File>> {
    let flags = (OFlags::NOFOLLOW | OFlags::DIRECTORY).bits() as i32;
    with_short_path(path, |path| File::options().read(true).custom_flags(flags).open(path))
        .map(Some)
}

/// Closes `file`. Network and FUSE file systems may report a failed write no sooner than this.
pub(crate) fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

pub(crate) fn make_folder(path: &Path, mode: u32) -> io::Result<()> {
    with_short_path(path, |path| DirBuilder::new().mode(mode).create(path))
}

pub(crate) fn make_symlink(target: &[u8], path: &Path) -> io::Result<()> {
    with_short_path(path, |path| std::os::unix::fs::symlink(path_of(target), path))
}

/// Makes a named pipe or a device, which nobody may use until it gets its mode.
pub(crate) fn make_special(kind: &Kind, path: &Path) -> io::Result<()> {
    let make = |flag, Device { major, minor }| {
        let number = rustix::fs::makedev(major, minor);
        with_short_path(path, |path| Ok(mknod(path, flag, Mode::empty(), number as _)?))
    };
    match *kind {
        Kind::CharacterDevice(device) => make(SFlag::S_IFCHR, device),
        Kind::BlockDevice(device) => make(SFlag::S_IFBLK, device),
        _ => with_short_path(path, |path| Ok(nix::unistd::mkfifo(path, Mode::empty())?)),
    }
}

/// Where the next data of `file` starts, from `offset` on, and where it ends. `None` if only a hole is left.
pub(crate) fn next_data(file: &File, offset: u64) -> io::Result<Option<(u64, u64)>> {
    #[cfg(any(target_os = "linux", target_os = "freebsd", target_vendor = "apple"))]
    {
        use rustix::fs::{SeekFrom, seek};
        let start = match seek(file, SeekFrom::Data(offset)) {
            Err(Errno::NXIO) => return Ok(None),
            found => found?,
        };
        Ok(Some((start, seek(file, SeekFrom::Hole(start))?)))
    }
    #[cfg(not(any(target_os = "linux", target_os = "freebsd", target_vendor = "apple")))]
    Ok(Some((offset, file.metadata()?.len())))
}

/// Gives the room of `len` bytes of `file` back, from `start` on, where the system can.
pub(crate) fn punch_hole(file: &File, start: u64, len: u64) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::FallocateFlags as Flags;
        let _ = rustix::fs::fallocate(file, Flags::PUNCH_HOLE | Flags::KEEP_SIZE, start, len);
    }
    let _ = (file, start, len);
}

/// How many bytes can still be written to the file system of `file`.
pub(crate) fn free_space(file: &File) -> Option<u64> {
    rustix::fs::fstatvfs(file).ok().map(|it| it.f_bavail.saturating_mul(it.f_frsize))
}

/// Whether [`sync`] does not reach the files under `folder`, so that each must be synced by itself.
pub(crate) fn needs_sync_of_each(folder: &Path) -> bool {
    #[cfg(target_os = "linux")]
    {
        const FUSE: u32 = 0x6573_5546;
        let found = with_short_path(folder, |folder| Ok(rustix::fs::statfs(folder)?));
        found.is_ok_and(|it| it.f_type as u32 == FUSE)
    }
    #[cfg(not(target_os = "linux"))]
    folder.exists()
}

/// Waits until all that was written to the file system of `folder` is on the disk.
pub(crate) fn sync(folder: &Path) -> io::Result<()> {
    let folder = with_short_path(folder, |folder| File::open(folder))?;
    #[cfg(target_os = "linux")]
    rustix::fs::syncfs(&folder)?;
    #[cfg(not(target_os = "linux"))]
    rustix::fs::sync();
    match folder.sync_all() {
        // Some file systems cannot sync a folder.
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
        result => result,
    }
}

pub(super) fn is_refused_operation(error: &io::Error) -> bool {
    Errno::from_io_error(error).is_some_and(|it| [Errno::NOTSUP, Errno::OPNOTSUPP].contains(&it))
}

impl Node<'_> {
    /// Has the system ask the file system again, if the `cached` metadata may be stale. Returns whether it did.
    pub(super) fn refresh(self, cached: &Metadata) -> bool {
        // Only a file system that has no block device of its own can be changed by another way.
        let may_be_stale = cfg!(target_os = "linux") && rustix::fs::major(cached.dev() as _) == 0;
        #[cfg(target_os = "linux")]
        if may_be_stale {
            use rustix::fs::{StatxFlags, statx};
            let flags = AtFlags::STATX_FORCE_SYNC | AtFlags::SYMLINK_NOFOLLOW | AtFlags::EMPTY_PATH;
            let _ = match self {
                Self::Open(file) => {
                    statx(file, "", flags, StatxFlags::BASIC_STATS).map_err(Into::into)
                }
                Self::At(path) => with_short_path(path, |path| {
                    Ok(statx(CWD, path, flags, StatxFlags::BASIC_STATS)?)
                }),
            };
        }
        may_be_stale
    }

    pub(crate) fn set_owner(self, user: Option<u32>, group: Option<u32>) -> io::Result<()> {
        match self {
            Self::Open(file) => fchown(file, user, group),
            Self::At(path) => with_short_path(path, |path| lchown(path, user, group)),
        }
    }

    /// This one call would follow a link, so it must not be made on one.
    pub(crate) fn set_mode(self, mode: u32) -> io::Result<()> {
        let permissions = Permissions::from_mode(mode);
        match self {
            Self::Open(file) => file.set_permissions(permissions),
            Self::At(path) => with_short_path(path, |path| fs::set_permissions(path, permissions)),
        }
    }

    pub(crate) fn set_time(self, time: Timestamp) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
            last_modification: Timespec { tv_sec: time.seconds, tv_nsec: time.nanoseconds as _ },
        };
        match self {
            Self::Open(file) => Ok(rustix::fs::futimens(file, &times)?),
            Self::At(path) => with_short_path(path, |path| {
                Ok(rustix::fs::utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW)?)
            }),
        }
    }

    pub(crate) fn xattr_names(self) -> io::Result<Vec<Vec<u8>>> {
        let names = match self {
            Self::Open(file) => file.list_xattr(),
            Self::At(path) => with_short_path(path, |path| xattr::list(path)),
        };
        Ok(names?.map(OsStringExt::into_vec).collect())
    }

    pub(crate) fn xattr(self, name: &[u8]) -> io::Result<Option<Vec<u8>>> {
        let name = OsStr::from_bytes(name);
        match self {
            Self::Open(file) => file.get_xattr(name),
            Self::At(path) => with_short_path(path, |path| xattr::get(path, name)),
        }
    }

    pub(crate) fn set_xattr(self, name: &[u8], value: &[u8]) -> io::Result<()> {
        let name = OsStr::from_bytes(name);
        match self {
            Self::Open(file) => file.set_xattr(name, value),
            Self::At(path) => with_short_path(path, |path| xattr::set(path, name, value)),
        }
    }

    pub(crate) fn remove_xattr(self, name: &[u8]) -> io::Result<()> {
        let name = OsStr::from_bytes(name);
        match self {
            Self::Open(file) => file.remove_xattr(name),
            Self::At(path) => with_short_path(path, |path| xattr::remove(path, name)),
        }
    }
}
