//! Opening inputs and outputs.

mod input;
pub(crate) mod names;
mod output;

use std::fs::File;
use std::path::{Path, PathBuf};

pub(crate) use input::Input;
pub(crate) use output::Output;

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

/// A path as it can safely be shown.
pub(crate) fn show(path: &Path) -> String {
    otik_archive::escape(path.as_os_str().as_encoded_bytes())
}

/// Whether the file at `path` is what an earlier run has left of an output: an archive, or an empty file.
pub(crate) fn is_old_archive(path: &Path) -> bool {
    let is_archive = |mut file: &File| {
        let options = otik_container::ReadOptions::new().with_threads(1);
        match otik_container::Reader::new(&mut file, &options) {
            Err(otik_container::Error::NotAnArchive) => {
                file.metadata().is_ok_and(|it| it.len() == 0)
            }
            Err(otik_container::Error::Read(_)) => false,
            _ => true,
        }
    };
    path.is_file() && File::open(path).is_ok_and(|file| is_archive(&file))
}

/// Lets a pipe hold more, which spares most switches between the processes at its ends.
fn widen_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(file, 1 << 20);
    let _ = file;
}
