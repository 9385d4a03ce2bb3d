//! The `.gitignore` files that apply in a folder.
//!
//! As in Git, a deeper file overrides those above it, and a later line an earlier one. The rules of one
//! repository stop at another that lies inside it, and none apply within `.git`.

use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use gix_ignore::glob::pattern::Case;
use gix_ignore::glob::{Pattern, wildmatch};

use crate::system::{self, bytes_of};

const REPOSITORY: &str = ".git";

/// Git passes over a larger file too.
const MAX_LEN: u64 = 100 << 20;

/// The patterns of one file, and the files above it.
pub(crate) struct Layer {
    above: Option<Rc<Layer>>,
    /// The length of the path of its folder.
    folder_len: usize,
    patterns: Vec<Pattern>,
}

#[derive(Clone)]
pub(crate) enum Ignores {
    /// Nothing is ignored, here or further down.
    Off,
    On(Option<Rc<Layer>>),
}

fn is_repository(folder: &Path) -> bool {
    system::metadata_at(&folder.join(REPOSITORY)).is_ok()
}

/// Git follows no link to such a file. One that cannot be read ignores nothing, and is reported when its
/// own turn to be packed comes.
fn patterns_in(folder: &Path) -> io::Result<Vec<Pattern>> {
    let path = folder.join(".gitignore");
    let mut bytes = Vec::new();
    let metadata = system::metadata_at(&path)?;
    if metadata.is_file() && metadata.len() <= MAX_LEN {
        system::open_in_place(&path)?.take(MAX_LEN).read_to_end(&mut bytes)?;
    }
    Ok(gix_ignore::parse(&bytes, false).map(|(pattern, ..)| pattern).collect())
}

impl Ignores {
    /// The rules that reach the real path `root` from the folders above it in its repository.
    pub(crate) fn above(root: &Path) -> Self {
        let depth = root.ancestors().position(is_repository).unwrap_or(0);
        let folders: Vec<_> = root.ancestors().skip(1).take(depth).collect();
        folders.into_iter().rev().fold(Self::On(None), |rules, folder| rules.enter(folder))
    }

    /// The rules for what lies in the real path `folder`, which itself lies where these apply.
    pub(crate) fn enter(&self, folder: &Path) -> Self {
        let above = match self {
            Self::On(_) if folder.ends_with(REPOSITORY) => return Self::Off,
            Self::On(layer) => layer.clone().filter(|_| !is_repository(folder)),
            Self::Off => return Self::Off,
        };
        match patterns_in(folder).unwrap_or_default() {
            patterns if patterns.is_empty() => Self::On(above),
            patterns => {
                let folder_len = bytes_of(folder).len();
                Self::On(Some(Rc::new(Layer { above, folder_len, patterns })))
            }
        }
    }

    /// Whether what is at the real `path` is to be left out.
    pub(crate) fn ignores(&self, path: &Path, is_folder: bool) -> bool {
        let Self::On(Some(deepest)) = self else { return false };
        let mut layers = std::iter::successors(Some(deepest), |layer| layer.above.as_ref());
        let decision = layers.find_map(|layer| {
            let inside = &bytes_of(path)[layer.folder_len..];
            let inside = inside.strip_prefix(b"/").unwrap_or(inside);
            let name_at = inside.iter().rposition(|&byte| byte == b'/').map(|at| at + 1);
            layer.patterns.iter().rev().find(|pattern| {
                let mode = wildmatch::Mode::NO_MATCH_SLASH_LITERAL;
                let is_folder = Some(is_folder);
                pattern.matches_repo_relative_path(
                    inside.into(),
                    name_at,
                    is_folder,
                    Case::Sensitive,
                    mode,
                )
            })
        });
        !path.ends_with(REPOSITORY) && decision.is_some_and(|pattern| !pattern.is_negative())
    }
}
