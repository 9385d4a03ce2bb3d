//! A file that gets its name only when it is whole.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use crate::Attributes;
use crate::system::{self, Node};

/// A file that is being written, for its owner's eyes alone. On Linux it has no name at all, so a killed program
/// leaves nothing of it behind.
pub(crate) struct NewFile {
    file: File,
    folder: PathBuf,
    temporary: Option<TempPath>,
}

fn temporary_names() -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder.prefix(".otik-");
    builder
}

/// The folder that `path` lies in.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl NewFile {
    /// Starts a file in the folder of `path`.
    pub(crate) fn beside(path: &Path) -> io::Result<Self> {
        let folder = folder_of(path).to_owned();
        if let Some(file) = nameless::create(&folder) {
            return Ok(Self { file, folder, temporary: None });
        }
        let (file, temporary) = temporary_names().tempfile_in(&folder)?.into_parts();
        Ok(Self { file, folder, temporary: Some(temporary) })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Gives it the owner, the mode, the time, the extended attributes and the ACL of the file at `older`.
    pub(crate) fn take_after(&self, older: &Path) -> io::Result<()> {
        let older = system::open_in_place(older)?;
        // What the file system refuses is no reason to leave the contents damaged.
        Attributes::of(&older)?.apply(&self.file);
        let (mode, owner) = system::mode_and_owner(&older.metadata()?);
        if system::mode_and_owner(&self.file.metadata()?).1 == owner {
            // With the same owner, the set-user and set-group bits mean what they meant.
            let _ = Node::Open(&self.file).set_mode(mode);
        }
        Ok(())
    }

    /// Gives it the name `path`, unless something has that name.
    pub(crate) fn name_as(self, path: &Path) -> io::Result<()> {
        let Some(temporary) = self.temporary else { return nameless::link(&self.file, path) };
        system::close(self.file)?;
        match fs::symlink_metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(temporary.persist(path)?),
            found => found.and(Err(io::ErrorKind::AlreadyExists.into())),
        }
    }

    /// Closes it under a temporary name, ready to be renamed over another file. Its data is on the disk by then,
    /// since a power cut could otherwise lose both that file and this.
    pub(crate) fn stage(self) -> io::Result<TempPath> {
        self.file.sync_data()?;
        let link = |name: &Path| nameless::link(&self.file, name);
        let temporary = match self.temporary {
            Some(temporary) => temporary,
            None => temporary_names().make_in(&self.folder, link)?.into_temp_path(),
        };
        system::close(self.file)?;
        Ok(temporary)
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

    pub(super) fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::RUSR | Mode::WUSR).ok()?);
        Path::new(&alias(&file)).exists().then_some(file)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, alias(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use super::{File, Path, io};

    pub(super) fn create(_folder: &Path) -> Option<File> {
        None
    }

    pub(super) fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
