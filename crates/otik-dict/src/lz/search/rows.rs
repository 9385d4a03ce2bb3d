//! Where the same few bytes were seen before: a hash table with a cache line for each row, which
//! holds its 16 latest positions. Each has 8 more bits of its hash, so few false ones are followed.

use alloc::vec::Vec;

use otik_core::cpu::prefetch_far;

use crate::scan::{gather_flags, word_at};

const WIDTH: usize = 16;
const TAG_BITS: u32 = 8;

/// How many positions ahead a row is worth asking for.
pub(super) const AHEAD: usize = 24;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(in crate::lz) struct Row([u32; WIDTH]);

/// The positions that may start like some other, the nearest first.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidates {
    entries: [u32; WIDTH],
    mask: u32,
}

impl Iterator for Candidates {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let index = core::num::NonZero::new(self.mask)?.trailing_zeros() as usize;
        self.mask &= self.mask - 1;
        Some((self.entries[index % WIDTH] >> TAG_BITS) as usize)
    }
}

pub(super) struct Rows<'a> {
    window: &'a [u8],
    rows: &'a mut [Row],
    key_len: usize,
}

impl<'a> Rows<'a> {
    /// A table keyed by `key_len` bytes, up to 24, with at most 2^`bits` rows.
    pub(super) fn new(window: &'a [u8], key_len: usize, bits: u32, rows: &'a mut Vec<Row>) -> Self {
        rows.clear();
        rows.resize((window.len() / 8).next_power_of_two().min(1 << bits), Row::default());
        Self { window, rows, key_len }
    }

    /// The row and the tag of `position`.
    #[inline(always)]
    fn locate(&self, position: usize) -> (usize, u32) {
        const GOLDEN: u64 = 0x9e37_79b1_85eb_ca87;
        let word = |offset: usize| word_at(self.window, position + offset);
        let hash = match self.key_len {
            len @ ..=8 => word(0).wrapping_mul(GOLDEN << (64 - 8 * len)),
            len => {
                let middle = if len > 16 { word(8).rotate_left(17) } else { 0 };
                ((word(0) ^ middle).wrapping_mul(GOLDEN).rotate_left(29) ^ word(len - 8))
                    .wrapping_mul(GOLDEN)
            }
        };
        ((hash >> 36) as usize & (self.rows.len() - 1), (hash >> (64 - TAG_BITS)) as u32)
    }

    /// Enters `position`, and returns those that were entered like it. All lie before it, if it is
    /// not 0 and positions come in order.
    #[inline(always)]
    pub(super) fn enter(&mut self, position: usize) -> Candidates {
        let (row, tag) = self.locate(position);
        let row = &mut self.rows[row].0;
        let (entries, mut flags) = (*row, [0; WIDTH]);
        for (flag, entry) in flags.iter_mut().zip(&entries) {
            *flag = u8::from(entry % (1 << TAG_BITS) == tag);
        }
        row.copy_within(..WIDTH - 1, 1);
        row[0] = (position as u32) << TAG_BITS | tag;
        Candidates { entries, mask: gather_flags(&flags) as u32 }
    }

    /// Asks for the row of `position`.
    #[inline(always)]
    pub(super) fn expect(&self, position: usize) {
        prefetch_far(self.rows, self.locate(position).0);
    }
}

impl Candidates {
    /// Keeps the nearest `count`.
    #[inline(always)]
    pub(super) fn nearest(self, count: u32) -> Self {
        if count as usize >= WIDTH {
            return self;
        }
        let rest = (0..count).fold(self.mask, |mask, _| mask & mask.wrapping_sub(1));
        Self { mask: self.mask ^ rest, ..self }
    }
}
