//! An output file that gets its name only when it is whole.
//!
//! On Linux it has no name at all until then, so nothing is left behind however the program ends.
//! Where that is not possible it has a temporary name, which errors and signals remove.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::{Builder, TempPath};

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
    builder.prefix(".otik-");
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
        let create = |name: &Path| options.write(true).create_new(true).open(name);
        let (file, temporary) = temporary_names().make_in(folder_of(&path), create)?.into_parts();
        crate::cleanup::remove_on_signal(&temporary)?;
        Ok(Self { file, temporary: Some(temporary), path, may_replace })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Names the file, after giving it its `attributes`. If it `must_last`, both it and its name are on
    /// the disk by then.
    pub(crate) fn commit(self, attributes: Option<Attributes>, must_last: bool) -> io::Result<()> {
        attributes.into_iter().for_each(|attributes| attributes.apply(&self.file));
        if !must_last {
            return self.give_name();
        }
        let folder = folder_of(&self.path).to_owned();
        self.file.sync_all()?;
        self.give_name()?;
        if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
    }

    fn give_name(self) -> io::Result<()> {
        let temporary = match self.temporary {
            Some(temporary) => {
                // Network file systems may report a failed write no sooner than this.
                self.file.sync_data()?;
                temporary
            }
            None => match nameless::link(&self.file, &self.path) {
                // A link cannot replace a file, but a rename can.
                Err(error) if self.may_replace && error.kind() == io::ErrorKind::AlreadyExists => {
                    // Or a power cut could take both the old file and the new.
                    self.file.sync_data()?;
                    let link = |name: &Path| nameless::link(&self.file, name);
                    temporary_names().make_in(folder_of(&self.path), link)?.into_temp_path()
                }
                linked => return linked,
            },
        };
        Ok(match self.may_replace {
            true => temporary.persist(&self.path),
            false => temporary.persist_noclobber(&self.path),
        }?)
    }
}

/// What a file takes over from another.
#[derive(Clone, Copy)]
pub(crate) struct Attributes {
    pub(crate) mode: u32,
    pub(crate) modified: Option<SystemTime>,
    /// The user and the group, unless they are unknown.
    pub(crate) owner: Option<(u32, u32)>,
}

impl Attributes {
    pub(crate) fn of(metadata: &Metadata) -> Self {
        let modified = metadata.modified().ok();
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            Self {
                mode: metadata.mode() & 0o7777,
                modified,
                owner: Some((metadata.uid(), metadata.gid())),
            }
        }
        #[cfg(not(unix))]
        Self { mode: 0o644, modified, owner: None }
    }

    /// Some file systems have no owners, modes or times, and the data matters more: errors are ignored.
    fn apply(self, file: &File) {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{PermissionsExt, fchown};
            // Rights meant for one group must not pass to another.
            let has_group =
                self.owner.is_none_or(|(_, group)| fchown(file, None, Some(group)).is_ok());
            let _ = file.set_permissions(PermissionsExt::from_mode(
                self.mode & if has_group { 0o777 } else { 0o707 },
            ));
        }
        let _ = self.modified.map(|time| file.set_modified(time));
        // Last, since it gives the file away. Only root can.
        #[cfg(unix)]
        let _ = self.owner.map(|(user, _)| std::os::unix::fs::fchown(file, Some(user), None));
    }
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
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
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
    use std::fs;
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
            written("first", false).commit(None, false).unwrap();
            assert_eq!(late.commit(None, false).unwrap_err().kind(), io::ErrorKind::AlreadyExists);
            assert_eq!(contents(), ["first"]);
            written("forced", true).commit(None, false).unwrap();
            assert_eq!(contents(), ["forced"]);
        }
    }
}
