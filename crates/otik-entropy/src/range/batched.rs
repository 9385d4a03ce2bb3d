//! The model of one context for orders 0 and 1, where there are few contexts and each is used often.
//!
//! The model learns in *batches*. Within a batch it only counts the symbols, so coding is as fast as under
//! a static model. The batch ends when a symbol has used up its *quota*, which is a little more than its
//! expected count. The counts are then blended into two running estimates, a quick one and a steady one,
//! and the tables are rebuilt from a mix of the two. The estimate that has predicted the batches better
//! gets more weight in the mix.

use core::ops::Range;

use otik_core::cpu::Simd;

use crate::float::round;
use crate::model::{CELLS, Guess, Model};

const TOTAL: u32 = 1 << 20;

/// An estimate is a probability in units of 2⁻³⁰.
const ONE: u32 = 1 << 30;

/// About how many symbols the quick and the steady estimate remember.
const MEMORIES: [u32; 2] = [256, 16_384];

/// The weight of the quick estimate is in units of 1/`MIX`, and adapts over about `MIX` symbols.
const MIX: u32 = 256;
const FIRST_MIX: u32 = 77;
/// The least and the greatest weight of the quick estimate.
const MIXES: [u32; 2] = [16, 248];

/// The planned length of a batch is 1/`GROWTH` of the symbols seen so far, but at most `MAX_BATCH`.
const GROWTH: u32 = 8;
const MAX_BATCH: u32 = 448;

/// The most by which a symbol may exceed its expected count without ending the batch.
const LEEWAY: u32 = 3;

/// The uniform start counts as one symbol seen for every `PRIOR` symbols of the alphabet.
const PRIOR: u32 = 8;

/// The least width of a symbol's interval.
const FLOOR: u32 = 2;

const GUESSES: usize = 1024;
const STORE_LEN: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Batched {
    /// How much of each symbol's quota is left.
    left: [u16; 256],
    /// How many occurrences of each symbol end the batch.
    quotas: [u16; 256],
    starts: [u32; 257],
    /// The symbol in the middle of each of [`GUESSES`] equal parts of the total.
    guesses: [u8; GUESSES + STORE_LEN],
    estimates: [[u32; 256]; 2],
    mix: u32,
    seen: u32,
    symbols: usize,
}

/// The quotient of numbers up to 2²⁴, rounded down. Unlike `/`, this vectorises.
#[inline(always)]
fn divide(dividend: u32, divisor: u32) -> u32 {
    let nearest = round(dividend as i32 as f32 / divisor as i32 as f32) as u32;
    nearest - u32::from(nearest * divisor > dividend)
}

impl Batched {
    pub(super) fn new(symbols: usize) -> Self {
        let estimates = [[ONE / symbols as u32; 256]; 2];
        let seen = (symbols as u32).div_ceil(PRIOR);
        let mut model = Self {
            left: [0; _],
            quotas: [0; _],
            starts: [0; _],
            guesses: [0; _],
            estimates,
            mix: FIRST_MIX,
            seen,
            symbols,
        };
        model.rebuild();
        model
    }

    /// The size of the alphabet, rounded up to whole vectors. The entries past its end are never used.
    #[inline(always)]
    fn padded_len(&self) -> usize {
        self.symbols.next_multiple_of(32).min(256)
    }

    /// The two estimates' parts in the mixed probability of `symbol`.
    #[inline(always)]
    fn parts(&self, symbol: usize) -> [u32; 2] {
        [
            self.estimates[0][symbol] / MIX * self.mix,
            self.estimates[1][symbol] / MIX * (MIX - self.mix),
        ]
    }

