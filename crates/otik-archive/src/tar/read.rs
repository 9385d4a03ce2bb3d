//! Reading headers.

use otik_container::Timestamp;

use super::*;
use crate::attributes::{Acl, Extended};
use crate::member::{MAX_PATH_LEN, Record};
use crate::{Device, Kind, Member};

fn text(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or_default()
}

fn number(field: &[u8]) -> Option<u64> {
    let mut digits = text(field).trim_ascii().iter();
    digits.try_fold(0, |value, &digit| {
        matches!(digit, b'0'..=b'7').then(|| value * 8 + u64::from(digit - b'0'))
    })
}

fn timestamp(text: &str) -> Option<Timestamp> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let mut digits = fraction.chars().chain(std::iter::repeat('0')).take(9);
    let nanoseconds = digits.try_fold(0, |value, digit| Some(value * 10 + digit.to_digit(10)?))?;
    let seconds: i64 = whole.parse().ok()?;
    Some(match whole.starts_with('-') && nanoseconds > 0 {
        true => {
            Timestamp { seconds: seconds.checked_sub(1)?, nanoseconds: 1_000_000_000 - nanoseconds }
        }
        false => Timestamp { seconds, nanoseconds },
    })
}

/// The name of the extended attribute that a key ends in.
fn unescape(mut escaped: &[u8]) -> Vec<u8> {
    let mut name = Vec::new();
    while let Some(&first) = escaped.first() {
        let found = ESCAPES.iter().find(|(_, code)| escaped.starts_with(code));
        let (byte, len) = found.map_or((first, 1), |(plain, code)| (*plain, code.len()));
        name.push(byte);
        escaped = &escaped[len..];
    }
    name
}

/// Takes in one record of an extended header, if it is about the owner's names or the attributes.
fn read_extended(extended: &mut Extended, key: &[u8], value: &[u8]) {
    let text = || String::from_utf8_lossy(value);
    match key {
        b"uname" => extended.user = text().into(),
        b"gname" => extended.group = text().into(),
        ACCESS_ACL_KEY | DEFAULT_ACL_KEY => match (Acl::from_text(&text()), key) {
            (None, _) => extended.is_lost = true,
            (acl, ACCESS_ACL_KEY) => extended.access_acl = acl,
            (acl, _) => extended.default_acl = acl,
        },
        _ => {
            if let Some(name) = key.strip_prefix(XATTR_KEY) {
                extended.xattrs.push((unescape(name), value.into()));
            }
        }
    }
}

/// Reads the headers of one member, which fill `bytes`.
pub(crate) fn read_headers(bytes: &[u8]) -> Option<Record> {
    let (before, last) = bytes.split_last_chunk()?;
    let mut extension = Extension::default();
    if let Some((first, records)) = before.split_first_chunk() {
        extension.0 = records.get(..Header::new(first)?.extension_len()? as usize)?.into();
    }
    Header::new(last)?.record(&extension)
}

/// A block that passes its checksum.
pub(crate) struct Header<'a>(&'a Block);

/// The records of an extended header, as they are stored.
#[derive(Default)]
pub(crate) struct Extension(pub(crate) Vec<u8>);

impl<'a> Header<'a> {
    pub(crate) fn new(block: &'a Block) -> Option<Self> {
        (block[MAGIC].starts_with(b"ustar") && number(&block[CHECKSUM])? == checksum(block))
            .then_some(Self(block))
    }

    /// If this is an extended header, the length of its records.
    pub(crate) fn extension_len(&self) -> Option<u64> {
        number(&self.0[SIZE]).filter(|&len| self.0[FLAG] == EXTENDED && len <= MAX_EXTENSION_LEN)
    }

    /// Whether this is the extended header that our writer puts at `offset`.
    pub(crate) fn is_anchored_at(&self, offset: u64) -> bool {
        self.0[FLAG] == EXTENDED && text(&self.0[NAME]) == anchor(offset).as_bytes()
    }

