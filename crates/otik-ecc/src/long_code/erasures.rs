//! Finding what lost shards should hold, from the residuals.
//!
//! The inverse of a Cauchy matrix is again one, between weights. With the residual `r` of each
//! surviving parity shard at `x`, the lost shard at `z` is off by the sum of `u(x) r / (x + z)`, over
//! `u(z)`. As in encoding, that sum is `N(z) / W(z)`, where `N` takes the weighted residuals as its
//! values on a block that covers all the parity.

use alloc::vec::Vec;

use otik_core::cpu::Simd;

use super::fft::{self, Block, LEAF_ROWS};
use super::shape::{PARITY_ORIGIN, Shape};
use super::{basis, rows, weights};
use crate::gf65536::{Cell, Lanes, ORDER, exp, log, point, with_lanes};

/// How many cells of a block are transformed at once. Two such strips should fit the second-level
/// cache.
const CACHED_CELLS: usize = 4096;

/// The lost shards in one block.
struct Group {
    origin: usize,
    rows: Vec<usize>,
    /// For each of the rows, `1 / (u(z) W(z))`.
    factors: Vec<u16>,
    is_parity: bool,
}

/// All that depends only on which shards are lost, and room for a strip.
pub(super) struct Erasures {
    simd: Simd,
    block_rows: usize,
    /// The weight of each parity shard, or 0 if it is lost.
    parity_weights: Vec<u16>,
    groups: Vec<Group>,
    /// The coefficients of `N` in the current strip.
    polynomial: Vec<Cell>,
    scratch: Vec<Cell>,
}

impl Erasures {
    /// `lost` is sorted, distinct, and no longer than the parity.
    pub(super) fn new(simd: Simd, shape: &Shape, lost: &[usize]) -> Self {
        let block_rows = shape.parity.next_power_of_two().max(LEAF_ROWS);
        let shards: Vec<_> = (shape.data.end..shape.shards().end).chain(lost.to_vec()).collect();
        let logs = weights::logs(shape, lost, &shards);
        let (parity_logs, lost_logs) = logs.split_at(shape.parity);
        let mut parity_weights: Vec<_> = parity_logs.iter().map(|&log| exp(log.into())).collect();

        let mut groups: Vec<Group> = Vec::new();
        for (&shard, &weight_log) in lost.iter().zip(lost_logs) {
            let parity_index = shape.parity_index(shard);
            let row = parity_index.unwrap_or(shard % block_rows);
            let origin = shape.position(shard) ^ row;
            if groups.last().is_none_or(|group| group.origin != origin) {
                let is_parity = parity_index.is_some();
                groups.push(Group { origin, rows: Vec::new(), factors: Vec::new(), is_parity });
            }
            if let Some(index) = parity_index {
                parity_weights[index] = 0;
            }
            if let Some(group) = groups.last_mut() {
                let divisor_log = log(point((origin ^ PARITY_ORIGIN) / block_rows));
                group.rows.push(row);
                group.factors.push(exp(2 * ORDER - u32::from(weight_log) - divisor_log));
            }
        }
        Self {
            simd,
            block_rows,
            parity_weights,
            groups,
            polynomial: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// How many cells wide the strips of a band of `width` bytes should be.
    pub(super) fn strip_cells(&self, width: usize) -> usize {
        rows::strip_cells(width, self.block_rows, CACHED_CELLS)
    }

    /// Solves the strip of `width` cells that starts at `offset` in each residual. What each lost
    /// shard is off by goes to its output, from `output_offset` on. The answer is right in the columns
    /// where nothing else is wrong. This returns the coefficients of `N`, which tell them apart.
    pub(super) fn solve(
        &mut self,
        (residuals, offset): (&[&[u8]], usize),
        width: usize,
        (outputs, output_offset): (&mut [&mut [u8]], usize),
    ) -> &mut [Cell] {
        let simd = self.simd;
        let block = Block { origin: PARITY_ORIGIN, rows: self.block_rows, width };
        self.polynomial.resize(block.rows * width, Cell::ZERO);
        let (used, unused) = self.polynomial.split_at_mut(residuals.len() * width);
        unused.fill(Cell::ZERO);
        with_lanes!(simd, |lanes| {
            let weighted = residuals.iter().zip(&self.parity_weights);
            for (row, (residual, &weight)) in used.chunks_exact_mut(width).zip(weighted) {
                rows::import(lanes, row, &residual[offset..]);
                rows::scale(lanes, row, weight);
            }
        });
        fft::inverse(simd, block, &mut self.polynomial, None);

        let mut outputs = outputs.iter_mut();
        for group in &self.groups {
            self.scratch.clear();
            if (group.origin ^ PARITY_ORIGIN) < block.rows {
                // In the parity's own block both `N` and `W` are 0, so their derivatives stand in.
                self.scratch.resize(self.polynomial.len(), Cell::ZERO);
                basis::add_derivative(simd, &mut self.scratch, &self.polynomial, width);
            } else {
                self.scratch.extend_from_slice(&self.polynomial);
            }
            let block = Block { origin: group.origin, ..block };
            fft::forward(simd, block, &mut self.scratch, Some(&group.rows));
            with_lanes!(simd, |lanes| {
                for ((&row, &factor), output) in
                    group.rows.iter().zip(&group.factors).zip(&mut outputs)
                {
                    let output = &mut output[output_offset..];
                    let cells = &mut self.scratch[row * width..][..width];
                    rows::scale(lanes, cells, factor);
                    rows::export(lanes, output, cells);
                    if group.is_parity {
                        let residual = &residuals[row][offset..];
                        rows::add_bytes(
                            output,
                            &residual[..residual.len().min(size_of_val(cells))],
                        );
                    }
                }
            });
        }
        &mut self.polynomial
    }
}
