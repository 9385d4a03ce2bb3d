//! The parser of levels 1 to 3: one hash table, probed at a few neighbouring positions at once.
//!
//! A classic parser tries one position after another, and spends most of its time on mispredicted
//! branches and on waiting for memory. This one looks up all its probes together, measures every
//! candidate with one wide comparison, and keeps the longest without a branch. The cache misses
//! overlap, and choosing among neighbours compresses as lazy matching does.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod view;

use alloc::vec::Vec;
use core::hint::{cold_path, select_unpredictable};

use otik_core::cpu::Simd;

use super::WINDOW_LEN;
use super::pack::{BATCH, Batch, Packer, SHORT_RUN};
use crate::scan::{GOLDEN, Landmarks, SPAN};
use view::{Portable, View};

/// Neighbouring positions probed in one step.
const PROBES: usize = 4;

const SHORTEST: usize = super::layout::MIN_GREEDY_MATCH as usize;

/// Repeating the last distance costs so little that it beats a match up to three bytes longer.
const REPEAT_BONUS: u32 = ((4 * PROBES - 1) * WINDOW_LEN) as u32;

/// For every this many literals in a row, each step skips one more byte, up to [`MAX_SKIP`]. So
/// data that does not compress is passed over quickly.
const SKIP_PERIOD: usize = 16;
const MAX_SKIP: usize = 64;

/// After that, a step leaps to a landmark, over no more than so many bytes.
const MAX_LEAP: usize = 2048;

/// Up to this length, a small table holds nearly all of a window, and is quicker to clear.
const SHORT_WINDOW_LEN: usize = 128 << 10;

/// Hands all of `window` to `packer`, at a `level` from 1 to 3. `table` is scratch.
pub(super) fn parse(
    level: u8,
    simd: Simd,
    window: &[u8],
    table: &mut Vec<u32>,
    packer: &mut Packer,
) {
    match level {
        1 => Parser::<{ 1 << 14 }, 7>::new(window, table).run(simd, packer),
        2 => Parser::<{ 1 << 15 }, 6>::new(window, table).run(simd, packer),
        _ if window.len() <= SHORT_WINDOW_LEN => {
            Parser::<{ 1 << 15 }, 5>::new(window, table).run(simd, packer)
        }
        _ if is_long_text(window) => Parser::<{ 1 << 17 }, 6>::new(window, table).run(simd, packer),
        _ => Parser::<{ 1 << 17 }, 5>::new(window, table).run(simd, packer),
    }
}

/// Guesses whether `window` is a long text, which then gets a longer hash key.
///
/// In text, literals are cheap and short matches lie far back, so it comes out smaller and faster
/// without short matches. Machine code and tables need them. The test counts the bytes 1 to 8,
/// which those are full of and text in any script lacks. Zeros do not count, because tar pads text
/// with them.
fn is_long_text(window: &[u8]) -> bool {
    const SAMPLES: usize = 1024;
    let samples = window.iter().step_by((window.len() / SAMPLES) | 1);
    samples.filter(|byte| (1..=8).contains(*byte)).count() < SAMPLES / 64
}

/// A match that starts at one of a step's probes, in one word laid out so that the greatest is the
/// best: its length, then how early it starts, then where its earlier copy starts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u32);

impl Candidate {
    #[inline(always)]
    fn new(length: u32, probe: usize, source: usize) -> Self {
        let rank = length as usize * PROBES + (PROBES - 1 - probe);
        Self((rank * WINDOW_LEN + source) as u32)
    }

    #[inline(always)]
    fn length(self) -> usize {
        self.0 as usize / WINDOW_LEN / PROBES
    }

    #[inline(always)]
    fn probe(self) -> usize {
        !self.0 as usize / WINDOW_LEN % PROBES
    }

    #[inline(always)]
    fn source(self) -> usize {
        self.0 as usize % WINDOW_LEN
    }
}

/// A parse of one window, with a table of `SLOTS` entries keyed by `HASHED` bytes.
struct Parser<'a, const SLOTS: usize, const HASHED: u32> {
    window: &'a [u8],
    table: &'a mut [u32; SLOTS],
    /// The next position to probe.
    position: usize,
    /// Where the last match ended.
    anchor: usize,
    last_distance: usize,
}

impl<'a, const SLOTS: usize, const HASHED: u32> Parser<'a, SLOTS, HASHED> {
    fn new(window: &'a [u8], table: &'a mut Vec<u32>) -> Self {
        table.clear();
        table.resize(SLOTS, 0);
        let table = table.first_chunk_mut().expect("the table was just given this size");
        Self { window, table, position: 1, anchor: 0, last_distance: 1 }
    }

    fn run(mut self, simd: Simd, packer: &mut Packer) {
        loop {
            let count = self.fill(simd, &mut packer.batch);
            packer.push(count);
            if count < BATCH {
                return packer.end_window(&self.window[self.anchor..]);
            }
        }
    }

    #[inline(never)]
    fn fill(&mut self, simd: Simd, batch: &mut Batch) -> usize {
        let window = self.window;
        #[cfg(target_arch = "x86_64")]
        if let Some(window) = avx2::Window::new(simd, window) {
            return simd.run(
                #[inline(always)]
                || self.fill_with(move |position| window.view(position), batch),
            );
        }
        let _ = simd;
        self.fill_with(|position| Portable::new(window, position), batch)
    }

