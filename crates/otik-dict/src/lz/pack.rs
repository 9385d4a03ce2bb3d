//! From sequences to sections. Sequences arrive in batches, and each field gets a short loop of its
//! own without branches, which the compiler vectorises where it can.

use alloc::vec::Vec;

use otik_bits::{BitWriter, Lsb, varint};
use otik_core::cpu::Simd;

use super::layout::{
    self, LONG_LITERALS, LONG_MATCH, LOW_BITS, LOW_MASK, MATCH_SHIFT, MIN_MATCH, OVERFLOW, REPEAT,
    SIZED_SECTIONS,
};

/// Sequences in a full batch.
pub(super) const BATCH: usize = 256;

/// How many past distances the encoder looks through. The format allows more, which gains under
/// 0.2% with these parsers.
const RECENT: usize = 3;

/// Literal runs up to this long are moved with one fixed copy.
const SHORT_RUN: usize = 32;

/// Room for a batch of short runs.
const STAGE_LEN: usize = BATCH * SHORT_RUN;

/// Matches, field by field, with literals between them. Positions count from the window's start.
pub(super) struct Batch {
    /// Where the first sequence's literals start.
    pub(super) anchor: u32,
    pub(super) starts: [u32; BATCH],
    pub(super) ends: [u32; BATCH],
    pub(super) distances: [u32; BATCH],
}

impl Batch {
    pub(super) fn new() -> Self {
        Self { anchor: 0, starts: [0; BATCH], ends: [0; BATCH], distances: [0; BATCH] }
    }
}

/// The sections that cannot be written in place.
#[derive(Clone, Debug, Default)]
pub(super) struct Scratch {
    tokens: Vec<u8>,
    long_literals: Vec<u8>,
    long_matches: Vec<u8>,
    buckets: Vec<u8>,
    extra_bits: Vec<u8>,
    overflow: Vec<u8>,
}

impl Scratch {
    /// Completes a code whose literals end `output`, and returns where its sections meet.
    pub(super) fn append_to(
        &mut self,
        output: &mut Vec<u8>,
        literals_len: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let Self { tokens, long_literals, long_matches, buckets, extra_bits, overflow } = self;
        let mut sizes = [literals_len; SIZED_SECTIONS];
        let sections = [tokens, long_literals, long_matches, buckets, extra_bits];
        for (section, size) in sections.into_iter().zip(&mut sizes[1..]) {
            *size = section.len();
            output.append(section);
        }
        output.append(overflow);
        layout::write_sizes(sizes, output);
        sizes.into_iter().scan(0, |end, size| {
            *end += size;
            Some(*end)
        })
    }
}

/// Writes the sequences of one input.
pub(super) struct Packer<'a> {
    simd: Simd,
    /// The input from the first byte that is not written yet.
    rest: &'a [u8],
    /// How many bytes of `rest` earlier windows left as literals.
    carried: usize,
    /// The last distances that had a bucket, the latest last.
    recent: [u32; RECENT],
    literals: &'a mut Vec<u8>,
    literals_start: usize,
    stage: [u8; STAGE_LEN + SHORT_RUN],
    tokens: &'a mut Vec<u8>,
    long_literals: &'a mut Vec<u8>,
    long_matches: &'a mut Vec<u8>,
    buckets: &'a mut Vec<u8>,
    extra_bits: BitWriter<'a, Lsb>,
    overflow: &'a mut Vec<u8>,
}

impl<'a> Packer<'a> {
    pub(super) fn new(
        simd: Simd,
        input: &'a [u8],
        scratch: &'a mut Scratch,
        output: &'a mut Vec<u8>,
    ) -> Self {
        Self {
            simd,
            rest: input,
            carried: 0,
            recent: [1; RECENT],
            literals_start: output.len(),
            literals: output,
            stage: [0; STAGE_LEN + SHORT_RUN],
            tokens: &mut scratch.tokens,
            long_literals: &mut scratch.long_literals,
            long_matches: &mut scratch.long_matches,
            buckets: &mut scratch.buckets,
            extra_bits: BitWriter::new(&mut scratch.extra_bits),
            overflow: &mut scratch.overflow,
        }
    }

