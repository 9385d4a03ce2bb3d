//! Lazy matching: a match is taken only if neither of the next two positions has a better one.
//!
//! Short matches pay only if they are near, so a small table with a short key serves for those. A
//! large one with a longer key finds the rest.

use alloc::vec::Vec;

use otik_core::cpu::prefetch_far;

use super::rows::{AHEAD, Candidates, Row, Rows};
use crate::lz::pack::Packer;
use crate::scan::{common_len, word_at};

const SHORTEST: usize = 4;

/// Of a long match, only so much at its start and at its end is entered.
const HEAD: usize = 96;
const TAIL: usize = 32;

/// After each so many literals in a row, steps pass over one more byte.
const SKIP_PERIOD: usize = 128;

/// What a byte of match is worth, and a literal costs, in the bits of a distance.
const BYTE_WORTH: i32 = 4;

#[derive(Clone, Copy, Default)]
struct Choice {
    start: usize,
    length: usize,
    distance: usize,
    worth: i32,
}

struct Parser<'a, const NEAR: u32, const FAR: u32> {
    window: &'a [u8],
    near: Rows<'a>,
    far: Rows<'a>,
    /// The next position to enter, and the candidates of those just before it.
    entered: usize,
    ring: [[Candidates; 2]; 4],
    /// The last two distances.
    recent: [usize; 2],
}

/// Hands all of `window` to `packer`, trying so many `NEAR` and `FAR` candidates at a position.
/// `tables` are the key length and the greatest size in bits of the two tables.
#[inline(always)]
pub(in crate::lz) fn parse<const NEAR: u32, const FAR: u32>(
    window: &[u8],
    tables: [(usize, u32); 2],
    [near, far, ..]: &mut [Vec<Row>; 6],
    packer: &mut Packer,
) {
    let near = Rows::new(window, tables[0].0, tables[0].1, near);
    let far = Rows::new(window, tables[1].0, tables[1].1, far);
    let mut parser = Parser::<NEAR, FAR> {
        window,
        near,
        far,
        entered: 1,
        ring: Default::default(),
        recent: [1; 2],
    };
    let (mut anchor, mut position) = (0, 1);
    while position + SHORTEST <= window.len() {
        let mut best = parser.best_at(position, 0);
        if best.length == 0 {
            position += 1 + ((position - anchor) / SKIP_PERIOD).min(31);
            continue;
        }
        let mut next = position + 1;
        while next <= best.start + 2 && next + SHORTEST <= window.len() {
            let rival = parser.best_at(next, best.worth + 3 * (next - best.start) as i32 + 1);
            best = if rival.length > 0 { rival } else { best };
            next += 1;
        }
        let Choice { mut start, length, distance, .. } = best;
        position = start + length;
        while start > anchor.max(distance) && window[start - 1] == window[start - 1 - distance] {
            start -= 1;
        }
        packer.add(&window[anchor..start], position - start, distance);
        if distance != parser.recent[0] {
            parser.recent = [distance, parser.recent[0]];
        }
        anchor = position;
        parser.enter_up_to(position);
    }
    packer.end_window(&window[anchor..]);
}

impl<const NEAR: u32, const FAR: u32> Parser<'_, NEAR, FAR> {
    #[inline(always)]
    fn enter_up_to(&mut self, end: usize) {
        for position in end..end + 4 {
            self.far.expect(position);
        }
        let mut position = self.entered;
        while position < end {
            if position == self.entered + HEAD {
                position = position.max(end - TAIL);
            }
            self.near.enter(position);
            // A search tries neighbours, and a match is extended backwards, so half will do here.
            if position % 2 == 0 {
                self.far.expect(position + AHEAD);
                self.far.enter(position);
            }
            position += 1;
        }
        self.entered = self.entered.max(end);
    }

    /// The best match at `position` that is worth more than `worth`, or one of length 0.
    #[inline(always)]
    fn best_at(&mut self, position: usize, worth: i32) -> Choice {
        // The next two positions are looked up too, so that all their cache misses overlap.
        for ahead in self.entered.max(position)..position + 3 {
            self.far.expect(ahead + if ahead % 2 == 0 { AHEAD } else { 4 });
            let far = self.far.enter(ahead).nearest(FAR);
            for source in far {
                prefetch_far(self.window, source);
            }
            self.ring[ahead % 4] = [self.near.enter(ahead).nearest(NEAR), far];
        }
        self.entered = self.entered.max(position + 3);

        let (window, most) = (self.window, self.window.len() - position);
        let mut best = Choice { start: position, worth, ..Choice::default() };
        let mut consider = |distance: usize, cost: i32| {
            // Most candidates differ within the last four bytes that they would need to win.
            let last = position
                + ((best.worth + cost) / BYTE_WORTH + 1).max(SHORTEST as i32) as usize
                - SHORTEST;
            if (word_at(window, last) ^ word_at(window, last - distance)) as u32 != 0 {
                return;
            }
            let length = common_len(window, position - distance, position, most);
            let worth = BYTE_WORTH * length as i32 - cost;
            if worth > best.worth && length >= SHORTEST {
                best = Choice { start: position, length, distance, worth };
            }
        };
        for (distance, cost) in self.recent.into_iter().zip([-8, -4]) {
            consider(distance, cost);
        }
        for candidates in self.ring[position % 4] {
            for distance in candidates.map(|source| position - source) {
                consider(distance, (distance | 8).ilog2() as i32 - 4);
            }
        }
        best
    }
}
