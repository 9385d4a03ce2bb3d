//! Where chunks end. The input is counted in small pieces, and a piece joins the chunk before it
//! unless coding the two apart would save more than a table costs.

use core::slice::Chunks;

use otik_bits::histogram;
use otik_core::cpu::Simd;

use super::MAX_CHUNK_LEN;
use super::lengths::Counts;

const PIECE_LEN: usize = 4 << 10;

/// What a new chunk must save, in bits: its table and stream sizes, and as much again for the time
/// that a table takes to build.
const CHUNK_PRICE: i32 = 1200;

/// Bytes that share one table, with their counts.
pub(super) struct Chunk<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) counts: Counts,
}

/// The counts of a run of pieces, and about how many bits it would take.
struct Tally {
    len: usize,
    counts: Counts,
    bits: i32,
}

impl Tally {
    #[inline(always)]
    fn new(len: usize, counts: Counts) -> Self {
        // Floats are rounded alike on every CPU, and the sum is in integers, so the estimate does
        // not depend on how this loop is vectorised.
        let whole = log2(len as f32);
        let (mut bits, mut greatest) = (0, 0);
        for &count in &counts {
            let weight = count as i32 as f32;
            let length = whole - log2(weight);
            bits += round(weight * if length < 1.0 { 1.0 } else { length });
            greatest = greatest.max(count);
        }
        let is_run = greatest as usize == len;
        Self { len, counts, bits: if is_run { 0 } else { bits } }
    }

    #[inline(always)]
    fn of(piece: &[u8]) -> Self {
        let wide = histogram(piece);
        let mut counts = [0; 256];
        counts.iter_mut().zip(&wide).for_each(|(count, &wide)| *count = wide as u32);
        Self::new(piece.len(), counts)
    }

    #[inline(always)]
    fn join(&self, other: &Self) -> Self {
        let mut counts = self.counts;
        counts.iter_mut().zip(&other.counts).for_each(|(count, more)| *count += more);
        Self::new(self.len + other.len, counts)
    }
}

/// The binary logarithm to within 0.001: the exponent, and a cubic for the mantissa.
#[inline(always)]
fn log2(value: f32) -> f32 {
    const MANTISSA: u32 = (1 << 23) - 1;
    let exponent = (value.to_bits() >> 23) as i32 - 127;
    let x = f32::from_bits(value.to_bits() & MANTISSA | 1f32.to_bits()) - 1.0;
    exponent as f32 + x * (1.422_87 + x * (-0.582_09 + x * 0.159_22))
}

/// The nearest integer to a value below 2^23. Unlike `as`, which saturates, this vectorises.
#[inline(always)]
fn round(value: f32) -> i32 {
    const UNIT_STEP: f32 = (1 << 23) as f32;
    ((value + UNIT_STEP).to_bits() - UNIT_STEP.to_bits()) as i32
}

/// The chunks of an input, in order.
pub(super) struct Splitter<'a> {
    simd: Simd,
    rest: &'a [u8],
    pieces: Chunks<'a, u8>,
    /// The piece that did not join the last chunk.
    opening: Option<Tally>,
}

impl<'a> Splitter<'a> {
    pub(super) fn new(simd: Simd, input: &'a [u8]) -> Self {
        Self { simd, rest: input, pieces: input.chunks(PIECE_LEN), opening: None }
    }

    #[inline(always)]
    fn gather(&mut self) -> Option<Tally> {
        let mut chunk = match self.opening.take() {
            Some(piece) => piece,
            None => Tally::of(self.pieces.next()?),
        };
        while chunk.len < MAX_CHUNK_LEN
            && let Some(bytes) = self.pieces.next()
        {
            let piece = Tally::of(bytes);
            let joined = chunk.join(&piece);
            if joined.bits > chunk.bits + piece.bits + CHUNK_PRICE {
                self.opening = Some(piece);
                break;
            }
            chunk = joined;
        }
        Some(chunk)
    }
}

impl<'a> Iterator for Splitter<'a> {
    type Item = Chunk<'a>;

    fn next(&mut self) -> Option<Chunk<'a>> {
        let Tally { len, counts, .. } = self.simd.run(
            #[inline(always)]
            || self.gather(),
        )?;
        Some(Chunk { bytes: self.rest.split_off(..len)?, counts })
    }
}
