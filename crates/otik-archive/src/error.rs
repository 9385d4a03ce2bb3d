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
    /// The tree has no file at the path that was asked for.
    #[error("the archive has no regular file {}", escape(path))]
    NoSuchFile {
        /// That path.
        path: Vec<u8>,
    },
    /// The destination failed: the disk is full, say.
    #[error("cannot write {}", escape(path.as_os_str().as_encoded_bytes()))]
    Write {
        /// What was being written.
        path: PathBuf,
        /// Why that failed.
        #[source]
        cause: io::Error,
    },
    /// A path that was named cannot be packed at all.
    #[error("cannot pack {}", escape(path.as_os_str().as_encoded_bytes()))]
    Input {
        /// The path, as it was given.
        path: PathBuf,
        /// What is wrong with it.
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
#[allow(missing_docs, reason = "each variant's docs say what its fields are")]
pub enum Trouble {
    /// It could not be opened or listed, and is not stored.
    #[error("left out")]
    Unreadable(#[source] io::Error),
    /// Reading it failed part of the way.
    #[error("could be read only in part, and the rest is stored as zeros")]
    PartlyRead(#[source] io::Error),
    /// It changed while it was being read.
    #[error("changed while it was being read, so its copy may be wrong")]
    Changed,
    /// It is of a kind that is not stored or not extracted.
    #[error("left out: it is a socket, a device or the like")]
    Special,
    /// It is the archive that is being written, or the older one that this replaces.
    #[error("left out: it is the archive itself")]
    IsTheArchive,
    /// Its path is absolute or has `..` in it.
    #[error("left out: its path or link leads out of the tree")]
    UnsafePath,
    /// Something has its name, and replacing was not asked for.
    #[error("already exists")]
    Exists,
    /// A folder has its name, and folders are never replaced.
    #[error("left out: a folder has its name")]
    FolderInTheWay,
    /// A part of its path is no folder.
    #[error("left out: a file or a link stands where a folder of its path belongs")]
    NotInAFolder,
    /// It is a hard link to this path, which no earlier member has.
    #[error("left out: it is a hard link to {}, which was not extracted", escape(.0))]
    MissingOriginal(Vec<u8>),
    /// The system refused to make it.
    #[error("cannot be made")]
    Unwritable(#[source] io::Error),
    /// It is there, but lacks its mode or its time.
    #[error("its mode or time cannot be set")]
    Attributes(#[source] io::Error),
    /// It was asked for, and no member has or matches its path.
    #[error("is not in the archive")]
    NotFound,
    /// It was salvaged, with zeros for this many lost bytes.
    #[error("is damaged: {0} of its bytes are lost, and are zeros")]
    Damaged(u64),
    /// Damage has cost all of it, or it is damaged and was not to replace a file.
    #[error("is lost")]
    Lost,
    /// It was packed, but could not be deleted.
    #[error("was not removed")]
    NotRemoved(#[source] io::Error),
    /// It was packed, and is one of the files that are not to be deleted.
    #[error("was not removed, since this run needs it")]
    Spared,
    /// It has this path in the tree, since its usual one would clash with another.
    #[error("is stored as {}, since another path ends alike", escape(.0))]
    StoredAs(Vec<u8>),
    /// It was named, so a pattern that matches it does not leave it out.
    #[error("matches a pattern to exclude, but is stored because it was named")]
    NotExcluded,
    /// It is a named pipe or a device that was named, so its data may have been meant.
    #[error("is stored as a pipe or a device, without the data that it would give")]
    NodeOnly,
    /// Its extended attributes or its ACL could not be read.
    #[error("is stored without its extended attributes, and for its owner alone")]
    XattrsUnreadable(#[source] io::Error),
    /// Its headers are lost, and they held extended attributes or an ACL.
    #[error("its extended attributes and ACL are lost, so only its owner has access")]
    XattrsLost,
    /// The extended attribute with this `name` was refused.
    #[error("its extended attribute {} cannot be set", escape(name))]
    Xattr {
        name: Vec<u8>,
        #[source]
        cause: io::Error,
    },
    /// Its ACL was refused.
    #[error("its ACL cannot be set, so its mode is narrowed to match")]
    Acl(#[source] io::Error),
    /// It lacks its user or its group. Any rights that only those had are dropped from its mode.
    #[error("its owner cannot be set")]
    Owner(#[source] io::Error),
    /// It is a device, and the system refused to make one.
    #[error("left out: a device cannot be made here")]
    NoDevice(#[source] io::Error),
    /// It is a hard link, and has become a copy.
    #[error("is a copy, since no hard link can be made here")]
    Copied(#[source] io::Error),
    /// It was private, and the file system has no way to keep it so.
    #[error("is open to more users than it was, since this file system keeps no modes")]
    NoModes,
    /// It is a folder that exists already, with more access than the archive gives it.
    #[error("was there before and keeps its mode, which is wider than the stored one")]
    WiderFolder,
    /// The file system ignores case or normalisation, and another member has its name.
    #[error("left out: this file system takes its name for that of another member")]
    Collides,
    /// It is a folder, and the file system takes its name for that of another one.
    #[error("is merged with another folder, since this file system takes their names for one")]
    Merged,
    /// It would replace something [protected](crate::Protected).
    #[error("left out: it would replace an input or an output of this run")]
    Protected,
    /// Several different members have its path. One of them is kept under this one.
    #[error("comes more than once; another version is kept as {}", escape(.0))]
    SetAside(Vec<u8>),
    /// Its path has no more parts than are stripped.
    #[error("left out: nothing remains of its path once the leading parts are stripped")]
    Stripped,
    /// Its contents had to wait in a temporary file, and the disk was too full for that.
    #[error(
        "left out: its contents came earlier in the stream, and there was no room to keep them"
    )]
    NoRoomToHold,
}

/// How bad some trouble is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Severity {
    Remark,
    /// The contents are there, but something else is only in the source.
    Omission,
    Failure,
}

impl Trouble {
    fn severity(&self) -> Severity {
        use Trouble::*;
        match self {
            IsTheArchive | Attributes(_) | Spared | StoredAs(_) | NotExcluded | NodeOnly
            | Owner(_) | Copied(_) | NoModes | WiderFolder | Merged | SetAside(_) => {
                Severity::Remark
            }
            Special | XattrsLost | Xattr { .. } | Acl(_) | NoDevice(_) | Stripped => {
                Severity::Omission
            }
            Unreadable(_) | PartlyRead(_) | Changed | UnsafePath | Exists | FolderInTheWay
            | NotInAFolder | MissingOriginal(_) | Unwritable(_) | NotFound | Damaged(_) | Lost
            | NotRemoved(_) | XattrsUnreadable(_) | Collides | Protected | NoRoomToHold => {
                Severity::Failure
            }
        }
    }

    /// Whether the source still holds something that its copy lacks, be it only an extended attribute.
    pub fn leaves_something_behind(&self) -> bool {
        self.severity() >= Severity::Omission
    }
}

/// A path, and what went wrong with it. It displays as one line, with the system's own error if there was one.
#[derive(Debug)]
#[non_exhaustive]
pub struct Notice {
    /// The path on disk when packing, and in the tree when unpacking.
    pub path: Vec<u8>,
    /// What went wrong.
    pub trouble: Trouble,
}

impl Notice {
    /// A notice of this `trouble` with what is at `path`.
    pub fn new(path: impl Into<Vec<u8>>, trouble: Trouble) -> Self {
        Self { path: path.into(), trouble }
    }

    /// Whether any contents are missing or wrong because of it. If not, it is only a warning.
    pub fn is_failure(&self) -> bool {
        self.trouble.severity() == Severity::Failure
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", escape(&self.path), self.trouble)?;
        std::error::Error::source(&self.trouble).map_or(Ok(()), |cause| write!(f, ": {cause}"))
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
    /// Whether the archive [ends in zeros](otik_container::Reader::has_odd_padding) that may be a wiped one.
    pub has_odd_padding: bool,
}

impl Report {
    /// Whether everything that was asked for is there, and right.
    pub fn is_complete(&self) -> bool {
        !self.may_lack_members && !self.notices.iter().any(Notice::is_failure)
    }

    pub(crate) fn note(&mut self, path: impl Into<Vec<u8>>, trouble: Trouble) {
        self.notices.push(Notice::new(path, trouble));
    }
}
