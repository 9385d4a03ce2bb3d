//! One file, folder or link of a tree, and its path.

use std::fmt::Write;
use std::fs::Metadata;
use std::time::SystemTime;

use otik_container::{FileInfo, Timestamp};

use crate::attributes::Extended;
use crate::system;

/// The longest path or link target, in bytes. Systems open none that is longer.
pub(crate) const MAX_PATH_LEN: usize = 4096;

/// What a member is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A regular file.
    File,
    /// A folder.
    Folder,
    /// A symbolic link, with its target.
    Symlink(Vec<u8>),
    /// Another name for the earlier member with this path.
    HardLink(Vec<u8>),
    /// A named pipe.
    Pipe,
    /// Anything else that tar can hold, with its type flag. It is never extracted.
    Other(u8),
    /// The node of a character device, such as `/dev/null`.
    CharacterDevice(Device),
    /// The node of a block device, such as a disk.
    BlockDevice(Device),
}

/// The numbers by which the system knows a device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Device {
    /// The number of its driver.
    pub major: u32,
    /// Its number among that driver's devices.
    pub minor: u32,
}

impl Kind {
    pub(crate) fn new(flag: u8, link: Vec<u8>, device: Device) -> Self {
        match flag {
            b'0' | b'7' | 0 => Self::File,
            b'1' => Self::HardLink(link),
            b'2' => Self::Symlink(link),
            b'3' => Self::CharacterDevice(device),
            b'4' => Self::BlockDevice(device),
            b'5' => Self::Folder,
            b'6' => Self::Pipe,
            flag => Self::Other(flag),
        }
    }

    /// Its type flag in tar, and its target.
    pub(crate) fn parts(&self) -> (u8, &[u8]) {
        match self {
            Self::File => (b'0', &[]),
            Self::HardLink(link) => (b'1', link),
            Self::Symlink(link) => (b'2', link),
            Self::CharacterDevice(_) => (b'3', &[]),
            Self::BlockDevice(_) => (b'4', &[]),
            Self::Folder => (b'5', &[]),
            Self::Pipe => (b'6', &[]),
            &Self::Other(flag) => (flag, &[]),
        }
    }

    pub(crate) fn device(&self) -> Option<Device> {
        match *self {
            Self::CharacterDevice(device) | Self::BlockDevice(device) => Some(device),
            _ => None,
        }
    }
}

/// One entry of a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// Its path, with `/` between the parts. It may be any bytes; see [`escape`].
    pub path: Vec<u8>,
    /// What it is.
    pub kind: Kind,
    /// The length of its contents.
    pub size: u64,
    /// Its Unix permission bits.
    pub mode: u32,
    /// When it was last changed.
    pub modified: Timestamp,
    /// The numbers of its user and its group.
    pub owner: (u64, u64),
}

impl Member {
    /// The member at `path` for something of this `kind` on the disk.
    pub(crate) fn describing(metadata: &Metadata, path: Vec<u8>, kind: Kind) -> Self {
        let (mode, owner) = system::mode_and_owner(metadata);
        let size = if kind == Kind::File { metadata.len() } else { 0 };
        let modified = metadata.modified().map(Into::into).unwrap_or_default();
        Self { path, kind, size, mode, modified, owner }
    }

    /// The member for an archive that holds one `file`, or a bare stream. Its size is not known yet.
    pub(crate) fn of_stream(path: Vec<u8>, file: Option<&FileInfo>) -> Self {
        // Nothing says who may read a bare stream, so only its owner may.
        let mode = file.map_or(0o600, |file| file.mode & 0o777);
        let modified = file.map_or_else(|| SystemTime::now().into(), |file| file.modified);
        Self { path, kind: Kind::File, size: 0, mode, modified, owner: system::own_owner() }
    }
}

/// All that the headers of a member say.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Record {
    pub(crate) member: Member,
    pub(crate) extended: Extended,
    /// How many names the file had, if that is known. With just one, no hard link will need it.
    pub(crate) name_count: Option<u64>,
}

impl From<Member> for Record {
    fn from(member: Member) -> Self {
        Self { member, extended: Extended::default(), name_count: None }
    }
}

/// `path` without its empty parts and `.`.
pub(crate) fn shortest(path: &[u8]) -> Vec<u8> {
    parts(path).collect::<Vec<_>>().join(&b'/')
}

/// The empty path, each folder above `path`, and `path` itself, which is in its shortest form.
pub(crate) fn prefixes(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_end = |&end: &usize| end == 0 || path.get(end).is_none_or(|&byte| byte == b'/');
    (0..=path.len()).filter(is_end).map(|end| &path[..end])
}

/// The parts of `path`, without the empty ones and `.`.
pub(crate) fn parts(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."))
}

/// `path` in its shortest form, unless it could lead out of the folder that it is in.
pub(crate) fn confine(path: &[u8]) -> Option<Vec<u8>> {
    let is_safe = |part: &[u8]| part != b".." && !part.contains(&0) && system::is_plain_name(part);
    (!path.starts_with(b"/") && parts(path).all(is_safe)).then(|| shortest(path))
}

/// A name as it can safely be shown. Backslashes, control characters and those that change the direction
/// of text are escaped, and bytes that are not UTF-8 appear as `\xff`.
pub fn escape(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for letter in chunk.valid().chars() {
            match letter {
                '\\'
                | '\u{200e}'
                | '\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2066}'..='\u{2069}' => text.extend(letter.escape_default()),
                _ if letter.is_control() => text.extend(letter.escape_default()),
                _ => text.push(letter),
            }
        }
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02x}"));
    }
    text
}
