//! Probabilities that never change.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use otik_core::Error;

use super::interface::{CELLS, Guess, MAX_TOTAL, Model};
use crate::counts;

/// A model whose probabilities never change. `&StaticModel` is a [`Model`] too, so threads can share one.
///
/// ```
/// use otik_entropy::model::{MAX_TOTAL, Model, StaticModel};
///
/// let model = StaticModel::new(&[30, 10])?;
/// assert_eq!(model.total(), MAX_TOTAL);
/// assert_eq!(model.interval(0), Some(0..MAX_TOTAL / 4 * 3));
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct StaticModel(Table);

impl StaticModel {
    /// Creates probabilities in proportion to `counts`, scaled to a total of [`MAX_TOTAL`]. A symbol with a
    /// count of 0 cannot be coded; every other can.
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if all counts are 0, or if there are none or more than
    /// [`MAX_SYMBOLS`](crate::MAX_SYMBOLS).
    pub fn new(counts: &[u64]) -> Result<Self, Error> {
        sum_of(counts)?;
        let mut widths = vec![0; counts.len()];
        counts::apportion(counts, MAX_TOTAL, &mut widths);
        Ok(Self(Table::new(widths)))
    }
}

impl fmt::Debug for StaticModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StaticModel")
            .field("symbols", &(self.0.starts.len() - 1))
            .field("total", &self.0.total)
            .finish_non_exhaustive()
    }
}

/// A [`StaticModel`] whose intervals are the counts themselves, as in a worked example. It costs a
/// division for each symbol.
///
/// ```
/// use otik_entropy::model::{ExactModel, Model};
///
/// let model = ExactModel::new(&[30, 10])?;
/// assert_eq!(model.total(), 40);
/// assert_eq!(model.find(35), (1, 30..40));
/// # Ok::<(), otik_entropy::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct ExactModel(Table);

impl ExactModel {
    /// Creates intervals as wide as `counts`. They are scaled only if their sum is above [`MAX_TOTAL`].
    ///
    /// # Errors
    ///
    /// It fails with [`Error::Parameter`] if all counts are 0, or if there are none or more than
    /// [`MAX_SYMBOLS`](crate::MAX_SYMBOLS).
    pub fn new(counts: &[u64]) -> Result<Self, Error> {
        if sum_of(counts)? > MAX_TOTAL.into() {
            return Ok(Self(StaticModel::new(counts)?.0));
        }
        Ok(Self(Table::new(counts.iter().map(|&count| count as u32))))
    }
}

impl fmt::Debug for ExactModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ExactModel")
            .field("symbols", &(self.0.starts.len() - 1))
            .field("total", &self.0.total)
            .finish_non_exhaustive()
    }
}

#[derive(Clone, PartialEq, Eq)]
struct Table {
    total: u32,
    /// Where each symbol's interval starts, and then the total.
    starts: Vec<u32>,
    /// For each cell, the symbol in its middle.
    cells: Box<[Guess; CELLS]>,
}

impl Table {
    fn new(widths: impl IntoIterator<Item = u32>) -> Self {
        let mut starts = vec![0];
        let mut total = 0;
        for width in widths {
            total += width;
            starts.push(total);
        }
        let mut cells = Box::new([Guess::new(0, 0..0); CELLS]);
        let mut symbol = 0;
        for cell in 0..CELLS {
            let middle = (2 * cell as u64 + 1) * u64::from(total) / (2 * CELLS as u64);
            symbol += starts[symbol + 1..]
                .iter()
                .take_while(|&&start| u64::from(start) <= middle)
                .count();
            let guess = Guess::new(symbol as u32, starts[symbol]..starts[symbol + 1]);
            cells[cell] = if total == MAX_TOTAL { guess.prepared() } else { guess };
        }
        Self { total, starts, cells }
    }

    /// Finds the symbol of `point` by a binary search, between the symbols of the two neighbouring cells.
    fn search(&self, point: u32) -> (usize, Range<u32>) {
        let cell = (u64::from(point) * CELLS as u64 / u64::from(self.total)) as usize;
        let symbol_in = |cell: usize| self.cells.get(cell).map(|guess| guess.symbol as usize);
        let first = symbol_in(cell.wrapping_sub(1)).unwrap_or(0);
        let last = symbol_in(cell + 1).unwrap_or(self.starts.len() - 2);
        let symbol = first + self.starts[first + 1..=last].partition_point(|&start| start <= point);
        (symbol, self.starts[symbol]..self.starts[symbol + 1])
    }
}

fn sum_of(counts: &[u64]) -> Result<u64, Error> {
    counts::check_alphabet(counts.len())?;
    let sum = counts.iter().fold(0, |sum: u64, &count| sum.saturating_add(count));
    Error::check_parameter("sum of the counts", sum, 1..=u64::MAX).map(|()| sum)
}

macro_rules! static_model {
    ($($model:ty => $total:expr),*) => {$(
        impl Model for $model {
            #[inline(always)]
            fn total(&self) -> u32 {
                $total(&self.0)
            }

            #[inline(always)]
            fn interval(&self, symbol: usize) -> Option<Range<u32>> {
                let end = *self.0.starts[1..].get(symbol)?;
                Some(self.0.starts[symbol]..end)
            }

            #[inline]
            fn find(&self, point: u32) -> (usize, Range<u32>) {
                self.0.search(point)
            }

            #[inline(always)]
            fn guess(&self, cell: usize) -> Option<Guess> {
                self.0.cells.get(cell).copied()
            }
        }
    )*};
}

static_model! {
    StaticModel => |_| MAX_TOTAL,
    &StaticModel => |_| MAX_TOTAL,
    ExactModel => |table: &Table| table.total,
    &ExactModel => |table: &Table| table.total
}
