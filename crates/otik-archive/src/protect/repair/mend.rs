//! Writing the files whose right contents are at hand, in an order that never loses what is still needed.
//!
//! The code's offer is read from the damaged files themselves. So a file is patched where it lies only if none of
//! its bytes serves at another place. Any other is made anew, and renamed over the old one after all else is written.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::path::PathBuf;

use otik_container::long_shield::ReadAt;
use tempfile::TempPath;

use super::examine::{Found, Occupant, Slot};
use super::options::CheckOptions;
use super::places::Places;
use super::rewrite::{Patient, make_anew, restore_attributes};
use super::verdict::{Fate, Fault, Finding};
use super::verify::Verified;
use crate::system::{self, Identity, Node};

/// Where the code looks for cells that are not in their places.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Search {
    Nowhere,
    /// In the files whose length has changed.
    Resized,
    Everywhere,
}

/// The state of a check.
pub(super) struct Mender<'a> {
    pub(super) places: Places<'a>,
    pub(super) options: &'a CheckOptions,
    pub(super) threads: usize,
    pub(super) slots: Vec<Slot>,
    /// The entries that were not sound, by their numbers.
    pub(super) findings: BTreeMap<usize, Finding>,
    /// The folders that have been made, and still lack their attributes.
    pub(super) made_folders: Vec<usize>,
}

/// How one file was written.
enum Written {
    Done,
    /// It waits under a temporary name.
    Staged(TempPath),
    NeedsRoom,
}

