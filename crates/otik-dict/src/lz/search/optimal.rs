//! Parsing by price: the cheapest path through all the matches of a stretch.
//!
//! Each position is a node that knows the cheapest way to reach it so far, and offers a literal and
//! each of its matches to the nodes ahead.

use alloc::vec;
use alloc::vec::Vec;

use super::prices::{DistanceCode, MAX_PRICED, Prices};
use crate::lz::layout::MIN_MATCH;
use crate::lz::pack::{Packer, RECENT};
use crate::scan::{common_len, word_at};

const SHORTEST: usize = MIN_MATCH as usize;

/// The window is parsed in stretches. Once a stretch has this length, it ends at the first position
/// that no match crosses, and at `MAX_STRETCH` at the latest.
const LEAST_STRETCH: usize = 512;
const MAX_STRETCH: usize = 8192;

/// A source of matches.
pub(in crate::lz) trait Finder {
    /// Calls `offer(distance, length)` for matches at `position`, each longer than the last and than
    /// `known`. Positions come in order.
    fn find(&mut self, position: usize, known: usize, offer: impl FnMut(usize, usize));
}

/// The last step of a path to a node, packed in one word so that the least is the cheapest. A
/// literal has length 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Step(u64);

impl Step {
    const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    fn new(price: u32, length: usize, distance: u32) -> Self {
        Self(u64::from(price) << 36 | (length as u64) << 24 | u64::from(distance))
    }

    fn price(self) -> u32 {
        (self.0 >> 36) as u32
    }

    fn length(self) -> usize {
        (self.0 >> 24) as usize % (1 << 12)
    }

    fn distance(self) -> u32 {
        self.0 as u32 % (1 << 24)
    }
}

/// The state at the end of a path, on which the price of the next step depends.
#[derive(Clone, Copy)]
struct State {
    /// The number of literals since the last match.
    literals: u32,
    /// The last distances that had a bucket, the latest first.
    recent: [u32; RECENT],
}

impl State {
    #[inline(always)]
    fn after(mut self, length: usize, distance: u32) -> Self {
        if length < SHORTEST {
            return Self { literals: self.literals + 1, ..self };
        } else if distance != self.recent[0] {
            self.recent =
                core::array::from_fn(|ago| if ago == 0 { distance } else { self.recent[ago - 1] });
        }
        Self { literals: 0, ..self }
    }
}

/// Parses all of `window` into `packer`. A match longer than `enough` is taken at once, without
/// pricing the other paths.
#[inline(always)]
pub(in crate::lz) fn parse(
    window: &[u8],
    mut finder: impl Finder,
    enough: usize,
    packer: &mut Packer,
) {
    let mut prices = Prices::new(&window[..window.len().min(64 << 10)]);
    let mut steps = vec![Step::NONE; MAX_STRETCH + MAX_PRICED + 1];
    let mut state = State { literals: 1, recent: [1; RECENT] };
    let mut states = vec![state; MAX_STRETCH + 1];
    let mut path = Vec::new();
    let mut start = 1;
    let mut anchor = 0;
    let mut priced_at = 0;

    while start < window.len() {
        steps[0] = Step::new(prices.literal_count(state.literals as usize), 0, 0);
        states[0] = state;
        let mut at = 0;
        let mut reach = 0;
        let mut long_match = None;
        loop {
            let position = start + at;
            let here = steps[at].price();
            let state = states[at];
            let literals = state.literals as usize;
            let literal = here
                + prices.literals[usize::from(window[position])]
                + prices.literal_count(literals + 1)
                - prices.literal_count(literals);
            steps[at + 1] = steps[at + 1].min(Step::new(literal, 1, 0));
            reach = reach.max(at + 1);

            let mut longest = (0, SHORTEST - 1);
            let mut offer = |distance: usize, from: usize, length: usize| {
                let distance_code = DistanceCode::of(distance as u32, &state.recent);
                let price = here + prices.distance(distance_code) + prices.literal_count(0);
                for (length, step) in (from..).zip(&mut steps[at + from..=at + length.min(enough)])
                {
                    *step = (*step).min(Step::new(
                        price + prices.length(literals, length, distance_code),
                        length,
                        distance as u32,
                    ));
                }
            };
            let most = window.len() - position;
            for distance in state.recent.map(|it| it as usize) {
                let difference = word_at(window, position) ^ word_at(window, position - distance);
                if difference.trailing_zeros() >= 8 * MIN_MATCH && most >= SHORTEST {
                    let length = common_len(window, position - distance, position, most);
                    offer(distance, SHORTEST, length);
                    longest = if length > longest.1 { (distance, length) } else { longest };
                }
            }
            finder.find(position, longest.1, |distance, length| {
                offer(distance, longest.1.min(enough) + 1, length);
                longest = (distance, length);
            });
            reach = reach.max(at + longest.1.min(enough));
            if longest.1 > enough {
                long_match = Some((at, longest.1, longest.0 as u32));
                break;
            }

            at += 1;
            let step = steps[at];
            states[at] = states[at - step.length()].after(step.length(), step.distance());
            let is_settled = at >= LEAST_STRETCH
                && steps[at + 1..=reach.max(at)].iter().all(|&it| it == Step::NONE);
            if is_settled || at == MAX_STRETCH || start + at == window.len() {
                break;
            }
        }

        path.extend(long_match);
        let end = start + at + long_match.map_or(0, |(_, length, _)| length);
        while at > 0 {
            let step = steps[at];
            at -= step.length();
            path.extend((step.length() >= SHORTEST).then_some((
                at,
                step.length(),
                step.distance(),
            )));
        }
        for (at, length, distance) in path.drain(..).rev() {
            let literals = &window[anchor..start + at];
            prices.record(literals, length, DistanceCode::of(distance, &state.recent));
            packer.add(literals, length, distance as usize);
            state = state.after(length, distance);
            anchor = start + at + length;
        }
        steps[..=reach].fill(Step::NONE);
        start = end;
        state.literals = (end - anchor) as u32;
        // Refresh the prices more often near the start, where the counts change most.
        if start - priced_at >= (start / 8).min(4 << 10) {
            prices.refresh();
            priced_at = start;
        }
    }
    packer.end_window(&window[anchor..]);
}
