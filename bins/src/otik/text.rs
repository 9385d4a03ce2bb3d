//! Text files as editors save them.

use std::io;

use zeroize::Zeroizing;

/// What to do with UTF-16 that is malformed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strictness {
    Exact,
    /// Put U+FFFD for each bad unit.
    Lossy,
}

/// `bytes` without their byte-order mark. If that says UTF-16, they are turned into UTF-8. The result may be
/// a password, so it is wiped when it is dropped.
pub(super) fn decoded(bytes: &[u8], strictness: Strictness) -> io::Result<Zeroizing<Vec<u8>>> {
    let (units, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xff, 0xfe, units @ ..] if units.len() >= 2 => (units, u16::from_le_bytes),
        [0xfe, 0xff, units @ ..] if units.len() >= 2 => (units, u16::from_be_bytes),
        _ => return Ok(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).to_vec().into()),
    };
    // With all its room from the start, the buffer leaves no copies behind as it grows.
    let mut text = Zeroizing::new(String::with_capacity(2 * units.len()));
    let (units, odd_byte) = units.as_chunks();
    let mut is_malformed = !odd_byte.is_empty();
    for letter in char::decode_utf16(units.iter().copied().map(unit)) {
        is_malformed |= letter.is_err();
        text.push(letter.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    if is_malformed && strictness == Strictness::Exact {
        return Err(io::Error::other("it starts as UTF-16 does, but is not valid as that"));
    }
    Ok(std::mem::take(&mut *text).into_bytes().into())
}
