//! The model of one context for order 2, where most contexts are rarely used and must learn from
//! every byte at once. Weights are running sums on two levels of sixteen, so searching a level, or
//! raising its sums, is a few vector instructions.

use core::ops::Range;

use crate::model::Model;

const FAN: usize = 16;

/// How much the weight of a byte rises each time it is coded. Weights are halved before their sum
/// overflows 16 bits.
const STEP: u16 = 32;

type Level = [u16; FAN];

/// `FROM[i]` holds 0 before place `i`, and [`STEP`] from there on.
const FROM: [Level; FAN + 1] = {
    let mut rows = [[0; FAN]; FAN + 1];
    let mut cell = 0;
    while cell < FAN * FAN {
        if cell % FAN >= cell / FAN {
            rows[cell / FAN][cell % FAN] = STEP;
        }
        cell += 1;
    }
    rows
};

/// How many of the sums are at most `point`.
#[inline(always)]
fn up_to(level: &Level, point: u16) -> usize {
    level.iter().map(|&sum| u16::from(sum <= point)).sum::<u16>().into()
}

#[derive(Clone, Copy, Debug)]
#[repr(C, align(32))]
pub(super) struct Sparse {
    /// Where each byte's interval ends, from the start of its group.
    ends: [Level; FAN],
    /// Where each group of sixteen bytes starts.
    starts: Level,
    total: u16,
}

impl Sparse {
    pub(super) fn new(weights: [u16; 256]) -> Self {
        let mut context = Self { ends: [[0; FAN]; FAN], starts: [0; FAN], total: 0 };
        for (group, weights) in weights.chunks(FAN).enumerate() {
            let mut end = 0;
            for (slot, weight) in context.ends[group].iter_mut().zip(weights) {
                end += weight;
                *slot = end;
            }
            context.starts[group] = context.total;
            context.total += end;
        }
        context
    }

    #[inline(always)]
    fn interval_of(&self, byte: u8) -> Range<u32> {
        let ends = self.ends.as_flattened();
        let base = u32::from(self.starts[usize::from(byte) / FAN]);
        let before = u32::from(ends[usize::from(byte.wrapping_sub(1))]);
        let is_first = usize::from(byte) % FAN == 0;
        let start = core::hint::select_unpredictable(is_first, 0, before);
        base + start..base + u32::from(ends[usize::from(byte)])
    }

    #[inline(always)]
    pub(super) fn learn(&mut self, byte: u8) {
        if self.total > u16::MAX - STEP {
            self.halve();
        }
        let raise = |level: &mut Level, from: usize| {
            *level = core::array::from_fn(|place| level[place] + FROM[from][place]);
        };
        let group = usize::from(byte) / FAN;
        let place = usize::from(byte) % FAN;
        raise(&mut self.ends[group], place);
        raise(&mut self.starts, group + 1);
        self.total += STEP;
    }

    #[cold]
    fn halve(&mut self) {
        let halved = |byte| (self.interval_of(byte as u8).len() as u16).div_ceil(2);
        *self = Self::new(core::array::from_fn(halved));
    }
}

impl Model for Sparse {
    #[inline(always)]
    fn total(&self) -> u32 {
        self.total.into()
    }

    #[inline(always)]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        Some(self.interval_of(symbol as u8))
    }

    #[inline(always)]
    fn find(&self, point: u32) -> (usize, Range<u32>) {
        let group = (up_to(&self.starts, point as u16) - 1) % FAN;
        let symbol = group * FAN + up_to(&self.ends[group], point as u16 - self.starts[group]);
        (symbol, self.interval_of(symbol as u8))
    }
}
