//! One file, folder or link of a tree, and its path.

use std::fmt::Write;

use otik_container::Timestamp;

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
}

impl Kind {
    pub(crate) fn new(flag: u8, link: Vec<u8>) -> Self {
        match flag {
            b'0' | b'7' | 0 => Self::File,
            b'1' => Self::HardLink(link),
            b'2' => Self::Symlink(link),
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
            Self::Folder => (b'5', &[]),
            Self::Pipe => (b'6', &[]),
            &Self::Other(flag) => (flag, &[]),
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

/// The parts of `path`, without the empty ones and `.`.
pub(crate) fn parts(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."))
}

/// `path` in its shortest form, unless it could lead out of the folder that it is in.
pub(crate) fn confine(path: &[u8]) -> Option<Vec<u8>> {
    let is_safe =
        |part: &[u8]| part != b".." && !part.contains(&0) && crate::system::is_plain_name(part);
    (!path.starts_with(b"/") && parts(path).all(is_safe))
        .then(|| parts(path).collect::<Vec<_>>().join(&b'/'))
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
