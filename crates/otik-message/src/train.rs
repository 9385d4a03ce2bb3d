//! Training a dictionary.
//!
//! Its content is made of *segments* of the samples. A segment is worth as much as its strings of eight bytes are
//! common, and a string that is in the dictionary already is worth nothing. That is the COVER algorithm of Liao, Petri,
//! Moffat and Wirth. The codes are then fitted to the samples as they come out with that content.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use otik_core::cpu::Simd;

use crate::compact::code::Code;
use crate::compact::primer::Primer;
use crate::compact::symbols::{Alphabet, Counts};
use crate::compact::{self, hash};

pub(crate) const LEAST_SAMPLES: usize = 8;

/// The length of the strings that are counted.
const STRING_LEN: usize = 8;
const SLOT_BITS: u32 = 20;

const MAX_SAMPLE_LEN: usize = 128 << 10;
const MAX_TOTAL_LEN: usize = 64 << 20;

/// The lengths of segments that are tried.
const SEGMENT_LENS: [usize; 2] = [200, 800];

/// Segments are taken from samples that add up to about so many times the size of the dictionary.
const SEARCH_FACTOR: usize = 24;

/// About so many bytes of samples are compressed to judge a content, and to fit the codes.
const TRIAL_LEN: usize = 1 << 20;

/// The parts of `samples` that training looks at.
pub(crate) fn usable<'a>(samples: impl Iterator<Item = &'a [u8]>) -> Vec<&'a [u8]> {
    let cut = samples.map(|sample| &sample[..sample.len().min(MAX_SAMPLE_LEN)]);
    spread(&Vec::from_iter(cut.filter(|sample| sample.len() >= STRING_LEN)), MAX_TOTAL_LEN)
}

/// Some of the `samples`, evenly spread, that add up to about `len` bytes at most.
fn spread<'a>(samples: &[&'a [u8]], len: usize) -> Vec<&'a [u8]> {
    let total: u64 = samples.iter().map(|sample| sample.len() as u64).sum();
    let step = total.div_ceil(len as u64).max(1) as usize;
    samples.iter().copied().step_by(step).collect()
}

/// The best primer for the `samples` whose content has at most `len` bytes.
pub(crate) fn primer(samples: &[&[u8]], len: usize) -> Primer {
    let corpus = Corpus::new(samples, &spread(samples, (SEARCH_FACTOR * len).max(TRIAL_LEN)));
    let trial = spread(samples, TRIAL_LEN);
    let candidates =
        SEGMENT_LENS.into_iter().map(|it| fit(corpus.content(len, it.min(len)), &trial));
    candidates.min_by_key(|&(bits, _)| bits).expect("there are several lengths").1
}

/// Fits codes and first distances to `content`, and tells how many bits the `samples` then take.
fn fit(content: Vec<u8>, samples: &[&[u8]]) -> (u64, Primer) {
    let simd = Simd::detect();
    let mut primer = Primer::new(content, [Code::EMPTY; 3], [1; 2]);
    let mut encoder = compact::Encoder::default();

    // Records often start alike, so their first matches have the same few distances.
    let first_distance = |sample: &&[u8]| encoder.first_distance(simd, &primer, sample);
    let mut distances: Vec<u32> = samples.iter().filter_map(first_distance).collect();
    distances.retain(|&distance| distance as usize <= primer.content.len());
    distances.sort_unstable();
    let mut groups = Vec::from_iter(distances.chunk_by(|a, b| a == b));
    groups.sort_by_key(|group| Reverse(group.len()));
    primer.recent.iter_mut().zip(groups).for_each(|(recent, group)| *recent = group[0]);

    let mut total: Counts = [[0; _]; _];
    for sample in samples {
        let counts = encoder.count(simd, Some(&primer), sample);
        total
            .as_flattened_mut()
            .iter_mut()
            .zip(counts.as_flattened())
            .for_each(|(sum, it)| *sum += it);
    }
    let mut bits = 0;
    for ((code, counts), alphabet) in primer.codes.iter_mut().zip(&total).zip(Alphabet::ALL) {
        *code = Code::fitted_to_all_symbols(alphabet, counts);
        for (symbol, &count) in counts.iter().enumerate() {
            let width = code.lengths[symbol] + alphabet.extra_width(symbol as u8);
            bits += u64::from(count) * u64::from(width);
        }
    }
    (bits, primer)
}

