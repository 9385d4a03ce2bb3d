//! Matches from two hash tables: one with a short key for the near ones, one with a longer key for
//! the long ones.

use alloc::vec::Vec;

use otik_core::cpu::prefetch_far;

use super::optimal::Finder;
use super::rows::{AHEAD, Candidates, FAR_KEY, Row, Rows};
use crate::scan::common_len;
use crate::wide::Wide;

/// The key length of the table for near matches.
const NEAR_KEY: usize = 4;

/// The search stops at a match of this length.
pub(in crate::lz) const ENOUGH: usize = 48;

/// Only this many positions at the end of a long match are entered. The strings before them are in
/// the tables already, from their earlier copy.
const TAIL: usize = 1024;

/// Candidates are looked up and prefetched this many positions before they are compared.
const LEAD: usize = 8;

pub(in crate::lz) struct Hashed<'a, W> {
    window: &'a [u8],
    near: Rows<'a, W>,
    far: Rows<'a, W>,
    entered: usize,
    ring: [[Candidates; 2]; 2 * LEAD],
}

impl<'a, W: Wide> Hashed<'a, W> {
    pub(in crate::lz) fn new(
        wide: W,
        window: &'a [u8],
        [near, far]: &'a mut [Vec<Row>; 2],
    ) -> Self {
        let near = Rows::new(wide, window, 15, near);
        let far = Rows::new(wide, window, 18, far);
        Self { window, near, far, entered: 1, ring: [[Candidates::default(); 2]; _] }
    }

    #[inline(always)]
    fn enter(&mut self, position: usize) -> [Candidates; 2] {
        self.near.prefetch_row(position + AHEAD, NEAR_KEY);
        self.far.prefetch_row(position + AHEAD, FAR_KEY);
        [self.near.enter(position, NEAR_KEY), self.far.enter(position, FAR_KEY)]
    }
}

impl<W: Wide> Finder for Hashed<'_, W> {
    #[inline(always)]
    fn find(&mut self, position: usize, known: usize, mut offer: impl FnMut(usize, usize)) {
        for skipped in self.entered.max(position.saturating_sub(TAIL))..position {
            self.enter(skipped);
        }
        for ahead in self.entered.max(position)..=position + LEAD {
            let [near, far] = self.enter(ahead);
            // A candidate is of no use if one with the longer key is nearer.
            let floor = { far }.next().unwrap_or(0);
            for source in far.chain(near.take_while(|&source| source >= floor)) {
                prefetch_far(self.window, source);
            }
            self.ring[ahead % (2 * LEAD)] = [near, far];
        }
        self.entered = position + LEAD + 1;

        let window = self.window;
        let most = self.window.len() - position;
        let mut length = known;
        let mut nearest = position;
        for (candidates, goal) in
            self.ring[position % (2 * LEAD)].into_iter().zip([FAR_KEY, ENOUGH])
        {
            for source in candidates {
                if length >= goal.min(most) {
                    break;
                } else if source < nearest && window[source + length] == window[position + length] {
                    let common = common_len(window, source, position, most);
                    if common > length {
                        length = common;
                        nearest = source;
                        offer(position - source, common);
                    }
                }
            }
        }
    }
}