    /// Blends the counts of the batch into the mix and the estimates. Everything is rounded down, so no
    /// estimate ever adds up to more than one.
    #[inline(always)]
    fn absorb_batch(&mut self) {
        let len = self.padded_len();
        let mut batch = 0;
        let mut credit = 0;
        for symbol in 0..len {
            let count = u32::from(self.quotas[symbol] - self.left[symbol]);
            let [quick, steady] = self.parts(symbol).map(|part| part >> 14);
            credit += count * divide(quick * MIX, quick + steady + 1);
            batch += count;
        }
        let memory = MIX.max(batch);
        self.mix = ((self.mix * (memory - batch) + credit + memory / 2) / memory)
            .clamp(MIXES[0], MIXES[1]);

        self.seen = (self.seen + batch).min(MEMORIES[1]);
        for (estimates, memory) in self.estimates.iter_mut().zip(MEMORIES) {
            let gain = ONE / self.seen.min(memory).max(batch);
            let keep = u64::from(ONE - gain * batch);
            for (symbol, estimate) in estimates[..len].iter_mut().enumerate() {
                let kept = u64::from(*estimate) * keep / u64::from(ONE);
                *estimate = kept as u32 + gain * u32::from(self.quotas[symbol] - self.left[symbol]);
            }
        }
    }

    /// Computes the intervals, the quotas and the guesses for the next batch.
    #[inline(always)]
    fn rebuild(&mut self) {
        let shared = u64::from(TOTAL - FLOOR * self.symbols as u32);
        let batch = (self.seen / GROWTH).min(MAX_BATCH);
        let least = 1 + (self.seen / self.symbols as u32).clamp(1, LEEWAY);
        for symbol in 0..self.padded_len() {
            let [quick, steady] = self.parts(symbol);
            let width = FLOOR + (u64::from(quick + steady) * shared / u64::from(ONE)) as u32;
            self.starts[symbol + 1] = width;
            self.quotas[symbol] = (least + width * batch / TOTAL) as u16;
        }
        self.left = self.quotas;

        let mut end = 0;
        let mut filled = 0;
        for (symbol, slot) in self.starts[1..=self.symbols].iter_mut().enumerate() {
            end += *slot;
            *slot = end;
            // A store may run past this symbol's guesses. The next symbol overwrites the excess.
            const PART: u32 = TOTAL / GUESSES as u32;
            let goal = ((end + PART / 2) / PART) as usize;
            loop {
                self.guesses[filled..][..STORE_LEN].fill(symbol as u8);
                filled += STORE_LEN;
                if filled >= goal {
                    break;
                }
            }
            filled = goal;
        }
        self.guesses[filled..].fill((self.symbols - 1) as u8);
        self.starts[self.symbols] = TOTAL;
    }

    #[cold]
    #[inline(never)]
    fn end_batch(&mut self, simd: Simd) {
        simd.run(
            #[inline(always)]
            || {
                self.absorb_batch();
                self.rebuild();
            },
        );
    }

    #[inline(always)]
    pub(super) fn learn(&mut self, simd: Simd, symbol: u8) {
        let left = &mut self.left[usize::from(symbol)];
        *left -= 1;
        if *left == 0 {
            self.end_batch(simd);
        }
    }

    #[inline(always)]
    fn interval_of(&self, symbol: u8) -> Range<u32> {
        self.starts[usize::from(symbol)]..self.starts[usize::from(symbol) + 1]
    }
}

impl Model for Batched {
    #[inline(always)]
    fn total(&self) -> u32 {
        TOTAL
    }

    #[inline(always)]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        Some(self.interval_of(symbol as u8))
    }

    #[inline(never)]
    fn find(&self, point: u32) -> (usize, Range<u32>) {
        let mut symbol = self.guesses[(point / (TOTAL / GUESSES as u32)) as usize];
        while point < self.interval_of(symbol).start {
            symbol -= 1;
        }
        while point >= self.interval_of(symbol).end {
            symbol += 1;
        }
        (symbol.into(), self.interval_of(symbol))
    }

    #[inline(always)]
    fn guess(&self, cell: usize) -> Option<Guess> {
        let symbol = self.guesses[cell / (CELLS / GUESSES)];
        Some(Guess::new(symbol.into(), self.interval_of(symbol)))
    }
}