impl Mender<'_> {
    fn set_fate(&mut self, number: usize, fate: Fate) {
        self.findings.entry(number).and_modify(|finding| finding.fate = fate);
    }

    /// Notes how writing the entry with this `number` ended.
    fn conclude(&mut self, number: usize, result: io::Result<()>) {
        let entry = &self.places.manifest.entries[number];
        let path = self.places.path(number);
        match result.and_then(|()| system::metadata_at(&path)) {
            Err(error) => self.set_fate(number, Fate::Failed(error)),
            Ok(metadata) => {
                self.slots[number].stand_in = None;
                self.slots[number].occupant = match entry.is_folder {
                    true => Occupant::Folder,
                    false => Occupant::File(Found {
                        hash: Some(entry.hash),
                        ..Found::new(path, &metadata)
                    }),
                };
                self.set_fate(number, Fate::Mended);
            }
        }
    }

    /// Makes the missing folders that lead to the entry with this `number`, and that entry too if it is one.
    fn make_folders(&mut self, number: usize) -> io::Result<()> {
        let manifest = self.places.manifest;
        let is_missing = |&it: &usize| {
            manifest.entries[it].is_folder && matches!(self.slots[it].occupant, Occupant::Nothing)
        };
        let missing: Vec<_> = manifest.lineage(number).filter(is_missing).collect();
        for folder in missing.into_iter().rev() {
            let mode = manifest.entries[folder].mode & 0o755 | 0o700;
            system::make_folder(&self.places.path(folder), mode)?;
            self.made_folders.push(folder);
            self.conclude(folder, Ok(()));
        }
        Ok(())
    }

    /// Gives the folders that were made their attributes, now that nothing more goes into them.
    pub(super) fn finish_folders(&mut self) {
        for folder in self.made_folders.drain(..).rev() {
            let entry = &self.places.manifest.entries[folder];
            if let Ok(Some(open)) = system::open_folder(&self.places.path(folder)) {
                restore_attributes(Node::Open(&open), entry);
            }
        }
    }

    /// The files that are not sound under their own names but stand in for other entries, with those entries.
    fn lenders(&self) -> HashMap<PathBuf, Vec<usize>> {
        let entries = &self.places.manifest.entries;
        let unsound = self.findings.keys().filter(|&&it| !self.slots[it].is_sound(&entries[it]));
        let paths: HashSet<_> =
            unsound.filter_map(|&it| Some(&self.slots[it].own()?.path)).collect();
        let mut lenders = HashMap::<_, Vec<_>>::new();
        for &number in self.findings.keys() {
            if let Some(lender) =
                self.slots[number].stand_in.as_ref().filter(|it| paths.contains(&it.path))
            {
                lenders.entry(lender.path.clone()).or_default().push(number);
            }
        }
        lenders
    }

    /// The size and the hash of each file of the `verified` entries that is sound under another name.
    fn right_contents(&self, verified: &[Verified]) -> HashMap<Identity, (u64, u64)> {
        let identity = |slot: &Slot| slot.own()?.state.identity;
        let wanted: HashSet<_> =
            verified.iter().filter_map(|it| identity(&self.slots[it.number])).collect();
        let sound = self
            .places
            .manifest
            .entries
            .iter()
            .zip(&self.slots)
            .filter(|(entry, slot)| slot.is_sound(entry));
        let contents =
            sound.filter_map(|(entry, slot)| Some((identity(slot)?, (entry.size, entry.hash))));
        contents.filter(|(identity, _)| wanted.contains(identity)).collect()
    }

    /// Whether the file of the entry with this `number` is longer than it should be.
    pub(super) fn would_shrink(&self, number: usize) -> bool {
        self.slots[number]
            .own()
            .is_some_and(|it| it.len > self.places.manifest.entries[number].size)
    }

    /// Mends each of the `verified` entries from `offer`, if the options allow that.
    pub(super) fn mend(&mut self, verified: Vec<Verified>, offer: &dyn ReadAt, search: Search) {
        let mut allowed = Vec::new();
        for it in verified {
            let is_edited = matches!(self.findings[&it.number].fault, Fault::Edited);
            if !self.options.repairs || (is_edited && !self.options.undoes_edits) {
                self.set_fate(it.number, Fate::Mendable);
            } else if self.slots[it.number].is_behind_link {
                self.set_fate(it.number, Fate::BehindLink);
            } else {
                allowed.push(it);
            }
        }
        // Files that are only cut short come last, since what is cut off them may serve others.
        allowed.sort_by_key(|it| self.would_shrink(it.number) && !it.overwrites);

        let lenders = self.lenders();
        let mut right = self.right_contents(&allowed);
        let mut staged = Vec::new();
        for it in &allowed {
            let written = self.make_folders(it.number).and_then(|()| {
                let is_lent =
                    self.slots[it.number].own().is_some_and(|own| lenders.contains_key(&own.path));
                self.write(it, offer, search, is_lent, &mut right)
            });
            match written {
                Ok(Written::Done) => self.conclude(it.number, Ok(())),
                Ok(Written::Staged(temporary)) => staged.push((it.number, temporary)),
                Ok(Written::NeedsRoom) => self.set_fate(it.number, Fate::NeedsRoom),
                Err(error) => self.conclude(it.number, Err(error)),
            }
        }

        let staged_numbers: HashSet<_> = staged.iter().map(|(number, _)| *number).collect();
        let is_served = |number: &usize| {
            self.slots[*number].stand_in.is_none() || staged_numbers.contains(number)
        };
        let are_lenders_needed = !lenders.values().flatten().all(is_served);
        for (number, temporary) in staged {
            let own = self.slots[number].own().expect("only a file that is there is replaced");
            let replace = || {
                if are_lenders_needed && lenders.contains_key(&own.path) {
                    return Err(io::Error::other(
                        "it holds the contents of a file that is not mended",
                    ));
                }
                own.check_unchanged(&Node::At(&own.path).fresh_metadata()?)?;
                Ok(temporary.persist(&own.path)?)
            };
            let result = replace();
            self.conclude(number, result);
        }
    }

    /// Writes one entry. If its file `is_lent`, it stands in for another entry. A file may have several
    /// names, so `right` holds the size and the hash of each that is right under one of them.
    fn write(
        &self,
        verified: &Verified,
        offer: &dyn ReadAt,
        search: Search,
        is_lent: bool,
        right: &mut HashMap<Identity, (u64, u64)>,
    ) -> io::Result<Written> {
        let entry = &self.places.manifest.entries[verified.number];
        let slot = &self.slots[verified.number];
        let Finding { path, found_as, .. } = &self.findings[&verified.number];
        if entry.is_folder {
            return Ok(Written::Done);
        }
        let Some(own) = slot.own() else {
            if self.options.stays_in_place && found_as.is_some() {
                return Ok(Written::NeedsRoom);
            }
            make_anew(path, None, entry, offer)?.name_as(path)?;
            return Ok(Written::Done);
        };
        let identity = own.state.identity;
        let under_another_name = identity.and_then(|identity| right.get(&identity));
        if under_another_name == Some(&(entry.size, entry.hash)) {
            return Ok(Written::Done);
        }
        let was_searched =
            search == Search::Everywhere || (search == Search::Resized && own.len != entry.size);
        let is_needed =
            is_lent || under_another_name.is_some() || (was_searched && verified.overwrites);
        if !is_needed {
            match Patient::open(path) {
                Ok(patient) => {
                    patient.patch(own, entry, &verified.chunks, offer, self.threads)?;
                    right.extend(identity.map(|identity| (identity, (entry.size, entry.hash))));
                    return Ok(Written::Done);
                }
                Err(error) if self.options.stays_in_place => return Err(error),
                // A file that is read-only, or is a running program, can still be replaced.
                Err(_) => {}
            }
        }
        if self.options.stays_in_place {
            return Ok(Written::NeedsRoom);
        }
        Ok(Written::Staged(make_anew(path, Some(own), entry, offer)?.stage()?))
    }
}
