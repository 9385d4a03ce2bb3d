//! The catalog: each member again, with its place in the tar stream.
//!
//! An entry is varints: where its headers start and how long they are, both in blocks of 512 bytes; its
//! tar type flag, size, mode, user and group; its time as zigzag seconds and nanoseconds. Then come its
//! path and its link, each after its length. A device has its two numbers, as varints, for a link.

use std::io::{Read, Seek};
use std::ops::Range;

use otik_container::{Damage, Index, Timestamp};
use otik_core::varint;

use crate::attributes::Extended;
use crate::member::{MAX_PATH_LEN, Record};
use crate::tar::{BLOCK_LEN, ENDING, padding};
use crate::{Device, Error, Kind, Member};

const UNIT: u64 = BLOCK_LEN as u64;

/// Added to the mode of a member that has extended attributes or ACLs. If its headers are lost, that says
/// that the mode alone may give too much.
const HAS_XATTRS: u64 = 0o10000;

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) member: Member,
    /// Where its headers lie. Its contents follow.
    pub(crate) headers: Range<u64>,
    has_xattrs: bool,
}

impl Entry {
    pub(crate) fn new(record: Record, headers: Range<u64>) -> Self {
        Self { has_xattrs: record.extended.has_xattrs_or_acls(), member: record.member, headers }
    }

    /// What is known of the member without its headers.
    pub(crate) fn bare_record(&self) -> Record {
        let extended = Extended { is_lost: self.has_xattrs, ..Extended::default() };
        Record { extended, ..self.member.clone().into() }
    }

    pub(crate) fn contents(&self) -> Range<u64> {
        self.headers.end..self.headers.end + self.member.size
    }

    /// Where the next member starts.
    pub(crate) fn end(&self) -> u64 {
        self.contents().end + padding(self.member.size) as u64
    }

    pub(crate) fn write(&self, bytes: &mut Vec<u8>) {
        let Member { path, kind, size, mode, modified: Timestamp { seconds, nanoseconds }, owner } =
            &self.member;
        let Range { start, end } = &self.headers;
        let (flag, link) = kind.parts();
        let zigzag = (seconds << 1 ^ seconds >> 63) as u64;
        let numbers = [
            start / UNIT,
            (end - start) / UNIT,
            flag.into(),
            *size,
            u64::from(*mode) | if self.has_xattrs { HAS_XATTRS } else { 0 },
            owner.0,
            owner.1,
            zigzag,
            (*nanoseconds).into(),
        ];
        numbers.into_iter().for_each(|number| varint::write(bytes, number));
        let mut link = link.to_vec();
        if let Some(Device { major, minor }) = kind.device() {
            varint::write(&mut link, major.into());
            varint::write(&mut link, minor.into());
        }
        for text in [path, &link] {
            varint::write(bytes, text.len() as u64);
            bytes.extend(text);
        }
    }

    /// Takes an entry from the front of `bytes`, of an archive whose data starts at `base`.
    pub(crate) fn read(bytes: &mut &[u8], base: u64) -> Option<Self> {
        let mut numbers = [0; 9];
        for number in &mut numbers {
            *number = varint::read(bytes).ok()?;
        }
        let [start, len, flag, size, mode, user, group, zigzag, nanoseconds] = numbers;
        let mut text = || {
            let len = varint::read_size(bytes, "path length", MAX_PATH_LEN).ok()?;
            bytes.split_off(..len).map(<[u8]>::to_vec)
        };
        let path = text()?;
        let link = text()?;
        let mut numbers = &link[..];
        let mut number = || varint::read(&mut numbers).unwrap_or_default() as u32;
        let device = Device { major: number(), minor: number() };
        let kind = Kind::new(flag.try_into().ok()?, link, device);
        let is_sane = start.max(len) < 1 << 52 && size < 1 << 61 && nanoseconds < 1_000_000_000;
        let modified = Timestamp {
            seconds: (zigzag >> 1) as i64 ^ -(zigzag as i64 & 1),
            nanoseconds: nanoseconds as u32,
        };
        let member =
            Member { path, kind, size, mode: mode as u32 & 0o7777, modified, owner: (user, group) };
        is_sane.then(|| Self {
            member,
            headers: base + start * UNIT..base + (start + len) * UNIT,
            has_xattrs: mode & HAS_XATTRS != 0,
        })
    }
}

/// The error for a catalog that does not describe the data.
pub(crate) fn mismatch() -> Error {
    otik_container::Error::from(Damage::Ledger).into()
}

/// Calls `each` with every entry. They must cover the stream without a gap.
pub(crate) fn for_each_entry<R: Read + Seek>(
    index: &mut Index<R>,
    mut each: impl FnMut(&mut Index<R>, Entry) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut number = 0;
    let mut end = 0;
    while let Some(piece) = index.catalog_piece(number)? {
        let mut rest = &piece[..];
        while !rest.is_empty() {
            let entry = Entry::read(&mut rest, 0)
                .filter(|entry| entry.headers.start == end && !entry.headers.is_empty());
            let entry = entry
                .filter(|entry| Some(entry.end()) < index.summary().data_len)
                .ok_or_else(mismatch)?;
            end = entry.end();
            each(index, entry)?;
        }
        number += 1;
    }
    (Some(end + ENDING.len() as u64) == index.summary().data_len).then_some(()).ok_or_else(mismatch)
}
