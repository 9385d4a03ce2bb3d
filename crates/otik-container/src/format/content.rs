//! What an archive's data is.

use std::time::{Duration, SystemTime};

use super::fields::Fields;

/// What an archive's data is.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A stream of bytes.
    #[default]
    Bytes,
    /// A pax tar stream, with a catalog of its members. The `otik-archive` crate writes and reads it.
    Tree,
    /// The bytes of one file, which is described before them.
    File(FileInfo),
}

/// The name, mode and time of a file.
///
/// ```
/// use otik_container::{Content, FileInfo, Options, ReadOptions, Reader, compress};
///
/// let file = FileInfo::new(b"notes.txt", 0o644, std::time::SystemTime::now().into());
/// let archive = compress(b"a note", &Options::new().with_content(Content::File(file.clone())))?;
/// assert_eq!(Reader::new(&archive[..], &ReadOptions::new())?.summary().content, Content::File(file));
/// # Ok::<(), otik_container::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileInfo {
    /// Its name. One from an archive may be any bytes, so check it before you make a path of it.
    pub name: Vec<u8>,
    /// Its Unix permission bits.
    pub mode: u32,
    /// When it was last changed.
    pub modified: Timestamp,
}

/// A time, to the nanosecond.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp {
    /// Whole seconds since the start of 1970 in UTC, rounded down.
    pub seconds: i64,
    /// Nanoseconds after those.
    pub nanoseconds: u32,
}

impl Timestamp {
    const BILLION: u32 = 1_000_000_000;

    /// The same time as the system holds it, or `None` if the system cannot.
    pub fn to_system_time(self) -> Option<SystemTime> {
        let whole = Duration::from_secs(self.seconds.unsigned_abs());
        let time = match self.seconds {
            ..0 => SystemTime::UNIX_EPOCH.checked_sub(whole),
            _ => SystemTime::UNIX_EPOCH.checked_add(whole),
        };
        time?.checked_add(Duration::from_nanos(self.nanoseconds.into()))
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        let nanoseconds = match time.duration_since(SystemTime::UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        Self {
            seconds: nanoseconds.div_euclid(Self::BILLION.into()) as i64,
            nanoseconds: nanoseconds.rem_euclid(Self::BILLION.into()) as u32,
        }
    }
}

impl FileInfo {
    /// The longest name, in bytes.
    pub const MAX_NAME_LEN: usize = 4096;

    /// Describes a file. A name longer than [`MAX_NAME_LEN`](Self::MAX_NAME_LEN) is cut.
    pub fn new(name: &[u8], mode: u32, modified: Timestamp) -> Self {
        Self { name: name[..name.len().min(Self::MAX_NAME_LEN)].into(), mode, modified }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let Timestamp { seconds, nanoseconds } = self.modified;
        [
            &self.mode.to_le_bytes()[..],
            &seconds.to_le_bytes(),
            &nanoseconds.to_le_bytes(),
            &self.name,
        ]
        .concat()
    }

    /// Reads the payload of a name record.
    pub(crate) fn read(fields: &mut Fields) -> Result<Self, otik_core::Error> {
        let mode = fields.u32("mode")?;
        let seconds = fields.u64("seconds")? as i64;
        let nanoseconds = fields.u32("nanoseconds")?;
        Ok(Self::new(fields.rest("name"), mode, Timestamp { seconds, nanoseconds }))
    }
}

/// The kind of content, as a header states it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum ContentKind {
    Bytes,
    Tree,
    File,
}

impl ContentKind {
    pub(crate) const ALL: [Self; 3] = [Self::Bytes, Self::Tree, Self::File];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Tree => "tree",
            Self::File => "file",
        }
    }

    pub(crate) fn of(content: &Content) -> Self {
        match content {
            Content::Bytes => Self::Bytes,
            Content::Tree => Self::Tree,
            Content::File(_) => Self::File,
        }
    }

    /// The content, as far as it is known without the record that describes a file.
    pub(crate) fn content(self) -> Content {
        if self == Self::Tree { Content::Tree } else { Content::Bytes }
    }
}
