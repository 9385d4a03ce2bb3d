//! Reading headers.

use otik_container::Timestamp;

use super::*;
use crate::member::MAX_PATH_LEN;
use crate::{Kind, Member};

/// The longest extended header that is read.
const MAX_EXTENSION_LEN: u64 = 1 << 20;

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
    pub(crate) fn member(&self, extension: &Extension) -> Option<Member> {
        let block = self.0;
        let mut path = match text(&block[PREFIX]) {
            prefix if !prefix.is_empty() && block[MAGIC] == *USTAR => {
                [prefix, b"/", text(&block[NAME])].concat()
            }
            _ => text(&block[NAME]).to_vec(),
        };
        let (mut link, mut size) = (text(&block[LINK]), number(&block[SIZE])?);
        let mut owner = (number(&block[USER])?, number(&block[GROUP])?);
        let mut modified = Timestamp { seconds: number(&block[TIME])? as i64, nanoseconds: 0 };

        let mut records = &extension.0[..];
        while !records.is_empty() {
            let space = records.iter().position(|&byte| byte == b' ')?;
            let record =
                records.split_off(..str::from_utf8(&records[..space]).ok()?.parse().ok()?)?;
            let mut parts =
                record.get(space + 1..)?.strip_suffix(b"\n")?.splitn(2, |&byte| byte == b'=');
            let (key, value) = (parts.next()?, parts.next()?);
            let as_text = || str::from_utf8(value).ok();
            match key {
                b"path" => path = value.into(),
                b"linkpath" => link = value,
                b"size" => size = as_text()?.parse().ok()?,
                b"uid" => owner.0 = as_text()?.parse().ok()?,
                b"gid" => owner.1 = as_text()?.parse().ok()?,
                b"mtime" => modified = timestamp(as_text()?)?,
                _ => {}
            }
        }
        if path.len().max(link.len()) > MAX_PATH_LEN + "/".len() {
            return None;
        }
        let kind = Kind::new(block[FLAG], link.into());
        path.pop_if(|last| *last == b'/' && kind == Kind::Folder);
        let size = if matches!(kind, Kind::File | Kind::Other(_)) { size } else { 0 };
        let mode = number(&block[MODE])? as u32 & 0o7777;
        (size <= i64::MAX as u64 / 2).then_some(Member { path, kind, size, mode, modified, owner })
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
            let (path, modified) = (vec![0xe9; len], Timestamp { seconds, nanoseconds });
            let member = Member {
                path,
                kind: Kind::File,
                size: 1 << 40,
                mode: 0o4711,
                modified,
                owner: (1 << 31, 5),
            };
            let mut bytes = Vec::new();
            write_headers(&member, 1024, &mut bytes);
            let extended = Header::new(bytes.first_chunk().unwrap()).unwrap();
            assert!(extended.is_anchored_at(1024) && !extended.is_anchored_at(512));
            let extension =
                Extension(bytes[BLOCK_LEN..][..extended.extension_len().unwrap() as usize].into());
            assert_eq!(
                Header::new(bytes.last_chunk().unwrap()).unwrap().member(&extension),
                Some(member)
            );
        }
        assert_eq!(timestamp("-0.25"), Some(Timestamp { seconds: -1, nanoseconds: 750_000_000 }));
    }
}
