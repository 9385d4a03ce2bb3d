//! Writing headers.

use std::io::Write;

use otik_container::Timestamp;

use super::*;
use crate::attributes::Extended;
use crate::member::Record;
use crate::{Device, Kind};

/// Writes `value` in octal and a zero byte, and returns whether it fits.
fn put_number(field: &mut [u8], value: u64) -> bool {
    let digits = field.len() - 1;
    let mut rest = value;
    for digit in field[..digits].iter_mut().rev() {
        *digit = b'0' + (rest % 8) as u8;
        rest /= 8;
    }
    rest == 0
}

fn put_text(field: &mut [u8], text: &[u8]) -> bool {
    let len = text.len().min(field.len());
    field[..len].copy_from_slice(&text[..len]);
    len == text.len()
}

fn seal(block: &mut Block, flag: u8) {
    block[FLAG] = flag;
    block[MAGIC].copy_from_slice(USTAR);
    let sum = checksum(block);
    put_number(&mut block[CHECKSUM], sum);
}

fn put_record(records: &mut Vec<u8>, key: &[u8], value: &[u8]) {
    // The length counts its own digits.
    let rest = key.len() + value.len() + " =\n".len();
    let with_digits = |len: usize| rest + len.ilog10() as usize + 1;
    let _ = write!(records, "{} ", with_digits(with_digits(rest)));
    for piece in [key, b"=", value, b"\n"] {
        records.extend_from_slice(piece);
    }
}

fn decimal(Timestamp { seconds, nanoseconds }: Timestamp) -> String {
    match (seconds, nanoseconds) {
        (_, 0) => seconds.to_string(),
        (..0, _) => {
            format!("-{}.{:09}", -(seconds + 1), 1_000_000_000u32.saturating_sub(nanoseconds))
        }
        _ => format!("{seconds}.{nanoseconds:09}"),
    }
}

/// Adds the records for the names of the owner, the extended attributes and the ACLs.
fn put_extended(records: &mut Vec<u8>, block: &mut Block, extended: &Extended) {
    for (key, field, name) in
        [(b"uname", USER_NAME, &extended.user), (b"gname", GROUP_NAME, &extended.group)]
    {
        if name.is_ascii() && name.len() < field.len() {
            put_text(&mut block[field], name.as_bytes());
        } else {
            put_record(records, key, name.as_bytes());
        }
    }
    for (key, acl) in
        [(ACCESS_ACL_KEY, &extended.access_acl), (DEFAULT_ACL_KEY, &extended.default_acl)]
    {
        if let Some(acl) = acl {
            put_record(records, key, acl.to_text().as_bytes());
        }
    }
    for (name, value) in &extended.xattrs {
        let mut key = XATTR_KEY.to_vec();
        for &byte in name {
            match ESCAPES.iter().find(|(plain, _)| *plain == byte) {
                Some((_, escaped)) => key.extend(*escaped),
                None => key.push(byte),
            }
        }
        put_record(records, &key, value);
    }
}

/// Replaces `bytes` with the two headers of a member that starts at `offset`.
pub(crate) fn write_headers(record: &Record, offset: u64, bytes: &mut Vec<u8>) {
    let member = &record.member;
    let mut block = [0; BLOCK_LEN];
    let (flag, link) = member.kind.parts();
    let path =
        [&member.path[..], if member.kind == Kind::Folder { &b"/"[..] } else { b"" }].concat();
    bytes.clear();
    bytes.resize(BLOCK_LEN, 0);

    let is_binary = |text: &[u8]| text.len() > NAME.len() && str::from_utf8(text).is_err();
    if is_binary(&path) || is_binary(link) {
        put_record(bytes, b"hdrcharset", b"BINARY");
    }
    for (key, field, text) in [("path", NAME, &path[..]), ("linkpath", LINK, link)] {
        if !put_text(&mut block[field], text) {
            put_record(bytes, key.as_bytes(), text);
        }
    }
    for (key, field, value) in
        [("size", SIZE, member.size), ("uid", USER, member.owner.0), ("gid", GROUP, member.owner.1)]
    {
        if !put_number(&mut block[field], value) {
            put_record(bytes, key.as_bytes(), value.to_string().as_bytes());
        }
    }
    put_number(&mut block[MODE], member.mode.into());
    put_number(&mut block[TIME], member.modified.seconds.max(0) as u64);
    put_record(bytes, b"mtime", decimal(member.modified).as_bytes());
    if let Some(Device { major, minor }) = member.kind.device() {
        // Linux's numbers have 12 and 20 bits, and the fields hold 21.
        put_number(&mut block[MAJOR], major.into());
        put_number(&mut block[MINOR], minor.into());
    }
    if let Some(count) = record.name_count {
        put_record(bytes, b"comment", format!("{NAME_COUNT}{count}").as_bytes());
    }
    put_extended(bytes, &mut block, &record.extended);
    seal(&mut block, flag);

    let mut extended = [0; BLOCK_LEN];
    let records_len = (bytes.len() - BLOCK_LEN) as u64;
    put_text(&mut extended[NAME], anchor(offset).as_bytes());
    for (field, value) in [(MODE, 0o644), (USER, 0), (GROUP, 0), (SIZE, records_len), (TIME, 0)] {
        put_number(&mut extended[field], value);
    }
    seal(&mut extended, EXTENDED);
    bytes[..BLOCK_LEN].copy_from_slice(&extended);
    bytes.extend(&ENDING[..padding(records_len)]);
    bytes.extend(block);
}
