//! Checking protected files, and mending them.
//!
//! Every file is hashed first, which is all that a sound set needs. Files that are missing are then looked for under
//! other names. For the rest the code is asked, at first with every cell at its recorded place, and with a wider
//! search only if that is not enough. Nothing is written unless it has the recorded hash.

mod examine;
mod mend;
pub(super) mod options;
mod places;
mod renew;
mod rewrite;
mod stand_ins;
mod times;
pub(super) mod verdict;
mod verify;

use std::collections::{BTreeMap, HashSet};
use std::fs;
use std::path::Path;

use otik_container::Repairs;
use otik_container::long_shield::{Origin, ReadAt, Record, heal};

use super::error::Error;
use super::files::hash::Progress;
use super::files::joined::{BadSectors, Joined, Part};
use super::format::manifest::{Entry, Manifest};
use super::format::read::ParityFile;
use crate::system;
use examine::{Occupant, Slot};
use mend::{Mender, Search};
use options::CheckOptions;
use places::Places;
use verdict::{Fate, Fault, Finding, Verdict};

/// The code is not asked if the files would be more than this many times as long as all that is left of them and of
/// their parity. Such sizes are forged, or the files are elsewhere. A smaller share can be enough, since a missing
/// cell that held only zeros needs no parity.
const MAX_GROWTH: u64 = 256;

impl ParityFile {
    /// Checks the protected files and the parity file itself, and mends them if the `options` say so.
    ///
    /// # Errors
    ///
    /// It fails if the parity file or a copy cannot be read, or if the code has no room to work. Trouble with single
    /// files is no error, but is in the [`Verdict`].
    pub fn check(&self, options: &CheckOptions, progress: Progress) -> Result<Verdict, Error> {
        if let Some(place) = &options.place {
            place.metadata().map_err(Error::reading(place))?;
        }
        let mut mender = self.examine(options, progress);
        let mut verdict = Verdict {
            parity_damage: self.own_damage()?,
            renamed_root: mender.places.root.clone(),
            ..Verdict::default()
        };
        let mended = self.mend_files(&mut mender, &mut verdict);
        mender.finish_folders();
        mended?;
        if !verdict.parity_damage.is_none() {
            verdict.parity_fate = Some(self.mend_itself(&mender));
        }
        verdict.findings = mender.findings.into_values().collect();
        Ok(verdict)
    }

    fn examine<'a>(&'a self, options: &'a CheckOptions, progress: Progress) -> Mender<'a> {
        let threads = self.resources.threads;
        let places = Places::new(&self.manifest, &self.path, options.place.as_deref());
        let mut slots = examine::examine(&places, self.state.identity, threads, progress);
        stand_ins::find(&places, &mut slots, self.state.identity, threads);

        let entries = &self.manifest.entries;
        let mut findings = BTreeMap::new();
        let mut sound_paths = None;
        for (number, (entry, slot)) in entries.iter().zip(&slots).enumerate() {
            let Some(fault) = slot.fault(entry) else { continue };
            // A sound file that happens to hold the same is not this one under another name.
            let stand_in = slot.stand_in.as_deref().filter(|found| {
                let sound = entries.iter().zip(&slots).filter(|(entry, slot)| slot.is_sound(entry));
                let paths = sound.filter_map(|(_, slot)| Some(&slot.own()?.path));
                !sound_paths
                    .get_or_insert_with(|| HashSet::<_>::from_iter(paths))
                    .contains(&found.path)
                    && stand_ins::is_recognised(found, entry)
            });
            let found_as = stand_in.map(|found| found.path.clone());
            let path = places.path(number);
            findings.insert(number, Finding { path, fault, found_as, fate: Fate::Lost });
        }
        Mender { places, options, threads, slots, findings, made_folders: Vec::new() }
    }