/// The samples that are searched, joined.
struct Corpus {
    bytes: Vec<u8>,
    /// For the hash of each string, in how many samples it occurs after the first.
    worths: Vec<u32>,
}

/// The slot of the string that starts `bytes`, or 0 if they are too few.
#[inline(always)]
fn slot(bytes: &[u8]) -> usize {
    let word = bytes.first_chunk().map_or(0, |&word| u64::from_le_bytes(word));
    hash(word, STRING_LEN as u32, SLOT_BITS)
}

impl Corpus {
    /// Counts the strings of all `samples`, and keeps those that are to be `searched`.
    fn new(samples: &[&[u8]], searched: &[&[u8]]) -> Self {
        // A string counts once in each sample, because its later copies can match the first.
        let mut tallies = alloc::vec![(0_u32, 0_u32); 1 << SLOT_BITS];
        for (number, sample) in (1..).zip(samples) {
            for string in sample.windows(STRING_LEN) {
                let (count, last_sample) = &mut tallies[slot(string)];
                *count += u32::from(core::mem::replace(last_sample, number) != number);
            }
        }
        let worths = tallies.into_iter().map(|(count, _)| count.saturating_sub(1)).collect();
        Self { bytes: searched.concat(), worths }
    }

    /// Up to `len` bytes of segments. The best come last, where their distances are shortest.
    fn content(&self, len: usize, segment_len: usize) -> Vec<u8> {
        let mut search = Search {
            bytes: &self.bytes,
            worths: self.worths.clone(),
            in_segment: alloc::vec![0; 1 << SLOT_BITS],
        };
        // Each round takes the best segment of each region. Searching everywhere for each would take far too long.
        let region_count =
            (len / segment_len / 2).clamp(1, self.bytes.len().div_ceil(4 * segment_len));
        let region_len = self.bytes.len().div_ceil(region_count);
        let mut segments = Vec::new();
        let mut room = len;
        for _ in 0..MAX_ROUNDS {
            for start in (0..self.bytes.len()).step_by(region_len) {
                if room >= STRING_LEN {
                    let region = start..self.bytes.len().min(start + region_len);
                    let (worth, segment) = search.take_best(region, segment_len.min(room));
                    room -= segment.len();
                    segments.push((worth, segment));
                }
            }
        }
        segments.sort_by_key(|(worth, _)| *worth);
        segments.into_iter().flat_map(|(_, segment)| &self.bytes[segment]).copied().collect()
    }
}

/// How often each region is searched at most. Twice fills the dictionary, unless the segments turn out short.
const MAX_ROUNDS: usize = 8;

struct Search<'a> {
    bytes: &'a [u8],
    worths: Vec<u32>,
    /// How often each string occurs in the segment that is being weighed. It is all zeros between searches.
    in_segment: Vec<u16>,
}

impl Search<'_> {
    /// The best segment of up to `len` bytes in `region`, and its worth. Its strings are worth nothing from now on.
    fn take_best(&mut self, region: Range<usize>, len: usize) -> (u64, Range<usize>) {
        let strings = len - STRING_LEN + 1;
        let bytes = self.bytes;
        let slot_at = |position: usize| slot(&bytes[position..]);
        let mut worth = 0;
        let mut best = (0, region.start);
        for position in region.clone() {
            let entering = slot_at(position);
            worth += u64::from(self.worths[entering]) * u64::from(self.in_segment[entering] == 0);
            self.in_segment[entering] += 1;
            if position - region.start >= strings {
                let leaving = slot_at(position - strings);
                self.in_segment[leaving] -= 1;
                worth -= u64::from(self.worths[leaving]) * u64::from(self.in_segment[leaving] == 0);
            }
            if worth > best.0 {
                best = (worth, position + 1);
            }
        }
        for position in region.end.saturating_sub(strings).max(region.start)..region.end {
            self.in_segment[slot_at(position)] = 0;
        }

        let (worth, end) = best;
        let mut starts = end.saturating_sub(strings).max(region.start)..end;
        let Some(first) = starts.find(|&position| self.worths[slot_at(position)] > 0) else {
            return (0, 0..0);
        };
        (first..end).for_each(|position| self.worths[slot_at(position)] = 0);
        (worth, first..bytes.len().min(end + STRING_LEN - 1))
    }
}
