//! Why a parity file could not be written or used.

use std::io;
use std::path::{Path, PathBuf};

use crate::escape;
use crate::system::bytes_of;

fn show(path: &Path) -> String {
    escape(bytes_of(path))
}

/// Why a parity file could not be written or used at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's docs say what its fields are")]
pub enum Error {
    /// What is at `path` could not be opened, listed or read.
    #[error("cannot read {}", show(path))]
    Read {
        path: PathBuf,
        #[source]
        cause: io::Error,
    },
    /// The file at this path was written to while its parity was being made.
    #[error("{} changed while it was being read, so no parity was written", show(.0))]
    Changed(PathBuf),
    /// This path was named, and is a pipe, a device or the like.
    #[error("{} is neither a file nor a folder", show(.0))]
    Special(PathBuf),
    /// This path was named, and is the parity file that is being written.
    #[error("{} is the output as well; name another output", show(.0))]
    IsTheOutput(PathBuf),
    /// These two paths were named for one parity file, and lie in different folders.
    #[error(
        "{} and {} lie in different folders; protect each by itself, or a folder that holds both",
        show(.0),
        show(.1)
    )]
    Apart(PathBuf, PathBuf),
    /// The input has neither the signature of a parity file nor any of its labels.
    #[error("not a parity file, or nothing is left of its list of files")]
    NoManifest,
    /// Every copy of the manifest is damaged by more than can be repaired.
    #[error(
        "its list of files is damaged beyond repair; if the files are sound, protect them again"
    )]
    ManifestLost,
    /// The parity file is in a version of the format that this build does not know.
    #[error("unknown parity file version {0}; a newer otik may read it")]
    UnknownVersion(u16),
    /// The manifest passes its checksum, but the field with this name breaks the format.
    #[error("its list of files is malformed: bad {0}")]
    Malformed(&'static str),
    /// The code failed, or the parity file could not be read or written.
    #[error(transparent)]
    Code(otik_container::Error),
}

impl Error {
    pub(super) fn reading(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Read { path: path.into(), cause }
    }

    pub(super) fn writing(cause: io::Error) -> Self {
        Self::Code(otik_container::Error::Write(cause))
    }

    /// Whether the parity file's bytes are at fault.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::NoManifest | Self::ManifestLost)
    }
}

/// A failed read. An error that names its file travels through the code as an [`io::Error`], and is unwrapped here.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|cause| Self::Code(otik_container::Error::Read(cause)))
    }
}

impl From<otik_container::Error> for Error {
    fn from(error: otik_container::Error) -> Self {
        match error {
            otik_container::Error::Read(cause) => cause.into(),
            error => Self::Code(error),
        }
    }
}
