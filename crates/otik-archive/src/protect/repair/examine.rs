//! What is on the disk under each name of the manifest.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use otik_container::Timestamp;

use super::places::Places;
use super::times;
use super::verdict::Fault;
use crate::FileState;
use crate::protect::files::hash::{self, Progress};
use crate::protect::files::joined::Joined;
use crate::protect::format::manifest::Entry;
use crate::system::{self, Identity, Node};

/// A regular file, as it was when it was examined.
#[derive(Clone)]
pub(super) struct Found {
    pub(super) path: PathBuf,
    pub(super) len: u64,
    pub(super) modified: Timestamp,
    pub(super) state: FileState,
    /// The hash of its contents, if its length gave a reason to compute that.
    pub(super) hash: Option<u64>,
}

impl Found {
    pub(super) fn new(path: PathBuf, metadata: &Metadata) -> Self {
        let len = metadata.len();
        let modified = metadata.modified().map(Into::into).unwrap_or_default();
        let state = FileState::of(metadata).of_contents();
        Self { path, len, modified, state, hash: (len == 0).then_some(0) }
    }

    /// Whether it holds just what `entry` describes.
    pub(super) fn matches(&self, entry: &Entry) -> bool {
        self.len == entry.size && self.hash == Some(entry.hash)
    }

    /// Whether something other than a repair has moved its time from that of `entry`.
    pub(super) fn may_be_edited(&self, entry: &Entry) -> bool {
        !times::is_same(self.modified, entry.modified)
            && !times::is_from_a_repair(&self.path, self.modified)
    }

    /// Fails unless the file, which has this `metadata` now, is still the same.
    pub(super) fn check_unchanged(&self, metadata: &Metadata) -> io::Result<()> {
        match FileState::of(metadata).of_contents() == self.state {
            true => Ok(()),
            false => Err(io::Error::other("it has changed since it was checked")),
        }
    }
}

/// Gives each of the `files` its hash. Returns the positions of those that cannot be read, and why.
pub(super) fn hash_all(
    files: &mut [&mut Found],
    threads: usize,
    progress: Progress,
) -> Vec<(usize, io::Error)> {
    let joined = Joined::end_to_end(files.iter().map(|file| (file.path.clone(), file.len)));
    let mut errors = Vec::new();
    for (position, hash) in hash::of_each(&joined, threads, progress).into_iter().enumerate() {
        match hash {
            Ok(hash) => files[position].hash = Some(hash),
            Err(error) => errors.push((position, error)),
        }
    }
    errors
}

/// What has the name of one entry.
pub(super) enum Occupant {
    Nothing,
    /// A folder, where one belongs.
    Folder,
    /// A regular file, where one belongs.
    File(Found),
    /// Something of another kind, here or further up.
    Other,
    Unreadable(io::Error),
}

/// What is known of one entry.
pub(super) struct Slot {
    pub(super) occupant: Occupant,
    /// A file under another name that holds its contents, or probably most of them.
    pub(super) stand_in: Option<Box<Found>>,
    /// Whether its top entry is a symbolic link. Such a link is followed to read, but never to write.
    pub(super) is_behind_link: bool,
}

impl Slot {
    /// The file under the entry's own name.
    pub(super) fn own(&self) -> Option<&Found> {
        if let Occupant::File(found) = &self.occupant { Some(found) } else { None }
    }

    /// The file that the entry's contents are best read from.
    pub(super) fn source(&self) -> Option<&Found> {
        self.stand_in.as_deref().or(self.own())
    }

    pub(super) fn is_sound(&self, entry: &Entry) -> bool {
        matches!(self.occupant, Occupant::Folder) || self.own().is_some_and(|it| it.matches(entry))
    }

    /// What is wrong with `entry`, if anything is.
    pub(super) fn fault(&self, entry: &Entry) -> Option<Fault> {
        Some(match &self.occupant {
            Occupant::Folder => return None,
            Occupant::File(found) if found.matches(entry) => return None,
            Occupant::File(found) if found.may_be_edited(entry) => Fault::Edited,
            Occupant::File(found) if found.len == entry.size => Fault::Damaged,
            Occupant::File(found) => Fault::Resized { len: found.len, expected: entry.size },
            Occupant::Nothing => Fault::Missing,
            Occupant::Other => Fault::InTheWay,
            Occupant::Unreadable(error) => Fault::Unreadable(copy_of(error)),
        })
    }
}

fn copy_of(error: &io::Error) -> io::Error {
    error.raw_os_error().map_or_else(|| error.kind().into(), io::Error::from_raw_os_error)
}

/// What is at `path`, where `entry` belongs. The `parity` file is never taken for a protected one.
fn occupant_of(path: &Path, entry: &Entry, parity: Option<Identity>) -> Occupant {
    match Node::At(path).fresh_metadata() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Occupant::Nothing,
        Err(error) => Occupant::Unreadable(error),
        Ok(metadata) if parity.is_some() && system::identity(&metadata) == parity => {
            Occupant::Other
        }
        Ok(metadata) if entry.is_folder && metadata.is_dir() => Occupant::Folder,
        Ok(metadata) if !entry.is_folder && metadata.is_file() => {
            Occupant::File(Found::new(path.into(), &metadata))
        }
        Ok(_) => Occupant::Other,
    }
}

/// Looks up the name of every entry.
pub(super) fn look_up(places: &Places, parity: Option<Identity>) -> Vec<Slot> {
    let entries = &places.manifest.entries;
    let mut slots = Vec::<Slot>::with_capacity(entries.len());
    for (number, entry) in entries.iter().enumerate() {
        let mut path = places.path(number);
        let parent = entry.parent.map(|parent| &slots[parent]);
        let mut is_behind_link = parent.is_some_and(|parent| parent.is_behind_link);
        if parent.is_none()
            && path.is_symlink()
            && let Ok(target) = fs::canonicalize(&path)
        {
            is_behind_link = true;
            path = target;
        }
        // A name is looked up only in a folder that is known to be one. So no path leads through a link.
        let occupant = match parent.map(|parent| &parent.occupant) {
            None | Some(Occupant::Folder) => occupant_of(&path, entry, parity),
            Some(Occupant::Nothing) => Occupant::Nothing,
            Some(Occupant::Unreadable(error)) => Occupant::Unreadable(copy_of(error)),
            Some(Occupant::File(_) | Occupant::Other) => Occupant::Other,
        };
        slots.push(Slot { occupant, stand_in: None, is_behind_link });
    }
    slots
}

/// Looks up every entry, and hashes each file that has the size of any entry.
pub(super) fn examine(
    places: &Places,
    parity: Option<Identity>,
    threads: usize,
    progress: Progress,
) -> Vec<Slot> {
    let entries = &places.manifest.entries;
    let mut slots = look_up(places, parity);
    let sizes: HashSet<_> = entries.iter().map(|entry| entry.size).collect();
    let (numbers, mut files): (Vec<_>, Vec<_>) = (0..)
        .zip(&mut slots)
        .filter_map(|(number, slot)| match &mut slot.occupant {
            Occupant::File(found) if found.len > 0 && sizes.contains(&found.len) => {
                Some((number, found))
            }
            _ => None,
        })
        .unzip::<usize, _, _, _>();
    for (position, error) in hash_all(&mut files, threads, progress) {
        slots[numbers[position]].occupant = Occupant::Unreadable(error);
    }
    // A file of another size has not been opened yet.
    for slot in &mut slots {
        if let Some(found) = slot.own().filter(|found| found.hash.is_none())
            && let Err(error) = system::open_in_place(&found.path)
        {
            slot.occupant = Occupant::Unreadable(error);
        }
    }
    slots
}
