//! Finding the long repeats of a block.
//!
//! One position in 64 is an *anchor*. The bytes there decide which, so two copies mostly have the same anchors. A
//! table remembers where the bytes at each anchor were last seen. Around a repeat that is found so, shorter ones at the
//! same distance are taken too: that is how two versions of one file look.

use std::ops::Range;

use otik_core::cpu::{Simd, prefetch_far};

use super::history::History;
use crate::format::repeats::{MIN_LENGTH, Repeat};

/// Each group of so many bytes has one anchor.
const GROUP_LEN: usize = 64;

/// How many groups are looked up together, so that their cache misses overlap.
const BATCH: usize = 128;

/// How many bytes at an anchor are hashed.
const KEY_LEN: usize = 32;

/// The table has a slot for every so many bytes of the window, up to [`MAX_SLOTS`].
const BYTES_PER_SLOT: u64 = 64;
const MAX_SLOTS: u64 = 1 << 23;

/// The search for more repeats at one distance ends after so many bytes without one.
const PATIENCE: usize = 256;

/// A repeat with so many bytes besides zeros is always taken.
const LONG_LENGTH: usize = 512;

/// A shorter one is mostly a common phrase, which the codecs find nearer and more cheaply. It is taken from this length
/// on if it seems part of an edited copy: if the repeat before it has a distance within [`MAX_DRIFT`] of its own.
const LEAST_LENGTH: usize = 48;
const MAX_DRIFT: u32 = 64;

/// So many bytes at the start of a repeat are searched for zeros.
const MOST_JUDGED: usize = 4096;

/// The codecs of the fast levels find most repeats that are nearer than this.
const FAST_REACH: usize = 32 << 10;

const GOLDEN: u64 = 0x9e37_79b1_85eb_ca87;

pub(crate) struct Finder {
    /// For each hash, the hash plus the low bits of the offset where it was last seen. The difference of two such
    /// entries is their distance, or if their hashes differ, most likely more than the window.
    table: Vec<u32>,
    /// The distance and the end of the last repeat that was found, whether or not it was taken.
    last_found: (u32, usize),
    /// Repeats within a block that are nearer than this are left to its codecs.
    least_distance: usize,
}

/// A block, and the data before it.
#[derive(Clone, Copy)]
struct Scene<'a> {
    history: &'a History,
    data: &'a [u8],
}

impl<'a> Scene<'a> {
    /// The block that lies `distance` before `position`, cut in two there.
    #[inline(always)]
    fn source(self, position: usize, distance: usize) -> (&'a [u8], &'a [u8]) {
        if distance <= position {
            return self.data.split_at(position - distance);
        }
        let offset = self.history.end().checked_sub((distance - position) as u64);
        let block = offset.and_then(|offset| Some((offset, self.history.block_at(offset)?)));
        block.map_or((&[], &[]), |(offset, (start, block))| {
            block.split_at((offset - start) as usize)
        })
    }

    /// The repeat at `distance` that holds `position`, and starts no earlier than `floor`.
    #[inline(always)]
    fn repeat_around(self, position: usize, distance: usize, floor: usize) -> Range<usize> {
        let (before, after) = self.source(position, distance);
        let own = &self.data[floor.min(position)..position];
        let back = own.iter().rev().zip(before.iter().rev()).take_while(|(a, b)| a == b).count();
        position - back..position + common_len(&self.data[position..], after)
    }

    /// Adds the short repeats at `distance` within `range`, for as long as they keep coming.
    #[inline(always)]
    fn add_short_repeats(self, range: Range<usize>, distance: usize, repeats: &mut Vec<Repeat>) {
        let mut position = range.start;
        let mut goal = position + PATIENCE;
        while position < range.end.min(goal) {
            let own = &self.data[position..range.end];
            let source = self.source(position, distance).1;
            let len = own.len().min(source.len());
            let mut done = 0;
            while done < len && position + done < goal {
                let common = common_len(&own[done..], &source[done..]);
                if common >= MIN_LENGTH {
                    push(repeats, position + done..position + done + common, distance);
                    goal = position + done + common + PATIENCE;
                }
                done += common + 1;
            }
            // The source goes on in the next block, unless it lies before all data.
            position += if len == 0 { PATIENCE } else { len };
        }
    }
}

fn push(repeats: &mut Vec<Repeat>, range: Range<usize>, distance: usize) {
    repeats.push(Repeat {
        start: range.start as u32,
        length: range.len() as u32,
        distance: distance as u32,
    });
}

