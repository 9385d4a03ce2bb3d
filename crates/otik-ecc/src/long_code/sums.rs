//! Encoding: the parity as a running sum over blocks of data shards.
//!
//! Let `N` be the polynomial that takes a block's data as its values, and `W` the polynomial whose
//! roots are the block's points. Then the block adds `N(x) / W(x)` to the parity shard at `x`. `W` is
//! constant on each block of parity points. So every block of parity keeps a sum of the `N`, each
//! times a constant, and is transformed only at the end. Where data and parity share a block, `W` is
//! 0 and so is `N`, and the quotient is that of their derivatives, `N'(x) / 1`.

use alloc::vec::Vec;

use otik_core::cpu::Simd;

use super::fft::{self, Block, LEAF_ROWS, Values};
use super::shape::PARITY_ORIGIN;
use super::{basis, rows};
use crate::gf65536::{CELL_LEN, Cell, Lanes, inverse, point, with_lanes};

/// How many cells of a block are transformed at once. They should about fit the second-level cache. With fewer, the
/// strips get so narrow that reading them from memory takes longer than the transform.
const CACHED_CELLS: usize = 8192;

/// The running parity of a band of columns.
pub struct Sums {
    simd: Simd,
    block_rows: usize,
    /// The parity shards, rounded up to whole blocks.
    rows: usize,
    /// The cells in a row of every strip but the last.
    strip_cells: usize,
    /// For each strip in turn, the coefficients of each block of parity.
    sums: Vec<Cell>,
    /// One strip of one block.
    scratch: Vec<Cell>,
}

/// The size of block that costs least. Doubling it adds a layer to the transform, and halves the
/// number of sums that each block of data is added to.
fn block_rows(parity_shards: usize, batch: usize) -> usize {
    let cost = |rows: &usize| {
        // Constants in the subfield cost two thirds as much, and large blocks have only those.
        let sum_cost = if *rows >= 256 { 14 } else { 21 };
        9 * rows.ilog2() as usize + sum_cost * parity_shards.div_ceil(*rows)
    };
    let sizes = (LEAF_ROWS.ilog2()..=16).map(|bits| 1 << bits);
    sizes.take_while(|&rows| rows <= batch).min_by_key(cost).unwrap_or(LEAF_ROWS)
}

impl Sums {
    /// Sums of nothing yet, `width` bytes wide, which is even. `batch`, a power of two, is how many
    /// shards [`add`](Self::add) will usually get at once, from a multiple of it.
    pub fn new(simd: Simd, parity_shards: usize, width: usize, batch: usize) -> Self {
        let block_rows = block_rows(parity_shards, batch);
        let rows = parity_shards.max(1).next_multiple_of(block_rows);
        let strip_cells = rows::strip_cells(width, block_rows, CACHED_CELLS);
        let sums = alloc::vec![Cell::ZERO; rows * width.div_ceil(CELL_LEN)];
        let scratch = alloc::vec![Cell::ZERO; block_rows * strip_cells];
        Self { simd, block_rows, rows, strip_cells, sums, scratch }
    }

    /// Sums that are one strip wide, for going through shards of `len` bytes strip by strip, and the
    /// width of a strip in bytes.
    pub(super) fn for_strips(simd: Simd, data: usize, parity: usize, len: usize) -> (Self, usize) {
        let batch = data.next_power_of_two().max(parity.next_power_of_two() / 64);
        let width = CELL_LEN * rows::strip_cells(len, block_rows(parity, batch), CACHED_CELLS);
        (Self::new(simd, parity, width, batch), width)
    }

    /// Adds the data shards from number `first` on. A shard that is shorter than the width is padded
    /// with zeros.
    pub fn add(&mut self, first: usize, shards: &[&[u8]]) {
        self.add_from(first, shards, 0);
    }

