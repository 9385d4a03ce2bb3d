//! Choosing members by their paths.

use glob::{MatchOptions, Pattern};

use crate::Error;
use crate::member::parts;

/// Which members to take. A folder stands for all that is in it.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub(crate) only: Vec<Vec<u8>>,
    excluded: Vec<Pattern>,
}

impl Selection {
    /// All members.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only the member with this path, and those of other such calls.
    #[must_use]
    pub fn with_only(mut self, path: &[u8]) -> Self {
        self.only.push(parts(path).collect::<Vec<_>>().join(&b'/'));
        self
    }

    /// Leaves out members whose path ends in a match of `glob`, at a `/`: so `*.o` and `src/target`
    /// apply at any depth. `*`, `?` and `[a-z]` match within one part of a path, and `**` any number
    /// of parts.
    pub fn with_exclusion(mut self, glob: &str) -> Result<Self, Error> {
        let pattern = Pattern::new(glob.trim_start_matches("./").trim_matches('/'));
        self.excluded.push(
            pattern.map_err(|error| Error::Pattern { pattern: glob.into(), reason: error.msg })?,
        );
        Ok(self)
    }

    /// Whether it takes all members.
    pub fn is_everything(&self) -> bool {
        self.only.is_empty() && self.excluded.is_empty()
    }

    /// Whether it takes the member with this path.
    pub fn takes(&self, path: &[u8]) -> bool {
        let is_wanted = self.only.is_empty() || self.only.iter().any(|only| is_within(path, only));
        let mut ends =
            (0..=path.len()).filter(|&end| path.get(end).is_none_or(|&byte| byte == b'/'));
        is_wanted && (self.excluded.is_empty() || !ends.any(|end| self.excludes(&path[..end])))
    }

    /// Whether a pattern names this very path, rather than a folder above it.
    pub(crate) fn excludes(&self, path: &[u8]) -> bool {
        let options = MatchOptions { require_literal_separator: true, ..MatchOptions::new() };
        self.excluded.iter().any(|pattern| {
            let text = String::from_utf8_lossy(path);
            let starts = text.rmatch_indices('/').map(|(at, _)| at + 1).chain([0]);
            // Without `**`, a pattern matches only as many parts as it has.
            let most = if pattern.as_str().contains("**") {
                usize::MAX
            } else {
                pattern.as_str().split('/').count()
            };
            starts.take(most).any(|start| pattern.matches_with(&text[start..], options))
        })
    }
}

/// Whether `path` is `folder` or lies in it.
pub(crate) fn is_within(path: &[u8], folder: &[u8]) -> bool {
    let mut path = parts(path);
    parts(folder).all(|part| path.next() == Some(part))
}
