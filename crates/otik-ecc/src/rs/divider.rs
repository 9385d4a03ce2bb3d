//! Check bytes in bulk: division by the generator, eight bytes a step and several words at a time.
//!
//! The remainder so far is a vector, its highest byte first. A step adds eight bytes of data to its
//! top, shifts those out, and adds for each of them a row from a table, as fast CRCs do.

use alloc::vec::Vec;

use otik_core::cpu::Simd;

use crate::gf256::{Field, Row};

/// The number of words that are divided at once. Their steps are independent, so the CPU overlaps
/// them.
pub(super) const BATCH: usize = 4;

const STEP: usize = size_of::<u64>();

#[derive(Clone, Default)]
pub(super) struct Divider {
    /// The length of a remainder, in `u64`s.
    lanes: usize,
    /// For each byte of a step and each of its values, a remainder.
    rows: Vec<u64>,
}

impl Divider {
    /// Builds the tables for `generator`, which is given highest coefficient first and without its
    /// leading 1.
    pub(super) fn new(field: &Field, generator: &[u8]) -> Self {
        let lanes = match generator.len().div_ceil(STEP) {
            ..=2 => 2,
            3..=4 => 4,
            5..=8 => 8,
            _ => 32,
        };
        let mut rows = Vec::with_capacity(STEP * 256 * lanes);
        for place in 0..STEP {
            let mut unit: Row = [0; _];
            let data = (place..STEP).map(|at| u8::from(at == place));
            super::divide(field, generator, data, &mut unit[..generator.len()]);
            for value in 0..=u8::MAX {
                let lane =
                    |bytes: &[u8; STEP]| u64::from_le_bytes(bytes.map(|it| field.mul(it, value)));
                rows.extend(unit.as_chunks().0[..lanes].iter().map(lane));
            }
        }
        Self { lanes, rows }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Writes the check bytes for each of `data`, which have one length, to the start of its row.
    pub(super) fn divide(&self, simd: Simd, data: [&[u8]; BATCH], checks: &mut [Row; BATCH]) {
        match self.lanes {
            2 => simd.run(
                #[inline(always)]
                || self.divide_in::<2>(data, checks),
            ),
            4 => simd.run(
                #[inline(always)]
                || self.divide_in::<4>(data, checks),
            ),
            8 => simd.run(
                #[inline(always)]
                || self.divide_in::<8>(data, checks),
            ),
            _ => simd.run(
                #[inline(always)]
                || self.divide_in::<32>(data, checks),
            ),
        }
    }

    #[inline(always)]
    fn divide_in<const LANES: usize>(&self, data: [&[u8]; BATCH], checks: &mut [Row; BATCH]) {
        let tables = self.rows.as_chunks::<LANES>().0.as_chunks::<256>().0;
        let tables: &[_; STEP] = tables.first_chunk().expect("the rows were made for these lanes");
        // Each remainder has zeros after it, so that a shift is a load from one lane on.
        let mut remainders = [[[0; LANES]; 2]; BATCH];
        let head = data[0].len() % STEP;
        let steps = data[0].len() / STEP;
        for (remainder, data) in remainders.iter_mut().zip(data) {
            // The first step takes the odd bytes. Padding them with leading zeros does not change
            // the remainder.
            let word = data[..head].iter().fold(0, |word, &byte| word >> 8 | u64::from(byte) << 56);
            step(tables, remainder, word);
        }
        let words = data.map(|data| &data[head..].as_chunks().0[..steps]);
        for at in 0..steps {
            for (remainder, words) in remainders.iter_mut().zip(words) {
                step(tables, remainder, u64::from_le_bytes(words[at]));
            }
        }
        for (checks, [remainder, _]) in checks.iter_mut().zip(remainders) {
            for (bytes, lane) in checks.as_chunks_mut().0.iter_mut().zip(remainder) {
                *bytes = lane.to_le_bytes();
            }
        }
    }
}

#[inline(always)]
fn step<const LANES: usize>(
    tables: &[[[u64; LANES]; 256]; STEP],
    remainder: &mut [[u64; LANES]; 2],
    word: u64,
) {
    let top = remainder[0][0] ^ word;
    let mut next: [u64; LANES] = core::array::from_fn(|lane| remainder.as_flattened()[lane + 1]);
    for (table, byte) in tables.iter().zip(top.to_le_bytes()) {
        let row = &table[usize::from(byte)];
        for lane in 0..LANES {
            next[lane] ^= row[lane];
        }
    }
    remainder[0] = next;
}
