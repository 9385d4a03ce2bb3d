//! The [`Model`] trait, and the checked calls through which the coders use it.

use core::ops::Range;

use otik_core::Error;

/// The greatest [`Model::total`].
pub const MAX_TOTAL: u32 = 1 << 24;

/// The number of equal *cells* into which [`Model::guess`] divides the total.
pub const CELLS: usize = 1 << 11;

/// The probabilities of the next symbol. Encoder and decoder must have models that answer alike.
///
/// An answer that breaks the rules below makes the coder fail with [`Error::InvalidModel`]. The
/// [module's page](crate::model) has an example of an implementation.
pub trait Model {
    /// What the widths of all intervals add up to, from 1 to [`MAX_TOTAL`]. A power of two spares
    /// the range coder a division.
    fn total(&self) -> u32;

    /// The part of `0..total` that belongs to `symbol`; `None` or empty if it cannot occur.
    fn interval(&self, symbol: usize) -> Option<Range<u32>>;

    /// The symbol whose interval holds `point`, which is below the total, and that interval.
    fn find(&self, point: u32) -> (usize, Range<u32>);

    /// An optional shortcut for the range decoder, which knows the cell of a point sooner than the point.
    /// It returns the symbol that most likely holds a point in `cell`, one of [`CELLS`] equal parts of the
    /// total. The decoder checks the guess, and calls [`find`](Self::find) if it is wrong. Implement this only
    /// if it costs no more than a table lookup.
    fn guess(&self, cell: usize) -> Option<Guess> {
        let _ = cell;
        None
    }

    /// Learns from `symbol`, which has just been coded. The coders call this.
    fn update(&mut self, symbol: usize) {
        let _ = symbol;
    }
}

/// A symbol and its interval, as [`Model::guess`] returns them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guess {
    pub(crate) symbol: u32,
    pub(crate) start: u32,
    pub(crate) width: u32,
    /// [`CELLS`] divided by the width, with [`ZOOM_BITS`](Self::ZOOM_BITS) fractional bits. It is 0 unless the
    /// guess is prepared.
    pub(crate) zoom: u32,
}

impl Guess {
    pub(crate) const ZOOM_BITS: u32 = 30;

    /// Creates the guess that the point lies in the `interval` of `symbol`.
    #[inline(always)]
    pub fn new(symbol: u32, interval: Range<u32>) -> Self {
        Self {
            symbol,
            start: interval.start,
            width: interval.end.wrapping_sub(interval.start),
            zoom: 0,
        }
    }

    /// Stores the reciprocal of the width, which lets the decoder find the next cell without waiting for a
    /// division. Use it for guesses that are kept in a table, under a total near [`MAX_TOTAL`].
    #[must_use]
    pub fn prepared(self) -> Self {
        let zoom = ((CELLS as u64) << Self::ZOOM_BITS).checked_div(self.width.into());
        Self { zoom: zoom.and_then(|it| it.try_into().ok()).unwrap_or(0), ..self }
    }
}

/// Calls [`Model::total`] and checks its answer.
#[inline(always)]
pub(crate) fn total_of(model: &(impl Model + ?Sized)) -> Result<u32, Error> {
    Some(model.total()).filter(|total| (1..=MAX_TOTAL).contains(total)).ok_or(Error::InvalidModel)
}

/// Calls [`Model::interval`] and checks its answer.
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

/// Calls [`Model::find`] and checks its answer.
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
