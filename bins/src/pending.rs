//! An output file that gets its name only when it is whole.
//!
//! On Linux it has no name at all until then, so nothing is left behind however the program ends.
//! Where that is not possible it has a temporary name, which errors and signals remove.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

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
        #[cfg(unix)]
        signals::remove_on_signal(&temporary)?;
        Ok(Self { file, temporary: Some(temporary), path, may_replace })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Names the file, after giving it the permissions and time of `model`.
    pub(crate) fn commit(self, model: Option<&Metadata>) -> io::Result<()> {
        if let Some(model) = model {
            copy_attributes(model, &self.file);
        }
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

/// Some file systems have no owners, modes or times, and the data matters more: errors are ignored.
fn copy_attributes(model: &Metadata, file: &File) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
        // Rights meant for the model's group must not pass to another.
        let has_group = fchown(file, None, Some(model.gid())).is_ok();
        let mode = model.mode() & if has_group { 0o777 } else { 0o707 };
        let _ = file.set_permissions(PermissionsExt::from_mode(mode));
    }
    let _ = model.modified().and_then(|time| file.set_modified(time));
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

#[cfg(unix)]
mod signals {
    use std::sync::{Mutex, PoisonError};

    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    use super::{Path, PathBuf, io};

    /// The latest temporary name. Once its file is renamed, removing it does nothing.
    static LATEST: Mutex<Option<PathBuf>> = Mutex::new(None);

    /// A hang-up is left alone, because `nohup` may have set it to be ignored.
    pub(super) fn remove_on_signal(path: &Path) -> io::Result<()> {
        let latest = || LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        if latest().replace(path.into()).is_none() {
            let mut signals = Signals::new([SIGINT, SIGTERM])?;
            std::thread::Builder::new().spawn(move || {
                for signal in &mut signals {
                    let _ = latest().as_ref().map(std::fs::remove_file);
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            })?;
        }
        Ok(())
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
            written("first", false).commit(None).unwrap();
            assert_eq!(late.commit(None).unwrap_err().kind(), io::ErrorKind::AlreadyExists);
            assert_eq!(contents(), ["first"]);
            written("forced", true).commit(None).unwrap();
            assert_eq!(contents(), ["forced"]);
        }
    }
}
