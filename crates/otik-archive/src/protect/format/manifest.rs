//! The manifest: the list of the protected files and folders.
//!
//! ```text
//! signature (8)  version (2)  length of the manifest (4)
//! percent (1)  id of the data's record (4)  XXH3 of that record (8)
//! entry...
//! XXH3 of all the bytes before (8)
//! ```
//!
//! Entries come depth first, with the names of one folder in ascending order. Each says only how it differs from the
//! entry before it, so a small file takes about 17 bytes, of which 8 are its hash. An entry names no path, but one
//! name and the folder that it lies in. So no manifest can spell a path that leads elsewhere.

use std::ops::Range;

use otik_container::Timestamp;
use otik_core::varint;
use twox_hash::XxHash3_64;

use crate::member::MAX_PATH_LEN;
use crate::protect::error::Error;
use crate::protect::files::hash::PIECE_LEN;
use crate::{Kind, Member, system};

pub(crate) const SIGNATURE: [u8; 8] = *b"\x8fotikpar";
pub(crate) const VERSION: u16 = 1;

/// The signature, the version and the length. Every version starts with these, and ends with the checksum.
pub(crate) const FRAME_LEN: usize = 14;
const CHECKSUM_LEN: usize = 8;

/// No file system has longer names.
const MAX_NAME_LEN: usize = 1023;

/// The joined files are no longer than this, so that no sum of sizes overflows.
const MAX_DATA_LEN: u64 = 1 << 60;

/// A file of this size or more starts at a multiple of 4 KiB in the data. One dead sector of it then costs the code
/// no more cells than it must.
const MIN_ALIGNED_LEN: u64 = 256 << 10;

/// The bits of an entry's first byte. All but the first say that some fields are present.
mod flag {
    pub(super) const FOLDER: u8 = 1;
    pub(super) const LEAVES_FOLDERS: u8 = 2;
    pub(super) const NEW_MODE: u8 = 4;
    pub(super) const NEW_OWNER: u8 = 8;
    pub(super) const NEW_SECONDS: u8 = 16;
    pub(super) const NEW_NANOSECONDS: u8 = 32;
    pub(super) const ALL: u8 = 63;
}

/// One file or folder.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Entry {
    /// The number of the entry of its folder, unless it lies at the top.
    pub(crate) parent: Option<usize>,
    pub(crate) name: Box<[u8]>,
    pub(crate) is_folder: bool,
    pub(crate) mode: u32,
    pub(crate) owner: (u32, u32),
    pub(crate) modified: Timestamp,
    pub(crate) size: u64,
    /// Where its contents stand in the data.
    pub(crate) start: u64,
    /// The hash of its contents. It is 0 if there are none.
    pub(crate) hash: u64,
}

impl Entry {
    pub(crate) fn contents(&self) -> Range<u64> {
        self.start..self.start + self.size
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Manifest {
    /// How much parity there is for 100 bytes of data.
    pub(crate) percent: u8,
    pub(crate) record_id: u32,
    pub(crate) record_hash: u64,
    pub(crate) entries: Vec<Entry>,
}

/// The length of the manifest that starts with `frame`, if that has the signature.
pub(crate) fn framed_len(frame: &[u8]) -> Option<u64> {
    let len = frame.strip_prefix(&SIGNATURE)?.get(2..)?.first_chunk()?;
    Some(u32::from_le_bytes(*len).into())
}

/// Whether `bytes` are a manifest of any version, with nothing changed.
pub(crate) fn is_intact(bytes: &[u8]) -> bool {
    bytes.split_last_chunk().is_some_and(|(body, checksum)| {
        framed_len(body) == Some(bytes.len() as u64)
            && XxHash3_64::oneshot(body) == u64::from_le_bytes(*checksum)
    })
}

/// How many bytes two sequences have in common before they first differ.
fn shared_len<'a>(one: impl Iterator<Item = &'a u8>, other: impl Iterator<Item = &'a u8>) -> usize {
    one.zip(other).take_while(|(one, other)| one == other).count()
}

fn is_valid_name(name: &[u8]) -> bool {
    !matches!(name, b"" | b"." | b"..")
        && name.len() <= MAX_NAME_LEN
        && !name.iter().any(|byte| matches!(byte, b'/' | 0))
        && system::is_plain_name(name)
}

impl Manifest {
    /// The length of the joined files.
    pub(crate) fn data_len(&self) -> u64 {
        self.entries.last().map_or(0, |last| last.contents().end)
    }

