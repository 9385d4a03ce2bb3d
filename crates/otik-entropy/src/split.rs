//! Cutting the input into chunks, each of which gets its own table.
//!
//! The input is counted in small pieces. A piece joins the chunk before it, unless coding the two apart
//! would save more than a table costs. Counting takes as long as coding, so a piece is first judged by a quarter of
//! its bytes. If those fit the chunk, they stand for all of it.

use otik_bits::histogram_with;
use otik_core::cpu::Simd;

use crate::byte_set::ByteSet;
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

/// The quarter of a piece is a run out of every so many bytes, which is prime too.
const QUARTER_PERIOD: usize = 127;

/// By chance, a quarter seems to save about so many bits for each distinct byte in it.
const CHANCE_GAIN: i32 = 6;

/// Whether pieces may be judged by a quarter of their bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Counting {
    Exact,
    /// A count is 0 only for a byte that does not occur. The others are estimates, which contrived data can make as
    /// wrong as it likes.
    Sampled,
}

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
        let mut used = 0;
        for &count in &counts {
            let weight = count as i32 as f32;
            let length = whole - log2(weight);
            bits += round(weight * if length < least { least } else { length });
            used += u32::from(count > 0);
        }
        Self { len, counts, bits: if used == 1 { 0 } else { bits } }
    }

    #[inline(always)]
    fn of(simd: Simd, coding: Coding, piece: &[u8]) -> Self {
        let wide = histogram_with(simd, piece);
        let mut counts = [0; 256];
        counts.iter_mut().zip(&wide).for_each(|(count, &wide)| *count = wide as u32);
        Self::new(coding, piece.len(), counts)
    }

    /// The counts that a quarter of a whole piece suggests.
    #[inline(always)]
    fn estimate(simd: Simd, coding: Coding, piece: &[u8; PIECE_LEN]) -> Self {
        let sample = sample::<{ PIECE_LEN / 4 / SAMPLE_RUN }>(piece, QUARTER_PERIOD);
        let wide = histogram_with(simd, sample.as_flattened());
        let mut counts = [0; 256];
        counts.iter_mut().zip(&wide).for_each(|(count, &wide)| *count = 4 * wide as u32);
        let tally = Self::new(coding, PIECE_LEN, counts);
        let used = counts.iter().filter(|&&count| count > 0).count();
        Self { bits: tally.bits + CHANCE_GAIN * used as i32, ..tally }
    }

    /// This chunk with the next `piece`, unless it pays to keep them apart.
    #[inline(always)]
    fn with(&self, coding: Coding, piece: &Self) -> Option<Self> {
        let mut counts = self.counts;
        counts.iter_mut().zip(&piece.counts).for_each(|(count, more)| *count += more);
        let joined = Self::new(coding, self.len + piece.len, counts);
        (joined.bits <= self.bits + piece.bits + CHUNK_COST).then_some(joined)
    }

    /// Whether the counts are about as even as those of random bytes. By chance, a sample of random bytes of
    /// any length seems to save about 190 bits, give or take 20.
    #[inline(always)]
    fn is_noise(&self) -> bool {
        self.bits as usize + 230 + self.len / 16 >= 8 * self.len
    }
}

/// About how many bits bytes with these `counts` take in a Huffman code. A run counts as 0.
#[inline(always)]
pub(crate) fn whole_bits(counts: &Counts) -> u32 {
    Tally::new(Coding::WholeBits, counts.iter().sum::<u32>() as usize, *counts).bits as u32
}

/// The chunks of an input, in order.
pub(crate) struct Splitter<'a> {
    simd: Simd,
    coding: Coding,
    counting: Counting,
    rest: &'a [u8],
    /// The first piece of `rest`, if it was counted and did not join the last chunk.
    next_piece: Option<Tally>,
}

impl<'a> Splitter<'a> {
    pub(crate) fn new(simd: Simd, coding: Coding, counting: Counting, input: &'a [u8]) -> Self {
        Self { simd, coding, counting, rest: input, next_piece: None }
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
            // One other byte would end a run, and a sample would make noise seem compressible.
            if self.counting == Counting::Sampled
                && chunk.bits > 0
                && !chunk.is_noise()
                && let Ok(whole) = bytes.try_into()
                && let estimate = Tally::estimate(self.simd, self.coding, whole)
                && let Some(joined) = chunk.with(self.coding, &estimate)
            {
                chunk = joined;
                let counts = &mut chunk.counts;
                let known = ByteSet::of_counts(counts);
                known.for_strangers(self.simd, bytes, |byte| counts[usize::from(byte)] = 1);
                continue;
            }
            let piece = Tally::of(self.simd, self.coding, bytes);
            let Some(joined) = chunk.with(self.coding, &piece) else {
                self.next_piece = Some(piece);
                break;
            };
            chunk = joined;
        }
        Some((chunk.len, Some(chunk.counts)))
    }
}

/// The first `N` runs of `bytes` that lie a `period` apart.
#[inline(always)]
fn sample<const N: usize>(bytes: &[u8], period: usize) -> [[u8; SAMPLE_RUN]; N] {
    let mut sample = [[0; SAMPLE_RUN]; N];
    for (index, run) in sample.iter_mut().enumerate() {
        run.copy_from_slice(&bytes[index * period..][..SAMPLE_RUN]);
    }
    sample
}

/// How many of `bytes` still look like noise, judged by samples. This makes data that is already
/// compressed pass several times faster.
#[inline(always)]
fn noise_len(simd: Simd, bytes: &[u8]) -> usize {
    let mut len = 0;
    for stretch in bytes.as_chunks::<NOISE_LEN>().0 {
        let sample = sample::<{ NOISE_LEN / SAMPLE_PERIOD }>(stretch, SAMPLE_PERIOD);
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
