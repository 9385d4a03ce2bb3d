//! The two ways to lay bits into bytes.

/// The most bits that one call reads or writes. A 64-bit word holds this many beside a partly used byte.
pub const MAX_WIDTH: u32 = 56;

/// The order of the bits in a byte: [`Msb`] or [`Lsb`]. No other type can implement this trait.
pub trait BitOrder: sealed::Order + Copy {
    /// Whether this is [`Msb`].
    const MSB_FIRST: bool;
}

/// Bytes fill from their top bit, and a field's most significant bit comes first.
///
/// ```
/// use otik_bits::{BitReader, Msb};
///
/// assert_eq!(BitReader::<Msb>::new(&[0xab]).read(4)?, 0xa);
/// # Ok::<(), otik_bits::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub enum Msb {}

/// Bytes fill from their bottom bit, and a field's least significant bit comes first.
///
/// ```
/// use otik_bits::{BitReader, Lsb};
///
/// assert_eq!(BitReader::<Lsb>::new(&[0xab]).read(4)?, 0xb);
/// # Ok::<(), otik_bits::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub enum Lsb {}

impl BitOrder for Msb {
    const MSB_FIRST: bool = true;
}

impl BitOrder for Lsb {
    const MSB_FIRST: bool = false;
}

mod sealed {
    pub trait Order {}
    impl Order for super::Msb {}
    impl Order for super::Lsb {}
}

/// Returns the low `width` bits of `value`.
#[inline(always)]
pub(crate) fn low_bits(value: u64, width: u32) -> u64 {
    assert!(width <= MAX_WIDTH, "a field is at most 56 bits wide");
    value & ((1 << width) - 1)
}
