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
pub(super) const RECENT: usize = 3;

/// Literal runs up to this long are moved with one fixed copy.
pub(super) const SHORT_RUN: usize = 32;

/// Room for a batch of short runs.
const STAGE_LEN: usize = BATCH * SHORT_RUN;

/// A batch of sequences, with an array for each field. Their literals go straight to the output,
/// while they are still in cache.
pub(super) struct Batch<'a> {
    pub(super) literal_counts: [u32; BATCH],
    pub(super) lengths: [u32; BATCH],
    pub(super) distances: [u32; BATCH],
    /// Short runs of literals are collected here. The parser keeps their count itself, so that it
    /// stays in a register.
    stage: [u8; STAGE_LEN + SHORT_RUN],
    literals: &'a mut Vec<u8>,
}

impl Batch<'_> {
    /// Adds the first `count` of `bytes` to the `staged` literals, and returns the new number of
    /// those.
    #[inline(always)]
    pub(super) fn stage_short(
        &mut self,
        staged: usize,
        bytes: &[u8; SHORT_RUN],
        count: usize,
    ) -> usize {
        self.stage[staged % STAGE_LEN..][..SHORT_RUN].copy_from_slice(bytes);
        staged + count
    }

    /// Writes out the `staged` literals and then `run`. Returns the new number of staged literals,
    /// which is 0.
    #[cold]
    #[inline(never)]
    pub(super) fn stage_long(&mut self, staged: usize, run: &[u8]) -> usize {
        self.literals.extend_from_slice(&self.stage[..staged]);
        self.literals.extend_from_slice(run);
        0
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
    pub(super) batch: Batch<'a>,
    /// How many sequences [`add`](Self::add) has put in the batch.
    added: usize,
    /// How many literals earlier windows left for the next sequence.
    carried: usize,
    /// The last distances that had a bucket, the latest last.
    recent: [u32; RECENT],
    literals_start: usize,
    tokens: &'a mut Vec<u8>,
    long_literals: &'a mut Vec<u8>,
    long_matches: &'a mut Vec<u8>,
    buckets: &'a mut Vec<u8>,
    extra_bits: BitWriter<'a, Lsb>,
    overflow: &'a mut Vec<u8>,
}

impl<'a> Packer<'a> {
    pub(super) fn new(simd: Simd, scratch: &'a mut Scratch, output: &'a mut Vec<u8>) -> Self {
        Self {
            simd,
            added: 0,
            carried: 0,
            recent: [1; RECENT],
            literals_start: output.len(),
            batch: Batch {
                literal_counts: [0; BATCH],
                lengths: [0; BATCH],
                distances: [0; BATCH],
                stage: [0; STAGE_LEN + SHORT_RUN],
                literals: output,
            },
            tokens: &mut scratch.tokens,
            long_literals: &mut scratch.long_literals,
            long_matches: &mut scratch.long_matches,
            buckets: &mut scratch.buckets,
            extra_bits: BitWriter::new(&mut scratch.extra_bits),
            overflow: &mut scratch.overflow,
        }
    }

    /// Writes one sequence, for parsers that are too slow to gain by filling the batch themselves.
    #[inline(always)]
    pub(super) fn add(&mut self, literals: &[u8], length: usize, distance: usize) {
        let batch = &mut self.batch;
        let at = self.added % BATCH;
        batch.literals.extend_from_slice(literals);
        batch.literal_counts[at] = literals.len() as u32;
        batch.lengths[at] = length as u32;
        batch.distances[at] = distance as u32;
        self.added = (at + 1) % BATCH;
        if self.added == 0 {
            self.push(BATCH);
        }
    }

    /// Writes the literals after a window's last match. They are added to the literal count of the
    /// next sequence, if there is one.
    pub(super) fn end_window(&mut self, literals: &[u8]) {
        let added = core::mem::take(&mut self.added);
        self.push(added);
        self.batch.literals.extend_from_slice(literals);
        self.carried += literals.len();
    }

    /// Writes the first `count` sequences of the batch.
    #[inline(never)]
    pub(super) fn push(&mut self, count: usize) {
        if count > 0 {
            self.simd.run(
                #[inline(always)]
                || {
                    self.push_lengths(count.min(BATCH));
                    self.push_distances(count.min(BATCH));
                },
            );
        }
    }

    /// Returns the size of the literals section.
    pub(super) fn finish(self) -> usize {
        self.extra_bits.finish();
        self.batch.literals.len() - self.literals_start
    }

