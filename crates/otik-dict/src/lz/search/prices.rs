//! Estimates of how many bits the entropy coder will spend on each field, from the counts of the
//! sequences chosen so far.

use crate::lz::layout::{
    LONG_LITERALS, LONG_MATCH, LOW_BITS, LOW_MASK, MATCH_SHIFT, MIN_MATCH, REPEAT,
};

/// The price of one bit.
const BIT: u32 = 64;

/// Matches up to this long have a price.
pub(super) const MAX_PRICED: usize = 272;

const LITERAL_FIELDS: usize = LONG_LITERALS as usize + 1;

/// The counts of one section's bytes.
struct Tally {
    counts: [u32; 256],
    /// The counts are halved when their sum passes this, so that recent sequences weigh more.
    memory: u32,
}

fn log2(value: u32) -> u32 {
    let whole = value.ilog2();
    let rest = (u64::from(value) << 8 >> value.ilog2()) as u32 % 256;
    // Between two powers of two, a parabola approximates the logarithm, in 256ths.
    whole * BIT + (rest + rest * (256 - rest) * 89 / 65_536) * BIT / 256
}

impl Tally {
    /// Each occurrence adds this to a count. A byte that never occurred has a count of 1, and so
    /// weighs less than one that occurred once.
    const STEP: u32 = 4;

    fn new(memory: u32, prior: impl Fn(usize) -> u32) -> Self {
        Self {
            counts: core::array::from_fn(|byte| prior(byte).max(1)),
            memory: memory * Self::STEP,
        }
    }

    #[inline(always)]
    fn add(&mut self, byte: usize) {
        self.counts[byte.min(255)] += Self::STEP;
    }

    fn prices(&mut self) -> [u32; 256] {
        let total: u32 = self.counts.iter().sum();
        let prices = self.counts.map(|count| (log2(total) - log2(count)).clamp(BIT / 4, 13 * BIT));
        if total > self.memory {
            self.counts.iter_mut().for_each(|count| *count = count.div_ceil(2));
        }
        prices
    }
}

/// How the distance of a match is written.
#[derive(Clone, Copy)]
pub(super) enum DistanceCode {
    Repeat,
    /// A bucket, and the number of its extra bits.
    Bucket(usize, u32),
}

impl DistanceCode {
    /// `recent` is the last distances that had a bucket, the latest first.
    #[inline(always)]
    pub(super) fn of(distance: u32, recent: &[u32]) -> Self {
        match recent.iter().position(|&it| it == distance) {
            Some(0) => Self::Repeat,
            Some(ago) => Self::Bucket(ago - 1, 0),
            None => {
                let width = ((distance + LOW_MASK) >> LOW_BITS).ilog2();
                Self::Bucket(
                    ((width + 1) << LOW_BITS | (distance + LOW_MASK) & LOW_MASK) as usize,
                    width,
                )
            }
        }
    }
}

pub(super) struct Prices {
    /// The counts of the sections of literals, tokens, long literals, long matches and buckets.
    tallies: [Tally; 5],
    pub(super) literals: [u32; 256],
    /// A token's price is that of its literal field, and then that of the rest given this field.
    fields: [u32; LITERAL_FIELDS],
    rests: [u32; 256],
    long_literals: [u32; 256],
    long_matches: [u32; 256],
    buckets: [u32; 256],
}

impl Prices {
    /// Starts from a guess, with literals as common as in `opening`.
    pub(super) fn new(opening: &[u8]) -> Self {
        let counts = otik_bits::histogram(opening);
        let token = |token: usize| (24 >> (token % 8 / 2) >> (token >> 7)) >> (token / 8 % 16 / 6);
        let tallies = [
            Tally::new(16 << 10, |byte| (counts[byte] * 4096 / opening.len() as u64) as u32),
            Tally::new(6 << 10, token),
            Tally::new(4 << 10, |more| 64 / (1 + more as u32)),
            Tally::new(4 << 10, |more| 128 / (2 + more as u32)),
            Tally::new(6 << 10, |bucket| if bucket < 2 { 32 } else { 4 }),
        ];
        let zeros = [0; 256];
        let mut prices = Self {
            tallies,
            literals: zeros,
            fields: [0; _],
            rests: zeros,
            long_literals: zeros,
            long_matches: zeros,
            buckets: zeros,
        };
        prices.refresh();
        prices
    }

    pub(super) fn refresh(&mut self) {
        let tokens = &self.tallies[1].counts;
        let sums: [u32; LITERAL_FIELDS] =
            core::array::from_fn(|field| tokens[field..].iter().step_by(LITERAL_FIELDS).sum());
        self.fields = sums.map(|sum| log2(sums.iter().sum()) - log2(sum));
        [self.literals, self.rests, self.long_literals, self.long_matches, self.buckets] =
            self.tallies.each_mut().map(Tally::prices);
        for (token, rest) in self.rests.iter_mut().enumerate() {
            *rest = rest.saturating_sub(self.fields[token % LITERAL_FIELDS]);
        }
    }

    /// Counts a sequence that was chosen.
    pub(super) fn record(&mut self, literals: &[u8], length: usize, distance_code: DistanceCode) {
        let [bytes, tokens, long_literals, long_matches, buckets] = &mut self.tallies;
        literals.iter().take(1 << 16).for_each(|&byte| bytes.add(byte.into()));
        tokens.add(token(literals.len(), length, distance_code));
        literals
            .len()
            .checked_sub(LONG_LITERALS as usize)
            .into_iter()
            .for_each(|more| long_literals.add(more));
        length.checked_sub(LONG_LENGTH).into_iter().for_each(|more| long_matches.add(more));
        if let DistanceCode::Bucket(bucket, _) = distance_code {
            buckets.add(bucket);
        }
    }

    /// The price of the fields that give a literal count of `count`.
    #[inline(always)]
    pub(super) fn literal_count(&self, count: usize) -> u32 {
        match count.checked_sub(LONG_LITERALS as usize) {
            None => self.fields[count],
            Some(more) => self.fields[LONG_LITERALS as usize] + self.long_literals[more.min(255)],
        }
    }

    #[inline(always)]
    pub(super) fn distance(&self, distance_code: DistanceCode) -> u32 {
        if let DistanceCode::Bucket(bucket, width) = distance_code {
            self.buckets[bucket % 256] + width * BIT
        } else {
            0
        }
    }

    /// The price of the rest of a token and of a match's `length`, given the number of `literals`
    /// before it.
    #[inline(always)]
    pub(super) fn length(
        &self,
        literals: usize,
        length: usize,
        distance_code: DistanceCode,
    ) -> u32 {
        let more = length.checked_sub(LONG_LENGTH).map_or(0, |more| self.long_matches[more % 256]);
        self.rests[token(literals, length, distance_code)] + more
    }
}

/// The shortest match with a byte in the section of long matches.
const LONG_LENGTH: usize = (MIN_MATCH + LONG_MATCH) as usize;

#[inline(always)]
fn token(literals: usize, length: usize, distance_code: DistanceCode) -> usize {
    let repeat = if let DistanceCode::Repeat = distance_code { REPEAT } else { 0 };
    let length = (length.min(LONG_LENGTH) - MIN_MATCH as usize) << MATCH_SHIFT;
    (literals.min(LONG_LITERALS as usize) | length | usize::from(repeat)) % 256
}
