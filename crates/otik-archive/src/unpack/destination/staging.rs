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
}

impl Staging {
    /// Makes one in `folder`. Unless it `inherits_acl`, what is made in it gets no ACL from that folder.
    pub(super) fn new(folder: &Path, inherits_acl: bool) -> io::Result<Self> {
        let mut names = tempfile::Builder::new();
        names.prefix(".otik-").disable_cleanup(true);
        let made = names.make_in(folder, |path| system::make_folder(path, PRIVATE))?;
        let mut staging = Self {
            path: made.path().into(),
            owner: system::own_owner(),
            device: None,
            keeps_modes: true,
            needs_sync_of_each: system::needs_sync_of_each(folder),
        };
        let metadata = system::metadata_at(&staging.path)?;
        let (mode, owner) = system::mode_and_owner(&metadata);
        staging.owner = owner;
        staging.device = system::identity(&metadata).map(|(device, _)| device);
        staging.keeps_modes = mode & 0o077 == 0 || cfg!(not(unix));
        if !inherits_acl {
            // Most folders have no such list, and then this fails.
            let _ = Node::At(&staging.path).remove_xattr(DEFAULT_XATTR);
        }
        Ok(staging)
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let _ = system::with_short_path(&self.path, |path| fs::remove_dir_all(path));
    }
}
