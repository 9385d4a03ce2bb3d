//! What an arithmetic or range coder is told about the next symbol.
//!
//! A [`Model`] lays the symbols side by side on the numbers `0..total`, each as wide as it is
//! likely. The [`range`](crate::range) and [`arith`](crate::arith) coders take any model, and a
//! different one for each symbol if you like: a context is just a choice among models.
//!
//! ```
//! use core::ops::Range;
//! use otik_entropy::model::Model;
//! use otik_entropy::range::{RangeDecoder, RangeEncoder};
//!
//! /// The sum of two dice, less 2.
//! struct Dice;
//! const STARTS: [u32; 12] = [0, 1, 3, 6, 10, 15, 21, 26, 30, 33, 35, 36];
//!
//! impl Model for Dice {
//!     fn total(&self) -> u32 {
//!         36
//!     }
//!     fn interval(&self, symbol: usize) -> Option<Range<u32>> {
//!         Some(*STARTS.get(symbol)?..*STARTS.get(symbol + 1)?)
//!     }
//!     fn find(&self, point: u32) -> (usize, Range<u32>) {
//!         let symbol = STARTS.partition_point(|&start| start <= point) - 1;
//!         (symbol, STARTS[symbol]..STARTS[symbol + 1])
//!     }
//! }
//!
//! let mut code = Vec::new();
//! let mut encoder = RangeEncoder::new(&mut code);
//! for throw in [5, 5, 0, 7] {
//!     encoder.encode(&mut Dice, throw)?;
//! }
//! encoder.finish();
//! assert_eq!(code.len(), 2);
//! assert_eq!(RangeDecoder::new(&code).decode(&mut Dice)?, 5);
//! # Ok::<(), otik_entropy::Error>(())
//! ```

mod adaptive;
mod binary;
mod fixed;

use core::ops::Range;

use otik_core::Error;

pub use adaptive::AdaptiveModel;
pub use binary::BinaryModel;
pub use fixed::{ExactModel, StaticModel};

/// The greatest [`Model::total`].
pub const MAX_TOTAL: u32 = 1 << 24;

/// How finely [`Model::guess`] is told where the point lies.
pub const CELLS: usize = 1 << 11;

/// The probabilities of the next symbol. Encoder and decoder must have models that answer alike.
///
/// An answer that breaks these rules makes the coder fail with [`Error::InvalidModel`].
pub trait Model {
    /// What the widths of all intervals add up to, from 1 to [`MAX_TOTAL`]. A power of two spares
    /// the range coder a division.
    fn total(&self) -> u32;

    /// The part of `0..total` that belongs to `symbol`; `None` or empty if it cannot occur.
    fn interval(&self, symbol: usize) -> Option<Range<u32>>;

    /// The symbol whose interval holds `point`, which is below the total, and that interval.
    fn find(&self, point: u32) -> (usize, Range<u32>);

    /// For speed, and only if it costs next to nothing: the symbol that most likely holds a point
    /// in the `cell`th of [`CELLS`] equal parts of the total. The range decoder knows the cell sooner
    /// than the point. It checks the guess, and falls back on `find`.
    fn guess(&self, cell: usize) -> Option<Guess> {
        let _ = cell;
        None
    }

    /// Learns from `symbol`, which has just been coded. The coders call this.
    fn update(&mut self, symbol: usize) {
        let _ = symbol;
    }
}

/// What [`Model::guess`] answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guess {
    pub(crate) symbol: u32,
    pub(crate) start: u32,
    pub(crate) width: u32,
    /// [`CELLS`] over the width, in units of 2 to the minus [`ZOOM_BITS`](Self::ZOOM_BITS); or 0.
    pub(crate) zoom: u32,
}

impl Guess {
    pub(crate) const ZOOM_BITS: u32 = 30;

    /// A symbol and its interval.
    #[inline(always)]
    pub fn new(symbol: u32, interval: Range<u32>) -> Self {
        Self {
            symbol,
            start: interval.start,
            width: interval.end.wrapping_sub(interval.start),
            zoom: 0,
        }
    }

    /// Does a division now, which lets the decoder find the next cell without waiting for one. It is for
    /// guesses that are stored, under a total near [`MAX_TOTAL`].
    #[must_use]
    pub fn prepared(self) -> Self {
        let zoom = ((CELLS as u64) << Self::ZOOM_BITS).checked_div(self.width.into());
        Self { zoom: zoom.and_then(|it| it.try_into().ok()).unwrap_or(0), ..self }
    }
}

/// [`Model::total`], checked.
#[inline(always)]
pub(crate) fn total_of(model: &(impl Model + ?Sized)) -> Result<u32, Error> {
    Some(model.total()).filter(|total| (1..=MAX_TOTAL).contains(total)).ok_or(Error::InvalidModel)
}

/// [`Model::interval`], checked.
#[inline(always)]
pub(crate) fn interval_of(
    model: &(impl Model + ?Sized),
    total: u32,
    symbol: usize,
) -> Result<Range<u32>, Error> {
    match model.interval(symbol) {
        Some(interval) if interval.end > total => Err(Error::InvalidModel),
        Some(interval) if !interval.is_empty() => Ok(interval),
        _ => Err(Error::UnknownSymbol { symbol }),
    }
}

/// [`Model::find`], checked.
#[inline(always)]
pub(crate) fn find_in(
    model: &(impl Model + ?Sized),
    total: u32,
    point: u32,
) -> Result<(usize, Range<u32>), Error> {
    Some(model.find(point))
        .filter(|(_, interval)| interval.contains(&point) && interval.end <= total)
        .ok_or(Error::InvalidModel)
}
