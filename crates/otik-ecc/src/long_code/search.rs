//! From locators to wrong symbols, for a vector of columns at once.
//!
//! Transforms give the values of each column's locator, of its derivative and of its evaluator at
//! the points of all shards. A shard is wrong where the locator is 0, and by Forney's formula it is
//! off by `evaluator / derivative`, over its weight. At a lost shard, `evaluator / locator` over the
//! weight is what the errors added to the answer of [`erasures`](super::erasures).

use alloc::vec::Vec;

use otik_core::cpu::Simd;

use super::corrections::{Corrections, WrongSymbol};
use super::fft::{self, Block, LEAF_ROWS};
use super::key_equation::KeyEquation;
use super::shape::{PARITY_ORIGIN, Shape};
use super::{basis, rows, weights};
use crate::gf65536::{CELL_SYMBOLS, Cell, Lanes, ORDER, exp, log, with_lanes};

/// A row has a cell for the locators, one for their derivatives, and one for the evaluators.
type Row = [Cell; 3];

/// A column that waits in a lane.
struct Waiting {
    column: usize,
    /// The degree of its locator, less the roots that have been found.
    missing_roots: usize,
}

/// Collects columns until all lanes are taken, and then searches them.
pub(super) struct Search {
    simd: Simd,
    shape: Shape,
    lost: Vec<usize>,
    /// The logarithm of the weight of each shard. It is empty until the first search.
    weight_logs: Vec<u16>,
    waiting: Vec<Waiting>,
    coefficients: Vec<Row>,
    values: Vec<Row>,
}

impl Search {
    pub(super) fn new(simd: Simd, shape: &Shape, lost: &[usize]) -> Self {
        Self {
            simd,
            shape: shape.clone(),
            lost: lost.to_vec(),
            weight_logs: Vec::new(),
            waiting: Vec::new(),
            coefficients: Vec::new(),
            values: Vec::new(),
        }
    }

    pub(super) fn lost(&self) -> &[usize] {
        &self.lost
    }

    pub(super) fn is_full(&self) -> bool {
        self.waiting.len() == CELL_SYMBOLS
    }

    /// Gives the next lane to `column`, whose `solved` locator has this `degree`.
    #[inline(always)]
    pub(super) fn push<L: Lanes>(
        &mut self,
        lanes: L,
        column: usize,
        solved: &KeyEquation,
        degree: usize,
    ) {
        let rows = (degree + 1).next_power_of_two().max(LEAF_ROWS);
        self.coefficients.resize(rows.max(self.coefficients.len()), [Cell::ZERO; 3]);
        let lane = self.waiting.len();
        for exponent in 0..degree + 1 {
            let [locator, evaluator] = solved.coefficients(lanes, exponent);
            lanes.set(&mut self.coefficients[exponent][0].0, lane, locator);
            lanes.set(&mut self.coefficients[exponent][2].0, lane, evaluator);
            if exponent % 2 == 1 {
                lanes.set(&mut self.coefficients[exponent - 1][1].0, lane, locator);
            }
        }
        self.waiting.push(Waiting { column, missing_roots: degree });
    }

    /// Searches the waiting columns, and frees their lanes. A column fails unless its locator has all
    /// of its roots at shards that are not lost.
    pub(super) fn finish(&mut self, found: &mut Corrections) {
        if self.waiting.is_empty() {
            return;
        }
        if self.weight_logs.is_empty() {
            let shards: Vec<_> = self.shape.shards().collect();
            self.weight_logs = weights::logs(&self.shape, &self.lost, &shards);
        }
        basis::from_monomials(self.simd, self.coefficients.as_flattened_mut(), 3);
        let first_error = found.errors.len();
        let rows = self.coefficients.len();
        let data = self.shape.data.clone();
        for origin in (data.start - data.start % rows..data.end).step_by(rows) {
            let first = origin.max(data.start);
            self.evaluate(origin);
            self.scan(first - origin, first, data.end.min(origin + rows) - first, found);
        }
        for index in (0..self.shape.parity).step_by(rows) {
            self.evaluate(PARITY_ORIGIN ^ index);
            self.scan(0, data.end + index, rows.min(self.shape.parity - index), found);
        }

        let first_failed = found.failed.len();
        let failed = self.waiting.drain(..).filter(|waiting| waiting.missing_roots != 0);
        found.failed.extend(failed.map(|waiting| waiting.column));
        let failed = &found.failed[first_failed..];
        if !failed.is_empty() {
            let is_void = |error: &mut WrongSymbol| failed.contains(&(error.column as usize));
            found.errors.extract_if(first_error.., is_void).for_each(drop);
        }
        self.coefficients.clear();
    }

    fn evaluate(&mut self, origin: usize) {
        self.values.clone_from(&self.coefficients);
        let block = Block { origin, rows: self.values.len(), width: 3 };
        fft::forward(self.simd, block, self.values.as_flattened_mut(), None);
    }

    /// Looks at `count` rows of the values from `first_row` on, which belong to consecutive shards.
    fn scan(
        &mut self,
        first_row: usize,
        first_shard: usize,
        count: usize,
        found: &mut Corrections,
    ) {
        let taken_lanes = u32::MAX >> (CELL_SYMBOLS - self.waiting.len());
        let weight_logs = &self.weight_logs[first_shard - self.shape.data.start..];
        let width = found.lost.len() / self.lost.len().max(1);
        let mut next_lost = self.lost.partition_point(|&shard| shard < first_shard);
        with_lanes!(self.simd, |lanes| {
            for (index, row) in self.values[first_row..][..count].iter().enumerate() {
                let [locators, derivatives, evaluators] = row;
                let shard = first_shard + index;
                let difference = |divisors: &Cell, lane: usize| {
                    let divisor = lanes.get(&divisors.0, lane);
                    weighted_quotient(lanes.get(&evaluators.0, lane), divisor, weight_logs[index])
                };
                if self.lost.get(next_lost) == Some(&shard) {
                    let output = &mut found.lost[next_lost * width..][..width];
                    for (lane, waiting) in self.waiting.iter().enumerate() {
                        let bytes = difference(locators, lane).to_le_bytes();
                        rows::add_bytes(&mut output[2 * waiting.column..][..2], &bytes);
                    }
                    next_lost += 1;
                    continue;
                }
                let mut roots = lanes.zeros(lanes.load(locators)) & taken_lanes;
                while roots != 0 {
                    let lane = roots.trailing_zeros() as usize;
                    roots &= roots - 1;
                    let waiting = &mut self.waiting[lane];
                    waiting.missing_roots -= 1;
                    found.errors.push(WrongSymbol {
                        column: waiting.column as u32,
                        shard: shard as u16,
                        difference: difference(derivatives, lane),
                    });
                }
            }
        });
    }
}

/// `dividend / divisor`, over a weight. A divisor of 0 occurs only in columns that fail.
#[inline(always)]
fn weighted_quotient(dividend: u16, divisor: u16, weight_log: u16) -> u16 {
    if dividend == 0 {
        return 0;
    }
    exp(2 * ORDER + log(dividend) - log(divisor) - u32::from(weight_log))
}