    /// Makes the next `count` bytes of the input literals, on top of the next sequence's own.
    pub(super) fn carry_literals(&mut self, count: usize) {
        self.literals.extend_from_slice(&self.rest[..count]);
        self.rest = &self.rest[count..];
        self.carried += count;
    }

    /// Writes the first `count` sequences of `batch`.
    #[inline(never)]
    pub(super) fn push(&mut self, batch: &Batch, count: usize) {
        if count == 0 {
            return;
        }
        let count = count.min(BATCH);
        self.simd.run(
            #[inline(always)]
            || {
                let Batch { anchor, starts, ends, distances } = batch;
                let (mut literals, mut lengths) = ([0; BATCH], [0; BATCH]);
                for at in 0..count {
                    lengths[at] = ends[at] - starts[at];
                }
                literals[0] = starts[0] - anchor;
                for at in 1..count {
                    literals[at] = starts[at] - ends[at - 1];
                }
                self.push_literals(&literals[..count], *anchor, &ends[..count]);
                self.push_lengths(&literals[..count], &lengths[..count], &distances[..count]);
                self.push_distances(&distances[..count]);
            },
        );
    }

    /// Returns the size of the literals section.
    pub(super) fn finish(self) -> usize {
        self.extra_bits.finish();
        self.literals.len() - self.literals_start
    }

    #[inline(always)]
    fn push_literals(&mut self, literals: &[u32], anchor: u32, ends: &[u32]) {
        let (source, stage) = (self.rest, &mut self.stage);
        let (mut from, mut staged) = (0, 0);
        for (&count, &end) in literals.iter().zip(ends) {
            let count = count as usize;
            match source.get(from..from + SHORT_RUN) {
                Some(run) if count <= SHORT_RUN => {
                    stage[staged % STAGE_LEN..][..SHORT_RUN].copy_from_slice(run);
                    staged += count;
                }
                _ => {
                    append_both(self.literals, &stage[..staged], &source[from..from + count]);
                    staged = 0;
                }
            }
            from = (end - anchor) as usize;
        }
        self.literals.extend_from_slice(&stage[..staged]);
        self.rest = &source[from..];
    }

    #[inline(always)]
    fn push_lengths(&mut self, literals: &[u32], lengths: &[u32], distances: &[u32]) {
        let token = |literals: u32, length: u32, repeats: bool| {
            let fields =
                literals.min(LONG_LITERALS) | (length - MIN_MATCH).min(LONG_MATCH) << MATCH_SHIFT;
            fields as u8 | if repeats { REPEAT } else { 0 }
        };
        let carried = core::mem::take(&mut self.carried);
        let first_literals = carried + literals[0] as usize;
        let count = literals.len();
        let mut tokens = [0; BATCH];
        let repeats = distances[0] == self.recent[RECENT - 1];
        tokens[0] = token(first_literals.min(LONG_LITERALS as usize) as u32, lengths[0], repeats);
        for at in 1..count {
            tokens[at] = token(literals[at], lengths[at], distances[at] == distances[at - 1]);
        }
        self.tokens.extend_from_slice(&tokens[..count]);

        let (literal_base, match_base) = (LONG_LITERALS, MIN_MATCH + LONG_MATCH);
        if let Some(excess) = first_literals.checked_sub(literal_base as usize) {
            self.long_literals.push(excess.min(OVERFLOW.into()) as u8);
        }
        let overflows = push_long(&literals[1..], literal_base, self.long_literals)
            | push_long(lengths, match_base, self.long_matches);
        let mut push_overflow = |value: usize, base: u32| {
            if let Some(rest) = value.checked_sub(base as usize + usize::from(OVERFLOW)) {
                varint::write(self.overflow, rest as u64);
            }
        };
        push_overflow(first_literals, literal_base);
        if overflows {
            push_overflow(lengths[0] as usize, match_base);
            for at in 1..count {
                push_overflow(literals[at] as usize, literal_base);
                push_overflow(lengths[at] as usize, match_base);
            }
        }
    }