    /// The sum of the files' sizes.
    pub(crate) fn total_size(&self) -> u64 {
        self.entries.iter().map(|entry| entry.size).sum()
    }

    /// Adds `entry`, and gives its contents their place in the data. Returns its number.
    pub(crate) fn push(&mut self, mut entry: Entry) -> Result<usize, Error> {
        let alignment = if entry.size >= MIN_ALIGNED_LEN { PIECE_LEN } else { 1 };
        entry.start = self.data_len().next_multiple_of(alignment);
        if entry.start.saturating_add(entry.size) > MAX_DATA_LEN {
            return Err(Error::Malformed("size"));
        }
        if !is_valid_name(&entry.name) {
            return Err(Error::Malformed("name"));
        }
        self.entries.push(entry);
        Ok(self.entries.len() - 1)
    }

    /// The entry with this `number`, and then those of the folders above it.
    pub(crate) fn lineage(&self, number: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(number), |&number| self.entries[number].parent)
    }

    /// The names that lead from the top to the entry with this `number`.
    pub(crate) fn names(&self, number: usize) -> Vec<&[u8]> {
        let mut names: Vec<_> = self.lineage(number).map(|it| &*self.entries[it].name).collect();
        names.reverse();
        names
    }

    /// The numbers of the entries that lie in no folder.
    pub(crate) fn tops(&self) -> impl Iterator<Item = usize> {
        (0..self.entries.len()).filter(|&number| self.entries[number].parent.is_none())
    }

    pub(crate) fn member(&self, number: usize) -> Member {
        let entry = &self.entries[number];
        Member {
            path: self.names(number).join(&b'/'),
            kind: if entry.is_folder { Kind::Folder } else { Kind::File },
            size: entry.size,
            mode: entry.mode,
            modified: entry.modified,
            owner: (entry.owner.0.into(), entry.owner.1.into()),
        }
    }

    /// Its bytes. How many they are depends on none of the hashes.
    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = [&SIGNATURE[..], &VERSION.to_le_bytes(), &[0; 4]].concat();
        bytes.push(self.percent);
        bytes.extend(self.record_id.to_le_bytes());
        bytes.extend(self.record_hash.to_le_bytes());
        let mut previous = &Entry::default();
        let mut open_folders = Vec::new();
        for (number, entry) in self.entries.iter().enumerate() {
            let depth = open_folders.partition_point(|&folder| Some(folder) <= entry.parent);
            write_entry(entry, previous, open_folders.len() - depth, &mut bytes);
            open_folders.truncate(depth);
            open_folders.extend(entry.is_folder.then_some(number));
            previous = entry;
        }
        let len = u32::try_from(bytes.len() + CHECKSUM_LEN);
        let len = len.map_err(|_| Error::Malformed("number of files"))?;
        bytes[FRAME_LEN - 4..FRAME_LEN].copy_from_slice(&len.to_le_bytes());
        bytes.extend(XxHash3_64::oneshot(&bytes).to_le_bytes());
        Ok(bytes)
    }

    /// Parses `bytes`, which are [intact](is_intact).
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let mut fields = Fields(&bytes[SIGNATURE.len()..bytes.len() - CHECKSUM_LEN]);
        let version = u16::from_le_bytes(fields.array("version")?);
        if version != VERSION {
            return Err(Error::UnknownVersion(version));
        }
        fields.array::<4>("length")?;
        let [percent @ 1..=100] = fields.array("percent")? else {
            return Err(Error::Malformed("percent"));
        };
        let record_id = u32::from_le_bytes(fields.array("id")?);
        let record_hash = u64::from_le_bytes(fields.array("hash")?);
        let mut manifest = Self { percent, record_id, record_hash, entries: Vec::new() };

        // The top comes first, and then each folder that the next entry may lie in.
        let mut levels = vec![Level { folder: None, path_len: 0, last_child: None }];
        let first = Entry::default();
        while !fields.0.is_empty() {
            let previous = manifest.entries.last().unwrap_or(&first);
            let (mut entry, left_folders) = fields.entry(previous, levels.len() - 1)?;
            levels.truncate(levels.len() - left_folders);
            let level = levels.last_mut().expect("the top is never left");
            if level.last_child.is_some_and(|last| manifest.entries[last].name >= entry.name) {
                return Err(Error::Malformed("order of names"));
            }
            let path_len = level.path_len + entry.name.len();
            if path_len > MAX_PATH_LEN {
                return Err(Error::Malformed("length of a path"));
            }
            entry.parent = level.folder;
            let is_folder = entry.is_folder;
            let number = manifest.push(entry)?;
            level.last_child = Some(number);
            if is_folder {
                levels.push(Level {
                    folder: Some(number),
                    path_len: path_len + 1,
                    last_child: None,
                });
            }
        }
        if manifest.entries.is_empty() {
            return Err(Error::Malformed("number of files"));
        }
        Ok(manifest)
    }
}

