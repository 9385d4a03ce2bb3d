//! Recognising an archive that a program has treated as text.
//!
//! The signature is made to show this: its first byte is not ASCII and its last is a line feed. What is
//! found here only words the error of an archive that has failed. It never refuses one.

use memchr::{memchr_iter, memmem};

use crate::Damage;

/// How much of an archive's start [`from_start`] needs.
pub(super) const START_LEN: usize = 16;

/// The conversion that made `start` out of a signature, if there was one.
pub(super) fn from_start(start: &[u8]) -> Option<Damage> {
    let find = |letters: &[u8]| memmem::find(&start[..start.len().min(START_LEN)], letters);
    if find(b"O\0T\0I\0K").is_some() {
        return Some(Damage::Reencoded);
    }
    let (first, rest) = start.split_at(find(b"OTIK")?);
    match (first, &rest[b"OTIK".len()..]) {
        (b"\x89", [b'\r', b'\n', ..] | [b'\r', 1, 0, ..]) => Some(Damage::LineEndings),
        // The top bit was dropped, or the byte was no character and became a question mark.
        (b"\x09" | b"?", [b'\n' | b'\r', ..]) if rest.is_ascii() => Some(Damage::Reencoded),
        // The byte became a character of UTF-8, perhaps after a byte-order mark.
        ([_, _, ..], [b'\n' | b'\r', ..]) if !first.is_ascii() && str::from_utf8(first).is_ok() => {
            Some(Damage::Reencoded)
        }
        _ => None,
    }
}

/// Whether CR LF has been turned into LF throughout `bytes`, or every CR dropped, which leaves the signature as it is.
///
/// Compressed data is close to random, so the counts of CR and of LF say how often the pair should occur.
pub(super) fn lacks_crlf(bytes: &[u8]) -> bool {
    const LEAST_EXPECTED: u64 = 10;
    let [returns, feeds] = [b'\r', b'\n'].map(|byte| memchr_iter(byte, bytes).count() as u64);
    let expected = returns * feeds / bytes.len().max(1) as u64;
    let is_random = returns.max(feeds) < bytes.len() as u64 / 128;
    // CR CR LF still leaves a pair.
    let most_left = expected / 32;
    let lacks_pairs =
        expected >= LEAST_EXPECTED && memmem::find_iter(bytes, b"\r\n").count() as u64 <= most_left;
    let lacks_returns =
        returns == 0 && feeds >= (bytes.len() as u64 / 512).max(10 * LEAST_EXPECTED);
    is_random && (lacks_pairs || lacks_returns)
}
