//! Finds, for each length, the nearest match, from the suffix array.
//!
//! The suffixes that start with one string form an interval of the array, and the intervals nest as
//! a tree. Each interval stores the latest position whose suffix lies in it. So the path from a
//! position's deepest interval to the root meets ever shorter and ever nearer matches, and compares
//! no bytes. The path does not depend on the parse, so it can be prefetched.

use alloc::vec::Vec;

use otik_core::cpu::{prefetch, prefetch_far};

use super::optimal::Finder;
use crate::lz::layout::MIN_MATCH;
use crate::scan::common_len;
use crate::suffix;

const ROOT: usize = 0;

/// The first `STAGES` intervals on a position's path are prefetched, one every `STAGE_GAP`
/// positions.
const STAGES: usize = 5;
const STAGE_GAP: usize = 3;
const RING_LEN: usize = 32;

/// How many entries ahead memory is prefetched while the tree is built.
const AHEAD: usize = 32;

#[derive(Clone, Copy, Debug, Default)]
struct Interval {
    /// The index of the enclosing interval, above a low byte with the length of this interval's
    /// string.
    link: u32,
    /// The latest position entered in this interval, or 0 if there is none yet.
    latest: u32,
}

impl Interval {
    fn parent(self) -> usize {
        (self.link >> 8) as usize
    }

    fn len(self) -> usize {
        (self.link % 256) as usize
    }
}

/// The tree's memory: up to 16 bytes for each byte of a window, and about 12 for text.
#[derive(Clone, Debug, Default)]
pub(in crate::lz) struct Tree {
    order: Vec<i32>,
    intervals: Vec<Interval>,
    /// For each position, its deepest interval.
    deepest: Vec<u32>,
}

pub(in crate::lz) struct Intervals<'a> {
    window: &'a [u8],
    intervals: &'a mut [Interval],
    deepest: &'a [u32],
    /// Strings longer than this are not told apart.
    depth: usize,
    entered: usize,
    /// For each of the next positions, the interval on its path that was prefetched last.
    ring: [u32; RING_LEN],
    /// The length and source of the last position's matches, the longest first.
    matches: [(u32, u32); 256],
}

impl Tree {
    /// Builds the tree of `window`, down to strings of `depth` bytes.
    #[inline(always)]
    pub(in crate::lz) fn build<'a>(&'a mut self, window: &'a [u8], depth: u8) -> Intervals<'a> {
        let Self { order, intervals, deepest } = self;
        let depth = usize::from(depth);
        order.resize(window.len(), 0);
        suffix::sort(window, 256, order);
        deepest.resize(window.len(), 0);
        intervals.clear();
        intervals.reserve(window.len());
        intervals.push(Interval::default());

        // The innermost open interval. Its link leads on to the others that are open.
        let mut open = ROOT;
        for (rank, &position) in order.iter().enumerate() {
            if let Some(&soon) = order.get(rank + AHEAD) {
                prefetch_far(window, soon as usize);
                prefetch_far(window, soon as usize + 31);
                prefetch_far(deepest, soon as usize);
            }
            let shared = order.get(rank + 1).map_or(0, |&next| {
                let earlier = position.min(next) as usize;
                let later = position.max(next) as usize;
                common_len(window, earlier, later, depth.min(window.len() - later))
            });
            let shared = if shared < MIN_MATCH as usize { 0 } else { shared };
            let innermost = open;
            let mut closed = None;
            while shared < intervals[open].len() {
                closed = Some(open);
                open = intervals[open].parent();
            }
            if shared > intervals[open].len() {
                intervals.push(Interval { link: (open << 8 | shared) as u32, latest: 0 });
                open = intervals.len() - 1;
                if let Some(closed) = closed {
                    intervals[closed].link = (open << 8 | intervals[closed].len()) as u32;
                }
            }
            deepest[position as usize] = if closed.is_some() { innermost } else { open } as u32;
        }
        Intervals {
            window,
            intervals,
            deepest,
            depth,
            entered: 1,
            ring: [0; _],
            matches: [(0, 0); _],
        }
    }
}

impl Intervals<'_> {
    /// Enters `position` in all its intervals, fills `matches`, and returns how many there are.
    #[inline(always)]
    fn enter(&mut self, position: usize) -> usize {
        let farthest = position + STAGES * STAGE_GAP;
        let leaf = self.deepest.get(farthest).copied().unwrap_or(0);
        self.ring[farthest % RING_LEN] = leaf;
        prefetch(self.intervals, leaf as usize);
        for stage in 1..STAGES {
            let asked = &mut self.ring[(position + stage * STAGE_GAP) % RING_LEN];
            *asked = self.intervals[*asked as usize].parent() as u32;
            prefetch(self.intervals, *asked as usize);
        }

        let mut at = self.deepest[position] as usize;
        let mut count = 0;
        let mut nearest = 0;
        while at != ROOT {
            let interval = &mut self.intervals[at];
            let source = core::mem::replace(&mut interval.latest, position as u32);
            self.matches[count % 256] = (interval.len() as u32, source);
            count += usize::from(source > nearest);
            nearest = source;
            at = interval.parent();
        }
        count
    }
}

impl Finder for Intervals<'_> {
    #[inline(always)]
    fn find(&mut self, position: usize, known: usize, mut offer: impl FnMut(usize, usize)) {
        // Skip the middle of a very long match, whose strings were entered at their earlier copy.
        for skipped in self.entered.max(position.saturating_sub(self.depth))..position {
            self.enter(skipped);
        }
        self.entered = position + 1;
        let count = self.enter(position);
        for &(length, source) in self.matches[..count].iter().rev() {
            let mut length = length as usize;
            let source = source as usize;
            if length == self.depth {
                length = common_len(self.window, source, position, self.window.len() - position);
            }
            if length > known {
                offer(position - source, length);
            }
        }
    }
}
