//! What can go wrong, with one member or with all.

use std::path::PathBuf;
use std::{fmt, io};

use otik_container::Repairs;

use crate::escape;

/// Why a tree could not be packed or unpacked at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The archive could not be read or written.
    #[error(transparent)]
    Archive(#[from] otik_container::Error),
    /// The archive holds one file or stream.
    #[error("the archive holds no tree of files")]
    NotATree,
    /// The data passes its checksums, but is no tar stream.
    #[error("the tar stream is malformed at byte {offset}")]
    Malformed {
        /// Where, in the data.
        offset: u64,
    },
    /// The destination failed: the disk is full, say.
    #[error("cannot write {}: {cause}", escape(path.as_os_str().as_encoded_bytes()))]
    Write {
        /// What was being written.
        path: PathBuf,
        /// Why that failed.
        #[source]
        cause: io::Error,
    },
    /// A pattern to exclude is malformed.
    #[error("{pattern:?} is not a valid pattern: {reason}")]
    Pattern {
        /// The pattern.
        pattern: String,
        /// What is wrong with it.
        reason: &'static str,
    },
}

/// What went wrong with one member.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what it means")]
pub enum Trouble {
    #[error("left out: {0}")]
    Unreadable(#[source] io::Error),
    #[error("could be read only in part, and the rest is stored as zeros: {0}")]
    PartlyRead(#[source] io::Error),
    #[error("changed while it was being read, so its copy may be wrong")]
    Changed,
    #[error("left out: it is a socket, a device or the like")]
    Special,
    #[error("left out: it is the archive itself")]
    IsTheArchive,
    #[error("left out: its path or link leads out of the tree")]
    UnsafePath,
    #[error("already exists")]
    Exists,
    #[error("left out: a folder has its name")]
    FolderInTheWay,
    #[error("left out: a file or a link stands where a folder of its path belongs")]
    NotInAFolder,
    #[error("left out: it is a hard link to {}, which was not extracted", escape(.0))]
    MissingOriginal(Vec<u8>),
    #[error("cannot be made: {0}")]
    Unwritable(#[source] io::Error),
    #[error("its mode or time cannot be set: {0}")]
    Attributes(#[source] io::Error),
    #[error("is not in the archive")]
    NotFound,
    #[error("is damaged: {0} of its bytes are lost, and are zeros")]
    Damaged(u64),
    #[error("is lost")]
    Lost,
    #[error("was not removed: {0}")]
    NotRemoved(#[source] io::Error),
}

/// A path, and what went wrong with it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Notice {
    /// The path on disk when packing, and in the tree when unpacking.
    pub path: Vec<u8>,
    /// What went wrong.
    pub trouble: Trouble,
}

impl Notice {
    /// Whether any contents are missing or wrong because of it. If not, it is only a warning.
    pub fn is_failure(&self) -> bool {
        !matches!(self.trouble, Trouble::Special | Trouble::IsTheArchive | Trouble::Attributes(_))
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", escape(&self.path), self.trouble)
    }
}

/// How the work went.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How many members were packed, listed or unpacked.
    pub members: u64,
    /// The length of their contents.
    pub bytes: u64,
    /// What went wrong with single members.
    pub notices: Vec<Notice>,
    /// The damage that was healed.
    pub repairs: Repairs,
    /// The damage that was past repair, if the work could go on in spite of it.
    pub damage: Option<otik_container::Error>,
    /// Whether that damage may have cost members that nothing names any more.
    pub may_lack_members: bool,
}

impl Report {
    /// Whether everything that was asked for is there, and right.
    pub fn is_complete(&self) -> bool {
        !self.may_lack_members && !self.notices.iter().any(Notice::is_failure)
    }

    pub(crate) fn note(&mut self, path: impl Into<Vec<u8>>, trouble: Trouble) {
        self.notices.push(Notice { path: path.into(), trouble });
    }
}
