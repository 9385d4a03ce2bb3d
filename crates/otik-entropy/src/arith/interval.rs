//! The interval of the arithmetic coder.
//!
//! Each symbol narrows the interval, which is then doubled until it is wide again. While both ends have
//! the same top bit, that bit is *settled* and is written. While the interval straddles the middle within
//! the two central quarters, the next bit is *pending*: it will be the opposite of the next settled bit.
//! Each kind of doubling is done in one shift, which gives the same bits as doubling step by step.

use core::ops::Range;

const HALF: u32 = 1 << 31;
pub(super) const QUARTER: u32 = 1 << 30;

/// The code ends with two bits that name a quarter inside the interval.
pub(super) const ENDING_BITS: u32 = 2;

/// The ends of the interval, both included.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub(super) low: u32,
    pub(super) high: u32,
}

/// What the doublings after one symbol produced.
pub(super) struct Zoom {
    /// The bits that were settled.
    pub(super) settled_bits: u32,
    /// How many bits were settled.
    pub(super) settled: u32,
    /// How many bits became pending after those.
    pub(super) pending: u32,
}

impl Interval {
    pub(super) const WHOLE: Self = Self { low: 0, high: u32::MAX };

    #[inline(always)]
    pub(super) fn width(self) -> u64 {
        u64::from(self.high - self.low) + 1
    }

    /// Narrows the interval to the `part` of `total` that a symbol has.
    #[inline(always)]
    pub(super) fn narrow(&mut self, part: Range<u32>, total: u32) {
        let at =
            |point: u32| u64::from(self.low) + self.width() * u64::from(point) / u64::from(total);
        *self = Self { low: at(part.start) as u32, high: (at(part.end) - 1) as u32 };
    }

    /// Doubles the interval until it is wider than a quarter.
    #[inline(always)]
    pub(super) fn zoom(&mut self) -> Zoom {
        let settled = (self.low ^ self.high).leading_zeros();
        let settled_bits = self.low.unbounded_shr(u32::BITS - settled);
        // The complement of `high` takes in zeros where `high` takes in ones.
        let low = self.low.unbounded_shl(settled);
        let gap = (!self.high).unbounded_shl(settled);
        let pending = ((low & gap) << 1).leading_ones();
        self.low = low << pending & !HALF;
        self.high = !(gap << pending) | HALF;
        Zoom { settled_bits, settled, pending }
    }

    /// The [`ENDING_BITS`] bits that end the code.
    pub(super) fn ending(self) -> u32 {
        if self.low < QUARTER { 0b01 } else { 0b10 }
    }
}
