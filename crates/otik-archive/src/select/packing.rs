//! What the exclusions mean for files on the disk.
//!
//! `otik project --exclude ./build` and `--exclude ./project/build` both mean `project/build`. So an
//! anchored pattern is first read as a path on the disk. Only if that has nothing to do with what is being
//! packed does it start at the top of each named folder.

use std::path::Path;

use super::Selection;
use super::index::PatternIndex;
use super::pattern::Parts;
use crate::member::{parts, prefixes};
use crate::system::{self, bytes_of, path_of};

pub(crate) struct Exclusions<'a> {
    selection: &'a Selection,
    /// For each exclusion, its reading as a path on the disk, if that is what it means.
    on_disk: Vec<Option<Parts>>,
    /// The exclusions as they are typed, and their readings on the disk.
    typed_index: PatternIndex,
    disk_index: PatternIndex,
}

fn split(path: &[u8]) -> Vec<&[u8]> {
    parts(path).collect()
}

impl<'a> Exclusions<'a> {
    /// `roots` are the real, absolute paths of all that was named.
    pub(crate) fn new(selection: &'a Selection, roots: &[&Path]) -> Self {
        let roots: Vec<_> = match selection.excluded.is_empty() {
            true => Vec::new(),
            false => roots.iter().map(|root| split(bytes_of(root))).collect(),
        };
        let on_disk = selection.excluded.iter().map(|exclusion| {
            let reading = exclusion.pattern.on_disk()?;
            // Among several roots, `./build` or `/tmp` is more likely the thing of that name than
            // something inside each of them.
            let names_a_thing = || {
                system::metadata_at(path_of(&exclusion.pattern.text)).is_ok()
                    || roots.iter().any(|root| reading.matches(root))
            };
            let is_meant = roots.iter().any(|root| reading.reach_into(root))
                || (roots.len() > 1 && names_a_thing());
            is_meant.then_some(reading)
        });
        let on_disk: Vec<_> = on_disk.collect();
        let mut typed_index = PatternIndex::default();
        let mut disk_index = PatternIndex::default();
        for (number, (exclusion, reading)) in selection.excluded.iter().zip(&on_disk).enumerate() {
            typed_index.add(number, &exclusion.pattern.parts);
            reading.iter().for_each(|reading| disk_index.add(number, reading));
        }
        Self { selection, on_disk, typed_index, disk_index }
    }

    /// Whether a pattern matches a root, or a folder that its `name` leads through.
    pub(crate) fn matches_root(&self, root: &Path, name: &[u8]) -> bool {
        let names = Vec::from_iter(prefixes(name).skip(1));
        let mut steps = root.ancestors().zip(names.into_iter().rev());
        !self.on_disk.is_empty() && steps.any(|(place, name)| self.matches(place, b"", name))
    }

    /// Whether a pattern matches what lies at the path `inside` the root. That root is at the real path
    /// `root` on the disk, and the member has the path `name` in the tree.
    pub(crate) fn matches(&self, root: &Path, inside: &[u8], name: &[u8]) -> bool {
        if self.on_disk.is_empty() {
            return false;
        }
        let inside = split(inside);
        let name = split(name);
        let on_disk = [split(bytes_of(root)), inside.clone()].concat();
        let mut is_matched = false;
        for number in
            [self.typed_index.candidates(&name), self.disk_index.candidates(&on_disk)].concat()
        {
            let pattern = &self.selection.excluded[number].pattern;
            // `/project/build` is also how a listing shows the member.
            let as_listed = || {
                let is_inside = |first| system::metadata_at(&root.join(path_of(first))).is_ok();
                pattern.parts.matches(&name) && !pattern.parts.first_name().is_none_or(is_inside)
            };
            let is_match = match &self.on_disk[number] {
                Some(reading) if reading.matches(&on_disk) => true,
                _ if !pattern.is_anchored => pattern.parts.matches(&name),
                Some(_) => false,
                None => pattern.parts.matches(&inside) || as_listed(),
            };
            if is_match {
                self.selection.note_match(number);
                is_matched = true;
            }
        }
        is_matched
    }
}
