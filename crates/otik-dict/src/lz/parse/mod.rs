//! The parser of levels 1 to 3: one hash table, probed at a few neighbouring positions at once.
//!
//! A classic parser tries one position after another, and spends most of its time on mispredicted
//! branches and on waiting for memory. This one looks up all its probes together, measures every
//! candidate with one wide comparison, and keeps the longest without a branch. The cache misses
//! overlap, and choosing among neighbours compresses as lazy matching does.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod compare;

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use otik_core::cpu::Simd;

use super::pack::{BATCH, Batch, Packer};
use compare::{Compare, Portable, SPAN};

/// A table entry is a position in these low bits, under eight more bits of its hash. Subtracting
/// entries then gives the distance if those tags agree, and something too large if they do not, so
/// few false candidates cost a cache miss.
const POSITION_BITS: u32 = 24;

/// Longer inputs are searched in independent windows of this size.
const WINDOW_LEN: usize = 1 << POSITION_BITS;

/// Neighbouring positions probed in one step.
const PROBES: usize = 4;

/// The shortest match worth a sequence.
const SHORTEST: usize = 4;

/// The bytes that one step looks at.
const VIEW: usize = PROBES + SPAN;

/// After each so many literals in a row, steps pass over one more byte, up to [`MAX_SKIP`].
const SKIP_PERIOD: usize = 64;
const MAX_SKIP: usize = 63;

/// How hard to search.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Effort {
    /// A table that fits the first-level cache.
    Fastest,
    Fast,
    /// A table that fits the second-level cache.
    #[default]
    Normal,
}

impl Effort {
    pub(super) const BY_LEVEL: [Self; 3] = [Self::Fastest, Self::Fast, Self::Normal];
}

/// Hands all of `input` to `packer`. `table` is scratch.
pub(super) fn parse(
    effort: Effort,
    simd: Simd,
    input: &[u8],
    table: &mut Vec<u32>,
    packer: &mut Packer,
) {
    for window in input.chunks(WINDOW_LEN) {
        match effort {
            Effort::Fastest => Parser::<{ 1 << 13 }, 6>::new(window, table).run(simd, packer),
            Effort::Fast => Parser::<{ 1 << 15 }, 6>::new(window, table).run(simd, packer),
            Effort::Normal => Parser::<{ 1 << 16 }, 5>::new(window, table).run(simd, packer),
        }
    }
}

/// A match in one word, laid out so that the greatest is the best: (length:6, earliness:2,
/// distance:24).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u32);

impl Candidate {
    const LENGTH_SHIFT: u32 = POSITION_BITS + PROBES.ilog2();

    #[inline(always)]
    fn new(length: u32, probe: usize, distance: usize) -> Self {
        let earliness = (PROBES - 1 - probe) as u32;
        Self(length << Self::LENGTH_SHIFT | earliness << POSITION_BITS | distance as u32)
    }

    #[inline(always)]
    fn length(self) -> usize {
        (self.0 >> Self::LENGTH_SHIFT) as usize
    }

    #[inline(always)]
    fn probe(self) -> usize {
        (!self.0 >> POSITION_BITS) as usize % PROBES
    }

    #[inline(always)]
    fn distance(self) -> usize {
        self.0 as usize % WINDOW_LEN
    }
}

/// A parse of one window, with a table of `SLOTS` entries keyed by `HASHED` bytes.
struct Parser<'a, const SLOTS: usize, const HASHED: u32> {
    window: &'a [u8],
    table: &'a mut [u32; SLOTS],
    /// The next position to probe.
    position: usize,
    /// Where the last match ended.
    anchor: usize,
    last_distance: usize,
}

impl<'a, const SLOTS: usize, const HASHED: u32> Parser<'a, SLOTS, HASHED> {
    fn new(window: &'a [u8], table: &'a mut Vec<u32>) -> Self {
        table.clear();
        table.resize(SLOTS, 0);
        let table = table.first_chunk_mut().expect("the table was just given this size");
        if window.len() > VIEW {
            Self::insert(table, window, 0);
        }
        Self { window, table, position: 1, anchor: 0, last_distance: 1 }
    }

    fn run(mut self, simd: Simd, packer: &mut Packer) {
        let mut batch = Batch::new();
        loop {
            let count = self.fill(simd, &mut batch);
            packer.push(&batch, count);
            if count < BATCH {
                return packer.carry_literals(self.window.len() - self.anchor);
            }
        }
    }

