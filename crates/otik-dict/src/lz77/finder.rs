//! The longest match in a sliding window, exactly.
//!
//! Positions that start with the same few bytes are chained together, in the order that ties are
//! decided in. There is a set of chains for each of several key lengths, and the longest key that
//! has a match is the only one whose chain matters. Matches of one or two bytes are so common that
//! scanning the window for them takes less time than keeping chains.

use alloc::vec;
use alloc::vec::Vec;

use otik_core::cpu::Simd;

use crate::scan::{GOLDEN, common_len, word_at};

const NONE: usize = usize::MAX;

const SHORTEST_KEY: usize = 3;

/// The positions that a scan tests at once.
const GROUP: usize = 64;

/// Which matches a code allows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rules {
    pub(super) window: usize,
    pub(super) shortest: usize,
    pub(super) longest: usize,
    /// Whether the farthest of equally long matches is taken. If not, the nearest is.
    pub(super) prefers_farthest: bool,
    pub(super) may_overlap: bool,
}

struct Chains {
    key_len: usize,
    /// For each hash, the position to try first and the position that was entered last.
    ends: Vec<[usize; 2]>,
    /// For each position in the window, the position to try after it and its own hash.
    links: Vec<[usize; 2]>,
}

impl Chains {
    #[inline(always)]
    fn hash(&self, word: u64) -> usize {
        let key = word << (64 - 8 * self.key_len);
        (((key.wrapping_mul(GOLDEN) >> 32) * self.ends.len() as u64) >> 32) as usize
    }
}

pub(super) struct Finder<'a> {
    input: &'a [u8],
    rules: Rules,
    /// One set of chains for each key length, the longest key first.
    sets: Vec<Chains>,
    entered: usize,
}

impl<'a> Finder<'a> {
    pub(super) fn new(input: &'a [u8], rules: Rules) -> Self {
        let ring_len = (rules.window.min(input.len()) + 1).next_power_of_two();
        let key_lens = [8, rules.shortest.max(SHORTEST_KEY)].into_iter();
        let sets =
            key_lens.filter(|len| (rules.shortest..=rules.longest).contains(len)).map(|key_len| {
                Chains {
                    key_len,
                    ends: vec![[NONE; 2]; ring_len.div_ceil(2)],
                    links: vec![[NONE; 2]; ring_len],
                }
            });
        Self { input, rules, sets: sets.collect(), entered: 0 }
    }

    /// Adds to the chains all positions before `end` that are not in them yet.
    #[inline(always)]
    fn enter(&mut self, end: usize) {
        let Rules { window, prefers_farthest, .. } = self.rules;
        for set in &mut self.sets {
            let mask = set.links.len() - 1;
            for position in self.entered..end {
                let hash = set.hash(word_at(self.input, position));
                let [first, latest] = &mut set.ends[hash];
                if !prefers_farthest {
                    set.links[position & mask][0] = core::mem::replace(first, position);
                    continue;
                }
                // The chain is a queue. This position joins at its back, and the position that
                // drops out of the window leaves its front.
                let before = if *first == NONE { position } else { *latest };
                *first = (*first).min(position);
                *latest = position;
                set.links[before & mask][0] = position;
                set.links[position & mask] = [NONE, hash];
                if let Some(leaving) = position.checked_sub(window) {
                    let [next, hash] = set.links[leaving & mask];
                    set.ends[hash][0] = next;
                }
            }
        }
        self.entered = end;
    }

    /// The distance and length of the best match at `position` that ends by `limit`. Positions
    /// must be asked for in order.
    #[inline(always)]
    pub(super) fn find(&mut self, position: usize, limit: usize) -> Option<(usize, usize)> {
        self.enter(position);
        let Self { input, rules, .. } = *self;
        let word = word_at(input, position);
        let mut most = rules.longest.min(limit - position);
        for set in &self.sets {
            let mut best = None;
            let mut best_len = set.key_len - 1;
            let mut source = set.ends[set.hash(word)][0];
            while best_len < most && source != NONE && position - source <= rules.window {
                let distance = position - source;
                if input[source + best_len] == input[position + best_len] {
                    let most = if rules.may_overlap { most } else { most.min(distance) };
                    if most <= best_len && rules.prefers_farthest {
                        break;
                    }
                    let len = common_len(input, source, position, most);
                    if len > best_len {
                        best = Some((distance, len));
                        best_len = len;
                    }
                }
                source = set.links[source & (set.links.len() - 1)][0];
            }
            if best.is_some() {
                return best;
            }
            most = most.min(set.key_len - 1);
        }
        let lens = (rules.shortest..=most.min(SHORTEST_KEY - 1)).rev();
        lens.into_iter().find_map(|len| {
            let source = Simd::detect().run(
                #[inline(always)]
                || self.scan(position, len),
            )?;
            Some((position - source, len))
        })
    }

    /// Scans the window for the best earlier copy of the `len` bytes at `position`. `len` is 1 or
    /// 2.
    #[inline(always)]
    fn scan(&self, position: usize, len: usize) -> Option<usize> {
        let Self { input, rules, .. } = *self;
        let start = position.saturating_sub(rules.window);
        let end = if rules.may_overlap { position } else { position.checked_sub(len - 1)? };
        let firsts = input.get(start..end)?;
        let lasts = &input[start + len - 1..end + len - 1];
        let first = input[position];
        let last = input[position + len - 1];
        let is_match = |&at: &usize| firsts[at] == first && lasts[at] == last;
        let groups = firsts.as_chunks::<GROUP>().0.iter().zip(lasts.as_chunks::<GROUP>().0);
        let has_match = |group| has_pair(group, (first, last));
        let whole = groups.len();
        let at = if rules.prefers_farthest {
            (groups.into_iter().position(has_match).unwrap_or(whole) * GROUP..firsts.len())
                .find(is_match)
        } else {
            let in_groups =
                || (0..(groups.into_iter().rposition(has_match)? + 1) * GROUP).rfind(is_match);
            (whole * GROUP..firsts.len()).rfind(is_match).or_else(in_groups)
        };
        at.map(|at| start + at)
    }
}

#[inline(always)]
fn has_pair((firsts, lasts): (&[u8; GROUP], &[u8; GROUP]), (first, last): (u8, u8)) -> bool {
    let mut any = false;
    for at in 0..GROUP {
        any |= (firsts[at] == first) & (lasts[at] == last);
    }
    any
}