    /// Like [`add`](Self::add), for the band that starts at `offset` in each shard.
    pub(super) fn add_from(&mut self, first: usize, shards: &[&[u8]], mut offset: usize) {
        let rows = self.block_rows;
        for strip in self.sums.chunks_mut(self.rows * self.strip_cells) {
            let width = strip.len() / self.rows;
            let scratch = &mut self.scratch[..rows * width];
            for origin in (first - first % rows..first + shards.len()).step_by(rows) {
                let first_row = first.saturating_sub(origin);
                let shards = &shards[origin.saturating_sub(first)..];
                if shards.iter().take(rows - first_row).all(|shard| shard.len() <= offset) {
                    continue;
                }
                let values = Values { first_row, shards, offset };
                fft::inverse(self.simd, Block { origin, rows, width }, scratch, Some(values));
                for (index, sums) in strip.chunks_exact_mut(rows * width).enumerate() {
                    match point(((PARITY_ORIGIN ^ origin) >> rows.ilog2()) ^ index) {
                        0 => basis::add_derivative(self.simd, sums, scratch, width),
                        divisor => rows::mul_add(self.simd, sums, inverse(divisor), scratch),
                    }
                }
            }
            offset += width * CELL_LEN;
        }
    }

    /// Adds the sums of `other`, which was made with the same arguments.
    pub fn merge(&mut self, other: &Sums) {
        let shape = |it: &Sums| (it.simd, it.block_rows, it.rows, it.sums.len());
        assert_eq!(shape(self), shape(other), "only sums of one shape can be merged");
        with_lanes!(self.simd, |lanes| rows::add(lanes, &mut self.sums, &other.sums));
    }

    /// Writes the first `parity.len()` parity shards. The sums stay as they are.
    pub fn write(&mut self, parity: &mut [&mut [u8]]) {
        self.write_from(parity, 0);
    }

    /// Like [`write`](Self::write), for the band that starts at `offset` in each shard.
    pub(super) fn write_from(&mut self, parity: &mut [&mut [u8]], mut offset: usize) {
        assert!(parity.len() <= self.rows, "there are no sums for so many parity shards");
        let rows = self.block_rows;
        for strip in self.sums.chunks(self.rows * self.strip_cells) {
            let width = strip.len() / self.rows;
            let scratch = &mut self.scratch[..rows * width];
            let blocks = strip.chunks_exact(rows * width).zip(parity.chunks_mut(rows));
            for (index, (sums, shards)) in blocks.enumerate() {
                scratch.copy_from_slice(sums);
                let origin = PARITY_ORIGIN ^ (index * rows);
                fft::forward(self.simd, Block { origin, rows, width }, scratch, None);
                with_lanes!(self.simd, |lanes| {
                    for (shard, row) in shards.iter_mut().zip(scratch.chunks_exact(width)) {
                        rows::export(lanes, &mut shard[offset..], row);
                    }
                });
            }
            offset += width * CELL_LEN;
        }
    }

    /// Turns the sums into the parity where they lie, for [`read`](Self::read). Nothing can be added until they are
    /// [cleared](Self::clear).
    pub fn finish(&mut self) {
        let rows = self.block_rows;
        for strip in self.sums.chunks_mut(self.rows * self.strip_cells) {
            let width = strip.len() / self.rows;
            for (index, sums) in strip.chunks_exact_mut(rows * width).enumerate() {
                let origin = PARITY_ORIGIN ^ (index * rows);
                fft::forward(self.simd, Block { origin, rows, width }, sums, None);
            }
        }
    }

    /// Writes the parity shard with this `number` to `shard`, once the sums are [finished](Self::finish).
    pub fn read(&self, number: usize, shard: &mut [u8]) {
        let strips = self.sums.chunks(self.rows * self.strip_cells);
        with_lanes!(self.simd, |lanes| {
            for (strip, bytes) in strips.zip(shard.chunks_mut(self.strip_cells * CELL_LEN)) {
                let width = strip.len() / self.rows;
                rows::export(lanes, bytes, &strip[number * width..][..width]);
            }
        });
    }

    /// Forgets all that was added.
    pub fn clear(&mut self) {
        self.sums.fill(Cell::ZERO);
    }
}
