//! Cutting the input into chunks, each of which gets its own table.
//!
//! The input is counted in small pieces. A piece joins the chunk before it, unless coding the two apart
//! would save more than a table costs.

use otik_bits::histogram_with;
use otik_core::cpu::Simd;

use crate::float::{log2, round};

/// The most bytes in one chunk.
pub(crate) const MAX_CHUNK_LEN: usize = 25 * PIECE_LEN;

/// The input is counted in pieces of this length, and every chunk but the last is a whole number of
/// pieces. It is not a power of two, because the equal parts of a chunk would then share a cache set.
pub(crate) const PIECE_LEN: usize = 10 << 10;

/// The bits that a new chunk must save. Half is for its table and the sizes of its parts, and half for
/// the time that building the table takes.
const CHUNK_COST: i32 = 1400;

/// If this many bytes at the start of a chunk look like noise, the rest is only sampled, in stretches of
/// the same length.
const NOISE_LEN: usize = 2 * PIECE_LEN;

/// A sample takes `SAMPLE_RUN` bytes out of every `SAMPLE_PERIOD`. The period is prime, so that it does
/// not line up with records of a fixed size.
const SAMPLE_RUN: usize = 32;
const SAMPLE_PERIOD: usize = 509;

/// How often each byte occurs in a chunk.
pub(crate) type Counts = [u32; 256];

/// The kind of coder that the chunks are for.
#[derive(Clone, Copy)]
pub(crate) enum Coding {
    /// Huffman coding, where a byte takes at least one bit unless the whole chunk is a run.
    WholeBits,
    /// rANS, where a byte can take a fraction of a bit.
    Fractional,
}

/// Bytes that share one table.
pub(crate) struct Chunk<'a> {
    pub(crate) bytes: &'a [u8],
    /// The counts of the bytes, or `None` for noise, which was not counted in full.
    pub(crate) counts: Option<Counts>,
}

/// The counts of a run of pieces, and about how many bits it would take.
struct Tally {
    len: usize,
    counts: Counts,
    bits: i32,
}

impl Tally {
    #[inline(always)]
    fn new(coding: Coding, len: usize, counts: Counts) -> Self {
        // Floats are rounded alike on every CPU, and the sum is in integers, so the estimate does
        // not depend on how this loop is vectorised.
        let whole = log2(len as f32);
        let least = if let Coding::WholeBits = coding { 1.0 } else { 0.0 };
        let mut bits = 0;
        let mut greatest = 0;
        for &count in &counts {
            let weight = count as i32 as f32;
            let length = whole - log2(weight);
            bits += round(weight * if length < least { least } else { length });
            greatest = greatest.max(count);
        }
        let is_run = greatest as usize == len;
        Self { len, counts, bits: if is_run { 0 } else { bits } }
    }

    #[inline(always)]
    fn of(simd: Simd, coding: Coding, piece: &[u8]) -> Self {
        let wide = histogram_with(simd, piece);
        let mut counts = [0; 256];
        counts.iter_mut().zip(&wide).for_each(|(count, &wide)| *count = wide as u32);
        Self::new(coding, piece.len(), counts)
    }

    /// Whether the counts are about as even as those of random bytes. By chance, a sample of random bytes of
    /// any length seems to save about 190 bits, give or take 20.
    #[inline(always)]
    fn is_noise(&self) -> bool {
        self.bits as usize + 230 + self.len / 16 >= 8 * self.len
    }

    #[inline(always)]
    fn join(&self, coding: Coding, other: &Self) -> Self {
        let mut counts = self.counts;
        counts.iter_mut().zip(&other.counts).for_each(|(count, more)| *count += more);
        Self::new(coding, self.len + other.len, counts)
    }
}

/// The chunks of an input, in order.
pub(crate) struct Splitter<'a> {
    simd: Simd,
    coding: Coding,
    rest: &'a [u8],
    /// The first piece of `rest`, if it was counted and did not join the last chunk.
    next_piece: Option<Tally>,
}

impl<'a> Splitter<'a> {
    pub(crate) fn new(simd: Simd, coding: Coding, input: &'a [u8]) -> Self {
        Self { simd, coding, rest: input, next_piece: None }
    }

    /// The length and the counts of the next chunk.
    #[inline(always)]
    fn gather(&mut self) -> Option<(usize, Option<Counts>)> {
        let reach = &self.rest[..self.rest.len().min(MAX_CHUNK_LEN)];
        let mut pieces = reach.chunks(PIECE_LEN);
        let first = pieces.next()?;
        let mut chunk = match self.next_piece.take() {
            Some(piece) => piece,
            None => Tally::of(self.simd, self.coding, first),
        };
        for bytes in pieces {
            if chunk.len == NOISE_LEN && chunk.is_noise() {
                return Some((NOISE_LEN + noise_len(self.simd, &reach[NOISE_LEN..]), None));
            }
            let piece = Tally::of(self.simd, self.coding, bytes);
            let joined = chunk.join(self.coding, &piece);
            if joined.bits > chunk.bits + piece.bits + CHUNK_COST {
                self.next_piece = Some(piece);
                break;
            }
            chunk = joined;
        }
        Some((chunk.len, Some(chunk.counts)))
    }
}

/// How many of `bytes` still look like noise, judged by samples. This makes data that is already
/// compressed pass several times faster.
#[inline(always)]
fn noise_len(simd: Simd, bytes: &[u8]) -> usize {
    let mut len = 0;
    for stretch in bytes.as_chunks::<NOISE_LEN>().0 {
        let mut sample = [[0; SAMPLE_RUN]; NOISE_LEN / SAMPLE_PERIOD];
        for (run, period) in sample.iter_mut().zip(stretch.chunks(SAMPLE_PERIOD)) {
            run.copy_from_slice(&period[..SAMPLE_RUN]);
        }
        if !Tally::of(simd, Coding::Fractional, sample.as_flattened()).is_noise() {
            break;
        }
        len += NOISE_LEN;
    }
    len
}

impl<'a> Iterator for Splitter<'a> {
    type Item = Chunk<'a>;

    fn next(&mut self) -> Option<Chunk<'a>> {
        let (len, counts) = self.simd.run(
            #[inline(always)]
            || self.gather(),
        )?;
        Some(Chunk { bytes: self.rest.split_off(..len)?, counts })
    }
}
