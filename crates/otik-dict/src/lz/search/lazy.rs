//! Lazy matching: a match is taken only if none that starts a little later is better.
//!
//! Each step takes 16 distances: the last two, and those that the [`Ladder`] has for the next few positions. One wide
//! comparison for each shows what it matches at all of those positions, and the matches are weighed together, without
//! branches.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::ladder::{GROUP, Ladder, REACH, STRETCH};
use crate::lz::pack::Packer;
use crate::scan::{Landmarks, SPAN, before_landmark};
use crate::wide::{Wide, extension};

const CANDIDATES: usize = 4 * GROUP;

/// A match may start at so many positions of a step.
const STARTS: usize = 4;

/// If the best match starts this far into a step or later, a new step starts there to look for a better one.
const LATE: usize = 2;

/// The ladder is kept at least this far ahead of the parser, so that the candidates have time to load.
const LEAD: usize = STRETCH;

/// The positions that are entered at a time in noise, and near the end.
const GLANCE: usize = 8;

/// Candidates are compared up to this length. Only the winner is followed further.
const ENOUGH: usize = 8 * SPAN;

/// For every this many literals in a row, each step skips one more byte.
const SKIP_PERIOD: usize = 128;

/// After this many literals in a row, each step goes to the next of the [`Landmarks`], but no further than
/// [`MAX_SKIP`].
const NOISE_LEN: usize = 1024;
const MAX_SKIP: usize = 2048;

/// The worth of each byte of a match, and the cost of each literal before it. One unit is one bit of a distance.
const BYTE_WORTH: u32 = 3;
const DELAY_COST: u32 = 2;

/// The worth that a match gains by using the last distance, or the one before that.
const RECENT_WORTH: [u32; 2] = [34, 31];

/// Any other distance adds this worth, less its logarithm.
const DISTANCE_WORTH: u32 = 36;

/// A worth has so many bits after the point, so that the nearer of two equal matches wins.
const FRACTION_BITS: u32 = 20;

/// The lanes of the last two distances.
const RECENT_LANES: [usize; 2] = [CANDIDATES - GROUP - 1, CANDIDATES - 1];

struct Match {
    start: usize,
    end: usize,
    distance: usize,
}

/// The logarithm of `value`, rounded down, for a power of two or a number below 2^24. The exponent of a float is
/// that, and unlike `ilog2` it vectorises.
#[inline(always)]
fn log2(value: u32) -> u32 {
    ((value as i32 as f32).to_bits() >> 23 & 0xff).wrapping_sub(127)
}

/// Nearly the logarithm of `value`, with [`FRACTION_BITS`]. The bits of a float rise evenly between powers of two.
#[inline(always)]
fn fine_log2(value: u32) -> u32 {
    ((value as i32 as f32).to_bits() - 1_f32.to_bits()) >> (23 - FRACTION_BITS)
}

/// Parses all of `window` into `packer`. `memory` is for the tables.
#[inline(always)]
pub(in crate::lz) fn parse<W: Wide, const IS_THOROUGH: bool>(
    wide: W,
    window: &[u8],
    memory: &mut Vec<u32>,
    packer: &mut Packer,
) {
    let mut ladder = Ladder::<IS_THOROUGH>::new(window, memory);
    let mut entered = 0;
    let mut recent = [1; 2];
    let mut anchor = 0;
    let mut position = 1;
    while position + SPAN <= window.len() {
        let is_noise = position - anchor >= NOISE_LEN;
        // The inside of a long match is left out, because its strings are in the tables already.
        entered = entered.max(position / GLANCE * GLANCE);
        let goal = position + if is_noise { GROUP } else { LEAD };
        while entered < goal && entered + GLANCE + REACH <= window.len() {
            if !is_noise && entered % STRETCH == 0 && entered + STRETCH + REACH <= window.len() {
                ladder.enter::<STRETCH>(entered);
                entered += STRETCH;
            } else {
                ladder.enter::<GLANCE>(entered);
                entered += GLANCE;
            }
        }

        let Some(found) = best_match(wide, window, position, ladder.distances(position), recent)
        else {
            position += STARTS;
            position += match position - anchor {
                run @ ..NOISE_LEN => run / SKIP_PERIOD,
                run => {
                    let most = (run / 16).min(MAX_SKIP);
                    before_landmark(&window[position..], most, Landmarks::after(run))
                }
            };
            continue;
        };
        let Match { mut start, end, distance } = found;
        if start - position >= LATE && start + SPAN <= window.len() {
            position = start;
            continue;
        }
        while start > anchor.max(distance) && window[start - 1] == window[start - 1 - distance] {
            start -= 1;
        }
        packer.add(&window[anchor..start], end - start, distance);
        let distance = distance as u32;
        recent = [distance, select_unpredictable(distance == recent[0], recent[1], recent[0])];
        position = end;
        anchor = end;
    }
    packer.end_window(&window[anchor..]);
}

