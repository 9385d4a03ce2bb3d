//! Where the bytes at each position were last seen, for keys of rising length.
//!
//! A table with a short key gives the nearest match, and one with a long key gives a long match. Several such tables do
//! the work of searching through a chain, and each takes one access to memory. They are filled a stretch ahead of the
//! parser, in loops without branches, so that many cache misses overlap.
//!
//! The long keys are used only at *anchors*: one position in four, which is chosen by the bytes there. So both copies
//! of a string have the same anchors.

use alloc::vec::Vec;

use otik_core::cpu::{prefetch, prefetch_far};

use crate::scan::{GOLDEN, SPAN};

/// The most positions that are entered at once.
pub(super) const STRETCH: usize = 128;

/// The bytes that the longest key needs.
pub(super) const REACH: usize = SPAN;

/// How many positions keep their distances.
const RING: usize = 4 * STRETCH;

/// The length of each list of [`Ladder::distances`].
pub(super) const GROUP: usize = 4;

const NEAR_KEY: u32 = 5;
const NEAR_SLOTS: usize = 1 << 16;
const FAR_SLOTS: usize = 1 << 18;
const ANCHOR_PERIOD: u32 = 4;

/// One hash table. An entry is a position plus its hash. So the difference of two entries is a distance if their keys
/// are equal, and is almost always too large to be one otherwise.
struct Table<'a>(&'a mut [u32]);

impl Table<'_> {
    /// Starts to load the slot of `hash`, and returns the hash.
    #[inline(always)]
    fn fetch(&self, hash: u32) -> u32 {
        prefetch_far(self.0, hash as usize & (self.0.len() - 1));
        hash
    }

    /// Enters `position`, and returns the distance to the position that it replaces.
    #[inline(always)]
    fn swap(&mut self, hash: u32, position: usize) -> u32 {
        let entry = hash.wrapping_add(position as u32);
        let slot = &mut self.0[hash as usize & (self.0.len() - 1)];
        entry.wrapping_sub(core::mem::replace(slot, entry))
    }
}

/// Hashes the low `len` bytes of `word`. The top bytes of a product are the best mixed, so they are swapped down.
#[inline(always)]
fn hash(word: u64, len: u32) -> u32 {
    word.wrapping_mul(GOLDEN << (64 - 8 * len)).swap_bytes() as u32
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().expect("the range has this length"))
}

/// The latest values of a long series. The first few are repeated at the end, so that a group never wraps.
struct Ring([u32; RING + GROUP]);

impl Ring {
    #[inline(always)]
    fn mirror(&mut self) {
        self.0.copy_within(..GROUP, RING);
    }

    #[inline(always)]
    fn group(&self, first: usize) -> [u32; GROUP] {
        *self.0[first % RING..].first_chunk().expect("a group follows every place")
    }
}

/// The tables, for keys of 5, 8, 14 and 32 bytes. That for 8 bytes is used only if `IS_THOROUGH`.
pub(super) struct Ladder<'a, const IS_THOROUGH: bool> {
    window: &'a [u8],
    tables: [Table<'a>; 4],
    /// What each table gave: the first two by position, and the others by anchor.
    rings: [Ring; 4],
    /// For each position, how many anchors came before it.
    anchors_before: [u16; RING],
    anchor_count: usize,
}

impl<'a, const IS_THOROUGH: bool> Ladder<'a, IS_THOROUGH> {
    pub(super) fn new(window: &'a [u8], memory: &'a mut Vec<u32>) -> Self {
        let most = window.len().next_power_of_two();
        let lens = [NEAR_SLOTS, FAR_SLOTS, FAR_SLOTS, FAR_SLOTS].map(|len| len.min(most));
        memory.clear();
        memory.resize(lens.iter().sum(), 0);
        let mut rest = &mut memory[..];
        let tables = lens.map(|len| Table(rest.split_off_mut(..len).unwrap_or_default()));
        let rings = [const { Ring([0; _]) }; 4];
        Self { window, tables, rings, anchors_before: [0; RING], anchor_count: 0 }
    }

    /// Enters `LEN` positions from `start` on, which is a multiple of `LEN`. [`REACH`] bytes must follow them.
    #[inline(always)]
    pub(super) fn enter<const LEN: usize>(&mut self, start: usize) {
        let Self { window, tables: [near, far, long, longest], rings, .. } = self;
        let window = *window;
        let [mut near, mut far] = [Table(near.0), Table(far.0)];
        let [mut long, mut longest] = [Table(long.0), Table(longest.0)];
        assert!([&near, &far, &long, &longest].iter().all(|table| !table.0.is_empty()));
        let bytes = &window[start..][..LEN + REACH];
        let first = start % RING / LEN * LEN;
        let [mut near_hashes, mut far_hashes, mut long_hashes, mut longest_hashes] = [[0; LEN]; 4];
        let mut anchors = [0; LEN];
        let mut count = 0;
        for index in 0..LEN {
            let word = word(bytes, index);
            near_hashes[index] = near.fetch(hash(word, NEAR_KEY));
            if IS_THOROUGH {
                far_hashes[index] = far.fetch(hash(word, 8));
            }
            self.anchors_before[first + index] = (self.anchor_count + count) as u16;
            anchors[count % LEN] = index as u8;
            count += usize::from(near_hashes[index] % ANCHOR_PERIOD == 0);
        }
        for (number, &index) in anchors[..count].iter().enumerate() {
            let index = usize::from(index) % LEN;
            let mix = |before: u64, at| (before ^ word(bytes, index + at)).wrapping_mul(GOLDEN);
            let head = mix(mix(0, 0).rotate_left(32), 6);
            let all = mix(mix(head.rotate_left(32), 16).rotate_left(32), 24);
            long_hashes[number] = long.fetch(head.swap_bytes() as u32);
            longest_hashes[number] = longest.fetch(all.swap_bytes() as u32);
        }
        for index in 0..LEN {
            rings[0].0[first + index] = near.swap(near_hashes[index], start + index);
            if IS_THOROUGH {
                rings[1].0[first + index] = far.swap(far_hashes[index], start + index);
            }
        }
        for (number, &index) in anchors[..count].iter().enumerate() {
            let place = (self.anchor_count + number) % RING;
            rings[2].0[place] = long.swap(long_hashes[number], start + usize::from(index));
            rings[3].0[place] = longest.swap(longest_hashes[number], start + usize::from(index));
        }
        let fetch = |index: usize, distance: u32| {
            prefetch(window, (start + index).saturating_sub(distance as usize));
        };
        for index in 0..LEN {
            fetch(index, rings[usize::from(IS_THOROUGH)].0[first + index]);
        }
        for (number, &index) in (self.anchor_count..).zip(&anchors[..count]) {
            fetch(index.into(), rings[2].0[number % RING]);
            fetch(index.into(), rings[3].0[number % RING]);
        }
        self.anchor_count += count;
        rings.iter_mut().for_each(Ring::mirror);
    }

    /// What each table gave for the next few positions or anchors, from `position` on. These are only hints: any value
    /// may occur.
    #[inline(always)]
    pub(super) fn distances(&self, position: usize) -> [[u32; GROUP]; 4] {
        let anchor = usize::from(self.anchors_before[position % RING]);
        let [near, far, long, longest] = &self.rings;
        let second = if IS_THOROUGH { far.group(position) } else { near.group(position + GROUP) };
        [near.group(position), second, long.group(anchor), longest.group(anchor)]
    }
}
