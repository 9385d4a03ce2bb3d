//! The probability of one bit.

use core::ops::Range;

use otik_core::Error;

use super::interface::Model;

/// An adaptive model of the symbols 0 and 1, in four bytes. It starts at even odds, and after each
/// bit moves 1/32 of the way towards it.
///
/// With [`RangeEncoder::encode_bit`](crate::range::RangeEncoder::encode_bit) and its counterpart it
/// needs no division.
///
/// ```
/// use otik_entropy::model::BinaryModel;
/// use otik_entropy::range::RangeEncoder;
///
/// let mut model = BinaryModel::new();
/// let mut code = Vec::new();
/// let mut encoder = RangeEncoder::new(&mut code);
/// for index in 0..1000 {
///     encoder.encode_bit(&mut model, index % 100 == 0);
/// }
/// encoder.finish();
/// assert!(code.len() < 25);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BinaryModel {
    /// The width of symbol 0. The shifts round towards the middle, so it stays within `1..TOTAL`.
    zero: u16,
    shift: u8,
}

impl BinaryModel {
    pub(crate) const TOTAL: u32 = 1 << 16;

    /// Creates a model for which 0 and 1 are equally likely.
    pub const fn new() -> Self {
        Self::shifting(5)
    }

    pub(crate) const fn shifting(shift: u8) -> Self {
        Self { zero: (Self::TOTAL / 2) as u16, shift }
    }

    /// Makes the probability move 2^−`shift` of the way after each bit. A small `shift` learns faster, and a
    /// large one comes closer to a probability that does not change.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] unless `shift` is from 1 to 12.
    pub fn with_shift(self, shift: u32) -> Result<Self, Error> {
        Error::check_parameter("shift", shift, 1..=12)?;
        Ok(Self { shift: shift as u8, ..self })
    }

    #[inline(always)]
    pub(crate) fn interval_of(&self, bit: bool) -> Range<u32> {
        let zero = self.zero.into();
        if bit { zero..Self::TOTAL } else { 0..zero }
    }
}

impl Default for BinaryModel {
    fn default() -> Self {
        Self::new()
    }
}

impl Model for BinaryModel {
    #[inline(always)]
    fn total(&self) -> u32 {
        Self::TOTAL
    }

    #[inline(always)]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        (symbol < 2).then(|| self.interval_of(symbol == 1))
    }

    #[inline(always)]
    fn find(&self, point: u32) -> (usize, Range<u32>) {
        let bit = point >= self.zero.into();
        (bit.into(), self.interval_of(bit))
    }

    #[inline(always)]
    fn update(&mut self, symbol: usize) {
        self.zero = match symbol {
            0 => self.zero + (self.zero.wrapping_neg() >> self.shift),
            _ => self.zero - (self.zero >> self.shift),
        };
    }
}
