//! The last step of an extraction: giving what has gathered its true place, and the folders their attributes.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use super::folders::{Entry, Folder, FolderId, State};
use super::items::{SetAside, open_own};
use super::staging::PRIVATE;
use super::{Destination, Ticket};
use crate::attributes::clear_acls;
use crate::system::{self, Node, path_of};
use crate::{Owners, Protected, Report, Trouble};

/// Most file systems allow no longer name.
const MAX_NAME_LEN: usize = 255;

/// Whether the `staged` file or link holds just what `other` does.
fn is_same(staged: &Path, other: &Path) -> io::Result<bool> {
    let [ours, theirs] = [system::metadata_at(staged)?, system::metadata_at(other)?];
    if ours.file_type() != theirs.file_type() || ours.len() != theirs.len() || ours.is_dir() {
        return Ok(false);
    }
    if ours.is_symlink() {
        let target = |path| system::with_short_path(path, |path| fs::read_link(path));
        return Ok(target(staged)? == target(other)?);
    }
    if !ours.is_file() {
        return Ok(system::special_kind(&ours) == system::special_kind(&theirs));
    }
    let files = [open_own(staged)?, system::open_in_place(other)?];
    let [mut ours, mut theirs] = files.map(|file| BufReader::with_capacity(128 << 10, file));
    loop {
        let a = ours.fill_buf()?;
        let b = theirs.fill_buf()?;
        let len = a.len().min(b.len());
        if len == 0 || a[..len] != b[..len] {
            return Ok(a.is_empty() && b.is_empty());
        }
        ours.consume(len);
        theirs.consume(len);
    }
}

/// `name.~number~`, as GNU's tools name a backup.
fn numbered(name: &[u8], number: u64) -> Vec<u8> {
    let suffix = format!(".~{number}~");
    let room = MAX_NAME_LEN - suffix.len();
    let kept = str::from_utf8(name).map_or(room.min(name.len()), |it| it.floor_char_boundary(room));
    [&name[..kept], suffix.as_bytes()].concat()
}

