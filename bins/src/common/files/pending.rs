//! An output file that gets its name only when it is whole.
//!
//! On Linux it has no name at all until then, so nothing is left behind however the program ends.
//! Where that is not possible it has a temporary name, which errors and signals remove.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

const PREFIX: &str = ".otik-";

const PRIVATE: u32 = 0o600;
/// The umask narrows this.
const SHARED: u32 = 0o666;

pub(crate) struct PendingFile {
    file: File,
    temporary: Option<TempPath>,
    path: PathBuf,
    may_replace: bool,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn temporary_names() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(PREFIX);
    builder
}

impl PendingFile {
    /// A file that `is_private` can be read by its owner alone until it is committed.
    pub(crate) fn create(path: PathBuf, may_replace: bool, is_private: bool) -> io::Result<Self> {
        let mode = if is_private { PRIVATE } else { SHARED };
        match nameless::create(folder_of(&path), mode) {
            Some(file) => Ok(Self { file, temporary: None, path, may_replace }),
            None => Self::create_named(path, may_replace, mode),
        }
    }

    fn create_named(path: PathBuf, may_replace: bool, mode: u32) -> io::Result<Self> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
        let _ = mode;
        let create = |name: &Path| options.read(true).write(true).create_new(true).open(name);
        let (file, temporary) = temporary_names().make_in(folder_of(&path), create)?.into_parts();
        crate::common::cleanup::remove_on_signal(&temporary)?;
        Ok(Self { file, temporary: Some(temporary), path, may_replace })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Makes it take the free name `path`, in the same folder, in place of its own.
    pub(crate) fn redirect(&mut self, path: PathBuf) {
        self.path = path;
        self.may_replace = false;
    }

    /// Gives no more access to it than the file that it is going to replace does.
    pub(crate) fn narrow_to_older(&self) {
        #[cfg(unix)]
        if let (Ok(older), Ok(own)) = (fs::metadata(&self.path), self.file.metadata()) {
            use std::os::unix::fs::PermissionsExt;
            let mode = own.permissions().mode() & (older.permissions().mode() | PRIVATE);
            // A file system without modes has nothing to narrow.
            let _ = self.file.set_permissions(PermissionsExt::from_mode(mode));
        }
    }

    /// Names the file. If it `must_last`, both it and its name are on the disk by then.
    pub(crate) fn commit(self, must_last: bool) -> io::Result<()> {
        if !must_last {
            return self.give_name();
        }
        let folder = folder_of(&self.path).to_owned();
        self.file.sync_all()?;
        self.give_name()?;
        sync_folder(&folder)
    }

    fn give_name(self) -> io::Result<()> {
        let temporary = match self.temporary {
            Some(temporary) => {
                self.file.sync_data()?;
                close(self.file)?;
                temporary
            }
            None => match nameless::link(&self.file, &self.path) {
                // A link cannot replace a file, but a rename can.
                Err(error) if self.may_replace && error.kind() == io::ErrorKind::AlreadyExists => {
                    // The data must be on the disk before the rename. Otherwise a power cut could lose both the old
                    // file and the new.
                    self.file.sync_data()?;
                    let link = |name: &Path| nameless::link(&self.file, name);
                    temporary_names().make_in(folder_of(&self.path), link)?.into_temp_path()
                }
                linked => return linked,
            },
        };
        match self.may_replace {
            true => Ok(temporary.persist(&self.path)?),
            false => persist_new(temporary, &self.path),
        }
    }
}

/// Renames `temporary` to `path`, unless something has that name.
fn persist_new(temporary: TempPath, path: &Path) -> io::Result<()> {
    let failure = match temporary.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => failure,
        result => return Ok(result?),
    };
    // That takes a hard link or a flag of `renameat2`. exFAT through FUSE has neither, so there the check
    // and the rename are two steps.
    match fs::symlink_metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(failure.path.persist(path)?),
        found => found.and(Err(io::ErrorKind::AlreadyExists.into())),
    }
}

/// Waits until the names in `folder` are on the disk, where the system has a way to.
fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        result => result,
    }
}

/// Closes `file`. Network and FUSE file systems may report a failed write no sooner than this.
pub(crate) fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}

/// Whether `path` ends in a temporary name of ours.
pub(crate) fn is_temporary(path: &[u8]) -> bool {
    path.rsplit(|&byte| byte == b'/').next().is_some_and(|name| name.starts_with(PREFIX.as_bytes()))
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::os::fd::AsRawFd;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    use super::{File, Path, io};

    fn alias(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    pub(super) fn create(folder: &Path, mode: u32) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode)).ok()?);
        Path::new(&alias(&file)).exists().then_some(file)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, alias(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub(super) fn create(_folder: &Path, _mode: u32) -> Option<File> {
        None
    }

    pub(super) fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn both_kinds_appear_whole_or_not_at_all() {
        type Create = fn(PathBuf, bool) -> io::Result<PendingFile>;
        let kinds: [Create; 2] = [
            |path, may_replace| PendingFile::create(path, may_replace, false),
            |path, may_replace| PendingFile::create_named(path, may_replace, SHARED),
        ];
        for create in kinds {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out");
            let written = |text: &str, may_replace| {
                let pending = create(path.clone(), may_replace).unwrap();
                pending.file().write_all(text.as_bytes()).unwrap();
                pending
            };
            let contents = || -> Vec<_> {
                let entries = fs::read_dir(folder.path()).unwrap();
                entries.map(|entry| fs::read_to_string(entry.unwrap().path()).unwrap()).collect()
            };
            drop(written("abandoned", false));
            assert!(contents().is_empty());
            let late = written("late", false);
            written("first", false).commit(false).unwrap();
            assert_eq!(late.commit(false).unwrap_err().kind(), io::ErrorKind::AlreadyExists);
            assert_eq!(contents(), ["first"]);
            written("forced", true).commit(false).unwrap();
            assert_eq!(contents(), ["forced"]);
        }
    }
}
