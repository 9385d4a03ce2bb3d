//! Going through the folders of one root, in order of their names.

use std::collections::HashSet;
use std::fs::{self, FileType};
use std::io;
use std::path::PathBuf;

use super::inputs::Root;
use crate::select::{Exclusions, Ignores};
use crate::system::{self, path_of};

/// Something that is yet to be packed.
pub(super) struct Found {
    pub(super) path: PathBuf,
    /// Its path in the tree.
    pub(super) name: Vec<u8>,
    /// Whether its folder lists it as a regular file.
    pub(super) is_file: bool,
    /// The rules of the folder that it lies in.
    ignores: Ignores,
}

pub(super) struct Walk<'a> {
    root: &'a Root,
    root_name_len: usize,
    exclusions: &'a Exclusions<'a>,
    /// The names of the roots that lie in others. Each has a walk of its own.
    nested: &'a HashSet<Vec<u8>>,
    /// The next to come is last.
    waiting: Vec<Found>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        root: &'a Root,
        exclusions: &'a Exclusions<'a>,
        nested: &'a HashSet<Vec<u8>>,
        heeds_gitignore: bool,
    ) -> Self {
        let name = root.name_in_tree();
        let ignores = match heeds_gitignore && root.real.is_dir() {
            true => Ignores::above(&root.real),
            false => Ignores::Off,
        };
        let root_name_len = name.len();
        let waiting = vec![Found { path: root.path.clone(), name, is_file: false, ignores }];
        Self { root, root_name_len, exclusions, nested, waiting }
    }

    pub(super) fn next(&mut self) -> Option<Found> {
        self.waiting.pop()
    }

    /// The path from the root to the member with this `name`.
    fn inside<'n>(&self, name: &'n [u8]) -> &'n [u8] {
        let rest = &name[self.root_name_len..];
        rest.strip_prefix(b"/").unwrap_or(rest)
    }

    fn real_path(&self, name: &[u8]) -> PathBuf {
        match self.inside(name) {
            b"" => self.root.real.clone(),
            inside => self.root.real.join(path_of(inside)),
        }
    }

    /// Makes what lies in `folder` come next, except for what is left out.
    pub(super) fn enter(&mut self, folder: &Found) -> io::Result<()> {
        let ignores = match &folder.ignores {
            Ignores::Off => Ignores::Off,
            rules => rules.enter(&self.real_path(&folder.name)),
        };
        let separator: &[u8] = if folder.name.is_empty() { b"" } else { b"/" };
        let mut children = Vec::new();
        for entry in system::with_short_path(&folder.path, |path| fs::read_dir(path))? {
            let entry = entry?;
            let file_name = entry.file_name();
            let kind = entry.file_type().ok();
            let name = [&folder.name, separator, file_name.as_encoded_bytes()].concat();
            let is_ignored = || {
                matches!(ignores, Ignores::On(Some(_)))
                    && ignores.ignores(&self.real_path(&name), kind.is_some_and(|it| it.is_dir()))
            };
            if !self.nested.contains(&name)
                && !self.exclusions.matches(&self.root.real, self.inside(&name), &name)
                && !is_ignored()
            {
                let is_file = kind.as_ref().is_some_and(FileType::is_file);
                let path = folder.path.join(file_name);
                children.push(Found { path, name, is_file, ignores: ignores.clone() });
            }
        }
        children.sort_unstable_by(|a, b| b.name.cmp(&a.name));
        self.waiting.append(&mut children);
        Ok(())
    }
}
