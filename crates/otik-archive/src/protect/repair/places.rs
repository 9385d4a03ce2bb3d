//! Where on the disk the entries of a manifest belong.

use std::fs;
use std::path::{Path, PathBuf};

use otik_container::Timestamp;

use super::times;
use crate::protect::files::hash;
use crate::protect::files::joined::Joined;
use crate::protect::format::manifest::Manifest;
use crate::protect::format::read::EXTENSION;
use crate::system::{self, path_of};

/// So many files are looked at to tell whether a folder is the protected one.
const SAMPLE_LEN: usize = 32;

pub(super) struct Places<'a> {
    pub(super) manifest: &'a Manifest,
    /// The folder that the top entries lie in. It is empty for the current one.
    pub(super) home: PathBuf,
    /// Where the one top entry is, if not in `home` under its own name.
    pub(super) root: Option<PathBuf>,
}

/// `folder` in a form that the system accepts even if it is empty.
pub(super) fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

/// The path of the entry with this `number`, if its top entry is at `root`.
pub(super) fn under(root: &Path, manifest: &Manifest, number: usize) -> PathBuf {
    let mut path = root.to_owned();
    path.extend(manifest.names(number).into_iter().skip(1).map(path_of));
    path
}

/// A few of the files at or under one top entry, by which to know it under another name.
pub(super) struct Sample<'a> {
    manifest: &'a Manifest,
    numbers: Vec<usize>,
}

impl<'a> Sample<'a> {
    pub(super) fn new(manifest: &'a Manifest, top: usize) -> Self {
        let entries = &manifest.entries;
        let inside = (top + 1..entries.len()).take_while(|&it| entries[it].parent.is_some());
        let files: Vec<_> = inside.chain([top]).filter(|&it| entries[it].size > 0).collect();
        let step = files.len().div_ceil(SAMPLE_LEN).max(1);
        Self { manifest, numbers: files.into_iter().step_by(step).collect() }
    }

    /// Whether any of the files has its name under `root`.
    fn has_any_under(&self, root: &Path) -> bool {
        self.numbers.iter().any(|&it| system::metadata_at(&under(root, self.manifest, it)).is_ok())
    }

    /// How many of the files are under `root`, with their size and either their time or their contents.
    pub(super) fn count_under(&self, root: &Path) -> usize {
        let is_there = |&&number: &&usize| {
            let entry = &self.manifest.entries[number];
            let path = under(root, self.manifest, number);
            let Ok(metadata) = system::metadata_at(&path) else { return false };
            let modified: Timestamp = metadata.modified().map(Into::into).unwrap_or_default();
            let has_the_hash = || {
                let file = Joined::end_to_end([(path, entry.size)].into_iter());
                matches!(hash::of_each(&file, 1, &|_| {})[..], [Ok(hash)] if hash == entry.hash)
            };
            metadata.is_file()
                && metadata.len() == entry.size
                && (times::is_same(modified, entry.modified) || has_the_hash())
        };
        self.numbers.iter().filter(is_there).count()
    }

    /// Whether at least half of the files are under `root`.
    fn is_mostly_under(&self, root: &Path) -> bool {
        self.count_under(root) >= self.numbers.len().div_ceil(2).max(1)
    }
}

impl<'a> Places<'a> {
    /// The places beside the `parity` file, or in the `chosen` place.
    ///
    /// One protected file or folder may be under another name. The user says so by choosing that very thing, by
    /// putting the parity file inside it, or by naming the parity file after it.
    pub(super) fn new(manifest: &'a Manifest, parity: &Path, chosen: Option<&Path>) -> Self {
        let home = chosen.or(parity.parent()).unwrap_or(Path::new("")).to_owned();
        let mut places = Self { manifest, home, root: None };
        if manifest.tops().count() == 1 {
            places.root = places.other_root(parity);
        }
        places
    }

    fn other_root(&self, parity: &Path) -> Option<PathBuf> {
        let top = &self.manifest.entries[0];
        let home = or_current(&self.home);
        // The user has named this place, so a link to it is followed.
        let home_itself = || match home.components().as_path().is_symlink() {
            true => fs::canonicalize(home).ok(),
            false => Some(home.to_owned()),
        };
        if !top.is_folder && home.is_file() {
            return home_itself();
        }
        let sample = Sample::new(self.manifest, 0);
        let usual = self.home.join(path_of(&top.name));
        let is_usual_there = system::metadata_at(&usual).is_ok();
        if is_usual_there && (!top.is_folder || sample.has_any_under(&usual)) {
            return None;
        }
        let has_the_name = fs::canonicalize(home).is_ok_and(|it| it.ends_with(path_of(&top.name)));
        if top.is_folder
            && ((has_the_name && sample.has_any_under(home)) || sample.is_mostly_under(home))
        {
            return home_itself();
        }
        parity.extension().filter(|it| !is_usual_there && it.eq_ignore_ascii_case(EXTENSION))?;
        let namesake = self.home.join(parity.file_stem()?);
        sample.is_mostly_under(&namesake).then_some(namesake)
    }

    /// Where the entry with this `number` belongs.
    pub(super) fn path(&self, number: usize) -> PathBuf {
        match &self.root {
            Some(root) => under(root, self.manifest, number),
            None => {
                let mut path = self.home.clone();
                path.extend(self.manifest.names(number).into_iter().map(path_of));
                path
            }
        }
    }
}
