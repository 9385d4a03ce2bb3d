//! The private folder in which the new members of an old folder gather.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::attributes::DEFAULT_XATTR;
use crate::system::{self, Node};

pub(super) const PRIVATE: u32 = 0o700;

/// It is removed, with all that is still in it, when it is dropped.
pub(super) struct Staging {
    pub(super) path: PathBuf,
    /// The owner that things get when they are made in it.
    pub(super) owner: (u64, u64),
    pub(super) device: Option<u64>,
    /// Whether its file system keeps modes. On exFAT, say, every file is open to all.
    pub(super) keeps_modes: bool,
    pub(super) needs_sync_of_each: bool,
    unlocked: Option<Unlocked>,
}

/// A read-only folder that has been made writable. It gets its `mode` back when this is dropped.
struct Unlocked {
    folder: PathBuf,
    mode: u32,
}

impl Drop for Unlocked {
    fn drop(&mut self) {
        let _ = Node::At(&self.folder).set_mode(self.mode);
    }
}

impl Staging {
    /// Makes one in `folder`. If that is read-only and it `may_unlock`, it is writable for as long as this lasts.
    pub(super) fn new(folder: &Path, may_unlock: bool) -> io::Result<Self> {
        match Self::make(folder) {
            Err(error) if may_unlock && error.kind() == io::ErrorKind::PermissionDenied => {
                let (mode, _) = system::mode_and_owner(&system::metadata_at(folder)?);
                Node::At(folder).set_mode(mode | PRIVATE).map_err(|_| error)?;
                let unlocked = Unlocked { folder: folder.into(), mode };
                let mut staging = Self::make(folder)?;
                staging.unlocked = Some(unlocked);
                Ok(staging)
            }
            result => result,
        }
    }

    fn make(folder: &Path) -> io::Result<Self> {
        let mut names = tempfile::Builder::new();
        names.prefix(".otik-").disable_cleanup(true);
        let made = names.make_in(folder, |path| system::make_folder(path, PRIVATE))?;
        let mut staging = Self {
            path: made.path().into(),
            owner: system::own_owner(),
            device: None,
            keeps_modes: true,
            unlocked: None,
            needs_sync_of_each: system::needs_sync_of_each(folder),
        };
        let metadata = system::metadata_at(&staging.path)?;
        let (mode, owner) = system::mode_and_owner(&metadata);
        staging.owner = owner;
        staging.device = system::identity(&metadata).map(|(device, _)| device);
        staging.keeps_modes = mode & 0o077 == 0 || cfg!(not(unix));
        // An ACL that the members inherited would give access that they never gave. Most folders have none to
        // pass on, and then this fails.
        let _ = Node::At(&staging.path).remove_xattr(DEFAULT_XATTR);
        Ok(staging)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let _ = system::with_short_path(&self.path, |path| fs::remove_dir_all(path));
    }
}