#[inline(always)]
fn common_len(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (&a, &b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        match u128::from_le_bytes(a) ^ u128::from_le_bytes(b) {
            0 => len += size_of::<u128>(),
            difference => return len + difference.trailing_zeros() as usize / 8,
        }
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
}

/// Where the anchor of a `group` is: at the position whose next bytes have the least hash. It is a plain loop so that it
/// vectorises.
#[inline(always)]
fn anchor_in(group: &[u8; GROUP_LEN + KEY_LEN]) -> usize {
    let mut least = u16::MAX;
    for phase in 0..2 {
        let pairs = |skip: usize| {
            group[phase + skip..][..GROUP_LEN]
                .as_chunks()
                .0
                .iter()
                .map(|&it| u16::from_le_bytes(it))
        };
        for (index, (first, second)) in pairs(0).zip(pairs(2)).enumerate() {
            let hash =
                (first ^ 0x5bd1).wrapping_mul(0x9e3b).wrapping_add(second.wrapping_mul(0x6a09));
            least = least.min(hash & !(GROUP_LEN as u16 - 1) | (2 * index + phase) as u16);
        }
    }
    usize::from(least) % GROUP_LEN
}

#[inline(always)]
fn hash(key: &[u8]) -> u32 {
    let words = key[..KEY_LEN].as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
    let mixed =
        words.fold(0_u64, |mixed, word| (mixed.rotate_left(29) ^ word).wrapping_mul(GOLDEN));
    (mixed >> 32) as u32
}

impl Finder {
    /// `is_thorough` says that the codecs find all the repeats within a block.
    pub(crate) fn new(window: u64, is_thorough: bool) -> Self {
        let slots = (window / BYTES_PER_SLOT).next_power_of_two().min(MAX_SLOTS);
        let least_distance = if is_thorough { usize::MAX } else { FAST_REACH };
        Self { table: vec![0; slots as usize], last_found: (0, 0), least_distance }
    }

    /// The repeats of `data`, which follows the `history`.
    pub(crate) fn find(&mut self, history: &History, data: &[u8]) -> Vec<Repeat> {
        Simd::detect().run(
            #[inline(always)]
            || {
                let scene = Scene { history, data };
                let mut long = Vec::new();
                let groups = (data.len().saturating_sub(KEY_LEN)) / GROUP_LEN;
                for first in (0..groups).step_by(BATCH) {
                    self.search(scene, first..groups.min(first + BATCH), &mut long);
                }
                with_short_repeats(scene, &long)
            },
        )
    }

    /// Enters the anchors of some `groups`, and adds the `repeats` that they lead to.
    #[inline(always)]
    fn search(&mut self, scene: Scene, groups: Range<usize>, repeats: &mut Vec<Repeat>) {
        let mask = self.table.len() - 1;
        let mut anchors = [(0, 0); BATCH];
        let anchors = &mut anchors[..groups.len()];
        for (anchor, group) in anchors.iter_mut().zip(groups) {
            let bytes =
                scene.data[group * GROUP_LEN..].first_chunk().expect("a key follows each group");
            let place = anchor_in(bytes);
            *anchor = (group * GROUP_LEN + place, hash(&bytes[place..]));
            prefetch_far(&self.table, anchor.1 as usize & mask);
        }
        for &mut (position, hash) in anchors {
            let entry = hash.wrapping_add((scene.history.end() + position as u64) as u32);
            let distance =
                entry.wrapping_sub(std::mem::replace(&mut self.table[hash as usize & mask], entry));
            let floor = repeats.last().map_or(0, |last| last.end());
            let is_left_to_codecs =
                distance as usize <= position && (distance as usize) < self.least_distance;
            if position + KEY_LEN <= floor
                || is_left_to_codecs
                || u64::from(distance) > scene.history.window()
            {
                continue;
            }
            let found = scene.repeat_around(position, distance as usize, floor);
            let found = found.start.max(floor)..found.end;
            if found.len() < LEAST_LENGTH {
                continue;
            }
            let is_near = |other: u32| other.abs_diff(distance) <= MAX_DRIFT;
            let is_of_a_copy = repeats.last().is_some_and(|last| is_near(last.distance))
                || (is_near(self.last_found.0) && self.last_found.1 != found.end);
            self.last_found = (distance, found.end);
            // Zeros count for little. The codecs take them well, and tar headers should not depend on each other.
            let judged = &scene.data[found.start..found.end.min(found.start + MOST_JUDGED)];
            let weight = found.len() - judged.iter().filter(|&&byte| byte == 0).count();
            if weight >= LONG_LENGTH || (is_of_a_copy && weight >= found.len() / 4) {
                push(repeats, found, distance as usize);
            }
        }
    }
}

/// The `long` repeats, with the short ones at their distances before and after them.
#[inline(always)]
fn with_short_repeats(scene: Scene, long: &[Repeat]) -> Vec<Repeat> {
    let mut repeats: Vec<Repeat> = Vec::with_capacity(long.len());
    for (index, &repeat) in long.iter().enumerate() {
        let distance = repeat.distance as usize;
        let start = repeat.start as usize;
        let floor = repeats.last().map_or(0, |last| last.end());
        scene.add_short_repeats(
            floor.max(start.saturating_sub(PATIENCE))..start,
            distance,
            &mut repeats,
        );
        repeats.push(repeat);
        let next = long.get(index + 1).map_or(scene.data.len(), |next| next.start as usize);
        scene.add_short_repeats(repeat.end()..next, distance, &mut repeats);
    }
    repeats
}