/// The best match that starts at one of the [`STARTS`] from `position` on, at one of the `hints` or `recent` distances.
#[inline(always)]
fn best_match(
    wide: impl Wide,
    window: &[u8],
    position: usize,
    hints: [[u32; GROUP]; 4],
    recent: [u32; 2],
) -> Option<Match> {
    let seen = &window[..position + SPAN];
    let span = |at: usize| seen[at.min(position)..].first_chunk().expect("it starts early enough");
    let here = span(position);
    let mut distances = [0; CANDIDATES];
    distances.copy_from_slice(hints.as_flattened());
    let mut bonuses = [0; CANDIDATES];
    for (index, lane) in RECENT_LANES.into_iter().enumerate() {
        distances[lane] = recent[index];
        bonuses[lane] = RECENT_WORTH[index] << FRACTION_BITS;
    }
    let mut equal = [0; CANDIDATES];
    for distance in &mut distances {
        *distance = distance.wrapping_sub(1).min(position as u32 - 1) + 1;
    }
    for (equal, &distance) in equal.iter_mut().zip(&distances) {
        *equal = wide.equal(span(position - distance as usize), here);
    }

    // A score is the worth of a match, and in its low bits the lane. It is 0 for no match.
    let mut starts = [0; CANDIDATES];
    let mut ends = [0; CANDIDATES];
    let mut scores = [0; CANDIDATES];
    for lane in 0..CANDIDATES {
        const { assert!(crate::lz::layout::MIN_GREEDY_MATCH == 4) };
        let equal = equal[lane];
        let pairs = equal & equal >> 1;
        let runs = (pairs & pairs >> 2) % (1 << STARTS);
        let first = runs & runs.wrapping_neg();
        // Adding the first bit of a run carries to the bit after it, or out of the word.
        starts[lane] = log2(first);
        ends[lane] = log2(equal.wrapping_add(first) & !equal).min(SPAN as u32);
        let lost = (BYTE_WORTH + DELAY_COST).wrapping_mul(starts[lane]);
        let of_length = (BYTE_WORTH * ends[lane]).wrapping_sub(lost) << FRACTION_BITS;
        let of_distance = (DISTANCE_WORTH << FRACTION_BITS) - fine_log2(distances[lane].max(8));
        let worth = of_length.wrapping_add(of_distance.max(bonuses[lane]));
        let score = worth | (CANDIDATES - 1) as u32;
        scores[lane] = if runs == 0 { 0 } else { score - lane as u32 };
    }
    let mut best = 0;
    for score in scores {
        best = best.max(score);
    }
    if best == 0 {
        return None;
    }
    let lane_of = |score: u32| !score as usize % CANDIDATES;
    let mut end = position + ends[lane_of(best)] as usize;

    // Those that fill the span may go on. Neighbouring positions often give the same distance, which is followed once.
    let mut open = wide.lanes_equal(&ends, SPAN as u32) & !wide.lanes_equal(&scores, 0);
    while open != 0 {
        let lane = open.trailing_zeros() as usize % CANDIDATES;
        let distance = distances[lane];
        let alike = wide.lanes_equal(&distances, distance);
        open &= !alike;
        let lane = RECENT_LANES.into_iter().find(|it| alike >> it & 1 == 1).unwrap_or(lane);
        let more = extension(wide, window, position + SPAN, distance as usize, ENOUGH);
        let score = scores[lane] + ((more as u32 * BYTE_WORTH) << FRACTION_BITS);
        end = select_unpredictable(score > best, position + SPAN + more, end);
        best = best.max(score);
    }
    let distance = distances[lane_of(best)] as usize;
    if end >= position + SPAN + ENOUGH {
        end += extension(wide, window, end, distance, usize::MAX);
    }
    Some(Match { start: position + starts[lane_of(best)] as usize, end, distance })
}
