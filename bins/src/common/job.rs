//! What the options ask to be done with each input.

use std::ops::Range;
use std::path::PathBuf;

use clap::ValueEnum;
use otik_archive::{Owners, Protected, Selection, Tree};
use otik_container::registry::Family;
use otik_container::{Dictionary, Options, ReadOptions};

use super::files::ends::Target;

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[value(name = "0")]
    Teaching,
    #[default]
    #[value(name = "1")]
    Current,
}

/// When the archive of a single file holds that file's name.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Naming {
    #[default]
    Never,
    /// Where the archive's own name does not tell it.
    WhereLost,
    Stored,
    /// It is stored, and also used for the output when decoding.
    Restored,
}

/// How trees are packed and unpacked.
#[derive(Default)]
pub(crate) struct TreeOptions {
    pub(crate) heeds_gitignore: bool,
    pub(crate) stays_on_one_file_system: bool,
    /// Whether a folder is stored without what lies in it.
    pub(crate) skips_contents: bool,
    pub(crate) has_numeric_owners: bool,
    /// How many leading parts to strip from each path.
    pub(crate) stripped_parts: usize,
    /// How many threads make files; 0 is one for each core.
    pub(crate) threads: usize,
}

/// How each input is to be treated.
#[derive(Default)]
pub(crate) struct Job {
    pub(crate) target: Target,
    /// Where decoded files go, in place of the current folder or the archive's.
    pub(crate) folder: Option<PathBuf>,
    pub(crate) force: bool,
    pub(crate) removes_input: bool,
    pub(crate) naming: Naming,
    pub(crate) skips_owners: bool,
    pub(crate) skips_xattrs: bool,
    pub(crate) trees: TreeOptions,
    /// The inputs of this run and its outputs so far. No output may replace any of them.
    pub(crate) protected: Protected,
    /// The files that the options name, such as that of the password. `--rm` leaves them.
    pub(crate) spared: Protected,
    pub(crate) encrypts: bool,
    pub(crate) salvages: bool,
    /// Other damaged copies of the input, which `--copy` names.
    pub(crate) copies: Vec<PathBuf>,
    /// Whether a repair writes only the wrong bytes, into the damaged file itself.
    pub(crate) repairs_in_place: bool,
    pub(crate) max_output: Option<u64>,
    pub(crate) selection: Selection,
    pub(crate) range: Option<Range<u64>>,
    pub(crate) format: Format,
    pub(crate) options: Options,
    pub(crate) reading: ReadOptions,
    pub(crate) dictionary: Option<Dictionary>,
    /// Whether the user has named a password, and so expects archives to be encrypted.
    pub(crate) expects_password: bool,
    /// Archives with codecs of any other are refused.
    pub(crate) family: Option<Family>,
}

impl Job {
    /// Whether a decoded file gets the name that its archive has stored.
    pub(crate) fn keeps_name(&self) -> bool {
        self.naming == Naming::Restored
    }

    /// Whether the options deal with the members of a tree, so that its data cannot just be copied.
    pub(crate) fn is_by_member(&self) -> bool {
        !self.selection.is_everything() || self.trees.stripped_parts > 0
    }

    /// `tree` with the members and the paths that the options ask for. Joined files are named after `stem`.
    pub(crate) fn select<'a>(&self, tree: Tree<'a>, stem: &[u8]) -> Tree<'a> {
        tree.with_selection(self.selection.clone())
            .with_stripped_parts(self.trees.stripped_parts)
            .with_stem(stem)
    }

    pub(crate) fn owners(&self) -> Owners {
        match (self.skips_owners, self.trees.has_numeric_owners) {
            (true, _) => Owners::Unchanged,
            (_, true) => Owners::ByNumber,
            _ => Owners::ByName,
        }
    }
}