    #[inline(never)]
    fn fill(&mut self, simd: Simd, batch: &mut Batch) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(compare) = avx2::Avx2::new(simd) {
            return simd.run(
                #[inline(always)]
                || Self::fill_with(self, compare, batch),
            );
        }
        let _ = simd;
        self.fill_with(Portable, batch)
    }

    /// Finds sequences until `batch` is full or the window ends, and returns how many.
    #[inline(always)]
    fn fill_with(&mut self, compare: impl Compare, batch: &mut Batch) -> usize {
        let Self { window, mut position, mut anchor, mut last_distance, .. } = *self;
        let table = &mut *self.table;
        let mut count = 0;
        while count < BATCH && position + VIEW <= window.len() {
            let Some(best) = Self::probe(compare, window, table, position, last_distance) else {
                position += PROBES + MAX_SKIP.min((position - anchor) / SKIP_PERIOD);
                continue;
            };
            let (found, distance) = (position + best.probe(), best.distance());
            let mut end = found + best.length();
            if best.length() > SPAN - PROBES {
                end += compare.common_len(&window[end..], &window[end - distance..]);
            }
            let start = found - common_before(window, found, distance).min(found - anchor);
            batch.literals[count] = (start - anchor) as u32;
            batch.lengths[count] = (end - start) as u32;
            batch.distances[count] = distance as u32;
            count += 1;

            // What straddles the end of a match is new; what lies inside it is known already.
            if let Some(tail) = window.get(end - 2..end + 7) {
                Self::insert(table, tail, end - 2);
                Self::insert(table, &tail[1..], end - 1);
            }
            (position, anchor, last_distance) = (end, end, distance);
        }
        (self.position, self.anchor, self.last_distance) = (position, anchor, last_distance);
        count
    }

    /// Enters the next few positions in the table, and returns the best match that starts at one.
    #[inline(always)]
    fn probe(
        compare: impl Compare,
        window: &[u8],
        table: &mut [u32; SLOTS],
        position: usize,
        last_distance: usize,
    ) -> Option<Candidate> {
        let view = &window[position..position + VIEW];
        let mut distances = [0; PROBES];
        for (probe, distance) in distances.iter_mut().enumerate() {
            *distance = Self::insert(table, &view[probe..], position + probe);
        }
        let span = |at: usize| -> &[u8; SPAN] {
            window[at..at + SPAN].try_into().expect("the range has this length")
        };
        let (repeat_probe, repeat_length) =
            compare.first_run(span(position), span(position - last_distance));
        let mut best = Candidate::new(repeat_length, repeat_probe, last_distance);
        let nearest = distances.into_iter().fold(usize::MAX, usize::min);
        if select_unpredictable(repeat_length > 0, 0, nearest) >= WINDOW_LEN {
            return None;
        }
        for (probe, distance) in distances.into_iter().enumerate() {
            let at = position + probe;
            let distance = select_unpredictable(distance < WINDOW_LEN, distance, last_distance);
            let length = compare.common_in_span(span(at), span(at - distance));
            best = best.max(Candidate::new(length, probe, distance));
        }
        (best.length() >= SHORTEST).then_some(best)
    }

    /// Enters `position`, where `bytes` start. Returns the distance to the entry it replaces.
    #[inline(always)]
    fn insert(table: &mut [u32; SLOTS], bytes: &[u8], position: usize) -> usize {
        const GOLDEN: u64 = 0x9e37_79b1_85eb_ca87;
        // Shifting the multiplier drops the bytes past `HASHED` for free.
        let hash = word(bytes).wrapping_mul(GOLDEN << (64 - 8 * HASHED));
        let slot = &mut table[(hash >> (64 - SLOTS.ilog2())) as usize];
        let tag = (hash >> (32 - SLOTS.ilog2())) as u32 & !0 << POSITION_BITS;
        let entry = tag | position as u32;
        entry.wrapping_sub(core::mem::replace(slot, entry)) as usize
    }
}

#[inline(always)]
fn word(bytes: &[u8]) -> u64 {
    u64::from_le_bytes(bytes[..8].try_into().expect("the range has this length"))
}

/// How many bytes just before `position`, up to eight, also match at `distance`.
#[inline(always)]
fn common_before(window: &[u8], position: usize, distance: usize) -> usize {
    let Some(earlier) = position.checked_sub(distance + 8) else { return 0 };
    (word(&window[position - 8..]) ^ word(&window[earlier..])).leading_zeros() as usize / 8
}
