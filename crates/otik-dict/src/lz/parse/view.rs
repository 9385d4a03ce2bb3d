//! The reads and comparisons that one step of the parser makes, as a trait, and their portable
//! form.

use core::hint::select_unpredictable;

use super::{PROBES, SHORTEST};
use crate::scan::{Landmarks, SPAN, before_landmark};

/// The bytes that a view needs from its position on.
pub(super) const VIEW_LEN: usize = PROBES + SPAN;

/// The window as seen from one position. A `probe` is an offset from that position, below
/// [`PROBES`]. A `source` is an earlier position where a match may start. A source that is not
/// earlier is replaced by 0.
pub(super) trait View: Copy {
    /// The eight bytes at `probe`, little-endian.
    fn word(self, probe: usize) -> u64;

    /// The span at `start`, or at the position if that comes first.
    fn span_at(&self, start: usize) -> &[u8; SPAN];

    /// Sets the source that `probe` is compared with. It is 0 until it is set.
    fn set_source(&mut self, probe: usize, source: usize);

    /// The source that `probe` is compared with.
    fn source(self, probe: usize) -> usize;

    /// How many bytes, up to [`SPAN`], are the same from `probe` on and from its source on.
    fn common(self, probe: usize) -> u32;

    /// How many bytes, up to [`SPAN`], come before the first of the `landmarks`.
    fn before_landmark(self, landmarks: Landmarks) -> u32;

    /// How many bytes, up to eight, are the same just before `probe` and just before `source`. It
    /// is 0 if `source` is too near the start of the window, or not before the position.
    fn common_before(self, probe: usize, source: usize) -> usize;

    /// Compares the span at the position with the span at `source`, and looks for a run of
    /// [`SHORTEST`] or more equal bytes that starts at a probe. Returns `(found, probe, length)`
    /// for the first such run. If there is none, `found` is 0 and `length` is below `SHORTEST`.
    fn first_run(self, source: usize) -> (u32, usize, u32);
}

/// `source` if it is before `position`, or else 0.
#[inline(always)]
pub(super) fn earlier(source: usize, position: usize) -> usize {
    select_unpredictable(source < position, source, 0)
}

/// The view that compares eight bytes at a time, and checks every index.
#[derive(Clone, Copy)]
pub(super) struct Portable<'a> {
    window: &'a [u8],
    position: usize,
    sources: [usize; PROBES],
}

impl<'a> Portable<'a> {
    #[inline(always)]
    pub(super) fn new(window: &'a [u8], position: usize) -> Option<Self> {
        (position + VIEW_LEN <= window.len()).then_some(Self {
            window,
            position,
            sources: [0; PROBES],
        })
    }

    #[inline(always)]
    fn span(self, at: usize) -> &'a [u8] {
        &self.window[at..at + SPAN]
    }
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().expect("the range has this length"))
}

/// The first byte at which two spans differ, given the difference of their `first` words.
#[inline(always)]
fn first_unequal(first: u64, a: &[u8], b: &[u8]) -> u32 {
    let difference = |at| word(a, at) ^ word(b, at);
    let zeros = |low, high| (u128::from(low) | u128::from(high) << 64).trailing_zeros() / 8;
    match zeros(first, difference(8)) {
        16 => 16 + zeros(difference(16), difference(24)),
        common => common,
    }
}

impl View for Portable<'_> {
    #[inline(always)]
    fn span_at(&self, start: usize) -> &[u8; SPAN] {
        self.span(start.min(self.position)).try_into().expect("a span has this length")
    }

    #[inline(always)]
    fn set_source(&mut self, probe: usize, source: usize) {
        self.sources[probe] = earlier(source, self.position);
    }

    #[inline(always)]
    fn source(self, probe: usize) -> usize {
        self.sources[probe]
    }

    #[inline(always)]
    fn word(self, probe: usize) -> u64 {
        word(self.window, self.position + probe)
    }

    #[inline(always)]
    fn common(self, probe: usize) -> u32 {
        let a = self.span(self.position + probe);
        let b = self.span(self.sources[probe]);
        first_unequal(word(a, 0) ^ word(b, 0), a, b)
    }

    #[inline(always)]
    fn before_landmark(self, landmarks: Landmarks) -> u32 {
        before_landmark(&self.window[self.position..], SPAN, landmarks) as u32
    }

    #[inline(always)]
    fn common_before(self, probe: usize, source: usize) -> usize {
        if !(8..self.position).contains(&source) {
            return 0;
        }
        let before = |at: usize| word(self.window, at - 8);
        (before(self.position + probe) ^ before(source)).leading_zeros() as usize / 8
    }

    #[inline(always)]
    fn first_run(self, source: usize) -> (u32, usize, u32) {
        let a = self.span(self.position);
        let b = self.span(earlier(source, self.position));
        let difference = word(a, 0) ^ word(b, 0);
        let is_run =
            |probe: usize| (difference >> (8 * probe)).trailing_zeros() >= 8 * SHORTEST as u32;
        (0..PROBES).find(|&probe| is_run(probe)).map_or((0, 0, 0), |probe| {
            let end = first_unequal(difference >> (8 * probe) << (8 * probe), a, b);
            (1, probe, end - probe as u32)
        })
    }
}