    /// The member that this header and the `extension` before it describe.
    pub(crate) fn record(&self, extension: &Extension) -> Option<Record> {
        let block = self.0;
        let mut path = match text(&block[PREFIX]) {
            prefix if !prefix.is_empty() && block[MAGIC] == *USTAR => {
                [prefix, b"/", text(&block[NAME])].concat()
            }
            _ => text(&block[NAME]).to_vec(),
        };
        let mut link = text(&block[LINK]);
        let mut size = number(&block[SIZE])?;
        let mut owner = (number(&block[USER])?, number(&block[GROUP])?);
        let mut modified = Timestamp { seconds: number(&block[TIME])? as i64, nanoseconds: 0 };
        let name_in = |field| String::from_utf8_lossy(text(&block[field])).into();
        let mut extended = Extended {
            user: name_in(USER_NAME),
            group: name_in(GROUP_NAME),
            ..Extended::default()
        };
        let mut name_count = None;

        let mut records = &extension.0[..];
        while !records.is_empty() {
            let space = records.iter().position(|&byte| byte == b' ')?;
            let record =
                records.split_off(..str::from_utf8(&records[..space]).ok()?.parse().ok()?)?;
            let mut parts =
                record.get(space + 1..)?.strip_suffix(b"\n")?.splitn(2, |&byte| byte == b'=');
            let key = parts.next()?;
            let value = parts.next()?;
            let as_text = || str::from_utf8(value).ok();
            match key {
                b"path" => path = value.into(),
                b"linkpath" => link = value,
                b"size" => size = as_text()?.parse().ok()?,
                b"uid" => owner.0 = as_text()?.parse().ok()?,
                b"gid" => owner.1 = as_text()?.parse().ok()?,
                b"mtime" => modified = timestamp(as_text()?)?,
                b"comment" => {
                    name_count = as_text().and_then(|it| it.strip_prefix(NAME_COUNT)?.parse().ok())
                }
                _ => read_extended(&mut extended, key, value),
            }
        }
        if path.len().max(link.len()) > MAX_PATH_LEN + "/".len() {
            return None;
        }
        let [major, minor] = [MAJOR, MINOR].map(|field| number(&block[field]).unwrap_or(0) as u32);
        let kind = Kind::new(block[FLAG], link.into(), Device { major, minor });
        path.pop_if(|last| *last == b'/' && kind == Kind::Folder);
        let size = if matches!(kind, Kind::File | Kind::Other(_)) { size } else { 0 };
        let mode = number(&block[MODE])? as u32 & 0o7777;
        let member = Member { path, kind, size, mode, modified, owner };
        (size <= i64::MAX as u64 / 2).then_some(Record { member, extended, name_count })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_no_field_holds_goes_through_the_records() {
        for (len, seconds, nanoseconds) in
            (80..1100).map(|len| (len, [-1, 1 << 40, -5][len % 3], [0, 7][len % 2]))
        {
            let path = vec![0xe9; len];
            let modified = Timestamp { seconds, nanoseconds };
            let member = Member {
                path,
                kind: Kind::File,
                size: 1 << 40,
                mode: 0o4711,
                modified,
                owner: (1 << 31, 5),
            };
            let extended = Extended {
                user: "u".repeat(len % 40),
                group: "группа".into(),
                xattrs: vec![(b"user.a=%3D".into(), b"\n\0\xff".repeat(len))],
                access_acl: Acl::from_text(
                    "user::rw-,user:ann:r--:7,group::---,mask::r--,other::---",
                ),
                ..Extended::default()
            };
            let record = Record { member, extended, name_count: Some(3) };
            let mut bytes = Vec::new();
            write_headers(&record, 1024, &mut bytes);
            let first = Header::new(bytes.first_chunk().unwrap()).unwrap();
            assert!(first.is_anchored_at(1024) && !first.is_anchored_at(512));
            assert_eq!(read_headers(&bytes), Some(record));
        }
        assert_eq!(timestamp("-0.25"), Some(Timestamp { seconds: -1, nanoseconds: 750_000_000 }));
    }
}
