//! Decoding errors and erasures together, from the residuals of a band.
//!
//! The erasures are solved for all columns at once. That also gives the polynomial `N`, whose leading
//! coefficients are 0 in the columns where nothing else is wrong. Only the other columns go on, one
//! by one to the key equation, and then in groups to the search.

use alloc::vec::Vec;
use core::ops::Range;

use otik_core::cpu::Simd;

use super::basis;
use super::corrections::Corrections;
use super::erasures::Erasures;
use super::key_equation::KeyEquation;
use super::search::Search;
use super::shape::Shape;
use crate::gf65536::{CELL_LEN, CELL_SYMBOLS, Cell, Lanes, with_lanes};

/// A decoder for bands of columns. Data shard `i` has the number `i`, and parity shard `p` has the
/// number `data.end + p`.
pub struct Corrector {
    simd: Simd,
    shape: Shape,
    key_equation: KeyEquation,
    /// What was prepared for the last list of lost shards, since the next band often has the same.
    prepared: Option<(Erasures, Search)>,
}

impl Corrector {
    /// A decoder for the data shards in `data`. The others are known to be zero.
    pub fn new(simd: Simd, data: Range<usize>, parity_shards: usize) -> Self {
        assert!(data.start <= data.end && data.end + parity_shards <= 1 << 16, "too many shards");
        let shape = Shape { data, parity: parity_shards };
        Self { simd, shape, key_equation: KeyEquation::default(), prepared: None }
    }

    /// Finds what is wrong. Each of the `residuals` is a received parity shard plus the one computed
    /// from the received data, and all have one even width. `lost` is sorted, distinct, and no longer
    /// than the parity. Lost shards may hold anything.
    ///
    /// A column is corrected if twice its errors and the lost shards together are at most the parity.
    /// Any other fails, unless it lies that close to another code word.
    pub fn correct(&mut self, residuals: &[&[u8]], lost: &[usize]) -> Corrections {
        let len = residuals.first().map_or(0, |residual| residual.len());
        assert_eq!(residuals.len(), self.shape.parity, "each parity shard needs a residual");
        assert!(lost.len() <= residuals.len() && lost.is_sorted_by(|left, right| left < right));
        let mut found = Corrections {
            lost: alloc::vec![0; lost.len() * len],
            errors: Vec::new(),
            failed: Vec::new(),
        };
        self.prepared.take_if(|(_, search)| search.lost() != lost);
        let (erasures, search) = self.prepared.get_or_insert_with(|| {
            (Erasures::new(self.simd, &self.shape, lost), Search::new(self.simd, &self.shape, lost))
        });

        let checks = residuals.len() - lost.len();
        let strip_cells = erasures.strip_cells(len);
        for offset in (0..len).step_by(strip_cells * CELL_LEN) {
            let width = strip_cells.min((len - offset).div_ceil(CELL_LEN));
            let mut outputs: Vec<_> = found.lost.chunks_exact_mut(len).collect();
            let polynomial = erasures.solve((residuals, offset), width, (&mut outputs, offset));
            let block_rows = polynomial.len() / width;
            let leading = (block_rows - checks) * width..;
            let suspects = nonzero_columns(self.simd, &polynomial[leading.clone()], width);
            if suspects.is_empty() {
                continue;
            }
            basis::to_monomials(self.simd, polynomial, width);
            let rows = polynomial[leading].chunks_exact(width).rev();
            for index in suspects {
                let column = offset / 2 + index;
                with_lanes!(self.simd, |lanes| {
                    let lane = lanes.lane(index % CELL_SYMBOLS);
                    let symbols =
                        rows.clone().map(|row| lanes.get(&row[index / CELL_SYMBOLS].0, lane));
                    match self.key_equation.solve(lanes, symbols, block_rows) {
                        Some(degree) => search.push(lanes, column, &self.key_equation, degree),
                        None => found.failed.push(column),
                    }
                });
                if search.is_full() {
                    search.finish(&mut found);
                }
            }
        }
        search.finish(&mut found);

        found.failed.sort_unstable();
        for row in found.lost.chunks_exact_mut(len.max(1)) {
            found.failed.iter().for_each(|&column| row[2 * column..][..2].fill(0));
        }
        found
    }
}

/// The columns in which some row of `cells` is not 0, ascending.
fn nonzero_columns(simd: Simd, cells: &[Cell], width: usize) -> Vec<usize> {
    with_lanes!(simd, |lanes| {
        let mut unions = alloc::vec![Cell::ZERO; width];
        for row in cells.chunks_exact(width) {
            for (union, cell) in unions.iter_mut().zip(row) {
                union.0.iter_mut().zip(&cell.0).for_each(|(union, byte)| *union |= byte);
            }
        }
        let symbol = |column: usize| {
            lanes.get(&unions[column / CELL_SYMBOLS].0, lanes.lane(column % CELL_SYMBOLS))
        };
        (0..width * CELL_SYMBOLS).filter(|&column| symbol(column) != 0).collect()
    })
}
