//! Parsing by price: the cheapest path through all the matches of a stretch.
//!
//! Each position is a node that knows the cheapest way to reach it so far, and offers a literal and
//! each of its matches to the nodes ahead. Matches come from tables with keys of several lengths, so
//! that both the near and the long ones are found.

use alloc::vec;
use alloc::vec::Vec;

use otik_core::cpu::prefetch_far;

use super::prices::{MAX_PRICED, Naming, Prices};
use super::rows::{AHEAD, Candidates, Row, Rows};
use crate::lz::layout::MIN_MATCH;
use crate::lz::pack::{Packer, RECENT};
use crate::scan::{common_len, word_at};

const SHORTEST: usize = MIN_MATCH as usize;

/// A stretch ends where no match crosses, once it is this long; or else at its limit.
const LEAST_STRETCH: usize = 512;
const MAX_STRETCH: usize = 8192;

/// Candidates are looked up so many positions before they are compared.
const LEAD: usize = 8;

/// The table of the latest position for each three bytes.
const TRIPLE_BITS: u32 = 16;

/// How hard to search: the key length and the greatest size in bits of each table, rising, and the
/// length from which a match is taken without more thought.
#[derive(Clone, Copy)]
pub(in crate::lz) struct Plan<const N: usize> {
    pub(in crate::lz) tables: [(usize, u32); N],
    pub(in crate::lz) enough: usize,
}

/// The last step to a node, in one word whose order is that of its price. A literal has length 1.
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

/// What the path to a node leaves behind.
#[derive(Clone, Copy)]
struct State {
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

struct Finder<'a, const N: usize> {
    window: &'a [u8],
    tables: [Rows<'a>; N],
    key_lens: [usize; N],
    triples: Vec<u32>,
    entered: usize,
    ring: [(usize, [Candidates; N]); 2 * LEAD],
}

impl<const N: usize> Finder<'_, N> {
    #[inline(always)]
    fn enter(&mut self, position: usize) -> (usize, [Candidates; N]) {
        let hash = (word_at(self.window, position) as u32).wrapping_mul(0x9e37_79b1 << 8);
        let triple = core::mem::replace(
            &mut self.triples[(hash >> (32 - TRIPLE_BITS)) as usize],
            position as u32,
        );
        let mut found = [Candidates::default(); N];
        for (found, table) in found.iter_mut().zip(&mut self.tables) {
            table.expect(position + AHEAD);
            *found = table.enter(position);
        }
        (triple as usize, found)
    }

    /// Calls `offer(distance, length)` for matches at `position`, each longer than the last and than
    /// `length`. Positions come in order.
    #[inline(always)]
    fn find(
        &mut self,
        position: usize,
        mut length: usize,
        enough: usize,
        mut offer: impl FnMut(usize, usize),
    ) {
        // The middle of a very long match is known already.
        for skipped in self.entered.max(position.saturating_sub(4 * MAX_PRICED))..position {
            self.enter(skipped);
        }
        for ahead in self.entered.max(position)..=position + LEAD {
            let found = self.enter(ahead);
            // A candidate is of no use if one with a longer key is nearer.
            let mut floor = 0;
            for candidates in found.1.into_iter().rev() {
                for source in candidates.take_while(|&source| source >= floor) {
                    prefetch_far(self.window, source);
                }
                floor = floor.max({ candidates }.next().unwrap_or(0));
            }
            self.ring[ahead % (2 * LEAD)] = found;
        }
        self.entered = position + LEAD + 1;

        let (window, (triple, found)) = (self.window, &self.ring[position % (2 * LEAD)]);
        let (most, mut nearest) = (window.len() - position, position);
        let mut try_source = |source: usize, length: &mut usize| {
            if *length < most && window[source + *length] == window[position + *length] {
                let common = common_len(window, source, position, most);
                if common > *length {
                    *length = common;
                    offer(position - source, common);
                }
            }
        };
        if position - triple < 1 << 17 {
            try_source(*triple, &mut length);
        }
        for (table, candidates) in found.iter().enumerate() {
            let goal = self.key_lens.get(table + 1).copied().unwrap_or(enough);
            for source in *candidates {
                if length >= goal {
                    break;
                } else if source < nearest {
                    let before = length;
                    try_source(source, &mut length);
                    nearest = if length > before { source } else { nearest };
                }
            }
        }
    }
}