    fn mend_files(&self, mender: &mut Mender, verdict: &mut Verdict) -> Result<(), Error> {
        let entries = &self.manifest.entries;
        let has_twin = |number: usize| {
            mender.slots[number].stand_in.as_ref().is_some_and(|it| it.matches(&entries[number]))
        };
        let twins: Vec<_> = unsolved(mender).filter(|&number| has_twin(number)).collect();
        self.mend_without_code(mender, &twins, verdict)?;

        let is_left = |mender: &Mender| unsolved(mender).any(|number| entries[number].size > 0);
        if is_left(mender) {
            self.mend_by_code(mender, verdict)?;
        }

        // Where nothing else was found, the user is probably in the wrong place, and wants no empty folders there.
        let is_found =
            |slot: &Slot| slot.stand_in.is_some() || !matches!(slot.occupant, Occupant::Nothing);
        verdict.found_nothing = is_left(mender) && !mender.slots.iter().any(is_found);
        if !verdict.found_nothing {
            let empty: Vec<_> =
                unsolved(mender).filter(|&number| entries[number].size == 0).collect();
            self.mend_without_code(mender, &empty, verdict)?;
        }
        Ok(())
    }

    /// Mends the entries with these `numbers`, each of which has no contents or a stand-in with the right ones.
    fn mend_without_code(
        &self,
        mender: &mut Mender,
        numbers: &[usize],
        verdict: &mut Verdict,
    ) -> Result<(), Error> {
        if numbers.is_empty() {
            return Ok(());
        }
        let entries = &self.manifest.entries;
        let files = in_their_places(&self.manifest, &mender.slots);
        let verified =
            verify::verify(entries, &mender.slots, numbers, &files, &[], mender.threads)?;
        for it in &verified {
            verdict.repairs += Repairs::new(1, entries[it.number].size);
        }
        mender.mend(verified, &files, Search::Nowhere);
        Ok(())
    }

    fn mend_by_code(&self, mender: &mut Mender, verdict: &mut Verdict) -> Result<(), Error> {
        let entries = &self.manifest.entries;
        let copies = mender.options.copies.iter().map(|root| copy_at(root, &self.manifest));
        let copies = copies.collect::<Result<Vec<_>, _>>()?;
        let in_sources = mender.slots.iter().filter_map(Slot::source).map(|found| found.len);
        let in_copies = copies.iter().flat_map(|copy| copy.parts()).map(|part| part.len);
        let left_len = in_sources.chain(in_copies).fold(self.found_len(), u64::saturating_add);
        if self.manifest.data_len() / MAX_GROWTH > left_len {
            return Ok(());
        }
        let record_sources = self.record_sources()?;
        let Some(record) = self.survey(&record_sources)? else { return Ok(()) };

        let mut has_asked = false;
        for search in [Search::Nowhere, Search::Resized, Search::Everywhere] {
            let numbers: Vec<_> = unsolved(mender).filter(|&it| entries[it].size > 0).collect();
            let has_resized = resized(&self.manifest, &mender.slots).next().is_some();
            let may_help = match search {
                // A file whose bytes have moved is quicker to mend with a search, but then it takes a second copy.
                Search::Nowhere => !has_resized || mender.options.stays_in_place,
                Search::Resized => has_resized,
                Search::Everywhere => {
                    numbers.iter().any(|&it| mender.slots[it].source().is_some())
                        || !copies.is_empty()
                }
            };
            if may_help && !numbers.is_empty() {
                let sources: Vec<_> = record_sources.iter().map(|it| it as &dyn ReadAt).collect();
                let repairs = self.ask_code(mender, &numbers, &record, sources, &copies, search)?;
                if !std::mem::replace(&mut has_asked, true) {
                    verdict.repairs += repairs;
                }
            }
        }
        Ok(())
    }

