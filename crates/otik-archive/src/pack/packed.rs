//! What a packer has done, and deleting what it has packed.

use std::collections::HashSet;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::protected::real_place;
use crate::system::{self, Identity, Node, bytes_of};
use crate::{FileState, Notice, Protected, Report, Trouble};

/// What a [`Packer`](crate::Packer) has done.
#[derive(Debug, Default)]
pub struct Packed {
    pub(super) report: Report,
    /// Each thing that is wholly in the archive, with its state then unless it is a folder.
    pub(super) sources: Vec<(PathBuf, Option<FileState>)>,
}

impl Packed {
    /// How it went.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Deletes what was packed and has not changed since, and then the folders that this leaves empty.
    /// Make sure first that the archive is safe. Returns what could not be deleted.
    pub fn remove_sources(self) -> Vec<Notice> {
        self.remove_sources_except(&Protected::new())
    }

    /// Like [`remove_sources`](Self::remove_sources), but keeps the files in `spared`, such as the one
    /// that holds the archive's password.
    pub fn remove_sources_except(self, spared: &Protected) -> Vec<Notice> {
        let mut notices = Vec::new();
        let mut unlinked = HashSet::new();
        // One root may lie in another that came after it, so all folders wait, and then the deepest go first.
        let (mut folders, files): (Vec<_>, Vec<_>) =
            self.sources.into_iter().partition(|(_, state)| state.is_none());
        folders.sort_by_key(|(path, _)| std::cmp::Reverse(path.components().count()));
        for (path, state) in files.into_iter().chain(folders) {
            let is_spared = || real_place(&path).is_some_and(|it| spared.find(&it).is_some());
            let trouble = match state {
                Some(_) if !spared.is_empty() && is_spared() => Some(Trouble::Spared),
                Some(state) => {
                    remove_file(&path, state, &mut unlinked).err().map(Trouble::NotRemoved)
                }
                None => remove_folder(&path).err().map(Trouble::NotRemoved),
            };
            match trouble {
                // It was packed under two names.
                Some(Trouble::NotRemoved(cause)) if cause.kind() == io::ErrorKind::NotFound => {}
                Some(trouble) => notices.push(Notice { path: bytes_of(&path).into(), trouble }),
                None => {}
            }
        }
        notices
    }
}

/// `unlinked` holds the files that have lost one of their names already.
fn remove_file(path: &Path, packed: FileState, unlinked: &mut HashSet<Identity>) -> io::Result<()> {
    let now = FileState::of(&Node::At(path).fresh_metadata()?);
    let is_same = match now.identity.is_some_and(|identity| unlinked.contains(&identity)) {
        true => now.of_contents() == packed.of_contents(),
        false => now == packed,
    };
    if !is_same {
        return Err(io::Error::other("it has changed since it was packed"));
    }
    unlinked.extend(now.identity);
    system::remove_file(path)
}

/// A folder that still holds something stays, and so does one that a file system is mounted on.
fn remove_folder(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{DirectoryNotEmpty, ResourceBusy};
    match system::with_short_path(path, |path| fs::remove_dir(path)) {
        Err(error) if matches!(error.kind(), DirectoryNotEmpty | ResourceBusy) => Ok(()),
        result => result,
    }
}
