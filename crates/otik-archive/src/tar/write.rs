//! Writing headers.

use std::io::Write;

use otik_container::Timestamp;

use super::*;
use crate::{Kind, Member};

/// Writes `value` in octal and a zero byte, and returns whether it fits.
fn put_number(field: &mut [u8], value: u64) -> bool {
    let (digits, mut rest) = (field.len() - 1, value);
    for digit in field[..digits].iter_mut().rev() {
        (*digit, rest) = (b'0' + (rest % 8) as u8, rest / 8);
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

fn put_record(records: &mut Vec<u8>, key: &str, value: &[u8]) {
    // The length counts its own digits.
    let rest = key.len() + value.len() + " =\n".len();
    let with_digits = |len: usize| rest + len.ilog10() as usize + 1;
    let _ = write!(records, "{} {key}=", with_digits(with_digits(rest)));
    records.extend([value, b"\n"].concat());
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

/// Replaces `bytes` with the two headers of a `member` that starts at `offset`.
pub(crate) fn write_headers(member: &Member, offset: u64, bytes: &mut Vec<u8>) {
    let (mut block, (flag, link)) = ([0; BLOCK_LEN], member.kind.parts());
    let path =
        [&member.path[..], if member.kind == Kind::Folder { &b"/"[..] } else { b"" }].concat();
    bytes.clear();
    bytes.resize(BLOCK_LEN, 0);

    let is_binary = |text: &[u8]| text.len() > NAME.len() && str::from_utf8(text).is_err();
    if is_binary(&path) || is_binary(link) {
        put_record(bytes, "hdrcharset", b"BINARY");
    }
    for (key, field, text) in [("path", NAME, &path[..]), ("linkpath", LINK, link)] {
        if !put_text(&mut block[field], text) {
            put_record(bytes, key, text);
        }
    }
    for (key, field, value) in
        [("size", SIZE, member.size), ("uid", USER, member.owner.0), ("gid", GROUP, member.owner.1)]
    {
        if !put_number(&mut block[field], value) {
            put_record(bytes, key, value.to_string().as_bytes());
        }
    }
    put_number(&mut block[MODE], member.mode.into());
    put_number(&mut block[TIME], member.modified.seconds.max(0) as u64);
    put_record(bytes, "mtime", decimal(member.modified).as_bytes());
    seal(&mut block, flag);

    let (mut extended, records_len) = ([0; BLOCK_LEN], (bytes.len() - BLOCK_LEN) as u64);
    put_text(&mut extended[NAME], anchor(offset).as_bytes());
    for (field, value) in [(MODE, 0o644), (USER, 0), (GROUP, 0), (SIZE, records_len), (TIME, 0)] {
        put_number(&mut extended[field], value);
    }
    seal(&mut extended, EXTENDED);
    bytes[..BLOCK_LEN].copy_from_slice(&extended);
    bytes.extend(&ENDING[..padding(records_len)]);
    bytes.extend(block);
}