    #[inline(always)]
    fn push_distances(&mut self, distances: &[u32]) {
        // The recent distances, then each one that differs from the one before it.
        let mut list = [0; RECENT + BATCH];
        list[..RECENT].copy_from_slice(&self.recent);
        let (mut count, mut last) = (0, self.recent[RECENT - 1]);
        for &distance in distances {
            list[RECENT + count % BATCH] = distance;
            count += usize::from(distance != last);
            last = distance;
        }
        let count = count.min(BATCH);
        self.recent.copy_from_slice(&list[count..][..RECENT]);

        let (mut buckets, mut widths, mut extras) = ([0; BATCH], [0; BATCH], [0; BATCH]);
        for at in 0..count {
            let distance = list[at + RECENT];
            let high = (distance + LOW_MASK) >> LOW_BITS;
            // The float's exponent is the logarithm, exact below 2^24, and it vectorises.
            let mut width = ((high as i32 as f32).to_bits() >> 23) - 127;
            let mut bucket = (width + 1) << LOW_BITS | (distance + LOW_MASK) & LOW_MASK;
            for ago in (2..=RECENT).rev() {
                if distance == list[at + RECENT - ago] {
                    (bucket, width) = (ago as u32 - 2, 0);
                }
            }
            (buckets[at], widths[at], extras[at]) = (bucket as u8, width, high & !(!0 << width));
        }
        self.buckets.extend_from_slice(&buckets[..count]);

        // Two fields fit one write. An odd last distance pairs with an empty field.
        let (mut pairs, mut pair_widths) = ([0; BATCH / 2], [0; BATCH / 2]);
        for at in 0..count.div_ceil(2) {
            pairs[at] = u64::from(extras[2 * at]) | u64::from(extras[2 * at + 1]) << widths[2 * at];
            pair_widths[at] = widths[2 * at] + widths[2 * at + 1];
        }
        let fields = pairs[..count.div_ceil(2)].iter().zip(&pair_widths);
        self.extra_bits.write_all(fields.map(|(&pair, &width)| (pair, width)));
    }
}

#[cold]
#[inline(never)]
fn append_both(section: &mut Vec<u8>, first: &[u8], second: &[u8]) {
    section.extend_from_slice(first);
    section.extend_from_slice(second);
}

/// Appends a byte for each value of `base` or more. Returns whether any of them overflowed.
#[inline(always)]
fn push_long(values: &[u32], base: u32, section: &mut Vec<u8>) -> bool {
    let (mut excesses, mut is_long) = ([0; BATCH], [0u8; BATCH]);
    let mut greatest = 0;
    for ((&value, excess), is_long) in values.iter().zip(&mut excesses).zip(&mut is_long) {
        *excess = value.saturating_sub(base).min(OVERFLOW.into()) as u8;
        *is_long = u8::from(value >= base);
        greatest = greatest.max(*excess);
    }
    let (mut kept, mut count) = ([0; BATCH], 0);
    let mut flags = [0u64; BATCH / 64];
    for (at, eight) in is_long.as_chunks().0.iter().enumerate() {
        // The product gathers the low bit of each byte in its top byte.
        let gathered = u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        flags[at / 8] |= gathered << (at % 8 * 8);
    }
    for (mut flags, excesses) in flags.into_iter().zip(excesses.as_chunks::<64>().0) {
        while flags != 0 {
            kept[count % BATCH] = excesses[flags.trailing_zeros() as usize];
            count += 1;
            flags &= flags - 1;
        }
    }
    section.extend_from_slice(&kept[..count]);
    greatest == OVERFLOW
}