    /// Finds sequences until `batch` is full or the window ends, and returns how many.
    #[inline(always)]
    fn fill_with<V: View>(
        &mut self,
        view_at: impl Fn(usize) -> Option<V>,
        batch: &mut Batch,
    ) -> usize {
        let Self { window, mut position, mut anchor, mut last_distance, .. } = *self;
        let table = &mut *self.table;
        let mut count = 0;
        let mut staged = 0;
        while count < BATCH
            && let Some(view) = view_at(position)
        {
            let Some(best) = Self::probe(view, table, position, last_distance) else {
                position = match (position - anchor) / SKIP_PERIOD {
                    skip @ ..MAX_SKIP => position + PROBES + skip,
                    _ => next_landmark(&view_at, position + PROBES, position - anchor),
                };
                continue;
            };
            let found = position + best.probe();
            let distance = found - best.source();
            let mut end = found + best.length();
            if best.length() > SPAN - PROBES {
                end = extend(&view_at, window, end, distance);
            }
            let start = found - view.common_before(best.probe(), best.source()).min(found - anchor);
            batch.literal_counts[count] = (start - anchor) as u32;
            batch.lengths[count] = (end - start) as u32;
            batch.distances[count] = distance as u32;
            count += 1;
            staged = match start - anchor {
                run @ ..=SHORT_RUN => batch.stage_short(staged, view.span_at(anchor), run),
                _ => batch.stage_long(staged, &window[anchor..start]),
            };

            // Enter only the last two positions of the match. The strings inside it are in the
            // table already, from their earlier copy.
            if let Some(tail) = view_at(end - 2) {
                Self::insert(table, tail.word(0), end - 2);
                Self::insert(table, tail.word(1), end - 1);
            }
            // A short window has room in the table for more.
            if SLOTS == 1 << 15
                && HASHED == 5
                && let Some(head) =
                    view_at(position + PROBES).filter(|_| position + PROBES + 3 < end)
            {
                Self::insert(table, head.word(0), position + PROBES);
                Self::insert(table, head.word(1), position + PROBES + 1);
            }
            position = end;
            anchor = end;
            last_distance = distance;
        }
        self.position = position;
        self.anchor = anchor;
        self.last_distance = last_distance;
        batch.stage_long(staged, &[]);
        count
    }

    /// Enters the next few positions in the table, and returns the best match that starts at one.
    #[inline(always)]
    fn probe(
        mut view: impl View,
        table: &mut [u32; SLOTS],
        position: usize,
        last_distance: usize,
    ) -> Option<Candidate> {
        for probe in 0..PROBES {
            view.set_source(probe, Self::insert(table, view.word(probe), position + probe));
        }
        let repeat = position - last_distance;
        let (runs, probe, length) = view.first_run(repeat);
        if (0..PROBES).fold(runs as usize, |any, probe| any | view.source(probe)) == 0 {
            return None;
        }
        let at = |probe| Candidate::new(view.common(probe), probe, view.source(probe));
        let mut best = at(0).max(at(1)).max(at(2).max(at(3)));
        if runs != 0 {
            cold_path();
            let repeat = Candidate::new(length, probe, repeat + probe);
            best = select_unpredictable(repeat.0 + REPEAT_BONUS > best.0, repeat, best);
        }
        (best.length() >= SHORTEST).then_some(best)
    }

    /// Enters `position`, where the bytes of `word` start, and returns the position it replaces.
    ///
    /// An entry is the position plus more bits of its hash. If the entry was made by other bytes,
    /// taking those bits off again almost always leaves a position out of range, so few false
    /// candidates cost a cache miss.
    #[inline(always)]
    fn insert(table: &mut [u32; SLOTS], word: u64, position: usize) -> usize {
        // Shifting the multiplier drops the bytes past `HASHED` for free.
        // The top bytes are the best mixed; swapping brings them down for slot and tag at once.
        let hash = word.wrapping_mul(GOLDEN << (64 - 8 * HASHED)).swap_bytes();
        let slot = &mut table[hash as usize % SLOTS];
        let tag = hash as u32;
        core::mem::replace(slot, tag.wrapping_add(position as u32)).wrapping_sub(tag) as usize
    }
}

/// Where to probe next after a `run` of so many literals: at the first of the [`Landmarks`] from `position` on, if
/// that is near enough.
#[inline(always)]
fn next_landmark<V: View>(
    view_at: impl Fn(usize) -> Option<V>,
    mut position: usize,
    run: usize,
) -> usize {
    let landmarks = Landmarks::after(run);
    let before = |at| view_at(at).map_or(SPAN, |view: V| view.before_landmark(landmarks) as usize);
    let end = position + (run / SKIP_PERIOD).min(MAX_LEAP);
    while position < end {
        let first = before(position);
        let skip = select_unpredictable(first < SPAN, first, SPAN + before(position + SPAN));
        if skip < 2 * SPAN {
            return position + skip;
        }
        position += 2 * SPAN;
    }
    position
}

/// Where the match at `distance`, which has reached `end`, really ends.
#[inline(always)]
fn extend<V: View>(
    view_at: impl Fn(usize) -> Option<V>,
    window: &[u8],
    mut end: usize,
    distance: usize,
) -> usize {
    while let Some(mut view) = view_at(end) {
        view.set_source(0, end - distance);
        let common = view.common(0) as usize;
        if common < SPAN {
            return end + common;
        }
        end += SPAN;
    }
    end + window[end..].iter().zip(&window[end - distance..]).take_while(|(a, b)| a == b).count()
}
