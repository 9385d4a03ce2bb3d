//! Where a run reads from and writes to, as the arguments name it.

use std::path::{Path, PathBuf};

use crate::common::words::show;

pub(crate) enum Source {
    Stdin,
    Path(PathBuf),
}

impl From<PathBuf> for Source {
    fn from(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Stdin } else { Self::Path(path) }
    }
}

impl Source {
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    pub(crate) fn name(&self) -> String {
        if let Self::Path(path) = self { show(path) } else { "stdin".into() }
    }
}

#[derive(Default)]
pub(crate) enum Target {
    /// The source's name with `.otik` added or taken off; for stdin, stdout.
    #[default]
    BesideSource,
    Stdout,
    Path(PathBuf),
}

impl From<PathBuf> for Target {
    fn from(path: PathBuf) -> Self {
        if path.as_os_str() == "-" { Self::Stdout } else { Self::Path(path) }
    }
}

impl Target {
    pub(crate) fn names_a_file(&self, source: &Source) -> bool {
        matches!((self, source), (Self::Path(_), _) | (Self::BesideSource, Source::Path(_)))
    }
}

/// What a stream holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holds {
    Data,
    Archive,
}
