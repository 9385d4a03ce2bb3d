//! A hash table of the positions where a few bytes were seen before.
//!
//! Each row is one cache line, and holds its 16 latest positions. An entry is (position:24, tag:8),
//! where the tag is 8 more bits of the hash, so few false candidates are followed.

use alloc::vec::Vec;

use otik_core::cpu::prefetch_far;

use crate::scan::{GOLDEN, word_at};
use crate::wide::{WIDTH, Wide};

const TAG_BITS: u32 = 8;

/// The key length of a table for long matches. It is the longest that a key can be.
pub(super) const FAR_KEY: usize = 8;

/// How many positions ahead a row is prefetched.
pub(super) const AHEAD: usize = 24;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub(in crate::lz) struct Row([u32; WIDTH]);

/// The earlier positions that have the same row and tag as some position, the nearest first.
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

pub(super) struct Rows<'a, W> {
    wide: W,
    window: &'a [u8],
    rows: &'a mut [Row],
}

impl<'a, W: Wide> Rows<'a, W> {
    /// A table with at most 2^`bits` rows. Every use must name the same `key_len`, up to 8 bytes; it
    /// is an argument so that it stays a constant.
    pub(super) fn new(wide: W, window: &'a [u8], bits: u32, rows: &'a mut Vec<Row>) -> Self {
        rows.clear();
        rows.resize((window.len() / 8).next_power_of_two().min(1 << bits), Row::default());
        Self { wide, window, rows }
    }

    /// The row and the tag of `position`.
    #[inline(always)]
    fn locate(&self, position: usize, key_len: usize) -> (usize, u32) {
        let hash = word_at(self.window, position).wrapping_mul(GOLDEN << (64 - 8 * key_len));
        ((hash >> 36) as usize & (self.rows.len() - 1), (hash >> (64 - TAG_BITS)) as u32)
    }

    /// Enters `position`, and returns the positions with the same row and tag. They all lie before
    /// it, provided that it is not 0 and that positions are entered in order.
    #[inline(always)]
    pub(super) fn enter(&mut self, position: usize, key_len: usize) -> Candidates {
        let (row, tag) = self.locate(position, key_len);
        let row = &mut self.rows[row].0;
        Candidates { entries: *row, mask: self.wide.push(row, (position as u32) << TAG_BITS | tag) }
    }

    /// Prefetches the row of `position`.
    #[inline(always)]
    pub(super) fn prefetch_row(&self, position: usize, key_len: usize) {
        prefetch_far(self.rows, self.locate(position, key_len).0);
    }
}
