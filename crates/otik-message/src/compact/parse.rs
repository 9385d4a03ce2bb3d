//! From data to literals and sequences.
//!
//! Each step looks up a few neighbouring positions at once, measures every candidate with one wide comparison, and keeps
//! the best without a branch. The dictionary lies before the data in one buffer, so a match is the same in both.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use otik_dict::wide::{SPAN, Wide, extension};

use super::bits::room;
use super::primer::{KEY_LENS, PRIMER_PROBES, Primer, hash, hash_bytes};
use super::symbols::{FIRST_RECENT, MIN_MATCH, SLACK};

/// Neighbouring positions probed in one step.
const PROBES: usize = 4;

/// For every this many literals in a row, each step skips one more byte.
const SKIP_PERIOD: usize = 32;
const PRIMED_SKIP_PERIOD: usize = 4;

/// The shortest match at a distance that is not recent, and the farthest at which a match of that length pays.
const SHORTEST: usize = 4;
const MAX_SHORTEST_DISTANCE: usize = 8 << 10;

/// A recent distance costs so little that it beats a match up to two bytes longer.
const RECENT_BONUS: u32 = (3 * PROBES as u32 - 1) << SOURCE_BITS;

/// The bits of a position in the window.
const SOURCE_BITS: u32 = 24;

/// Some literals, and then a match.
#[derive(Clone, Copy, Default)]
pub(super) struct Sequence {
    pub(super) literal_count: u32,
    pub(super) length: u32,
    pub(super) distance: u32,
}

/// The memory of the parser.
#[derive(Clone, Default)]
pub(super) struct Parser {
    /// The content of the dictionary, the data, and zeros.
    window: Vec<u8>,
    table: Vec<u32>,
    literals: Vec<u8>,
    sequences: Vec<Sequence>,
}

/// A match in one word, so that the greatest is the best: its length, how early it starts, and its source.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u32);

impl Candidate {
    #[inline(always)]
    fn new(length: u32, probe: usize, source: usize) -> Self {
        let rank = length * PROBES as u32 + (PROBES - 1 - probe) as u32;
        Self((rank << SOURCE_BITS) + source as u32)
    }

    #[inline(always)]
    fn length(self) -> usize {
        (self.0 >> SOURCE_BITS) as usize / PROBES
    }

    #[inline(always)]
    fn probe(self) -> usize {
        (!self.0 >> SOURCE_BITS) as usize % PROBES
    }

    #[inline(always)]
    fn source(self) -> usize {
        self.0 as usize % (1 << SOURCE_BITS)
    }
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().expect("the range has this length"))
}

impl Parser {
    /// The literals and the sequences of `data`. The `primer` must be the same in each call.
    #[inline(always)]
    pub(super) fn parse<const IS_PRIMED: bool>(
        &mut self,
        wide: impl Wide,
        primer: Option<&Primer>,
        data: &[u8],
    ) -> (&[u8], &[Sequence]) {
        let primer = primer.filter(|_| IS_PRIMED);
        let content = primer.map_or(&[][..], |primer| &primer.content);
        if self.window.is_empty() {
            self.window.extend_from_slice(content);
        }
        self.window.truncate(content.len());
        self.window.reserve(data.len() + SLACK);
        self.window.extend_from_slice(data);
        self.window.extend([0; SLACK]);
        let window = &self.window[..];
        let end = window.len() - SLACK;

        let slots = (2 * data.len()).next_power_of_two().clamp(64, 1 << 15);
        let key_len = if data.len() <= 16 << 10 { 4 } else { 5 };
        let table = room(&mut self.table, slots);
        table.fill(0);
        let mut insert = |word: u64, position: usize| {
            let slot = &mut table[hash(word, key_len, 16) & (slots - 1)];
            core::mem::replace(slot, position as u32) as usize
        };
        let literals = room(&mut self.literals, data.len() + SLACK);
        let sequences = room(&mut self.sequences, data.len() / MIN_MATCH as usize);
        let mut literal_count = 0;
        let mut count = 0;
        let mut recent = primer.map_or(FIRST_RECENT, |primer| primer.recent)[0] as usize;
        let mut anchor = content.len();
        let mut position = anchor.max(1);
        while position + PROBES <= end {
            let seen = &window[..position + PROBES + SPAN];
            let (_, here) =
                seen.split_last_chunk::<{ PROBES + SPAN }>().expect("the window has slack");
            let here =
                |probe: usize| here[probe..].first_chunk().expect("a span follows each probe");
            // No source may be its own position, as that of the first probe would be after a match of three bytes.
            let last = seen.len() - SPAN - PROBES - 1;
            let there =
                |source: usize| seen[source.min(last)..].first_chunk().expect("it is early enough");
            let measure = |probe: usize, source: usize| {
                Candidate::new(
                    wide.equal(there(source), here(probe)).trailing_ones(),
                    probe,
                    source.min(last),
                )
            };
            let mut best = Candidate(0);
            for probe in 0..PROBES {
                best = best.max(measure(probe, insert(word(here(probe), 0), position + probe)));
            }
            if let Some(primer) = primer {
                for (number, table) in primer.tables.iter().enumerate() {
                    for &probe in PRIMER_PROBES[number] {
                        let key = here(probe).first_chunk().expect("a span is longer");
                        let slot = hash_bytes(key, KEY_LENS[number], primer.hash_bits);
                        best = best.max(measure(probe, table[slot] as usize));
                    }
                }
            }
            let source = position.saturating_sub(recent);
            let equal = wide.equal(there(source), here(0));
            let runs = (equal & equal >> 1 & equal >> 2) % (1 << PROBES);
            if runs != 0 {
                let probe = runs.trailing_zeros() as usize;
                let repeat =
                    Candidate::new((equal >> probe).trailing_ones(), probe, source + probe);
                best = select_unpredictable(repeat.0 + RECENT_BONUS > best.0, repeat, best);
            }
            let found = position + best.probe();
            let is_far = found - best.source() > MAX_SHORTEST_DISTANCE;
            let shortest =
                if runs != 0 { MIN_MATCH as usize } else { SHORTEST + usize::from(is_far) };
            if best.length().min(end - found) < shortest {
                position += PROBES
                    + (position - anchor)
                        / if IS_PRIMED { PRIMED_SKIP_PERIOD } else { SKIP_PERIOD };
                continue;
            }

            let distance = found - best.source();
            position = found + best.length();
            if best.length() > SPAN - PROBES {
                position += extension(wide, window, position, distance, usize::MAX);
            }
            position = position.min(end);
            let mut start = found;
            if best.source() >= 8 {
                let same =
                    (word(window, found - 8) ^ word(window, best.source() - 8)).leading_zeros() / 8;
                start -= (same as usize).min(found - anchor);
            }
            literals[literal_count..][..SPAN].copy_from_slice(&window[anchor..][..SPAN]);
            if start - anchor > SPAN {
                literals[literal_count..][..start - anchor].copy_from_slice(&window[anchor..start]);
            }
            literal_count += start - anchor;
            sequences[count] = Sequence {
                literal_count: (start - anchor) as u32,
                length: (position - start) as u32,
                distance: distance as u32,
            };
            count += 1;
            recent = distance;
            anchor = position;
            // The strings inside the match are in the tables already, from their earlier copy.
            insert(word(window, position - 2), position - 2);
            insert(word(window, position - 1), position - 1);
        }
        literals[literal_count..][..end - anchor].copy_from_slice(&window[anchor..end]);
        (&literals[..literal_count + end - anchor], &sequences[..count])
    }
}
