//! Small numbers in the Elias gamma code, as tables store them.
//!
//! A number of b bits is written as b − 1 zeros and then those bits. A difference d is stored as the
//! number 2d + 1 if d ≥ 0, and as −2d otherwise.

use core::ops::RangeInclusive;

use otik_bits::{BitReader, Msb};
use otik_core::Error;

/// The most bits that a number in a table has.
const MAX_BITS: u32 = 9;

/// The code of `number`, which is at least 1, and the width of that code.
#[inline]
pub(crate) fn number_field(number: u64) -> (u64, u32) {
    (number, 2 * number.ilog2() + 1)
}

/// The code of `difference` and its width.
#[inline]
pub(crate) fn field(difference: i32) -> (u64, u32) {
    number_field(u64::from((difference << 1 ^ difference >> 31) as u32) + 1)
}

/// Reads a number that is at least 1. If it has too many bits, the error calls the field `name`.
#[inline]
pub(crate) fn read_number(reader: &mut BitReader<Msb>, name: &'static str) -> Result<u64, Error> {
    let zeros = reader.peek(MAX_BITS).leading_zeros() - (u64::BITS - MAX_BITS);
    let value = reader.read(2 * zeros + 1)?;
    if zeros < MAX_BITS { Ok(value) } else { Err(Error::InvalidField { name, value }) }
}

/// Reads a difference and adds it to `base`. If the sum is outside `range`, the error calls the field `name`.
#[inline]
pub(crate) fn read_step(
    reader: &mut BitReader<Msb>,
    base: u32,
    range: RangeInclusive<u32>,
    name: &'static str,
) -> Result<u32, Error> {
    let value = read_number(reader, name)?;
    let zigzag = value as i32 - 1;
    base.checked_add_signed(zigzag >> 1 ^ -(zigzag & 1))
        .filter(|sum| range.contains(sum))
        .ok_or(Error::InvalidField { name, value })
}