/// Hands all of `window` to `packer`.
#[inline(always)]
pub(in crate::lz) fn parse<const N: usize>(
    window: &[u8],
    plan: Plan<N>,
    memory: &mut [Vec<Row>],
    packer: &mut Packer,
) {
    let mut memory = memory.iter_mut();
    let tables = plan.tables.map(|(key_len, bits)| {
        Rows::new(window, key_len, bits, memory.next().expect("there is memory for each table"))
    });
    let (triples, ring) = (vec![0; 1 << TRIPLE_BITS], [(0, [Candidates::default(); N]); _]);
    let mut finder =
        Finder { window, tables, key_lens: plan.tables.map(|it| it.0), triples, entered: 1, ring };
    let mut prices = Prices::new(&window[..window.len().min(64 << 10)]);
    let mut steps = vec![Step::NONE; MAX_STRETCH + MAX_PRICED + 1];
    let mut state = State { literals: 1, recent: [1; RECENT] };
    let (mut states, mut path) = (vec![state; MAX_STRETCH + 1], Vec::new());
    let (mut start, mut anchor, mut priced_at) = (1, 0, 0);

    while start < window.len() {
        (steps[0], states[0]) =
            (Step::new(prices.literal_count(state.literals as usize), 0, 0), state);
        let (mut at, mut reach, mut long_match) = (0, 0, None);
        loop {
            let (position, here, state) = (start + at, steps[at].price(), states[at]);
            let literals = state.literals as usize;
            let literal = here
                + prices.literals[usize::from(window[position])]
                + prices.literal_count(literals + 1)
                - prices.literal_count(literals);
            steps[at + 1] = steps[at + 1].min(Step::new(literal, 1, 0));
            reach = reach.max(at + 1);

            let mut longest = (0, SHORTEST - 1);
            let mut offer = |distance: usize, from: usize, length: usize| {
                let naming = Naming::of(distance as u32, &state.recent);
                let price = here + prices.distance(naming) + prices.literal_count(0);
                for (length, step) in
                    (from..).zip(&mut steps[at + from..=at + length.min(plan.enough)])
                {
                    *step = (*step).min(Step::new(
                        price + prices.length(literals, length, naming),
                        length,
                        distance as u32,
                    ));
                }
            };
            let most = window.len() - position;
            for distance in state.recent.map(|it| it as usize) {
                if (word_at(window, position) ^ word_at(window, position - distance)) % (1 << 24)
                    == 0
                    && most >= SHORTEST
                {
                    let length = common_len(window, position - distance, position, most);
                    offer(distance, SHORTEST, length);
                    longest = if length > longest.1 { (distance, length) } else { longest };
                }
            }
            finder.find(position, longest.1, plan.enough, |distance, length| {
                offer(distance, longest.1.min(plan.enough) + 1, length);
                longest = (distance, length);
            });
            reach = reach.max(at + longest.1.min(plan.enough));
            if longest.1 > plan.enough {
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
            prices.record(literals, length, Naming::of(distance, &state.recent));
            packer.add(literals, length, distance as usize);
            (state, anchor) = (state.after(length, distance), start + at + length);
        }
        steps[..=reach].fill(Step::NONE);
        (start, state.literals) = (end, (end - anchor) as u32);
        // Often at first, while there is most to learn.
        if start - priced_at >= (start / 8).min(8 << 10) {
            prices.refresh();
            priced_at = start;
        }
    }
    packer.end_window(&window[anchor..]);
}
