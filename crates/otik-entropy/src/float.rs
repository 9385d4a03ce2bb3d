//! Float functions that need no `std`, vectorise, and give the same result on every CPU.

/// The binary logarithm to within 0.001: the exponent, and a cubic for the mantissa.
#[inline(always)]
pub(crate) fn log2(value: f32) -> f32 {
    const MANTISSA: u32 = (1 << 23) - 1;
    let exponent = (value.to_bits() >> 23) as i32 - 127;
    let x = f32::from_bits(value.to_bits() & MANTISSA | 1f32.to_bits()) - 1.0;
    exponent as f32 + x * (1.422_87 + x * (-0.582_09 + x * 0.159_22))
}

/// The nearest integer to a value below 2^23. Unlike `as`, which saturates, this vectorises.
#[inline(always)]
pub(crate) fn round(value: f32) -> i32 {
    const UNIT_STEP: f32 = (1 << 23) as f32;
    ((value + UNIT_STEP).to_bits() - UNIT_STEP.to_bits()) as i32
}