impl Destination<'_> {
    pub(super) fn publish(&mut self, report: &mut Report) -> io::Result<()> {
        self.name_earlier_versions(report)?;
        let mut devices = HashSet::new();
        let homes = (0..self.folders.len()).filter_map(|id| match &self.folders[id].state {
            State::Old { staging: Some(staging) } if devices.insert(staging.device) => {
                Some(self.root.join(path_of(&self.folders[id].path)))
            }
            _ => None,
        });
        let file_systems: Vec<PathBuf> = homes.collect();
        let sync = || {
            file_systems.iter().try_for_each(|folder| match system::sync(folder) {
                Err(error) if system::is_unsupported(&error) => Ok(()),
                result => result,
            })
        };
        // The data must be on the disk before the renames. Otherwise a power cut could lose both an old file and
        // its replacement.
        if self.replaces {
            sync()?;
        }
        let unplaced = self.move_out(report);
        self.restore_folders(unplaced, report);
        if self.options.syncs { sync() } else { Ok(()) }
    }

    /// Gives each item that was set aside a numbered name, unless the next with its name is the same.
    fn name_earlier_versions(&mut self, report: &mut Report) -> io::Result<()> {
        let mut versions: HashMap<(FolderId, Vec<u8>), Vec<Ticket>> = HashMap::new();
        for SetAside { item, name } in std::mem::take(&mut self.set_aside) {
            versions.entry((self.items[item.0].folder, name)).or_default().push(item);
        }
        let mut versions: Vec<_> = versions.into_iter().collect();
        versions.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for ((folder, name), mut items) in versions {
            // The member that was to have the name has failed.
            if !self.folders[folder].entries.contains_key(&name)
                && let Some(last) = items.pop()
            {
                self.rename_item(last, name.clone())?;
            }
            let successors = items.iter().skip(1).map(|&it| self.place_of(it));
            let successors: Vec<_> = successors.chain([self.staged(folder, &name)]).collect();
            let mut number = 0;
            for (item, successor) in items.into_iter().zip(successors) {
                let place = self.place_of(item);
                if !self.options.keeps_versions || is_same(&place, &successor).unwrap_or(false) {
                    system::remove_file(&place)?;
                    continue;
                }
                let free_name = loop {
                    number += 1;
                    let candidate = numbered(&name, number);
                    let places =
                        [self.staged(folder, &candidate), self.final_place(folder, &candidate)];
                    if places.iter().all(|place| system::metadata_at(place).is_err()) {
                        break candidate;
                    }
                };
                let folder = &self.folders[folder];
                report.note(folder.path_of(&name), Trouble::SetAside(folder.path_of(&free_name)));
                self.rename_item(item, free_name)?;
            }
        }
        Ok(())
    }

    fn rename_item(&mut self, item: Ticket, name: Vec<u8>) -> io::Result<()> {
        let folder = self.items[item.0].folder;
        system::rename(&self.place_of(item), &self.staged(folder, &name))?;
        self.folders[folder].entries.insert(name.clone(), Entry::Other(item));
        self.items[item.0].name = name;
        Ok(())
    }

    /// Empties the staging folders into their old folders. Returns the new folders that stayed behind.
    fn move_out(&mut self, report: &mut Report) -> HashSet<FolderId> {
        // Two old folders may be one, under two spellings, and then their members can still clash.
        let placed = Protected::new();
        let mut unplaced = HashSet::new();
        for id in 0..self.folders.len() {
            let folder = &self.folders[id];
            if !matches!(folder.state, State::Old { staging: Some(_) }) {
                continue;
            }
            let is_new = |(name, entry): &(&Vec<u8>, &Entry)| match **entry {
                Entry::Folder(inner) => {
                    matches!(self.folders[inner].state, State::New { .. })
                        && self.folders[inner].path == folder.path_of(name)
                }
                Entry::Other(_) => true,
            };
            let mut entries: Vec<_> = folder.entries.iter().filter(is_new).collect();
            entries.sort_unstable_by_key(|(name, _)| *name);
            for (name, &entry) in entries {
                let staged = self.staged(id, name);
                let place = self.final_place(id, name);
                match self.move_one(&staged, &place, entry, &placed) {
                    Ok(()) => {
                        let sets = self.options.protected.iter().chain([&placed]);
                        sets.for_each(|set| set.add_extracted(&place));
                    }
                    Err(trouble) => {
                        report.note(folder.path_of(name), trouble);
                        unplaced.extend(if let Entry::Folder(id) = entry {
                            Some(id)
                        } else {
                            None
                        });
                    }
                }
            }
            self.folders[id].state = State::Old { staging: None };
        }
        unplaced
    }

    fn move_one(
        &self,
        staged: &Path,
        place: &Path,
        entry: Entry,
        placed: &Protected,
    ) -> Result<(), Trouble> {
        if system::metadata_at(place).is_ok() {
            let is_protected = self.options.protected.as_ref().is_some_and(|set| {
                set.covering_place(place).is_some() && !is_same(staged, place).unwrap_or(false)
            });
            if placed.covering_place(place).is_some() {
                return Err(Trouble::Collides);
            } else if !self.options.may_replace {
                return Err(Trouble::Exists);
            } else if is_protected {
                return Err(Trouble::Protected);
            } else if let Entry::Folder(_) = entry {
                system::remove_file(place).map_err(Trouble::Unwritable)?;
            }
        }
        system::rename(staged, place).map_err(Trouble::Unwritable)
    }

    /// Gives the folders their attributes, from the deepest up.
    fn restore_folders(&mut self, mut unplaced: HashSet<FolderId>, report: &mut Report) {
        for (id, folder) in self.folders.iter().enumerate() {
            if unplaced.contains(&folder.parent) {
                unplaced.insert(id);
            }
        }
        for (id, folder) in self.folders.iter().enumerate().rev() {
            let Folder { record: Some(record), path, identity, .. } = folder else { continue };
            if unplaced.contains(&id) {
                continue;
            }
            let open = || {
                let Some(file) = system::open_folder(&self.root.join(path_of(path)))? else {
                    return Ok(None);
                };
                let metadata = file.metadata()?;
                // Whoever owns a folder above could have put another in its place, to be given that.
                if self.options.owners != Owners::Unchanged
                    && system::identity(&metadata) != *identity
                {
                    return Err(io::Error::other("another folder has taken its place"));
                }
                Ok(Some((file, system::mode_and_owner(&metadata))))
            };
            let troubles = match open() {
                Ok(Some((file, (mode, owner)))) => {
                    let node = Node::Open(&file);
                    let mut member = record.member.clone();
                    if matches!(folder.state, State::Old { .. }) && !self.options.skips_xattrs {
                        // Setting an attribute takes the right to write.
                        let _ = node.set_mode(mode | PRIVATE);
                        // An archive that stores no ACLs has the mask of this one for a mode.
                        if let (Some(old), None) = (clear_acls(node), &record.extended.access_acl) {
                            member.mode = old.narrow(member.mode);
                        }
                    }
                    self.restorer.restore(node, Some(owner), &member, &record.extended)
                }
                Ok(None) => Vec::new(),
                Err(cause) => vec![Trouble::Attributes(cause)],
            };
            troubles.into_iter().for_each(|trouble| report.note(&**path, trouble));
        }
    }
}