/// A folder whose entries are being parsed.
struct Level {
    folder: Option<usize>,
    /// The length of its path, with a slash after it.
    path_len: usize,
    last_child: Option<usize>,
}

fn write_entry(entry: &Entry, previous: &Entry, left_folders: usize, bytes: &mut Vec<u8>) {
    let seconds = entry.modified.seconds.wrapping_sub(previous.modified.seconds);
    let has_new_nanoseconds = entry.modified.nanoseconds != previous.modified.nanoseconds;
    let fields: [(u8, bool, &[u64]); 5] = [
        (flag::FOLDER, entry.is_folder, &[]),
        (flag::LEAVES_FOLDERS, left_folders > 0, &[left_folders as u64]),
        (flag::NEW_MODE, entry.mode != previous.mode, &[entry.mode.into()]),
        (
            flag::NEW_OWNER,
            entry.owner != previous.owner,
            &[entry.owner.0.into(), entry.owner.1.into()],
        ),
        (flag::NEW_SECONDS, seconds != 0, &[(seconds << 1 ^ seconds >> 63) as u64]),
    ];
    let flags_at = bytes.len();
    bytes.push(0);
    for (flag, _, numbers) in fields.into_iter().filter(|&(_, is_present, _)| is_present) {
        bytes[flags_at] |= flag;
        numbers.iter().for_each(|&number| varint::write(bytes, number));
    }
    if has_new_nanoseconds {
        bytes[flags_at] |= flag::NEW_NANOSECONDS;
        bytes.extend(entry.modified.nanoseconds.to_le_bytes());
    }

    let start_len = shared_len(entry.name.iter(), previous.name.iter());
    let rest = &entry.name[start_len..];
    let end_len = shared_len(rest.iter().rev(), previous.name[start_len..].iter().rev());
    let middle = &rest[..rest.len() - end_len];
    for len in [start_len, end_len, middle.len()] {
        varint::write(bytes, len as u64);
    }
    bytes.extend(middle);
    if !entry.is_folder {
        varint::write(bytes, entry.size);
    }
    if entry.size > 0 {
        bytes.extend(entry.hash.to_le_bytes());
    }
}

