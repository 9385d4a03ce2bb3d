//! The operations that the SIMD loops need from an instruction set.

/// Some lanes of 32 bits. All methods need the instructions of the implementing type.
pub(super) trait Vector: Copy {
    const LANES: usize;

    unsafe fn splat(value: u32) -> Self;
    unsafe fn load(from: *const u32) -> Self;
    unsafe fn store(self, to: *mut u32);
    /// Stores the low byte of each lane.
    unsafe fn store_bytes(self, to: *mut u8);
    unsafe fn and(self, other: Self) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    unsafe fn mul(self, other: Self) -> Self;
    unsafe fn shl(self, bits: Self) -> Self;
    unsafe fn shr(self, bits: Self) -> Self;
    /// The quotient or one less, if it is below 2²¹.
    unsafe fn estimate_quotient(self, divisor: Self) -> Self;
    /// Adds `more` to the lanes where `a >= b`. Both are below 2³¹.
    unsafe fn add_where_at_least(self, more: Self, a: Self, b: Self) -> Self;
    /// Shifts a word into each low state. Reads a word for every lane at `words`, and moves on.
    unsafe fn refill(self, words: &mut *const u8) -> Self;
    /// Shifts a word out of each lane where `a >= b`. May write a word for every lane before
    /// `words`, and moves back.
    unsafe fn spill(self, a: Self, b: Self, words: &mut *mut u8) -> Self;
}

/// Three roundings of 2⁻²⁴ each cannot lift a quotient that is scaled by this above the true one,
/// and with it they take less than 2⁻²¹ off.
pub(super) const JUST_UNDER_ONE: f32 = 1.0 - 2.0 * f32::EPSILON;