    #[inline(always)]
    fn push_lengths(&mut self, count: usize) {
        let Batch { literal_counts, lengths, distances, .. } = &self.batch;
        let literals = &literal_counts[..count];
        let lengths = &lengths[..count];
        let token = |literals: u32, length: u32, repeats: bool| {
            let fields =
                literals.min(LONG_LITERALS) | (length - MIN_MATCH).min(LONG_MATCH) << MATCH_SHIFT;
            fields as u8 | if repeats { REPEAT } else { 0 }
        };
        let carried = core::mem::take(&mut self.carried);
        let first_literals = carried + literals[0] as usize;
        let mut tokens = [0; BATCH];
        let repeats = distances[0] == self.recent[RECENT - 1];
        tokens[0] = token(first_literals.min(LONG_LITERALS as usize) as u32, lengths[0], repeats);
        for at in 1..count {
            tokens[at] = token(literals[at], lengths[at], distances[at] == distances[at - 1]);
        }
        self.tokens.extend_from_slice(&tokens[..count]);

        let literal_base = LONG_LITERALS;
        let match_base = MIN_MATCH + LONG_MATCH;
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
    fn push_distances(&mut self, sequences: usize) {
        // The list holds the recent distances, and then each distance of the batch that is not a
        // repeat.
        let mut list = [0; RECENT + BATCH];
        list[..RECENT].copy_from_slice(&self.recent);
        let mut count = 0;
        let mut last = self.recent[RECENT - 1];
        for &distance in &self.batch.distances[..sequences] {
            list[RECENT + count % BATCH] = distance;
            count += usize::from(distance != last);
            last = distance;
        }
        let count = count.min(BATCH);
        self.recent.copy_from_slice(&list[count..][..RECENT]);

        let mut buckets = [0; BATCH];
        let mut widths = [0; BATCH];
        let mut extras = [0; BATCH];
        for at in 0..count {
            let distance = list[at + RECENT];
            let high = (distance + LOW_MASK) >> LOW_BITS;
            // The exponent of a float is the logarithm. That is exact below 2^24 and, unlike
            // `ilog2`, vectorises.
            let mut width = ((high as i32 as f32).to_bits() >> 23) - 127;
            let mut bucket = (width + 1) << LOW_BITS | (distance + LOW_MASK) & LOW_MASK;
            for ago in (2..=RECENT).rev() {
                if distance == list[at + RECENT - ago] {
                    bucket = ago as u32 - 2;
                    width = 0;
                }
            }
            buckets[at] = bucket as u8;
            widths[at] = width;
            extras[at] = high & !(!0 << width);
        }
        self.buckets.extend_from_slice(&buckets[..count]);

        // Two fields fit one write. An odd last distance pairs with an empty field.
        let mut pairs = [0; BATCH / 2];
        let mut pair_widths = [0; BATCH / 2];
        for at in 0..count.div_ceil(2) {
            pairs[at] = u64::from(extras[2 * at]) | u64::from(extras[2 * at + 1]) << widths[2 * at];
            pair_widths[at] = widths[2 * at] + widths[2 * at + 1];
        }
        let fields = pairs[..count.div_ceil(2)].iter().zip(&pair_widths);
        self.extra_bits.write_all(fields.map(|(&pair, &width)| (pair, width)));
    }
}

/// Appends a byte for each value of `base` or more. Returns whether any of them overflowed.
#[inline(always)]
fn push_long(values: &[u32], base: u32, section: &mut Vec<u8>) -> bool {
    let mut excesses = [0; BATCH];
    let mut is_long = [0u8; BATCH];
    let mut greatest = 0;
    for ((&value, excess), is_long) in values.iter().zip(&mut excesses).zip(&mut is_long) {
        *excess = value.saturating_sub(base).min(OVERFLOW.into()) as u8;
        *is_long = u8::from(value >= base);
        greatest = greatest.max(*excess);
    }
    let mut kept = [0; BATCH];
    let mut count = 0;
    let flags = is_long.as_chunks::<64>().0.iter().map(crate::scan::gather_flags);
    for (mut flags, excesses) in flags.zip(excesses.as_chunks::<64>().0) {
        while flags != 0 {
            kept[count % BATCH] = excesses[flags.trailing_zeros() as usize];
            count += 1;
            flags &= flags - 1;
        }
    }
    section.extend_from_slice(&kept[..count]);
    greatest == OVERFLOW
}
