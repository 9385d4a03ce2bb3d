//! The operations that the SIMD loops need from an instruction set.

/// A vector of 32-bit lanes.
pub(super) trait Vector: Copy {
    const LANES: usize;

    /// Puts `value` in every lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn splat(value: u32) -> Self;

    /// Loads a vector from memory of any alignment.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    /// `LANES` values must be readable at `from`.
    unsafe fn load(from: *const u32) -> Self;

    /// Stores the vector to memory of any alignment.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    /// `LANES` values must be writable at `to`.
    unsafe fn store(self, to: *mut u32);

    /// Loads the entries of `table` at these `indexes`.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    /// `LANES` values must be readable at `indexes`, and so must the entry at each.
    unsafe fn gather(table: *const u32, indexes: *const u32) -> Self;

    /// Stores the low byte of each lane.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    /// `LANES` bytes must be writable at `to`.
    unsafe fn store_bytes(self, to: *mut u8);

    /// The bitwise and.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn and(self, other: Self) -> Self;

    /// Adds lane by lane, wrapping.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn add(self, other: Self) -> Self;

    /// Subtracts lane by lane, wrapping.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn sub(self, other: Self) -> Self;

    /// Multiplies lane by lane, and keeps the low 32 bits.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn mul(self, other: Self) -> Self;

    /// Shifts each lane left by the same lane of `bits`.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn shl(self, bits: Self) -> Self;

    /// Shifts each lane right by the same lane of `bits`.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn shr(self, bits: Self) -> Self;

    /// Divides lane by lane. A quotient below 2²¹ is exact or one too small.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn estimate_quotient(self, divisor: Self) -> Self;

    /// Adds `more` to the lanes where `a >= b`. Both are below 2³¹.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    unsafe fn add_where_at_least(self, more: Self, a: Self, b: Self) -> Self;

    /// Shifts a word into each state that is below `LOW`, and moves `words` past the words taken.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    /// `2 * LANES` bytes must be readable at `words`.
    unsafe fn refill(self, words: &mut *const u8) -> Self;

    /// Shifts a word out of each lane where `a >= b`, stores those words before `words`, and moves it back.
    ///
    /// # Safety
    ///
    /// The CPU must have the instructions of the implementing type.
    /// `2 * LANES` bytes must be writable before `words`.
    unsafe fn spill(self, a: Self, b: Self, words: &mut *mut u8) -> Self;
}

/// The factor that keeps an estimated quotient from being too large. The estimate is rounded three times,
/// by at most 2⁻²⁴ each, and this factor outweighs that. Together they take off less than 2⁻²¹.
pub(super) const JUST_UNDER_ONE: f32 = 1.0 - 2.0 * f32::EPSILON;
