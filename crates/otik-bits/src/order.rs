//! The two ways to lay bits into bytes.

/// The widest field that one call reads or writes: what a 64-bit word still holds after a partly
/// used byte.
pub const MAX_WIDTH: u32 = 56;

/// [`Msb`] or [`Lsb`].
pub trait BitOrder: sealed::Order + Copy {
    /// Whether this is [`Msb`].
    const MSB_FIRST: bool;
}

/// Bytes fill from their top bit, and a field's most significant bit comes first.
#[derive(Clone, Copy, Debug)]
pub enum Msb {}

/// Bytes fill from their bottom bit, and a field's least significant bit comes first.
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

/// The low `width` bits of `value`.
#[inline(always)]
pub(crate) fn low_bits(value: u64, width: u32) -> u64 {
    assert!(width <= MAX_WIDTH, "a field is at most 56 bits wide");
    value & ((1 << width) - 1)
}
