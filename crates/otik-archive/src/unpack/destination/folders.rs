//! The folders that members go into, and which names are taken in each.

use std::collections::HashMap;
use std::fs::Metadata;
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use super::staging::{PRIVATE, Staging};
use super::{Destination, Refusal, Ticket};
use crate::member::parts;
use crate::protected::fold;
use crate::system::{self, Identity, path_of};
use crate::{Report, Trouble};

/// The mode of a folder that no member describes. The umask narrows it.
const SHARED: u32 = 0o777;

/// A folder's place in the list of all. Every folder comes after the one that it lies in.
pub(super) type FolderId = usize;

pub(super) const ROOT: FolderId = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Entry {
    Folder(FolderId),
    Other(Ticket),
}

pub(super) enum State {
    /// It was there before.
    Old { staging: Option<Staging> },
    /// It was made here, and is at `place` for now, within the staging folder of `home`.
    New { place: PathBuf, home: FolderId },
}

pub(super) struct Folder {
    /// Its path in the tree.
    pub(super) path: Vec<u8>,
    pub(super) parent: FolderId,
    pub(super) state: State,
    pub(super) identity: Option<Identity>,
    /// The attributes that it is to get. They are set last, or it could not be written to.
    pub(super) record: Option<Box<crate::member::Record>>,
    /// What this extraction has put in it or gone into.
    pub(super) entries: HashMap<Vec<u8>, Entry>,
}

impl Folder {
    pub(super) fn new(path: Vec<u8>, parent: FolderId, state: State) -> Self {
        Self { path, parent, state, identity: None, record: None, entries: HashMap::new() }
    }

    /// The path in the tree of what has this `name` in it.
    pub(super) fn path_of(&self, name: &[u8]) -> Vec<u8> {
        if self.path.is_empty() { name.into() } else { [&self.path, &b"/"[..], name].concat() }
    }
}

/// Why a folder is needed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Something lies in it.
    Passage,
    /// Something lies in it, and its attributes are known.
    Enclosure,
    /// It is a member, and so may replace a file.
    Member,
}

impl Destination<'_> {
    /// Where `name` in the folder `id` is going to be.
    pub(super) fn final_place(&self, id: FolderId, name: &[u8]) -> PathBuf {
        self.root.join(path_of(&self.folders[id].path_of(name)))
    }

    /// What had this `name` in the folder `id` before.
    pub(super) fn existing(&self, id: FolderId, name: &[u8]) -> Result<Option<Metadata>, Refusal> {
        if let State::New { .. } = self.folders[id].state {
            return Ok(None);
        }
        match system::metadata_at(&self.final_place(id, name)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            found => found.map(Some).map_err(|cause| self.refusal(cause)),
        }
    }

    /// The staging folder that the new members of the folder `id` are in, if it has any.
    pub(super) fn staging(&self, id: FolderId) -> Option<&Staging> {
        match &self.folders[id].state {
            State::Old { staging } => staging.as_ref(),
            State::New { home, .. } => self.staging(*home),
        }
    }

    /// Where a new member with this `name` in the folder `id` is for now. That folder must be
    /// [prepared](Self::prepare).
    pub(super) fn staged(&self, id: FolderId, name: &[u8]) -> PathBuf {
        match &self.folders[id].state {
            State::New { place, .. } => place.join(path_of(name)),
            State::Old { staging } => {
                staging.as_ref().expect("the folder is prepared").path.join(path_of(name))
            }
        }
    }

    /// Gives the folder `id` a staging folder if it needs one.
    pub(super) fn prepare(&mut self, id: FolderId) -> Result<(), Refusal> {
        let folder = &self.folders[id];
        if !matches!(folder.state, State::Old { staging: None }) {
            return Ok(());
        }
        let place = self.root.join(path_of(&folder.path));
        let staging = Staging::new(&place, self.options.may_replace && id != ROOT);
        let staging = staging.map_err(|cause| self.refusal(cause))?;
        self.options.on_staging.iter().for_each(|observer| observer(&staging.path));
        self.folders[id].state = State::Old { staging: Some(staging) };
        Ok(())
    }

    /// Makes sure that `path` and all above it are folders. The `purpose` is that of `path` itself.
    pub(super) fn reach(
        &mut self,
        path: &[u8],
        purpose: Purpose,
        report: &mut Report,
    ) -> Result<FolderId, Refusal> {
        if self.folders[self.latest_folder].path == path {
            return Ok(self.latest_folder);
        }
        let mut id = ROOT;
        let mut names = parts(path).peekable();
        while let Some(name) = names.next() {
            let purpose = if names.peek().is_none() { purpose } else { Purpose::Passage };
            id = match self.folders[id].entries.get(name) {
                Some(&Entry::Folder(known)) => known,
                _ => self.enter(id, name, purpose, report)?,
            };
        }
        self.latest_folder = id;
        Ok(id)
    }

    /// Goes into the folder `name` in the folder `parent` for the first time, and makes it if need be.
    fn enter(
        &mut self,
        parent: FolderId,
        name: &[u8],
        purpose: Purpose,
        report: &mut Report,
    ) -> Result<FolderId, Refusal> {
        let path = self.folders[parent].path_of(name);
        let folder = match self.existing(parent, name)? {
            Some(metadata) if metadata.is_dir() => Folder {
                identity: system::identity(&metadata),
                ..Folder::new(path, parent, State::Old { staging: None })
            },
            Some(_) if purpose != Purpose::Member => return Err(Trouble::NotInAFolder.into()),
            Some(_) if !self.options.may_replace => return Err(Trouble::Exists.into()),
            found => {
                self.replaces |= found.is_some();
                if let Some(Entry::Other(earlier)) = self.earlier(parent, name, report)? {
                    if !self.options.keeps_versions {
                        return Err(Trouble::NotInAFolder.into());
                    }
                    self.set_aside(earlier)?;
                }
                self.prepare(parent)?;
                let place = self.staged(parent, name);
                let mode = if purpose == Purpose::Passage { SHARED } else { PRIVATE };
                let made =
                    system::make_folder(&place, mode).and_then(|()| system::metadata_at(&place));
                let identity = match made {
                    Ok(metadata) => system::identity(&metadata),
                    Err(cause) => return self.merge(parent, name, cause, report),
                };
                let home = match self.folders[parent].state {
                    State::New { home, .. } => home,
                    State::Old { .. } => parent,
                };
                Folder { identity, ..Folder::new(path, parent, State::New { place, home }) }
            }
        };
        let id = self.folders.len();
        self.folders.push(folder);
        self.folders[parent].entries.insert(name.into(), Entry::Folder(id));
        Ok(id)
    }

    /// A folder could not be made. If the file system takes its `name` for that of another new folder,
    /// `Docs` for `docs`, the two become one, and only the members that clash are left out.
    fn merge(
        &mut self,
        parent: FolderId,
        name: &[u8],
        cause: io::Error,
        report: &mut Report,
    ) -> Result<FolderId, Refusal> {
        if cause.kind() != ErrorKind::AlreadyExists {
            return Err(self.refusal(cause));
        }
        let folder = &mut self.folders[parent];
        let folded = fold(name);
        let twin = folder.entries.iter().find(|(other, _)| fold(other) == folded);
        let Some((_, &Entry::Folder(twin))) = twin else { return Err(Trouble::Collides.into()) };
        folder.entries.insert(name.into(), Entry::Folder(twin));
        report.note(folder.path_of(name), Trouble::Merged);
        Ok(twin)
    }
}
