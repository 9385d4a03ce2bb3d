//! Choosing members by their paths: [`packing`] does so on the disk, and [`unpacking`] in an archive.

mod gitignore;
mod index;
mod packing;
mod pattern;
mod unpacking;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use gitignore::Ignores;
pub(crate) use packing::Exclusions;
use pattern::Pattern;
pub(crate) use unpacking::{Chooser, Verdict};

use crate::Error;
use crate::member::{escape, shortest};

/// Which members to take. A folder stands for all that is in it.
///
/// In a pattern, `*`, `?` and `[a-z]` match within one part of a path, and `**` matches any number of
/// parts.
///
/// | pattern | matches |
/// |---|---|
/// | `*.o`, `src/target` | at any depth |
/// | `./build`, `/build` | only at the top of the tree |
/// | `/home/ann/project/build` | the member that has this path on the disk |
///
/// ```
/// use otik_archive::Selection;
///
/// let selection = Selection::new().with_only(b"src").with_exclusion("*.o")?;
/// assert!(selection.takes(b"src/main.c"));
/// assert!(!selection.takes(b"src/main.o") && !selection.takes(b"README"));
/// # Ok::<(), otik_archive::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Selection {
    only: Vec<Wanted>,
    excluded: Vec<Exclusion>,
    /// The folders that absolute patterns may start with when unpacking.
    bases: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
struct Wanted {
    path: Vec<u8>,
    /// What it means if no member has that path.
    fallback: Option<Pattern>,
}

#[derive(Clone, Debug)]
struct Exclusion {
    pattern: Pattern,
    has_matched: Arc<AtomicBool>,
}

impl Selection {
    /// All members.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only the member with this path, and those of other such calls.
    #[must_use]
    pub fn with_only(mut self, path: &[u8]) -> Self {
        self.only.push(Wanted { path: shortest(path), fallback: None });
        self
    }

    /// Like [`with_only`](Self::with_only). But if no member has exactly this path, it is a pattern.
    #[must_use]
    pub fn with_only_matching(mut self, glob: &[u8]) -> Self {
        self.only.push(Wanted { path: shortest(glob), fallback: Pattern::new(glob).ok() });
        self
    }

    /// Leaves out the members that match `glob`. A path that was named itself is never left out.
    ///
    /// # Errors
    ///
    /// [`Error::Pattern`] if the pattern is malformed, as `[a` is.
    pub fn with_exclusion(self, glob: &str) -> Result<Self, Error> {
        self.with_exclusion_bytes(glob.as_bytes())
    }

    /// Like [`with_exclusion`](Self::with_exclusion), for a pattern that need not be UTF-8.
    ///
    /// # Errors
    ///
    /// [`Error::Pattern`] if the pattern is malformed.
    pub fn with_exclusion_bytes(mut self, glob: &[u8]) -> Result<Self, Error> {
        let pattern = Pattern::new(glob).map_err(|reason| Error::Pattern {
            pattern: String::from_utf8_lossy(glob).into(),
            reason,
        })?;
        self.excluded.push(Exclusion { pattern, has_matched: Arc::default() });
        Ok(self)
    }

    /// When unpacking, lets an absolute pattern name the members as if they lay in `folder`.
    #[must_use]
    pub fn with_base(mut self, folder: &Path) -> Self {
        self.bases.push(folder.into());
        self
    }

    /// Whether it takes all members.
    pub fn is_everything(&self) -> bool {
        self.only.is_empty() && self.excluded.is_empty()
    }

    /// Whether it takes the member with this path, going by that path alone.
    pub fn takes(&self, path: &[u8]) -> bool {
        let mut chooser = Chooser::new(self);
        chooser.conclude();
        chooser.verdict(path) == Verdict::Take
    }

    /// The exclusions that have matched nothing so far, in this selection or in any clone of it. They are
    /// [escaped](crate::escape) for showing.
    pub fn unmatched_exclusions(&self) -> Vec<String> {
        let unmatched = self.excluded.iter().filter(|it| !it.has_matched.load(Ordering::Relaxed));
        unmatched.map(|it| escape(&it.pattern.text)).collect()
    }

    fn note_match(&self, number: usize) {
        self.excluded[number].has_matched.store(true, Ordering::Relaxed);
    }
}
