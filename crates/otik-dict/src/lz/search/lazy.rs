//! Lazy matching: a match is taken only if neither of the next two positions has a better one.
//!
//! Short matches pay only if they are near, so a small table with a short key serves for those. A
//! large one with a longer key finds the rest. Each position weighs a fixed number of candidates,
//! without branches: that is more comparisons than a search that stops early, and takes less time.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use otik_core::cpu::prefetch;

use super::rows::{AHEAD, FAR_KEY, Row, Rows};
use super::wide::Wide;
use crate::lz::layout::MIN_GREEDY_MATCH as SHORTEST;
use crate::lz::pack::Packer;
use crate::scan::{SPAN, before_pair, common_len};

/// The key length of the table for near matches.
const NEAR_KEY: usize = 5;

/// How many positions after a match's start may beat it.
const LAZINESS: usize = 2;

/// The bytes that a search needs from its position on. Those at the very end stay literals.
const MARGIN: usize = SPAN + LAZINESS;

/// Only the first `HEAD` and the last `TAIL` positions of a long match are entered in the tables.
const HEAD: usize = 96;
const TAIL: usize = 16;

/// For every this many literals in a row, each step skips one more byte.
const SKIP_PERIOD: usize = 128;

/// After this many literals in a row, each step goes to the next pair of equal bytes, but no further than
/// [`MAX_SKIP`]. Those pairs are the same in every copy of the data, so a second copy is still found.
const NOISE_LEN: usize = 1024;
const MAX_SKIP: usize = 256;

/// The worth of each byte of a match. One unit of worth is one bit of a distance.
const BYTE_WORTH: u32 = 4;

/// The worth that a match gains by using the last distance, or the one before that.
const RECENT_WORTH: [u32; 2] = [36, 32];

/// Any other distance adds this worth, less its logarithm.
const DISTANCE_WORTH: u32 = 32;

/// A match packed in one word, so that the greatest has the most worth and is the nearest of those.
/// The value 0 stands for no match.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Choice(u64);

impl Choice {
    #[inline(always)]
    fn new(length: u32, distance_worth: u32, source: usize) -> Self {
        Self(u64::from(BYTE_WORTH * length + distance_worth) << 32 | source as u64)
    }

    fn worth(self) -> u64 {
        self.0 >> 32
    }

    fn source(self) -> usize {
        self.0 as u32 as usize
    }
}

struct Parser<'a, W, const NEAR: usize, const FAR: usize> {
    wide: W,
    window: &'a [u8],
    near: Rows<'a, W>,
    far: Rows<'a, W>,
    /// The next position to enter, and the candidates of those just before it.
    entered: usize,
    ring: [([u32; NEAR], [u32; FAR]); 4],
    /// The last two distances.
    recent: [usize; 2],
}

/// Parses all of `window` into `packer`. At each position it tries `NEAR` candidates from the small
/// table and `FAR` from the large one. `bits` limits the logarithm of each table's number of rows.
#[inline(always)]
pub(in crate::lz) fn parse<W: Wide, const NEAR: usize, const FAR: usize>(
    wide: W,
    window: &[u8],
    bits: [u32; 2],
    [near, far]: &mut [Vec<Row>; 2],
    packer: &mut Packer,
) {
    let near = Rows::new(wide, window, bits[0], near);
    let far = Rows::new(wide, window, bits[1], far);
    let ring = [([0; NEAR], [0; FAR]); _];
    let mut parser = Parser { wide, window, near, far, entered: 1, ring, recent: [1; 2] };
    let mut anchor = 0;
    let mut position = 1;
    while position + MARGIN <= window.len() {
        let (mut best, mut length) = parser.best_at(position);
        if length < SHORTEST as usize {
            position += match position - anchor {
                run @ ..NOISE_LEN => 1 + run / SKIP_PERIOD,
                run => 1 + before_pair(&window[position + 1..], (run / 16).min(MAX_SKIP)),
            };
            continue;
        }
        (0..5).for_each(|ahead| parser.far.prefetch_row(position + length + ahead, FAR_KEY));
        let mut start = position;
        let mut next = position + 1;
        while next <= start + LAZINESS && next + MARGIN <= window.len() {
            let rival = parser.best_at(next);
            let wins = rival.0.worth() > best.worth() + 3 * (next - start) as u64 + 1;
            (start, best, length) =
                select_unpredictable(wins, (next, rival.0, rival.1), (start, best, length));
            next += 1;
        }
        let distance = start - best.source();
        position = start + length;
        parser.skip_to(position);
        while start > anchor.max(distance) && window[start - 1] == window[start - 1 - distance] {
            start -= 1;
        }
        packer.add(&window[anchor..start], position - start, distance);
        let [last, before] = parser.recent;
        parser.recent = [distance, select_unpredictable(distance == last, before, last)];
        anchor = position;
    }
    packer.end_window(&window[anchor..]);
}