/// The bytes that are yet to be parsed.
struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    fn array<const N: usize>(&mut self, name: &'static str) -> Result<[u8; N], Error> {
        let (array, rest) = self.0.split_first_chunk().ok_or(Error::Malformed(name))?;
        self.0 = rest;
        Ok(*array)
    }

    fn number(&mut self, name: &'static str, most: u64) -> Result<u64, Error> {
        varint::read(&mut self.0)
            .ok()
            .filter(|&number| number <= most)
            .ok_or(Error::Malformed(name))
    }

    fn name(&mut self, previous: &[u8]) -> Result<Box<[u8]>, Error> {
        let start_len = self.number("name", previous.len() as u64)? as usize;
        let end_len = self.number("name", (previous.len() - start_len) as u64)? as usize;
        let middle_len = self.number("name", MAX_NAME_LEN as u64)? as usize;
        let middle = self.0.split_off(..middle_len).ok_or(Error::Malformed("name"))?;
        Ok([&previous[..start_len], middle, &previous[previous.len() - end_len..]].concat().into())
    }

    /// An entry without its parent and its place, and how many of the `open_folders` end before it.
    fn entry(&mut self, previous: &Entry, open_folders: usize) -> Result<(Entry, usize), Error> {
        let [flags @ ..=flag::ALL] = self.array("flags")? else {
            return Err(Error::Malformed("flags"));
        };
        let has = |flag: u8| flags & flag != 0;
        let mut entry = Entry {
            is_folder: has(flag::FOLDER),
            mode: previous.mode,
            owner: previous.owner,
            modified: previous.modified,
            ..Entry::default()
        };
        let mut left_folders = 0;
        if has(flag::LEAVES_FOLDERS) {
            left_folders = self.number("depth", open_folders as u64)? as usize;
        }
        if has(flag::NEW_MODE) {
            entry.mode = self.number("mode", 0o7777)? as u32;
        }
        if has(flag::NEW_OWNER) {
            entry.owner.0 = self.number("user", u32::MAX.into())? as u32;
            entry.owner.1 = self.number("group", u32::MAX.into())? as u32;
        }
        if has(flag::NEW_SECONDS) {
            let zigzag = self.number("time", u64::MAX)?;
            let seconds = (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64);
            entry.modified.seconds = entry.modified.seconds.wrapping_add(seconds);
        }
        if has(flag::NEW_NANOSECONDS) {
            entry.modified.nanoseconds = u32::from_le_bytes(self.array("time")?);
            if entry.modified.nanoseconds >= 1_000_000_000 {
                return Err(Error::Malformed("time"));
            }
        }
        entry.name = self.name(&previous.name)?;
        if !entry.is_folder {
            entry.size = self.number("size", MAX_DATA_LEN)?;
        }
        if entry.size > 0 {
            entry.hash = u64::from_le_bytes(self.array("hash")?);
        }
        Ok((entry, left_folders))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(parent: Option<usize>, name: &str, size: Option<u64>) -> Entry {
        Entry {
            parent,
            name: name.as_bytes().into(),
            is_folder: size.is_none(),
            size: size.unwrap_or(0),
            hash: size.unwrap_or(0),
            ..Entry::default()
        }
    }

    fn unchecked(entries: Vec<Entry>) -> Vec<u8> {
        Manifest { percent: 5, entries, ..Manifest::default() }.to_bytes().unwrap()
    }

    #[test]
    fn entries_come_back_with_their_places() {
        let mut manifest = Manifest { percent: 5, record_id: 7, record_hash: 9, entries: vec![] };
        let modified = Timestamp { seconds: -5, nanoseconds: 999_999_999 };
        let entries = [
            entry(None, "photos", None),
            Entry { mode: 0o644, owner: (1000, 100), modified, ..entry(Some(0), "a", None) },
            entry(Some(1), "img_09.jpg", Some(3)),
            entry(Some(1), "img_10.jpg", Some(1 << 20)),
            entry(Some(0), "b", Some(0)),
            entry(None, "z", Some(1)),
        ];
        entries.into_iter().for_each(|entry| _ = manifest.push(entry).unwrap());
        let bytes = manifest.to_bytes().unwrap();
        assert!(is_intact(&bytes) && !is_intact(&bytes[1..]));
        assert_eq!(Manifest::parse(&bytes).unwrap(), manifest);
        assert_eq!(manifest.member(3).path, b"photos/a/img_10.jpg");
        assert_eq!(manifest.entries[3].start, 4096);
        assert_eq!(manifest.data_len(), 4096 + (1 << 20) + 1);
    }

    #[test]
    fn forged_entries_are_refused() {
        let refusal = |entries| Manifest::parse(&unchecked(entries)).unwrap_err().to_string();
        for name in ["..", ".", "", "/etc", "a/b", "a\0"] {
            assert!(refusal(vec![entry(None, name, Some(1))]).ends_with("bad name"), "{name}");
        }
        let twice = vec![entry(None, "a", None), entry(None, "a", Some(1))];
        assert!(refusal(twice).ends_with("bad order of names"));
        let huge = vec![entry(None, "a", Some(1 << 60)), entry(None, "b", Some(1))];
        assert!(refusal(huge).ends_with("bad size"));
        let deep = (0..3000_usize).map(|depth| entry(depth.checked_sub(1), "a", None)).collect();
        assert!(refusal(deep).ends_with("bad length of a path"));
        assert!(refusal(Vec::new()).ends_with("bad number of files"));
    }
}
