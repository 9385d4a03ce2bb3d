//! Unsigned integers of variable length (LEB128): seven bits a byte, least significant first, the
//! top bit set on all bytes but the last. Only the shortest form of a number is valid.

use alloc::vec::Vec;

use crate::Error;

/// The length of the longest varint, in bytes.
pub const MAX_LEN: usize = 10;

const MORE: u8 = 0x80;

/// Appends `value` to `output`.
#[inline]
pub fn write(output: &mut Vec<u8>, mut value: u64) {
    while value >= u64::from(MORE) {
        output.push(value as u8 | MORE);
        value >>= 7;
    }
    output.push(value as u8);
}

/// Takes one varint from the front of `input`.
///
/// # Errors
///
/// [`Error::Truncated`] if `input` ends within the number, and [`Error::InvalidField`] if that is not in its
/// shortest form or does not fit 64 bits.
#[inline]
pub fn read(input: &mut &[u8]) -> Result<u64, Error> {
    let mut value = 0;
    for (index, &byte) in input.iter().enumerate() {
        let overflows = index == MAX_LEN - 1 && byte > 1;
        let is_padding = index > 0 && byte == 0;
        if overflows || is_padding {
            return Err(Error::InvalidField { name: "last byte of a varint", value: byte.into() });
        }
        value |= u64::from(byte & !MORE) << (7 * index);
        if byte < MORE {
            *input = &input[index + 1..];
            return Ok(value);
        }
    }
    Err(Error::Truncated)
}

/// Takes one varint from the front of `input` as a size. One above `max` is an
/// [`Error::InvalidField`] with the given `name`.
///
/// # Errors
///
/// It fails as [`read`] does, and with [`Error::InvalidField`] if the number is over `max`.
#[inline]
pub fn read_size(input: &mut &[u8], name: &'static str, max: usize) -> Result<usize, Error> {
    let value = read(input)?;
    usize::try_from(value)
        .ok()
        .filter(|&size| size <= max)
        .ok_or(Error::InvalidField { name, value })
}