impl<W: Wide, const NEAR: usize, const FAR: usize> Parser<'_, W, NEAR, FAR> {
    /// Moves past a match that ends at `end`. The positions after it are looked up first, so that
    /// their candidates load while the positions within it are entered.
    #[inline(always)]
    fn skip_to(&mut self, end: usize) {
        let mut position = self.entered | 1;
        (3..6).for_each(|ahead| self.far.prefetch_row(end + ahead, FAR_KEY));
        self.look_up_from(end);
        let head_end = position + HEAD;
        while position < end {
            if position == head_end {
                position = position.max((end - TAIL) | 1);
            }
            // Every second position is enough: a search tries its neighbours too, and extends a
            // match backwards.
            self.near.enter(position, NEAR_KEY);
            self.far.prefetch_row(position + AHEAD, FAR_KEY);
            self.far.enter(position, FAR_KEY);
            position += 2;
        }
    }

    /// Looks up `start` and the next positions, so that all their cache misses overlap.
    #[inline(always)]
    fn look_up_from(&mut self, start: usize) {
        for position in self.entered.max(start)..=start + LAZINESS {
            self.far.prefetch_row(position + 5, FAR_KEY);
            self.far.prefetch_row((position + AHEAD) | 1, FAR_KEY);
            let far: [u32; FAR] = self.far.enter(position, FAR_KEY).nearest(position - 1);
            far.iter().for_each(|&source| prefetch(self.window, source as usize));
            let near: [u32; NEAR] = self.near.enter(position, NEAR_KEY).nearest(position - 1);
            near.iter().for_each(|&source| prefetch(self.window, source as usize));
            self.ring[position % 4] = (near, far);
        }
        self.entered = self.entered.max(start + LAZINESS + 1);
    }

    /// The best match at `position`, and its length.
    #[inline(always)]
    fn best_at(&mut self, position: usize) -> (Choice, usize) {
        self.look_up_from(position);
        let window = self.window;
        let wide = self.wide;
        let last = window.len() - SPAN;
        let span =
            |at: usize| window[at.min(last)..].first_chunk().expect("it starts early enough");
        let here = span(position);
        let short = self.weigh(
            position,
            #[inline(always)]
            |source| wide.common(span(source), here),
        );
        let length = wide.common(span(short.source()), here) as usize;
        if length < SPAN {
            return (short, if short.0 == 0 { 0 } else { length });
        }
        let full = |source| common_len(window, source, position, window.len() - position);
        let long = self.weigh(
            position,
            #[inline(always)]
            |source| match wide.common(span(source), here) {
                common if (common as usize) < SPAN => common,
                _ => full(source) as u32,
            },
        );
        (long, full(long.source()))
    }

    #[inline(always)]
    fn weigh(&self, position: usize, common: impl Fn(usize) -> u32) -> Choice {
        let mut best = Choice(0);
        let consider = inlined(
            #[inline(always)]
            |source: usize, distance_worth: u32| {
                let length = common(source);
                let choice = Choice::new(length, distance_worth, source);
                select_unpredictable(length >= SHORTEST, choice, Choice(0))
            },
        );
        for (distance, worth) in self.recent.into_iter().zip(RECENT_WORTH) {
            best = best.max(consider(position - distance, worth));
        }
        let (near, far) = self.ring[position % 4];
        let worth = |source: u32| DISTANCE_WORTH - ((position as u32 - source) | 8).ilog2();
        for source in near {
            best = best.max(consider(source as usize, worth(source)));
        }
        for source in far {
            best = best.max(consider(source as usize, worth(source)));
        }
        best
    }
}

/// Returns `closure`. Stable Rust allows `#[inline(always)]` on a closure only where it is an
/// argument.
fn inlined<F>(closure: F) -> F {
    closure
}
