//! Probabilities that follow the symbols seen, with running sums in a Fenwick tree.

use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use otik_core::Error;

use super::interface::{MAX_TOTAL, Model};
use crate::counts;

/// A model that learns the probabilities from the symbols that it codes.
///
/// Every symbol's weight starts at 1 and rises each time it is coded. When the weights add up to
/// more than a limit they are halved, rounding up. Each step takes O(log alphabet).
///
/// ```
/// use otik_entropy::model::{AdaptiveModel, Model};
///
/// let mut model = AdaptiveModel::new(3)?.with_pace(32, 1 << 16)?;
/// assert_eq!(model.interval(1), Some(1..2));
/// // A coder makes this call after each symbol.
/// model.update(1);
/// assert_eq!(model.interval(1), Some(1..34));
/// assert_eq!(model.total(), 35);
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct AdaptiveModel {
    weights: Vec<u32>,
    /// `sums[i]` adds up as many weights before `i` as the lowest set bit of `i` says. Its length
    /// is a power of two, and `sums[0]` is unused.
    sums: Vec<u32>,
    total: u32,
    step: u32,
    limit: u32,
}

impl AdaptiveModel {
    /// Creates a model of `symbols` symbols whose weights rise by 1. Until they add up to [`MAX_TOTAL`], old
    /// symbols count as much as new ones.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] unless `symbols` is from 1 to [`MAX_SYMBOLS`](crate::MAX_SYMBOLS).
    pub fn new(symbols: usize) -> Result<Self, Error> {
        counts::check_alphabet(symbols)?;
        let weights = vec![1; symbols];
        let sums = vec![0; symbols.next_power_of_two()];
        let mut model = Self { weights, sums, total: 0, step: 1, limit: MAX_TOTAL };
        model.add_up();
        Ok(model)
    }

    /// Makes weights rise by `step`, and halves them when their sum passes `limit`. The model then
    /// remembers about `limit / step` symbols. A step of 32 and a limit of 65,536 suit bytes whose
    /// statistics drift. The limit must be at least twice the alphabet plus twice the step.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] unless `step` is from 1 to 65,536, and `limit` is from that least
    /// value to [`MAX_TOTAL`].
    pub fn with_pace(mut self, step: u32, limit: u32) -> Result<Self, Error> {
        Error::check_parameter("step", step, 1..=1 << 16)?;
        let least = 2 * (self.weights.len() as u64 + u64::from(step));
        Error::check_parameter("limit", limit.into(), least..=MAX_TOTAL.into())?;
        self.step = step;
        self.limit = limit;
        Ok(self)
    }

    /// Rebuilds the total and the Fenwick tree from the weights.
    fn add_up(&mut self) {
        self.total = self.weights.iter().sum();
        for end in 1..self.sums.len() {
            let parts = (0..end.trailing_zeros()).map(|bit| self.sums[end - (1 << bit)]);
            self.sums[end] = self.weights.get(end - 1).unwrap_or(&0) + parts.sum::<u32>();
        }
    }
}

impl fmt::Debug for AdaptiveModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AdaptiveModel")
            .field("symbols", &self.weights.len())
            .field("total", &self.total)
            .field("step", &self.step)
            .field("limit", &self.limit)
            .finish_non_exhaustive()
    }
}

impl Model for AdaptiveModel {
    #[inline]
    fn total(&self) -> u32 {
        self.total
    }

    #[inline]
    fn interval(&self, symbol: usize) -> Option<Range<u32>> {
        let weight = *self.weights.get(symbol)?;
        // Every level is visited, because a loop whose length depends on the symbol mispredicts.
        let part = |bit| if symbol >> bit & 1 == 1 { symbol >> bit << bit } else { 0 };
        let start: u32 = (0..self.sums.len().ilog2()).map(|bit| self.sums[part(bit)]).sum();
        Some(start..start + weight)
    }

    #[inline]
    fn find(&self, point: u32) -> (usize, Range<u32>) {
        let point = point.min(self.total - 1);
        let mut symbol = 0;
        let mut start = 0;
        for bit in (0..self.sums.len().ilog2()).rev() {
            let next = start + self.sums[symbol | 1 << bit];
            let taken = (symbol | 1 << bit, next);
            (symbol, start) =
                core::hint::select_unpredictable(next <= point, taken, (symbol, start));
        }
        (symbol, start..start + self.weights[symbol])
    }

    #[inline]
    fn update(&mut self, symbol: usize) {
        let Some(weight) = self.weights.get_mut(symbol) else { return };
        *weight += self.step;
        self.total += self.step;
        for bit in 0..self.sums.len().ilog2() {
            let is_before = !symbol as u32 >> bit & 1;
            self.sums[(symbol >> bit | 1) << bit] += is_before * self.step;
        }
        if self.total > self.limit {
            self.weights.iter_mut().for_each(|weight| *weight = weight.div_ceil(2));
            self.add_up();
        }
    }
}
