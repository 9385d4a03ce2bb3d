//! The [`Model`] trait, and the checked calls through which the coders use it.

use core::ops::Range;

use otik_core::Error;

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