    /// Heals the data from the `record`, which lies in `sources`, and mends those entries among `numbers` that come
    /// out right. Returns the damage that was met.
    fn ask_code(
        &self,
        mender: &mut Mender,
        numbers: &[usize],
        record: &Record,
        sources: Vec<&dyn ReadAt>,
        copies: &[Joined],
        search: Search,
    ) -> Result<Repairs, Error> {
        let entries = &self.manifest.entries;
        let files = in_their_places(&self.manifest, &mender.slots);
        let resized: Vec<_> = resized(&self.manifest, &mender.slots).collect();
        let source =
            |&number: &usize| mender.slots[number].source().map(|it| (it.path.clone(), it.len));
        let resized_files = Joined::end_to_end(resized.iter().filter_map(source));

        let mut sources = sources;
        let mut origins = Vec::new();
        let mut add = |source, start: i64, is_searched: bool| {
            let len = if is_searched { ReadAt::size(source) } else { 0 };
            origins.push(Origin { source: sources.len(), start, search: 0..len });
            sources.push(source as &dyn ReadAt);
        };
        add(&files, 0, search == Search::Everywhere);
        if let Some(&first) = resized.first().filter(|_| search != Search::Nowhere) {
            add(&resized_files, -(entries[first].start as i64), true);
        }
        copies.iter().for_each(|copy| add(copy, 0, search != Search::Nowhere));

        let healed = heal(record, &sources, &origins, &self.resources)?;
        let offer = healed.view(&sources);
        let changed = healed.changed();
        let mut verified =
            verify::verify(entries, &mender.slots, numbers, &offer, &changed, mender.threads)?;
        if search == Search::Nowhere && verified.len() < numbers.len() {
            // What has been added to one file may be what another lacks, so it stays until it has been searched.
            verified.retain(|it| !mender.would_shrink(it.number));
        }
        mender.mend(verified, &offer, search);
        // Bytes that were only added to a file are no damage to the code.
        let added = Repairs::new(
            numbers.len() as u64,
            resized_files.size().saturating_sub(resized.iter().map(|&it| entries[it].size).sum()),
        );
        Ok(if healed.repairs().is_none() { added } else { healed.repairs() })
    }

    /// Writes the parity file again, if the options say so and all the data is right.
    fn mend_itself(&self, mender: &Mender) -> Fate {
        let is_right = |(entry, slot): (&Entry, &Slot)| {
            entry.size == 0 || slot.source().is_some_and(|found| found.matches(entry))
        };
        if !(mender.options.repairs
            && self.manifest.entries.iter().zip(&mender.slots).all(is_right))
        {
            let is_any_lost = mender.findings.values().any(|it| matches!(it.fate, Fate::Lost));
            return if is_any_lost { Fate::Lost } else { Fate::Mendable };
        }
        let files = in_their_places(&self.manifest, &mender.slots);
        renew::renew(self, &files, mender.options.stays_in_place)
            .map_or_else(Fate::Failed, |()| Fate::Mended)
    }
}

/// The entries whose right contents have not been found yet, and that nothing keeps from being written.
fn unsolved(mender: &Mender) -> impl Iterator<Item = usize> {
    let is_open = |finding: &Finding| {
        matches!(finding.fate, Fate::Lost)
            && !matches!(finding.fault, Fault::InTheWay | Fault::Unreadable(_))
    };
    mender.findings.iter().filter(move |(_, finding)| is_open(finding)).map(|(&number, _)| number)
}

/// The entries whose sources have another length than they should, but are not empty.
fn resized(manifest: &Manifest, slots: &[Slot]) -> impl Iterator<Item = usize> {
    (0..slots.len()).filter(|&number| {
        slots[number]
            .source()
            .is_some_and(|it| it.len > 0 && it.len != manifest.entries[number].size)
    })
}

/// The data as it is now: each source at its recorded place, and zeros for what is missing.
fn in_their_places(manifest: &Manifest, slots: &[Slot]) -> Joined {
    let parts = manifest.entries.iter().zip(slots).filter_map(|(entry, slot)| {
        let found = slot.source().filter(|_| entry.size > 0)?;
        Some(Part { path: found.path.clone(), start: entry.start, len: found.len.min(entry.size) })
    });
    Joined::new(parts.collect(), manifest.data_len(), BadSectors::AreZeros)
}

/// The data as another copy has it. The copy is the protected file or folder, or a folder that holds what is protected.
fn copy_at(root: &Path, manifest: &Manifest) -> Result<Joined, Error> {
    let root = fs::canonicalize(root).map_err(Error::reading(root))?;
    let metadata = system::open_in_place(&root).and_then(|it| it.metadata());
    if let Some(file) = Some(metadata.map_err(Error::reading(&root))?).filter(|it| it.is_file()) {
        return Ok(Joined::end_to_end([(root, file.len())].into_iter()));
    }
    let mut places = Places::new(manifest, &root, Some(&root));
    if manifest.tops().count() == 1 && manifest.entries[0].is_folder && !places.path(0).exists() {
        places.root = Some(root);
    }
    Ok(in_their_places(manifest, &examine::look_up(&places, None)))
}
