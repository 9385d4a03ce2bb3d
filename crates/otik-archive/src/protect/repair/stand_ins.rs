//! Finding the contents of an entry under another name.
//!
//! A file with the right size and hash stands in for certain. Failing that, a missing file takes the most likely
//! stranger, which may be the same file renamed and then damaged. A wrong guess costs nothing: its cells fail their
//! CRCs, just as those of a missing file do.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::hash::Hash;
use std::path::{Path, PathBuf};

use super::examine::{Found, Occupant, Slot, hash_all};
use super::places::{Places, Sample, or_current};
use super::times;
use crate::protect::format::manifest::Entry;
use crate::system::{self, Identity};

/// What lies in `folder`, in the order of names. What cannot be listed holds no stand-ins.
fn listing(folder: &Path) -> Vec<(PathBuf, fs::FileType)> {
    let children = fs::read_dir(or_current(folder)).into_iter().flatten().flatten();
    let child = |it: fs::DirEntry| Some((folder.join(it.file_name()), it.file_type().ok()?));
    let mut children: Vec<_> = children.filter_map(child).collect();
    children.sort_unstable_by(|one, other| one.0.cmp(&other.0));
    children
}

/// The regular files that the manifest does not name: those within the protected folders, and, if a top entry is
/// gone, those beside it and those in the folder that is most like it.
fn strangers(places: &Places, slots: &[Slot], parity: Option<Identity>) -> Vec<Found> {
    let manifest = places.manifest;
    let is_gone = |&top: &usize| matches!(slots[top].occupant, Occupant::Nothing);
    let beside =
        if manifest.tops().any(|top| is_gone(&top)) { listing(&places.home) } else { vec![] };
    let mut folders = Vec::new();
    for top in manifest.tops().filter(|&top| manifest.entries[top].is_folder) {
        if matches!(slots[top].occupant, Occupant::Folder) {
            folders.push(places.path(top));
        } else if is_gone(&top) {
            let sample = Sample::new(manifest, top);
            let others = beside.iter().filter(|(_, kind)| kind.is_dir());
            let likest = others.map(|(path, _)| (sample.count_under(path), path)).max();
            folders.extend(likest.filter(|&(count, _)| count > 0).map(|(_, path)| path.clone()));
        }
    }
    let mut paths: Vec<_> = beside.into_iter().filter(|it| it.1.is_file()).map(|it| it.0).collect();
    let known: HashSet<_> = slots.iter().filter_map(Slot::own).map(|found| &found.path).collect();
    while let Some(folder) = folders.pop() {
        for (path, kind) in listing(&folder) {
            if kind.is_dir() {
                folders.push(path);
            } else if kind.is_file() && !known.contains(&path) {
                paths.push(path);
            }
        }
    }
    let found = |path: PathBuf| {
        let metadata = system::metadata_at(&path).ok().filter(|it| it.is_file() && it.len() > 0)?;
        let is_parity = parity.is_some() && system::identity(&metadata) == parity;
        (!is_parity).then(|| Found::new(path, &metadata))
    };
    paths.into_iter().filter(|path| !known.contains(path)).filter_map(found).collect()
}

fn name_of(found: &Found) -> &[u8] {
    found.path.file_name().unwrap_or_default().as_encoded_bytes()
}

/// Whether there is good reason to say that `found` is the file of `entry`.
pub(super) fn is_recognised(found: &Found, entry: &Entry) -> bool {
    let signs = [
        found.len == entry.size,
        times::is_same(found.modified, entry.modified),
        name_of(found) == &*entry.name,
    ];
    found.matches(entry) || signs.into_iter().filter(|&sign| sign).count() >= 2
}

/// Gives each missing file that has no stand-in yet one of the `strangers` whose key is the same as its own.
fn pair_up<K: Hash + Eq>(
    entries: &[Entry],
    slots: &mut [Slot],
    strangers: &mut [Option<Found>],
    entry_key: impl Fn(&Entry) -> K,
    stranger_key: impl Fn(&Found) -> K,
) {
    let mut by_key = HashMap::<K, Vec<usize>>::new();
    for (position, stranger) in strangers.iter().enumerate().rev() {
        if let Some(stranger) = stranger {
            by_key.entry(stranger_key(stranger)).or_default().push(position);
        }
    }
    for (entry, slot) in entries.iter().zip(slots).filter(|(entry, slot)| is_wanted(entry, slot)) {
        if let Some(position) = by_key.get_mut(&entry_key(entry)).and_then(Vec::pop) {
            let found = strangers[position].take();
            slot.stand_in =
                found.filter(|it| system::open_in_place(&it.path).is_ok()).map(Box::new);
        }
    }
}

fn is_wanted(entry: &Entry, slot: &Slot) -> bool {
    entry.size > 0 && slot.source().is_none()
}

/// Gives each entry that is not sound a stand-in, if one can be found.
pub(super) fn find(places: &Places, slots: &mut [Slot], parity: Option<Identity>, threads: usize) {
    let entries = &places.manifest.entries;
    let pairs = || entries.iter().zip(&*slots);
    let sizes: HashSet<_> = pairs()
        .filter(|(entry, slot)| is_wanted(entry, slot))
        .map(|(entry, _)| entry.size)
        .collect();
    let mut strangers = if sizes.is_empty() { vec![] } else { strangers(places, slots, parity) };
    let mut of_a_wanted_size =
        Vec::from_iter(strangers.iter_mut().filter(|it| sizes.contains(&it.len)));
    hash_all(&mut of_a_wanted_size, threads, &|_| {});

    let mut strangers: Vec<_> = strangers.into_iter().map(Some).collect();
    let contents = |entry: &Entry| (entry.size, Some(entry.hash));
    let found_contents = |found: &Found| (found.len, found.hash);
    pair_up(entries, slots, &mut strangers, contents, found_contents);

    // The contents may also be those of another entry, or be under its name.
    let unsound = |(entry, slot): &(&Entry, &Slot)| {
        entry.size > 0 && !slot.source().is_some_and(|found| found.matches(entry))
    };
    let mut twins: HashMap<_, Option<Found>> = entries
        .iter()
        .zip(&*slots)
        .filter(unsound)
        .map(|(entry, _)| (contents(entry), None))
        .collect();
    for found in
        slots.iter().flat_map(|slot| slot.own().into_iter().chain(slot.stand_in.as_deref()))
    {
        if let Some(twin @ None) = twins.get_mut(&found_contents(found)) {
            *twin = Some(found.clone());
        }
    }
    for (entry, slot) in entries.iter().zip(&mut *slots) {
        if unsound(&(entry, slot))
            && let Some(Some(twin)) = twins.get(&contents(entry))
        {
            slot.stand_in = Some(Box::new(twin.clone()));
        }
    }

    let name = |entry: &Entry| entry.name.to_vec();
    let found_name = |found: &Found| name_of(found).to_vec();
    let time = |entry: &Entry| entry.modified.to_system_time();
    let found_time = |found: &Found| found.modified.to_system_time();
    let strangers = &mut strangers;
    pair_up(entries, slots, strangers, |it| (it.size, name(it)), |it| (it.len, found_name(it)));
    pair_up(entries, slots, strangers, |it| (it.size, time(it)), |it| (it.len, found_time(it)));
    pair_up(entries, slots, strangers, name, found_name);
    pair_up(entries, slots, strangers, |it| it.size, |it| it.len);
    pair_up(entries, slots, strangers, time, found_time);
}
